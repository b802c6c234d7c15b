"""What the floor says about its steps, and the old plan as that leaves it."""

import dataclasses
import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.shop.board import Board
from fjsp_pyg.shop.calendars import Calendar
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import NO_PARTICULARS
from fjsp_pyg.shop.plan import Moment, OperationIndex, ticks_of, time_of
from fjsp_pyg.shop.times import Time
from fjsp_pyg.shop.timetable import Timetable

DONE, RUNNING, NOT_STARTED = "done", "running", "not started"


class Report(NamedTuple):
    job: str
    operation: str
    status: str  # empty if the other cells must tell
    machine: str
    start: Moment | None
    end: Moment | None
    pieces: Time | None  # that are done
    left: Time | None  # of working time
    where: str
    units: tuple[str, ...] = ()


def times_in(shop: InstanceData, reports: Sequence[Report]) -> list[Time]:
    """The shop's ticks must be fine enough for these."""
    moments = ((moment, each.where) for each in reports for moment in (each.start, each.end, each.left))
    return [time_of(shop, moment, where) for moment, where in moments if moment is not None]


class _Spans:
    """Stretches of work, which may overlap."""

    def __init__(self) -> None:
        self._spans: list[tuple[int, int]] = []
        self._longest = 0

    def add(self, start: int, end: int) -> None:
        insort(self._spans, (start, end))
        self._longest = max(self._longest, end - start)

    def busy_until(self, start: int, end: int) -> int:
        """The last end of those that overlap this time, or else its start."""
        first, stop = bisect_left(self._spans, (start - self._longest,)), bisect_left(self._spans, (end,))
        return max([start, *(until for _, until in self._spans[first:stop])])


