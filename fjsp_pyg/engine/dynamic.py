"""Drawing days on which times vary, jobs arrive and machines break, all without notice."""

import dataclasses
import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.random import Generator

from fjsp_pyg import user_code
from fjsp_pyg.engine.following import lognormal
from fjsp_pyg.errors import InputError, require_integer, require_number
from fjsp_pyg.shop.arrays import components
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.day import Breakdown, Day, InTicks
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_SPREAD
from fjsp_pyg.shop.objectives import Problem

# As shares of the undisturbed shop's lower bound.
_LAST_ARRIVAL, _LAST_BREAKDOWN, _REPAIR = 0.6, 0.9, (0.05, 0.2)
_FINE_TICKS = 300  # at least, in an operation of the mean length, where times vary
_MOST_FACTOR = 1000


@dataclasses.dataclass(frozen=True)
class Dynamic:
    """What may go differently from the plan. It is the `dynamic` section of the configs.

    Attributes:
        late_jobs: The share of the jobs that arrive without notice.
        breakdowns: How many times a machine breaks.
        spread: The standard deviation of an operation's time, as a share of that time, unless it has its own.
        times: Your own distribution in place of the spread, as MODULE.FUNCTION. Given a generator and a shop, it
            returns a factor for each operation's time.

    Raises:
        InputError: If a field has a value that it cannot have.
    """

    late_jobs: float = 0.0
    breakdowns: int = 0
    spread: float = 0.0
    times: str | None = None

    def __post_init__(self) -> None:
        require_number("dynamic.late_jobs", self.late_jobs, 0, 1)
        require_integer("dynamic.breakdowns", self.breakdowns, 0, 10**4)
        require_number("dynamic.spread", self.spread, 0, MAX_SPREAD)
        if self.times is not None and (self.spread or not user_code.is_import_path(self.times)):
            raise InputError("dynamic.times must name a function as MODULE.FUNCTION, and cannot go with a spread.")

    def __bool__(self) -> bool:
        return bool(self.late_jobs or self.breakdowns or self.varies_times)

    @property
    def varies_times(self) -> bool:
        return bool(self.spread or self.times)

    def draw(self, problem: Problem, rng: Generator) -> Day:
        shop = _finer(problem.instance) if self.varies_times else problem.instance
        span = lower_bound(Problem(shop)) if self.late_jobs or self.breakdowns else 0
        arrival = self._arrivals(shop, span, rng)
        breakdowns = self._breakdowns(shop, span, rng)
        times = _drawn_times(shop, self._factors(shop, rng)) if self.varies_times else {}
        drawn = dataclasses.replace(shop, job_ready=np.maximum(shop.job_ready, arrival), **times)
        outcome = InTicks(drawn.with_breaks(np.array(breakdowns)), problem.objective)
        return Day(
            shop, problem.objective, drawn=outcome, stated=problem.instance, arrival=arrival, breakdowns=breakdowns
        )

    def _arrivals(self, shop: InstanceData, span: int, rng: Generator) -> np.ndarray:
        """A product becomes known as a whole, with the first of its jobs."""
        arrival = np.zeros(shop.num_jobs, np.int64)
        late = rng.permutation(len(arrival))[: min(round(self.late_jobs * len(arrival)), len(arrival) - 1)]
        arrival[late] = 1 + rng.uniform(0, _LAST_ARRIVAL * span, len(late))
        product = components(shop.num_jobs, shop.array("after"))
        np.minimum.at(arrival, product, arrival.copy())
        return arrival[product]

    def _breakdowns(self, shop: InstanceData, span: int, rng: Generator) -> tuple[Breakdown, ...]:
        starts = 1 + rng.uniform(0, _LAST_BREAKDOWN * span, self.breakdowns).astype(np.int64)
        ends = starts + 1 + (rng.uniform(*_REPAIR, self.breakdowns) * span).astype(np.int64)
        machines = rng.integers(0, shop.num_machines, self.breakdowns)
        return tuple(map(Breakdown, machines.tolist(), starts.tolist(), ends.tolist()))

    def _factors(self, shop: InstanceData, rng: Generator) -> np.ndarray:
        if self.times is None:
            return lognormal(shop.spreads(self.spread), rng.standard_normal(shop.num_operations))
        given = user_code.call(user_code.find(self.times, "distribution"), f"distribution {self.times}", rng, shop)
        try:
            factors = np.asarray(given, float)
        except (TypeError, ValueError):
            factors = np.zeros(0)
        if factors.shape != (shop.num_operations,) or not ((factors >= 0) & (factors <= _MOST_FACTOR)).all():
            raise InputError(
                f"The distribution {self.times} must return a factor from 0 to {_MOST_FACTOR} for each of the "
                f"{shop.num_operations} operations of {shop.name}."
            )
        return factors


def _finer(shop: InstanceData) -> InstanceData:
    digits = max(0, math.ceil(math.log10(_FINE_TICKS / max(shop.least_time.mean(), 1))))
    return shop.refined([Fraction(1, shop.ticks_per_unit * 10**digits)])


def _longest_window(shop: InstanceData, option: int) -> int:
    units = shop.crews.demand(option).sure_crew if shop.has_needs else ()
    machine = int(shop.option_machine[option])
    return (shop.crews.calendar(machine, units) if units else shop.calendars[machine]).longest_window


def _drawn_times(shop: InstanceData, factors: np.ndarray) -> dict[str, Any]:
    """The fields that change. An unbroken operation that has outgrown its shifts may pause."""

    def scaled(times: np.ndarray) -> np.ndarray:
        return np.maximum(np.rint(times * factors[shop.option_operation]).astype(np.int64), times > 0)

    times = scaled(shop.option_time)
    pauses = shop.array("operation_pauses").copy()
    for option in np.flatnonzero((pauses[shop.option_operation] == 0) & (times > shop.option_time)).tolist():
        pauses[shop.option_operation[option]] |= times[option] > _longest_window(shop, option)
    return {"option_time": times, "option_setup": scaled(shop.array("option_setup")), "operation_pauses": pauses}
