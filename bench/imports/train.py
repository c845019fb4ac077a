"""Trains small flows whose activation and order of t are known, into the current folder.

Each file is named ACTIVATION_ORDER_DATA_SCALE_STEPS.pt. docs/method/checks.md says how they are used.
"""

import itertools
import sys

import torch
from torch import nn

ACTIVATIONS = {"silu": nn.SiLU, "gelu": nn.GELU, "relu": nn.ReLU, "elu": nn.ELU, "selu": nn.SELU, "tanh": nn.Tanh}


def draw(data: str, rows: int) -> torch.Tensor:
    """Returns rows of about unit scale: eight modes on a ring, or a curved sheet in six dimensions."""
    if data == "ring":
        angle = torch.randint(8, (rows,)) * torch.pi / 4
        return 1.4 * torch.stack([angle.cos(), angle.sin()], 1) + 0.1 * torch.randn(rows, 2)
    a, b = torch.randn(2, rows)
    return torch.stack([a, b, a * b, a.abs(), (2 * b).sin(), a + 1], 1) + 0.1 * torch.randn(rows, 6)


def train(activation: str, order: str, data: str, scale: float, steps: int) -> nn.Module:
    x1 = scale * draw(data, 128 * steps)
    x0, t, d = torch.randn_like(x1), torch.rand(len(x1), 1), x1.shape[1]
    x = t * x1 + (1 - t) * x0
    inputs = torch.cat([t, x] if order == "first" else [x, t], 1)
    act = ACTIVATIONS[activation]
    net = nn.Sequential(
        nn.Linear(d + 1, 64), act(), nn.Linear(64, 64), act(), nn.Linear(64, 64), act(), nn.Linear(64, d)
    )
    optimizer = torch.optim.Adam(net.parameters(), 3e-3, fused=True)
    for batch, target in zip(inputs.chunk(steps), (x1 - x0).chunk(steps), strict=True):
        optimizer.zero_grad()
        nn.functional.mse_loss(net(batch), target).backward()  # type: ignore[no-untyped-call]
        optimizer.step()
    return net


if __name__ == "__main__":
    seed, steps = int(sys.argv[1]), int(sys.argv[2])
    torch.manual_seed(seed)
    for i, (activation, data, scale) in enumerate(itertools.product(ACTIVATIONS, ["ring", "sheet"], [0.2, 1, 5])):
        order = ["first", "last"][(i + seed) % 2]
        torch.save(
            train(activation, order, data, scale, steps).state_dict(), f"{activation}_{order}_{data}_{scale}_{steps}.pt"
        )
