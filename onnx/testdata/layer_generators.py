"""Generators for the ops with many attributes, which get more cases."""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from generators import Generator, cases
from random_graph import Case

LAYERS: dict[str, Generator] = {}
HALF = Fraction(1, 2)
NEAREST: dict[str | None, Any] = {
    None: lambda at: math.ceil(at - HALF),
    "round_prefer_ceil": lambda at: math.floor(at + HALF),
    "floor": math.floor,
    "ceil": math.ceil,
}


def window(c: Case) -> tuple[list[int], dict[str, Any]]:
    """Returns the lengths of some axes, and the attributes of a kernel that fits them."""
    rank, padding = c.pick(1, 2, 2, 3), c.pick("NOTSET", "NOTSET", "NOTSET", "VALID", "SAME_UPPER", "SAME_LOWER")
    kernel = c.several(rank, 1, 4 if rank < 3 else 2)
    dilations = c.several(rank, 1, 1 if "SAME" in padding else 2)  # ONNX Runtime does not take both.
    attributes = {"kernel_shape": kernel, "dilations": dilations, "strides": c.several(rank, 1, 3), "auto_pad": padding}
    if padding == "NOTSET":
        attributes["pads"] = [c.between(0, k - 1) for k in kernel * 2]
    return [(k - 1) * d + c.between(1, 6) for k, d in zip(kernel, dilations)], attributes


def sparse(attributes: dict[str, Any]) -> bool:
    """Reports whether auto_pad meets a kernel that is shorter than its stride."""
    pairs = zip(attributes["kernel_shape"], attributes["strides"])
    return "SAME" in attributes["auto_pad"] and any(kernel < stride for kernel, stride in pairs)


@cases("Conv", LAYERS)
def conv(c: Case) -> list[str]:
    (lengths, attributes), (batch, groups, ins, outs) = window(c), c.several(4, 1, 3)
    x, w = c.floats([batch, groups * ins, *lengths]), c.floats([groups * outs, ins, *attributes["kernel_shape"]])
    return c(x, w, c.maybe(c.floats([groups * outs])), group=groups, **attributes)


@cases("ConvTranspose", LAYERS)
def conv_transpose(c: Case) -> list[str]:
    (lengths, attributes), (batch, groups, ins, outs) = window(c), c.several(4, 1, 3)
    if sparse(attributes):
        c.departure, groups = "ONNX Runtime's ConvTranspose falls short of length × stride under auto_pad", 1
    elif attributes["auto_pad"] == "NOTSET":
        attributes["output_padding"] = c.maybe([c.between(0, s - 1) for s in attributes["strides"]])
        if c.pick(False, False, True):
            axes = zip(lengths, attributes["strides"], attributes["kernel_shape"], attributes["dilations"])
            attributes["output_shape"] = [(n - 1) * s + (k - 1) * d + 1 - c.between(0, k - 1) for n, s, k, d in axes]
            del attributes["pads"]
    x, w = c.floats([batch, groups * ins, *lengths]), c.floats([groups * ins, outs, *attributes["kernel_shape"]])
    return c(x, w, c.maybe(c.floats([groups * outs])), group=groups, **attributes)


