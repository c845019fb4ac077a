"""Estimates the mean of sbi's flow-matching posterior from ten samples, with a pool and without.

python sbi_posterior.py    # needs sbi
"""

import numpy as np
import sriw
import torch
from sbi.inference import FMPE  # type: ignore[import-not-found]
from torch import Tensor

# θ ~ N(0, I) and y = θ + σ·noise, so the posterior is N(y / (1 + σ²), σ² / (1 + σ²) · I).
DIMENSION, SIGMA = 3, 0.5
OBSERVED = torch.tensor([[1.0, -0.5, 0.3]])

torch.manual_seed(0)
prior = torch.distributions.MultivariateNormal(torch.zeros(DIMENSION), torch.eye(DIMENSION))
theta = prior.sample((4000,))
inference = FMPE(prior, show_progress_bars=False)
network = inference.append_simulations(theta, theta + SIGMA * torch.randn_like(theta)).train(max_num_epochs=40).eval()


class Velocity(torch.nn.Module):
    """sbi's network standardises inside itself, so its states are θ. It has N(0, I) at t = 1, hence flip_time."""

    def forward(self, x: Tensor, t: Tensor) -> Tensor:
        velocity: Tensor = network.ode_fn(x, OBSERVED, t)
        return velocity


def draw(pool: int | None) -> sriw.Samples:
    return sriw.sample(
        Velocity().eval(),
        shape=(DIMENSION,),
        flip_time=True,
        solver="midpoint",
        steps=10,
        n=10,
        sets=300,
        pool=pool,
        objective="none",
    )


pooled, independent = draw(pool=64), draw(pool=None)
assert pooled.log_weight is not None  # The weights of a set have the mean 1.
estimates = {
    "independent": independent.samples.mean(axis=1),
    "pool of 64": (np.exp(pooled.log_weight)[..., None] * pooled.samples).mean(axis=1),
}

# The flow's own mean, by sbi's sampler, leaves out the error of training. The closed form includes it.
own = inference.build_posterior(network).sample((10_000,), x=OBSERVED, show_progress_bars=False).numpy()
exact = OBSERVED[0].numpy() / (1 + SIGMA**2)
with np.printoptions(precision=3):
    print(f"\nclosed form: mean {exact}, deviation {SIGMA / np.hypot(1, SIGMA):.3f}")
    print(f"sbi:         mean {own.mean(axis=0)}, deviation {own.std(axis=0)}")
    print(f"sriw:        mean {estimates['pool of 64'].mean(axis=0)}, deviation {independent.samples.std(axis=(0, 1))}")
for name, truth in ("sbi's mean", own.mean(axis=0)), ("the closed form", exact):
    plain, ours = (np.square(means - truth).sum(axis=1).mean() for means in estimates.values())
    print(f"squared error against {name}: independent {plain:.4f}, pool {ours:.4f}, ratio {ours / plain:.2f}")
