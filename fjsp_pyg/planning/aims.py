"""What a planner wants besides a low cost: pins, promises, a steady re-plan, or a plan for times that vary.

Pins and promises are *latest times* of operations, and steadiness is a price on leaving the old plan. The annealing
heeds both, so they wrap any of the library's methods alike.
"""

import dataclasses
import functools

import numpy as np

from fjsp_pyg.engine.sequence import Played, play, to_schedule
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.env.following import as_played
from fjsp_pyg.errors import InputError, quoted, require_flag, require_number, warn
from fjsp_pyg.planning.replan.anchors import anchors_of, kept_plan
from fjsp_pyg.planning.replan.replan import Replan
from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.limits import MAX_SPREAD
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.methods import Method
from fjsp_pyg.solvers.own_method import is_own
from fjsp_pyg.solvers.search.annealing import cooling, phases
from fjsp_pyg.solvers.search.annealing.stages import unit_of_energy
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.solver import Solver, checked, solver_for
from fjsp_pyg.solvers.task import Route, Task

# Shares of the time that is left.
_FRESH_SHARE = 0.15  # for the annealing's own plan, where the old one is then annealed too
_METHOD_SHARE = 0.5  # for any other method, where its plan is then mended or brought nearer to the old one
_PROMISE_SHARE, _MENDING_SHARE, _OLD_PLAN_SHARE = 0.5, 0.4, 0.9
# What changing the place of every operation must save, as a share of the cost. Another machine counts threefold.
_STEADINESS = {"tardiness": 0.18, "late_jobs": 0.18, "flow_time": 0.04, "makespan": 0.02}
_FEWEST_OPERATIONS = 200  # a smaller shop has the prices of one of this size, so that any clear gain is taken
_WITHOUT_NEWS = 10  # times the price, where the old plan still fits and cannot tell whether its shop has changed


