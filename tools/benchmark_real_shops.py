"""The search and the policy on shops with changeovers, assembly, due dates and calendars. It needs an idle machine.

tools/run python tools/benchmark_real_shops.py [PART...]
"""

import functools
import itertools
import json
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from benchmarking import FRESH_SEED, SHARED, Case, Rows, cases, rules_alone, run_parts

import fjsp_pyg
from fjsp_pyg import Instance, Schedule, generate, solve
from fjsp_pyg.solvers import RULES, rules

SETS = "changeovers", "assembly", "tardiness"
WHOLE_PLANT = "plant+assembly+changeovers+shifts+lags+transport+due_dates"
# What ATC is tuned on for each set: a kind, its sizes and an objective.
LOOKALIKES = {
    "changeovers": ("low_flexibility+changeovers", [(10, 5), (15, 5), (20, 5), (10, 10)], "makespan"),
    "assembly": ("varied+assembly", [(14, 5), (20, 7), (16, 10), (30, 10)], "makespan"),
    "tardiness": ("job_shop+due_dates", [(10, 5), (20, 5), (15, 10), (30, 10)], "tardiness"),
    "plants": (WHOLE_PLANT, [(45, 10), (45, 12), (45, 14), (140, 30)], "tardiness"),
}


def outside_cost(case: Case, schedule: Schedule, folder: Path) -> int:
    """The cost, once an independent program has accepted the plan and agreed on it."""
    schedule.write(folder / "plan.csv")
    verdict = subprocess.check_output([sys.executable, SHARED / "check_plan", case.path, folder / "plan.csv"])
    if json.loads(verdict)[case.objective] != schedule.cost:
        raise SystemExit(f"{case.path}: the checker finds {verdict!r}, and we find {schedule.cost}.")
    return int(schedule.cost)


def cost_of(case: Case, folder: Path, *arguments: Any, **options: Any) -> float:
    try:
        schedule = solve(fjsp_pyg.read(case.path), *arguments, objective=case.objective, **options)
    except fjsp_pyg.NoPlanError:
        return np.inf
    return outside_cost(case, schedule, folder)


def over_best_known(costs: Sequence[float], some: Sequence[Case]) -> str:
    if missing := np.isinf(costs).sum():
        return f"no plan for {missing}"
    return f"{sum(costs) / sum(case.best_known for case in some):.4f}"


def search(folder: Path) -> Rows:
    rows = [["Set", "Shops", "1 s", "10 s"]]
    for name in SETS:
        every = cases(name)
        costs = [[cost_of(case, folder, time_limit=limit) for case in every] for limit in (1, 10)]
        rows.append([name, str(len(every)), *(over_best_known(each, every) for each in costs)])
    return rows


def _tuned_atc(name: str) -> tuple[float, ...]:
    kind, sizes, objective = LOOKALIKES[name]
    shops = [generate(kind, *size, seed=seed) for seed, size in enumerate(sizes * 8)]
    costs = {}
    for parameters in itertools.product([0.5, 1.0, 2.0, 4.0, 8.0], [0.1, 0.3, 1.0, 3.0], [0.0, 0.5, 1.5, 3.0]):
        with mock.patch.object(rules, "ATC_PARAMETERS", parameters):
            costs[parameters] = sum(solve(shop, "atc", objective=objective).cost for shop in shops)
    return min(costs, key=costs.__getitem__)


def policy(folder: Path) -> Rows:
    rows = [["Set", "Best rule", "Policy over it", "Policy over the best known", "Plain policy over the best known"]]
    for name in LOOKALIKES:
        every = [case for case in cases(name) if name != "plants" or case.objective == "tardiness"]
        by_rule = {rule: sum(cost_of(case, folder, rule) for case in every) for rule in RULES}
        with mock.patch.object(rules, "ATC_PARAMETERS", tuned := _tuned_atc(name)):
            by_rule[f"atc, tuned to {tuned}"] = sum(cost_of(case, folder, "atc") for case in every)
        best = min(by_rule, key=by_rule.__getitem__)
        ours, plain = (
            [cost_of(case, folder, "policy", policy=each) for case in every] for each in (None, "sequential")
        )
        ratios = f"{sum(ours) / by_rule[best]:.3f}", over_best_known(ours, every), over_best_known(plain, every)
        rows.append([name, best, *ratios])
    return rows


def _start_row(runs: Sequence[Callable[[], Schedule]]) -> str:
    with_policy = np.array([run().cost for run in runs])
    with rules_alone():
        without = np.array([run().cost for run in runs])
    score = f"{(with_policy < without).sum()} better, {(with_policy > without).sum()} worse"
    return f"{with_policy.sum() / without.sum():.3f} ({score})"


def _plants(jobs: int, machines: int, count: int) -> list[Instance]:
    kinds = itertools.cycle(["plant", WHOLE_PLANT])
    return [generate(next(kinds), jobs, machines, seed=FRESH_SEED + number) for number in range(count)]


def start(_: Path) -> Rows:
    """The sum of tardiness when the search starts from the policy and the rules, over that from the rules alone."""
    limits = 0.1, 1, 10
    rows = [["Shops", *(f"{limit:g} s" for limit in limits)]]
    planners = [functools.partial(solve, objective="tardiness", time_limit=limit) for limit in limits]
    for jobs, machines in ((50, 12), (500, 100)):
        shops = _plants(jobs, machines, 12)
        cells = [
            _start_row([functools.partial(plan, shop) for shop in shops[:count]])
            for plan, count in zip(planners, (12, 12, 4))
        ]
        rows.append([f"Plants of about {np.mean([shop.num_operations for shop in shops]):.0f} operations", *cells])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, search, policy, start)
