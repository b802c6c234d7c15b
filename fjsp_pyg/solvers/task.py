"""What every method is given, and what it gives back."""

import dataclasses
import math
import time
from collections.abc import Callable
from functools import cached_property

import numpy as np

from fjsp_pyg.env.shop import NEVER, Shops, pack
from fjsp_pyg.model.policy import Policy
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.problem.bounds import lower_bound
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.times import from_ticks

_BOUND_SHARE = 0.15  # of the time limit, at most


@dataclasses.dataclass
class Task:
    """A method returns a sequence of options for `instance`. All times here are in its grains."""

    instance: Instance
    crew: Crew
    rng: np.random.Generator
    policy: Policy | None = None
    samples: int = 1
    device: str = "cpu"
    hint: bool = False
    incumbent: np.ndarray | None = None  # a sequence to keep unless a better one is found
    floor: int = 0  # nothing is gained below this makespan
    bound: int | None = None  # set by methods that prove one
    status: Callable[[], str] = lambda: "starting"  # for the progress line
    started: float = dataclasses.field(default_factory=time.perf_counter)

    @cached_property
    def shops(self) -> Shops:
        return pack([self.instance])

    @property
    def timed(self) -> bool:
        return self.crew.deadline < math.inf

    @property
    def seconds_left(self) -> float:
        return self.crew.deadline - time.perf_counter()

    @property
    def time_spent(self) -> float:
        """As a fraction of the limit."""
        return (time.perf_counter() - self.started) / max(self.crew.deadline - self.started, 1e-9)

    def target(self) -> int:
        """The makespan at which to stop."""
        if self.bound is None:
            deadline = time.perf_counter() + _BOUND_SHARE * self.seconds_left
            self.bound = lower_bound(self.instance, deadline) // self.instance._grain
        return max(self.bound, self.floor)

    def in_units(self, makespan: int) -> str:
        instance = self.instance
        return str(from_ticks(int(makespan) * instance._grain, instance.decimals)) if makespan < NEVER else "unknown"
