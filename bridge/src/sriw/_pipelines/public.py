"""A pipeline's public call as a map from noise to samples, under any scheduler."""

import inspect
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from .._errors import InputError, warn
from . import digests, noise, parts
from .arguments import Arguments, Varied, default_batch
from .state import Finished, caches, copy_of, restored

Array = NDArray[Any]
# The trials of a pipeline take this many steps, which every scheduler accepts.
FEW = 4


def _stop(vae: Any, latents: Tensor, *args: Any, **keywords: Any) -> None:
    raise Finished(latents)


class PublicCall:
    """Calls copies of a pipeline. A sample is what the call hands to its VAE, or else the call's own result."""

    def __init__(self, pipe: Any, arguments: Arguments, batch: int | None, pictures: bool) -> None:
        self.__name__ = type(pipe).__name__
        self.pipe, self.arguments = pipe, arguments
        self._caches = caches(pipe)
        self.steps = self._own_steps()
        self._vaes = [] if pictures else [name for name, part in pipe.components.items() if parts.is_vae(name, part)]
        self._noise = noise.find(pipe, self._try)
        if self._noise is None:
            self.steps = None  # A call that starts partway may have none left of a few steps.
            warn(
                f"the latents of this call of {self.__name__} are not plain noise, so sriw chooses only its seeds. "
                "Estimates hold, but a pool has no previews, and a tilt cannot steer it"
            )
        elif len(self._noise) != 1:
            raise InputError(f"this call of {self.__name__} makes several samples: give one prompt, or use each")
        self._few = self.steps and min(self.steps, FEW)
        self.shape = (1,) if self._noise is None else tuple(self._noise.shape[1:])

        z = np.random.default_rng(0).standard_normal((2, *self.shape), dtype=np.float32)
        alone = self._run(z[1:], [1], self._few, None)
        # The shape in which the VAE takes a sample, or None if the samples are the call's results.
        self.latent = tuple(alone.shape[1:]) if isinstance(alone, Tensor) else None
        if len(alone) != 1:
            raise InputError(
                f"{self.__name__} gave {len(alone)} samples for one noise: give one prompt, "
                "or use sriw.Generator.from_pipeline(pipe, pictures=True)"
            )
        self.batch = batch or default_batch(math.prod(alone.shape) if self._noise is None else z[0].size)
        # A cache decides for its whole batch which steps to skip, which a trial of a few steps may not show.
        if self.batch > 1 and (self._caches or not self._takes_batches(z, self._samples(alone))):
            self.batch = 1
        self._idle = parts.stand_ins(pipe, lambda: True)

    def _own_steps(self) -> int | None:
        """Returns None if the call cannot be made in fewer steps."""
        given, name = self.arguments.given, "num_inference_steps"
        if name not in self.arguments.names or any(given.get(key) is not None for key in ("timesteps", "sigmas")):
            return None
        steps = given.get(name, inspect.signature(self.pipe.__call__).parameters[name].default)
        return steps if isinstance(steps, (int, np.integer)) else None  # type: ignore[return-value]

    def fingerprint(self) -> str:
        scheduler = getattr(self.pipe, "scheduler", None)
        settings = {key: value for key, value in getattr(scheduler, "config", {}).items() if key[0] != "_"}
        given = self.arguments.given | ({"num_inference_steps": None} if self.steps else {})  # The lender adds them.
        weights = digests.weights(self.pipe)
        return digests.digest((self.__name__, weights, type(scheduler).__name__, settings, given, self.latent))

    def _call(self, twin: Any, seeds: Sequence[int], steps: int | None, varied: Varied, **keywords: Any) -> Any:
        generators = [torch.Generator().manual_seed(int(seed)) for seed in seeds]
        ours = {"generator": generators if len(seeds) > 1 else generators[0], "num_inference_steps": steps}
        keywords |= {name: value for name, value in ours.items() if value and name in self.arguments.names}
        # Some schedulers draw from torch's own generator. It gets a seed that no row has, and is then put back.
        device = self.pipe._execution_device
        devices = [device] if device.type == "cuda" else []
        try:
            with restored(self.pipe), torch.no_grad(), torch.random.fork_rng(devices):
                for source in [
                    torch.default_generator,
                    *(torch.cuda.default_generators[d.index or 0] for d in devices),
                ]:
                    source.manual_seed(int(seeds[0]) + (1 << 31))
                return np.asarray(twin(**self.arguments.for_rows(len(seeds), varied) | keywords)[0])
        except Finished as finished:
            return finished.args[0]
        finally:
            self.pipe.maybe_free_model_hooks()  # As the call's own end does, it offloads and empties any cache.
            for cache in self._caches:  # That misses a cache on a model that has no methods for one.
                cache.reset_stateful_hooks(recurse=False)

    def _try(self, twin: Any, **keywords: Any) -> Any:
        return self._call(twin, [0], self.steps, None, **keywords)

    def _run(self, z: Array, seeds: Sequence[int], steps: int | None, varied: Varied) -> Any:
        vaes = {name: parts.decoding(getattr(self.pipe, name), _stop) for name in self._vaes}
        start = {}
        if self._noise is not None:
            start["latents"] = torch.tensor(z).to(self.pipe._execution_device, self._noise.dtype)
        return self._call(copy_of(self.pipe, **vaes), seeds, steps, varied, **start)

    def _samples(self, result: Any) -> Array:
        """A video's latent frames lie one below another."""
        if not isinstance(result, Tensor):
            return np.asarray(result)
        return (result.flatten(2, -2) if result.ndim > 4 else result).float().cpu().numpy()

    def _takes_batches(self, z: Array, alone: Array) -> bool:
        """Whether a row's sample is the same beside another. If not, or if two do not fit, rows go one at a time."""
        try:
            pair = self._samples(self._run(z, [0, 1], self._few, self.arguments.last_and_first()))
        except (RuntimeError, ValueError, IndexError, AssertionError, TypeError):
            return False
        tolerance = 10 * parts.rounding(self.pipe)
        return len(pair) == 2 and bool(np.linalg.norm(pair[1] - alone[0]) <= tolerance * np.linalg.norm(alone))

    def __call__(self, z: Array, seeds: Sequence[int], steps: int | None = None, **varied: Any) -> Array:
        results = []
        for start in range(0, len(z), self.batch):
            some = slice(start, start + self.batch)
            rows = {name: values[some] for name, values in varied.items()}
            results.append(self._samples(self._run(z[some], seeds[some], steps or self.steps, rows)))
        return np.concatenate(results)

    def _decoded(self, x: Array) -> Any:
        """Runs the call without its denoiser, and gives the VAE x in place of the loop's result."""
        latents = torch.tensor(x).reshape(1, *self.latent or ())

        def decode(vae: Any, own: Tensor, *args: Any, **keywords: Any) -> Any:
            return vae.decode(latents.to(own), *args, **keywords)

        vaes = {name: parts.decoding(getattr(self.pipe, name), decode) for name in self._vaes}
        return self._call(copy_of(self.pipe, **self._idle | vaes), [0], self._few, None)[0]

    def decode(self, x: Array) -> NDArray[np.uint8]:
        """Returns the pictures [rows, H, W, 3] of some samples, one at a time. Of a video it is the middle frame."""
        pictures = []
        for sample in x:
            picture = sample if self.latent is None else self._decoded(sample)
            if picture.ndim not in (3, 4):
                raise InputError(f"{self.__name__} makes no pictures")
            picture = picture[len(picture) // 2] if picture.ndim == 4 else picture
            pictures.append(np.round(255 * picture).astype(np.uint8))
        return np.stack(pictures)
