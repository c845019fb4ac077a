"""The command sriw-bridge."""

import argparse
import os
import re
import sys
from typing import NoReturn

import torch

from . import callables
from .protocol import Model
from .rows import batch_warning
from .runtime import Runtime
from .server import Server


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sriw-bridge: {' '.join(message.split())}\n")


def lengths(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[1-9][0-9]*([,x][1-9][0-9]*)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not lengths such as 16,64,64")
    return tuple(int(n) for n in re.split("[,x]", text))


def parser() -> Parser:
    p = Parser(prog="sriw-bridge", description="Serve a flow to sriw. A bearer token comes from SRIW_TOKEN.")
    p.add_argument("kind", choices=["callable", "sd3", "flux-fill"])
    p.add_argument("source", help="MODULE:NAME of a callable, or a pipeline's hub name or folder")
    p.add_argument("--shape", type=lengths, help="shape of a callable's state, such as 2 or 16,64,64")
    p.add_argument(
        "--input",
        action="append",
        default=[],
        metavar="NAME:TYPE[:LENGTHS]",
        help="the type and shape of one row of a callable's argument, such as y:INT64 or c:FP32:77,768",
    )
    p.add_argument("--size", type=lengths, default=(1024,), help="a pipeline's HxW in pixels (1024x1024)")
    p.add_argument("--guidance", type=float, default=30.0, help="FLUX's guidance embedding (30)")
    p.add_argument("--name", help="the model's name in its address (the kind, or flow for a callable)")
    p.add_argument("--host", default="127.0.0.1", help="address to listen on (127.0.0.1)")
    p.add_argument("--port", type=int, default=8000, help="0 picks a free one (8000)")
    p.add_argument("--device", default="cpu", help="such as cuda or mps (cpu)")
    p.add_argument("--dtype", choices=["float32", "float16", "bfloat16"], default="float32")
    p.add_argument("--batch", type=int, help="rows in a forward pass (4096 for a callable, else 2)")
    return p


def load(args: argparse.Namespace) -> dict[str, Model]:
    """Returns the models by their names, the field first."""
    name = args.name or {"callable": "flow"}.get(args.kind, args.kind)
    batch = {"callable": 4096}.get(args.kind, 2) if args.batch is None else args.batch
    if not re.fullmatch(r"[A-Za-z0-9_.-]+", name) or batch < 1 or len(args.size) > 2:
        raise ValueError("--name takes letters, digits and _.-, --batch a number above 0, and --size HxW")
    runtime = Runtime(torch.empty(0, device=args.device).device, getattr(torch, args.dtype), batch)
    if args.kind == "callable":
        if args.shape is None:
            raise ValueError("a callable needs --shape")
        model = callables.load(args.source, args.shape, runtime, dict(map(callables.declared, args.input)))
        if warning := batch_warning(model, runtime.device):
            print(f"sriw-bridge: warning: {warning}", file=sys.stderr)
        return {name: model}
    if args.input:
        raise ValueError("--input is for a callable")
    try:
        from . import pipelines
    except ImportError as error:
        raise ValueError(f"{args.kind} needs the bridge's extra diffusers: {error}") from error
    size = args.size[0], args.size[-1]
    if args.kind == "sd3":
        models = pipelines.load_sd3(args.source, size, runtime)
    else:
        models = pipelines.load_flux_fill(args.source, size, args.guidance, runtime)
    return {name + suffix: model for suffix, model in models.items()}


def main() -> None:
    p = parser()
    args = p.parse_args()
    try:
        models = load(args)
        server = Server(args.host, args.port, models, os.environ.get("SRIW_TOKEN", "").strip())
    except (ValueError, OSError, ImportError, AttributeError, RuntimeError, AssertionError, OverflowError) as error:
        p.error(str(error))
    print(f"{server.url}/v2/models/{next(iter(models))}", flush=True)
    try:
        server.serve_forever()
    except KeyboardInterrupt:
        sys.exit(130)
