"""Plans under times that vary: how fast they are simulated, and what planning for that gains. It needs an idle machine.

tools/run python tools/benchmark_days.py [PART...]
"""

import dataclasses
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from benchmarking import FRESH_SEED, Rows, run_parts, shown, timed

from fjsp_pyg import Instance, Schedule, generate, simulate, solve
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.methods import ready_method
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.task import Task

SPREAD, PADDING, SECONDS, RUNS = 0.2, 0.1, 5, 1000
KINDS = (
    "plant",
    "plant+mixed",
    "plant+assembly+changeovers+shifts+due_dates",
    "plant+people+tools",
    "plant+setters",
    "plant+outside+step_releases",
)
SHOPS = 3  # of each kind
JUDGING_SEED = 7  # not that of the days which `solve` reports on


def speed(_: Path) -> Rows:
    """The baseline dispatches the plan again for each run, with the times of the shop."""
    rows = [["Shop", "Operations", f"{RUNS:,} runs", "As many plain replays"]]
    for kind, jobs in (("sd2", 100), ("plant", 450), ("plant+people+setters+tools", 450)):
        plan = solve(generate(kind, jobs, 20, seed=1), "atc")
        shops, sequence = pack([plan.instance]), plan.instance.options_on(plan.machine)[plan.timetable.dispatch_order]
        simulate(plan, SPREAD, runs=1)
        ours, plain = timed(simulate, plan, SPREAD, runs=RUNS), sum(timed(play, shops, sequence) for _ in range(RUNS))
        rows.append([kind, f"{plan.instance.num_operations:,}", shown(ours), shown(plain)])
    return rows


def _padded_plan(shop: Instance) -> Schedule:
    """Made for longer times, and then followed with the shop's own, by the same people and with the same tools.

    Unbroken steps must still fit their shifts.
    """
    longest = np.array([calendar.longest_window for calendar in shop.calendars])[shop.option_machine]
    times = np.rint(shop.option_time * (1 + PADDING)).astype(np.int64)
    times = np.where(shop.array("operation_pauses")[shop.option_operation], times, np.minimum(times, longest))
    problem, padded = (Problem(each, "tardiness") for each in (shop, dataclasses.replace(shop, option_time=times)))
    settings = Settings().with_policy_for(padded)
    search = ready_method(settings, padded)
    with Workers() as workers:
        workers.limit(SECONDS)
        sequence = search(Task(padded, workers, np.random.default_rng(0), settings.opened_policy))
    return to_schedule(problem, play(pack([problem]), sequence))


def _ratios(shop: Instance) -> np.ndarray:
    """The mean tardiness with `--spread` over that of the usual plan, and over that of the padded one."""
    usual, robust = (solve(shop, objective="tardiness", time_limit=SECONDS, spread=each) for each in (None, SPREAD))
    plans = robust, usual, _padded_plan(shop)
    own, *others = (simulate(plan, SPREAD, runs=RUNS, seed=JUDGING_SEED).costs.mean() for plan in plans)
    return own / np.array(others)


def planning(_: Path) -> Rows:
    seeds = range(FRESH_SEED, FRESH_SEED + SHOPS)
    ratios = np.array([[_ratios(generate(kind, 50, 8, seed=seed)) for seed in seeds] for kind in KINDS])
    rows = [["With --spread", "Over the usual plan", "Over times padded by 10%"]]
    for kind, of_kind in zip(KINDS, ratios):
        rows.append([kind, *(", ".join(f"{ratio:.2f}" for ratio in column) for column in of_kind.T)])
    for name, summary in (("Geometric mean", geometric_mean), ("Median", median)):
        rows.append([name, *(f"{summary(column):.3f}" for column in ratios.reshape(-1, 2).T)])
    return rows


if __name__ == "__main__":
    run_parts(__doc__, speed, planning)
