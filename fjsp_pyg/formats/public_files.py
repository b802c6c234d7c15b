"""The files of public benchmarks: fetched once from a pinned commit, and verified at each use."""

import csv
import functools
import logging
import os
import sys
import urllib.parse
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import platformdirs

from fjsp_pyg.errors import InputError

_HOST = "https://raw.githubusercontent.com"
_AT_ONCE = 8  # transfers


class Origin(NamedTuple):
    repository: str
    commit: str
    in_shared: str  # the folder under FJSP_SHARED that has copies


DANIEL = Origin("wrqccc/FJSP-DRL", "2cf81b13f5044451e78cf780f8fb3e7eeac054c1", "daniel")
SCHEDULE_OPT = Origin("ScheduleOpt/benchmarks", "79f0edc1a2e95ed0e3cc105e79a6d03910a6d091", "shops/taillard")


class PublicFile(NamedTuple):
    set: str
    path: str  # of its copy, under its origin's folder
    sha256: str
    best_known: int | None

    @property
    def origin(self) -> Origin:
        return SCHEDULE_OPT if self.set == "taillard" else DANIEL

    @property
    def address(self) -> str:
        path = self.path
        if self.origin is SCHEDULE_OPT:
            path = f"jobshop/instances/text/Taillard1993/{Path(path).stem}js.txt"
        host = os.environ.get("FJSP_MIRROR", _HOST).rstrip("/")
        return f"{host}/{self.origin.repository}/{self.origin.commit}/{urllib.parse.quote(path)}"


@functools.cache
def public_sets() -> dict[str, list[PublicFile]]:
    """By name. The authors' weights are sets of one file."""
    sets: dict[str, list[PublicFile]] = {}
    with Path(__file__).with_suffix(".csv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table):
            best_known = int(row["best_known"]) if row["best_known"] else None
            sets.setdefault(row["set"], []).append(PublicFile(row["set"], row["path"], row["sha256"], best_known))
    return sets


def _is_intact(path: Path, file: PublicFile) -> bool:
    import pooch

    return path.is_file() and pooch.file_hash(path) == file.sha256


def _fetch(file: PublicFile, path: Path) -> None:
    import pooch
    import requests

    pooch.get_logger().setLevel(logging.WARNING)
    advice = f"Try again, or fetch it elsewhere and put it at {path}."
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        pooch.retrieve(file.address, f"sha256:{file.sha256}", path.name, path.parent)
    except requests.RequestException as error:
        raise InputError(f"{file.address} could not be fetched ({type(error).__name__}). {advice}") from None
    except ValueError:
        raise InputError(f"{file.address} arrived with the wrong checksum, and was not kept. {advice}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def local_copies(files: Sequence[PublicFile], credit: str, root: str | None = None) -> list[Path]:
    """Of one set. `root` is a clone of the DANIEL authors' repository. Without that or FJSP_SHARED, they are cached."""
    origin = files[0].origin
    shared = os.environ.get("FJSP_SHARED")
    given = root if root and origin is DANIEL else shared and Path(shared, origin.in_shared)
    folder = Path(given or platformdirs.user_cache_path("fjsp-pyg") / "benchmarks" / origin.in_shared)
    paths = [folder / file.path for file in files]
    missing = [(file, path) for file, path in zip(files, paths) if not _is_intact(path, file)]
    if missing and given:
        file, path = missing[0]
        raise InputError(f"{path}: is missing, or is not the published file. Get that from {file.address}.")
    if missing:
        print(f"Fetching {files[0].set} into {paths[0].parent}. {credit}", file=sys.stderr)
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            list(pool.map(_fetch, *zip(*missing)))
    return paths