@cases("MaxPool AveragePool", LAYERS)
def pool(c: Case) -> list[str]:
    c.opset, (lengths, attributes) = c.pick(19, 22), window(c)
    if attributes["auto_pad"] == "NOTSET":
        attributes["ceil_mode"] = c.flag()
    if sparse(attributes):  # ONNX Runtime would work out a negative padding, and then crop or fail.
        lengths = [(n - 1) // s * s + 1 for n, s in zip(lengths, attributes["strides"])]
    if c.op == "AveragePool":
        attributes["count_include_pad"] = c.flag()
    return c(c.floats(c.several(2, 1, 3) + lengths), **attributes)


@cases("Resize", LAYERS)
def resize(c: Case) -> list[str]:
    c.opset, lengths, mode = 19, c.several(2, 5, 20), c.pick("nearest", "nearest", "linear", "cubic")
    grid = c.pick("half_pixel", "half_pixel_symmetric", "pytorch_half_pixel", "align_corners", *["asymmetric"] * 2)
    attributes = {"mode": mode, "coordinate_transformation_mode": grid}
    if mode == "nearest":
        attributes["nearest_mode"] = c.pick(None, "round_prefer_ceil", "floor", "floor", "ceil")
    else:
        attributes["antialias"] = c.flag()
    if mode == "cubic":
        attributes |= {"cubic_coeff_a": c.maybe(-0.5), "exclude_outside": c.flag()}
    x = c.floats(c.several(2, 1, 2) + lengths)
    sizes, policy = c.maybe(c.several(2, 4, 24)), c.pick(None, None, "not_larger", "not_smaller")
    if sizes:
        scales = [Fraction(size, length) for size, length in zip(sizes, lengths)]
        scales = [(min if policy == "not_larger" else max)(scales)] * 2 if policy else scales
        outputs = c(x, None, None, sizes, axes=[2, 3], keep_aspect_ratio_policy=policy, **attributes)
        sizes = [math.floor(length * scale + HALF) for length, scale in zip(lengths, scales)]
    else:
        choices = "1/5 1/3 2/5 1/2 3/5 1 6/5 3/2 2 3".split()
        if grid != "align_corners":  # The reference, which may judge that, takes 20 × 0.7 in float32 to 13.
            choices.append("7/10")
        scales = [Fraction(c.pick(*choices)) for _ in lengths]
        outputs = c(x, None, np.array([1, 1, *scales], np.float32), **attributes)
        sizes = [math.floor(length * scale) for length, scale in zip(lengths, scales)]
    if grid == "align_corners" and any(length * scale % 1 for length, scale in zip(lengths, scales)):
        c.departure = "ONNX Runtime's Resize aligns the corners of the rounded size"
    if mode == "nearest":
        rows, columns = (sources(grid, *axis) for axis in zip(lengths, sizes, scales))
        if c.departure or any(at % HALF == 0 for at in rows + columns):
            nearest = NEAREST[attributes["nearest_mode"]]
            rows, columns = ([max(nearest(at), 0) for at in axis] for axis in (rows, columns))
            c.exact = x.take(rows, 2, mode="clip").take(columns, 3, mode="clip")
    return outputs


def sources(grid: str, length: int, size: int, scale: Fraction) -> list[Any]:
    """Returns where the positions of a resized axis come from, by the standard's formulas in exact fractions."""
    if size == 1 and grid in ("align_corners", "pytorch_half_pixel"):
        return [0]
    if grid == "align_corners":
        return [i * (length - 1) / (length * scale - 1) for i in range(size)]
    if grid == "asymmetric":
        return [i / scale for i in range(size)]
    offset = HALF * length * (1 - size / (length * scale)) if grid == "half_pixel_symmetric" else 0
    return [offset + (i + HALF) / scale - HALF for i in range(size)]


@cases("Slice", LAYERS)
def strided(c: Case) -> list[str]:
    x = c.floats(c.shape())
    axes = c.axes(x.ndim)
    steps = [c.pick(1, 1, 2, 3, -1, -2) for _ in axes]
    ends = [c.pick(c.between(-6, 6), 2**62 * np.sign(step)) for step in steps]
    return c(x, c.several(len(axes), -6, 4), ends, axes, steps)


@cases("Pad", LAYERS)
def pad(c: Case) -> list[str]:
    c.opset, x, mode = 19, c.floats(c.several(c.between(1, 3), 5, 7)), c.pick("constant", "reflect", "edge", "wrap")
    axes = c.maybe(c.axes(x.ndim))
    pads = c.several(2 * len(axes or x.shape), -1, 3)
    return c(x, pads, c.maybe(c.floats([])) if mode == "constant" else None, axes, mode=mode)


@cases("Attention", LAYERS)
def attention(c: Case) -> list[str]:
    c.opset, (batch, shared, group), (queries, keys, past, wide, deep) = (
        c.pick(23, 24),
        c.several(3, 1, 2),
        c.shape(5, 5),
    )
    heads, past = shared * group, c.pick(0, 0, past)
    attributes = {"scale": c.maybe(0.3), "softcap": c.pick(None, None, 1.5), "is_causal": c.flag()}
    shapes = [[batch, heads, queries, wide], [batch, shared, keys, wide], [batch, shared, keys, deep]]
    if c.flag():
        shapes = [[b, tokens, h * width] for b, h, tokens, width in shapes]
        attributes |= {"q_num_heads": heads, "kv_num_heads": shared}
    shape = [*c.pick([], [c.pick(1, batch), c.pick(1, heads)]), queries, past + keys]
    if attributes["is_causal"] and past and queries == 1 and keys > 1:
        c.departure = "ONNX Runtime's Attention ignores is_causal for one query after a cache"
    allowed = c.bools(shape)
    allowed[..., 0] = True
    mask = c.pick(None, c.floats(shape), allowed)
    caches = [c.floats([batch, shared, past, width]) for width in (wide, deep) if past]
    return c(*map(c.floats, shapes), mask, *caches, outputs=3 if past else 1, **attributes)


@cases("RotaryEmbedding", LAYERS)
def rotary(c: Case) -> list[str]:
    batch, heads, tokens, half = c.several(4, 1, 4)
    turned, joined, positions = c.maybe(2 * c.between(1, half)), c.flag(), c.maybe(c.ints([batch, tokens], 0, 5))
    x = c.floats([batch, tokens, heads * 2 * half] if joined else [batch, heads, tokens, 2 * half])
    cache = ([batch, tokens] if positions is None else [6]) + [turned // 2 if turned else half]
    attributes = {"interleaved": c.flag(), "rotary_embedding_dim": turned, "num_heads": heads}
    return c(x, c.floats(cache), c.floats(cache), positions, **attributes)
