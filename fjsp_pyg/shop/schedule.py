"""The public plan. Its readers, writers and reports are doors to other folders, which load on first use."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.placement import place
from fjsp_pyg.shop.plan import Plan, plan_of
from fjsp_pyg.shop.schedule_data import ScheduleData

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PlanSource: TypeAlias = "Schedule | str | PathLike[str] | pandas.DataFrame"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Schedule(ScheduleData):
    """A checked plan: a `machine`, a `start` and an `end` for each operation of its `instance`.

    Those arrays are read-only and count the instance's ticks. `makespan`, `cost`, `lower_bound` and all that is written
    or drawn are in the user's units. In a shop with people or tools, `units` has a row for each operation, with places
    in `instance.unit_names`, filled up with -1.

    Raises:
        InputError: If the plan breaks a rule of the shop.
    """

    def to_dataframe(self) -> pandas.DataFrame:
        """The plan as a table.

        Returns:
            The columns `job`, `operation`, `machine`, `start` and `end`, which are dates in a shop with dates. A shop
            with people or tools adds `resources`.
        """
        from fjsp_pyg.formats import plan_writers

        return plan_writers.to_dataframe(self)

    def explain(self, job: str) -> pandas.DataFrame:
        """Say where a job's time goes, from the plan's start to the job's end.

        Args:
            job: Its name.

        Returns:
            The columns `cause`, `machine` (or person or tool), `job` (that it waits behind, or for) and `time`, with
            the longest first.

        Raises:
            InputError: If the shop has no such job.
        """
        from fjsp_pyg.planning.reports.reasons import explain

        return explain(self, job)

    def write(self, path: str | PathLike[str]) -> None:
        """Write the plan or its Gantt chart.

        Args:
            path: `.csv`, `.json` or `.xlsx` gives the plan, and `.html`, `.png`, `.svg` or `.pdf` the chart.

        Raises:
            InputError: If the file cannot be written, or is the shop's own.
        """
        from fjsp_pyg.planning.reports.outputs import write_schedule

        write_schedule(self, [path])

    def plot(self, ax: Axes | None = None, *, between: tuple[Any, Any] | None = None) -> Figure:
        """Draw the Gantt chart.

        Args:
            ax: Where to draw. By default, in a new figure.
            between: The first and last time or date to show. By default, the whole plan.

        Returns:
            The figure.
        """
        from fjsp_pyg.formats.moments import read_span
        from fjsp_pyg.viz.gantt import draw_schedule

        return draw_schedule(self, ax, read_span(self.instance, between))

    def __str__(self) -> str:
        from fjsp_pyg.planning.reports.summary import summary

        return summary(self)

    def _repr_html_(self) -> str:
        from fjsp_pyg.planning.reports.notebook import schedule_html

        return schedule_html(self)


def stored_plan(instance: InstanceData, plan: PlanSource) -> Plan:
    """Its rows and notes, not yet checked."""
    if isinstance(plan, ScheduleData):
        return plan_of(plan)
    from fjsp_pyg.planning import plans

    return plans.read_plan(plan, instance.date_order, instance.ignored)


def check(
    instance: InstanceData, plan: PlanSource, *, now: Any = None, down: Mapping[Any, Any] | None = None
) -> list[str]:
    """Check a plan against a shop.

    Args:
        instance: The shop.
        plan: A file, a DataFrame or a `Schedule`.
        now: What the plan starts before this is a fact, and is accepted even where it differs from the shop.
        down: Downtime, as in `solve`. JSON and xlsx plans remember their own.

    Returns:
        Every violation, in words. The list is empty if the plan is feasible.

    Raises:
        InputError: If the plan cannot be read.
    """
    from fjsp_pyg.formats.moments import with_events

    stored = stored_plan(instance, plan)
    stored = stored if isinstance(plan, ScheduleData) else stored._replace(now=None)
    return place(instance, with_events(instance, stored, now, down)).problems()


def read_plan(
    instance: InstanceData, plan: PlanSource, *, now: Any = None, down: Mapping[Any, Any] | None = None
) -> Schedule:
    """Open a stored plan.

    Args:
        instance: The shop.
        plan: A file, a DataFrame or a `Schedule`.
        now: As in `check`. JSON and xlsx re-plans remember their own.
        down: As in `check`.

    Returns:
        The checked plan, with the objective and the downtime that it was stored with.

    Raises:
        InputError: If the plan cannot be read, or breaks a rule of the shop.
    """
    from fjsp_pyg.formats.moments import with_events

    stored = with_events(instance, stored_plan(instance, plan), now, down)
    placed = place(instance, stored)
    if problems := placed.problems():
        raise InputError(f"The plan does not fit {instance.name}: {problems[0]}.")
    table = placed.timetable
    objective = stored.objective or instance.usual_objective
    details: dict[str, Any] = {"past": placed.past, "rank": table.rank, "units": table.units}
    return Schedule(placed.instance, table.machine, table.start, objective=objective, **details)
