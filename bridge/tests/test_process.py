"""How the package behaves as a library: exceptions, interruptions, output, and what it leaves behind."""

import _thread
import concurrent.futures
import contextlib
import io
import logging
import os
import signal
import subprocess
import sys
import threading
import time
import types
from pathlib import Path

import numpy as np
import pytest
import sriw
from gaussian import velocity
from sriw import _children, _job, _progress

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
POOL = {"shape": 2, "pool": 16, "n": 4, "steps": 8}


def children(scratch):
    """Returns the running commands whose scratch folder is the test's."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            hosted = (process / "cmdline").read_bytes().endswith(b"--hosted\0")
            if hosted and os.readlink(process / "cwd") == str(scratch.parent):
                found.append(int(process.name))
    return found


@pytest.fixture(autouse=True)
def scratch(binary, tmp_path, monkeypatch):
    """After every test no scratch file is left, and no process or descriptor but those of idle children."""
    _children.close_idle()
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(folder))
    descriptors = len(os.listdir("/proc/self/fd"))
    yield folder
    assert not list(folder.iterdir())
    _children.close_idle()
    assert not children(folder)
    assert len(os.listdir("/proc/self/fd")) <= descriptors


class Mine(Exception):
    pass


def failing(at, error):
    calls = iter(range(10**9))

    def model(x, t):
        if next(calls) >= at:
            raise error
        return velocity(x, t)

    return model


@pytest.mark.parametrize("at", [0, 2, 4, 14])
def test_an_exception_comes_back_as_itself(at):
    error = Mine()
    with pytest.raises(Mine) as caught:
        sriw.sample(failing(at, error), **POOL)
    assert caught.value is error and caught.traceback[-1].name == "model"


def test_so_does_one_of_a_guide_a_margin_or_an_f():
    def broken(x):
        raise Mine

    for call in [
        lambda: sriw.sample("ring2", pool=16, guide=broken),
        lambda: sriw.train_tilt("ring2", broken),
        lambda: sriw.estimate(sriw.sample(), broken),
        lambda: sriw.compare("ring2", broken, repeats=20, steps=2),
    ]:
        with pytest.raises(Mine):
            call()


@pytest.mark.filterwarnings("error")
def test_a_model_may_refuse_a_time_that_the_run_does_not_need():
    def model(x, t):
        if t.max() >= 1:
            raise Mine
        return velocity(x, t)

    sriw.sample(model, **POOL)
    with pytest.raises(Mine):
        sriw.sample(model, solver="heun", **POOL)


def test_a_model_runs_on_the_calling_thread_and_may_print_or_call_sriw(scratch, capfd):
    threads, inner = set(), []

    def model(x, t):
        threads.add(threading.get_ident())
        os.write(1, b"noise on stdout\n")
        if not inner:
            inner.append(sriw.sample(velocity, **POOL))
        return velocity(x, t)

    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        beside = pool.submit(sriw.sample, velocity, **POOL)
        thread, drawn = pool.submit(lambda: (threading.get_ident(), sriw.sample(model, **POOL))).result()
    assert threads == {thread} and "noise on stdout" in capfd.readouterr().out
    np.testing.assert_array_equal(drawn.samples, inner[0].samples)
    np.testing.assert_array_equal(drawn.samples, beside.result().samples)


def test_the_child_has_no_socket(scratch):
    links = []

    def guide(x):
        (child,) = children(scratch)
        for descriptor in Path(f"/proc/{child}/fd").iterdir():
            with contextlib.suppress(OSError):
                links.append(os.readlink(descriptor))
        return x

    sriw.sample(velocity, guide=guide, **POOL)
    assert links and not any(link.startswith("socket") for link in links)


@pytest.mark.parametrize("interrupt", [lambda: os.kill(os.getpid(), signal.SIGINT), _thread.interrupt_main])
def test_an_interrupt_stops_go_while_it_computes(interrupt):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        sriw.sample("ring2", sets=10**6, threads=1)
    signal.signal(signal.SIGINT, previous)


def test_an_interrupted_search_carries_on(tmp_path):
    calls = []

    def margin(x):
        calls.append(len(x))
        if len(calls) == stop:
            raise KeyboardInterrupt
        return x[:, 0] - 3

    def search(**out):
        calls.clear()
        return sriw.train_tilt(velocity, margin, shape=2, solver="rk4", steps=12, **out).record, len(calls)

    stop = 4
    with pytest.raises(KeyboardInterrupt) as caught:
        search(out="t.safetensors")
    assert "carries on from t.safetensors.resume" in caught.value.__notes__[0]
    stop = None
    (resumed, fewer), (whole, more) = search(out="t.safetensors"), search()
    assert resumed == whole and fewer < more


def test_a_killed_child_is_reported(scratch):
    def model(x, t):
        for child in children(scratch):
            os.kill(child, signal.SIGKILL)
        return velocity(x, t)

    with pytest.raises(sriw.Error, match="ended early"):
        sriw.sample(model, **POOL)


def test_a_killed_parent_leaves_nothing_even_if_its_fork_lives_on(scratch):
    code = """