@dataclasses.dataclass
class Aims:
    """`whole` is the problem that was asked. In a re-plan, the methods get only the rest of it."""

    whole: Problem
    settings: Settings
    replan: Replan | None
    steady: bool | None
    promise: str | None
    spread: float | None
    signature: str
    kept: Schedule | None = None  # the rest in the old order, once a steady re-plan has weighed it

    def __post_init__(self) -> None:
        if self.steady is None:
            self.steady = self._is_search and self._old is not None
        require_flag("steady", self.steady)
        if self.steady and is_own(self.settings.method):
            raise InputError(f"--steady needs one of the library's own methods, and not {self.settings.name}.")
        if self.spread is not None:
            require_number("spread", self.spread, 0, MAX_SPREAD)
        if self._times_vary and not self._is_search:
            warn("Only the search plans for a spread. This plan is only simulated with it.")
        if self.promise is not None:
            (self.promise,) = by_known_name({self.promise: None}, self.whole.instance.job_names, "promise")
            if not self._is_search:
                raise InputError("--promise needs the search.")

    @property
    def is_by_cost(self) -> bool:
        """Whether the cheaper of two plans is the better."""
        return not (self.steady or self.promise is not None or self._plans_for_spread or self._promises)

    @property
    def _is_search(self) -> bool:
        return self.settings.method == "search"

    @property
    def _times_vary(self) -> bool:
        return self.spread is not None and bool(self.whole.instance.spreads(self.spread).any())

    @property
    def _plans_for_spread(self) -> bool:
        return self._times_vary and self._is_search

    @property
    def _old(self) -> Replan | None:
        return self.replan if self.replan and self.replan.has_plan else None

    @property
    def _promised_job(self) -> int | None:
        return None if self.promise is None else self.whole.instance.job_names.index(self.promise)

    @property
    def _promises(self) -> dict[int, int]:
        """The earlier ones. A new one for the same job replaces its old one."""
        promises = self.replan.promises if self.replan else {}
        return {job: time for job, time in promises.items() if job != self._promised_job}

    def _last_steps(self, task: Task, order: int) -> np.ndarray:
        """Of the order's lots that have work left."""
        jobs = self.replan.jobs_of(order) if self.replan else [order]
        return task.instance.job_ptr[1:][jobs] - 1

    def solver(self, problem: Problem) -> Solver:
        """Compiled and ready. The plan of a user's own method is only mended, if it must be."""
        if is_own(self.settings.method) and self.has_latest_times:
            own = solver_for(self.settings, problem)
            return functools.partial(
                checked, self._wrap(lambda task: as_played(task.shops, own(task)).sequence, problem)
            )
        return solver_for(self.settings, problem, functools.partial(self._wrap, problem=problem))

    def _wrap(self, method: Method, problem: Problem) -> Method:
        if self._plans_for_spread:
            from fjsp_pyg.solvers.search.spread import compile_for_spread

            compile_for_spread(problem.objective != "makespan")
        if self.steady or self.promise is not None or self.has_latest_times:
            cooling.compile_for(Route.of(problem))
        return functools.partial(self._plan, method)

    @property
    def has_latest_times(self) -> bool:
        return bool(self._promises or (self._old and (self._old.pinned_times()[0] < NEVER).any()))

    def _anchors(self, task: Task, promises: dict[int, int]) -> np.ndarray:
        anchors = anchors_of(task.instance, self._old.old_order() if self._old else None)
        resolution = task.problem.resolution
        if self._old:
            starts, ends = self._old.pinned_times()
            anchors["latest_start"] = np.where(starts < NEVER, starts // resolution, NEVER)
            if task.problem.has_simple_queues:  # otherwise the end depends on the crew
                anchors["latest_end"] = np.where(ends < NEVER, ends // resolution, NEVER)
        for job, promised in promises.items():
            steps = self._last_steps(task, job)
            anchors["latest_end"][steps] = np.minimum(anchors["latest_end"][steps], promised // resolution)
        return anchors

    def _held(self, task: Task, starts: list[Played]) -> tuple[Task, Played]:
        """The task with all the latest times that can be kept, and a plan near the first start that keeps them."""
        promises = self._promises
        while True:
            task = dataclasses.replace(task, anchors=self._anchors(task, promises))
            overrun = cooling.judged(task, starts[0].sequence).overrun
            task.status = lambda: "keeping the pins and the promises"
            best = phases.in_time(task, starts[0].sequence, _MENDING_SHARE) if overrun else None
            if best and best.overrun and len(starts) > 1:
                best = min(best, phases.in_time(task, starts[1].sequence, _MENDING_SHARE), key=lambda each: each.key)
            plan = play(task.shops, best.sequence) if best else starts[0]
            if not best or not best.overrun or not promises:
                return task, plan
            ends = plan.operations["end"] * task.problem.resolution
            missed = {job: ends[self._last_steps(task, job)].max(initial=0) - time for job, time in promises.items()}
            # Those that the start keeps stay, whatever the search has made of them.
            first = starts[0].operations["end"] * task.problem.resolution
            at_risk = [job for job, time in promises.items() if (first[self._last_steps(task, job)] > time).any()]
            given_up = max(at_risk or promises, key=missed.__getitem__)
            promises = {job: time for job, time in promises.items() if job != given_up}

    def _promising(self, task: Task, start: Played) -> tuple[Task, Played]:
        """The job ends as early as it can while no other gets late, or later. Both then become latest times."""
        shop, anchors = task.instance, task.anchors.copy()
        assert self._promised_job is not None
        if not len(steps := self._last_steps(task, self._promised_job)):
            return task, start
        lasts, dues = shop.job_ptr[1:] - 1, shop.array("job_due")
        resolution = task.problem.resolution
        ends = start.operations["end"][lasts]
        is_it = np.isin(lasts, steps)
        limits = np.where(dues == NONE, NEVER, np.maximum(dues // resolution, ends))
        anchors["latest_end"][lasts] = np.minimum(anchors["latest_end"][lasts], limits)
        # Due dates of zero keep the solver's unit of time a multiple of the task's.
        alone = dataclasses.replace(shop, job_due=np.where(is_it, 0, NONE), job_weight=None)
        problem = Problem(alone, "tardiness")
        scaled = anchors.copy()
        for field in ("latest_start", "latest_end"):
            scaled[field] = np.where(
                anchors[field] < NEVER, anchors[field] // (problem.resolution // resolution), NEVER
            )
        hasty = dataclasses.replace(task, problem=problem, anchors=scaled, bound=None, on_offer=None)
        found = play(task.shops, phases.search(hasty, [start], _PROMISE_SHARE).sequence)
        found = min(start, found, key=lambda plan: plan.operations["end"][steps].max())
        anchors["latest_end"][steps] = np.minimum(anchors["latest_end"][steps], found.operations["end"][steps].max())
        return dataclasses.replace(task, anchors=anchors), found

    def _deviation_cost(self, task: Task, cost: int) -> float:
        is_count = task.problem.objective == "late_jobs"
        least = task.shops.tables.header["mean_weight"][0] if is_count else unit_of_energy(task.shops)
        operations = max(task.instance.num_operations, _FEWEST_OPERATIONS)
        return _STEADINESS[task.problem.objective] * (cost + least) / operations

    def _fresh(self, method: Method, task: Task, share: float) -> Played:
        with task.workers.at_most(share * task.seconds_left):
            return play(task.shops, without_forbidden(task, method(task)))

    def _undated(self, task: Task) -> Task:
        """Without an old plan, a promise is measured against one in which its job is not due."""
        if self._promised_job is None:
            return task
        shop = task.instance
        is_it = np.isin(shop.job_ptr[1:] - 1, self._last_steps(task, self._promised_job))
        dues = np.where(is_it, NONE, shop.array("job_due"))
        objective = task.problem.objective if (dues != NONE).any() else "makespan"
        problem = Problem(dataclasses.replace(shop, job_due=dues), objective)
        return dataclasses.replace(task, problem=problem, bound=None, on_offer=None)

    def _plan(self, method: Method, task: Task) -> np.ndarray:
        kept = (
            kept_plan(task, self._old.old_order())
            if self._old and (self._is_search or self.steady or self.has_latest_times)
            else None
        )
        if kept:
            task.incumbent = kept.sequence if self._is_search else None
            task.offer(kept.sequence)
        if not (self.steady or self.promise is not None or self.has_latest_times):
            return self._unheld(method, task, kept)
        has_news = True
        if self.steady and kept and self._old:
            self.kept = to_schedule(task.problem, kept)
            in_time = not cooling.judged(
                dataclasses.replace(task, anchors=self._anchors(task, self._promises)), kept.sequence
            ).overrun
            fits = in_time and self._old.is_as_written(kept.operations["end"] * task.problem.resolution)
            if fits and self.promise is None and self._old.old_signature == self.signature:
                return kept.sequence
            has_news = not fits or self._old.old_signature is not None or self._old.has_downtime_news
        is_brief = self._is_search and kept and not task.problem.is_plain
        found = self._fresh(method, task if kept else self._undated(task), _FRESH_SHARE if is_brief else _METHOD_SHARE)
        found = play(task.shops, found.sequence)
        task.target()
        follows_old = kept and (self._is_search or self.steady)
        held, start = self._held(task, [kept, found] if kept and follows_old else [found, *filter(None, [kept])])
        if self.promise is not None:
            held, start = self._promising(held, start)
        if self.steady:
            price = self._deviation_cost(task, min(start.cost, found.cost)) * (1 if has_news else _WITHOUT_NEWS)
            held = dataclasses.replace(held, deviation_cost=price)
        if self._plans_for_spread:
            return self._for_spread(held, start)
        return self._annealed(held, start, found) if self._is_search or self.steady else start.sequence

    def _annealed(self, task: Task, start: Played, found: Played) -> np.ndarray:
        """From the old plan first, since a chain that starts afresh hardly finds its way back."""
        best = phases.search(task, [start], _OLD_PLAN_SHARE) if self.steady else start
        if cooling.judged(task, found.sequence).key < cooling.judged(task, best.sequence).key or not self.steady:
            return phases.search(task, [best, found]).sequence
        return phases.search(task, [best], polish=True).sequence

    def _for_spread(self, task: Task, start: Played) -> np.ndarray:
        from fjsp_pyg.solvers.search.spread import search_days, search_for_spread

        spreads = task.instance.spreads(self.spread or 0.0)
        is_bound = min(task.anchors["latest_start"].min(), task.anchors["latest_end"].min()) < NEVER
        with task.workers.at_most((1 - _MENDING_SHARE * is_bound) * task.seconds_left):
            task = dataclasses.replace(task, incumbent=start.sequence)
            sequence = (
                search_days(task, [start.sequence], spreads)
                if self.steady
                else search_for_spread(task, self.spread or 0.0)
            )
        best = phases.in_time(task, sequence, 1)
        return start.sequence if best.overrun else best.sequence

    def _unheld(self, method: Method, task: Task, kept: Played | None) -> np.ndarray:
        """The old machines and order are only a start, and are kept unless something better is found."""
        if self._plans_for_spread:  # it compares the two by their mean costs
            from fjsp_pyg.solvers.search.spread import search_for_spread

            return search_for_spread(task, self.spread or 0.0)
        is_mended = task.instance.forbidden is not None and not self._is_search
        if kept is None:
            with task.workers.at_most(_METHOD_SHARE * task.seconds_left if is_mended else np.inf):
                return method(task)
        found = self._fresh(method, task, 1)
        if task.problem.objective == "makespan":
            return kept.sequence if kept.cost <= max(found.cost, task.fixed_end) else found.sequence
        return min(kept, found, key=lambda plan: plan.key).sequence

    def completed(self, plan: Schedule) -> Schedule:
        """With its promises, and with what keeping to the old plan would have cost."""
        promises = dict(self._promises)
        if (job := self._promised_job) is not None:
            promises[job] = int(plan.job_end[job])
        shop = plan.instance
        for job, promised in promises.items():
            if plan.job_end[job] > promised and plan.job_end[job] > (plan.past.now or 0):
                warn(
                    f"{quoted(shop.job_names[job])} was promised for {shop.moment(promised)}, but no plan was found "
                    f"that keeps that. It ends at {shop.moment(plan.job_end[job])}."
                )
        past = dataclasses.replace(plan.past, promises=promises, signature=self.signature)
        if self.kept and self.replan and past.before:
            past = dataclasses.replace(past, before=past.before._replace(kept_cost=self.replan.cost_of(self.kept)))
        return plan.labelled(promise=self.promise, past=past)
