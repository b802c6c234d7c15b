"""Reading within the size limit, and writing so that a file is either whole or untouched."""

import contextlib
import gc
import os
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path

from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.limits import MAX_FILE_BYTES

PathName = str | PathLike[str]


def as_path(path: object) -> Path:
    if not isinstance(path, str | PathLike) or not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{path!r:.60} is not the name of a file.")
    return Path(path)


def read_bytes(path: PathName, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with open(as_path(path), "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: the file is past the size limit of {limit // 2**20} MB.")
    return content


def _beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.part")


def _target(path: PathName) -> Path:
    """Through any link, so that replacing the file keeps the link."""
    return Path(os.path.realpath(as_path(path)))


def check_writable(paths: Iterable[PathName], inputs: Iterable[PathName] = ()) -> None:
    """Refuse, before any work is done, outputs that would fail or that would replace an input or each other."""
    given = [Path(each) for each in inputs if os.path.exists(each)]
    seen = set()
    inputs = [file for each in given for file in (each.iterdir() if each.is_dir() else [each]) if file.exists()]
    for path in paths:
        target = _target(path)
        try:
            if target in seen:
                raise InputError(f"{path}: is named for two outputs.")
            seen.add(target)
            if target.exists() and any(target.samefile(each) for each in inputs):
                raise InputError(f"{path}: is an input, and would be overwritten. Choose another name.")
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                raise InputError(f"{path}: cannot be written: it is read-only, or not a file.")
            probe = _beside(target)
            probe.touch(exist_ok=False)
            probe.unlink()
        except OSError as error:
            cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
            raise InputError(f"{path}: cannot be written: {cause}.") from None


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Nothing is replaced until every file has been written in full."""
    check_writable(contents)
    parts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            target = _target(path)
            parts[path] = _beside(target)
            with open(parts[path], "xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                parts[path].chmod(stat.S_IMODE(target.stat().st_mode))
        for path, part in parts.items():
            part.replace(_target(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    finally:
        for part in parts.values():
            with contextlib.suppress(OSError):
                part.unlink()


def write(path: PathName, content: bytes | str) -> None:
    write_all({as_path(path): content.encode() if isinstance(content, str) else content})


def make_folder(path: PathName) -> Path:
    try:
        as_path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: the folder cannot be made: {error.strerror}.") from None
    return Path(path)


def require_version(where: PathName, version: object, newest: int) -> None:
    if str(version).removesuffix(".0") not in map(str, range(1, newest + 1)):
        raise InputError(
            f"{where}: has format version {version!s:.20}, and this fjsp-pyg reads up to version {newest}. Upgrade it."
        )


@contextlib.contextmanager
def without_collecting() -> Iterator[None]:
    """A large table is many small objects and no cycles, and looking for some takes a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
