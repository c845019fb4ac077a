"""Keeps children between calls, since starting one takes far longer than a small job."""

import atexit
import os

from ._child import Child

# Threads and nested calls take a child each. This many stay afterwards.
MOST_IDLE = 4

# Each idle child, with the environment in which it started. There is no lock, which a fork could inherit held.
_idle: list[tuple[Child, dict[str, str]]] = []


def directory() -> str:
    """Returns the working directory, or "" if it has been removed."""
    try:
        return os.getcwd()
    except FileNotFoundError:
        return ""


def take() -> tuple[Child, dict[str, str]]:
    """Returns a child that is ready for a job, and that started in the present environment."""
    environment = dict(os.environ)
    while directory() and (idle := _pop()):  # Only a new child can share a directory that has no name.
        child, started_in = idle
        if child.is_ready() and started_in == environment:
            return idle
        child.close()
    child = Child()
    try:
        child.greet()
    except BaseException:
        child.close()
        raise
    return child, environment


def give_back(child: Child, environment: dict[str, str]) -> None:
    """Keeps a child, or stops it if it is in the middle of a job."""
    if child.is_ready() and len(_idle) < MOST_IDLE:
        child.remove_folder()
        _idle.append((child, environment))
    else:
        child.close()


@atexit.register
def close_idle() -> None:
    while idle := _pop():
        idle[0].close()


def _pop() -> tuple[Child, dict[str, str]] | None:
    try:
        return _idle.pop()
    except IndexError:
        return None