import os, signal, sys, sriw
def guide(x):
    if os.fork() == 0:
        sys.stdin.read()
        os._exit(0)
    os.kill(os.getpid(), signal.SIGKILL)
sriw.sample("ring2", pool=16, guide=guide, out="a.npz")
"""
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as parent:
        assert parent.wait() == -signal.SIGKILL
        deadline = time.monotonic() + 30
        while children(scratch) and time.monotonic() < deadline:
            time.sleep(0.02)
        assert not children(scratch) and os.listdir() == ["scratch"]


def test_one_child_serves_many_calls_whatever_they_raise(scratch):
    first = sriw.sample(velocity, **POOL)
    started = children(scratch)
    with pytest.raises(Mine):
        sriw.sample(failing(3, Mine()), threads=1, **POOL)
    with pytest.raises(sriw.InputError):
        sriw.sample(velocity, steps=-1, shape=2)
    sriw.estimate(first, ["x0", "x1"])
    assert len(sriw.estimate(first, "x0")) == 1
    np.testing.assert_array_equal(sriw.sample(velocity, **POOL).samples, first.samples)
    assert len(started) == 1 and children(scratch) == started


def test_a_call_works_after_an_interrupt_or_the_death_of_an_idle_child(scratch):
    first = sriw.sample(velocity, **POOL)
    with pytest.raises(KeyboardInterrupt):
        sriw.sample(failing(3, KeyboardInterrupt()), **POOL)
    np.testing.assert_array_equal(sriw.sample(velocity, **POOL).samples, first.samples)
    (child,) = children(scratch)
    os.kill(child, signal.SIGKILL)
    os.waitid(os.P_PID, child, os.WEXITED | os.WNOWAIT)
    np.testing.assert_array_equal(sriw.sample(velocity, **POOL).samples, first.samples)


def test_a_call_sees_the_present_directory_and_environment(tmp_path, monkeypatch):
    sriw.sample(steps=2)
    (tmp_path / "other").mkdir()
    monkeypatch.chdir(tmp_path / "other")
    sriw.sample(steps=2, out="a.npz")
    assert os.listdir() == ["a.npz"]
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(sriw.Error, match="absent"):
        sriw.load("a.npz")


def test_a_fork_has_a_child_of_its_own_and_nothing_is_left_at_exit(scratch):
    code = """
import os, sys, sriw
first = sriw.sample(pool=16).samples
fork = os.fork()
for _ in range(20):
    assert (sriw.sample(pool=16).samples == first).all()
if fork == 0:
    sys.exit()
assert os.waitpid(fork, 0)[1] == 0 and (sriw.sample(pool=16).samples == first).all()
"""
    ended = subprocess.run([sys.executable, "-W", "error::ResourceWarning", "-c", code], capture_output=True, text=True)
    assert ended.returncode == 0 and "Warning" not in ended.stderr and not children(scratch)


def test_large_samples_arrive_as_small_ones_do(monkeypatch):
    small = sriw.sample(velocity, sets=300, **POOL)
    monkeypatch.setattr(_job, "HELD", 5000)
    large = sriw.sample(velocity, sets=300, **POOL)
    np.testing.assert_array_equal(large.samples, small.samples)
    np.testing.assert_array_equal(large.log_weight, small.log_weight)


def test_notes_go_to_logging_or_else_to_stderr(caplog, capsys, monkeypatch):
    with caplog.at_level(logging.INFO, "sriw"):
        sriw.sample(velocity, shape=2, steps=2)
    assert "use pool=32" in caplog.text and not capsys.readouterr().err
    monkeypatch.setattr(_progress.LOG, "propagate", False)
    sriw.sample(velocity, shape=2, steps=2, quiet=True)
    assert not capsys.readouterr().err
    sriw.sample(velocity, shape=2, steps=2)
    assert "use pool=32" in capsys.readouterr().err


def test_progress_shows_in_a_terminal_and_is_cleared(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(_progress, "DELAY", 0)
    sriw.sample(velocity, **POOL)
    assert terminal.getvalue().startswith("\rsampling") and terminal.getvalue().endswith(" \r")


def test_progress_shows_in_a_notebook(monkeypatch):
    shown = []

    def display(bundle, **_):
        shown.append(bundle["text/html"])
        return types.SimpleNamespace(update=display)

    shell = types.SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", types.SimpleNamespace(display=display))
    monkeypatch.setattr(_progress, "DELAY", 0)
    monkeypatch.setattr(_progress, "INTERVAL", 0)
    sriw.sample(velocity, **POOL)
    assert any('<progress value="1" max="1">' in line for line in shown) and shown[-1] == ""
