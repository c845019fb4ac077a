"""The wheel's tags and contents, with a stand-in for the binary, and how the package finds the command."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging import tags
from packaging.utils import parse_wheel_filename
from sriw import _binary

BRIDGE = Path(__file__).parents[1]
CONTENT = b"\x7fELF\n\r\n#!python\n\x00\xff"


def build(folder):
    return Path(next(WheelBuilder(str(BRIDGE)).build(directory=str(folder), versions=["standard"])))


def program(path, text=""):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def prebuilt(tmp_path, monkeypatch):
    (tmp_path / "built").write_bytes(CONTENT)
    monkeypatch.setenv("SRIW_PREBUILT", str(tmp_path / "built"))
    (tmp_path / "notice").write_bytes(b"By others")
    monkeypatch.setenv("SRIW_NOTICE", str(tmp_path / "notice"))


@pytest.mark.parametrize(
    "target, machines",
    [
        ("linux/amd64", [["manylinux_2_17_x86_64"], ["musllinux_1_1_x86_64"]]),
        ("linux/arm64", [["manylinux_2_17_aarch64"], ["musllinux_1_1_aarch64"]]),
        ("darwin/amd64", [list(tags.mac_platforms((13, 0), "x86_64"))]),
        ("darwin/arm64", [list(tags.mac_platforms((15, 0), "arm64"))]),
        ("windows/amd64", [["win_amd64"]]),
    ],
)
def test_each_platform_gets_its_tag_and_one_executable(target, machines, prebuilt, tmp_path, monkeypatch):
    monkeypatch.setenv("SRIW_TARGET", target)
    monkeypatch.setenv("SRIW_VERSION", "v2.3.4-rc1")
    wheel = build(tmp_path)
    name, version, _, offered = parse_wheel_filename(wheel.name)
    assert (name, str(version)) == ("sriw-bridge", "2.3.4rc1")
    for platforms in machines:
        assert offered & {tags.Tag("py3", "none", platform) for platform in platforms}

    with zipfile.ZipFile(wheel) as archive:
        [script] = [entry for entry in archive.infolist() if archive.read(entry) == CONTENT]
        assert script.filename.endswith(".data/scripts/sriw" + (".exe" if "windows" in target else ""))
        assert script.external_attr >> 16 & 0o111 == 0o111
        assert {"sriw/py.typed", "sriw_bridge/py.typed"} <= set(archive.namelist())
        notice = archive.read("sriw_bridge-2.3.4rc1.dist-info/extra_metadata/NOTICE.md")
        lines = archive.read("sriw_bridge-2.3.4rc1.dist-info/METADATA").decode().splitlines()
    assert notice == b"By others"
    assert [line for line in lines if line.startswith("Requires-Dist") and "extra" not in line] == [
        "Requires-Dist: numpy"
    ]


def test_an_install_from_source_gets_the_notices_of_code_fonts_and_data(prebuilt, tmp_path, monkeypatch):
    monkeypatch.delenv("SRIW_NOTICE")
    with zipfile.ZipFile(build(tmp_path)) as archive:
        [notice] = [archive.read(name).decode() for name in archive.namelist() if name.endswith("/NOTICE.md")]
    assert "## Go go1." in notice and "## gorgonia.org/gorgonia v" in notice
    for holder in "Zalando", "Frances Y. Kuo", "Reserved Font Name Liberation", "Bigelow & Holmes", "David Turner":
        assert holder in notice


def test_a_release_with_a_name_gets_a_valid_version(prebuilt, tmp_path, monkeypatch):
    monkeypatch.setenv("SRIW_VERSION", "Nightly-3")
    assert parse_wheel_filename(build(tmp_path).name)[1].local == "nightly.3"


@pytest.mark.parametrize("go, cause", [(None, "Go is not on the path"), ("echo too old >&2; exit 1", "too old")])
def test_without_a_working_go_the_bridge_is_still_built(go, cause, tmp_path, monkeypatch, capsys):
    if go:
        program(tmp_path / "go", go)
    monkeypatch.setenv("PATH", str(tmp_path))
    wheel = build(tmp_path)
    assert wheel.name.endswith("py3-none-any.whl")
    assert cause in capsys.readouterr().err
    with zipfile.ZipFile(wheel) as archive:
        assert "sriw_bridge/cli.py" in archive.namelist()


def test_the_variable_wins_over_the_installed_command_and_that_over_the_path(tmp_path, monkeypatch):
    monkeypatch.delenv("SRIW_BINARY", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "path"))
    monkeypatch.setattr(sys, "path", [str(tmp_path / "lib")])
    with pytest.raises(FileNotFoundError, match="install Go"):
        _binary.path()

    expected = program(tmp_path / "path/sriw")
    assert _binary.path() == expected

    record = tmp_path / "lib/sriw_bridge-1.0.dist-info/RECORD"
    record.parent.mkdir(parents=True)
    record.write_text("../bin/sriw,,\n")
    expected = program(tmp_path / "bin/sriw")
    assert _binary.path() == expected

    monkeypatch.setenv("SRIW_BINARY", str(tmp_path / "mine"))
    with pytest.raises(FileNotFoundError, match="SRIW_BINARY is"):
        _binary.path()
    expected = program(tmp_path / "mine")
    assert _binary.path() == expected


def test_the_module_passes_on_arguments_and_the_exit_code(tmp_path):
    environment = {**os.environ, "SRIW_BINARY": str(program(tmp_path / "sriw", 'echo "$2"; exit 3'))}
    done = subprocess.run([sys.executable, "-m", "sriw", "a", "b c"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (3, "b c\n")
