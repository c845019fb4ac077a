"""One call of the command: its keywords, what it is lent, and the answers to its calls."""

import contextlib
import io
import math
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from types import TracebackType
from typing import IO, Any

import numpy as np

from . import _children, _flags
from ._child import Header
from ._errors import Error, InputError, add_note, warn
from ._flags import PREFIX, flag_of, keyword_of
from ._functions import Function, Role, name_of
from ._gradients import Gradients
from ._models import Array, Lent
from ._progress import Progress

STAGES = {"sample": "sampling", "estimate": "estimating", "compare": "comparing", "decode": "decoding"}
# The command's error repeats this if it could not do without an answer that was refused.
REFUSED = "the model raised an exception"
# A longer output waits in a file, so that large samples are never in memory twice.
HELD = 1 << 24


class Job:
    """Takes a child. Whatever ends the with block also ends the job, and removes its scratch files."""

    def __init__(self, command: str, keywords: Mapping[str, Any]) -> None:
        self.command = command
        self.keywords = {key: value for key, value in keywords.items() if value is not None}
        if "lambda" in self.keywords and "lambda_" in self.keywords:
            raise InputError("lambda and lambda_ are one keyword: give only one")
        self.model: Lent | None = None
        self.functions: dict[str, Function] = {}
        self._gradients: Gradients | None = None
        self.images: list[Array] = []
        self.value: Any = None
        self.text = ""
        self.output: IO[bytes] = io.BytesIO()  # What the command writes for --out -.
        self._folder = ""
        self._refusal: Exception | None = None
        self._failed = False
        self._progress = Progress(STAGES.get(command, "working"), bool(self.keywords.get("quiet")))

    def __enter__(self) -> "Job":
        self._child, self._environment = _children.take()
        own = self._child.commands[self.command]
        self.flags: _flags.Flags = {flag: facts for flag, facts in own.items() if flag != "json"}
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            _children.give_back(self._child, self._environment)
        finally:
            self.output.close()
            self._progress.clear()
            if self.model is not None:
                self.model.close()
        resume = f"{self.keywords.get('out')}.resume"
        if error is not None and os.path.exists(resume):
            add_note(error, f"The same call carries on from {resume}.")

    def path(self, name: str) -> Path:
        """Returns the path of a scratch file."""
        self._folder = self._child.folder()
        return Path(self._folder, name)

    def lend(self, f: str | Callable[..., Any], role: Role, name: str = "", avoid: str = "") -> str:
        """Returns the text that stands for an expression or a function."""
        if isinstance(f, str):
            return f
        if not callable(f):
            raise InputError(f"{role} takes an expression or a function of a batch, not this {type(f).__name__}")
        base = name = name or PREFIX + name_of(f)
        count = 1
        while name in self.functions or name == avoid:
            count += 1
            name = f"{base}#{count}"
        self.functions[name] = Function(f, role)
        return name

    def lend_event(self, event: str | Callable[..., Any], role: Role, gradient: Callable[..., Any] | None) -> None:
        """Names the event that the command may search for, and lets it ask for gradients. gradient is the margin's."""
        if gradient is not None and not (callable(gradient) and callable(event)):
            raise InputError("margin_gradient takes a function of a batch, and goes with a margin that is one too")
        self.keywords["event"] = self.lend(event, role)
        self._gradients = Gradients(gradient, (lambda _: None) if self.keywords.get("quiet") else self._progress.note)

    def reword(self, message: str) -> str:
        """Makes a message of the command speak of keywords, and of no scratch file."""
        if self._folder:
            scratch = re.escape(os.path.join(self._folder, ""))
            message = re.sub(rf"(?<=--out ){scratch}", "", message)
            message = re.sub(rf"^{scratch}(residual|tilt)\.safetensors: ", "", message)
            message = re.sub(rf"{scratch}(\w+)\.\w+", r"the \1", message)
        # The caller's own texts stay as they are. No message holds a NUL, which here hides what looks like a flag.
        for value in self.keywords.values():
            for text in _flags.listed(value):
                if isinstance(text, str) and "--" in text.strip("-"):
                    message = message.replace(text, text.replace("--", "\0"))
        commands = (*self._child.commands.values(), self.flags)
        all_flags = {flag: facts for flags in commands for flag, facts in flags.items()}
        return _flags.pythonic(message, all_flags).replace("\0", "--")

    def run(self, *words: str) -> None:
        """Runs the command to its end, and keeps its result."""
        arguments = [self.command]
        for keyword, value in self.keywords.items():
            if flag_of(keyword) not in self.flags:
                raise _flags.unknown(keyword_of(self.command), keyword, map(keyword_of, self.flags))
            arguments += _flags.arguments(keyword, value, self.flags[flag_of(keyword)]["type"])
        model = self.model.describe() if self.model else None
        lent = {"model": model, "functions": list(self.functions), "searches": self._gradients is not None}
        self._child.busy = True
        self._child.send({"args": [*arguments, "--", *words], "directory": _children.directory(), **lent})
        while True:
            header, payload = self._child.receive()
            if header["kind"] == "done":
                self._child.busy = False
                return self._finish(header["status"], header["message"])
            self._handle(header, payload)
            self._progress.draw()

    def _finish(self, status: int, message: str) -> None:
        if self._refusal is not None and (self._failed or (status != 0 and REFUSED in message)):
            if kept := re.search(r"The \d+ (sets that were finished|samples of unfinished sets) are in .*", message):
                add_note(self._refusal, kept[0])
            raise self._refusal
        if status != 0:
            raise (InputError if status == 2 else Error)(self.reword(message))

    def _handle(self, header: Header, payload: bytearray) -> None:
        progress = self._progress
        match header["kind"]:
            case "velocity" | "generate" | "decode" | "function":
                self._answer(header, payload)
            case kind if kind in Gradients.KINDS:
                self._answer(header, payload)
            case "image":
                self.images.append(np.frombuffer(payload, np.uint8).reshape(header["shape"])[..., :3])
            case "output":
                self._keep(payload)
            case "progress":
                progress.stage, progress.detail = header["stage"], header["detail"]
                progress.done, progress.total = header["done"], header["total"]
            case "log" if header["warning"]:
                progress.clear()
                warn(self.reword(header["message"]))
            case "log":
                progress.note(self.reword(header["message"]))
            case "result":
                self.value, self.text = header["value"], self.reword(header["text"]).rstrip()

    def _keep(self, data: bytearray) -> None:
        if isinstance(self.output, io.BytesIO) and self.output.tell() + len(data) > HELD:
            held, self.output = self.output.getvalue(), tempfile.TemporaryFile()
            self.output.write(held)
        self.output.write(data)

    def _answer(self, header: Header, payload: bytearray) -> None:
        """After an exception the command is refused all answers, so that it ends and keeps what it has finished."""
        trial = header.get("trial", False)
        try:
            if self._failed:
                return self._child.send({"error": REFUSED})
            # A check may try a time that the run never reaches, where a sound model may divide by 0, or refuse.
            with np.errstate(all="ignore") if trial else contextlib.nullcontext():
                array = self._compute(header, payload)
        except Exception as error:  # It is raised if the run needed this answer.
            self._refusal, self._failed = error, not trial
            return self._child.send({"error": f"{REFUSED}: {type(error).__name__}"})
        self._child.send({"shape": array.shape}, array)

    def _compute(self, header: Header, payload: bytearray) -> Array:
        gradients = self._gradients if header["kind"] in Gradients.KINDS or header.get("keep") else None
        if "name" in header:
            x = np.frombuffer(payload, "<f8").reshape(header["shape"])
            x = x if header["double"] else x.astype(np.float32)
            function = self.functions[header["name"]]
            return gradients.of_margin(function, header, x) if gradients else function(x, header["parts"])
        model, numbers = self.model, np.frombuffer(payload, "<f4")
        assert model is not None
        if header["kind"] == "decode":
            return model.decode(numbers.reshape(header["shape"]))
        if gradients and header["kind"] != "generate":
            return gradients.of_model(model, header, numbers)
        if model.generator is not None:
            generate = gradients.forward if gradients else model.generator.generate
            x = generate(numbers, header["steps"], header["conditions"])
            self._progress.evaluations += len(x) * (header["steps"] or model.generator.steps or 1)
            return x
        size = math.prod(header["shape"])
        x, t = numbers[:size].reshape(header["shape"]), numbers[size:]
        self._progress.evaluations += len(t)
        return model.velocity(x, t, header["condition"], header["conditions"])
