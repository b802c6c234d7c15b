"""Taking a method through a day that does not go to plan."""

import dataclasses
import time
import warnings
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.dynamic import Dynamic
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError, InputWarning, require_flag, require_integer
from fjsp_pyg.planning.solve import ready_method
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.shop.schedule_data import Past
from fjsp_pyg.solvers.task import Task


@dataclasses.dataclass(frozen=True)
class Disruptions(Dynamic):
    """The `dynamic` section of an evaluation. `conf/evaluate.yaml` explains each field."""

    days: int = 1
    live: bool | None = None
    replan_every: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("dynamic.days", self.days, 1, 10**5)
        if self.live is not None:
            require_flag("dynamic.live", self.live)
        if self.replan_every is not None:
            require_integer("dynamic.replan_every", self.replan_every, 1)
        if not self and (self.days > 1 or self.live or self.replan_every):
            raise InputError("Nothing disturbs the days. Set dynamic.spread, times, late_jobs or breakdowns.")
        if not self.is_live and (self.varies_times or self.replan_every):
            raise InputError("Times that vary, and dynamic.replan_every, need dynamic.live=true.")

    @property
    def is_live(self) -> bool:
        return self.varies_times if self.live is None else self.live

    @property
    def summary(self) -> str:
        events = f"late jobs: {self.late_jobs:.0%}, breakdowns: {self.breakdowns}"
        if not self.varies_times:
            return events
        return f"{events}, times: {self.times}" if self.times else f"{events}, spread: {self.spread:g}"


def dispatch_live(day: Day, method: str, policy: Policy | None, seed: int, device: str = "cpu") -> Schedule:
    """What a rule or a greedy policy makes of a day, in the compiled simulator."""
    run = ready_method(method, policy, False, device, day)
    with Workers(1) as workers:
        task = Task(day, workers, np.random.default_rng(seed), policy, device=device)
        shops, started = task.shops, time.perf_counter()
        sequence = run(task)
    seconds = time.perf_counter() - started
    return to_schedule(day, play(shops, sequence)).labelled(seconds=seconds, moved=0)


def live_through(day: Day, plan: Callable[..., Schedule]) -> Schedule:
    """What was carried out in the end, on a day whose times hold. `plan` is `solve` with its method.

    It re-plans at each event, and sees only what has happened so far. Work that a breakdown stops is lost.
    """
    shop = dataclasses.replace(day.instance, job_ready=day.outcome.instance.job_ready)
    schedule = plan(shop.part(day.arrival[shop.operation_job] == 0))
    seconds, moved = schedule.seconds, 0
    for now in day.events:
        if schedule.interrupted:
            raise KeyboardInterrupt
        ongoing = sorted(
            (each for each in day.breakdowns if each.start <= now < each.until), key=lambda each: each.until
        )
        down = {shop.machine_names[each.machine]: shop.time(each.until) for each in ongoing}
        known = shop.part(day.arrival[shop.operation_job] <= now)
        with warnings.catch_warnings():  # lost work is part of the day, and no doubt about the input
            warnings.filterwarnings("ignore", ".*starts again from the beginning", InputWarning)
            schedule = plan(known, from_plan=schedule, now=shop.time(now), down=down)
        seconds, moved = seconds + schedule.seconds, moved + (schedule.moved or 0)
    # The bound of the last re-plan holds only given the earlier ones, so the whole day gets its own.
    return dataclasses.replace(
        schedule, seconds=seconds, moved=moved, past=Past(downtime=schedule.past.downtime), _proven=None
    )
