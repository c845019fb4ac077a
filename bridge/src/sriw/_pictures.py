"""Small pictures as HTML, drawn with NumPy and the standard library."""

import base64
import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._display import escaped

# A sheet has at most IMAGES images, ACROSS to a row, and each is at most SIDE pixels wide and high.
IMAGES, ACROSS, SIDE = 30, 10, 96
# The frame of a scatter, in pixels.
LEFT, TOP, WIDTH, HEIGHT = 84, 10, 300, 220


def _img(kind: str, data: bytes, width: int, alt: str) -> str:
    return f'<img src="data:image/{kind};base64,{base64.b64encode(data).decode()}" width="{width}" alt="{alt}">'


def _png(pixels: NDArray[np.uint8]) -> bytes:
    def chunk(name: bytes, data: bytes) -> bytes:
        return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 2, 0, 0, 0)
    lines = zlib.compress(b"".join(b"\0" + line.tobytes() for line in pixels))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", lines) + chunk(b"IEND", b"")


def thumbnails(images: Sequence[NDArray[Any]] | NDArray[Any]) -> NDArray[Any]:
    """Returns a small copy of the first images, each of which is [height, width, channels]."""
    step = math.ceil(max(images[0].shape[:2]) / SIDE)
    return np.stack([image[::step, ::step] for image in images[:IMAGES]])


def sheet(images: NDArray[np.uint8], n: int) -> str:
    """Draws thumbnails, with a row for each set of n if that fits."""
    count, height, width, _ = images.shape
    across = min(count, n if 4 <= n <= ACROSS else ACROSS)
    page = np.full((math.ceil(count / across) * (height + 2), across * (width + 2), 3), 255, np.uint8)
    for i, image in enumerate(images):
        y, x = i // across * (height + 2) + 1, i % across * (width + 2) + 1
        page[y : y + height, x : x + width] = image
    return _img("png", _png(page), page.shape[1] * max(1, 64 // max(height, width)), "A sheet of samples")


class Axis(NamedTuple):
    name: str
    values: NDArray[np.float64]
    levels: Sequence[str] = ()

    def layout(self) -> tuple[NDArray[np.float64], list[tuple[float, str]]]:
        """Returns the places of the values and of the ticks, from 0 to 1, with each tick's label."""
        low, high = float(self.values.min()), float(self.values.max())
        pad = 0.5 if self.levels else (high - low) / 14 or abs(low) / 10 or 1
        low, span = low - pad, high - low + 2 * pad
        unit = 10.0 ** math.floor(math.log10(span / 5))
        step = next(unit * m for m in (1, 2, 5, 10) if span / (unit * m) <= 6)
        step = math.ceil(step) if self.levels else step
        ticks = [i * step for i in range(math.ceil(low / step), math.floor((low + span) / step) + 1)]
        labels = [self.levels[int(tick)] if self.levels else f"{tick:.10g}" for tick in ticks]
        return (self.values - low) / span, [((tick - low) / span, label) for tick, label in zip(ticks, labels)]


def scatter(x: Axis, y: Axis, weights: NDArray[np.float64]) -> str:
    """Draws finite points. A dot's area follows its weight, between bounds that keep every dot visible."""
    (xs, x_ticks), (ys, y_ticks) = x.layout(), y.layout()
    bottom, right = TOP + HEIGHT, LEFT + WIDTH
    radii = np.clip(np.sqrt(weights), 0.5, 2.5) * (5 if len(xs) <= 50 else 2.8)
    size = f'width="{right + 24}" height="{bottom + 40}"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="11">',
        f'<rect {size} fill="white"/>',
        f'<rect x="{LEFT}" y="{TOP}" width="{WIDTH}" height="{HEIGHT}" fill="none" stroke="#888"/>',
    ]

    def text(left: float, top: float, words: str, limit: int, anchor: str = "middle", turn: int = 0) -> None:
        place = f'transform="translate({left:.0f},{top:.0f}) rotate({turn})"'
        parts.append(f'<text {place} text-anchor="{anchor}">{escaped(words, limit)}</text>')

    for at, label in x_ticks:
        parts.append(f'<path d="M{LEFT + at * WIDTH:.1f} {bottom}v4" stroke="#888"/>')
        text(LEFT + at * WIDTH, bottom + 16, label, 9 if x.levels else 20)
    for at, label in y_ticks:
        parts.append(f'<path d="M{LEFT} {bottom - at * HEIGHT:.1f}h-4" stroke="#888"/>')
        text(LEFT - 7, bottom - at * HEIGHT + 4, label, 9 if y.levels else 20, "end")
    text(LEFT + WIDTH / 2, bottom + 34, x.name, 36)
    text(12, TOP + HEIGHT / 2, y.name, 36, turn=-90)
    dots = zip(LEFT + xs * WIDTH, bottom - ys * HEIGHT, radii)
    parts.append('<g fill="#1f6fb2" fill-opacity="0.55">')
    parts += [f'<circle cx="{cx:.0f}" cy="{cy:.0f}" r="{r:.1f}"/>' for cx, cy, r in dots]
    return _img("svg+xml", "".join([*parts, "</g></svg>"]).encode(), right + 24, "A scatter of samples")
