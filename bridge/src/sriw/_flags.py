"""Keywords to the command's flags, and the flags in its messages back to keywords."""

import datetime
import difflib
import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import InputError, KeywordError
from ._tensors import to_numpy

# The command describes each flag of each of its commands.
Flags = Mapping[str, Mapping[str, Any]]

PREFIX = "python:"
FUNCTIONS = "sample|estimate|compare|train-residual|train-tilt"
VALUE = r"""(?:'[^']*'|"[^"]*"|[^\s'";:]|:(?=\S))+?(?=[.,;:)]?(?:\s|$))"""


def flag_of(keyword: str) -> str:
    return "lambda" if keyword == "lambda_" else keyword.replace("_", "-")


def keyword_of(flag: str) -> str:
    return "lambda_" if flag == "lambda" else flag.replace("-", "_")


def unknown(function: str, keyword: str, known: Iterable[str]) -> KeywordError:
    near = difflib.get_close_matches(keyword, list(known), n=1)
    hint = f" (did you mean {near[0]}?)" if near else ""
    return KeywordError(
        f"sriw.{function} has no keyword {keyword!r}{hint}: `sriw help {flag_of(function)} --all` lists them all, "
        "and a model's own arguments go in given={...}"
    )


def text_of(keyword: str, value: Any) -> str:
    """Spells a number, a text, a path or a list of numbers as a flag takes it, with no loss of digits."""
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    array = to_numpy(value)
    if array.ndim > 1 or array.dtype.kind not in "biufU":
        raise InputError(f"{keyword} takes a number, a text or a flat list, not this {type(value).__name__}")
    items = array.reshape(-1).tolist()
    return ",".join(str(item).lower() if isinstance(item, bool) else str(item) for item in items)


def arguments(keyword: str, value: Any, kind: str) -> list[str]:
    """Returns the arguments for a keyword, whose flag is of some kind."""
    if kind == "duration" and isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if kind == "duration" and isinstance(value, (int, float, np.number)):
        value = f"{value:f}s"
    return [
        f"--{flag_of(keyword)}={text_of(keyword, item)}" for item in (listed(value) if kind == "repeated" else [value])
    ]


def listed(value: Any) -> list[Any]:
    """Returns one value, or a list or tuple of them, as a list."""
    return list(value) if isinstance(value, (list, tuple)) else [value]


def _literal(text: str) -> str:
    if re.fullmatch(r"-?[0-9][0-9.e+-]*", text):
        return text
    if re.fullmatch(r"-?[0-9][0-9.e+-]*(,-?[0-9][0-9.e+-]*)+", text):
        return f"({text.replace(',', ', ')})"
    if text.startswith(PREFIX) or text.isupper():
        return text
    return {"true": "True", "false": "False"}.get(text, repr(text))


def _assignment(flag: str, value: str) -> str:
    try:
        value = " ".join(shlex.split(value))
    except ValueError:  # The quotes belong to the sentence.
        return f"{keyword_of(flag)}={value}"
    if flag == "given" and "=" in value:
        name, _, given = value.partition("=")
        return f"given={{{name!r}: {_literal(given)}}}"
    return f"{keyword_of(flag)}={_literal(value)}"


def _call(match: re.Match[str]) -> str:
    """Rewrites a whole command line as a call."""
    pairs = re.findall(rf" --([a-z-]+)(?:[ =](?!--)({VALUE}))?", match[2])
    words = [_assignment(flag, value or "true") for flag, value in pairs]
    name = pairs[0][1] if pairs and pairs[0][0] == "model" else ""
    if PREFIX in name:  # Its name is not its variable's, and its conditions are in no flag.
        words[0] = "model, given=…" if "(" in name else "pipe, prompt=…, …" if "Pipeline" in name else "model"
    return f"sriw.{keyword_of(match[1])}" + (f"({', '.join(words)})" if words else "")


def pythonic(message: str, flags: Flags) -> str:
    """Rewrites the flags and the command lines in a message as keywords and calls."""

    def keyword(match: re.Match[str]) -> str:
        flag, rest, value = match[1], match[2] or "", match[3] or ""
        if flag not in flags:
            return match[0]
        is_value = re.match(r"""-?[0-9]|['"]|[A-Z]{2}|\w+=|[\w-]+\.\w""", value) and flags[flag]["type"] != "switch"
        if is_value or rest.startswith("=") or value in flags[flag].get("choices", ()):
            return _assignment(flag, value)
        return keyword_of(flag) + rest

    message = re.sub(r"\bsriw ([a-z-]+) --help", r"`sriw help \1`", message)
    message = re.sub(rf"(?<!\S)sriw ({FUNCTIONS})((?: --[a-z-]+(?:[ =](?!--){VALUE})?)*)", _call, message)
    message = re.sub(rf"(?<![^\s(])--([a-z][a-z-]*)([ =](?!\(?--)({VALUE}))?", keyword, message)
    message = message.replace(") && sriw.", "); sriw.").replace("leave the flag out", "leave it out")
    message = message.replace(".eval() on it in the server", ".eval() on it")
    return re.sub(rf"\b{PREFIX}(?=\S)", "", message)
