"""The part of an export that needs PyTorch: one plain signature for any module, and the call of an exporter."""

import contextlib
import copy
import functools
import io
import logging
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.jit import TracerWarning  # type: ignore[attr-defined]

from ._calling import Calling
from ._progress import Progress
from ._signature import Signature
from ._tensors import Placement, to_numpy

NAMES = "x", "t", "v"
WRAPPER = "say how to call it, as in call=lambda net, x, t: net(x, t[:, None], …)"
LARGEST_FILE = 2_000_000_000  # A protobuf message holds under 2 GiB.


class Network(nn.Module):
    """A module as the file has it: v(x, t, *conditions), each with the batch on its first axis."""

    def __init__(
        self, module: nn.Module, shape: Sequence[int], given: Mapping[str, Any], call: Callable[..., Any] | None
    ) -> None:
        super().__init__()
        self.module, self.shape = module, tuple(shape)
        self.conditions = {name: _condition(name, value) for name, value in given.items()}
        f, name = (module, type(module).__name__) if call is None else (functools.partial(call, module), "call")
        signature = Signature(f, name, self.conditions, WRAPPER)
        self.calling = Calling(signature, name, Placement(), WRAPPER, Progress("", quiet=True).note)
        self.calling.numbers = {name: None for name, value in self.conditions.items() if value.ndim == 0}

    def forward(self, x: Tensor, t: Tensor, *conditions: Tensor) -> Any:
        return self.calling.again(x, t, dict(zip(self.conditions, conditions)))

    def repeated(self, rows: int) -> list[Tensor]:
        return [torch.from_numpy(np.stack([value] * rows)) for value in self.conditions.values()]

    def on_arrays(self, x: NDArray[Any], t: NDArray[Any]) -> NDArray[Any]:
        """Also finds the way to call the module, which forward then keeps to."""
        with torch.no_grad():
            v = self.calling(x, t, dict(zip(self.conditions, self.repeated(len(x)))), {})
        if not isinstance(v, Tensor | np.ndarray):
            raise TypeError(f"the module returns a {type(v).__name__}; pass a call= that picks the tensor from it")
        return to_numpy(v)


def _condition(name: str, value: Any) -> NDArray[Any]:
    if name in NAMES:
        raise ValueError(f"the file keeps the name {name} for itself; rename that condition, and map it with call=")
    if isinstance(value, Tensor):
        value = value.detach().cpu()
        value = value.float() if value.is_floating_point() else value
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"the condition {name} must hold numbers; fix any other argument with call=")
    return array.astype(np.float32) if array.dtype.kind == "f" else array


@contextlib.contextmanager
def evaluating(
    module: nn.Module, shape: Sequence[int], given: Mapping[str, Any], call: Callable[..., Any] | None
) -> Iterator[Network]:
    """Gives the module in evaluation mode, in float32 and on the CPU, as sriw runs it. The original ends unchanged."""
    if not isinstance(module, nn.Module):
        raise TypeError(f"sriw.export takes a torch module, not a {type(module).__name__}")
    tensors = [*module.parameters(), *module.buffers()]
    if any(w.device.type != "cpu" or (w.is_floating_point() and w.dtype != torch.float32) for w in tensors):
        module = copy.deepcopy(module).cpu().float()
    modes = {part: part.training for part in module.modules()}
    try:
        yield Network(module, shape, given, call).eval()
    finally:
        for part, training in modes.items():
            part.training = training


def write(network: Network, file: Path, metadata: dict[str, str], dynamo: bool) -> list[str]:
    """Writes the file, and FILE.data beside it if the weights do not fit. Returns any reasons for doubt."""
    state, time, output = NAMES
    example = torch.zeros(1, *network.shape), torch.full((1,), 0.5), *network.repeated(1)
    with tempfile.TemporaryDirectory(dir=file.parent) as folder:
        raw = Path(folder, file.name)
        # Without gradients, PyTorch's transformer layers take a fused path that does not export.
        with warnings.catch_warnings(record=True) as caught, torch.enable_grad(), _silenced():
            warnings.simplefilter("always")
            inputs = [state, time, *network.conditions]
            torch.onnx.export(
                network, example, raw, input_names=inputs, output_names=[output], dynamo=dynamo, verbose=False
            )
        large = sum(part.stat().st_size for part in Path(folder).iterdir()) > LARGEST_FILE
        model = onnx.load(raw)
    for key, value in metadata.items():
        model.metadata_props.add(key=key, value=value)
    onnx.save(model, file, save_as_external_data=large, location=file.name + ".data")
    frozen = [f"{w.filename}:{w.lineno}" for w in caught if issubclass(w.category, TracerWarning)]
    if not frozen:
        return []
    places = ", ".join(dict.fromkeys(frozen))
    return [f"the export froze a value at {places}; if it varies with an input, the file may be wrong for others"]


@contextlib.contextmanager
def _silenced() -> Iterator[None]:
    """Hides the graphs that dynamo prints when it fails, since its exception gives the cause."""
    level = logging.root.manager.disable
    logging.disable(logging.ERROR)
    try:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            yield
    finally:
        logging.disable(level)
