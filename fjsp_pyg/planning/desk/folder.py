"""The desk's state, as ordinary files beside the shop. Each step is one rename, so a kill leaves it whole.

SHOP.desk/
    mapping.toml       the answers to the reader's questions
    0000/, 0001/, ...  one for each accepted plan, which never changes. The first stands for no plan yet.
        plan.json      with `shop/` and `mapping.toml` as they were for it, and `notes.json`
        typed.json     what has been typed since
        proposal/      the same four, for a plan that is not accepted yet
        what-if/       and for the best plan of a changed shop
    uploads/
"""

import contextlib
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import filelock

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import make_folder, read_bytes, write

SUFFIX = ".desk"
PLAN, MAPPING, NOTES, TYPED = "plan.json", "mapping.toml", "notes.json", "typed.json"
PROPOSAL, WHAT_IF = "proposal", "what-if"
_UNFINISHED = ".unfinished-"


def _files(shop: Path) -> list[Path]:
    return sorted(each for each in shop.iterdir() if each.is_file()) if shop.is_dir() else [shop]


def _json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.exists() else {}


def checksum(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


class Stored(NamedTuple):
    """A plan's folder."""

    path: Path

    @property
    def plan(self) -> Path:
        return self.path / PLAN

    @property
    def shop(self) -> Path:
        return next((self.path / "shop").iterdir())

    @property
    def mapping(self) -> Path | None:
        return self.path / MAPPING if (self.path / MAPPING).exists() else None

    @property
    def notes(self) -> dict[str, Any]:
        return _json(self.path / NOTES)


class Folder:
    """Only one desk at a time can have it open."""

    def __init__(self, shop: Path) -> None:
        if not shop.exists():
            raise InputError(f"{shop}: does not exist. Without a shop, `fjsp desk` offers a template.")
        self.original = shop.resolve()
        self.path = make_folder(self.original.with_name(self.original.name + SUFFIX))
        self._lock = filelock.FileLock(self.path / ".lock", timeout=0, thread_local=False)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise InputError(f"{shop}: is open in another desk. Use that one's page, or end it first.") from None
        for leftover in self.path.glob(f"{_UNFINISHED}*"):
            shutil.rmtree(leftover)
        make_folder(self.path / "0000")

    def close(self) -> None:
        self._lock.release()

    @property
    def accepted(self) -> list[Stored]:
        """By number."""
        numbers = sorted(int(each.name) for each in self.path.iterdir() if each.name.isdecimal())
        return [Stored(self.path / f"{number:04d}") for number in numbers]

    @property
    def current(self) -> Stored:
        return self.accepted[-1]

    def beside_current(self, name: str) -> Stored | None:
        stored = Stored(self.current.path / name)
        return stored if stored.plan.exists() else None

    @property
    def shop(self) -> Path:
        """The user's own file, or an upload that is newer."""
        shops = [each for each in (self.original, *self.path.glob("uploads/*/*")) if each.exists()]
        if not shops:
            raise InputError(f"{self.original}: is gone. Put it back, or upload the shop.")
        return max(shops, key=lambda shop: max((file.stat().st_mtime_ns for file in _files(shop)), default=0))

    @property
    def mapping(self) -> Path | None:
        return Stored(self.path).mapping

    @staticmethod
    def inputs(shop: Path, mapping: Path | None) -> str:
        """A checksum of what a shop is read from."""
        return checksum(*(read_bytes(file) for file in (*_files(shop), *filter(None, [mapping]))))

    @property
    def typed(self) -> dict[str, Any]:
        return _json(self.current.path / TYPED)

    def keep_typed(self, typed: Mapping[str, Any]) -> None:
        write(self.current.path / TYPED, json.dumps(typed, indent=1))

    @property
    def revision(self) -> str:
        """It changes with all that a stale page could overwrite. After a point, it names the proposal."""
        proposal = self.beside_current(PROPOSAL)
        entered = self.current.path.name, self.typed, self.mapping and self.mapping.read_bytes().hex()
        return f"{checksum(json.dumps(entered).encode())}.{checksum(proposal.plan.read_bytes()) if proposal else ''}"

    @contextlib.contextmanager
    def drafting(self) -> Iterator[Stored]:
        """A folder that nothing reads until it has been `put` in its place."""
        path = make_folder(self.path / f"{_UNFINISHED}{secrets.token_hex(4)}")
        try:
            yield Stored(path)
        finally:
            shutil.rmtree(path, ignore_errors=True)

    def copy_shop(self, into: Stored, shop: Path) -> None:
        """So that the plan still opens after the user's file has changed."""
        target = make_folder(into.path / "shop" / shop.name if shop.is_dir() else into.path / "shop")
        for file in _files(shop):
            write(target / file.name, read_bytes(file))
        if self.mapping:
            write(into.path / MAPPING, read_bytes(self.mapping))

    def remove(self, name: str) -> None:
        with self.drafting() as waste, contextlib.suppress(FileNotFoundError):
            os.rename(self.current.path / name, waste.path / name)

    def put(self, made: Stored, name: str) -> None:
        self.remove(name)
        os.rename(made.path, self.current.path / name)

    def accept(self, made: Stored) -> None:
        os.rename(made.path, self.path / f"{int(self.current.path.name) + 1:04d}")

    def upload(self, name: str, content: bytes) -> None:
        with self.drafting() as made:
            write(made.path / name, content)
            os.rename(made.path, make_folder(self.path / "uploads") / secrets.token_hex(4))
