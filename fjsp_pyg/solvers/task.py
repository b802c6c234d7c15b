"""What every method is given, and what it gives back."""

import copy
import dataclasses
import math
import time
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.instance import sample_shop
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.anchor import NO_ANCHORS

_BOUND_SHARE = 0.15  # of the time limit, at most


class Route(NamedTuple):
    """Which compiled code a problem needs."""

    is_plain: bool
    has_simple_queues: bool
    is_plain_unstaffed: bool
    is_plain_sum: bool = False

    @classmethod
    def of(cls, problem: Problem) -> "Route":
        is_simple = problem.has_simple_queues
        is_plain_unstaffed = problem.is_plain if is_simple else problem.unstaffed.is_plain
        return cls(problem.is_plain, is_simple, is_plain_unstaffed, problem.is_plain_sum)

    def tiny_problem(self) -> Problem:
        shop = sample_shop(1, 1) if self.has_simple_queues else sample_shop(1, 1, "operators")
        return Problem(shop, "makespan" if self.is_plain_unstaffed else "flow_time")


@dataclasses.dataclass
class Task:
    """A method returns a sequence of options for the problem. Times and costs here are the simulator's."""

    problem: Problem
    workers: Workers
    rng: np.random.Generator
    policy: Policy | None = None
    samples: int = 1
    device: str = "cpu"
    hint: bool = False
    incumbent: np.ndarray | None = None  # a sequence to start from as well
    fixed_end: int = 0  # of the work that a re-plan keeps; nothing is gained below this makespan
    anchors: np.ndarray = dataclasses.field(default_factory=NO_ANCHORS.copy)  # in a re-plan; the annealing heeds them
    deviation_cost: float = 0.0  # what each unit of deviation from them must save
    bound: int | None = None  # set by methods that prove one
    status: Callable[[], str] = lambda: "starting"  # for the progress line
    on_offer: Callable[..., None] | None = None  # is set if the caller wants to see the plans on the way
    started: float = dataclasses.field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        self.first_stream = streams(copy.deepcopy(self.rng), 1)[0]

    @property
    def instance(self) -> InstanceData:
        return self.problem.instance

    @cached_property
    def shops(self) -> Shops:
        return pack([self.problem])

    @property
    def timed(self) -> bool:
        return self.workers.deadline < math.inf

    @property
    def width(self) -> int:
        """The threads to plan for. Without a limit nothing may depend on the machine, so one seed gives one result."""
        return self.workers.threads if self.timed else 2

    @property
    def seconds_left(self) -> float:
        return self.workers.deadline - time.perf_counter()

    @property
    def time_spent(self) -> float:
        """As a fraction of the limit."""
        return (time.perf_counter() - self.started) / max(self.workers.deadline - self.started, 1e-9)

    def offer(self, *sequences: np.ndarray) -> None:
        """Show the caller some plans, which may make it stop the workers. Any thread may do so."""
        if self.on_offer:
            self.on_offer(*sequences)

    def target(self) -> int:
        """The cost below which there is nothing to gain."""
        if self.bound is None:
            deadline = time.perf_counter() + _BOUND_SHARE * self.seconds_left
            self.bound = lower_bound(self.problem, deadline) // self.problem.cost_resolution
        return max(self.bound, self.fixed_end) if self.problem.objective == "makespan" else self.bound

    def progress(self, activity: str, cost: int) -> str:
        best, bound = (
            self.problem.in_units(int(each) * self.problem.cost_resolution) for each in (cost, self.target())
        )
        return f"{activity}, {self.problem.objective} {best if cost < NEVER else 'unknown'}, lower bound {bound}"
