"""What a planner wants besides a low cost: a steady re-plan, a promise, or a plan for times that vary.

Each wraps one of the library's methods, and gives another.
"""

import dataclasses
import functools

import numpy as np

from fjsp_pyg.engine.sequence import play
from fjsp_pyg.errors import InputError, require_flag, require_number, warn
from fjsp_pyg.planning.replan.replan import Replan
from fjsp_pyg.shop.limits import MAX_SPREAD
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.methods import Method, ready_method
from fjsp_pyg.solvers.own_method import is_own
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.task import Route, Task

# Shares of the time limit for the method, where its plan is then brought nearer to the old one, or mended.
_STEADY_SHARE = 0.5
_UNMENDED_SHARE = 0.5


@dataclasses.dataclass(frozen=True)
class Aims:
    """`whole` is the problem that was asked. In a re-plan, the methods get only the rest of it."""

    whole: Problem
    settings: Settings
    replan: Replan | None
    steady: bool
    promise: str | None
    spread: float | None

    def __post_init__(self) -> None:
        require_flag("steady", self.steady)
        if self.steady and is_own(self.settings.method):
            raise InputError(f"--steady needs one of the library's own methods, and not {self.settings.name}.")
        if self.spread is not None:
            require_number("spread", self.spread, 0, MAX_SPREAD)
        if self._times_vary and (self.steady or not self._is_search):
            warn("Only the search without --steady plans for a spread. This plan is only simulated with it.")
        if self.promise is not None:
            (name,) = by_known_name({self.promise: None}, self.whole.instance.job_names, "promise")
            object.__setattr__(self, "promise", name)
            if self.steady or not self._is_search or (self.replan and self.replan.has_pinned_starts):
                raise InputError(
                    "--promise needs the search, and cannot go with --steady or a pinned start. --freeze can."
                )

    @property
    def is_by_cost(self) -> bool:
        """Whether the cheaper of two plans is the better."""
        return not (self.steady or self.promise is not None or self._plans_for_spread)

    @property
    def _is_search(self) -> bool:
        return self.settings.method == "search"

    @property
    def _times_vary(self) -> bool:
        return self.spread is not None and bool(self.whole.instance.spreads(self.spread).any())

    @property
    def _plans_for_spread(self) -> bool:
        return self._times_vary and self._is_search and not self.steady and self.promise is None

    @property
    def _old(self) -> Replan | None:
        return self.replan if self.replan and self.replan.has_plan else None

    def _anneals_to_pins(self, problem: Problem) -> bool:
        """Where the queues are simple, `Replan.whole` fits the rest round the pinned starts instead."""
        return bool(self._old and self._old.has_pinned_starts and not problem.has_simple_queues)

    def wrap(self, method: Method, problem: Problem) -> Method:
        """It also compiles what it adds."""
        if self._plans_for_spread:
            from fjsp_pyg.solvers.search.method import compile_for_spread, search_for_spread

            compile_for_spread()
            method = functools.partial(search_for_spread, spread=self.spread or 0.0)
        if self.promise in problem.instance.job_names:
            ready_method(self.settings, Problem(self.whole.instance, "tardiness"))
            return functools.partial(self._promised, method)
        if self.steady or self._anneals_to_pins(problem):
            from fjsp_pyg.planning.replan.steady import compile_for

            compile_for(Route.of(problem))
        if self._old and (self._is_search or self.steady):
            method = functools.partial(self._from_old_plan, method, self._old)
        return functools.partial(self._mended, method)

    def _promised(self, method: Method, task: Task) -> np.ndarray:
        from fjsp_pyg.planning.replan.promise import promised
        from fjsp_pyg.planning.replan.steady import OldPlan

        task.target()
        old = OldPlan(task, *self._old.old_order(task.instance)).repaired.sequence if self._old else None
        return promised(task, method, task.instance.job_names.index(str(self.promise)), old)

    def _from_old_plan(self, method: Method, replan: Replan, task: Task) -> np.ndarray:
        """The old machines and order are a start, and are kept unless something better is found."""
        from fjsp_pyg.planning.replan.steady import OldPlan

        old = OldPlan(task, *replan.old_order(task.instance))
        task.incumbent = old.repaired.sequence
        task.offer(old.repaired.sequence)
        with task.workers.at_most(_STEADY_SHARE * task.seconds_left if self.steady else np.inf):
            found = play(task.shops, without_forbidden(task, method(task)))
        if self._plans_for_spread:  # the search has compared the two by their mean costs
            return found.sequence
        if self.steady:
            return old.approach(found, replan.cost_so_far(task.problem))
        if task.problem.objective == "makespan":
            is_as_good = old.repaired.cost <= max(found.cost, task.fixed_end)
            return old.repaired.sequence if is_as_good else found.sequence
        return min(old.repaired, found, key=lambda plan: plan.key).sequence

    def _mended(self, method: Method, task: Task) -> np.ndarray:
        """The method leaves time for keeping the pinned starts, and for avoiding forbidden changeovers."""
        holds_pins = self._anneals_to_pins(task.problem)
        is_mended = holds_pins or (task.instance.forbidden is not None and not self._is_search)
        with task.workers.at_most(_UNMENDED_SHARE * task.seconds_left if is_mended else np.inf):
            sequence = method(task)
        if not (self._old and holds_pins):
            return sequence
        from fjsp_pyg.planning.replan.pins import on_time
        from fjsp_pyg.planning.replan.steady import OldPlan

        old = OldPlan(task, *self._old.old_order(task.instance)).repaired.sequence
        improves = self._is_search and self.is_by_cost
        return on_time(task, sequence, old, self._old.latest_starts(), improves)
