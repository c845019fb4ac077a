"""Requests and answers of the Open Inference Protocol, with JSON or binary tensors."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Parameters = dict[str, Any]

DATATYPES = {"FP16": "<f2", "FP32": "<f4", "FP64": "<f8", "INT32": "<i4", "INT64": "<i8", "BOOL": "?"}


class Refusal(Exception):
    """A request that cannot be served, with its HTTP status."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Input:
    """What is known of an input: None is unknown, and a length of -1 is free."""

    datatype: str | None = None
    shape: tuple[int, ...] | None = None
    optional: bool = False

    def metadata(self, name: str) -> dict[str, Any]:
        stated = {"datatype": self.datatype, "shape": self.shape, "parameters": self.optional and {"optional": True}}
        return {"name": name} | {key: value for key, value in stated.items() if value}


@dataclass(frozen=True)
class Model:
    """A function from named tensors to one of FP32. A length of -1 is free."""

    inputs: dict[str, tuple[int, ...]]
    output: str
    output_shape: tuple[int, ...]
    run: Callable[[dict[str, Array], Parameters], Array]
    fingerprint: str = ""
    further: dict[str, Input] = field(default_factory=dict)
    """The conditions, beside the inputs of FP32."""
    any_input: bool = False
    """Whether it also takes conditions of other names."""
    stated: dict[str, str | int | bool] = field(default_factory=dict)
    """Further parameters of its metadata, such as the settings that suit it."""

    def all_inputs(self) -> dict[str, Input]:
        return {name: Input("FP32", shape) for name, shape in self.inputs.items()} | self.further

    def metadata(self, name: str) -> dict[str, Any]:
        return {
            "name": name,
            "platform": "pytorch",
            "inputs": [spec.metadata(tensor) for tensor, spec in self.all_inputs().items()],
            "outputs": [Input("FP32", self.output_shape).metadata(self.output)],
            "parameters": {"fingerprint": self.fingerprint, "further_inputs": self.any_input} | self.stated,
        }


def _check(name: str, datatype: str, shape: tuple[int, ...], wanted: Input) -> None:
    if datatype not in DATATYPES or wanted.datatype not in (None, datatype):
        raise Refusal(f"{name} has the type {datatype}, but the model takes {wanted.datatype or list(DATATYPES)}")
    lengths = wanted.shape or (-1,) * max(len(shape), 1)
    if len(shape) != len(lengths) or any(n < 1 or w not in (-1, n) for n, w in zip(shape, lengths)):
        raise Refusal(f"{name} has shape {list(shape)}, but the model takes {list(lengths)}")


def _read_tensors(model: Model, request: Any, raw: memoryview) -> dict[str, Array]:
    inputs = model.all_inputs()
    tensors: dict[str, Array] = {}
    for item in request["inputs"]:
        name, datatype, shape = item["name"], item["datatype"], tuple(item["shape"])
        if name not in inputs and not model.any_input:
            raise Refusal(f"the inputs are {list(inputs)}, not {name!r}")
        _check(name, datatype, shape, inputs.get(name, Input()))
        size = item.get("parameters", {}).get("binary_data_size")
        if size is None:
            data = np.array(item["data"], DATATYPES[datatype])
        else:
            data, raw = np.frombuffer(raw[:size], DATATYPES[datatype]).copy(), raw[size:]
        if data.size != math.prod(shape):
            raise Refusal(f"{name} has {data.size} values, which do not fill shape {list(shape)}")
        tensors[name] = data.reshape(shape)
    if any(name not in tensors and not spec.optional for name, spec in inputs.items()):
        raise Refusal(f"the inputs are {list(inputs)}, but the request has {list(tensors)}")
    return tensors


def decode(model: Model, body: bytes, json_length: str | None) -> tuple[dict[str, Array], Parameters, bool]:
    """Returns a request's tensors and parameters, and whether it wants a binary answer."""
    try:
        split = int(json_length or len(body))
        request = json.loads(body[:split])
        parameters = dict(request.get("parameters") or {})
        binary = bool(parameters.get("binary_data_output"))
        for output in request.get("outputs") or []:
            if output["name"] != model.output:
                raise Refusal(f"the output is {model.output!r}, not {output['name']!r}")
            binary = output.get("parameters", {}).get("binary_data", binary)
        return _read_tensors(model, request, memoryview(body)[split:]), parameters, binary
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError) as error:
        raise Refusal(f"the request is not in the Open Inference Protocol: {error!r}") from error


def encode(name: str, model: Model, value: Array, binary: bool) -> tuple[bytes, bytes]:
    """Returns the JSON of an answer, and the binary data that follow it."""
    output: dict[str, Any] = {"name": model.output, "datatype": "FP32", "shape": value.shape}
    raw = value.astype("<f4").tobytes() if binary else b""
    output |= {"parameters": {"binary_data_size": len(raw)}} if binary else {"data": value.ravel().tolist()}
    return json.dumps({"model_name": name, "outputs": [output]}).encode(), raw
