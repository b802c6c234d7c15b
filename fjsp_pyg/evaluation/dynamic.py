"""Taking a method through a day that does not go to plan."""

import dataclasses
import time

import numpy as np

from fjsp_pyg.engine.dynamic import Dynamic
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError, require_flag, require_integer
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers.methods import ready_method
from fjsp_pyg.solvers.settings import Settings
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

    @property
    def is_live(self) -> bool:
        """Whether rules and greedy policies dispatch as the day goes on. Otherwise they plan at each event too."""
        return self.varies_times if self.live is None else self.live

    @property
    def summary(self) -> str:
        events = f"late jobs: {self.late_jobs:.0%}, breakdowns: {self.breakdowns}"
        if not self.varies_times:
            return events
        return f"{events}, times: {self.times}" if self.times else f"{events}, spread: {self.spread:g}"


def dispatch_live(day: Day, method: str, policy: Policy | None, seed: int, device: str = "cpu") -> Schedule:
    """What a rule or a greedy policy makes of a day, in the compiled simulator."""
    run = ready_method(Settings(method=method, policy=policy, device=device), day)
    with Workers(1) as workers:
        task = Task(day, workers, np.random.default_rng(seed), policy, device=device)
        shops, started = task.shops, time.perf_counter()
        sequence = run(task)
    seconds = time.perf_counter() - started
    return to_schedule(day, play(shops, sequence)).labelled(seconds=seconds, moved=0)
