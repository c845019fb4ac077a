"""A pipeline's call as a velocity field, checked against the pipeline's own first steps.

The velocity is the guided one. The score that SR reads from it, (t·v − x)/(1 − t), then points towards likely images
of the prompt, but is not the score of the guided samples' own density.
"""

import math
import threading
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .._conditions import Each
from . import digests, parts
from .arguments import Arguments, default_batch
from .driver import Driver, Step
from .layout import Layout
from .state import caches
from .times import Times, check_scheduler


def _apart(a: Tensor, b: Tensor) -> float:
    a, b = a.float().cpu(), b.float().cpu()
    return float((a - b).norm() / b.norm().clamp(min=1e-12))


class Flow:
    """The guided velocity of a pipeline, with noise at t = 0, on unpacked float32 latents."""

    def __init__(self, pipe: Any, given: dict[str, Any], batch: int | None = None, each: Each | None = None) -> None:
        check_scheduler(pipe)
        if batch is not None and batch < 1:
            raise ValueError(f"batch is {batch}, but must be at least 1")
        self.name = type(pipe).__name__
        self._pipe, self._lock = pipe, threading.Lock()
        arguments = Arguments(pipe, given, each)
        self._driver = Driver(pipe, arguments)
        if any(getattr(part, "is_cache_enabled", False) for part in pipe.components.values()):
            raise self._driver.refusal("its cache carries results from step to step: call disable_cache() on the model")
        if caches(pipe):
            raise self._driver.refusal(
                "a cache carries results from step to step: load the model again without apply_first_block_cache "
                "or its like, or leave out the push and use a pool"
            )
        self.close()  # An offloaded transformer must make room for the text encoders.
        try:
            self._read(batch)
        except BaseException:
            self.close()
            raise
        facts = self.name, digests.weights(pipe), arguments.given, self._times.grid
        self.fingerprint = digests.digest((*facts, each.values) if each else facts)
        self.defaults: dict[str, object] = {"grid": self._times.grid, "lambda": 0.2, "batch_limit": self.batch}
        if self._layout.spatial:
            self.defaults["features"] = "spatial-mean"

    def _read(self, batch: int | None) -> None:
        steps, scheduler = self._driver.own_steps(2)
        if not steps or not hasattr(self._pipe, "prepare_latents"):
            raise self._driver.refusal(
                "it does not use both prepare_latents and its scheduler's step. "
                "From Python, leave out the push and use a pool"
            )
        self._times = Times(scheduler)
        self._check_start(steps[0])
        for k, step in enumerate(steps[: len(self._times.grid) - 1]):
            self._check_step(k, step)
        self._layout = Layout(self._driver, tuple(steps[0].before.shape[1:]))
        self.shape = self._layout.shape
        self.batch = batch or default_batch(math.prod(self.shape))
        if self.batch > 1 and not self._takes_batches(steps[0]):
            self.batch = 1

    def _check_start(self, first: Step) -> None:
        noise = first.before.float()
        if len(noise) != 1:
            raise self._driver.refusal(f"it makes {len(noise)} samples at once: give one prompt, or use each")
        if abs(self._times.span) < 0.98 or abs(first.timestep - self._times.timesteps[0]) > 1e-3:
            raise self._driver.refusal(
                "it does not start from pure noise: set strength to 1, and start any sigmas at 1"
            )
        mean, deviation = float(noise.mean()), float(noise.std())
        if max(abs(mean), abs(deviation - 1)) > 0.02 + 5 / math.sqrt(noise.numel()):
            raise self._driver.refusal(f"its noise has mean {mean:.2f} and deviation {deviation:.2f}, not 0 and 1")

    def _tolerance(self, step: Step) -> float:
        return parts.rounding(self._pipe, step.output.dtype)

    def _check_step(self, k: int, own: Step) -> None:
        start, end = self._times.grid[k : k + 2]
        if not own.output.isfinite().all():
            raise self._driver.refusal("its own output is not finite: if it runs in float16, try bfloat16")
        output = self._driver.output(own.before, *self._times.at(start))
        after = own.before.float() + (end - start) * self._times.span * output.float()
        for gap in _apart(output, own.output), _apart(after, own.after):
            if not gap <= self._tolerance(own):
                raise self._driver.refusal(
                    f"step {k + 1}, taken alone, differs from the pipeline's own by {gap:.2%}. It may carry something "
                    "from step to step, as guidance with momentum does, or have a model in training mode"
                )

    def _takes_batches(self, first: Step) -> bool:
        """Whether a row's output is the same beside another. If not, or if two do not fit, rows go one at a time."""
        varied = self._driver.arguments.last_and_first()
        try:
            pair = self._driver.output(torch.cat([-first.before, first.before]), *self._times.at(0), varied)
        except (RuntimeError, ValueError, IndexError, AssertionError):
            return False
        return _apart(pair[1:], first.output) <= self._tolerance(first)

    def velocity(self, x: NDArray[Any], t: NDArray[Any], **varied: Any) -> NDArray[np.float32]:
        """A pipeline has one time for its whole batch, so rows are grouped by theirs."""
        v = np.empty(x.shape, np.float32)
        with self._lock:
            for time in np.unique(t):
                rows = np.flatnonzero(t == time)
                for start in range(0, len(rows), self.batch):
                    some = rows[start : start + self.batch]
                    latents = self._layout.pack(torch.tensor(x[some], dtype=torch.float32))
                    conditions = Each(varied).rows(some.tolist(), len(some)) if varied else None
                    output = self._driver.output(latents, *self._times.at(float(time)), conditions)
                    v[some] = self._times.span * self._layout.unpack(output).numpy()
        return v

    def pixels(self, x: NDArray[Any]) -> NDArray[np.float32]:
        """Returns [rows, H, W, 3] from 0 to 1, by the pipeline's own decoding. Of a video it is the middle frame."""
        pictures = []
        with self._lock:
            try:
                for state in torch.tensor(x, dtype=torch.float32):
                    picture = np.asarray(self._driver.finish(self._layout.pack(state[None]))[0], np.float32)
                    pictures.append(picture[len(picture) // 2] if picture.ndim == 4 else picture)
            finally:
                self.close()
        if pictures and pictures[0].ndim != 3:
            raise ValueError(f"{self.name} makes no pictures")
        return np.stack(pictures)

    def decode(self, x: NDArray[Any]) -> NDArray[np.uint8]:
        return np.round(255 * self.pixels(x)).astype(np.uint8)

    def close(self) -> None:
        """Offloads the networks, as the end of a pipeline's own call does. The flow can still be used."""
        self._pipe.maybe_free_model_hooks()
