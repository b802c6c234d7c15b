"""What every solver is, and how one is run."""

import dataclasses
import functools
import time
from collections.abc import Callable
from typing import Protocol

import numpy as np

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import warn
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers import BEAMS, SEARCHES
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.methods import Method, ready_method
from fjsp_pyg.solvers.own_method import is_own, own_solver
from fjsp_pyg.solvers.progress import ProgressLine
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.task import Task
from fjsp_pyg.solvers.watch import Watch

_BEAM_WIDTH = 32
_CHECKING_SECONDS = 1.5e-6, 4e-8  # per operation and per option
_REAL_CHECKING = 8  # times as long, in a shop with more rules
_CREW_CHECKING = 35  # and where operations need crews


class Solver(Protocol):
    def __call__(self, task: Task, /) -> Schedule:
        """A checked plan for `task.problem`.

        It passes the plans that it finds on the way to `task.offer`, and wraps up once `task.workers.stopped`. The
        time limit, Ctrl-C and the caller's own criterion all end it that way.
        """


def checked(method: Method, task: Task) -> Schedule:
    """With its first argument bound, this makes a `Solver` of one of the library's methods."""
    sequence = without_forbidden(task, method(task))
    return to_schedule(task.problem, play(task.shops, sequence), task.bound)


def solver_for(settings: Settings, problem: Problem, wrap: Callable[[Method], Method] = lambda same: same) -> Solver:
    """Compiled and ready. `wrap` applies to the library's own methods."""
    if is_own(settings.method):
        return own_solver(settings.method, vars(settings))
    return functools.partial(checked, wrap(ready_method(settings, problem)))


def seconds_to_check(problem: Problem) -> float:
    shop = problem.instance
    factor = 1 if problem.is_plain else _CREW_CHECKING if shop.has_needs else _REAL_CHECKING
    return factor * float(np.dot(_CHECKING_SECONDS, (shop.num_operations, len(shop.option_time))))


@dataclasses.dataclass(frozen=True)
class Frame:
    """How a solver's problem stands in what the caller asked for. By default, it is all of that."""

    complete: Callable[[Schedule], Schedule] = lambda plan: plan
    fixed_end: int = 0  # of the work that `complete` adds, in ticks
    seconds_spent: float = 0.0  # of the time limit, before the solver starts
    seconds_kept: float = 0.0  # of it, for what follows
    is_by_cost: bool = True  # if not, a cheaper plan need not be a better one, and only the result is reported


def run(solver: Solver, problem: Problem, settings: Settings, frame: Frame) -> Schedule:
    started = time.perf_counter() - frame.seconds_spent
    line = ProgressLine()

    def complete(plan: Schedule) -> Schedule:
        whole = frame.complete(plan)
        return whole.labelled(method=settings.name, seconds=time.perf_counter() - started)

    with Workers(settings.threads, catch_interrupt=settings.method in SEARCHES) as workers:
        workers.deadline = started + settings.seconds - frame.seconds_kept
        task = _task(problem, workers, settings, frame)
        watch = Watch(task, complete, settings.stop, settings.on_plan if frame.is_by_cost else None)
        if settings.stop or settings.on_plan:
            task.on_offer = watch.offer
            workers.listeners.append(watch.poll)
        if settings.progress:
            workers.listeners.append(lambda: line.show(task.status()))
        try:
            result = complete(solver(task))
        finally:
            line.clear()
    if frame.is_by_cost:
        result = watch.better_of(result)
        watch.report(result)
    elif settings.on_plan:
        settings.on_plan(result)
    return result.labelled(interrupted=workers.interrupted)


def _task(problem: Problem, workers: Workers, settings: Settings, frame: Frame) -> Task:
    return Task(
        problem,
        workers,
        np.random.default_rng(settings.seed),
        policy=settings.opened_policy,
        samples=settings.samples or (_BEAM_WIDTH if settings.method in BEAMS else 1),
        device=settings.device,
        hint=settings.hint,
        fixed_end=frame.fixed_end // problem.resolution,
    )


def warn_of_blind_rule(settings: Settings, problem: Problem) -> None:
    if settings.method == "edd" and problem.instance.job_due is None:
        warn(f"{problem.instance.name}: no job has a due date, so edd only takes the shortest operation first.")


def solve_problem(problem: Problem, settings: Settings) -> Schedule:
    """A first plan for a problem as it stands."""
    warn_of_blind_rule(settings, problem)
    settings = settings.with_policy_for(problem)
    return run(solver_for(settings, problem), problem, settings, Frame(seconds_kept=seconds_to_check(problem)))
