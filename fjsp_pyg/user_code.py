"""Finding and calling a user's own layers, features, rewards and generators."""

import importlib
import os
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import InputError

_FOLDERS = "FJSP_USER_FOLDERS"  # in the environment, so that a launcher's other processes inherit it


def is_import_path(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"[^\W\d]\w*(\.\w+)+", text) is not None


def remember_folder() -> None:
    """Keep looking in the present folder after Hydra has left it."""
    os.environ[_FOLDERS] = os.getcwd()


def place_of(error: BaseException) -> str | None:
    """The innermost line of an error that is neither ours nor an installed library's."""
    libraries: list[Path | str] = [
        Path(__file__).parent,
        *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib", "scripts")),
    ]
    frames = traceback.extract_tb(error.__traceback__)
    ours = [index for index, frame in enumerate(frames) if Path(frame.filename).is_relative_to(libraries[0])]
    for frame in reversed(frames[ours[0] :] if ours else frames):
        is_generated = frame.filename.startswith("<") or re.search(
            r"_(propagate|edge_updater)_\w+\.py$", frame.filename
        )
        if not is_generated and not any(map(Path(frame.filename).is_relative_to, libraries)):
            return f"{frame.filename}, line {frame.lineno}"
    return None


def explain(error: BaseException) -> str:
    """One line, with the user's own file and line if the error passed through them."""
    if isinstance(error, InputError):
        return str(error)
    place = place_of(error)
    return f"{place + ': ' if place else ''}{type(error).__name__}: {error}"


def find(path: str, what: str) -> Any:
    """The object at MODULE.NAME."""
    module, _, name = path.rpartition(".")
    # A console script, unlike `python script.py`, does not look in the user's folder by itself.
    folders = [os.getcwd(), *filter(None, [os.environ.get(_FOLDERS)])]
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
