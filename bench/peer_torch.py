"""The workloads in PyTorch, eager or compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from method import STEPS, Array, Method, N, Weights


def constant(a: Any) -> Array:
    return torch.tensor(a, dtype=torch.float32 if a.dtype.kind == "f" else torch.long)


def dpp_slope(similarity: Array) -> Array:
    matrix, eye = similarity.permute(2, 0, 1).double(), torch.eye(N, dtype=torch.float64)
    # The difference of the two inverses is one inverse: 0.999 inv((L + 0.001 I)(L + I)).
    return 0.999 * torch.linalg.inv_ex((matrix + 1e-3 * eye) @ (matrix + eye))[0].float().permute(1, 2, 0)


class Peer:
    def __init__(self, compiled: bool) -> None:
        self.compile: Callable[[Any], Any] = (lambda f: torch.compile(f, dynamic=False)) if compiled else lambda f: f
        self.method = Method(
            torch,
            constant,
            torch.sigmoid,
            torch.nn.functional.silu,
            torch.softmax,
            lambda w, name, x: torch.addmm(w[name + ".bias"], x, w[name + ".weight"]),
            lambda pairs: pairs.T.contiguous().median(1).values,
            dpp_slope,
        )

    def sampler(self, workload: str, weights: Weights, chunk: int) -> Callable[[Any], tuple[Any, Any]]:
        w, times = {k: constant(a) for k, a in weights.items()}, torch.arange(STEPS) / STEPS
        step = self.compile(lambda x, log_weights, t: self.method.step(workload, w, x, log_weights, t))

        @torch.no_grad()
        def sample(noise: Any) -> tuple[Any, Any]:
            results = []
            for part in constant(noise).split(chunk):
                x, log_weights = part.permute(1, 2, 0).contiguous(), torch.zeros(N, len(part))
                for t in times:
                    x, log_weights = step(x.contiguous(), log_weights, t.clone())
                results.append((x.permute(2, 0, 1), log_weights.T))
            return torch.cat([r[0] for r in results]).numpy(), torch.cat([r[1] for r in results]).numpy()

        return sample

    def trainer(
        self, weights: Weights, pool: Any, held: list[Any], times: int
    ) -> Callable[[int], Callable[[int], Any]]:
        loss, held_out_loss = self.compile(self.method.loss), self.compile(self.method.held_out_loss)
        data, held = constant(pool), [constant(a) for a in held]

        def begin(seed: int) -> Callable[[int], Any]:
            torch.manual_seed(seed)
            w = {k: constant(a).requires_grad_() for k, a in weights.items()}
            optimizer = torch.optim.AdamW(w.values(), 1e-4, weight_decay=1e-3, fused=True)

            def advance(epochs: int) -> Callable[[], float]:
                for _ in range(epochs):
                    for end in data[torch.randperm(len(data))].split(1000):
                        t = torch.rand(times) if times == 1000 else (torch.arange(times) + torch.rand(times)) / times
                        optimizer.zero_grad()
                        loss(w, end.clone(), torch.randn_like(end), t).backward()
                        optimizer.step()
                return torch.no_grad()(lambda: float(np.float32(held_out_loss(w, *held))))

            return advance

        return begin
