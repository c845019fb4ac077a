"""Runs the tutorial notebook in a real kernel. To renew its stored outputs: python docs/test_notebook.py"""

import re
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).with_name("tutorial.ipynb")


def executed(folder):
    """Raises the error of any cell."""
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":  # A progress bar leaves an empty output behind.
            cell.outputs = [output for output in cell.outputs if any(output.get("data", output).values())]
    return notebook


def shown(notebook):
    """Returns the kinds of table and picture that each cell of code shows."""
    cells = [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]
    pages = ["".join(output.get("data", {}).get("text/html", "") for output in outputs) for outputs in cells]
    return [re.findall(r"(?<=<)table|(?<=data:image/)\w+", page) for page in pages]


def test_the_notebook_runs_and_shows_what_is_stored(binary, tmp_path, monkeypatch):
    monkeypatch.setenv("SRIW_BINARY", str(binary))
    notebook = executed(str(tmp_path))
    assert shown(notebook) == shown(nbformat.read(NOTEBOOK, as_version=4))
    assert {kind for cell in shown(notebook) for kind in cell} == {"table", "svg", "png"}
    assert "SriwWarning" not in nbformat.writes(notebook)


def test_the_stored_notebook_is_small_and_its_links_lead_somewhere():
    text = NOTEBOOK.read_text(encoding="utf-8")
    assert len(text) < 200_000
    assert not re.search(r"[ \"'](/tmp|/home|/Users)/", text)
    assert not [link for link in re.findall(r"\]\(([\w./-]+)\)", text) if not (NOTEBOOK.parent / link).exists()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        nbformat.write(executed(scratch), NOTEBOOK)
