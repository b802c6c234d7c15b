"""Time and peak memory, in turn with the last release. It needs git, Linux and an idle machine.

tools/run python tools/benchmark_release.py [PART...]

Without a time limit one seed makes the same moves in both, so the search's time shows its moves a second.
"""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from benchmarking import KEPT, ROOT, Rows, command, exported, inside, run_parts, shown

RELEASE = "4d63f9d"
HEADER = ["Release", "Now", "Speed over the release's", "Peak memory over the release's"]
# Run under either version. It answers each call with its seconds, and the peak memory so far.
PROGRAM = """
import csv, re, sys, tempfile, time, fjsp_pyg

def solving(seed, kind, **options):
    shop = fjsp_pyg.generate(kind, 20, 10, seed=seed)
    started = time.perf_counter()
    fjsp_pyg.solve(shop, **options)
    return time.perf_counter() - started

def training(seed):
    with tempfile.TemporaryDirectory() as run:
        brief = "trainer.episodes=3", "data.validation_count=4", "wandb.mode=disabled", "trainer.progress=false"
        fjsp_pyg.train(["experiment=paper", "size=10x5", f"seed={seed}", *brief], folder=run)
        seconds = [float(row["seconds"]) for row in csv.DictReader(open(f"{run}/metrics.csv"))]
    return (seconds[3] - seconds[1]) / 2

for line in sys.stdin:
    print(eval(line), re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1], flush=True)
"""
Measure = tuple[float, ...]  # seconds, and memory


@contextlib.contextmanager
def _program_of(tree: Path) -> Iterator[Callable[[str], Measure]]:
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM], stdin=pipe, stdout=pipe, text=True, **inside(tree)
    ) as process:

        def measure(call: str) -> Measure:
            assert process.stdin
            assert process.stdout
            print(call, file=process.stdin, flush=True)
            return tuple(map(float, process.stdout.readline().split()))

        yield measure


def _row(name: str, turns: list[list[Measure]]) -> list[str]:
    """Each turn has the release's measure, and then ours. A shared machine's speed drifts, so ratios are by turn."""
    before, now = np.array(turns).transpose(1, 2, 0)
    ratios = np.median(before[0] / now[0]), now[1, -1] / before[1, -1]
    return [name, shown(np.median(before[0])), shown(np.median(now[0])), *(f"{ratio:.2f}" for ratio in ratios)]


def _in_turn(name: str, turns: int, function: str, *arguments: object, **options: object) -> list[str]:
    calls = [f"{function}({seed}, *{arguments}, **{options})" for seed in range(turns + 1)]
    with _program_of(exported(RELEASE, KEPT)) as release, _program_of(ROOT) as ours:
        return _row(name, [[release(call), ours(call)] for call in calls][1:])  # the first loads and compiles


def decoding(_: Path) -> Rows:
    rows = [["sd2 20x10", *HEADER]]
    for policy in ("daniel-sd2", "default"):
        rows.append(_in_turn(f"{policy}, greedy", 200, "solving", "sd2", method="policy", policy=policy))
        rows.append(
            _in_turn(f"{policy}, 100 samples", 11, "solving", "sd2", method="policy", policy=policy, samples=100)
        )
    return rows


def search(_: Path) -> Rows:
    return [
        ["The counted search, 20x10", *HEADER],
        _in_turn("Plain", 5, "solving", "sd2"),
        _in_turn("A plant", 5, "solving", "plant", objective="tardiness"),
        _in_turn("With people", 5, "solving", "plant+people+setters+tools", objective="tardiness"),
    ]


def training(_: Path) -> Rows:
    return [["The paper's recipe", *HEADER], _in_turn("An episode, 10x5", 11, "training")]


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
