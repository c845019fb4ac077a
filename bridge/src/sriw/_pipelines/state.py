"""Keeps a pipeline as it was, though sriw calls it and ends its calls halfway."""

import contextlib
import copy
from collections.abc import Iterator
from typing import Any

import torch


class Finished(BaseException):
    """Ends a call of the pipeline with a value. No `except Exception` of the pipeline's can catch it."""


def copy_of(pipe: Any, **replaced: Any) -> Any:
    """Returns a quiet pipeline with the same networks, a scheduler of its own, and some attributes replaced."""
    twin = copy.copy(pipe)
    own = {name: copy.deepcopy(part) for name, part in pipe.components.items() if "scheduler" in name}
    # Setting attributes would also change the configuration.
    vars(twin).update(own | replaced, _progress_bar_config={"disable": True}, maybe_free_model_hooks=lambda: None)
    return twin


def caches(pipe: Any) -> list[Any]:
    """Returns the registries of hooks that carry results from step to step, however they were applied."""
    networks = [part for part in pipe.components.values() if isinstance(part, torch.nn.Module)]
    registries = [vars(layer).get("_diffusers_hook") for network in networks for layer in network.modules()]
    return [found for found in registries if found and any(hook._is_stateful for hook in found.hooks.values())]


@contextlib.contextmanager
def restored(pipe: Any) -> Iterator[None]:
    """Undoes what a call changes in the networks until its end: PAG's attention processors, and a VAE's precision."""
    networks = [part for part in pipe.components.values() if isinstance(part, torch.nn.Module)]
    layers = [layer for network in networks for layer in network.modules() if hasattr(type(layer), "set_processor")]
    processors = [(layer, layer.processor) for layer in layers if hasattr(layer, "processor")]
    vae: Any = getattr(pipe, "vae", None)
    dtype = getattr(vae, "dtype", None)
    try:
        yield
    finally:
        for layer, processor in processors:
            if layer.processor is not processor:
                layer.set_processor(processor)  # type: ignore[operator]
        if getattr(vae, "dtype", None) != dtype:
            vae.to(dtype=dtype)
