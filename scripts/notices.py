"""Writes the licences and notices of all that is linked into the command, or checks them against a binary.

    python3 scripts/notices.py write NOTICE.md [OS/ARCH...]
    python3 scripts/notices.py check NOTICE.md BINARY

The file covers every released platform, and any others that are named.
"""

import os
import re
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLATFORMS = [f"{system}/{machine}" for system in ("linux", "darwin", "windows") for machine in ("amd64", "arm64")]

LICENCE = re.compile(r"((un)?licen[cs]e|copying|ofl)([-._].*)?(?<!\.go)", re.IGNORECASE)
NOTICE = re.compile(r"(notices?|patents|copyright)(\.txt|\.md)?", re.IGNORECASE)
COMMENT = re.compile(r"(?:^//.*\n)+|^/\*(?s:.*?)\*/", re.MULTILINE)

# The words by which each permissive licence is known, as `words` gives them.
GRANTS = [
    "permission is hereby granted free of charge to any person",  # MIT, Boost and the Open Font License
    "redistribution and use in source and binary forms with or without modification are permitted",  # BSD
    "apache license version 2 0",
    "permission to use copy modify and distribute this software",  # ISC and Sun
    "permission to use copy modify and or distribute this software",
]
RESTRICTIONS = re.compile(
    r"\b(general public licen[cs]e|[al]?gpl|(mozilla|eclipse|side) public license|commons clause|business source"
    r"|non ?commercial (use|purposes) only|not evil|all advertising materials)\b"
)

# Licences that were read and accepted one by one, and the credit that each asks for. A new version must be read again.
ACCEPTED = {
    "github.com/apache/arrow/go/arrow v0.0.0-20211112161151-bc219186db40": (
        "This product includes software developed at The Apache Software Foundation. "
        "The text below is that of all Apache Arrow, of which only Go packages are linked in."
    ),
    "github.com/golang/freetype v0.0.0-20170609003504-e2365dfdc4a0": (
        "Of the two licences on offer, sriw uses this module under the FreeType License. "
        "This software is based in part on the work of the FreeType Team. "
        "Portions of this software are copyright © 2010 The FreeType Project (www.freetype.org). All rights reserved."
    ),
    "github.com/ajstarks/svgo v0.0.0-20211024235047-1546f124cd8b": (
        "SVGo is by Anthony Starks (https://github.com/ajstarks/svgo). "
        "It is used unchanged, under the Creative Commons Attribution 4.0 International licence."
    ),
}

# Terms in files that no name gives away: the start of a linked package's path, and the file in its module.
ELSEWHERE = {
    "github.com/golang/freetype/": "licenses/ftl.txt",
    "golang.org/x/image/font/gofont/": "font/gofont/ttfs/README",
    "github.com/sriw-flow/sriw/checkpoints": "checkpoints/embedded/README.md",
}

OPENING = """# Notices

The sriw command contains work by others, whose licences and notices follow.
They cover that work alone, and are not a licence for sriw itself.
"""


@dataclass
class Module:
    title: str
    folder: Path
    dependency: bool = True  # Neither Go nor sriw.
    packages: set[str] = field(default_factory=set)
    files: set[Path] = field(default_factory=set)  # Those that are compiled or embedded.


