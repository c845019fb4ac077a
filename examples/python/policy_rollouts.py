"""Estimates a flow policy's success rate over closed-loop rollouts in Gymnasium's mountain car.

python policy_rollouts.py    # needs gymnasium and torch
"""

from typing import Any

import gymnasium
import numpy as np
import sriw
import torch
from torch import Tensor, nn

CHUNKS, HORIZON = 11, 10  # The policy plans ten actions at a time, and has eleven plans to reach the flag.

# The policy imitates a shaky driver, who pushes in the direction in which the car already moves.
torch.manual_seed(0)
network = nn.Sequential(nn.Linear(HORIZON + 2, 64), nn.SiLU(), nn.Linear(64, 64), nn.SiLU(), nn.Linear(64, HORIZON))
optimizer = torch.optim.Adam(network.parameters(), 3e-3)
for _ in range(1000):
    speed, t, noise = torch.randn(256, 1), torch.rand(256, 1), torch.randn(256, HORIZON)
    actions = torch.tanh(8 * speed) + 0.4 * torch.randn(256, 1) + 0.1 * torch.randn(256, HORIZON)
    loss = (network(torch.cat([t * actions + (1 - t) * noise, t, speed], 1)) - (actions - noise)).square().mean()
    optimizer.zero_grad()
    loss.backward()
    optimizer.step()


def plan(noise: Tensor, speed: Tensor, steps: int) -> Tensor:
    actions = noise
    for k in range(steps):
        actions = actions + network(torch.cat([actions, torch.full_like(speed, k / steps), speed], 1)) / steps
    return actions


def rollouts(z: Tensor, steps: int, seeds: list[int]) -> dict[str, Any]:
    """Each row of z holds the noise of every plan in one episode, and its seed places the car."""
    worlds = [gymnasium.make("MountainCarContinuous-v0").unwrapped for _ in seeds]
    states = np.stack([world.reset(seed=seed)[0] for world, seed in zip(worlds, seeds, strict=True)])
    farthest = states[:, 0].copy()
    for chunk in range(CHUNKS):
        actions = plan(z[:, chunk], torch.tensor(30 * states[:, 1:]), steps).numpy()
        for i, world in enumerate(worlds):
            for action in actions[i]:
                states[i] = world.step(action[None])[0]
                farthest[i] = max(farthest[i], states[i, 0])
    return {"success": farthest >= 0.45, "farthest": farthest}


policy = sriw.Generator(rollouts, shape=(CHUNKS, HORIZON), steps=10, tensors=True)
print(sriw.estimate(policy, ["success", "farthest"], budget=500))