class _Reporting:
    def __init__(self, old: Timetable, history: int | None) -> None:
        self._old = old
        self._shop = old.instance
        self._now = old.now or 0
        self._history = history
        self.machine = old.machine.copy()
        self.start = old.start.copy()
        self.end = old.end.copy()
        self.planned = old.planned.copy()
        self.is_stated = np.zeros(len(old.start), bool) | old.is_stated
        self._board = Board(old.instance)
        self._reported = dict[int, Report]()
        self._postponed: set[int] = set()
        self.units: dict[int, list[int]] = {}  # where they differ from the old plan's

    def _status(self, report: Report, start: int | None, end: int | None) -> str:
        has_begun = start is not None or bool(report.pieces) or report.left is not None
        is_over = report.left == 0 or (end is not None and end <= self._now)
        if not report.status and not has_begun and end is None and report.pieces is None:
            raise InputError(f"{report.where}: says nothing about its step. Give it a status, or remove the row.")
        status = report.status or (DONE if is_over else RUNNING if has_begun or end is not None else NOT_STARTED)
        contradictions = (
            (start is not None and start > self._now, "starts after the present. To fix a future start, pin it"),
            (start is not None and end is not None and end < start, "ends before it starts"),
            (status == NOT_STARTED and (start is not None or report.pieces or end is not None), "has progress"),
            (status == DONE and (report.left or (end is not None and end > self._now)), "has time left"),
            (status == RUNNING and end is not None and end <= self._now, "has ended"),
            (status == RUNNING and end is not None and report.left is not None, "has both an end and a time left"),
        )
        for problem in (words for is_so, words in contradictions if is_so):
            raise InputError(f"{report.where}: the step is {status}, but {problem}. Correct the row.")
        return status

    def _option(self, operation: int, report: Report | None, is_needed: bool) -> int:
        shop = self._shop
        options = {
            shop.machine_names[shop.option_machine[each]]: each
            for each in range(*shop.option_ptr[operation : operation + 2])
        }
        if report and report.machine:
            if report.machine not in options:
                raise InputError(
                    f"{report.where}: {quoted(report.machine)} cannot do this step. {listed(options)} can."
                )
            return options[report.machine]
        if self._old.planned[operation] and self._old.option[operation] >= 0:
            return int(self._old.option[operation])
        if report and is_needed and len(options) > 1:
            raise InputError(f"{report.where}: needs its machine, which is one of {listed(options)}.")
        return int(shop.option_ptr[operation])

    def _crew(self, operation: int, option: int, report: Report, is_needed: bool) -> list[int]:
        """Those that the report names, or else the old plan's, or else the only ones that can do it."""
        shop, old = self._shop, self._old
        for name in (each for each in report.units if each not in shop.unit_names):
            known = f"They are {listed(shop.unit_names)}." if shop.unit_names else "The shop has none."
            raise InputError(f"{report.where}: {quoted(name)} is no person or tool. {known}")
        if not shop.has_needs:
            return []
        units = [shop.unit_names.index(name) for name in report.units]
        crews = shop.crews
        if not units and old.planned[operation] and old.option[operation] == option:
            units = old.unit_lists[operation]
        needs = [need for need in crews.demand(option).needs if not need.for_setup]
        if not units and all(len(crews.units_of[need.pool]) == 1 for need in needs):
            units = [crews.units_of[need.pool][0] for need in needs]
        fitting = [unit for unit in crews.in_slots(option, units) if unit >= 0]
        if (is_needed or report.units) and (crews.roles(option, units) is None or len(fitting) < len(units)):
            wanted = ", and then ".join(map(crews.describe, needs)) or "nobody"
            raise InputError(f"{report.where}: needs {wanted}. Name them under Resources, parted by semicolons.")
        return units

    def _running_hours(self, option: int, units: list[int]) -> Calendar:
        machine = int(self._shop.option_machine[option])
        if not units:
            return self._shop.calendars[machine]
        roles = self._shop.crews.roles(option, units) or ()
        return self._shop.crews.calendar(machine, (unit for unit, need in zip(units, roles) if not need.for_setup))

    def _work_left(self, operation: int, report: Report, work: int) -> int | None:
        """Pieces count for the same share of the lot's whole time."""
        if report.left is not None:
            return ticks_of(self._shop, report.left, report.where)
        if report.pieces is None:
            return None
        quantities = (self._shop.particulars or NO_PARTICULARS).quantities
        if not (quantity := quantities and quantities[self._shop.operation_job[operation]]):
            raise InputError(f"{report.where}: counts pieces, but its order has no quantity. Give the time left.")
        if report.pieces > quantity:
            raise InputError(f"{report.where}: has more pieces done than the order's {quantity}. Correct it.")
        return math.ceil(work * (1 - Fraction(report.pieces) / Fraction(quantity)))

    def _keep(self, operation: int, option: int, start: int, end: int) -> None:
        machine = int(self._shop.option_machine[option])
        self.machine[operation], self.start[operation], self.end[operation] = machine, start, end
        self.planned[operation] = True
        self._board.put(operation, machine, start, end)

    def _postpone(self, operation: int) -> None:
        delay = max(0, self._now - int(self.start[operation]))
        self.start[operation] += delay
        self.end[operation] += delay
        self._postponed.add(operation)

    def take(self, operation: int, report: Report) -> None:
        if (first := self._reported.setdefault(operation, report)) is not report:
            raise InputError(f"{report.where}: is about the same step as {first.where}. Keep one.")
        old, now = self._old, self._now
        start, end = (None if each is None else ticks_of(self._shop, each, report.where) for each in report[4:6])
        if (status := self._status(report, start, end)) == NOT_STARTED:
            return self._postpone(operation)
        option = self._option(operation, report, is_needed=status == RUNNING)
        self.units[operation] = self._crew(operation, option, report, is_needed=status == RUNNING)
        calendar = self._running_hours(option, self.units[operation])
        work = int(self._shop.option_time[option])
        was_begun = old.planned[operation] and not old.is_open[operation]
        left = self._work_left(operation, report, work)
        if start is None and was_begun and (end is None or old.start[operation] <= end):
            start = int(old.start[operation])
        if status == DONE:
            end = end if end is not None else now - 1 if start is None else min(now, calendar.end_of(start, work))
            start = end if start is None else start
        else:
            start = now - max(0, work - (work if left is None else left)) if start is None else start
            if end is None:  # by its time alone it may be over, and then it is about to be
                end = max(now, calendar.end_of(start, work)) if left is None else calendar.end_of(now, left)
            self.is_stated[operation] = True
        self._keep(operation, option, min(start, now - 1), end)

    def close_earlier_steps(self) -> None:
        """What a step that has started waits for is done, whatever the old plan says."""
        waiting = list(self._board.slots)
        for later in waiting:
            for each in self._board.predecessors(later):
                if each in self._reported or each in self._board.slots:
                    continue
                end = min(int(self.start[later]), int(self.end[each]) if self.planned[each] else self._now)
                start = min(end, int(self.start[each])) if self.planned[each] else end
                self._keep(each, self._option(each, None, False), start, end)
                waiting.append(each)

    def _note_changed(self, operation: int, changed: dict[int, _Spans]) -> None:
        """By asset: work that has been reported or shifted. A setter is free again after the setup."""
        old = self._old
        machines = self._shop.num_machines
        setters = old.crew(operation).setters if old.planned[operation] else ()
        units = {*self.units.get(operation, old.unit_lists[operation])} - {*setters}
        for asset in (int(self.machine[operation]), *(machines + unit for unit in units if unit >= 0)):
            changed[asset].add(int(self.start[operation]), int(self.end[operation]))

    def shift_the_rest(self) -> None:
        """Rows that nobody touched ran as planned, or as much later as the reported ones made them."""
        old = self._old
        board = self._board
        changed = set(self._board.slots)
        spans = defaultdict[int, _Spans](_Spans)
        is_unlimited = self._shop.array("machine_unlimited")
        for each in changed:
            self._note_changed(each, spans)
        begun = np.flatnonzero(old.planned & ~old.is_open & (old.option >= 0))
        for each in begun[np.lexsort((old.rank[begun], old.end[begun], old.start[begun]))].tolist():
            if each in changed or each in self._postponed:
                continue
            option, start, end = int(old.option[each]), int(old.start[each]), int(old.end[each])
            is_history = self._history is not None and start < self._history
            causes = set(board.predecessors(each))
            machine = int(old.machine[each])
            is_taken = not is_unlimited[machine] and spans[machine].busy_until(start, end) > start
            is_held = is_taken or (causes & changed and board.arrival(option) > start)
            units = (self._shop.num_machines + unit for unit in old.crew(each).units)
            crew_free = max((spans[unit].busy_until(start, end) for unit in units), default=start)
            if (is_held or crew_free > start) and not is_history:
                start, end = board.first_fit(option, crew_free)
                if each in old.crews:
                    crew = old.crews[each]
                    hours = crew.setting if crew.setup else crew.running
                    start = min(hours.resumes(hours.worked(start)), max(start, self._now))
                    end = crew.end(start, int(self._shop.option_time[option]))
                changed.add(each)
            if (causes & self._postponed and not is_history) or start >= self._now:
                self._postpone(each)
                changed.discard(each)
            else:
                self._keep(each, option, start, end)
                if each in changed:
                    self._note_changed(each, spans)


def as_reported(old: Timetable, reports: Sequence[Report], history: int | None) -> Timetable:
    """`history` is the old plan's own present. What it had started by then is not shifted any more."""
    reporting = _Reporting(old, history)
    operations = OperationIndex(old.instance)
    for report in reports:
        if (operation := operations.find(report.job, report.operation)) is None:
            raise InputError(
                f"{report.where}: the shop has no job {quoted(report.job)} with a step {quoted(report.operation)}. "
                "Correct it, or add the step to the shop's table of rework."
            )
        reporting.take(operation, report)
    reporting.close_earlier_steps()
    reporting.shift_the_rest()
    changes = {name: getattr(reporting, name) for name in ("machine", "start", "end", "planned", "is_stated")}
    return dataclasses.replace(old, **changes, units=old.with_units(reporting.units))
