"""Puts the Go command in the wheel, as the script sriw, with the notices of what is linked into it.

scripts/release.sh sets SRIW_VERSION, SRIW_TARGET (such as linux/arm64), SRIW_PREBUILT (that target's binary)
and SRIW_NOTICE (its notices). Without them both are made for this machine.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.version import InvalidVersion, Version

VERSION = "1.1.0"

# A static binary needs no C library, so one wheel serves glibc and musl. Go 1.26 needs macOS 12.
TAGS = {
    "linux/amd64": "manylinux2014_x86_64.manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


def release() -> str:
    return os.environ.get("SRIW_VERSION") or VERSION


def host() -> str:
    machine = platform.machine().lower()
    architecture = {"x86_64": "amd64", "aarch64": "arm64"}.get(machine, machine)
    return f"{platform.system().lower()}/{architecture}"


def compile_command(module: Path, target: str, binary: Path) -> str | None:
    """Builds the command as a release does. Returns the obstacle, if there is one."""
    go = shutil.which("go")
    if go is None:
        return "Go is not on the path"
    if not (module / "cmd" / "sriw").is_dir():
        return "the Go source is not beside this folder"
    system, architecture = target.split("/") if target in TAGS else ("", "")
    environment = {**os.environ, "CGO_ENABLED": "0", "GOOS": system, "GOARCH": architecture}
    command = [go, "build", "-trimpath", f"-ldflags=-s -w -X main.version={release()}", "-o", str(binary), "./cmd/sriw"]
    done = subprocess.run(command, cwd=module, env=environment, capture_output=True, text=True)
    return f"go build failed:\n{done.stderr}" if done.returncode else None


def write_notice(module: Path, target: str, notice: Path) -> None:
    others = [] if target in TAGS else ["/"]  # With no system or architecture named, Go takes this machine's.
    subprocess.run([sys.executable, str(module / "scripts" / "notices.py"), "write", str(notice), *others], check=True)


class VersionHook(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        try:
            metadata["version"] = str(Version(release()))
        except InvalidVersion:  # A name such as nightly becomes a local label.
            metadata["version"] = VERSION + "+" + ".".join(re.findall("[a-z0-9]+", release().lower()))


class CommandHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        module = Path(self.root).parent
        target = os.environ.get("SRIW_TARGET") or host()
        if target not in TAGS and target != host():
            raise ValueError(f"SRIW_TARGET is {target}, but wheels are built for {', '.join(TAGS)}")
        binary = Path(self.scratch.name, "sriw.exe" if target.startswith("windows/") else "sriw")

        if prebuilt := os.environ.get("SRIW_PREBUILT"):
            shutil.copyfile(prebuilt, binary)
        elif obstacle := compile_command(module, target, binary):
            # The server sriw-bridge needs no Go, so the install goes on.
            print(
                "warning: installing without the sriw command. sriw-bridge will work, "
                f"but the package sriw will need the command on the path. The cause: {obstacle}",
                file=sys.stderr,
            )
            return
        binary.chmod(0o755)

        notice = Path(self.scratch.name, "NOTICE.md")
        if written := os.environ.get("SRIW_NOTICE"):
            shutil.copyfile(written, notice)
        else:
            write_notice(module, target, notice)
        build_data["shared_scripts"][str(binary)] = binary.name
        build_data["extra_metadata"][str(notice)] = notice.name
        build_data["pure_python"] = False
        build_data["tag"] = "py3-none-" + TAGS.get(target, re.sub("[-.]", "_", sysconfig.get_platform()))

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
