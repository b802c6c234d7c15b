"""A day on which jobs arrive and machines break without notice, with a re-plan at each event."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.errors import InputWarning, require_integer, require_number
from fjsp_pyg.problem.bounds import lower_bound
from fjsp_pyg.problem.instance_data import InstanceData
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.problem.schedule_data import Past

# As shares of the undisturbed shop's lower bound.
_LAST_ARRIVAL, _LAST_BREAKDOWN, _REPAIR = 0.6, 0.9, (0.05, 0.2)


class Breakdown(NamedTuple):
    machine: int
    start: int
    until: int


class Day(NamedTuple):
    """Times are in ticks."""

    instance: InstanceData  # its release times include the arrivals
    arrival: np.ndarray  # by job: when the planner learns of it
    breakdowns: list[Breakdown]


@dataclasses.dataclass(frozen=True)
class Disruptions:
    late_jobs: float
    breakdowns: int

    def __post_init__(self) -> None:
        require_number("dynamic.late_jobs", self.late_jobs, 0, 1)
        require_integer("dynamic.breakdowns", self.breakdowns, 0, 10**4)

    def __bool__(self) -> bool:
        return bool(self.late_jobs or self.breakdowns)

    def draw(self, instance: InstanceData, rng: np.random.Generator) -> Day:
        span, arrival = lower_bound(Problem(instance)), np.zeros(instance.num_jobs, np.int64)
        late = rng.permutation(len(arrival))[: min(round(self.late_jobs * len(arrival)), len(arrival) - 1)]
        arrival[late] = 1 + rng.uniform(0, _LAST_ARRIVAL * span, len(late))
        for job in instance.job_order[::-1] if instance.parts else ():  # a product is learnt of with its first part
            arrival[instance.parts.get(job, [])] = np.minimum(arrival[instance.parts.get(job, [])], arrival[job])
        starts = 1 + rng.uniform(0, _LAST_BREAKDOWN * span, self.breakdowns).astype(np.int64)
        ends = starts + 1 + (rng.uniform(*_REPAIR, self.breakdowns) * span).astype(np.int64)
        machines = rng.integers(0, instance.num_machines, self.breakdowns)
        breakdowns = list(map(Breakdown, machines.tolist(), starts.tolist(), ends.tolist()))
        return Day(
            dataclasses.replace(instance, job_ready=np.maximum(instance.job_ready, arrival)), arrival, breakdowns
        )


def live_through(day: Day, plan: Callable[..., Schedule]) -> Schedule:
    """What was carried out in the end. `plan` is `solve` with its method, and sees only what has happened so far."""
    shop = day.instance
    schedule = plan(shop.part(day.arrival[shop.operation_job] == 0))
    seconds, moved = schedule.seconds, 0
    for now in sorted({*day.arrival.tolist(), *(each.start for each in day.breakdowns)} - {0}):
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