def go(*arguments: str, **variables: str) -> str:
    environment = {**os.environ, "CGO_ENABLED": "0", **variables}
    done = subprocess.run(["go", *arguments], cwd=ROOT, env=environment, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise ValueError(f"go {arguments[0]} failed:\n{done.stderr}")
    return done.stdout


def read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8")
    except UnicodeDecodeError:
        return path.read_text(encoding="latin-1")


def words(text: str) -> str:
    return " ".join(re.findall("[a-z0-9]+", text.lower()))


def grants(text: str) -> bool:
    plain = words(text)
    return any(grant in plain for grant in GRANTS)


def linked(platforms: Iterable[str]) -> list[Module]:
    """Returns sriw, Go and the modules that are linked in on any of the platforms."""
    root, version = go("env", "GOROOT", "GOVERSION").splitlines()
    modules = {"sriw": Module("sriw", ROOT, False), "": Module(f"Go {version}", Path(root), False)}
    row = (
        "{{with .Module}}{{if .Main}}sriw{{else}}{{.Path}} {{.Version}}{{end}}\t{{.Dir}}{{else}}\t{{end}}"
        "\t{{.ImportPath}}\t{{.Dir}}"
        "{{range .GoFiles}}\t{{.}}{{end}}{{range .SFiles}}\t{{.}}{{end}}{{range .EmbedFiles}}\t{{.}}{{end}}"
    )
    for platform in platforms:
        system, _, machine = platform.partition("/")
        for line in go("list", "-deps", "-f", row, "./cmd/sriw", GOOS=system, GOARCH=machine).splitlines():
            title, top, package, folder, *names = line.split("\t")
            module = modules.setdefault(title, Module(title, Path(top)))
            module.packages.add(package)
            module.files.update(Path(folder, name).resolve() for name in names)
            module.folder = module.folder.resolve()
    return sorted(modules.values(), key=lambda module: (module.dependency, module.title))


def documents(module: Module) -> list[Path]:
    """Returns the licences and notices in every folder from a linked file's up to the module's."""
    folders = {folder for file in module.files for folder in file.parents}
    found = {module.folder / name for at, name in ELSEWHERE.items() if any(p.startswith(at) for p in module.packages)}
    for folder in folders - set(module.folder.parents):
        for path in folder.iterdir():
            if path.name == "THIRD_PARTY_LICENSES" and path.is_dir():
                found.update(path.iterdir())
            elif (LICENCE.fullmatch(path.name) or NOTICE.fullmatch(path.name)) and path.is_file():
                found.add(path)
    return sorted(found, key=lambda path: (len(path.parts), path.as_posix()))


def require_permissive(module: Module, found: list[Path]) -> None:
    licences = [path for path in found if LICENCE.fullmatch(path.name)]
    if not any(path.parent == module.folder for path in licences):
        raise ValueError(f"{module.title} has no licence text in {module.folder}: do without the module")
    for path in licences:
        if module.title not in ACCEPTED and (not grants(read(path)) or RESTRICTIONS.search(words(read(path)))):
            raise ValueError(
                f"{module.title} has a licence that is not known to be permissive: read {path}, "
                "then do without the module or add it to ACCEPTED in scripts/notices.py"
            )


def comments(module: Module) -> dict[str, str]:
    """Returns the licences that source files carry in their comments, each once, by the first file that has it."""
    seen: set[str] = set()
    found: dict[str, str] = {}
    for path in sorted(file for file in module.files if file.suffix in (".go", ".s")):
        for comment in COMMENT.findall(read(path)):
            licensed = "Copyright" in comment and (grants(comment) or "MIT License" in comment)
            if licensed and words(comment) not in seen:
                seen.add(words(comment))
                name = f"From {path.relative_to(module.folder).as_posix()}"
                found[name] = found.get(name, "") + comment + "\n"
    return found


def texts(module: Module) -> dict[str, str]:
    found = documents(module)
    if module.dependency:
        require_permissive(module, found)
    return {path.relative_to(module.folder).as_posix(): read(path) for path in found} | comments(module)


def notices(modules: list[Module]) -> str:
    sections = {module.title: texts(module) for module in modules}
    for title in sections:
        if title.startswith("Go ") and "LICENSE" not in sections[title]:
            # Some installers move Go's licence out of its folder. Go's own modules have the same text.
            same = next(found for name, found in sections.items() if name.startswith("golang.org/x/"))
            sections[title] = {name: same[name] for name in ("LICENSE", "PATENTS")} | sections[title]
    parts = [OPENING]
    for title, found in sections.items():
        parts.append(f"## {title}\n")
        if title in ACCEPTED:
            parts.append(ACCEPTED[title] + "\n")
        parts += [f"### {name}\n\n`````text\n{text.rstrip()}\n`````\n" for name, text in found.items()]
    return "\n".join(parts)


def missing(notice: str, build: str) -> list[str]:
    """Returns what the output of `go version -m` names and the notice has no text for."""
    first, _, rest = build.partition("\n")
    titles = [f"{path} {version}" for path, version in re.findall(r"^\tdep\t(\S+)\t(\S+)", rest, re.MULTILINE)]
    if not titles:
        raise ValueError("the binary names no modules: give the sriw command")
    titles.append("Go " + first.rpartition(": ")[2])
    return [title for title in titles if not re.search(rf"^## {re.escape(title)}\n\n(.+\n\n)?### ", notice, re.M)]


def main(arguments: list[str]) -> None:
    match arguments:
        case ["write", notice, *others]:
            Path(notice).write_bytes(notices(linked({*PLATFORMS, *others})).encode())
        case ["check", notice, binary]:
            if absent := missing(read(Path(notice)), go("version", "-m", os.path.abspath(binary))):
                raise ValueError(f"{notice} lacks {', '.join(absent)}: write it again from the binary's source")
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (ValueError, OSError) as error:
        sys.exit(f"notices: {error}")
