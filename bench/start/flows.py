"""Small trained flows of many kinds, on which the start check is measured."""

import dataclasses
import pathlib

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment  # type: ignore[import-untyped]

Array = NDArray[np.float32]


@dataclasses.dataclass(frozen=True)
class Kind:
    data: str
    dim: int = 2
    scale: float = 1
    predicts: str = "velocity"
    pairs: str = "independent"
    steps: int = 1000
    masked: bool = False

    def __str__(self) -> str:
        changed = [
            f"{f.name}={getattr(self, f.name)}"
            for f in dataclasses.fields(self)[1:]
            if getattr(self, f.name) != f.default
        ]
        return ",".join([self.data, *changed])


KINDS = [
    *(Kind("ring", scale=scale) for scale in (0.1, 0.3, 1, 3, 10, 60)),
    *(Kind("skewed", 8, scale) for scale in (0.1, 1, 5, 30)),
    *(Kind("clusters", dim) for dim in (1, 3, 24)),
    *(
        Kind(data, dim, steps=steps)
        for data, dim, steps in [
            ("ring", 2, 100),
            ("skewed", 8, 60),
            ("clusters", 24, 150),
        ]
    ),
    *(Kind(data, dim, masked=True) for data, dim in [("clusters", 12), ("skewed", 16)]),
    *(
        Kind(data, dim, pairs=pairs)
        for data, dim in [("ring", 2), ("clusters", 6)]
        for pairs in ("reflowed", "transport")
    ),
    *(
        Kind(data, dim, scale, predicts)
        for data, dim, scale in [("ring", 2, 1), ("skewed", 8, 1), ("clusters", 4, 5)]
        for predicts in ("data", "noise")
    ),
]


def draw(kind: Kind, centres: torch.Tensor, rows: int) -> torch.Tensor:
    z = torch.randn(rows, kind.dim)
    if kind.data == "ring":
        angle = torch.randint(8, (rows, 1)) * torch.pi / 4
        return kind.scale * (1.4 * torch.cat([angle.cos(), angle.sin()], 1) + 0.1 * z)
    if kind.data == "skewed":
        return kind.scale * (0.6 * z + 0.3 * z[:, :1]).exp()
    return kind.scale * (centres[torch.randint(len(centres), (rows,))] + 0.2 * z)


def kept(kind: Kind) -> Array:
    """A masked flow has a velocity of 0 in all but its first quarter of coordinates."""
    return (np.arange(kind.dim) < (kind.dim // 4 if kind.masked else kind.dim)).astype(np.float32)


def train(kind: Kind, centres: torch.Tensor) -> torch.nn.Module:
    sizes, mask = [kind.dim + 1, 64, 64, 64], torch.from_numpy(kept(kind))
    layers = [
        layer for a, b in zip(sizes, sizes[1:], strict=False) for layer in (torch.nn.Linear(a, b), torch.nn.SiLU())
    ]
    net = torch.nn.Sequential(*layers, torch.nn.Linear(sizes[-1], kind.dim))
    noise, data = torch.randn(16384, kind.dim), draw(kind, centres, 16384)
    if kind.pairs == "reflowed":
        teacher, data = (
            train(dataclasses.replace(kind, pairs="independent"), centres),
            noise.clone(),
        )
        for step in range(20):
            data += teacher(torch.cat([data, torch.full((len(data), 1), step / 20)], 1)).detach() / 20
    if kind.pairs == "transport":
        for z, x in zip(torch.split(noise, 128), torch.split(data, 128), strict=True):
            x[:] = x[linear_sum_assignment(torch.cdist(z, x).square())[1]]
    optimizer = torch.optim.Adam(net.parameters(), fused=True)
    for step in range(kind.steps):
        optimizer.param_groups[0]["lr"] = 1e-2 * (1 - step / kind.steps)
        rows, t = torch.randint(len(data), (192,)), torch.rand(192, 1)
        z, x = (
            torch.randn(192, kind.dim) if kind.pairs == "independent" else noise[rows],
            data[rows],
        )
        target = {"velocity": x - z, "data": x, "noise": z}[kind.predicts]
        optimizer.zero_grad()
        ((net(torch.cat([(t * x + (1 - t) * z) * mask, t], 1)) - target) * mask).square().mean().backward()
        optimizer.step()
    return net


class Flow:
    """A trained network in NumPy. Its weights are kept in a folder, so that it is trained once."""

    def __init__(self, kind: Kind, seed: int, folder: pathlib.Path) -> None:
        file = folder / f"{seed}-{kind}.npz"
        if not file.exists():
            torch.set_num_threads(1)
            torch.manual_seed(1000 * seed + KINDS.index(kind))
            net = train(kind, torch.randn(5, kind.dim))
            np.savez(file, *(p.detach().numpy() for p in net.parameters()))
        self.mask, self.weights = kept(kind), list(np.load(file).values())

    def __call__(self, x: Array, t: Array) -> Array:
        h = np.concatenate([x * self.mask, t[:, None]], 1)
        for weight, bias in zip(self.weights[:-2:2], self.weights[1:-2:2], strict=True):
            h = h @ weight.T + bias
            h = h * (1 + np.tanh(h / 2)) / 2
        return np.asarray((h @ self.weights[-2].T + self.weights[-1]) * self.mask, np.float32)
