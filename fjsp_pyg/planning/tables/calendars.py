"""From periods of work and of rest to the breaks of each machine, person and tool."""

import collections
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from fjsp_pyg.errors import Finding, InputError, listed, warn
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.periods import Period, Span, read_periods
from fjsp_pyg.planning.tables.resources import Resources
from fjsp_pyg.planning.tables.staff import Staff
from fjsp_pyg.planning.tables.table import Table
from fjsp_pyg.shop.builder import Hours
from fjsp_pyg.shop.calendars import merged, without
from fjsp_pyg.shop.limits import check_entries
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, exact

_WEEK_SECONDS = 7 * 86_400


def _from_start(spans: Iterable[Span]) -> list[Any]:
    return [(exact(Fraction(start)), exact(Fraction(end))) for start, end in merged((max(a, 0), b) for a, b in spans)]


def _in_one_week(spans: Iterable[Span], week: Fraction) -> list[Span]:
    folded = [(start % week, start % week + min(end - start, week)) for start, end in spans]
    return merged(part for start, end in folded for part in ((start, min(end, week)), (0, end - week)))


class Calendars:
    def __init__(self, resources: Resources, staff: Staff, clock: Clock) -> None:
        self._resources = resources
        self._staff = staff
        self._clock = clock
        self._hours: dict[str, Hours] = {**resources.machines, **staff.resources}
        # By kind of table, whether the period is weekly, and machine.
        self._spans: dict[tuple[str, bool, str], list[Span]] = collections.defaultdict(list)
        self.retired: dict[str, tuple[Table, int]] = {}  # machines that are down for good, and the row that says so

    def _scopes(self, table: Table) -> list[tuple[str, ...]]:
        """By row: the machines, or else the people and tools, that it is for."""
        people = self._staff.named(table)
        places = zip(table.names("machine"), table.names("centre"))
        for row, (own, place) in enumerate(zip(people, places)):
            if own and any(place):
                table.fault(row, "names both a machine and a person or tool.", "Give each a row of its own.")
            elif "resource" in table and "machine" not in table and "centre" not in table and not own:
                table.fault(row, "names no person or tool.", "Fill it in, or remove the row.", "resource")
        return [own or machines for own, machines in zip(people, self._resources.scopes(table))]

    def read_table(self, table: Table) -> None:
        scopes = self._scopes(table)
        kind = table.mapping.kind
        count = 0
        if kind != "downtime" and len(table):
            self._clock.require_dates(table)
        for period in read_periods(table, self._clock):
            check_entries(table.name, count := count + len(scopes[period.row]), "breaks")
            if period.end is None:
                self._without_end(table, period, scopes[period.row])
            for machine in scopes[period.row] if period.end is not None else ():
                self._spans[kind, period.is_weekly, machine].append((period.start, period.end))  # type: ignore[arg-type]

    def _without_end(self, table: Table, period: Period, machines: Iterable[str]) -> None:
        if table.mapping.kind != "downtime" or period.start > 0 or self._staff.resources.keys() & machines:
            problem = (
                "is a placeholder, and a period without an end is modelled only for a machine that is down already."
            )
            return table.fault(period.row, problem, "Give it a date.", "to")
        self.retired |= dict.fromkeys(machines, (table, period.row))
        problem = f"is a placeholder, so {listed(list(machines))} will get no work."
        warn(table.finding(period.row, problem, "Give it a date if that is wrong.", "to"))

    def _set_shifts(self, name: str, machine: Hours, week: Fraction) -> None:
        weekly = self._spans["shifts", True, name]
        dated = _from_start(self._spans["shifts", False, name])
        rest = _in_one_week(self._spans["downtime", True, name], week)
        extra = _from_start([*dated, *self._spans["overtime", False, name]])
        if dated and not weekly:
            last = dated[-1][1]
            machine.breaks += _from_start(without([(0, last)], extra))
            weekly = without(
                self._spans["shifts", False, name], [(min(self._spans["shifts", False, name])[0], last - week)]
            )
        work = _in_one_week([*weekly, *self._spans["overtime", True, name]], week) if weekly else [(0, week)]
        machine.repeating_breaks = _from_start([*without([(0, week)], work), *rest])
        machine.period = exact(week) if machine.repeating_breaks else 0
        weeks = {number for start, end in extra for number in range(start // week, end // week + 1)} if rest else ()
        machine.overtime = _from_start(without(extra, [(a + n * week, b + n * week) for n in weeks for a, b in rest]))

    def _with(self, kind: str, is_weekly: bool) -> list[str]:
        return [name for name in self._hours if self._spans[kind, is_weekly, name]]

    def apply(self, shop: str) -> None:
        for name, machine in self._hours.items():
            machine.breaks += _from_start(self._spans["downtime", False, name])
            if self._clock.dates:
                self._set_shifts(name, machine, Fraction(_WEEK_SECONDS, SECONDS_PER_UNIT[self._clock.dates.unit]))
        weekly, dated = self._with("shifts", True), self._with("shifts", False)
        if past := [
            name for name in dated if name not in weekly and not _from_start(self._spans["shifts", False, name])
        ]:
            raise InputError(
                Finding(f"the shifts of {listed(past)} all end before the plan starts.", "Add later ones.", shop)
            )
        if only_dated := [name for name in dated if name not in weekly]:
            problem = f"after the last listed shift of {listed(only_dated)}, the last seven days are taken to repeat."
            warn(Finding(problem, "List the shifts beyond the plan's end if they do not.", shop))
        has_any = weekly or dated or self._with("overtime", False) or self._with("overtime", True)
        # A machine that needs somebody keeps that person's hours.
        unmanned = (
            name
            for name, machine in self._resources.machines.items()
            if all(each.for_setup for each in machine.needs) and not machine.unlimited
        )
        if has_any and (always := [name for name in unmanned if name not in {*weekly, *dated}]):
            problem = f"no shift is given for {listed(always)}, so they work around the clock."
            warn(Finding(problem, "Add their shifts if they do not.", shop))
