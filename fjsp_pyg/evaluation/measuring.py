"""One method on one shop."""

import dataclasses
import functools
from typing import Any

import numpy as np

from fjsp_pyg import user_code
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.dynamic import dispatch_live
from fjsp_pyg.evaluation.live_plans import plan_live
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.instance import Instance
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.quantiles import upper_quantile
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers.decoding import sample
from fjsp_pyg.solvers.own_method import is_own, own_solver
from fjsp_pyg.solvers.own_objective import own_cost, own_costs
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.solver import Frame, run, solve_problem
from fjsp_pyg.solvers.task import Task

Record = dict[str, Any]


def _best_sample(objective: str, problem: Problem, settings: Settings) -> Schedule:
    """By an own objective."""
    samples = settings.samples or 1

    def solver(task: Task) -> Schedule:
        episodes = sample(task, 0, samples, samples)
        best = int(own_costs(objective, [problem], episodes).argmin())
        return to_schedule(problem, play(task.shops, episodes.sequence(best)))

    return run(solver, problem, dataclasses.replace(settings, time_limit=None), Frame())


def _by_own_method(objective: str, problem: Problem, settings: Settings) -> Schedule:
    """It gets an own objective as the function itself."""
    options = vars(settings) | {"objective": user_code.find(objective, "objective")}
    return run(own_solver(settings.method, options), problem, settings, Frame())


def _plan(config: EvaluateConfig, settings: Settings, shop: InstanceData) -> Schedule:
    problem = Problem.asked(shop, config.solved_objective)
    if config.own_objective and is_own(settings.method):
        return _by_own_method(config.own_objective, problem, settings)
    if config.own_objective and settings.policy and settings.samples:
        return _best_sample(config.own_objective, problem, settings)
    return solve_problem(problem, settings)


def measure(
    config: EvaluateConfig, entrant: Entrant, policy: Policy | None, instance: Instance, threads: int
) -> Record:
    """The means over the days and the entrant's runs."""
    dynamic = config.dynamic

    def carried_out(day: Day | None, seed: int) -> Schedule:
        settings = entrant.settings(policy=policy, threads=threads, seed=seed, device=config.device)
        plan = functools.partial(_plan, config, settings)
        if day is None:
            return plan(instance)
        if dynamic.is_live and entrant.uses_one_core:
            return dispatch_live(day, entrant.method, policy, seed, config.device)
        return plan_live(day, plan, dynamic.replan_every)

    # Every method meets the same days.
    rng = np.random.default_rng([config.seed, int(instance.digest, 16)])
    figures = list[Record]()
    for _ in range(dynamic.days):
        day = dynamic.draw(Problem.asked(instance, config.solved_objective), rng) if dynamic else None
        figures += [_figures(config, carried_out(day, config.seed + number)) for number in range(entrant.runs or 1)]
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
    names = ["cost", "makespan", "seconds"]
    if config.dynamic:
        names.append("moved")
    figures = {name: getattr(schedule, name) for name in names}
    if config.own_objective:
        return figures | {"cost": own_cost(config.objective, schedule)}
    return figures | {"lower_bound": schedule.lower_bound}
