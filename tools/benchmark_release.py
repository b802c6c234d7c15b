"""Time and peak memory, in turn with the last release. It needs git, Linux and an idle machine.

tools/run python tools/benchmark_release.py [PART...]

Without a time limit one seed makes the same moves in both, so the search's time shows its moves a second.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from benchmarking import KEPT, ROOT, Rows, command, exported, inside, run_parts, shown, time_training

RELEASE = "4d63f9d"
TURNS = 3
HEADER = ["Release", "Now", "Speed over the release's", "Peak memory over the release's"]
# Run under either version. It prints the median seconds of a call, and the peak memory.
SOLVING = """
import re, statistics, sys, time, fjsp_pyg
kind, objective, count, options = sys.argv[1], sys.argv[2], int(sys.argv[3]), eval(sys.argv[4])
seconds = []
for seed in range(count + 1):
    shop = fjsp_pyg.generate(kind, 20 if seed else 2, 10, seed=seed)
    started = time.perf_counter()
    fjsp_pyg.solve(shop, objective=objective, **options)
    seconds.append(time.perf_counter() - started)
print(statistics.median(seconds[1:]), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def _row(name: str, turns: list[list[tuple[float, ...]]]) -> list[str]:
    """Each turn has the seconds and the memory of the release, and then ours."""
    (before, memory_before), (now, memory) = np.median(turns, axis=0)
    return [name, shown(before), shown(now), f"{before / now:.2f}", f"{memory / memory_before:.2f}"]


def _solving(name: str, kind: str, objective: str, count: int, **options: object) -> list[str]:
    line = [sys.executable, "-c", SOLVING, kind, objective, str(count), repr(options)]
    trees = exported(RELEASE, KEPT), ROOT
    turns = [
        [tuple(map(float, subprocess.check_output(line, **inside(tree)).split())) for tree in trees]
        for _ in range(TURNS)
    ]
    return _row(name, turns)


def decoding(_: Path) -> Rows:
    rows = [["sd2 20x10", *HEADER]]
    for policy in ("daniel-sd2", "default"):
        rows.append(_solving(f"{policy}, greedy", "sd2", "makespan", 40, method="policy", policy=policy))
        rows.append(
            _solving(f"{policy}, 100 samples", "sd2", "makespan", 2, method="policy", policy=policy, samples=100)
        )
    return rows


def search(_: Path) -> Rows:
    return [
        ["The counted search, 20x10", *HEADER],
        _solving("Plain", "sd2", "makespan", 1),
        _solving("A plant", "plant", "tardiness", 1),
        _solving("With people", "plant+people+setters+tools", "tardiness", 1),
    ]


def training(folder: Path) -> Rows:
    trees = exported(RELEASE, KEPT), ROOT
    turns = [[tuple(time_training(folder, 8, "size=10x5", **inside(tree))) for tree in trees] for _ in range(TURNS)]
    return [["The paper's recipe", *HEADER], _row("An episode, 10x5", turns)]


def compiling(folder: Path) -> Rows:
    command("template", shop := folder / "plant.xlsx")
    turn = []
    for tree in (exported(RELEASE, KEPT), ROOT):
        options = inside(tree)
        options["env"]["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=folder)
        turn.append(tuple(command("solve", shop, "--objective", "tardiness", "--start", "2027-02-01", **options)))
    return [["With an empty cache", *HEADER], _row("The template's first plan", [turn])]


if __name__ == "__main__":
    run_parts(__doc__, decoding, search, training, compiling)
