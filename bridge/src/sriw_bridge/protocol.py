"""Requests and answers of the Open Inference Protocol, with JSON or binary tensors."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float32]
Parameters = dict[str, Any]


class Refusal(Exception):
    """A request that cannot be served, with its HTTP status."""

    def __init__(self, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Model:
    """A function from named FP32 tensors to one. A length of -1 is free."""

    inputs: dict[str, tuple[int, ...]]
    output: str
    output_shape: tuple[int, ...]
    run: Callable[[dict[str, Array], Parameters], Array]
    fingerprint: str = ""

    def metadata(self, name: str) -> dict[str, Any]:
        def describe(tensor: str, shape: tuple[int, ...]) -> dict[str, Any]:
            return {"name": tensor, "datatype": "FP32", "shape": shape}

        return {
            "name": name,
            "platform": "pytorch",
            "inputs": [describe(*item) for item in self.inputs.items()],
            "outputs": [describe(self.output, self.output_shape)],
            "parameters": {"fingerprint": self.fingerprint},
        }


def _read_tensors(model: Model, request: Any, raw: memoryview) -> dict[str, Array]:
    tensors: dict[str, Array] = {}
    for item in request["inputs"]:
        name, shape = item["name"], tuple(item["shape"])
        wanted = model.inputs.get(name)
        if wanted is None or item["datatype"] != "FP32":
            raise Refusal(f"the inputs are {list(model.inputs)} of type FP32, not {name!r} of type {item['datatype']}")
        if len(shape) != len(wanted) or any(n < 1 or w not in (-1, n) for n, w in zip(shape, wanted)):
            raise Refusal(f"{name} has shape {list(shape)}, but the model takes {list(wanted)}")
        size = item.get("parameters", {}).get("binary_data_size")
        if size is None:
            data = np.array(item["data"], np.float32)
        else:
            data, raw = np.frombuffer(raw[:size], "<f4").astype(np.float32), raw[size:]
        if data.size != math.prod(shape):
            raise Refusal(f"{name} has {data.size} values, which do not fill shape {list(shape)}")
        tensors[name] = data.reshape(shape)
    if tensors.keys() != model.inputs.keys():
        raise Refusal(f"the inputs are {list(model.inputs)}, but the request has {list(tensors)}")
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
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise Refusal(f"the request is not in the Open Inference Protocol: {error!r}") from error


def encode(name: str, model: Model, value: Array, binary: bool) -> tuple[bytes, bytes]:
    """Returns the JSON of an answer, and the binary data that follow it."""
    output: dict[str, Any] = {"name": model.output, "datatype": "FP32", "shape": value.shape}
    raw = value.astype("<f4").tobytes() if binary else b""
    output |= {"parameters": {"binary_data_size": len(raw)}} if binary else {"data": value.ravel().tolist()}
    return json.dumps({"model_name": name, "outputs": [output]}).encode(), raw
