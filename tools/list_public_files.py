"""Write fjsp_pyg/formats/public_files.csv from the copies in FJSP_SHARED: each file's checksum and best known makespan.

tools/run python tools/list_public_files.py
"""

import csv
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path

from benchmarking import ROOT, SHARED, cases

# The published results that are one plan's makespan. Those of the rules are means.
PLANS = ("ortools_1800s", "hgnn_greedy", "hgnn_sampled", "daniel_greedy", "daniel_sampled")


def _name(folder: str) -> str:
    return folder.removeprefix("BenchData/").removesuffix("+mix").replace("/", "_").lower()


def _files() -> Iterator[tuple[str, Path, Path, int | None]]:
    """Each with its set, its origin's folder and its best known makespan."""
    daniel = SHARED / "daniel"
    with open(SHARED / "reference/makespans.csv") as table:
        for row in csv.DictReader(table):
            best = row["best_known"] or min(float(row[column]) for column in PLANS if row[column])
            yield _name(row["set"]), daniel, daniel / "data" / row["set"] / row["file"], int(best)
    for case in cases("taillard"):
        yield "taillard", case.path.parent, case.path, case.best_known
    for path in daniel.glob("trained_network/*/*.pth"):
        yield "authors-" + _name(f"{path.parent.name}/{path.stem}").replace("_", "-"), daniel, path, None


def _in_natural_order(row: tuple[object, ...]) -> list[object]:
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", f"{row[0]} {row[1]}")]


if __name__ == "__main__":
    rows = [
        (name, path.relative_to(folder).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest(), best)
        for name, folder, path, best in _files()
    ]
    with open(ROOT / "fjsp_pyg/formats/public_files.csv", "w", newline="") as out:
        header = "set", "path", "sha256", "best_known"
        csv.writer(out, lineterminator="\n").writerows([header, *sorted(rows, key=_in_natural_order)])
