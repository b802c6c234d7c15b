"""One method on one shop."""

import functools
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from fjsp_pyg import user_code
from fjsp_pyg.api.instance import Instance
from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.dynamic import live_through
from fjsp_pyg.jit.threads import Workers
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.sequence import play, to_schedule
from fjsp_pyg.solvers.decoding import sample
from fjsp_pyg.solvers.own_method import run_own_method
from fjsp_pyg.solvers.own_objective import own_cost, own_costs
from fjsp_pyg.solvers.solve import solve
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
    """The means over the entrant's runs."""
    planner, schedules = _planner(config, entrant, policy, threads), list[Schedule]()
    # Every method meets the same day.
    rng = np.random.default_rng([config.seed, int(instance.digest, 16)])
    day = config.dynamic.draw(instance, rng) if config.dynamic else None
    for run in range(entrant.runs or 1):
        plan = functools.partial(planner, seed=config.seed + run)
        schedules.append(live_through(day, plan) if day else plan(instance))
        if schedules[-1].interrupted:
            raise KeyboardInterrupt
    figures = ("cost", "makespan", "seconds", *["moved"] * bool(config.dynamic))
    means = {name: float(np.mean([getattr(schedule, name) for schedule in schedules])) for name in figures}
    if config.own_objective:
        return means | {"cost": float(np.mean([own_cost(config.objective, schedule) for schedule in schedules]))}
    return means | {"lower_bound": max(schedule.lower_bound for schedule in schedules)}
