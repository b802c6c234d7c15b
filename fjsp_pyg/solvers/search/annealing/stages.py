"""What a chain is asked to do, how it judges a plan, and what it gives back."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import LATE_JOBS, MAKESPAN, job_cost
from fjsp_pyg.engine.jit.compile import inline
from fjsp_pyg.engine.shop import NEVER, Shop, Shops

LATE_UNITS = 3.0  # where late jobs are counted, one costs up to about this many units of time
MACHINE_DEVIATION = 3  # for another machine, where another predecessor or unit counts one
# A chain's status begins with these fields.
STANDING = {
    "guide": "i8",  # the objective that the energy follows
    "energy": "f8",
    "makespan": "i8",
    "deviation": "i8",  # from the old plan
    "overrun": "i8",  # of the latest times
    "effort": "i8",
    "best_cost": "i8",
    "best_makespan": "i8",
    "best_deviation": "i8",
    "best_overrun": "i8",
}


class Stage(NamedTuple):
    """One run of a chain. Temperatures are in units of time at the mean weight."""

    hot: float
    cold: float
    effort: int
    target: int = 0  # the value that is good enough
    cost_cap: int = NEVER  # no move may take the cost above it
    shortens: bool = False  # whether the energy follows the makespan, whatever the objective
    deviation_cost: float = 0.0  # what a unit of deviation must save, on the scale of the cost
    deviation_price: float = 0.0  # and what it adds to the energy, in units of time like the next
    overrun_price: float = 30.0  # for each of those units. Once there is no overrun, none is accepted.

    def follows_sum(self, shops: Shops) -> bool:
        return bool(shops.tables.header["objective"][0] != MAKESPAN) and not self.shortens

    def typed(self) -> "Stage":
        """With the declared types, so that there is one compiled form."""
        return Stage._make(kind(value) for kind, value in zip(Stage.__annotations__.values(), self))


class Result(NamedTuple):
    cost: int
    makespan: int
    sequence: np.ndarray
    last: np.ndarray  # the sequence that the chain ended on
    energy: float  # of that one
    deviation: int = 0  # of the best, like the next two
    overrun: int = 0
    priced_cost: float = 0.0

    @property
    def key(self) -> tuple[float, ...]:
        return self.overrun, self.priced_cost, self.makespan


def result_of(status: Any, work: Stage, best: np.ndarray, last: np.ndarray) -> Result:
    names = "cost", "makespan", "deviation", "overrun"
    cost, makespan, deviation, overrun = (int(status[f"best_{name}"]) for name in names)
    priced_cost = cost + work.deviation_cost * deviation if work.deviation_cost else cost
    return Result(cost, makespan, best, last, float(status["energy"]), deviation, overrun, priced_cost)


def unit_of_energy(shops: Shops) -> float:
    """In which temperatures and prices are counted."""
    header = shops.tables.header[0]
    return float(header["unit"] * (1 if header["objective"] == MAKESPAN else header["mean_weight"]))


@inline
def late_scale(shop: Shop) -> float:
    return LATE_UNITS * shop.header[0].unit * shop.header[0].stretch


@inline
def job_energy(shop: Shop, guide: int, job: Any, end: int) -> float:
    """A count of late jobs is flat almost everywhere, so it gets a slope towards the due date."""
    if guide != LATE_JOBS:
        return float(job_cost(guide, job, end))
    scale = late_scale(shop)
    lateness = max(end - job.due, 0)
    return job_cost(guide, job, end) * scale * (0.5 + lateness / (lateness + scale))


@inline
def weight_of_time(shop: Shop, guide: int) -> float:
    return 1.0 if guide == MAKESPAN else shop.header[0].mean_weight


@inline
def price_of_work(shop: Shop, guide: int, penalty: float) -> float:
    """Of each tick of an operation or a changeover. Saving work pays off only after further moves."""
    sharing_machines = len(shop.machines) if guide == MAKESPAN else 1
    return penalty * weight_of_time(shop, guide) * shop.header[0].stretch / sharing_machines


@inline
def price_of_deviation(shop: Shop, guide: int, work: Stage) -> float:
    return work.deviation_price * shop.header[0].unit * weight_of_time(shop, guide)


@inline
def temperature_of(shop: Shop, status: Any, work: Stage) -> float:
    scale = shop.header[0].unit * weight_of_time(shop, status.guide)
    return scale * work.hot * (work.cold / work.hot) ** (status.effort / work.effort)


@inline
def price_of_overrun(shop: Shop, guide: int, work: Stage) -> float:
    return work.overrun_price * weight_of_time(shop, guide)


@inline
def begin(shop: Shop, status: Any, work: Stage) -> None:
    status.guide = MAKESPAN if work.shortens else shop.header[0].objective
    status.best_overrun = NEVER


@inline
def note_if_best(status: Any, work: Stage, cost: int) -> bool:
    """First come the latest times, then the cost with that of the deviation, and then the makespan."""
    rise = cost - status.best_cost + work.deviation_cost * (status.deviation - status.best_deviation)
    if (status.overrun, rise, status.makespan) >= (status.best_overrun, 0.0, status.best_makespan):
        return False
    status.best_cost, status.best_makespan = cost, status.makespan
    status.best_deviation, status.best_overrun = status.deviation, status.overrun
    return True


@inline
def has_arrived(status: Any, work: Stage) -> bool:
    is_held = not status.best_overrun and not (work.deviation_cost and status.best_deviation)
    return is_held and (status.best_makespan if work.shortens else status.best_cost) <= work.target
