"""Where the learned policy pays on real shops: against the rules and the search, on planned days and on live ones.

tools/run python tools/benchmark_floor.py [PART...]
"""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
from benchmark_real_shops import WHOLE_PLANT, cost_of
from benchmarking import FRESH_SEED, MORE_POLICIES, Case, Rows, cases, run_parts, shown

from fjsp_pyg import Schedule, generate, load_policy, read, solve
from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.env import Dynamic
from fjsp_pyg.env.following import follow
from fjsp_pyg.evaluation.dynamic import dispatch_live
from fjsp_pyg.evaluation.live_plans import plan_live
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.objectives import Problem

SETS = {"A week": "plants", "Ten weeks": "quarters", "With people": "crews"}
POLICIES = "plant", "floor", *MORE_POLICIES
SPREAD, REPLAN_EVERY, REPLAN_SECONDS = 0.2, 12, 0.1
DAYS, FOLLOWED_DAYS, REPLANNED_DAYS = 200, 20, 2  # of each plant; a search takes far longer than a policy


def _by_tardiness(folder: str) -> list[Case]:
    return [case for case in cases(folder) if case.objective == "tardiness"]


def _ratios(case: Case, folder: Path) -> list[float]:
    rule = min(cost_of(case, folder, each) for each in ("edd", "atc"))
    costs = [cost_of(case, folder, "policy", policy=name) for name in POLICIES] + [cost_of(case, folder, time_limit=1)]
    return [max(cost, 1) / max(rule, 1) for cost in costs]


def _row(label: str, ratios: Sequence[Sequence[float]]) -> list[str]:
    return [label, str(len(ratios)), *(f"{geometric_mean(column):.3f}" for column in zip(*ratios))]


def planned(folder: Path) -> Rows:
    """Geometric means of the tardiness over the better of edd and atc."""
    rows = [["Orders", "Shops", *POLICIES, "Search, 1 s"]]
    for label, name in SETS.items():
        kinds: dict[str, list[list[float]]] = {}
        for case in _by_tardiness(name):
            kinds.setdefault(case.path.stem.partition("-")[0], []).append(_ratios(case, folder))
        rows.append(_row(label, [each for own in kinds.values() for each in own]))
        rows += [_row(f"{label}, {kind}", own) for kind, own in kinds.items()]
    return rows


def live(_: Path) -> Rows:
    """On plants of about 200 operations: the geometric mean of the mean tardiness over that of atc on the same days."""
    search = functools.partial(solve, objective="tardiness", time_limit=REPLAN_SECONDS)
    methods: dict[str, tuple[int, Callable[[Day], Schedule]]] = {
        name: (DAYS, functools.partial(dispatch_live, method="policy", policy=load_policy(name), seed=0))
        for name in POLICIES
    }
    methods["One search, followed"] = FOLLOWED_DAYS, lambda day: plan_live(day, search, None)
    methods[f"A search after every {REPLAN_EVERY} steps"] = (
        REPLANNED_DAYS,
        lambda day: plan_live(day, search, REPLAN_EVERY),
    )
    results: dict[str, list[tuple[float, float]]] = {name: [] for name in methods}
    for case in (each for each in _by_tardiness("plants") if "-x1-" in each.path.name):
        problem, rng = Problem(read(case.path), "tardiness"), np.random.default_rng(FRESH_SEED)
        days = [Dynamic(spread=SPREAD).draw(problem, rng) for _ in range(DAYS)]
        by_rule = [float(dispatch_live(day, "atc", None, 0).cost) for day in days]
        for name, (count, carry_out) in methods.items():
            plans = list(map(carry_out, days[:count]))
            ratio = fmean(float(plan.cost) for plan in plans) / fmean(by_rule[:count])
            results[name].append((ratio, fmean(plan.seconds for plan in plans)))
    rows = [["Method", "Days of each plant", "Tardiness over atc's", "Time for a day"]]
    for name, own in results.items():
        ratios, seconds = zip(*own)
        rows.append([name, str(methods[name][0]), f"{geometric_mean(ratios):.3f}", shown(fmean(seconds))])
    return rows


def following(_: Path) -> Rows:
    """On generated plants: the tardiness of the search's plan, rebuilt with a policy's actions, over its own."""
    rows = [["Kind", "Shops", *(f"The actions of {name}" for name in POLICIES)]]
    for kind in ("plant", WHOLE_PLANT, "plant+setters", "plant+people+tools"):
        ratios = []
        for shop in (generate(kind, 40, 10, seed=FRESH_SEED + number) for number in range(8)):
            plan, shops = solve(shop, objective="tardiness", time_limit=0.3), pack([Problem(shop, "tardiness")])
            table, order = plan.timetable, plan.timetable.dispatch_order
            units = (table.unit_lists[each] for each in order)
            teacher = play(shops, with_crews(shop, table.option[order], units))
            lessons = (follow(shops, load_policy(name).env.rules, teacher) for name in POLICIES)
            ratios.append([(play(shops, lesson.sequence).cost + 1) / (teacher.cost + 1) for lesson in lessons])
        rows.append(_row(kind, ratios))
    return rows


if __name__ == "__main__":
    run_parts(__doc__, planned, live, following)
