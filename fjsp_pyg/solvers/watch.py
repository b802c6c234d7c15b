"""The caller's view of a running solver: each better plan, and the criterion that ends it."""

import collections
import contextlib
import threading
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers.forbidden import has_forbidden
from fjsp_pyg.solvers.task import Task

_MOST_WAITING = 64  # offers between two polls; later ones tend to be the better


def _key(plan: Schedule) -> tuple[int, int]:
    return plan.exact_cost, int(plan.end.max())


class Watch:
    """The callbacks run in the thread that made it, one at a time.

    `complete` turns a plan for the task's problem into the one that the caller asked for.
    """

    def __init__(
        self,
        task: Task,
        complete: Callable[[Schedule], Schedule],
        stop: Callable[[Schedule], bool] | None,
        on_plan: Callable[[Schedule], object] | None,
    ) -> None:
        self.best: Schedule | None = None
        self.has_stopped = False
        self._task = task
        self._complete = complete
        self._stop = stop
        self._on_plan = on_plan
        self._thread = threading.current_thread()
        self._offers = collections.deque[np.ndarray | Schedule](maxlen=_MOST_WAITING)
        self._best_played = np.inf, np.inf

    def offer(self, *plans: np.ndarray | Schedule) -> None:
        """Sequences or checked plans, from any thread."""
        self._offers.extend(plans)
        if threading.current_thread() is self._thread:
            self.poll()

    def poll(self) -> None:
        offers = [self._offers.popleft() for _ in range(len(self._offers))]
        if self.has_stopped:
            return
        plans = [each for each in offers if isinstance(each, Schedule)]
        plans += self._better_plan([each for each in offers if isinstance(each, np.ndarray)])
        for plan in plans:
            self.report(self._completed(plan))
        if self._stop and self.best and self._stop(self.best):
            self.has_stopped = True
            self._task.workers.end()

    def report(self, plan: Schedule | None) -> None:
        """Pass on a complete plan, if it is the best so far."""
        if plan and (self.best is None or _key(plan) < _key(self.best)):
            self.best = plan
            if self._on_plan:
                self._on_plan(plan)

    def better_of(self, result: Schedule) -> Schedule:
        """The plan that met the criterion stands, even if a method would not have returned it."""
        return min(result, self.best, key=_key) if self.has_stopped and self.best else result

    def _better_plan(self, sequences: list[np.ndarray]) -> list[Schedule]:
        """At most one, since checking a plan takes far longer than playing its sequence."""
        task = self._task
        allowed = [play(task.shops, each) for each in sequences if not has_forbidden(task.instance, each)]
        best = min(allowed, key=lambda each: each.key, default=None)
        if best is None or best.key >= self._best_played:
            return []
        self._best_played = best.key
        return [to_schedule(task.problem, best, task.bound)]

    def _completed(self, plan: Schedule) -> Schedule | None:
        with contextlib.suppress(InputError):  # a re-plan's pins do not hold in it yet
            return self._complete(plan)
        return None
