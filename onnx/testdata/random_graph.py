"""A small graph that a generator draws at random."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper

Array = NDArray[Any]


class Case:
    def __init__(self, op: str, rng: np.random.Generator) -> None:
        self.op, self.rng = op, rng
        self.opset = self.pick(18, 21, 23)
        # Why ONNX Runtime cannot judge this case, if it cannot.
        self.departure = ""
        # The answer in exact arithmetic, for a case in which rounding could choose another element.
        self.exact: Array | None = None
        self.inputs: dict[str, Array] = {}
        self.weights: list[onnx.TensorProto] = []
        self.nodes: list[onnx.NodeProto] = []

    def pick(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def between(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def several(self, count: int, low: int, high: int) -> list[int]:
        return [self.between(low, high) for _ in range(count)]

    def maybe(self, value: Any) -> Any:
        return self.pick(None, value)

    def flag(self) -> Any:
        return self.pick(None, 0, 1)

    def shape(self, least: int = 1, most: int = 4) -> list[int]:
        return self.several(self.between(least, most), 1, 5)

    def part(self, shape: Sequence[int]) -> list[int]:
        """Returns a shape that broadcasts to another."""
        return [self.pick(1, n, n) for n in shape[self.pick(0, self.between(0, len(shape))) :]]

    def axis(self, rank: int) -> int:
        return self.between(-rank, rank - 1)

    def axes(self, rank: int) -> list[int]:
        return [int(a) - self.pick(0, rank) for a in self.rng.permutation(rank)[: self.between(1, rank)]]

    def floats(self, shape: Sequence[int], low: float = -2, high: float = 2) -> Array:
        return np.asarray(self.rng.uniform(low, high, shape), np.float32)

    def ints(self, shape: Sequence[int], low: int = -4, high: int = 4) -> Array:
        return np.asarray(self.rng.integers(low, high + 1, shape))

    def bools(self, shape: Sequence[int]) -> Array:
        return np.asarray(self.ints(shape) > 0)

    def name(self, value: Any) -> str:
        """Makes an array an input of the graph or, at random after the first, a weight."""
        if value is None or isinstance(value, str):
            return value or ""
        name, array = f"in{len(self.inputs) + len(self.weights)}", np.asarray(value)
        if self.inputs and self.pick(True, False):
            self.weights.append(onnx.numpy_helper.from_array(array, name))
        else:
            self.inputs[name] = array
        return name

    def node(self, op: str, /, *inputs: Any, outputs: int = 1, **attributes: Any) -> list[str]:
        names, results = [self.name(x) for x in inputs], [f"out{len(self.nodes)}_{i}" for i in range(outputs)]
        while names and not names[-1]:
            names.pop()
        self.nodes.append(helper.make_node(op, names, results, **attributes))
        return results

    def __call__(self, *inputs: Any, **attributes: Any) -> list[str]:
        """Adds the op under test."""
        return self.node(self.op, *inputs, **attributes)

    def model(self, outputs: list[str]) -> onnx.ModelProto:
        inputs = [
            helper.make_tensor_value_info(name, helper.np_dtype_to_tensor_dtype(x.dtype), x.shape)
            for name, x in self.inputs.items()
        ]
        results = [helper.make_empty_tensor_value_info(name) for name in outputs]
        graph = helper.make_graph(self.nodes, self.op, inputs, results, self.weights)
        while not all(onnx.defs.has(node.op_type, self.opset) for node in self.nodes):
            self.opset += 1
        return helper.make_model(graph, ir_version=10, opset_imports=[helper.make_opsetid("", self.opset)])
