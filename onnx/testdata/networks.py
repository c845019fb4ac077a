"""Small networks of the kinds that flows use. Each takes a state, a time and a condition."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F


class TimeEmbedding(nn.Module):
    def __init__(self, width: int, scale: float = 10.0) -> None:
        super().__init__()
        self.half_width, self.scale = width // 2, scale
        self.mix = nn.Sequential(nn.Linear(width, width), nn.SiLU())

    def forward(self, t: Tensor) -> Tensor:
        frequencies = torch.exp(-math.log(100) * torch.arange(self.half_width) / self.half_width)
        angles = self.scale * t.reshape(-1, 1).float() * frequencies
        return self.mix(torch.cat([angles.sin(), angles.cos()], dim=-1).to(t.dtype))


class ResidualMLP(nn.Module):
    """A state of 2 numbers, and one of 3 classes."""

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        self.time, self.label = TimeEmbedding(width), nn.Embedding(3, width)
        self.first, self.last = nn.Linear(2, width), nn.Linear(width, 2)
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.LayerNorm(width), nn.Linear(width, width), activation, nn.Dropout(0.1))
            for activation in (nn.GELU(), nn.Mish())
        )

    def forward(self, x: Tensor, t: Tensor, y: Tensor) -> Tensor:
        h = self.first(x) + self.time(t) + self.label(y)
        for block in self.blocks:
            h = h + block(h)
        return self.last(h)


class UNet(nn.Module):
    """A picture of one channel, and one of 3 classes."""

    def __init__(self, width: int = 4) -> None:
        super().__init__()
        self.time, self.label = TimeEmbedding(2 * width), nn.Embedding(3, 2 * width)
        self.first, self.norm = nn.Conv2d(1, width, 3, padding=1), nn.GroupNorm(2, width)
        self.down = nn.Sequential(nn.Conv2d(width, width, 3, 2, 1), nn.BatchNorm2d(width), nn.LeakyReLU(0.2))
        self.middle = nn.Conv2d(2 * width, width, 3, padding=1, padding_mode="circular")
        self.up, self.last = nn.ConvTranspose2d(width, width, 4, 2, 1), nn.Conv2d(2 * width, 1, 1)

    def forward(self, x: Tensor, t: Tensor, y: Tensor) -> Tensor:
        scale, shift = (self.time(t) + self.label(y))[:, :, None, None].chunk(2, dim=1)
        skip = F.silu(self.norm(self.first(x)) * (1 + scale) + shift)
        h = self.down(skip)
        h = self.middle(torch.cat([F.max_pool2d(h, 2), F.avg_pool2d(h, 2)], dim=1)).tanh()
        h = self.up(F.interpolate(h, scale_factor=2.0))
        return self.last(torch.cat([h, skip], dim=1))


class TemporalUNet(nn.Module):
    """A trajectory [steps, 2], and a goal of 3 numbers."""

    def __init__(self, width: int = 8) -> None:
        super().__init__()
        self.time, self.film = TimeEmbedding(width), nn.Linear(width + 3, 2 * width)
        self.first = nn.Sequential(nn.Conv1d(2, width, 5, padding=2), nn.GroupNorm(2, width), nn.Mish())
        self.down = nn.Conv1d(width, width, 3, 2, 1)
        self.middle = nn.Sequential(nn.Conv1d(width, width, 3, padding=2, dilation=2, groups=2), nn.ELU())
        self.up, self.last = nn.ConvTranspose1d(width, width, 4, 2, 1), nn.Conv1d(2 * width, 2, 1)

    def forward(self, x: Tensor, t: Tensor, goal: Tensor) -> Tensor:
        film = self.film(torch.cat([self.time(t), goal], dim=-1)).reshape(x.shape[0], 2, -1, 1)
        skip = self.first(x.transpose(1, 2)) * film[:, 0] + film[:, 1]
        h = self.middle(self.down(skip))
        h = self.up(h) + F.interpolate(h, size=skip.shape[-1], mode="linear")
        return self.last(torch.cat([h, skip], dim=1)).transpose(1, 2)


class Transformer(nn.Module):
    """Tokens [4, 2], which attend to each other and to a context [3, 8]."""

    def __init__(self, width: int = 8) -> None:
        super().__init__()
        self.time, self.modulate = TimeEmbedding(width), nn.Linear(width, 3 * width)
        self.first, self.position = nn.Linear(2, width), nn.Parameter(torch.zeros(1, 4, width))
        self.norm, self.qkv = nn.LayerNorm(width, elementwise_affine=False), nn.Linear(width, 3 * width)
        self.cross = nn.MultiheadAttention(width, 2, batch_first=True)
        self.last = nn.Sequential(nn.Linear(width, width), nn.GELU("tanh"), nn.Linear(width, 2))

    def forward(self, x: Tensor, t: Tensor, context: Tensor) -> Tensor:
        shift, scale, gate = self.modulate(self.time(t)).unsqueeze(1).chunk(3, dim=-1)
        h = self.first(x) + self.position
        batch, tokens, width = h.shape
        qkv = self.qkv(self.norm(h) * (1 + scale) + shift)
        q, k, v = qkv.reshape(batch, tokens, 3, 2, width // 2).permute(2, 0, 3, 1, 4).unbind(0)
        h = h + gate * F.scaled_dot_product_attention(q, k, v).transpose(1, 2).reshape(batch, tokens, width)
        return self.last(h + self.cross(h, context, context, need_weights=False)[0])
