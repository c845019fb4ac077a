"""Writes the fixtures of this folder: python make.py"""

from pathlib import Path

import torch
from exports import export, subject
from networks import ResidualMLP, TemporalUNet, Transformer, UNet

torch.manual_seed(0)
here = Path(__file__).parent
mlp = subject("mlp", ResidualMLP(), (2,), y=torch.tensor(1))
unet = subject("unet", UNet(), (1, 8, 8), y=torch.tensor(2))
temporal = subject("temporal", TemporalUNet(), (8, 2), goal=torch.randn(3))
transformer = subject("transformer", Transformer(), (4, 2), context=torch.randn(3, 8))

for s in (mlp, unet, temporal, transformer):
    export(s, here / f"{s.name}_script.onnx", dynamo=False)
    export(s, here / f"{s.name}_dynamo.onnx", dynamo=True, external_data=s is unet)
export(mlp, here / "mlp_half.onnx", dynamo=False, half=True)
export(unet, here / "unet_batch1.onnx", dynamo=False, batch=1)
export(transformer, here / "transformer_batch2.onnx", dynamo=True, batch=2, opset_version=23)
export(temporal, here / "temporal_opset13.onnx", dynamo=False, opset_version=13)
