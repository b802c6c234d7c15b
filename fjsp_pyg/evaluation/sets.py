"""The instances of an evaluation, and their reference values."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.formats.benchmarks import benchmark_names, read_benchmark
from fjsp_pyg.formats.decoding import decode
from fjsp_pyg.formats.files import read_bytes
from fjsp_pyg.formats.shop_writers import suffix_for
from fjsp_pyg.formats.sources import instance_files
from fjsp_pyg.shop.generators import generate_set, own_shop, parse_size
from fjsp_pyg.shop.instance import Instance, public, read
from fjsp_pyg.shop.times import exact_time


class Case(NamedTuple):
    set: str
    file: Path
    instance: Instance | None
    error: str = ""  # why there is no instance


def is_benchmark(place: str) -> bool:
    """A folder or file of the same name goes first."""
    return place in benchmark_names() and not Path(place).exists()


def load_cases(label: str, place: str, count: int, limit: int | None, seed: int, root: str | None) -> list[Case]:
    """From a folder, a file, a benchmark's name, or `KIND:JOBSxMACHINES`, where the kind may be a user's generator."""
    if is_benchmark(place):
        return [Case(label, file, shop) for file, shop in read_benchmark(place, root, limit).items()]
    kind, _, size = place.rpartition(":")
    if user_code.is_import_path(kind) and not Path(place).exists():
        rng = np.random.default_rng(seed)
        numbers = range(1, min(count, limit or count) + 1)
        stem = f"{user_code.split(kind)[0]}_{size}"
        return [
            Case(label, Path(f"{stem}_{each:03}.json"), public(own_shop(kind, rng, *parse_size(size))))
            for each in numbers
        ]
    if (generated := re.fullmatch(r"([\w+]+):(\d+[xX]\d+)", place)) and not Path(place).exists():
        shops = generate_set(generated[1], *parse_size(generated[2]), min(count, limit or count), seed)
        return [Case(label, Path(f"{shop.name}{suffix_for(shop)}"), public(shop)) for shop in shops]
    cases = []
    for file in instance_files(place)[:limit]:
        try:
            cases.append(Case(label, file, read(file).labelled(has_open_start=False)))
        except InputError as error:
            cases.append(Case(label, file, None, str(error)))
    return cases


class Reference:
    """A CSV table with a `file` column. A `set` column, matched to the folder or label, tells equal names apart.

    An `objective` column keeps the rows of the other objectives out.
    """

    def __init__(self, path: str, column: str, objective: str) -> None:
        self.path = path
        self._values = dict[str, list[tuple[tuple[str, ...], float]]]()
        reader = csv.DictReader(io.StringIO(decode(read_bytes(path), path).content), skipinitialspace=True)
        try:
            for name in {"file", column} - set(reader.fieldnames or ()):
                raise InputError(f"{path}: has no column {quoted(name)} among {listed(reader.fieldnames or (), 20)}.")
            for number, row in enumerate(reader, 2):
                if row[column] and row["file"] and (row.get("objective") or objective) == objective:
                    file = Path(row["file"].strip())
                    value = float(exact_time(row[column], f"{path}, row {number}"))
                    self._values.setdefault(file.name, []).append(
                        (Path(row.get("set") or "", file.parent).parts, value)
                    )
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}.") from None

    def of(self, case: Case) -> float | None:
        rows = self._values.get(case.file.name) or self._values.get(case.file.stem, [])
        folder = case.file.resolve().parent.parts
        values = {value for parts, value in rows if parts in (folder[len(folder) - len(parts) :], Path(case.set).parts)}
        if len(values) > 1:
            raise InputError(
                f"{self.path}: has different values for {case.file.name}. Tell them apart in a set column."
            )
        return values.pop() if values else None
