"""Notes, and progress in a terminal or a notebook."""

import html
import logging
import shutil
import sys
import time
from typing import Any

LOG = logging.getLogger("sriw")
# A run shows no progress in its first DELAY seconds, and then at most every INTERVAL.
DELAY, INTERVAL = 0.3, 0.1


def _notebook() -> Any:
    """Returns IPython's display if this is a kernel, and otherwise None."""
    ipython = sys.modules.get("IPython")
    if ipython is None or getattr(ipython.get_ipython(), "kernel", None) is None:
        return None
    return sys.modules["IPython.display"].display


class Progress:
    """One line that says how far a run is. It shows nothing where stderr is a file."""

    def __init__(self, stage: str, quiet: bool) -> None:
        self.stage, self.done, self.total, self.detail = stage, 0, 0, ""
        self.evaluations = 0
        self._display = _notebook()
        self._shows = not quiet and (self._display is not None or (sys.stderr is not None and sys.stderr.isatty()))
        self._started = time.monotonic()
        self._due = self._started + DELAY
        self._handle: Any = None
        self._width = 0

    def draw(self) -> None:
        now = time.monotonic()
        if not self._shows or now < self._due:
            return
        self._due = now + INTERVAL
        words = [f"{self.stage} {self.done}/{self.total} {self.detail}".strip() if self.total else self.stage]
        if self.evaluations:
            words.append(f"{self.evaluations:,} evaluations")
        line = ", ".join([*words, f"{now - self._started:.0f} s"])
        if self._display is not None:
            bar = f'<progress value="{self.done}" max="{self.total}">' if self.total else "<progress>"
            self._show({"text/plain": line, "text/html": f"{bar}</progress> {html.escape(line)}"})
            return
        if self.total:
            line = f"[{'#' * (20 * self.done // self.total):<20}] {line}"
        line = line[: shutil.get_terminal_size().columns - 1]
        print("\r" + line.ljust(self._width), end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def _show(self, bundle: dict[str, str]) -> None:
        if self._handle is None:
            self._handle = self._display(bundle, raw=True, display_id=True)
        else:
            self._handle.update(bundle, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._show({"text/plain": "", "text/html": ""})
        if self._width:
            print("\r" + " " * self._width + "\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def note(self, message: str) -> None:
        """Logs a note if the program has set up logging, and otherwise prints it."""
        self.clear()
        if LOG.hasHandlers() or LOG.level != logging.NOTSET:
            LOG.info("%s", message)
        elif sys.stderr is not None:
            print(message, file=sys.stderr)
