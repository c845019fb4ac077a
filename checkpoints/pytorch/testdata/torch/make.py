"""Trains tiny flows in PyTorch, and saves them in each form with their velocities: python make.py"""

import argparse
import copy
import json
import zipfile

import torch
from safetensors.torch import save_file
from torch import nn

torch.manual_seed(0)
ACTIVATIONS = {"silu": nn.SiLU, "relu": nn.ReLU, "elu": nn.ELU, "selu": nn.SELU, "gelu": nn.GELU, "tanh": nn.Tanh}
x, t = 2 * torch.randn(4, 2), torch.rand(4, 1)
cases = []


def trained(activation, layers=2, bias=True):
    widths = [3] + [8] * layers
    hidden = [m for a, b in zip(widths, widths[1:]) for m in (nn.Linear(a, b, bias), ACTIVATIONS[activation]())]
    net = nn.Sequential(*hidden, nn.Linear(8, 2))
    optimizer = torch.optim.Adam(net.parameters(), 0.01)
    for _ in range(100):
        start, end, at = torch.randn(64, 2), torch.randn(64, 2) / 3 + 1, torch.rand(64, 1)
        optimizer.zero_grad()
        (net(torch.cat([start.lerp(end, at), at], 1)) - end + start).square().mean().backward()
        optimizer.step()
    return net, optimizer


def case(file, net, activation="silu", first=False):
    v = copy.deepcopy(net).float()(torch.cat([t, x] if first else [x, t], 1))
    cases.append({"file": file, "activation": activation, "timeFirst": first, "v": v.flatten().tolist()})
    return file


for name in ACTIVATIONS:
    net, _ = trained(name)
    torch.save(net.state_dict(prefix="net."), case(name + ".pt", net, name))

deep, _ = trained("silu", layers=6)
save_file(deep.state_dict(prefix="_orig_mod.layers."), case("deep.safetensors", deep))
net, optimizer = trained("silu")
average, _ = trained("silu", bias=False)
for dtype in ("float16", "bfloat16", "float64"):
    cast = copy.deepcopy(net).to(getattr(torch, dtype))
    torch.save({"state_dict": cast.state_dict(prefix="module.")}, case(dtype + ".pth", cast))
half = copy.deepcopy(net).bfloat16()
save_file(half.state_dict(), case("bfloat16.safetensors", half, first=True))
torch.save({"model": dict(net.named_parameters())}, case("legacy.pt", net), _use_new_zipfile_serialization=False)
run = {"model": net.state_dict(), "optimizer": optimizer.state_dict(), "args": argparse.Namespace(lr=0.01)}
torch.save({**run, "ema": torch.optim.swa_utils.AveragedModel(average).state_dict()}, case("run.pt", average))
torch.save({k: v.t().contiguous().t() for k, v in net.state_dict().items()}, case("strided.pt", net), pickle_protocol=4)

# There is no GPU to save from, so the device's tag is rewritten.
with zipfile.ZipFile("silu.pt") as source, zipfile.ZipFile("cuda.pt", "w") as tagged:
    for name in source.namelist():
        tagged.writestr(name, source.read(name).replace(b"X\x03\0\0\0cpu", b"X\x06\0\0\0cuda:0"))
cases.append({**cases[0], "file": "cuda.pt"})

torch.save(net, "whole.pt")
torch.save(nn.Sequential(nn.Linear(3, 4), nn.LayerNorm(4), nn.Linear(4, 2)).state_dict(), "norm.pt")
torch.save(nn.Sequential(nn.Linear(10, 4), nn.Linear(4, 2)).state_dict(), "embedded.pt")
with open("expected.json", "w") as out:
    json.dump({"x": x.flatten().tolist(), "t": t.flatten().tolist(), "cases": cases}, out)
