import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    """Builds the checkout's command."""
    path = tmp_path_factory.mktemp("bin") / "sriw"
    subprocess.run(["go", "build", "-o", path, "./cmd/sriw"], cwd=Path(__file__).parents[1], check=True)
    return path
