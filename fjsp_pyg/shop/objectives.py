"""What makes one plan better than another."""

import dataclasses
from decimal import Decimal
from functools import cached_property

import numpy as np

from fjsp_pyg.errors import InputError, require_choice
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.times import from_ticks
from fjsp_pyg.shop.timing import is_textbook

DUE_OBJECTIVES = ("tardiness", "late_jobs")


@dataclasses.dataclass(frozen=True, eq=False)
class Problem:
    """A shop with the objective to minimise. Costs are whole numbers, of which `cost_per_unit` make one."""

    instance: InstanceData
    objective: str = "makespan"

    def __post_init__(self) -> None:
        require_choice("objective", self.objective, OBJECTIVES)

    @classmethod
    def asked(cls, instance: InstanceData, objective: str) -> "Problem":
        """As a user states it, for whom an objective that every plan meets would be a silent mistake."""
        if objective in DUE_OBJECTIVES and instance.job_due is None:
            raise InputError(
                f"{instance.name}: the objective {objective} needs due dates, and no job has one. "
                "Add them, or name their column with --column due=HEADER."
            )
        return cls(instance, objective)

    @property
    def outcome(self) -> "Problem":
        """The problem by which a plan is judged in the end. Only a `Day` has another than itself."""
        return self

    @property
    def is_known(self) -> np.ndarray:
        """By job: whether it is known from the start."""
        return np.ones(self.instance.num_jobs, bool)

    @property
    def is_plain(self) -> bool:
        """Whether it is the textbook problem, for which there is a faster path."""
        return self.objective == "makespan" and is_textbook(self.instance)

    @property
    def is_plain_sum(self) -> bool:
        """Whether it is a textbook shop, with a sum over the jobs that grows steadily with their ends."""
        return self.objective in ("tardiness", "flow_time") and is_textbook(self.instance)

    @property
    def has_simple_queues(self) -> bool:
        """Whether each operation queues for its machine, and for nothing else."""
        return not self.instance.has_needs and self.instance.machine_unlimited is None

    @cached_property
    def unstaffed(self) -> "Problem":
        """The same without any need for people or tools."""
        return Problem(dataclasses.replace(self.instance, machine_needs=None, operation_needs=None), self.objective)

    @cached_property
    def resolution(self) -> int:
        """The ticks that divide every time. Solvers count in these, so the unit of time cannot affect a result."""
        return self.instance.common_divisor(("duration", "moment", "due" if self.objective in DUE_OBJECTIVES else ""))

    @property
    def cost_resolution(self) -> int:
        """What a solver's cost of one is worth."""
        return 1 if self.objective == "late_jobs" else self.resolution

    @property
    def cost_per_unit(self) -> int:
        per_time = 1 if self.objective == "late_jobs" else self.instance.ticks_per_unit
        return per_time * (1 if self.objective == "makespan" else 10**self.instance.weight_decimals)

    def in_units(self, cost: int) -> int | Decimal:
        return from_ticks(cost, self.cost_per_unit)

    def lateness(self, job_end: np.ndarray) -> np.ndarray:
        """By job; zero for one that is on time or has no due date."""
        due = self.instance.array("job_due")
        return np.where(due == NONE, 0, np.maximum(job_end - due, 0))

    def cost(self, job_end: np.ndarray) -> int:
        if self.objective == "makespan":
            return int(job_end.max())
        terms = {
            "tardiness": self.lateness(job_end),
            "late_jobs": self.lateness(job_end) > 0,
            "flow_time": job_end - self.instance.job_ready,
        }[self.objective]
        return int(terms.astype(object) @ self.instance.array("job_weight").astype(object))
