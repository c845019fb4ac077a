"""Trains tiny flows, and saves them in the layouts that people use: python make.py"""

import numpy as np
import torch
from safetensors.torch import save_file
from torch import nn


def trained(activation, first, steps=2000):
    net = nn.Sequential(
        nn.Linear(3, 16),
        activation(),
        nn.Linear(16, 16),
        activation(),
        nn.Linear(16, 16),
        activation(),
        nn.Linear(16, 2),
    )
    optimizer = torch.optim.Adam(net.parameters(), 0.01, fused=True)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, steps)
    for _ in range(steps):
        start, end, t = torch.randn(128, 2), torch.randn(128, 2) / 3 + torch.randn(128, 2).sign(), torch.rand(128, 1)
        x = start.lerp(end, t)
        optimizer.zero_grad()
        (net(torch.cat([t, x] if first else [x, t], 1)) - end + start).square().mean().backward()
        optimizer.step()
        schedule.step()
    return net.state_dict()


def under(prefix, weights):
    return {prefix + name: value for name, value in weights.items()}


torch.manual_seed(0)
ema, raw = trained(nn.SiLU, first=True), trained(nn.SiLU, first=True, steps=1)
torch.save(trained(nn.Tanh, first=False), "tanh_last.pt")
torch.save(raw, "untrained.pt")
torch.save(ema, "ema_alone.pt")
torch.save({"model": raw, "ema": {"decay": 0.999, "shadow_params": list(ema.values())}}, "ema_list.pt")
wrapper = (
    {"initted": torch.tensor(True), "step": torch.tensor(9)} | under("online_model.", raw) | under("ema_model.", ema)
)
torch.save({"model": raw, "ema": wrapper}, "ema_nested.pt")
torch.save({"state_dict": under("net.", raw) | under("ema_net.", ema)}, "ema_prefix.pt")
torch.save({"model": raw, "EMA": ema}, "ema_capitals.pt")
save_file(under("schema.", raw) | under("netEMA.", ema), "ema_flat.safetensors")
torch.save([ema, {"state": {}, "param_groups": []}], "in_a_list.pt")
torch.save(list(ema.values()), "parameters.pt")
torch.save({"net": ema, "snapshots": [raw, raw]}, "snapshots.pt")

torch.save({"model": ema, "mean": torch.tensor([100.0, 5]), "std": torch.tensor([10.0, 2])}, "scaled.pt")
torch.save(
    {"model": ema, "data": {"x_mean": np.array([100.0, 5]), "x_std": [10, 2.0]}, "loss": np.float32(1)},
    "scaled_numpy.pt",
)

names = {"first": 0, "out": 6, "late": 4, "early": 2}
named = {f"{name}.{part}": ema[f"{i}.{part}"] for name, i in names.items() for part in ("weight", "bias")}
torch.save(named, "out_of_order.pt")
save_file(named, "out_of_order.safetensors")
torch.save({name: torch.zeros_like(value) for name, value in named.items()}, "out_of_order_zeros.pt")

torch.serialization.set_crc32_options(False)
torch.save(ema, "no_checksums.pt")
