"""The search on shops with people and tools. It needs an idle machine.

tools/run python tools/benchmark_crews.py [PART...]
"""

import tracemalloc
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from benchmark_real_shops import cost_of
from benchmarking import FRESH_SEED, Case, Rows, cases, command, run_parts

from fjsp_pyg import generate, read, solve
from fjsp_pyg.solvers import RULES

SETS = "crews", "operators"
SECONDS, SAMPLE_SIZE = 5, 2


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
    """What reading and solving allocate at their peak, and the whole command with Python and the compiled code."""
    rows, path = [["Operations", "Allocated", "Whole command"]], folder / "shop.json"
    for jobs in (200, 2_000, 20_000):
        generate("plant+people+setters+tools", jobs, 30, seed=FRESH_SEED).write(path)
        solve(generate("plant+people", 2, 2), objective="tardiness")  # loads the compiled code
        tracemalloc.start()
        shop = solve(read(path), objective="tardiness", time_limit=SECONDS).instance
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        usage = command("solve", path, "--objective", "tardiness", "--time-limit", SECONDS)
        rows.append([f"{shop.num_operations:,}", f"{peak / 1e6:.1f} MB", f"{usage.gigabytes:.2f} GB"])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, search, cpsat, memory)
