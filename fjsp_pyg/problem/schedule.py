"""A feasible plan for an instance."""

from __future__ import annotations

import dataclasses
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from fjsp_pyg.errors import InputError
from fjsp_pyg.problem.bounds import lower_bound
from fjsp_pyg.problem.feasibility import violations
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.times import as_number

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """A machine and a start for each operation. One that breaks a constraint cannot be constructed.

    The arrays are by operation, read-only, and in the instance's ticks. `makespan`, `lower_bound` and all that is
    written or drawn are in the user's units.
    """

    instance: Instance
    machine: np.ndarray
    start: np.ndarray
    _: dataclasses.KW_ONLY
    method: str = ""
    seconds: float = 0.0
    moved: int | None = None  # in a re-plan: the operations whose machine or start differs from the old plan's
    interrupted: bool = False
    _proven: int | None = None  # a lower bound in ticks that replaces the instance's own
    end: np.ndarray = dataclasses.field(init=False)

    def __post_init__(self) -> None:
        machine, start = np.array(self.machine), np.array(self.start)
        if any(array.shape != (self.instance.num_operations,) or array.dtype.kind != "i" for array in (machine, start)):
            raise InputError("A schedule needs a whole-numbered machine and start for each operation.")
        end = start + self.instance.option_time[self.instance._options_on(machine)]
        for problem in violations(self.instance, machine, start, end):
            raise InputError(f"The plan is infeasible: {problem}.")
        for name, array in (("machine", machine), ("start", start), ("end", end)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @property
    def makespan(self) -> int | float:
        return as_number(self.end.max(), self.instance.decimals)

    @cached_property
    def _bound(self) -> int:
        return lower_bound(self.instance) if self._proven is None else self._proven

    @property
    def lower_bound(self) -> int | float:
        """No plan can end before this."""
        return as_number(self._bound, self.instance.decimals)

    @property
    def optimal(self) -> bool:
        """Whether the plan is proven optimal. False only means that there is no proof."""
        return bool(self.end.max() == self._bound)

    @property
    def gap(self) -> float:
        """How far the makespan is above the lower bound, as a fraction of the bound."""
        return float(self.end.max() - self._bound) / max(self._bound, 1)

    @property
    def utilisation(self) -> dict[str, float]:
        """The fraction of the makespan for which each machine works."""
        busy = np.bincount(self.machine, self.end - self.start, self.instance.num_machines)
        return dict(zip(self.instance.machine_names, (busy / max(self.end.max(), 1)).tolist()))

    @property
    def bottleneck(self) -> str:
        """The machine that works the longest."""
        return max(self.utilisation.items(), key=lambda item: item[1])[0]

    def critical_path(self) -> list[int]:
        """Operations that follow each other without a pause, in a job or on a machine, up to the makespan."""
        job = self.instance.operation_job
        queue = np.lexsort((self.end, self.start, self.machine))
        ahead = np.full(len(queue), -1)
        ahead[queue[1:]] = np.where(self.machine[queue[1:]] == self.machine[queue[:-1]], queue[:-1], -1)
        path, operation = [], int(self.end.argmax())
        while operation >= 0:
            path.append(operation)
            in_job = operation - 1 if operation and job[operation - 1] == job[operation] else -1
            tight = (o for o in (ahead[operation], in_job) if o >= 0 and self.end[o] == self.start[operation])
            operation = int(next(tight, -1))
        return path[::-1]

    def to_dataframe(self) -> pandas.DataFrame:
        """The columns `job`, `operation`, `machine`, `start` and `end`."""
        from fjsp_pyg.io.plans import to_dataframe

        return to_dataframe(self)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the plan as `.csv`, `.json` or `.xlsx`, or its Gantt chart as `.html`, `.png`, `.svg` or `.pdf`."""
        from fjsp_pyg.io.outputs import write_schedule

        write_schedule(self, [path])

    def plot(self, ax: Axes | None = None) -> Figure:
        """The Gantt chart."""
        from fjsp_pyg.viz.gantt import draw_schedule

        return draw_schedule(self, ax)

    def __repr__(self) -> str:
        return f"<Schedule for {self.instance.name}: makespan {self.makespan}>"

    def __str__(self) -> str:
        from fjsp_pyg.viz.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fjsp_pyg.viz.notebook import schedule_html

        return schedule_html(self)
