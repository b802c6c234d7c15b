"""The choice of what improves the first plans, and compiling it before the clock starts."""

import dataclasses
import functools

import numpy as np

from fjsp_pyg.engine.jit.helper import compiling_beside
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES
from fjsp_pyg.solvers.search import first_plans
from fjsp_pyg.solvers.search.annealing import cooling, phases
from fjsp_pyg.solvers.search.annealing.moves import SMALL
from fjsp_pyg.solvers.search.gaps import into_gaps, seconds_for_gaps
from fjsp_pyg.solvers.search.tabu import population, sums
from fjsp_pyg.solvers.search.tabu.makespan import improve
from fjsp_pyg.solvers.search.tabu.pacing import nearest_in_line
from fjsp_pyg.solvers.search.tabu.spells import Limits, new_memory, new_plans
from fjsp_pyg.solvers.task import Route, Task

_MOST_SAMPLES = 24  # of the policy: the annealing of a sum keeps much of its start
_TABU_EFFORT = 6.0  # over the operations cubed: with less, the annealing gets further under a sum


def _improved(task: Task, starts: list[Played]) -> np.ndarray:
    count = task.instance.num_operations
    is_ample = population.budget_of(task) >= _TABU_EFFORT * count**3
    if not task.problem.is_plain_sum or len(task.anchors) or count <= SMALL or not is_ample:
        return phases.search(task, starts).sequence
    with task.workers.at_most((1 - phases.SHORTENING) * task.seconds_left):
        sequence = population.search(task, functools.partial(first_plans.varied_starts, starts))
    return phases.shortened(task, sequence).sequence


def search(task: Task) -> np.ndarray:
    if task.problem.is_plain:
        return population.search(task, first_plans.plain_starts)
    start_matters = task.problem.objective != "makespan" and not task.problem.is_plain_sum
    starts = first_plans.policy_plans(task, task.width, _MOST_SAMPLES if start_matters else 0)
    task.target()
    starts = first_plans.quick_plans(task) + starts
    starts += [] if task.incumbent is None else [play(task.shops, task.incumbent)]
    starts += [] if task.problem.has_simple_queues else first_plans.unstaffed_plans(task)
    starts = first_plans.allowed_plans(task, starts)
    task.offer(*(start.sequence for start in starts))
    has_gaps = task.problem.objective in DUE_OBJECTIVES and task.problem.has_simple_queues
    kept_back = seconds_for_gaps(task) if has_gaps else 0
    with task.workers.at_most(task.seconds_left - kept_back):
        sequence = _improved(task, starts)
    return into_gaps(task, sequence) if kept_back else sequence


def compile_all_but_the_policy(route: Route) -> None:
    with Workers(1) as workers:
        task = Task(route.tiny_problem(), workers, np.random.default_rng(0))
        start = first_plans.quick_plans(task)[0]
        stream = streams(task.rng, 1)[0]
        if route.is_plain_unstaffed:
            improve(task.shops, start.options, stream, workers.stop, Limits(moves=1))
        if route.is_plain_sum:
            plans, memory = new_plans(start.options[None]), new_memory(task.shops, stream)
            sums.improve_all(task.shops, plans, memory, Limits(moves=1), workers.stop)
        if route.is_plain or route.is_plain_sum:
            population.distances_between(np.zeros((1, 1)))
        if route.is_plain:
            nearest_in_line(np.zeros(1), np.ones(1), np.zeros(1, np.int64), 1.0)
        else:
            cooling.compile_for(route)


def compile_for(task: Task, route: Route) -> None:
    """A tiny shop is solved by its first plan, so the rest would otherwise be compiled within a time limit."""
    # Without crews here, their timing is compiled once, by the helper, which has less to do.
    unstaffed = route._replace(has_simple_queues=True).tiny_problem()
    with compiling_beside(f"from {__name__} import *; compile_all_but_the_policy({route})"):
        first_plans.policy_plans(dataclasses.replace(task, problem=unstaffed), 1)
    compile_all_but_the_policy(route)
