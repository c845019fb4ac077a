"""Finds the Go command, which does all the sampling."""

import os
import shutil
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

NAME = "sriw.exe" if os.name == "nt" else "sriw"


def path() -> Path:
    """Returns the command that SRIW_BINARY names, or else the installed one, or else one on the path."""
    chosen = os.environ.get("SRIW_BINARY")
    if chosen:
        found = shutil.which(chosen)
        if found is None:
            raise FileNotFoundError(f"SRIW_BINARY is {chosen!r}, which is not a program; correct it or unset it")
        return Path(found).absolute()
    for candidate in _installed():
        if candidate.is_file():
            return candidate.resolve()
    found = shutil.which(NAME)
    if found is None:
        raise FileNotFoundError(
            "the sriw command is missing: this package was built without a working Go, and no sriw is on the path. "
            "Install a release's wheel, or set SRIW_BINARY to the command, or install Go and then this package again "
            "(pip's -v shows why a build failed)"
        )
    return Path(found).absolute()


def _installed() -> Iterator[Path]:
    """Yields where the installer put the wheel's script, which holds even if the environment is not activated."""
    for distribution in metadata.distributions(name="sriw-bridge"):
        # pip's --target moves the scripts into the target's bin after it has written the record.
        yield Path(str(distribution.locate_file(Path("bin", NAME))))
        yield from (Path(str(file.locate())) for file in distribution.files or [] if file.name == NAME)
