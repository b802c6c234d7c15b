"""A day that does not go to plan: what is expected of it, and how it turns out."""

import dataclasses
from typing import NamedTuple

import numpy as np

from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem


class Breakdown(NamedTuple):
    machine: int
    start: int
    until: int


@dataclasses.dataclass(frozen=True, eq=False)
class InTicks(Problem):
    """A day and its outcome must count alike. A common divisor would also give away something of the drawn times."""

    @property
    def resolution(self) -> int:
        return 1


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Day(InTicks):
    """Its `instance` has the times that are expected. Only the simulator may read the rest, as the day goes on."""

    drawn: InTicks  # the same options with their drawn times, the arrivals as releases, and the breakdowns as breaks
    stated: InstanceData  # as it was given. The `instance` may count in finer ticks.
    arrival: np.ndarray  # by job: when it becomes known
    breakdowns: tuple[Breakdown, ...]

    @property
    def outcome(self) -> Problem:
        return self.drawn

    @property
    def events(self) -> list[int]:
        """When a job arrives or a machine breaks."""
        return sorted({*self.arrival.tolist(), *(each.start for each in self.breakdowns)} - {0})

    @property
    def is_known(self) -> np.ndarray:
        return self.arrival == 0


def as_stated(problem: Problem) -> InstanceData:
    return problem.stated if isinstance(problem, Day) else problem.instance
