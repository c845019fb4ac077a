"""Estimates the means of sbi's flow-matching posterior for 100 observations in one call, through sbi's own sampler.

python sbi_posterior.py    # needs sbi
"""

import numpy as np
import sriw
import torch
from sbi.inference import FMPE  # type: ignore[import-untyped]
from torch import Tensor

# θ ~ N(0, I) and y = θ + σ·noise, so the posterior is N(y / (1 + σ²), σ² / (1 + σ²) · I).
DIMENSION, SIGMA = 3, 0.5

torch.manual_seed(0)
prior = torch.distributions.MultivariateNormal(torch.zeros(DIMENSION), torch.eye(DIMENSION))
theta = prior.sample((4000,))
inference = FMPE(prior, show_progress_bars=False)
network = inference.append_simulations(theta, theta + SIGMA * torch.randn_like(theta)).train(max_num_epochs=40).eval()
posterior = inference.build_posterior(network)
observations = prior.sample((100,)) + SIGMA * torch.randn(100, DIMENSION)


def sampler(z: Tensor, observation: Tensor) -> Tensor:
    """sbi's adaptive ODE solver, from its own base distribution. There is a row of observation for each row of z."""
    flow = posterior.potential_fn.neural_ode(observation)
    samples: Tensor = flow.transform.inv(flow.base.mean + flow.base.stddev * z)
    return samples


generator = sriw.Generator(sampler, shape=DIMENSION, tensors=True)
drawn = sriw.sample(generator, each={"observation": observations}, n=16, sets=4)
answer = sriw.estimate(drawn, ["x0", "x1", "x2"])
means = np.array([[float(result) for result in own] for own in answer.each])

print("\n", answer.to_frame().head(6), sep="")
own = posterior.sample_batched((64,), x=observations, show_progress_bars=False).numpy().mean(axis=0)
exact = observations.numpy() / (1 + SIGMA**2)
print("Squared error of the means against the closed form, from 64 samples for each observation:")
print(f"  sbi's independent samples {np.square(own - exact).mean():.4f}, sriw {np.square(means - exact).mean():.4f}")
