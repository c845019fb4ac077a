"""Trains a small conditional U-Net on Fashion-MNIST by flow matching, and exports it for sriw.

python train_unet.py FOLDER_OF_IDX_FILES [STEPS]
"""

import gzip
import sys
from pathlib import Path

import sriw
import torch
from torch import Tensor, nn
from torch.nn import functional

EMBEDDING = 64


class Block(nn.Module):
    """Two convolutions and a skip, with the embedding of time and class added between them."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.first = nn.Sequential(nn.GroupNorm(4, inputs), nn.SiLU(), nn.Conv2d(inputs, outputs, 3, padding=1))
        self.shift = nn.Linear(EMBEDDING, outputs)
        self.second = nn.Sequential(nn.GroupNorm(4, outputs), nn.SiLU(), nn.Conv2d(outputs, outputs, 3, padding=1))
        self.skip = nn.Conv2d(inputs, outputs, 1) if inputs != outputs else nn.Identity()

    def forward(self, x: Tensor, embedding: Tensor) -> Tensor:
        out: Tensor = self.second(self.first(x) + self.shift(embedding)[:, :, None, None]) + self.skip(x)
        return out


class UNet(nn.Module):
    """The velocity of images [batch, 1, 28, 28], given times [batch] and classes [batch]."""

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.time = nn.Sequential(nn.Linear(32, EMBEDDING), nn.SiLU(), nn.Linear(EMBEDDING, EMBEDDING))
        self.label = nn.Embedding(10, EMBEDDING)
        self.enter = nn.Conv2d(1, width, 3, padding=1)
        self.down1, self.block1 = nn.Conv2d(width, 2 * width, 3, 2, 1), Block(2 * width, 2 * width)
        self.down2, self.block2 = nn.Conv2d(2 * width, 4 * width, 3, 2, 1), Block(4 * width, 4 * width)
        self.up2, self.block3 = nn.ConvTranspose2d(4 * width, 2 * width, 2, 2), Block(4 * width, 2 * width)
        self.up1, self.block4 = nn.ConvTranspose2d(2 * width, width, 2, 2), Block(width, width)
        self.leave = nn.Conv2d(width, 1, 3, padding=1)

    def forward(self, x: Tensor, t: Tensor, label: Tensor) -> Tensor:
        angles = t[:, None] * torch.logspace(0, 2, 16)
        embedding = functional.silu(self.time(torch.cat([angles.sin(), angles.cos()], 1)) + self.label(label))
        large = self.enter(x)
        medium = self.block1(self.down1(large), embedding)
        small = self.block2(self.down2(medium), embedding)
        medium = self.block3(torch.cat([self.up2(small), medium], 1), embedding)
        out: Tensor = self.leave(self.block4(self.up1(medium) + large, embedding))
        return out


def read_idx(path: Path, header: int) -> Tensor:
    return torch.frombuffer(bytearray(gzip.decompress(path.read_bytes())), dtype=torch.uint8, offset=header)


def train(folder: Path, steps: int) -> UNet:
    images = read_idx(folder / "train-images-idx3-ubyte.gz", 16).reshape(-1, 1, 28, 28)
    labels = read_idx(folder / "train-labels-idx1-ubyte.gz", 8).long()
    net = UNet()
    optimiser = torch.optim.AdamW(net.parameters())
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 4e-3, total_steps=steps, pct_start=0.1)
    for step in range(steps):
        rows = torch.randint(len(images), (32,))
        data, t = images[rows] / 127.5 - 1, torch.rand(len(rows))
        noise = torch.randn_like(data)
        loss = functional.mse_loss(net(noise.lerp(data, t[:, None, None, None]), t, labels[rows]), data - noise)
        optimiser.zero_grad()
        torch.autograd.backward(loss)
        optimiser.step()
        schedule.step()
        if step % 100 == 0:
            print(f"step {step}: loss {loss.item():.3f}", flush=True)
    return net


if __name__ == "__main__":
    torch.manual_seed(0)
    net = train(Path(sys.argv[1]), int(sys.argv[2]) if len(sys.argv) > 2 else 1500)
    sriw.export(net, "unet.onnx", shape=(1, 28, 28), given={"label": 0})
