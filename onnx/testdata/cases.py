"""Writes the cases that need Python packages: python cases.py FOLDER [standard] [networks]

SRIW_ONNX_CASES=FOLDER go test ./onnx/... then runs them.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from exports import ROWS, Subject, export, subject
from torch import Tensor, nn

OLDEST_OPSET = 13


def standard(folder: Path) -> None:
    """Writes the standard's node cases. Each file holds its inputs and expected outputs as initializers."""
    from onnx.backend.test.case.node import collect_testcases

    for case in collect_testcases():
        assert case.model is not None and case.data_sets is not None
        model, (inputs, outputs) = case.model, case.data_sets[0]
        names = [value.name for value in model.graph.input] + [f"expected {i}" for i in range(len(outputs))]
        for name, value in zip(names, [*inputs, *outputs]):
            if isinstance(value, np.ndarray | np.generic):
                value = onnx.numpy_helper.from_array(np.asarray(value))
            if isinstance(value, onnx.TensorProto):
                model.graph.initializer.append(value)
                model.graph.initializer[-1].name = name
        # A case states the opset in which its op last changed. If that is old, it holds for our oldest too.
        for opset in model.opset_import:
            if opset.domain == "" and opset.version < OLDEST_OPSET and unchanged(model, opset.version):
                opset.version = OLDEST_OPSET
        (folder / f"{case.name}.onnx").write_bytes(model.SerializeToString())


def unchanged(model: onnx.ModelProto, version: int) -> bool:
    ops = [node.op_type for node in model.graph.node if node.domain == ""]
    return all(onnx.defs.get_schema(op, OLDEST_OPSET).since_version <= version for op in ops)


class Sample(nn.Module):
    """Unwraps the result of a model of diffusers."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, sample: Tensor, timestep: Tensor, class_labels: Tensor) -> Tensor:
        return self.network(sample, timestep, class_labels=class_labels).sample


class TimeFirst(nn.Module):
    """Fixes the arguments of torchcfm's U-Net, whose forward takes any number."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, t: Tensor, x: Tensor, y: Tensor) -> Tensor:
        return self.network(t, x, y)


def torchcfm_subjects() -> list[Subject]:
    from torchcfm.models import MLP
    from torchcfm.models.unet import UNetModel, unet

    # Its attention always runs under gradient checkpointing, which the TorchScript exporter cannot trace.
    unet.checkpoint = lambda function, inputs, *_: function(*inputs)
    config = {"dim": (1, 8, 8), "num_channels": 32, "num_res_blocks": 1, "channel_mult": (1, 2), "num_heads": 2}
    config |= {"attention_resolutions": "4", "class_cond": True, "num_classes": 10, "use_scale_shift_norm": True}
    inputs = {"t": torch.rand(ROWS), "x": torch.randn(ROWS, 1, 8, 8), "y": torch.full((ROWS,), 7)}
    joined = {"input": torch.cat([torch.randn(ROWS, 2), torch.rand(ROWS, 1)], dim=1)}
    return [
        Subject("torchcfm_mlp", MLP(dim=2, time_varying=True), joined),
        Subject("torchcfm_unet", TimeFirst(UNetModel(**config)), inputs, ["y"]),
    ]


def flow_matching_subject() -> Subject:
    """The package ships no network, only the wrapper that its solvers call, with a scalar time."""
    from flow_matching.utils import ModelWrapper

    class Wrapped(ModelWrapper):
        def forward(self, x: Tensor, t: Tensor) -> Tensor:
            return self.model(torch.cat([x, t.reshape(-1, 1).expand(x.shape[0], 1)], dim=1))

    mlp = nn.Sequential(nn.Linear(3, 32), nn.SiLU(), nn.Linear(32, 32), nn.SiLU(), nn.Linear(32, 2))
    return Subject("flow_matching_wrapper", Wrapped(mlp), {"x": torch.randn(ROWS, 2), "t": torch.tensor(0.3)})


