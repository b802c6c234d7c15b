"""Finding and calling a user's own code. Its *import path* is MODULE.NAME, or MODULE.NAME(KEY=VALUE, ...)."""

import ast
import functools
import importlib
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import InputError

_PACKAGE = Path(__file__).parent
_FOLDERS = "FJSP_USER_FOLDERS"  # in the environment, so that a launcher's other processes inherit it


def is_import_path(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[^\W\d]\w*(\.\w+)+(\(.*\))?", text) is not None


def split(path: str) -> tuple[str, dict[str, Any]]:
    """MODULE.NAME, and the arguments. They are read as literals, and never run."""
    name, bracket, rest = path.partition("(")
    try:
        call = ast.parse(f"f({rest}" if bracket else "f()", mode="eval").body
        if isinstance(call, ast.Call) and isinstance(call.func, ast.Name) and not call.args:
            return name, {str(each.arg): ast.literal_eval(each.value) for each in call.keywords}
    except (SyntaxError, ValueError):
        pass
    raise InputError(f"The arguments of {path} must be KEY=VALUE, with numbers, quoted texts or lists as values.")


def flattened(config: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def with_arguments(config: Mapping[str, Any]) -> dict[str, Any]:
    """The config without its section `arguments`, whose keys MODULE.NAME.KEY are written into the import paths."""
    if not isinstance(section := config.get("arguments") or {}, Mapping):
        raise InputError("arguments must be a section, as in +arguments.MODULE.NAME.KEY=VALUE.")
    given, unused = dict(flattened(section)), dict(flattened(section))

    def filled(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: filled(each) for key, each in value.items()}
        if isinstance(value, list):
            return list(map(filled, value))
        sized = re.fullmatch(r"(.*?)(:\d+[xX]\d+)?", value) if isinstance(value, str) else None  # a set has a size
        if not (given and sized and is_import_path(sized[1])):
            return value
        name, arguments = split(sized[1])
        for key in [key for key in given if key.rpartition(".")[0] == name]:
            arguments[key.rpartition(".")[2]] = given[key]
            unused.pop(key, None)
        written = ", ".join(f"{key}={each!r}" for key, each in sorted(arguments.items()))
        return f"{name}({written}){sized[2] or ''}" if arguments else value

    result = filled({key: value for key, value in config.items() if key != "arguments"})
    for key in unused:
        raise InputError(f"arguments.{key} would have no effect, because the config names no {key.rpartition('.')[0]}.")
    return result


def remember_folder() -> None:
    """Keep looking in the present folder after Hydra has left it."""
    os.environ[_FOLDERS] = os.getcwd()


def is_own_file(file: str) -> bool:
    """Whether it is neither ours nor an installed library's."""
    installed = (sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts"))
    return not any(Path(file).is_relative_to(folder) for folder in (str(_PACKAGE), *installed))


def place_of(error: BaseException) -> str | None:
    """The innermost line of an error that is in a user's own file."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [index for index, frame in enumerate(frames) if Path(frame.filename).is_relative_to(_PACKAGE)]
    for frame in reversed(frames[ours[0] :] if ours else frames):
        is_generated = frame.filename.startswith("<") or re.search(
            r"_(propagate|edge_updater)_\w+\.py$", frame.filename
        )
        if not is_generated and is_own_file(frame.filename):
            return f"{frame.filename}, line {frame.lineno}"
    return None


def explain(error: BaseException) -> str:
    """One line, with the user's own file and line if the error passed through them."""
    if isinstance(error, InputError):
        return str(error)
    place = place_of(error)
    return f"{place + ': ' if place else ''}{type(error).__name__}: {error}"


def find(path: str, what: str) -> Any:
    """The function or class at an import path, with the arguments filled in if it has any."""
    name, arguments = split(path)
    found = find_plain(name, what)
    return functools.partial(found, **arguments) if arguments else found


def _is_installed(module: str) -> bool:
    package = module.partition(".")[0]
    spec = getattr(sys.modules[package], "__spec__", None) if package in sys.modules else find_spec(package)
    return bool(spec and spec.origin and not is_own_file(spec.origin))


def find_plain(path: str, what: str) -> Any:
    """The object at MODULE.NAME."""
    module, _, name = path.rpartition(".")
    # A console script, unlike `python script.py`, does not look in the user's folder by itself.
    folders = [os.getcwd(), *filter(None, [os.environ.get(_FOLDERS)])]
    if _is_installed(module):
        folders = []  # or a library's optional imports would find the user's files
    sys.path += folders
    try:
        if module not in sys.modules:
            importlib.invalidate_caches()
        return getattr(importlib.import_module(module), name)
    except Exception as error:
        advice = "" if place_of(error) else ". Write MODULE.NAME, for a file in the current folder or on PYTHONPATH"
        raise InputError(f"The {what} {path} cannot be imported: {explain(error)}{advice}.") from error
    finally:
        for folder in folders:
            del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]


def call(function: Callable[..., Any], what: str, *arguments: Any, **keywords: Any) -> Any:
    try:
        return function(*arguments, **keywords)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"The {what} failed: {explain(error)}") from error
