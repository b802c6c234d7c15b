"""The search on shops with people and tools. It needs git, and an idle machine.

tools/run python tools/benchmark_crews.py [PART...]
"""

import subprocess
import sys
import tracemalloc
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from benchmark_real_shops import cost_of
from benchmarking import FRESH_SEED, KEPT, ROOT, Case, Rows, cases, command, exported, inside, run_parts, shown

from fjsp_pyg import generate, read, solve
from fjsp_pyg.solvers import RULES

SETS = "crews", "operators"
SECONDS, SAMPLE_SIZE = 5, 2


BASELINE, TURNS = "79120ba", 21
WITHOUT_CREWS = {
    "mwkr, sd2 200x20": 'solve(shop("sd2", 200, 20), "mwkr", threads=1)',
    "atc, plant 600x20": 'solve(shop("plant", 600, 20), "atc", objective="tardiness", samples=8, threads=1)',
    "spt, plant 600x20": 'solve(shop("plant", 600, 20), "spt", threads=1)',
    "daniel-sd2, sd2 30x10": 'solve(shop("sd2", 30, 10), "policy", policy="daniel-sd2", samples=3, threads=1)',
    "plant policy, 50x10": (
        'solve(shop("plant", 50, 10), "policy", policy="plant", objective="tardiness", samples=6, threads=1)'
    ),
    "ga, plant 6x4": 'solve(shop("plant", 6, 4), "ga", objective="flow_time", threads=1)',
}
# Run under either version. It answers each call that it is sent with the seconds that this took.
SERVER = """
import functools, sys
from fjsp_pyg import generate, solve
shop = functools.cache(generate)
for line in sys.stdin:
    print(eval(line).seconds, flush=True)
"""


def _ratios(some: list[Case], folder: Path, *arguments: object, **options: object) -> list[float]:
    return [cost_of(case, folder, *arguments, **options) / case.best_known for case in some]


def search(folder: Path) -> Rows:
    """Geometric means of the cost over the reference. The memory is the largest shop's, as a whole command."""
    rows = [["Set", "Cases", "Best rule", "Policy", f"Search, {SECONDS} s", "Its worst", "Memory"]]
    for name in SETS:
        every = cases(name)
        rule = min(geometric_mean(_ratios(every, folder, rule)) for rule in RULES if rule != "edd")
        policy, found = geometric_mean(_ratios(every, folder, "policy")), _ratios(every, folder, time_limit=SECONDS)
        largest = max(every, key=lambda case: case.path.stat().st_size)
        usage = command("solve", largest.path, "--objective", largest.objective, "--time-limit", SECONDS)
        ratios = (f"{ratio:.3f}" for ratio in (rule, policy, geometric_mean(found), max(found)))
        rows.append([name, str(len(every)), *ratios, f"{usage.gigabytes:.2f} GB"])
    return rows


def cpsat(folder: Path) -> Rows:
    rows = [["Shop", f"Search, {SECONDS} s", f"CP-SAT, {10 * SECONDS} s"]]
    for name in SETS:
        every = cases(name)
        for case in (every[index * len(every) // SAMPLE_SIZE] for index in range(SAMPLE_SIZE)):
            (ours,) = _ratios([case], folder, time_limit=SECONDS)
            (theirs,) = _ratios([case], folder, "cpsat", time_limit=10 * SECONDS)
            rows.append([f"{name}/{case.path.stem}", f"{ours:.3f}", "no plan" if np.isinf(theirs) else f"{theirs:.3f}"])
    return rows


def memory(folder: Path) -> Rows:
    """What solving allocates at its peak, and the whole command with Python and the compiled code."""
    rows, path = [["Operations", "Allocated", "Whole command"]], folder / "shop.json"
    for jobs in (40, 400, 4_000):
        generate("plant+people+setters+tools", jobs, 30, seed=FRESH_SEED).write(path)
        solve(generate("plant+people", 2, 2), objective="tardiness")  # loads the compiled code
        shop = read(path)  # not traced, since its buffer has one size for every file
        tracemalloc.start()
        solve(shop, objective="tardiness", time_limit=SECONDS)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        usage = command("solve", path, "--objective", "tardiness", "--time-limit", SECONDS)
        rows.append([f"{shop.num_operations:,}", f"{peak / 1e6:.1f} MB", f"{usage.gigabytes:.2f} GB"])
    return rows


def _seconds(server: subprocess.Popen[str], call: str) -> float:
    assert server.stdin
    assert server.stdout
    print(call, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def without_crews(_: Path) -> Rows:
    """Medians over quick turns, since the machine's own speed varies by more than the difference."""
    rows, pipes = (
        [["Shop without crews", "Time", f"Over {BASELINE}"]],
        {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE},
    )
    starts = ({**pipes, "text": True, **inside(tree)} for tree in (exported(BASELINE, KEPT), ROOT))
    with (
        subprocess.Popen([sys.executable, "-c", SERVER], **next(starts)) as old,
        subprocess.Popen([sys.executable, "-c", SERVER], **next(starts)) as new,
    ):
        for name, call in WITHOUT_CREWS.items():
            before, now = np.array([(_seconds(old, call), _seconds(new, call)) for _ in range(TURNS)]).T
            rows.append([name, shown(float(np.median(now))), f"{np.median(now / before):.2f}"])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, search, cpsat, memory, without_crews)