def diffusers_subject() -> Subject:
    from diffusers import UNet2DModel

    config: dict[str, Any] = {"sample_size": 8, "block_out_channels": (8, 16), "layers_per_block": 1}
    config |= {"down_block_types": ("DownBlock2D", "AttnDownBlock2D"), "up_block_types": ("AttnUpBlock2D", "UpBlock2D")}
    config |= {"norm_num_groups": 4, "num_class_embeds": 5}
    inputs = {"sample": torch.randn(ROWS, 3, 8, 8), "timestep": torch.tensor([3.0, 412.5, 987.0])}
    inputs["class_labels"] = torch.full((ROWS,), 4)
    return Subject("diffusers_unet", Sample(UNet2DModel(**config)), inputs, ["class_labels"])


class Stock(nn.Module):
    """PyTorch's own transformer, and other layers that the fixtures lack."""

    def __init__(self) -> None:
        super().__init__()
        self.patches = nn.Sequential(nn.PixelUnshuffle(2), nn.Conv2d(4, 8, 3, padding=1, padding_mode="reflect"))
        self.encoder = nn.TransformerEncoderLayer(8, 2, 16, batch_first=True, norm_first=True)
        self.last = nn.Sequential(nn.PReLU(8), nn.Upsample(scale_factor=2, mode="bilinear"), nn.Hardswish())
        self.pixels = nn.Sequential(nn.AvgPool2d(3, 2, ceil_mode=True), nn.Conv2d(8, 4, 1), nn.PixelShuffle(2))

    def forward(self, x: Tensor, t: Tensor, y: Tensor) -> Tensor:
        h = self.patches(x).flatten(2).transpose(1, 2) + nn.functional.one_hot(y, 8)[:, None] * t[:, None, None]
        h = self.encoder(h, torch.full((16, 16), -torch.inf).triu(1))
        h = torch.einsum("bic,bjc,bjd->bid", h, nn.functional.normalize(h, dim=-1), h.cumsum(1).tanh()) / 16
        return self.pixels(self.last(h.roll(1, 1).clamp(-2, 2).transpose(1, 2).reshape(-1, 8, 4, 4)))


class Neighbours(nn.Module):
    """Passes messages between points on a sphere, along fixed edges and between the nearest."""

    def __init__(self) -> None:
        super().__init__()
        self.message = nn.Linear(3, 3)

    def forward(self, x: Tensor, t: Tensor) -> Tensor:
        senders, receivers = torch.tensor([0, 1, 2, 3, 4, 0]), torch.tensor([1, 2, 2, 0, 2, 4])
        messages, unit = self.message(x[:, senders]), nn.functional.normalize(x, dim=-1)
        h = x.scatter_add(1, receivers[None, :, None].expand_as(messages), messages)
        h = h.index_add(1, senders[:3], messages[:, 3:])
        cosines, nearest = (unit @ unit.transpose(1, 2)).topk(2)
        nearest = nearest[..., 1:].expand_as(x)
        return h.scatter_add(1, nearest, h.gather(1, nearest) * (0.9 * cosines[..., 1:]).acos()) * t[:, None, None]


def networks(folder: Path) -> None:
    torch.manual_seed(0)
    torch.backends.mha.set_fastpath_enabled(False)
    stock = subject("stock_layers", Stock(), (1, 8, 8), y=torch.tensor(5))
    neighbours = subject("neighbours", Neighbours(), (5, 3))
    for s in (*torchcfm_subjects(), flow_matching_subject(), diffusers_subject(), stock, neighbours):
        export(s, folder / f"{s.name}_script.onnx", dynamo=False)
        batch = 1 if s is stock else None  # This exporter cannot leave its batch free.
        export(s, folder / f"{s.name}_dynamo.onnx", dynamo=True, batch=batch, external_data=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for write in (standard, networks):
        if write.__name__ in sys.argv[2:] or len(sys.argv) == 2:
            folder = Path(sys.argv[1], write.__name__)
            folder.mkdir(parents=True, exist_ok=True)
            write(folder)
