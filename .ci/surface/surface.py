"""Prints what today's Python packages break of a release's public names, and fails if there is any.

Usage: surface.py RELEASED_SRC TODAYS_SRC

It reads the source and imports none of it, so it needs only the standard library. The public names of a module are
those in its __all__, or else those that it defines with no leading underscore. A name may move if an import stays.
"""

import ast
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

Function = ast.FunctionDef | ast.AsyncFunctionDef


@dataclass
class Definition:
    module: str
    node: ast.AST


def public(name: str) -> bool:
    return not name.startswith("_") or name.endswith("__")


def bindings(body: list[ast.stmt]) -> dict[str, ast.stmt]:
    """Returns the last statement that binds each name, which for overloads is the implementation."""
    found: dict[str, ast.stmt] = {}
    for node in body:
        if isinstance(node, Function | ast.ClassDef):
            found[node.name] = node
        elif isinstance(node, ast.ImportFrom):
            found |= {alias.asname or alias.name: node for alias in node.names}
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            found |= {n.id: node for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
        elif isinstance(node, ast.If | ast.Try):
            found |= bindings(node.body + node.orelse)
    return found


class Source:
    """The modules under a folder."""

    def __init__(self, root: Path) -> None:
        self.modules: dict[str, dict[str, ast.stmt]] = {}
        self.folders: dict[str, tuple[str, ...]] = {}
        for path in sorted(root.rglob("*.py")):
            parts = path.relative_to(root).with_suffix("").parts
            module = ".".join(parts).removesuffix(".__init__")
            self.modules[module] = bindings(ast.parse(path.read_bytes(), path).body)
            self.folders[module] = parts[:-1]

    def listed(self, module: str) -> list[str] | None:
        node = self.modules[module].get("__all__")
        return list(ast.literal_eval(node.value)) if isinstance(node, ast.Assign) else None

    def names(self, module: str) -> list[str]:
        own = [name for name, node in self.modules[module].items() if not isinstance(node, ast.ImportFrom)]
        return self.listed(module) or [name for name in own if public(name)]

    def find(self, module: str, name: str) -> Definition | None:
        """Follows imports, and assignments of one name to another, to a definition."""
        node = self.modules[module].get(name)
        if isinstance(node, ast.ImportFrom):
            folder = self.folders[module]
            above = folder[: len(folder) + 1 - node.level] if node.level else ()
            home = ".".join(filter(None, (*above, node.module)))
            original = next(alias.name for alias in node.names if (alias.asname or alias.name) == name)
            if home in self.modules and (home, original) != (module, name):
                return self.find(home, original)
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Name) and node.value.id != name:
            return self.find(module, node.value.id) or Definition(module, node)
        return Definition(module, node) if node else None

    def ancestry(self, module: str, node: ast.ClassDef) -> list[ast.ClassDef | str]:
        """Returns a class after its bases. One from elsewhere is only a name."""
        found: list[ast.ClassDef | str] = []
        for base in map(ast.unparse, reversed(node.bases)):
            home = self.find(module, base)
            found += self.ancestry(home.module, home.node) if home and isinstance(home.node, ast.ClassDef) else [base]
        return [*found, node]


def decorated(node: Function | ast.ClassDef, *words: str) -> bool:
    return any(word in ast.unparse(decorator) for decorator in node.decorator_list for word in words)


def members(ancestry: list[ast.ClassDef | str]) -> dict[str, ast.AST]:
    """Returns the methods and attributes of a class, with the __init__ that a dataclass is given."""
    found: dict[str, ast.AST] = {}
    fields: dict[str, ast.expr | None] = {}
    for node in (c for c in ancestry if isinstance(c, ast.ClassDef)):
        for n in ast.walk(node):
            if isinstance(n, ast.Attribute) and isinstance(n.ctx, ast.Store) and ast.unparse(n.value) == "self":
                found.setdefault(n.attr, n)
        own = bindings(node.body)
        if decorated(node, "dataclass"):
            fields |= {name: default_of(n.value) for name, n in own.items() if isinstance(n, ast.AnnAssign)}
            arguments = [ast.arg(name) for name in ("self", *fields)]
            found["__init__"] = ast.arguments([], arguments, None, [], [], None, [d for d in fields.values() if d])
        found |= own
    return {name: node for name, node in found.items() if public(name)}


