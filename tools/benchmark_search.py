"""The search beside that of an earlier commit, in turn on each shop. It needs git, the test shops and an idle machine.

tools/run python tools/benchmark_search.py [PART...]

Where a cell has a ±, it is the geometric mean of our cost over the baseline's, with its standard error over the shops.
"""

import contextlib
import functools
import json
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from benchmarking import (
    FRESH_SEED,
    KEPT,
    ROOT,
    SHARED,
    Case,
    Rows,
    cases,
    command,
    exported,
    inside,
    run_parts,
    shown,
    timed,
)

from fjsp_pyg import NoPlanError, generate, read, solve

BASELINE = "4d63f9d"
MOST_SHOPS = 20  # of a set
SEEDS = 5
POLICY_SHOPS = (
    ("sd2", 20, 10),
    ("varied", 50, 20),
    ("job_shop", 100, 50),
    ("plant", 50, 10),
    ("plant", 600, 60),
    ("departments+people+tools", 150, 20),
)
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


def _sample(every: Sequence[Case], most: int) -> list[Case]:
    return [every[int(index)] for index in np.linspace(0, len(every) - 1, min(len(every), most))]


def _cell(ours: Search, baseline: Search, shops: Sequence[Case], limit: float, seeds: int) -> str:
    ratios = [[ours(case, limit, seed) / baseline(case, limit, seed) for seed in range(seeds)] for case in shops]
    by_shop = np.log(ratios).mean(1)
    return f"{np.exp(by_shop.mean()):.4f} ± {by_shop.std(ddof=1) / len(shops) ** 0.5:.4f}"


def _compare(sets: Mapping[str, Sequence[Case]], seeds_by_limit: Mapping[float, int]) -> Rows:
    rows = [["Set", "Shops", *(f"{limit:g} s" for limit in seeds_by_limit)]]
    with _search_of(ROOT) as ours, _search_of(exported(BASELINE, KEPT)) as baseline:
        for name, every in sets.items():
            shops = _sample(every, MOST_SHOPS)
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


def brief(_: Path) -> Rows:
    names = "taillard", "changeovers", "assembly", "tardiness", "plants", "crews", "operators"
    return _compare({name: cases(name) for name in names}, {0.1: 2})


def luck(_: Path) -> Rows:
    """Tardiness in 3 s with five seeds, as geometric means over the shops."""
    rows = [["Set", "Shops", "Over the reference", "Worst seed over best"]]
    rows[0] += ["The baseline's", "Mean over the baseline's", "Worst over the baseline's"]
    with _search_of(ROOT) as ours, _search_of(exported(BASELINE, KEPT)) as baseline:
        for name in ("plants", "crews"):
            shops = [case for case in cases(name) if case.objective == "tardiness"]
            runs = [[[each(case, 3, seed) for each in (ours, baseline)] for seed in range(SEEDS)] for case in shops]
            own, other = np.transpose(runs, (2, 1, 0))
            ratios = [own.mean(0) / [case.best_known for case in shops], own.max(0) / own.min(0)]
            ratios += [other.max(0) / other.min(0), own.mean(0) / other.mean(0), own.max(0) / other.max(0)]
            rows.append([name, str(len(shops)), *(f"{geometric_mean(each):.3f}" for each in ratios)])
    return rows


def night(_: Path) -> Rows:
    """A plant whose last order ends either just before a weekend or after it."""
    case = Case(SHARED / "shops/plants/assembly-x3-0.json", "makespan", 0)
    rows = [["Makespan with five seeds", "Limit", "Best", "Worst"]]
    with _search_of(ROOT) as ours, _search_of(exported(BASELINE, KEPT)) as baseline:
        for name, search, limit in (("Ours", ours, 1), ("Ours", ours, 5), (BASELINE, baseline, 5)):
            costs = [search(case, limit, seed) for seed in range(SEEDS)]
            rows.append([name, f"{limit} s", f"{min(costs):,.0f}", f"{max(costs):,.0f}"])
    return rows


