"""The keywords of a pipeline's call."""

import inspect
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from PIL import Image

from .._conditions import Each
from .._errors import InputError

# Some of the call's keywords, with a value for each row.
Varied = dict[str, Any] | None

BATCH_VALUES = 1 << 19  # Two latents of FLUX.1 at 1024×1024.
COPIES = ("num_images_per_prompt", "num_videos_per_prompt")
RESERVED = {
    "latents": "give noise instead",
    "generator": "give seed instead",
    "output_type": "the result has both the latents and their images",
    "return_dict": "leave it out",
    "callback_on_step_end": "sriw makes calls of its own, which it would disturb",
} | dict.fromkeys(COPIES, "give n instead")


def default_batch(values: int) -> int:
    """Returns the rows in one call, for latents of some size."""
    return min(max(BATCH_VALUES // values, 1), 8)


def conditions_of(each: Mapping[str, Any]) -> dict[str, Any]:
    """Returns each under the pipeline's names. Encodings that came one at a time lose their own axis of rows."""
    if "condition" in each and "prompt" in each:
        raise InputError("a pipeline's condition is its prompt: give each only one of them")

    def joined(values: Any) -> Any:
        if not isinstance(values, list | tuple):
            return values
        return [v[0] if isinstance(v, torch.Tensor) and v.ndim > 1 and len(v) == 1 else v for v in values]

    return {"prompt" if name == "condition" else name: joined(values) for name, values in each.items()}


def _opened(name: str, value: Any) -> Any:
    if not name.endswith("image") or not isinstance(value, str | os.PathLike):
        return value
    with Image.open(value) as image:
        return image.convert("RGB")


def _repeated(name: str, value: Any, rows: int, texts: bool) -> Any:
    """Pipelines differ on whether they repeat a given encoding of the prompt, so each row gets its own."""
    if "prompt" not in name:
        return value
    if isinstance(value, str):
        return [value] * rows if texts and re.fullmatch(r"(negative_)?prompt(_\d)?", name) else value
    if isinstance(value, torch.Tensor):
        return torch.cat([value] * rows)
    return value * rows if isinstance(value, list) else value


class Arguments:
    """The user's keywords, checked once, and completed for any number of rows."""

    def __init__(self, pipe: Any, given: dict[str, Any], each: Each | None = None) -> None:
        self._parameters = inspect.signature(pipe.__call__).parameters
        self.names, self.each = set(self._parameters), each
        for name in each.values if each else ():
            if "prompt" not in name:
                raise InputError(f"each varies a pipeline's prompts or their encodings: make a call for each {name}")
            if given.get(name) is not None:
                raise InputError(f"{name} is given both once and in each: give only one")
        if "mask" in given and "mask" not in self.names:
            given = {"mask_image" if name == "mask" else name: value for name, value in given.items()}
        for name in [*given, *(each.values if each else ())]:
            if name in RESERVED:
                raise InputError(f"sriw cannot pass {name} to a pipeline: {RESERVED[name]}")
            if name not in self.names:
                known = ", ".join(sorted(self.names - set(RESERVED)))
                raise InputError(f"{type(pipe).__name__} takes no {name}, only {known}")
        self.given = {name: _opened(name, value) for name, value in given.items()}

    def last_and_first(self) -> Varied:
        """Returns two rows that differ, if any do, to try whether they can share a batch."""
        return self.each.rows([-1, 0], 2) if self.each else None

    def _as_taken(self, name: str, values: Any) -> Any:
        """Encodings are tensors, and some pipelines take them as a list."""
        values = torch.tensor(values) if isinstance(values, np.ndarray) else values
        return list(values) if str(self._parameters[name].annotation).startswith("list[") else values

    def for_rows(self, rows: int, varied: Varied = None) -> dict[str, Any]:
        """Without varied, every row has the first of any conditions."""
        varied = varied or (self.each.rows(None, rows) if self.each else {})
        ours: dict[str, Any] = {
            "generator": torch.Generator().manual_seed(0),
            "output_type": "np",
            "return_dict": False,
        }
        given = self.given
        if given.get("prompt_embeds") is None and not varied:
            ours |= dict.fromkeys(COPIES, rows)
        else:
            given = {name: _repeated(name, value, rows, bool(varied)) for name, value in given.items()}
            given |= {name: self._as_taken(name, values) for name, values in varied.items()}
        return given | {name: value for name, value in ours.items() if name in self.names}