def default_of(value: ast.expr | None) -> ast.expr | None:
    if isinstance(value, ast.Call) and ast.unparse(value.func).endswith("field"):
        return next((k.value for k in value.keywords if k.arg in ("default", "default_factory")), None)
    return value


def signature(node: ast.AST) -> ast.arguments | None:
    if isinstance(node, Function) and not decorated(node, "property", ".setter"):
        return node.args
    return node if isinstance(node, ast.arguments) else None


def defaults(a: ast.arguments) -> dict[str, ast.expr | None]:
    positional = a.posonlyargs + a.args
    values = [None] * (len(positional) - len(a.defaults)) + a.defaults + a.kw_defaults
    return {parameter.arg: value for parameter, value in zip(positional + a.kwonlyargs, values)}


def call_breaks(was: ast.arguments, now: ast.arguments) -> Iterator[str]:
    old, new = defaults(was), defaults(now)
    places = [parameter.arg for parameter in now.posonlyargs + now.args]
    for i, (name, default) in enumerate(old.items()):
        if name not in new:
            yield f"the parameter {name} was removed"
        elif i < len(was.posonlyargs + was.args) and places[i : i + 1] != [name]:
            yield f"the parameter {name} has left its position"
        elif i >= len(was.posonlyargs) and name in places[: len(now.posonlyargs)]:
            yield f"the parameter {name} is no longer a keyword"
        elif default and not new[name]:
            yield f"the parameter {name} has lost its default"
        elif isinstance(default, ast.Constant) and isinstance(value := new[name], ast.Constant):
            if default.value is not None and value.value not in (None, default.value):
                yield f"the default of {name} has changed"
    yield from (f"the new parameter {name} has no default" for name in new if name not in old and not new[name])
    if was.vararg and not now.vararg:
        yield f"*{was.vararg.arg} was removed"
    if was.kwarg and not now.kwarg:
        yield f"**{was.kwarg.arg} was removed"


def member_breaks(name: str, was: ast.AST, now: ast.AST | None) -> Iterator[str]:
    if now is None:
        yield f"{name}: removed"
    elif (old := signature(was)) and (new := signature(now)):
        yield from (f"{name}: {line}" for line in call_breaks(old, new))
    elif old or signature(now) or isinstance(was, ast.ClassDef) and not isinstance(now, ast.ClassDef):
        yield f"{name}: is another kind of thing"


def class_breaks(name: str, was: list[ast.ClassDef | str], now: list[ast.ClassDef | str]) -> Iterator[str]:
    old_bases, new_bases = ({c if isinstance(c, str) else c.name for c in line[:-1]} for line in (was, now))
    yield from (f"{name}: is no longer a {base}" for base in sorted(old_bases - new_bases) if public(base))
    today = members(now)
    for member, node in members(was).items():
        if member != "__post_init__":
            yield from member_breaks(f"{name}.{member}", node, today.get(member))


def breaks(released: Source, today: Source) -> Iterator[str]:
    for module in released.modules:
        if not all(map(public, module.split("."))):
            continue
        if module not in today.modules:
            yield f"{module}: removed"
            continue
        for name in released.listed(module) or []:
            if name not in today.names(module):
                yield f"{module}.{name}: has left __all__"
        for name in released.names(module):
            was, now = released.find(module, name), today.find(module, name)
            if was and now and isinstance(was.node, ast.ClassDef) and isinstance(now.node, ast.ClassDef):
                lines = released.ancestry(was.module, was.node), today.ancestry(now.module, now.node)
                yield from class_breaks(f"{module}.{name}", *lines)
            elif was:
                yield from member_breaks(f"{module}.{name}", was.node, now.node if now else None)


if __name__ == "__main__":
    if len(sys.argv) != 3 or not (release := Source(Path(sys.argv[1]))).modules:
        sys.exit("usage: surface.py RELEASED_SRC TODAYS_SRC, two folders of Python packages")
    known = Path(__file__).with_name("known.txt").read_text().splitlines()
    sys.exit("\n".join(line for line in breaks(release, Source(Path(sys.argv[2]))) if line not in known) or None)
