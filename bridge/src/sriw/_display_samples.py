"""Samples in a notebook: a sheet of images or a scatter, with a caption. Nothing here calls the user's model."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _pictures
from ._display import block, paragraphs
from ._flags import PREFIX

if TYPE_CHECKING:
    from ._samples import Samples

POINTS = 500
# The built-in model of images, whose decoder takes milliseconds. The cost of any other is unknown.
BUILT_IN = "fashion"


def samples(drawn: "Samples") -> str:
    flat, record = drawn._flat(), drawn.record or {}
    sets, n = flat.shape[:2]
    first = flat[: math.ceil(POINTS / n), :POINTS]
    images, remark = _images(drawn, first[: math.ceil(_pictures.IMAGES / n), : _pictures.IMAGES])
    if images is None:
        picture, remark = _scatter(drawn, first)
    else:
        picture = _pictures.sheet(images, n)
    shown = min(first.shape[0] * first.shape[1], POINTS) if images is None else len(images)
    source = f" from {record['model'].removeprefix(PREFIX)}" if "model" in record else ""
    weights = "no weights" if drawn.log_weight is None else f"{record.get('weights', 'given')} weights"
    caption = f"{sets} × {n} {'tilted ' if 'tilt' in record else ''}samples{source}, with {weights}."
    if shown < sets * n:
        caption += f" The first {shown} are shown."
    return block(picture, paragraphs([caption + remark]))


def _images(drawn: "Samples", first: NDArray[Any]) -> tuple[NDArray[np.uint8] | None, str]:
    """Returns thumbnails if they cost next to nothing, and a remark for the caption."""
    if drawn._thumbnails is not None:
        return drawn._thumbnails, ""
    if (drawn.record or {}).get("model") == BUILT_IN:
        few = type(drawn)(first, None, {key: value for key, value in drawn._meta.items() if key != "run"})
        few.images(BUILT_IN, quiet=True)
        return few._thumbnails, ""
    ends = drawn._keywords.get("pixel_range")
    states = first.reshape(-1, *first.shape[2:])
    if states.ndim == 3 and ends is not None:
        states = states[..., None]
    elif states.ndim == 4 and states.shape[1] in (1, 3):
        states = np.moveaxis(states, 1, -1)
    if states.ndim != 4 or states.shape[3] not in (1, 3) or min(states.shape[1:3]) < 8:
        return None, ""
    small = _pictures.thumbnails(states).astype(np.float64)
    if not np.isfinite(small).all():
        return None, ""
    black, white = map(float, ends.split(",") if isinstance(ends, str) else ends or np.percentile(small, [1, 99]))
    levels = np.clip((small - black) / (white - black or 1), 0, 1)
    return np.rint(255 * levels).astype(np.uint8), f" Black is {black:.3g} and white is {white:.3g}."


def _scatter(drawn: "Samples", first: NDArray[Any]) -> tuple[str, str]:
    """Draws the first two coordinates, numbers before categories, or else the only one against the sample's place."""
    points = first.reshape(first.shape[0] * first.shape[1], -1)[:POINTS]
    names, levels = drawn.columns, drawn.levels
    chosen = sorted(range(min(len(names), 100)), key=lambda j: names[j] in levels)[:2]
    axes = [_pictures.Axis(names[j], points[:, j].astype(np.float64), levels.get(names[j], ())) for j in chosen]
    if len(axes) == 1:
        axes.insert(0, _pictures.Axis("sample", np.arange(len(points), dtype=np.float64)))
    kept = np.isfinite(axes[0].values) & np.isfinite(axes[1].values)
    remark = f" These are 2 of {len(names)} coordinates." if len(names) > 2 else ""
    if first.ndim > 3:
        remark += " If they are latents, call images() to see their pictures here."
    if not kept.all():
        remark += f" {np.sum(~kept)} with a missing value are left out."
    if not kept.any():
        return "", remark
    weights = np.ones(kept.sum())
    if drawn.log_weight is not None:
        logs = drawn.log_weight[: first.shape[0], :POINTS].reshape(-1)[:POINTS][kept].astype(np.float64)
        if np.isfinite(logs.max()) and logs.min() < logs.max():
            weights = np.exp(logs - logs.max())
            weights /= weights.mean()
            remark += " Larger dots weigh more."
    x, y = (axis._replace(values=axis.values[kept]) for axis in axes)
    return _pictures.scatter(x, y, weights), remark
