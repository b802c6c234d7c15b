"""How long a table takes to read, beside another checkout of the library, and beside Python's bare CSV reader.

git worktree add /tmp/baseline COMMIT
python -m tools.benchmark_reading --baseline /tmp/baseline
"""

import argparse
import csv
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from tabulate import tabulate

ROOT = Path(__file__).resolve().parent.parent
STEPS, MACHINES = 10, 20
# Each prints the best of three times. They run in a folder, whose copy of the library they import.
TIMING = """
import csv, sys, timeit, fjsp_pyg
print(min(timeit.repeat(lambda: {}, "import gc; gc.enable()", number=1, repeat=3)))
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


def seconds(code: str, path: Path, checkout: Path) -> float:
    return float(
        subprocess.run([sys.executable, "-c", code, path], cwd=checkout, capture_output=True, check=True).stdout
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", type=Path, help="another checkout")
    parser.add_argument("--operations", type=int, nargs="+", default=[20_000, 200_000])
    options, lines = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("a row for each option", "a column for each machine", "lots and dates"):
            for operations in options.operations:
                with open(path := Path(folder) / "shop.csv", "w", newline="") as file:
                    csv.writer(file).writerows(rows_of(layout, operations))
                own, bare = seconds(READING, path, ROOT), seconds(SPLITTING, path, ROOT)
                other = options.baseline and seconds(READING, path, options.baseline)
                lines.append([layout, operations, own, 1e6 * own / operations, bare, other, other and other / own])
    header = ["Table", "Operations", "Seconds", "µs an operation", "csv.reader", "Baseline", "Times as fast"]
    print(tabulate(lines, header, "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
