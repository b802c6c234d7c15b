"""The source of a user's own code: a digest that notices a change, and the files to keep a copy of."""

import ast
import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

from fjsp_pyg import user_code

_texts: dict[str, tuple[object, bytes]] = {}  # by module: its spec, which a reload renews, and its text at that time


class Sources(NamedTuple):
    digests: dict[str, str]  # by MODULE.NAME
    files: dict[str, bytes]  # by their place under a folder on the import path


def _own_module(name: str) -> ModuleType | None:
    file = getattr(sys.modules.get(name), "__file__", None)
    is_own = isinstance(file, str) and file.endswith(".py") and user_code.is_own_file(file) and Path(file).is_file()
    return sys.modules[name] if is_own else None


def _text(module: ModuleType) -> bytes:
    """As it was when first asked for. Python goes on running that, even if the file is edited."""
    if module.__name__ not in _texts or _texts[module.__name__][0] is not module.__spec__:
        _texts[module.__name__] = module.__spec__, Path(str(module.__file__)).read_bytes()
    return _texts[module.__name__][1]


def _names_in(statement: ast.stmt) -> set[str]:
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}


def _bound_by(statement: ast.stmt) -> set[str]:
    """Empty for a statement that may matter to anything."""
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {(each.asname or each.name).partition(".")[0] for each in statement.names if each.name != "*"}
    if isinstance(statement, ast.Assign) and all(isinstance(each, ast.Name) for each in statement.targets):
        return set().union(*map(_names_in, statement.targets))  # type: ignore[arg-type]
    return set()


def _needed(tree: ast.Module, name: str | None) -> list[ast.stmt]:
    """The statements that a name depends on, so that adding another function to the file is no change."""
    needed, used = set[int](), {name}
    while more := [
        index
        for index, statement in enumerate(tree.body)
        if index not in needed and (name is None or not _bound_by(statement) or _bound_by(statement) & used)
    ]:
        needed.update(more)
        used.update(*(_names_in(tree.body[index]) for index in more))
    return [tree.body[index] for index in sorted(needed)]


def _without_docstrings(text: bytes) -> ast.Module:
    tree = ast.parse(text)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


def _imported(statement: ast.stmt, module: ModuleType) -> Iterable[str]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = (module.__package__ or "").rsplit(".", node.level - 1)[0] if node.level else ""
            base = ".".join(filter(None, (package, node.module)))
            yield from (base, *(f"{base}.{each.name}" for each in node.names))


def sources_of(paths: Iterable[str]) -> Sources:
    """Of some import paths, with the user's other files that they import. Installed libraries are left out."""
    sources = Sources({}, {})
    for path in sorted({user_code.split(each)[0] for each in paths}):
        user_code.find_plain(path, "code")
        first, _, name = path.rpartition(".")
        names, parts = [first], list[str]()
        for each in names:
            if module := _own_module(each):
                statements = _needed(_without_docstrings(_text(module)), name if each == first else None)
                parts += map(ast.unparse, statements)
                names += sorted({other for one in statements for other in _imported(one, module)} - set(names))
                is_package = Path(str(module.__file__)).name == "__init__.py"
                sources.files[each.replace(".", "/") + ("/__init__.py" if is_package else ".py")] = _text(module)
        if parts:
            sources.digests[path] = hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]
    return sources


def changed_since(recorded: dict[str, str], paths: Iterable[str]) -> list[str]:
    """Those of the paths whose code differs from the recorded digests."""
    return [path for path, digest in sources_of(paths).digests.items() if recorded.get(path, digest) != digest]
