"""Runs the manual's examples, and follows its links: python -m pytest docs -k NAME

A page's blocks of sh, console and python run in order, in an empty folder that has a link to examples/.
A comment <!-- not run: REASON --> just before a block leaves it out. <!-- setup: python … --> or <!-- setup: sh … -->
holds a block that readers do not see, such as a stand-in for their model. A block of Go must quote tested code.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<skip><!-- not run: [^\n]+ -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```|"
    r"^<!-- setup: (?P<hidden>\w+)\n(?P<setup>.*?)-->",
    re.DOTALL | re.MULTILINE,
)
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page):
    for match in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if not match["skip"]:
            yield match["language"] or match["hidden"], match["code"] or match["setup"]


def as_python(language, code):
    if language == "python":
        return code
    if language == "console":
        code = "\n".join(re.findall(r"^\$ (.*)", code, re.MULTILINE))
    # .ci/run has already installed the package and run the tests.
    code = re.sub(r"^(go (test|install)|pip install) .*", "", code, flags=re.MULTILINE)
    command = ["bash", "-euo", "pipefail", "-c", code.replace("go run ./cmd/sriw", "sriw")]
    return f"__import__('subprocess').run({command!r}, check=True)\n"


@every_page
def test_the_examples_run(page, binary, tmp_path):
    parts = [as_python(*block) for block in blocks(page) if block[0] in ("sh", "console", "python")]
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / "page.py").write_text("\n".join(parts), encoding="utf-8")
    path = os.pathsep.join([str(binary.parent), str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {
        "PATH": path,
        "SRIW_BINARY": str(binary),
        "HF_HUB_OFFLINE": "1",
        "REPOSITORY": str(ROOT),
    }
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, env=environment, check=True)


def squeezed(code):
    return " ".join(code.split())


def test_blocks_of_go_are_quoted_from_code_that_is_tested():
    sources = [squeezed(file.read_text(encoding="utf-8")) for file in ROOT.rglob("*.go")]
    for page in PAGES:
        for language, code in blocks(page):
            for paragraph in code.split("\n\n") if language == "go" else []:
                assert any(squeezed(paragraph) in source for source in sources), (page.name, paragraph)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    """Returns the file and the anchor of each link within the repository."""
    text = re.sub(r"`[^`\n]*`", "code", BLOCK.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r'(?:\]\(|src=")([^)"]+)', text)
    local = [target.partition("#") for target in targets if "://" not in target]
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in local]


@every_page
def test_the_links_lead_somewhere(page):
    broken = [f"{to}#{part}" for to, part in links(page) if not to.exists() or (part and part not in anchors(to))]
    assert not broken


def test_every_page_and_picture_is_linked():
    linked = {to for page in PAGES for to, _ in links(page) if to != page}
    assert not {*PAGES[1:], *(ROOT / "docs").rglob("*.png")} - linked


def test_the_pages_that_the_code_names_exist():
    search = ["git", "grep", "-ohE", r"docs/[a-z/-]+\.md"]
    named = subprocess.run(search, cwd=ROOT, check=True, capture_output=True, text=True).stdout.split()
    assert not {name for name in named if not (ROOT / name).exists()}
