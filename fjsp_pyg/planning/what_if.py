"""A changed shop beside today's, without mistaking the search's luck for an effect."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Callable
from statistics import fmean
from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import to_schedule
from fjsp_pyg.errors import InputError, NoPlanError, collecting_warnings, require_integer
from fjsp_pyg.planning.replan.anchors import kept_plan
from fjsp_pyg.planning.replan.replan import Replan
from fjsp_pyg.planning.solve import solve
from fjsp_pyg.shop.headline import OBJECTIVE_NAMES
from fjsp_pyg.shop.instance import Instance
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.origin import starting_at
from fjsp_pyg.shop.plan import plan_of
from fjsp_pyg.shop.schedule import PlanSource, Schedule
from fjsp_pyg.shop.wording import cost_text, first_few
from fjsp_pyg.solvers.task import Task

_MOST_NAMED = 10


def _key(plan: Schedule) -> tuple[int, float, float]:
    return len(plan.missed_promises), plan.cost, plan.makespan


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """What `what_if` found.

    Attributes:
        today: A plan for today's shop from each seed.
        changed: The same for the changed shop.
    """

    today: list[Schedule]
    changed: list[Schedule]

    @property
    def difference(self) -> float:
        """The changed shop's mean cost less today's."""
        return float(np.mean([other.cost - one.cost for one, other in zip(self.today, self.changed)]))

    @property
    def noise(self) -> float:
        """The largest difference in cost between two plans for one shop, which only the seed has made."""
        return float(max(np.ptp([plan.cost for plan in plans]) for plans in (self.today, self.changed)))

    @property
    def is_within_noise(self) -> bool:
        return abs(self.difference) <= self.noise

    @property
    def best(self) -> tuple[Schedule, Schedule]:
        """Today's best plan, and the changed shop's."""
        return min(self.today, key=_key), min(self.changed, key=_key)

    def figures(self) -> dict[str, Any]:
        costs = {name: [plan.cost for plan in getattr(self, name)] for name in ("today", "changed")}
        verdict = {"difference": self.difference, "noise": self.noise, "is_within_noise": self.is_within_noise}
        return {"objective": self.today[0].objective, **costs, **verdict}

    def __str__(self) -> str:
        today, changed = self.best
        means = [cost_text(today.problem, fmean(each.cost for each in plans)) for plans in (self.today, self.changed)]
        size, noise = (cost_text(today.problem, each) for each in (abs(self.difference), self.noise))
        effect = f"The change {'adds' if self.difference > 0 else 'saves'} {size}."
        effect = effect if self.difference else "The change makes no difference."
        lines = [
            f"{OBJECTIVE_NAMES[today.objective]}, as the mean of {len(self.today)} plans: {means[0]} today, "
            f"and {means[1]} with the change.",
            f"{effect} Plans for one shop differ by up to {noise}.",
        ]
        if self.difference and self.is_within_noise:
            lines.append("That is within the search's own noise, so it may be no effect. More time would narrow it.")
        for words, one, other in (("no longer", today, changed), ("newly", changed, today)):
            if jobs := [job for job in one.late_jobs if job not in other.late_jobs]:
                lines.append(
                    f"In the best plan with the change, these are {words} late: {first_few(jobs, _MOST_NAMED)}."
                )
        return "\n".join(lines)

    __repr__ = __str__


def _carried_over(plan: Schedule, own: Schedule, now: Any) -> Schedule:
    """`own`, unless the machines and order of a plan for the other shop do better in this one."""
    with contextlib.suppress(InputError, NoPlanError), Workers(1) as workers:
        replan = Replan(Problem(own.instance, own.objective), plan_of(plan), now, None)
        if replan.remainder is not None:
            task = Task(replan.remainder, workers, np.random.default_rng(0))
            other = replan.whole(to_schedule(task.problem, kept_plan(task, replan.old_order())), 0)
            is_alike = other.instance.operation_names == own.instance.operation_names
            past = dataclasses.replace(
                other.past, before=own.past.before if is_alike else None, signature=own.past.signature
            )
            return min(own, other.labelled(past=past, method=own.method, seconds=own.seconds, moved=None), key=_key)
    return own


def what_if(
    today: Instance,
    changed: Instance,
    *,
    from_plan: PlanSource | None = None,
    now: Any = None,
    objective: str | None = None,
    time_limit: float | None = None,
    seeds: int = 5,
    threads: int | None = None,
    stop: Callable[[Schedule], bool] | None = None,
) -> Comparison:
    """Find what a change to a shop would do.

    Both shops are planned from the same plan, with the same effort and seeds. Each then also gets the other's plans,
    so more capacity never shows as a loss.

    Args:
        today: The shop as it is.
        changed: The shop with the change.
        from_plan: The present plan. Without one, a plan for today's shop is made first.
        now: The present, as in `solve`.
        objective: As in `solve`.
        time_limit: In seconds, for each of the plans.
        seeds: How many plans each shop gets.
        threads: All cores by default.
        stop: As in `solve`, for each of the plans.

    Returns:
        The plans, the difference in cost and the search's noise. Printing it gives those in words.

    Raises:
        InputError: If an option cannot be used, or the plan does not fit both shops.
    """
    require_integer("seeds", seeds, 2, 100)
    if (from_plan is None) != (now is None):
        raise InputError("A re-plan needs both the old plan (--from) and the present time (--now).")
    effort: dict[str, Any] = {"time_limit": time_limit, "threads": threads, "stop": stop}
    if from_plan is None:
        from_plan, now = solve(today, objective=objective, **effort), 0
        today = from_plan.instance  # type: ignore[assignment]  # it may have moved to the present
        if today.dates and changed.dates and changed.dates.start < today.dates.start:
            changed = starting_at(changed, today.dates.start)
        now = today.dates.start if today.dates else 0
    plans = list[tuple[Schedule, Schedule]]()
    for seed in range(seeds):
        with collecting_warnings() if seed else contextlib.nullcontext():  # they would be the first seed's again
            one = solve(today, from_plan=from_plan, now=now, objective=objective, steady=False, seed=seed, **effort)
            other = solve(
                changed, from_plan=from_plan, now=now, objective=one.objective, steady=False, seed=seed, **effort
            )
        if one.interrupted or other.interrupted:
            raise KeyboardInterrupt
        with collecting_warnings():
            one = _carried_over(other, one, now)
            plans.append((one, _carried_over(one, other, now)))
    return Comparison([one for one, _ in plans], [other for _, other in plans])
