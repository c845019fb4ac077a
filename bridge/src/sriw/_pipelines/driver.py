"""Runs a pipeline's own code for one step, or for its decoding.

By the time that a pipeline calls scheduler.step, it has applied its conventions of time, sign and guidance. So a copy
of it is called with our latents and a scheduler that leaves them alone until step k, whose time is ours, and then ends
the call with the model's output. The steps before k are idle: they keep the index right, for guidance that depends on
it, but run no network.
"""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from . import parts
from .arguments import Arguments, Varied
from .state import Finished, copy_of, restored


@dataclass(frozen=True)
class Step:
    """One step of the pipeline's own run."""

    timestep: float
    before: Tensor
    output: Tensor
    after: Tensor


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """The first call has shown the pipeline's warnings, which would now come at every step."""
    levels = {logger: logger.level for logger in map(logging.getLogger, ("diffusers", "transformers"))}
    try:
        for logger in levels:
            logger.setLevel(logging.ERROR)
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


class Driver:
    """Calls shallow copies of a pipeline, which share its weights. Latents are in the layout of its loop."""

    def __init__(self, pipe: Any, arguments: Arguments) -> None:
        self.pipe, self.arguments = pipe, arguments
        self.idle = self.before_vae = False
        self.parts = parts.stand_ins(pipe, lambda: self.idle)
        for name, part in pipe.components.items():
            if parts.is_vae(name, part):
                self.parts[name] = parts.autoencoder(part, self._decode)

    def refusal(self, reason: str) -> ValueError:
        return ValueError(f"sriw cannot read this call of {type(self.pipe).__name__} as a flow: {reason}")

    def _decode(self, vae: Any, latents: Tensor, *args: Any, **keywords: Any) -> Any:
        if self.before_vae:
            raise Finished(latents)
        return vae.decode(latents, *args, **keywords)

    def _copy(self, step: Callable[..., Tensor], x: Tensor | None = None) -> Any:
        """Returns a pipeline that starts from x, with step(output, timestep, latents) as its scheduler's."""

        def stepper(model_output: Tensor, timestep: Any, sample: Tensor, *_: Any, **keywords: Any) -> Any:
            if keywords.get("per_token_timesteps") is not None:
                raise self.refusal("its tokens have times of their own")
            after = step(model_output, timestep, sample)
            return _Stepped((after,))

        pipe = copy_of(self.pipe, **self.parts)
        pipe.scheduler.step = stepper
        if x is not None:
            vars(pipe).update(prepare_latents=functools.partial(self._start, pipe.prepare_latents, x))
        return pipe

    def _start(self, prepare: Callable[..., Any], x: Tensor, /, *args: Any, **keywords: Any) -> Any:
        """Puts x in place of the noise that the pipeline draws."""
        result = prepare(*args, **keywords)
        values = list(result) if isinstance(result, tuple) else [result]
        for i, value in enumerate(values):
            if isinstance(value, Tensor) and value.shape == x.shape:
                values[i] = x.to(value, copy=True)
                return tuple(values) if isinstance(result, tuple) else values[0]
        raise self.refusal(f"its prepare_latents returns nothing of shape {list(x.shape)}")

    def _call(self, pipe: Any, rows: int, varied: Varied = None) -> Any:
        try:
            with restored(self.pipe), torch.no_grad():
                return pipe(**self.arguments.for_rows(rows, varied))[0]
        except Finished as finished:
            return finished.args[0]
        finally:
            self.idle = self.before_vae = False

    def own_steps(self, count: int) -> tuple[list[Step], Any]:
        """Returns the first steps of the pipeline's own run, and its scheduler with the times that it set."""
        steps: list[Step] = []

        def step(output: Tensor, timestep: Any, before: Tensor) -> Tensor:
            after: Tensor = type(pipe.scheduler).step(pipe.scheduler, output, timestep, before, return_dict=False)[0]
            steps.append(Step(float(timestep), before.clone(), output.clone(), after.clone()))
            if len(steps) == min(count, len(pipe.scheduler.timesteps)):
                raise Finished(None)
            return after

        pipe = self._copy(step)
        self._call(pipe, 1)
        return steps, pipe.scheduler

    def output(self, x: Tensor, k: int, sigma: float, timestep: float, varied: Varied = None) -> Tensor:
        """Returns what the pipeline gives its scheduler in step k, if that step has these latents and this time."""
        taken = 0

        def step(output: Tensor, given: Any, latents: Tensor) -> Tensor:
            nonlocal taken
            if taken < k:
                taken += 1
                self.idle = taken < k
                return latents
            if abs(float(given) - timestep) > 1e-3:
                raise self.refusal("it does not take its times from its scheduler")
            if not torch.allclose(latents, x.to(latents), rtol=0.01, atol=1e-4, equal_nan=True):
                raise self.refusal("it changes its latents between steps, as inpainting by blending does")
            raise Finished(output)

        pipe = self._copy(step, x)
        own = pipe.scheduler.set_timesteps

        @functools.wraps(own)  # Pipelines inspect its signature.
        def set_timesteps(*args: Any, **keywords: Any) -> None:
            own(*args, **keywords)
            pipe.scheduler.sigmas[k], pipe.scheduler.timesteps[k] = sigma, timestep

        pipe.scheduler.set_timesteps = set_timesteps
        self.idle = k > 0
        with _quiet():
            output: Tensor = self._call(pipe, len(x), varied)
        return output

    def finish(self, x: Tensor, before_vae: bool = False) -> Any:
        """Returns the pipeline's pictures if its loop ends at x, or else what it would hand to its VAE."""
        pipe = self._copy(lambda output, timestep, latents: latents, x)
        self.idle, self.before_vae = True, before_vae
        with _quiet():
            return self._call(pipe, len(x))


class _Stepped(tuple[Tensor]):
    """A scheduler's result, which pipelines read in either of two ways."""

    @property
    def prev_sample(self) -> Tensor:
        return self[0]
