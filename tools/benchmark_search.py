"""The search beside that of an earlier commit, in turn on each shop. It needs git, the test shops and an idle machine.

tools/run python tools/benchmark_search.py [PART...]

A cell is the geometric mean of our cost over the baseline's, with its standard error over the shops.
"""

import contextlib
import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from benchmarking import KEPT, ROOT, SHARED, Case, Rows, cases, exported, inside, run_parts

BASELINE = "4d63f9d"
MOST_SHOPS = 20  # of a set
# Run under either version. It answers each line with the cost of a plan.
SOLVING = """
import functools, json, sys, warnings, fjsp_pyg
warnings.simplefilter("ignore")
read = functools.lru_cache(1)(fjsp_pyg.read)
for line in sys.stdin:
    path, options = json.loads(line)
    print(fjsp_pyg.solve(read(path), **options).cost, flush=True)
"""
Search = Callable[[Case, float, int], float]


@contextlib.contextmanager
def _search_of(tree: Path) -> Iterator[Search]:
    line, pipe = [sys.executable, "-c", SOLVING], subprocess.PIPE
    with subprocess.Popen(line, stdin=pipe, stdout=pipe, text=True, **inside(tree)) as process:

        def cost(case: Case, limit: float, seed: int) -> float:
            assert process.stdin
            assert process.stdout
            options = {"objective": case.objective, "time_limit": limit, "seed": seed}
            print(json.dumps([str(case.path), options]), file=process.stdin, flush=True)
            return max(float(process.stdout.readline()), 1)

        yield cost


def _cell(ours: Search, baseline: Search, shops: Sequence[Case], limit: float, seeds: int) -> str:
    ratios = [[ours(case, limit, seed) / baseline(case, limit, seed) for seed in range(seeds)] for case in shops]
    by_shop = np.log(ratios).mean(1)
    return f"{np.exp(by_shop.mean()):.4f} ± {by_shop.std(ddof=1) / len(shops) ** 0.5:.4f}"


def _compare(sets: Mapping[str, Sequence[Case]], seeds_by_limit: Mapping[float, int]) -> Rows:
    rows = [["Set", "Shops", *(f"{limit:g} s" for limit in seeds_by_limit)]]
    with _search_of(ROOT) as ours, _search_of(exported(BASELINE, KEPT)) as baseline:
        for name, every in sets.items():
            shops = [every[int(index)] for index in np.linspace(0, len(every) - 1, min(len(every), MOST_SHOPS))]
            cells = (_cell(ours, baseline, shops, limit, seeds) for limit, seeds in seeds_by_limit.items())
            rows.append([name, str(len(shops)), *cells])
    return rows


def plain(_: Path) -> Rows:
    patterns = {"SD1": "SD1/*/*.fjs", "SD2": "SD2/*/*.fjs", "public": "BenchData/*/*.fjs"}
    sets = {
        name: [Case(path, "makespan", 0) for path in sorted((SHARED / "daniel/data").glob(pattern))]
        for name, pattern in patterns.items()
    }
    return _compare(sets | {"taillard": cases("taillard")}, {0.01: 3, 0.03: 3, 0.1: 2, 1: 1})


def real(_: Path) -> Rows:
    return _compare({name: cases(name) for name in ("changeovers", "assembly", "tardiness")}, {0.01: 3, 0.1: 3, 1: 1})


def plants(_: Path) -> Rows:
    """One order that misses a weekend can change a cost by half, so a single seed says little."""
    objectives = "tardiness", "makespan", "flow_time"
    sets = {name: [case for case in cases("plants") if case.objective == name] for name in objectives}
    return _compare(sets, {0.03: 6, 0.1: 6, 1: 4, 5: 2})


def large(_: Path) -> Rows:
    return _compare({"large": cases("large"), "quarters": cases("quarters")}, {0.1: 1, 0.5: 1, 5: 1})


if __name__ == "__main__":
    run_parts(__doc__, plain, real, plants, large)
