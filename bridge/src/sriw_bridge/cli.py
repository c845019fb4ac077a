"""The command sriw-bridge."""

import argparse
import json
import os
import re
import sys
from typing import Any, NoReturn

from .protocol import Model
from .server import Server

FAILURES = (ValueError, TypeError, OSError, ImportError, AttributeError, RuntimeError, AssertionError, OverflowError)


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"sriw-bridge: {' '.join(message.split())}\n")


def lengths(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[1-9][0-9]*([,x][1-9][0-9]*)*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not lengths such as 16,64,64")
    return tuple(int(n) for n in re.split("[,x]", text))


def keyword(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals or not name.isidentifier():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    if re.search(r"prompt(_\d)?$", name):
        return name, value
    try:
        return name, json.loads({"True": "true", "False": "false", "None": "null"}.get(value, value))
    except ValueError:
        return name, value


def parser() -> Parser:
    p = Parser(prog="sriw-bridge", description="Serve a flow to sriw. A bearer token comes from SRIW_TOKEN.")
    p.add_argument("kind", choices=["callable", "pipeline", "sd3", "flux-fill"])
    p.add_argument("source", help="MODULE:NAME of a callable, or a pipeline's hub name or folder")
    p.add_argument("--shape", type=lengths, help="shape of a callable's state, such as 2 or 16,64,64")
    p.add_argument(
        "--input",
        action="append",
        default=[],
        metavar="NAME:TYPE[:LENGTHS]",
        help="the type and shape of one row of a callable's argument, such as y:INT64 or c:FP32:77,768",
    )
    p.add_argument("--size", type=lengths, help="the images' HxW (the pipeline's own; else 1024x1024)")
    p.add_argument("--guidance", type=float, help="a pipeline's guidance_scale (its own; 30 for flux-fill)")
    p.add_argument("--steps", type=int, help="a pipeline's num_inference_steps (its own)")
    p.add_argument(
        "--set",
        type=keyword,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="any other keyword of a pipeline, such as negative_prompt=blurry or true_cfg_scale=4",
    )
    p.add_argument("--offload", choices=["model", "sequential"], help="keep idle networks, or layers, off the GPU")
    p.add_argument("--name", help="the model's name in its address (the kind, or flow for a callable)")
    p.add_argument("--host", default="127.0.0.1", help="address to listen on (127.0.0.1)")
    p.add_argument("--port", type=int, default=8000, help="0 picks a free one (8000)")
    p.add_argument("--device", help="such as cuda or mps (a GPU for pipeline if there is one; else cpu)")
    p.add_argument(
        "--dtype", choices=["float32", "float16", "bfloat16"], help="(16 bits for pipeline on a GPU; else float32)"
    )
    p.add_argument(
        "--batch", type=int, help="rows in a forward pass (4096 for a callable, 1 to 8 for pipeline, else 2)"
    )
    return p


def _check(args: argparse.Namespace, name: str) -> None:
    no_rows = args.batch is not None and args.batch < 1
    if not re.fullmatch(r"[A-Za-z0-9_.-]+", name) or no_rows or len(args.size or ()) > 2:
        raise ValueError("--name takes letters, digits and _.-, --batch a number above 0, and --size HxW")
    if args.kind == "callable" and args.shape is None:
        raise ValueError("a callable needs --shape")
    if args.kind == "callable" and args.offload:
        raise ValueError("--offload is for a diffusers pipeline")
    if args.kind != "callable" and args.input:
        raise ValueError("--input is for a callable")
    if args.kind != "pipeline" and (args.set or args.steps is not None):
        raise ValueError("--steps and --set are for the kind pipeline")
    if args.steps is not None and args.steps < 1:
        raise ValueError("--steps takes a number above 0")


def load(args: argparse.Namespace) -> dict[str, Model]:
    """Returns the models by their names, the field first."""
    name = args.name or {"callable": "flow"}.get(args.kind, args.kind)
    _check(args, name)
    try:
        from . import kinds
    except ModuleNotFoundError as error:
        raise ValueError(f"serving a model needs PyTorch: pip install torch ({error})") from error
    return {name + suffix: model for suffix, model in kinds.load(args).items()}


def main() -> None:
    p = parser()
    args = p.parse_args()
    try:
        models = load(args)
        server = Server(args.host, args.port, models, os.environ.get("SRIW_TOKEN", "").strip())
    except FAILURES as error:
        p.error(str(error))
    print(f"{server.url}/v2/models/{next(iter(models))}", flush=True)
    try:
        server.serve_forever()
    except KeyboardInterrupt:
        sys.exit(130)
