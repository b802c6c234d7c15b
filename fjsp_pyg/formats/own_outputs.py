"""Telling our own untouched outputs from files that a person made or edited, which no command may replace.

A CSV file has no place for a mark, so the user's state folder lists the checksums of all that we have written. If that
list is lost, a command asks for --force once too often, and nothing else happens.
"""

import contextlib
import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

import platformdirs

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import PathName, as_path, write_all


def _list() -> Path:
    return platformdirs.user_state_path("fjsp-pyg") / "outputs.txt"


def _entry(kind: str, checksum: str) -> bytes:
    return f"{kind} {checksum[:32]}\n".encode()


def _is_own(path: Path, kind: str) -> bool:
    try:
        with path.open("rb") as file:
            return _entry(kind, hashlib.file_digest(file, "sha256").hexdigest()) in _list().read_bytes()
    except OSError:
        return False


def require_replaceable(paths: Iterable[PathName], kind: str, force: bool) -> None:
    """`kind` is what is to be written, such as a plan. It may replace only its like."""
    for path in map(as_path, paths):
        if not force and path.is_file() and path.stat().st_size and not _is_own(path, kind):
            raise InputError(
                f"{path}: exists, and is not a {kind} just as fjsp wrote it, so somebody's work would be lost. "
                "Choose another name, or pass --force."
            )


def write_outputs(contents: Mapping[Path, bytes], kind: str, force: bool) -> None:
    require_replaceable(contents, kind, force)
    write_all(contents)
    entries = b"".join(_entry(kind, hashlib.sha256(content).hexdigest()) for content in contents.values())
    with contextlib.suppress(OSError):
        _list().parent.mkdir(parents=True, exist_ok=True)
        with _list().open("ab") as file:
            file.write(entries)
