"""Decorators and records for compiled functions, and where their machine code is cached.

Compiled code never allocates: Python hands it every array. That lets Numba drop reference counting, which would
otherwise dominate small functions that take named tuples of arrays.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function anew for each literal and each width of integer that it is given. This cast prevents that.
intp: Any = np.intp
# An unsigned index spares Numba its test for a negative one.
uint32: Any = np.uint32

_PACKAGE = Path(__file__).parents[2]
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_QUICK_CACHE_NUMBA = (0, 68)  # it relies on internals, so other versions keep their own cache
# Parts of the package that read, write, draw or word messages. Compiled code takes no constant from them.
_NEVER_COMPILED_IN = ("errors", "formats", "interrupts", "planning", "processes", "user_code", "viz")
_IMPORT = re.compile(rb"^(?:from|import) [\w.]+(?: import (?:\([^)]*\)|.*))?", re.MULTILINE)


def record(**fields: Any) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """As `kernel`, for a small function in a hot loop."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


class _QuickCache(FunctionCache):
    """Numba imports its whole compiler, and SciPy, before it loads cached code. That is half of a command's time."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # the one part of it that cached code can refer to
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged file can fail to unpickle in any way, and compiling again mends it
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with contextlib.suppress(OSError):  # on a full disk, the next start compiles again
            super().save_overload(signature, data)


def summing_entry(function: Function) -> Function:
    """As `entry`, but sums of floats may be taken in any order, so that they can use vectors."""
    return entry(function, fastmath={"reassoc", "contract", "nsz"})


def entry(function: Function, **options: Any) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    root = cache_root()
    if root is None:
        return numba.njit(**_OPTIONS, **options)(function)
    # Numba notices edits only in the function's own file, so the folder is named after all that the file imports.
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(root / fingerprint(Path(function.__code__.co_filename)))
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS, **options)(function)
        if numba.version_info.short == _QUICK_CACHE_NUMBA:
            dispatcher._cache = _QuickCache(function)
        return dispatcher
    finally:
        numba.config.CACHE_DIR = previous


@functools.cache
def cache_root() -> Path | None:
    user_cache = platformdirs.user_cache_dir()
    for parent in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), user_cache, str(_PACKAGE / "__pycache__"))):
        folder = Path(parent) / "fjsp-pyg"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    return None


def _imported_files(statement: str, root: Path) -> list[Path]:
    """Any of an import's names may be a module of the package in `root`."""
    module, *names = re.findall(r"[\w.]+", statement)[1:]
    package, _, inner = module.partition(".")
    if package != root.name:
        return []
    if inner.partition(".")[0] in _NEVER_COMPILED_IN:
        return []
    names = names if inner else [name for name in names if name not in _NEVER_COMPILED_IN]
    base = root.parent.joinpath(*module.split("."))
    candidates = [base.with_suffix(".py"), base / "__init__.py", *(base / f"{name}.py" for name in names)]
    return [candidate for candidate in candidates if candidate.is_file()]


@functools.cache
def _source(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A file's text, and the files that it imports at its top. Parsing them all would add 0.1 s to a command."""
    text = path.read_bytes()
    return text, [file for statement in _IMPORT.findall(text) for file in _imported_files(statement.decode(), root)]


@functools.cache
def fingerprint(path: Path, root: Path = _PACKAGE) -> str:
    """Of a file and all that it imports from the package, since any of them may hold a constant that is compiled in."""
    files = [path]
    for file in files:
        files += [imported for imported in dict.fromkeys(_source(file, root)[1]) if imported not in files]
    return hashlib.sha256(b"".join(_source(file, root)[0] for file in files)).hexdigest()[:16]


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            print("Compiling for this machine. This takes a minute or two, and only the first time.", file=sys.stderr)

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say so on standard error if anything has to be compiled."""
    with event.install_listener("numba:compile", _CompileNotice()):
        yield
