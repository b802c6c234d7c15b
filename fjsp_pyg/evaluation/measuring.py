"""One method on one shop."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from fjsp_pyg import user_code
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.dynamic import dispatch_live, live_through
from fjsp_pyg.evaluation.live_plans import plan_live
from fjsp_pyg.planning.solve import solve
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.instance import Instance
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.quantiles import upper_quantile
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers.decoding import sample
from fjsp_pyg.solvers.own_method import run_own_method
from fjsp_pyg.solvers.own_objective import own_cost, own_costs
from fjsp_pyg.solvers.task import Task

Record = dict[str, Any]


def _best_sample(
    instance: Instance, *, seed: int, config: EvaluateConfig, samples: int, policy: Policy, threads: int
) -> Schedule:
    """By an own objective."""
    started, problem = time.perf_counter(), Problem(instance)
    with Workers(threads) as workers:
        task = Task(problem, workers, np.random.default_rng(seed), policy, device=config.device)
        episodes = sample(task, 0, samples, samples)
    best = int(own_costs(config.objective, [problem], episodes).argmin())
    schedule = to_schedule(problem, play(task.shops, episodes.sequence(best)))
    return schedule.labelled(seconds=time.perf_counter() - started)


def _by_own_method(instance: Instance, *, seed: int, config: EvaluateConfig, entrant: Entrant, policy: Any) -> Schedule:
    """It gets an own objective as the function itself."""
    started, objective = time.perf_counter(), user_code.find(config.objective, "objective")
    options = {"time_limit": entrant.time_limit, "samples": entrant.samples, "policy": policy, "seed": seed}
    schedule = run_own_method(entrant.method, Problem(instance), objective=objective, **options)
    return schedule.labelled(seconds=time.perf_counter() - started)


def _planner(config: EvaluateConfig, entrant: Entrant, policy: Policy | None, threads: int) -> Callable[..., Schedule]:
    if config.own_objective and entrant.is_own:
        return functools.partial(_by_own_method, config=config, entrant=entrant, policy=policy)
    if config.own_objective and policy and entrant.samples:
        return functools.partial(_best_sample, config=config, samples=entrant.samples, policy=policy, threads=threads)
    options = {name: getattr(entrant, name) for name in ("method", "samples", "time_limit", "hint")}
    shared: Record = {"objective": config.solved_objective, "threads": threads, "device": config.device}
    return functools.partial(solve, policy=policy, **options, **shared)


def measure(
    config: EvaluateConfig, entrant: Entrant, policy: Policy | None, instance: Instance, threads: int
) -> Record:
    """The means over the days and the entrant's runs."""
    planner, dynamic = _planner(config, entrant, policy, threads), config.dynamic

    def carried_out(day: Day | None, seed: int) -> Schedule:
        plan = functools.partial(planner, seed=seed)
        if day is None or not dynamic.is_live:
            return live_through(day, plan) if day else plan(instance)
        if entrant.uses_one_core:
            return dispatch_live(day, entrant.method, policy, seed, config.device)
        return plan_live(day, plan, dynamic.replan_every)

    # Every method meets the same days.
    rng, figures = np.random.default_rng([config.seed, int(instance.digest, 16)]), list[Record]()
    for _ in range(dynamic.days):
        day = dynamic.draw(Problem.asked(instance, config.solved_objective), rng) if dynamic else None
        figures += [_figures(config, carried_out(day, config.seed + run)) for run in range(entrant.runs or 1)]
    table = {name: np.array([each[name] for each in figures], float) for name in figures[0]}
    record = {name: float(column.mean()) for name, column in table.items()}
    if not config.own_objective:
        bounds = [each["lower_bound"] for each in figures]
        record["lower_bound"] = max(bounds) if dynamic.days == 1 else record["lower_bound"]
    by_day = table["cost"].reshape(dynamic.days, -1).mean(1)
    p95 = upper_quantile(by_day, 0.95)
    return record if p95 is None else record | {"p95": float(p95)}


def _figures(config: EvaluateConfig, schedule: Schedule) -> Record:
    if schedule.interrupted:
        raise KeyboardInterrupt
    names = ("cost", "makespan", "seconds", *["moved"] * bool(config.dynamic))
    figures = {name: getattr(schedule, name) for name in names}
    if config.own_objective:
        return figures | {"cost": own_cost(config.objective, schedule)}
    return figures | {"lower_bound": schedule.lower_bound}
