"""The Go command as a child process, and the frames on its pipes, which internal/host describes."""

import contextlib
import json
import os
import select
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from . import _binary
from ._errors import Error

if sys.platform == "linux":
    import fcntl

PROTOCOL = 3
PREFIX = struct.Struct("<QQ")
# The command gives itself three seconds to save any training.
GRACE = 4.0
AWAKE = 0.0002  # seconds

Header = dict[str, Any]

_children: "set[Child]" = set()


def _disown() -> None:
    """A fork, such as a data loader's worker, must not hold a child's input open: its end is what stops the child."""
    while _children:
        _children.pop().disown()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown)


class Child:
    """A process that serves one job at a time. It ends when its input does, so it cannot outlive this one."""

    def __init__(self) -> None:
        self.binary = _binary.path()
        self.commands: Header = {}  # The flags of each.
        self.scratch = ""
        self.busy = True  # Frames may be on their way, so that no other job can start.
        self._stderr = tempfile.TemporaryFile()
        # In a group of its own, the child leaves Ctrl-C to this process.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        try:
            self._process = subprocess.Popen(
                [self.binary, "--hosted"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                start_new_session=True,
                creationflags=flags,
            )
        except BaseException:
            self._stderr.close()
            raise
        self._input = cast(Any, self._process.stdin)
        self._output = cast(Any, self._process.stdout)
        _children.add(self)
        if sys.platform == "linux":
            with contextlib.suppress(OSError):  # A frame that fits in its pipe passes in one turn.
                for pipe in (self._input, self._output):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 18)

    def greet(self) -> None:
        hello, _ = self.receive()
        if hello.get("protocol") != PROTOCOL:
            raise Error(f"{self.binary} is of another release than this package: install the two together")
        self.commands, self.busy = hello["commands"], False

    def is_ready(self) -> bool:
        return not self.busy and self._process.poll() is None

    def folder(self) -> str:
        """Returns the scratch folder. The child makes it, so as to remove it if this process is killed."""
        if not self.scratch:
            self.busy = True
            self.send({"scratch": True})
            self.scratch, self.busy = self.receive()[0]["folder"], False
        return self.scratch

    def remove_folder(self) -> None:
        if self.scratch:
            shutil.rmtree(self.scratch, ignore_errors=True)
            self.scratch = ""

    def disown(self) -> None:
        """Leaves the process and its folder to the parent of this fork."""
        null = os.open(os.devnull, os.O_RDWR)
        for pipe in (self._input, self._output):
            if not pipe.closed:
                os.dup2(null, pipe.fileno(), inheritable=False)
        os.close(null)
        self._stderr.close()
        self.scratch, self.busy, self._process.returncode = "", True, 0

    def send(self, header: Header, array: NDArray[Any] | None = None) -> None:
        text = json.dumps(header).encode()
        try:
            self._input.write(PREFIX.pack(len(text), 0 if array is None else array.nbytes) + text)
            if array is not None:
                self._input.write(np.ascontiguousarray(array).data)
            self._input.flush()
        except OSError:  # On Windows, a pipe whose reader has ended gives EINVAL.
            raise self._death() from None
        self._stay_awake()

    def _stay_awake(self) -> None:
        """Watches for the next frame for a moment, since a core that has gone to sleep is slow to wake."""
        if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2:
            return
        poll, deadline = select.poll(), time.perf_counter() + AWAKE
        poll.register(self._output, select.POLLIN)
        while not poll.poll(0) and time.perf_counter() < deadline:
            pass

    def receive(self) -> tuple[Header, bytearray]:
        header, payload = PREFIX.unpack(self._read(PREFIX.size))
        if header > 1 << 30:
            raise Error(f"{self.binary} is not the sriw command")
        return json.loads(self._read(header).decode()), self._read(payload)

    def _read(self, size: int) -> bytearray:
        data = bytearray(size)
        if size and self._output.readinto(data) != size:
            raise self._death()
        return data

    def _death(self) -> Error:
        self._stop()
        if self._stderr.closed:
            return Error("a fork cannot carry on its parent's call of sriw: start a new call")
        self._stderr.seek(0)
        words = self._stderr.read(2000).decode(errors="replace").strip()
        if "unknown flag --hosted" in words:
            return Error(f"{self.binary} is older than this package: install the two together")
        status = self._process.returncode
        words = words or "it was stopped from outside, perhaps for want of memory"
        return Error(f"the sriw command ended early, with status {status}: {words}")

    def _stop(self) -> None:
        self.busy = True
        _children.discard(self)
        try:
            for pipe in (self._output, self._input):
                with contextlib.suppress(OSError):
                    pipe.close()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(GRACE)
        finally:  # A second Ctrl-C does not wait.
            self._process.kill()
            self._process.wait()

    def close(self) -> None:
        try:
            self._stop()
        finally:
            self._stderr.close()
            self.remove_folder()
