"""Exports the networks that bench/run.py imports: python networks.py FOLDER. Their weights are random.

NAME.onnx is the usual export, in which every input has the batch. NAME-once.onnx takes the time and the class once
for the whole batch, which spares ONNX Runtime the work on them for each row.
"""

import sys
from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional

sys.path.append(str(Path(__file__).parent.parent / "examples" / "onnx"))
from train_unet import UNet


class Embedding(nn.Module):
    """The embedding of a time and a class."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.time = nn.Sequential(nn.Linear(64, width), nn.SiLU(), nn.Linear(width, width))
        self.label = nn.Embedding(10, width)

    def forward(self, t: Tensor, label: Tensor) -> Tensor:
        angles = t[:, None] * torch.logspace(0, 2, 32)
        return functional.silu(self.time(torch.cat([angles.sin(), angles.cos()], 1)) + self.label(label))


class ResidualBlock(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.modulation = nn.LayerNorm(width), nn.Linear(width, 2 * width)
        self.layers = nn.Sequential(nn.Linear(width, 2 * width), nn.SiLU(), nn.Linear(2 * width, width))

    def forward(self, x: Tensor, embedding: Tensor) -> Tensor:
        scale, shift = self.modulation(embedding).chunk(2, -1)
        out: Tensor = x + self.layers(self.norm(x) * (1 + scale) + shift)
        return out


class ResidualMLP(nn.Module):
    """Four modulated blocks of width 256, on states of 64 numbers."""

    def __init__(self, width: int = 256) -> None:
        super().__init__()
        self.embedding, self.enter = Embedding(width), nn.Linear(64, width)
        self.blocks = nn.ModuleList(ResidualBlock(width) for _ in range(4))
        self.leave = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 64))

    def forward(self, x: Tensor, t: Tensor, label: Tensor) -> Tensor:
        embedding, h = self.embedding(t, label), self.enter(x)
        for block in self.blocks:
            h = block(h, embedding)
        out: Tensor = self.leave(h)
        return out


class TransformerBlock(nn.Module):
    """The block of Peebles and Xie's DiT (2023), with four heads."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm, self.modulation = nn.LayerNorm(width, elementwise_affine=False), nn.Linear(width, 6 * width)
        self.qkv, self.project = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.layers = nn.Sequential(nn.Linear(width, 4 * width), nn.GELU(), nn.Linear(4 * width, width))

    def forward(self, x: Tensor, embedding: Tensor) -> Tensor:
        scale1, shift1, gate1, scale2, shift2, gate2 = self.modulation(embedding)[:, None].chunk(6, -1)
        heads = self.qkv(self.norm(x) * (1 + scale1) + shift1).unflatten(2, (3, 4, -1))
        q, k, v = heads.permute(2, 0, 3, 1, 4).unbind(0)
        x = x + gate1 * self.project(functional.scaled_dot_product_attention(q, k, v).transpose(1, 2).flatten(2))
        out: Tensor = x + gate2 * self.layers(self.norm(x) * (1 + scale2) + shift2)
        return out


class Transformer(nn.Module):
    """Four blocks of width 128, on the 49 patches of an image of 28×28."""

    def __init__(self, width: int = 128) -> None:
        super().__init__()
        self.embedding, self.enter = Embedding(width), nn.Conv2d(1, width, 4, 4)
        self.positions = nn.Parameter(0.1 * torch.randn(49, width))
        self.blocks = nn.ModuleList(TransformerBlock(width) for _ in range(4))
        self.leave = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 16))

    def forward(self, x: Tensor, t: Tensor, label: Tensor) -> Tensor:
        embedding, h = self.embedding(t, label), self.enter(x).flatten(2).transpose(1, 2) + self.positions
        for block in self.blocks:
            h = block(h, embedding)
        out: Tensor = self.leave(h).reshape(-1, 7, 7, 4, 4).transpose(2, 3).reshape(-1, 1, 28, 28)
        return out


def export(net: nn.Module, shape: tuple[int, ...], path: Path, once: bool, opset: int | None = None) -> None:
    batch, rows = {0: torch.export.Dim("batch")}, 1 if once else 2
    torch.onnx.export(
        net.eval(),
        (torch.randn(2, *shape), torch.rand(rows), torch.zeros(rows, dtype=torch.long)),
        path,
        input_names=["x", "t", "label"],
        output_names=["v"],
        dynamic_shapes=(batch, None, None) if once else (batch, batch, batch),
        opset_version=opset,
        external_data=False,
        verbose=False,
    )


def main() -> None:
    folder, image = Path(sys.argv[1]), (1, 28, 28)
    torch.manual_seed(0)
    networks = {"mlp": (ResidualMLP(), (64,)), "transformer": (Transformer(), image), "unet": (UNet(), image)}
    for name, (net, shape) in networks.items():
        for weights in net.parameters():  # A new norm has ones and zeros, which an importer could leave out.
            weights.data += 0.01 * torch.randn_like(weights)
        export(net, shape, folder / f"{name}.onnx", once=False)
        export(net, shape, folder / f"{name}-once.onnx", once=True)
    # From opset 23, attention is one op.
    export(*networks["transformer"], folder / "transformer-once-23.onnx", once=True, opset=23)
    torch.randn(320, *image).numpy().tofile(folder / "noise.f32")  # It comes last, and so marks a whole export.


if __name__ == "__main__":
    main()
