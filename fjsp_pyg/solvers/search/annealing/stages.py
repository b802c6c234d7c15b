"""What a chain is asked to do, how it judges a plan, and what it gives back."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import LATE_JOBS, MAKESPAN, job_cost
from fjsp_pyg.engine.jit.compile import inline, record
from fjsp_pyg.engine.shop import NEVER, Shop

_LATE_UNITS = 3.0  # where late jobs are counted, one costs up to about this many units of time
OLD_PLACE = record(  # of an operation
    option="i8",  # in an old plan, or -1
    before="i8",  # the node that it followed there
    units="u8",  # a bit for each of its units there, modulo 64
    latest="i8",  # the start to which it is pinned, or NEVER
)
NO_OLD_PLAN = np.zeros(0, OLD_PLACE)
# A chain's status begins with these fields.
STANDING = {
    "guide": "i8",  # the objective that the energy follows
    "energy": "f8",
    "makespan": "i8",
    "deviation": "i8",
    "effort": "i8",
    "best_cost": "i8",
    "best_makespan": "i8",
    "best_deviation": "i8",
}


class Stage(NamedTuple):
    """One run of a chain. Temperatures are in units of time at the mean weight."""

    hot: float
    cold: float
    effort: int
    target: int = 0  # the value that is good enough
    cost_cap: int = NEVER  # no move may take the cost above it
    shortens: bool = False  # whether the energy follows the makespan, whatever the objective
    deviation_price: float = 0.0  # of leaving the old plan

    def typed(self) -> "Stage":
        """With the declared types, so that there is one compiled form."""
        return Stage._make(kind(value) for kind, value in zip(Stage.__annotations__.values(), self))


class Result(NamedTuple):
    cost: int
    makespan: int
    sequence: np.ndarray
    last: np.ndarray  # the sequence that the chain ended on
    energy: float  # of that one
    deviation: int  # how far the best is from the old plan

    @property
    def key(self) -> tuple[int, int]:
        return self.cost, self.makespan


def result_of(status: Any, best: np.ndarray, last: np.ndarray) -> Result:
    cost, makespan, deviation = (int(status[f"best_{name}"]) for name in ("cost", "makespan", "deviation"))
    return Result(cost, makespan, best, last, float(status["energy"]), deviation)


@inline
def late_scale(shop: Shop) -> float:
    return _LATE_UNITS * shop.header[0].unit * shop.header[0].stretch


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
def note_if_best(status: Any, cost: int, enough: int) -> bool:
    """Among plans that cost no more than is `enough`, the best is the one closest to the old plan."""
    key = max(cost, enough), status.deviation, cost, status.makespan
    if key >= (max(status.best_cost, enough), status.best_deviation, status.best_cost, status.best_makespan):
        return False
    status.best_cost, status.best_makespan, status.best_deviation = cost, status.makespan, status.deviation
    return True


@inline
def has_arrived(status: Any, work: Stage) -> bool:
    return (status.best_makespan if work.shortens else status.best_cost) <= work.target and not status.best_deviation
