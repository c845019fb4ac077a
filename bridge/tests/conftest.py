import os
import subprocess
import threading
from pathlib import Path

import pytest
import torch
from sriw_bridge import cli
from sriw_bridge.server import Server

os.environ["HF_HUB_OFFLINE"] = "1"
torch.set_num_threads(1)


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    """Builds the checkout's command, and makes the package use it."""
    path = tmp_path_factory.mktemp("bin") / "sriw"
    subprocess.run(["go", "build", "-o", path, "./cmd/sriw"], cwd=Path(__file__).parents[2], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SRIW_BINARY", str(path))
        yield path


@pytest.fixture
def sriw(binary, tmp_path, monkeypatch):
    """Runs the Go command in a folder of the test's own."""
    monkeypatch.chdir(tmp_path)
    return lambda *args: subprocess.run([binary, *map(str, args)], check=True, stdout=subprocess.PIPE).stdout


@pytest.fixture
def serve():
    """Starts the bridge in this process, and returns the model's address."""
    servers = []

    def start(*args, token=""):
        models = cli.load(cli.parser().parse_args(map(str, args)))
        servers.append(Server("127.0.0.1", 0, models, token))
        threading.Thread(target=servers[-1].serve_forever, args=(0.01,), daemon=True).start()
        return f"{servers[-1].url}/v2/models/{next(iter(models))}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()
