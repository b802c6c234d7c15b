"""How long a CSV table takes to read, beside Python's bare CSV reader.

tools/run python tools/benchmark_reading.py
"""

import csv
import random
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarking import ROOT, Rows, inside, run_parts, shown

STEPS, MACHINES = 10, 20
# Each prints its time, after a first reading that loads the modules.
TIMING = """
import csv, sys, timeit, fjsp_pyg
fjsp_pyg.read("docs/examples/plant")
print(min(timeit.repeat(lambda: {}, "import gc; gc.enable()", number=1, repeat=1)))
"""
READING, SPLITTING = TIMING.format("fjsp_pyg.read(sys.argv[1])"), TIMING.format("list(csv.reader(open(sys.argv[1])))")


def rows_of(layout: str, operations: int) -> Iterator[Sequence[object]]:
    draw = random.Random(0)
    yield {
        "a row for each option": ["job", "step", "machine", "time"],
        "a column for each machine": ["job", "step", *(f"M{machine}" for machine in range(MACHINES))],
        "lots and dates": ["job", "step", "machines", "setup (min)", "run (min/pc)", "quantity", "release", "due"],
    }[layout]
    for job, step in (divmod(operation, STEPS) for operation in range(operations)):
        key, machines = [f"W{job}", 10 * step + 10], draw.sample(range(MACHINES), 3)
        if layout == "a row for each option":
            yield from ([*key, f"M{machine}", draw.randint(1, 99)] for machine in machines)
        elif layout == "a column for each machine":
            yield [*key, *(draw.randint(1, 99) if machine in machines else "" for machine in range(MACHINES))]
        else:
            order = [1 + job % 200, f"2027-02-{1 + job % 28:02}", f"2027-03-{1 + job % 31:02}"]
            yield [
                *key,
                ";".join(f"M{each}" for each in machines),
                draw.randint(5, 60),
                draw.randint(1, 99) / 10,
                *order,
            ]


def seconds(code: str, path: Path) -> float:
    return float(subprocess.check_output([sys.executable, "-c", code, path], **inside(ROOT)))


def tables(folder: Path) -> Rows:
    rows = [["Table", "Operations", "Time", "For each operation", "`csv.reader` alone"]]
    path = folder / "shop.csv"
    for layout in ("a row for each option", "a column for each machine", "lots and dates"):
        for operations in (20_000, 200_000):
            with open(path, "w", newline="") as file:
                csv.writer(file).writerows(rows_of(layout, operations))
            own, bare = seconds(READING, path), seconds(SPLITTING, path)
            rows.append([layout, f"{operations:,}", shown(own), f"{1e6 * own / operations:.0f} µs", shown(bare)])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, tables)
