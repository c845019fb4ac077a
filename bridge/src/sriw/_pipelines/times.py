"""A scheduler's noise levels as sriw's times."""

from typing import Any

import numpy as np

ROUNDING = 1e-6  # Times arrive as float32.


def check_scheduler(pipe: Any) -> None:
    import diffusers

    scheduler = getattr(pipe, "scheduler", None)
    euler = "FlowMatchEulerDiscreteScheduler"
    if not isinstance(scheduler, getattr(diffusers, euler)):
        raise ValueError(  # noqa: TRY004
            f"a velocity needs {euler}, but this pipeline has {type(scheduler).__name__}. If its model is a flow, "
            f"set pipe.scheduler = diffusers.{euler}(shift=its shift). A diffusion model such as SDXL is none: "
            "use a pool, from Python"
        )
    if scheduler.config.get("stochastic_sampling"):
        raise ValueError(
            "the scheduler adds noise at every step, so the pipeline follows no flow: set "
            "pipe.scheduler = type(pipe.scheduler).from_config(pipe.scheduler.config, stochastic_sampling=False)"
        )


class Times:
    """t = (σ − σ₀)/(σ_end − σ₀), so that dx/dt = (σ_end − σ₀)·output, whether σ falls or, if inverted, rises."""

    def __init__(self, scheduler: Any) -> None:
        sigmas = np.array(scheduler.sigmas.tolist())
        timesteps = np.array([*scheduler.timesteps.tolist(), sigmas[-1] * scheduler.config.num_train_timesteps])
        if len(sigmas) > 2 and sigmas[-2] == sigmas[-1]:  # A last step of no length.
            sigmas, timesteps = sigmas[:-1], timesteps[:-1]
        self.sigmas, self.timesteps = sigmas, timesteps
        self.span = float(sigmas[-1] - sigmas[0])
        self.grid: list[float] = np.abs((sigmas - sigmas[0]) / self.span).tolist()

    def at(self, t: float) -> tuple[int, float, float]:
        """Returns the index of the pipeline's step in which t lies, and the σ and timestep of t."""
        k = int(np.clip(np.searchsorted(self.grid, t + ROUNDING) - 1, 0, len(self.grid) - 2))
        if abs(t - self.grid[k]) < ROUNDING:
            t = self.grid[k]
        return k, float(np.interp(t, self.grid, self.sigmas)), float(np.interp(t, self.grid, self.timesteps))
