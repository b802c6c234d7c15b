"""How a plan fared on drawn days, as a plain record."""

import dataclasses
import datetime
import math
from functools import cached_property
from typing import Any

import numpy as np

from fjsp_pyg.shop.instance_data import NONE
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.quantiles import upper_quantile
from fjsp_pyg.shop.times import Time, from_ticks

LIKELY, LATE = 0.5, 0.9  # the shares of the days on which a job has ended by its likely end, and by its late one


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class DaysData:
    problem: Problem
    spread: float
    job_ends: np.ndarray  # runs by jobs, in ticks and their fractions

    @cached_property
    def _lateness(self) -> np.ndarray:
        due = self.problem.instance.array("job_due")
        return np.where(due == NONE, 0, np.maximum(self.job_ends - due, 0))

    @cached_property
    def costs(self) -> np.ndarray:
        """The objective's value on each run."""
        shop, objective = self.problem.instance, self.problem.objective
        if objective == "makespan":
            return self.job_ends.max(1) / self.problem.cost_per_unit
        terms = {
            "tardiness": self._lateness,
            "late_jobs": self._lateness > 0,
            "flow_time": self.job_ends - shop.job_ready,
        }
        return terms[objective] @ shop.array("job_weight").astype(float) / self.problem.cost_per_unit

    @cached_property
    def on_time(self) -> np.ndarray:
        """By job: the share of the runs on which it is not late."""
        return (self._lateness == 0).mean(0)

    def _at_most(self, by_run: np.ndarray, share: float) -> np.ndarray | None:
        return upper_quantile(by_run, share) if self.problem.instance.spreads(self.spread).any() else by_run[0]

    def ends_by(self, share: float) -> list[Any]:
        """By job: the time or date by which it ends on that share of days. None if the runs are too few to tell."""
        ends = self._at_most(self.job_ends, share)
        return [None] * len(self.on_time) if ends is None else list(map(self._rounded_up, ends.tolist()))

    def _rounded_up(self, ticks: float) -> Time | datetime.datetime:
        """To a thousandth of a tick or, as a date between two ticks, to a minute."""
        shop = self.problem.instance
        if shop.dates is None:
            return from_ticks(math.ceil(ticks * 1000), 1000 * shop.ticks_per_unit)
        moment = shop.dates.moment_of(math.ceil(ticks * 1000), 1000 * shop.ticks_per_unit)
        if ticks.is_integer() or shop.dates.unit == "s":
            return moment
        return moment + (datetime.datetime.min - moment) % datetime.timedelta(minutes=1)

    def figures(self) -> dict[str, float | None]:
        costs = {
            "expected_cost": self.costs.mean(),
            "cost_p50": np.median(self.costs),
            "cost_p95": self._at_most(self.costs, 0.95),
        }
        rounded = {key: None if cost is None else float(f"{cost:.6g}") for key, cost in costs.items()}
        return {"spread": self.spread, "runs": len(self.costs), **rounded}

    def __repr__(self) -> str:
        return f"<Days: {len(self.costs)} runs, with a mean {self.problem.objective} of {self.costs.mean():.6g}>"
