"""The package's exceptions and warnings."""

import importlib
import os
import sys
import warnings
from types import FrameType
from typing import Any


class Error(Exception):
    """A run has failed. An exception in the caller's own model or function is raised as itself."""


class InputError(Error, ValueError):
    """A keyword, a file or a function's result cannot be used. The message names the cure."""


class KeywordError(InputError, TypeError):
    """A keyword is unknown, which Python's own functions report as a TypeError."""


class SriwWarning(UserWarning):
    """A reason to doubt a result."""


for _public in (Error, InputError, SriwWarning):
    _public.__module__ = "sriw"


def warn(message: str) -> None:
    """Warns at the caller's line that entered the package."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SriwWarning, stacklevel=level)


def add_note(error: BaseException, note: str) -> None:
    """Adds a line to a traceback, as BaseException.add_note does from Python 3.11."""
    vars(error).setdefault("__notes__", []).append(note)


def optional(module: str, package: str, use: str) -> Any:
    """Imports a module that the package does not depend on."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(f"{use} needs {package}: pip install {package}") from error