def policy(_: Path) -> Rows:
    """With a limit of so many times the greedy policy's time: the mean and worst cost, and the time, over its own."""
    factors = 1, 1.5, 3
    rows = [["Kind", "Operations", "The policy's time", *(f"{factor:g} times" for factor in factors)]]
    for kind, jobs, machines in POLICY_SHOPS:
        shops = [generate(kind, jobs, machines, seed=FRESH_SEED + number) for number in range(6)]
        solve(shops[0], time_limit=0.01)
        seconds = [median(timed(solve, shop, "policy") for _ in range(3)) for shop in shops]
        greedy, cells = [max(solve(shop, "policy").cost, 1) for shop in shops], []
        for factor in factors:
            plans = [solve(shop, time_limit=factor * own) for shop, own in zip(shops, seconds)]
            ratios = np.maximum([plan.cost for plan in plans], 1) / greedy
            taken = median(plan.seconds / own for plan, own in zip(plans, seconds))
            cells.append(f"{geometric_mean(ratios):.3f}, {max(ratios):.3f} in {taken:.1f}")
        rows.append([kind, f"{median(shop.num_operations for shop in shops):,.0f}", shown(median(seconds)), *cells])
    return rows


def _by_cpsat(case: Case, limit: float, seed: int) -> float:
    try:
        return solve(read(case.path), "cpsat", objective=case.objective, time_limit=limit, seed=seed).cost
    except NoPlanError:
        return np.inf


def _mean_gap(search: Search, shops: Sequence[Case], limit: float) -> str:
    gap = np.mean([search(case, limit, 0) / case.best_known - 1 for case in shops])
    return f"{gap:.2%}" if gap < np.inf else "no plan"


def records(_: Path) -> Rows:
    """The mean of the gaps to the best known. CP-SAT has the same cores."""
    rows = [["Set", "Shops", "Search, 1 s", "Search, 10 s", "CP-SAT, 10 s", "The baseline, 10 s"]]
    tardiness = cases("tardiness")
    with _search_of(ROOT) as search, _search_of(exported(BASELINE, KEPT)) as baseline:
        ours = functools.cache(search)
        runs = (ours, 1), (ours, 10), (_by_cpsat, 10), (baseline, 10)
        for name, shops in (("taillard", cases("taillard")[::5]), ("tardiness", tardiness[1::3])):
            rows.append([name, str(len(shops)), *(_mean_gap(each, shops, limit) for each, limit in runs)])
        gaps = [_mean_gap(ours, tardiness, limit) for limit in (1, 10)]
    return [*rows, ["tardiness", str(len(tardiness)), *gaps, "not run", "not run"]]


def longer(_: Path) -> Rows:
    """The cost over the reference, for one of the harder shops of each set."""
    limits = 1, 10, 60
    rows = [["Shop", *(f"{limit} s" for limit in limits)]]
    for name, index in (("taillard", 42), ("tardiness", 32), ("plants", -3)):
        case = cases(name)[index]
        costs = [solve(read(case.path), objective=case.objective, time_limit=limit).cost for limit in limits]
        rows.append([f"{name}/{case.path.stem}", *(f"{cost / case.best_known:.3f}" for cost in costs)])
    return rows


def memory(_: Path) -> Rows:
    """The peak of a whole command with a limit of 5 s, for the largest file of each set."""
    rows = [["Shop", "Ours", "The baseline"]]
    trees = ROOT, exported(BASELINE, KEPT)
    for name in ("taillard", "tardiness", "crews", "quarters", "large"):
        case = max(cases(name), key=lambda case: case.path.stat().st_size)
        line = "solve", case.path, "--objective", case.objective, "--time-limit"
        for tree in trees:  # so that compiling is not counted
            command(*line, 0.1, **inside(tree))
        peaks = (command(*line, 5, **inside(tree)).gigabytes for tree in trees)
        rows.append([f"{name}/{case.path.stem}", *(f"{peak:.2f} GB" for peak in peaks)])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, luck, night, records, longer, policy, brief, plain, real, plants, large, memory)
