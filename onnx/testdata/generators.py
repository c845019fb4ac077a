"""A generator of random cases for each op but those in layer_generators.py. Each returns its outputs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from onnx import TensorProto, helper, numpy_helper
from random_graph import Case

Generator = Callable[[Case], list[str]]
GENERATORS: dict[str, Generator] = {}


def cases(ops: str, table: dict[str, Generator] = GENERATORS) -> Callable[[Generator], Generator]:
    def register(generate: Generator) -> Generator:
        table.update(dict.fromkeys(ops.split(), generate))
        return generate

    return register


@cases("Atan Cos Cosh Erf Exp HardSwish Mish Relu Sigmoid Sin Sinh Softplus Softsign Tanh Identity Dropout Size")
def function(c: Case) -> list[str]:
    return c(c.floats(c.shape(0), -6, 6))


@cases("Acos Asin Tan Log Sqrt Reciprocal")
def partial_function(c: Case) -> list[str]:
    return c(c.floats(c.shape(0), *((0.1, 9) if c.op in ("Log", "Sqrt", "Reciprocal") else (-0.9, 0.6))))


@cases("Abs Neg Sign Ceil Floor Round")
def steps(c: Case) -> list[str]:
    whole = c.op in ("Abs", "Neg", "Sign") and c.flag()
    return c(c.ints(c.shape(0)) if whole else c.ints(c.shape(0), -9, 9).astype(np.float32) / 2)


@cases("Celu Elu LeakyRelu HardSigmoid Selu Swish Gelu SwiGLU")
def activation(c: Case) -> list[str]:
    names = {"HardSigmoid": ["alpha", "beta"], "Selu": ["alpha", "gamma"], "Gelu": []}.get(c.op, ["alpha"])
    attributes, shape = {name: c.maybe(c.rng.uniform(0.1, 2)) for name in names}, c.shape()
    if c.op == "SwiGLU":
        c.departure = "ONNX Runtime cannot run SwiGLU"
    if c.op == "Gelu":
        attributes["approximate"] = c.pick(None, "none", "tanh")
    return c(c.floats(shape, -5, 5), c.floats(shape) if c.op == "SwiGLU" else None, **attributes)


@cases("IsInf IsNaN")
def unusual(c: Case) -> list[str]:
    attributes = {"detect_negative": c.flag(), "detect_positive": c.flag()} if c.op == "IsInf" else {}
    return c(c.rng.choice(np.array([0, 1, np.inf, -np.inf, np.nan], np.float32), c.shape()), **attributes)


@cases("Add Sub Mul Div Mod Equal Greater GreaterOrEqual Less LessOrEqual")
def pair(c: Case) -> list[str]:
    shape, kind = c.shape(0), c.pick(np.float32, np.float32, np.int64, np.int32)
    a, b = c.ints(c.part(shape)), c.ints(c.part(shape))
    if c.op in ("Div", "Mod"):
        a, b = a * 2.7, np.where(b == 0, 5, b)
    fmod = (1 if kind is np.float32 else c.flag()) if c.op == "Mod" else None
    return c(a.astype(kind), b.astype(kind), fmod=fmod)


@cases("Pow")
def power(c: Case) -> list[str]:
    shape = c.shape()
    if c.flag():
        return c(c.floats(shape, 0.2, 3), c.floats(c.part(shape)))
    return c(c.pick(c.floats, c.ints)(shape), c.ints(c.pick([], c.part(shape)), 0, 4))


@cases("Max Min Mean Sum")
def many(c: Case) -> list[str]:
    shape = c.shape()
    return c(c.floats(shape), *(c.floats(c.part(shape)) for _ in range(c.between(0, 3))))


@cases("And Or Xor Not")
def logic(c: Case) -> list[str]:
    shape = c.shape()
    return c(*(c.node("Less", c.floats(c.part(shape)), np.float32(0))[0] for _ in range(1 if c.op == "Not" else 2)))


@cases("Where PRelu Clip")
def choice(c: Case) -> list[str]:
    shape = c.shape()
    if c.op == "Clip":
        return c(c.floats(shape), c.maybe(c.floats([], -2, 1)), c.maybe(c.floats([], -1, 2)))
    if c.op == "PRelu":
        return c(c.floats(shape), c.floats(c.part(shape)))
    return c(c.bools(c.part(shape)), c.floats(c.part(shape)), c.floats(c.part(shape)))


@cases("ReduceL1 ReduceL2 ReduceLogSum ReduceLogSumExp ReduceMax ReduceMean ReduceMin ReduceProd ReduceSum")
@cases("ReduceSumSquare")
def reduction(c: Case) -> list[str]:
    c.opset = c.pick(13, 18)
    x = c.floats(c.shape(), *{"ReduceLogSum": (0.1, 2), "ReduceProd": (0.7, 1.3)}.get(c.op, (-2, 2)))
    if c.opset == 13 and c.op != "ReduceSum":
        return c(x, axes=c.maybe(c.axes(x.ndim)), keepdims=c.flag())
    return c(x, c.maybe(c.axes(x.ndim)), keepdims=c.flag(), noop_with_empty_axes=c.flag())


@cases("ArgMax ArgMin")
def location(c: Case) -> list[str]:
    x = c.ints(c.shape()).astype(np.float32)
    return c(x, axis=c.maybe(c.axis(x.ndim)), keepdims=c.flag(), select_last_index=c.flag())


@cases("TopK")
def top(c: Case) -> list[str]:
    shape = c.shape()
    x, axis = c.pick(c.floats(shape), c.ints(shape).astype(np.float32), c.ints(shape) + 2**40), c.axis(len(shape))
    return c(x, [c.between(1, shape[axis])], axis=axis, largest=c.flag(), outputs=2)


@cases("CumSum")
def running(c: Case) -> list[str]:
    x = c.pick(c.floats, c.ints)(c.shape())
    return c(x, c.axis(x.ndim), exclusive=c.flag(), reverse=c.flag())


@cases("Softmax LogSoftmax LpNormalization Flatten")
def along(c: Case) -> list[str]:
    x = c.floats(c.shape(2), -5, 5)
    return c(x, axis=c.maybe(c.axis(x.ndim)), p=c.pick(1, 2) if c.op == "LpNormalization" else None)


@cases("GlobalAveragePool GlobalMaxPool")
def global_pool(c: Case) -> list[str]:
    return c(c.floats(c.shape(3, 5)))


@cases("LayerNormalization RMSNormalization")
def layer_norm(c: Case) -> list[str]:
    shape = [*c.shape(1, 3), c.between(3, 20)]
    axis, layer = c.axis(len(shape)), c.op == "LayerNormalization"
    inputs = c.floats(shape), c.floats(shape[axis:]), c.maybe(c.floats(shape[axis:])) if layer else None
    return c(*inputs, axis=axis, epsilon=c.maybe(0.1), outputs=c.pick(1, 3) if layer else 1)


@cases("BatchNormalization InstanceNormalization GroupNormalization")
def channel_norm(c: Case) -> list[str]:
    c.opset, groups = 21, c.between(1, 3)
    channels = groups * c.between(1, 3)
    x = c.floats([c.between(1, 3), channels, *c.shape(0, 2), c.between(3, 9)])
    vectors = [c.floats([channels], 0.5, 2) for _ in range(4 if c.op == "BatchNormalization" else 2)]
    return c(x, *vectors, epsilon=c.maybe(0.1), num_groups=groups if c.op == "GroupNormalization" else None)


@cases("MatMul")
def product(c: Case) -> list[str]:
    batch, (m, k, n) = c.shape(0, 2), c.several(3, 1, 18)
    a, b = [*c.part(batch), m, k], [*c.part(batch), k, n]
    return c(c.floats(c.pick(a, a, [k])), c.floats(c.pick(b, b, [k])))


@cases("Gemm")
def gemm(c: Case) -> list[str]:
    (m, k, n), turn_a, turn_b = c.several(3, 1, 18), c.flag(), c.flag()
    inputs = c.floats([k, m] if turn_a else [m, k]), c.floats([n, k] if turn_b else [k, n])
    bias = c.maybe(c.floats(c.part([m, n])))
    return c(*inputs, bias, transA=turn_a, transB=turn_b, alpha=c.maybe(0.7), beta=c.maybe(-1.5))


@cases("Einsum")
def einsum(c: Case) -> list[str]:
    lengths = dict(zip("ijkl", c.several(4, 1, 4)))
    terms = ["".join(c.rng.permutation(list(lengths))[: c.between(1, 3)]) for _ in range(c.between(1, 3))]
    used, batch = sorted(set("".join(terms))), c.shape(0, 1)
    result, dots = "".join(c.rng.permutation(used)[: c.between(0, len(used))]), "..." * len(batch)
    equation = ",".join(dots + term for term in terms) + c.pick("", f"->{dots}{result}")
    return c(*(c.floats(batch + [lengths[i] for i in term]) for term in terms), equation=equation)


@cases("Reshape Expand Tile Transpose Squeeze Unsqueeze Shape Trilu")
def rearrangement(c: Case) -> list[str]:
    x = c.floats(c.shape(2))
    match c.op:
        case "Reshape":
            return c(x, c.pick([0, -1], [-1, x.shape[0]], [1, 0, -1], list(x.shape[::-1])))
        case "Expand":
            return c(c.floats(c.part(x.shape)), np.array(c.part(x.shape), np.int64))
        case "Tile":
            return c(x, c.several(x.ndim, 1, 3))
        case "Transpose":
            return c(x, perm=c.maybe(c.rng.permutation(x.ndim).tolist()))
        case "Squeeze":
            axes = c.axes(x.ndim + 1)[:1]
            return c(np.expand_dims(x, axes), c.maybe(axes))
        case "Unsqueeze":
            return c(x, c.pick(c.axes(x.ndim + 1)[:1], [-1, 0], [2, 1]))
        case "Shape":
            return c(x, start=c.maybe(c.between(-5, 5)), end=c.maybe(c.between(-5, 5)))
    return c(x, c.maybe(c.between(-5, 5)), upper=c.flag())


@cases("DepthToSpace SpaceToDepth")
def blocks(c: Case) -> list[str]:
    n, channels, h, w, b = c.several(5, 1, 3)
    if c.op == "SpaceToDepth":
        return c(c.floats([n, channels, h * b, w * b]), blocksize=b)
    return c(c.floats([n, channels * b * b, h, w]), blocksize=b, mode=c.pick(None, "DCR", "CRD"))


@cases("Concat Split SplitToSequence ConcatFromSequence")
@cases("SequenceAt SequenceConstruct SequenceEmpty SequenceInsert SequenceLength")
def pieces(c: Case) -> list[str]:
    shape, sizes = c.shape(), c.several(c.between(1, 3), 1, 4)
    axis = c.axis(len(shape))
    shape[axis] = sum(sizes)
    x = c.floats(shape)
    parts = np.split(x, np.cumsum(sizes)[:-1], axis)
    match c.op:
        case "Concat":
            return c(*parts, axis=axis)
        case "Split" if c.flag():
            count = min(2, sum(sizes))
            return c(x, axis=axis, num_outputs=count, outputs=count)
        case "Split":
            return c(x, sizes, axis=axis, outputs=len(sizes))
        case "SplitToSequence":
            split = c.pick(None, sizes, sizes[0])
            cut = c(x, split, axis=axis, keepdims=None if split else c.flag())
            return c.node("SequenceAt", *cut, c.pick(0, -1))
        case "ConcatFromSequence":
            return c(*c.node("SequenceConstruct", x, c.floats(shape)), axis=axis, new_axis=c.flag())
        case "SequenceEmpty":
            return c.node("SequenceAt", *c.node("SequenceInsert", *c(), x), 0)
    longer = c.node("SequenceInsert", *c.node("SequenceConstruct", *parts), x, c.maybe(c.axis(len(parts))))
    return c.node("SequenceAt", *longer, c.axis(len(parts) + 1)) + c.node("SequenceLength", *longer)


def indices(c: Case, shape: list[int], length: int) -> Any:
    """Returns indices that are fixed, or that depend on floats."""
    if c.pick(True, False):
        return c.ints(shape, -length, length - 1)
    return c.node("ArgMax", c.floats([*shape, length]), axis=-1, keepdims=0)[0]


@cases("Gather GatherElements ScatterElements")
def elements(c: Case) -> list[str]:
    x = c.floats(c.shape(1, 3))
    axis, shape = c.axis(x.ndim), [c.between(1, n) for n in x.shape]
    if c.op == "Gather":
        return c(x, indices(c, c.shape(0, 2), x.shape[axis]), axis=axis)
    if c.op == "ScatterElements" and c.flag():  # No place may be replaced twice.
        order = c.node("TopK", c.floats(shape), [shape[axis]], axis=axis, outputs=2)[1]
        return c(x, c.pick(order, c.floats(shape).argsort(axis)), c.floats(shape), axis=axis)
    shape[axis] = c.between(1, 6)
    if c.op == "GatherElements":
        return c(x, indices(c, shape, x.shape[axis]), axis=axis)
    return c(x, indices(c, shape, x.shape[axis]), c.floats(shape), axis=axis, reduction="add")


@cases("GatherND ScatterND")
def tuples(c: Case) -> list[str]:
    shape = c.shape(2)
    shared = c.between(0, 1) if c.op == "GatherND" else 0
    depth, reduction = c.between(1, len(shape) - shared), c.pick(None, "add", "add")
    outer = shape[:shared] + (c.shape(1, 2) if reduction else [1])
    places = c.node("Concat", *(indices(c, [*outer, 1], n) for n in shape[shared : shared + depth]), axis=-1)
    if c.op == "GatherND":
        return c(c.floats(shape), *places, batch_dims=shared)
    return c(c.floats(shape), *places, c.floats(outer + shape[depth:]), reduction=reduction)


@cases("OneHot")
def one_hot(c: Case) -> list[str]:
    shape = c.shape(1, 3)
    return c(c.ints(shape), c.between(1, 5), c.floats([2]), axis=c.maybe(c.axis(len(shape) + 1)))


@cases("Cast CastLike")
def cast(c: Case) -> list[str]:
    x = c.pick(c.floats, c.ints, c.bools)(c.shape(0))
    like = np.zeros(1, c.pick(np.float32, np.float64, np.int64, np.int32, np.int8, np.bool_))
    return c(x, like) if c.op == "CastLike" else c(x, to=helper.np_dtype_to_tensor_dtype(like.dtype))


@cases("Constant ConstantOfShape EyeLike Range")
def constant(c: Case) -> list[str]:
    draw = c.pick(c.floats, c.ints)
    match c.op:
        case "Constant":
            forms = {"value": numpy_helper.from_array(draw(c.shape(0))), "value_float": c.rng.normal()}
            forms |= {"value_floats": c.floats([3]).tolist(), "value_int": c.axis(9), "value_ints": c.shape()}
            return c(**dict([c.pick(*forms.items())]))
        case "ConstantOfShape":
            return c(c.shape(), value=c.maybe(numpy_helper.from_array(draw([1]))))
        case "EyeLike":
            return c(draw(c.shape(2, 2)), k=c.maybe(c.axis(4)), dtype=c.maybe(TensorProto.FLOAT))
    return c(draw([], -9, 9), draw([], -9, 9), draw([], 1, 3) * c.pick(1, -1))


@cases("If")
def branch(c: Case) -> list[str]:
    x, branches = c.name(c.floats(c.shape())), {}
    for name in ("then_branch", "else_branch"):
        node = helper.make_node(c.pick("Neg", "Exp", "Tanh", "Sin"), [x], [name])
        branches[name] = helper.make_graph([node], name, [], [helper.make_empty_tensor_value_info(name)])
    return c(c.bools([]), **branches)
