"""From the command's flags to the models of each kind. This is where PyTorch is first needed."""

import argparse
import sys
from typing import Any

import torch

from . import callables
from .protocol import Model
from .rows import batch_warning
from .runtime import Runtime, best_device, best_dtype


def runtime_of(args: argparse.Namespace) -> Runtime:
    chooses = args.kind == "pipeline"
    device = torch.empty(0, device=args.device or (best_device() if chooses or args.offload else "cpu")).device
    dtype = best_dtype(device) if chooses else torch.float32
    batch = args.batch or (4096 if args.kind == "callable" else 2)
    return Runtime(device, getattr(torch, args.dtype) if args.dtype else dtype, batch, args.offload)


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    flags = {"guidance_scale": args.guidance, "num_inference_steps": args.steps}
    if args.size:
        flags |= {"height": args.size[0], "width": args.size[-1]}
    return {name: value for name, value in flags.items() if value is not None} | dict(args.set)


def load(args: argparse.Namespace) -> dict[str, Model]:
    """Returns the models by the suffixes of their names."""
    runtime = runtime_of(args)
    if args.kind == "callable":
        model = callables.load(args.source, args.shape, runtime, dict(map(callables.declared, args.input)))
        if warning := batch_warning(model, runtime.device):
            print(f"sriw-bridge: warning: {warning}", file=sys.stderr)
        return {"": model}
    try:
        from . import any_pipeline, pipelines
    except ImportError as error:
        raise ValueError(f"{args.kind} needs the bridge's extra diffusers: {error}") from error
    if args.kind == "pipeline":
        return any_pipeline.load(args.source, _keywords(args), args.batch, runtime)
    size = (args.size[0], args.size[-1]) if args.size else (1024, 1024)
    if args.kind == "sd3":
        return pipelines.load_sd3(args.source, size, runtime)
    return pipelines.load_flux_fill(args.source, size, 30.0 if args.guidance is None else args.guidance, runtime)
