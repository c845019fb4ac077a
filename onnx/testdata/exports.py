"""Exports networks, and records what PyTorch makes of some inputs."""

import copy
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import onnx
import torch
from torch import Tensor, nn

ROWS = 3


@dataclass
class Subject:
    """A network with random weights. Its inputs are named, and hold ROWS rows; those of a condition are equal."""

    name: str
    network: nn.Module
    inputs: dict[str, Tensor]
    conditions: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        # Layers that start at zero would hide errors behind them.
        for name, weights in self.network.state_dict().items():
            if not weights.is_floating_point():
                continue
            if name.endswith("running_var") or (weights.dim() == 1 and name.endswith("weight")):
                weights.uniform_(0.5, 1.5)
            else:
                weights.normal_(std=0.2 if weights.dim() < 2 else weights[0].numel() ** -0.5)
        self.network.eval()


def subject(name: str, network: nn.Module, shape: tuple[int, ...], **conditions: Tensor) -> Subject:
    inputs = {"x": torch.randn(ROWS, *shape), "t": torch.rand(ROWS)}
    inputs |= {key: value.expand(ROWS, *value.shape).clone() for key, value in conditions.items()}
    return Subject(name, network, inputs, list(conditions))


def export(s: Subject, path: Path, dynamo: bool, batch: int | None = None, half: bool = False, **more: Any) -> None:
    """Writes the network, with a dynamic batch unless one is given, and beside it the expected values as JSON."""
    network = copy.deepcopy(s.network).half() if half else s.network
    examples = [value[: batch or 2] if value.dim() else value for value in s.inputs.values()]
    examples = [value.half() if half and value.is_floating_point() else value for value in examples]
    options: dict[str, Any] = {"external_data": False} if dynamo else {"opset_version": 20}
    if batch is None and dynamo:
        options["dynamic_shapes"] = [{0: torch.export.Dim.DYNAMIC} if value.dim() else None for value in examples]
    elif batch is None:
        options["dynamic_axes"] = {name: {0: "batch"} for name, value in s.inputs.items() if value.dim()}
    options |= {"input_names": list(s.inputs), "output_names": ["v"], "dynamo": dynamo, "verbose": False}
    torch.onnx.export(network, tuple(examples), path, **(options | more))
    strip(path)
    record(s, copy.deepcopy(network).float(), path)


def strip(path: Path) -> None:
    """Removes the exporter's notes, which hold the paths of source files and make up most of a small file."""
    model = onnx.load(path, load_external_data=False)
    nodes = [node for body in (model.graph, *model.functions) for node in body.node]
    for item in (model.graph, *model.graph.input, *model.graph.output, *nodes):
        item.ClearField("metadata_props")
        item.ClearField("doc_string")
    model.graph.ClearField("value_info")
    path.write_bytes(model.SerializeToString())


def record(s: Subject, network: nn.Module, path: Path) -> None:
    """Writes the output v, and the gradient of Σ v·x in which the second x is held constant."""
    inputs = dict(s.inputs)
    state = next(name for name, value in inputs.items() if name not in s.conditions and value.dim() > 1)
    time = next((name for name in inputs if name != state and name not in s.conditions), None)
    whole = inputs[state] = inputs[state].clone().requires_grad_()
    v = network(*inputs.values())
    x, t = (whole, inputs[time].expand(ROWS)) if time else (whole[:, :-1], whole[:, -1])
    (slope,) = torch.autograd.grad(v, whole, x.detach())
    values = {"x": x, "t": t, "v": v, "slope": slope if time else slope[:, :-1]}
    case: dict[str, Any] = {name: short(value) for name, value in values.items()}
    case["given"] = [{"name": name, "values": short(inputs[name][0])} for name in s.conditions]
    path.with_suffix(".json").write_text(json.dumps(case, separators=(",", ":")) + "\n")


def short(values: Tensor) -> list[float]:
    return [float(str(value)) for value in values.detach().float().flatten().numpy()]
