"""The model of a plain callable, whose further arguments are its conditions."""

import dataclasses
import importlib
import inspect
import os
import re
import sys
from typing import Any

import torch

from .protocol import DATATYPES, Input, Model, Parameters, Refusal
from .runtime import Runtime, Velocity, text

SCALARS = {"bool": "BOOL", "int": "INT64", "float": "FP64"}


def _describe(argument: inspect.Parameter) -> Input:
    """An argument that is a plain number, by its annotation or else its default, gets one. Any other gets rows."""
    optional = argument.default is not argument.empty
    if argument.annotation is argument.empty:
        # A default of 1 does not rule out 1.5.
        kind = type(argument.default).__name__
        return Input(None if kind == "int" else SCALARS.get(kind), (1,) if kind in SCALARS else None, optional)
    annotation = argument.annotation
    written = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    kind = re.sub(r"(typing\.)?Optional\[|\]|\|| |None", "", written)
    return Input(SCALARS.get(kind), (1,) if kind in SCALARS else None, optional)


def declared(flag: str) -> tuple[str, Input]:
    """Reads --input NAME:TYPE or NAME:TYPE:LENGTHS, where the lengths are those of one row."""
    match = re.fullmatch(r"(\w+):(\w+)(?::([1-9][0-9]*(?:,[1-9][0-9]*)*))?", flag)
    if not match or match[2] not in DATATYPES:
        raise ValueError(f"--input takes the likes of y:INT64 or c:FP32:77,768, with a type of {', '.join(DATATYPES)}")
    lengths = map(int, match[3].split(",")) if match[3] else ()
    return match[1], Input(match[2], (-1, *lengths))


def _import(source: str) -> Any:
    module, _, name = source.partition(":")
    if not name:
        raise ValueError(f"{source!r} is not of the form MODULE:NAME")
    sys.path.insert(0, os.getcwd())
    f = getattr(importlib.import_module(module), name)
    if not callable(f) or inspect.isclass(f):
        raise ValueError(f"{source} must be a function or an instance of a torch module")
    return f


def load(source: str, shape: tuple[int, ...], runtime: Runtime, stated: dict[str, Input]) -> Model:
    """Serves MODULE:NAME, a function or torch module f(x, t) that may take keywords."""
    f = _import(source)
    if isinstance(f, torch.nn.Module):
        f = f.to(runtime.device, runtime.dtype).eval()
    arguments = list(inspect.signature(getattr(f, "forward", f)).parameters.values())
    any_keyword = any(p.kind is p.VAR_KEYWORD for p in arguments)
    state_and_time = [p.name for p in arguments if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)][:2]
    further = {
        p.name: _describe(p)
        for p in arguments
        if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY) and p.name not in (*state_and_time, "x", "t")
    }
    conditional = any_keyword or "condition" in further
    if "condition" in further:  # Its value may be the prompt, which is no input.
        further["condition"] = Input(optional=True)
    for name, spec in stated.items():
        if name in ("x", "t") or (name not in further and not any_keyword):
            raise ValueError(f"--input names {name}, but the further arguments of {source} are {list(further)}")
        further[name] = dataclasses.replace(spec, optional=name in further and further[name].optional)

    def given(parameters: Parameters) -> Velocity:
        condition = text(parameters, "condition")
        if condition and not conditional:
            raise Refusal(f"{source} takes no condition")
        keywords = {"condition": condition} if condition else {}
        return lambda x, t, **inputs: f(x, t.to(x.dtype), **keywords, **inputs)

    return runtime.field(shape, given, source, further=further, any_input=any_keyword)
