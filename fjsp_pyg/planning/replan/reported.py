"""What the floor says about its steps, and the old plan as that leaves it."""

import dataclasses
import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.shop.board import Board
from fjsp_pyg.shop.calendars import Calendar
from fjsp_pyg.shop.crews import UNKNOWN_UNIT
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import Run
from fjsp_pyg.shop.pieces import counted
from fjsp_pyg.shop.plan import Moment, ticks_of, time_of
from fjsp_pyg.shop.runs import ordered, work_of
from fjsp_pyg.shop.times import Time, exact, to_ticks
from fjsp_pyg.shop.timetable import Timetable

DONE, RUNNING, NOT_STARTED = "done", "running", "not started"


class Report(NamedTuple):
    job: str
    operation: str
    status: str  # empty if the other cells must tell
    machine: str
    start: Moment | None
    end: Moment | None
    pieces: Time | None  # that are done, and good
    left: Time | None  # of working time
    where: str
    units: tuple[str, ...] = ()
    scrap: Time | None = None
    is_set_up: bool | None = None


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
        if end > start:
            insort(self._spans, (start, end))
        self._longest = max(self._longest, end - start)

    def busy_until(self, start: int, end: int) -> int:
        """The last end of those that overlap this time, or else its start."""
        first, stop = bisect_left(self._spans, (start - self._longest,)), bisect_left(self._spans, (end,))
        return max([start, *(until for _, until in self._spans[first:stop])])


class _Reporting:
    def __init__(self, old: Timetable, runs: Sequence[Run]) -> None:
        self._old = old
        self.runs = list(runs)
        self._shop = old.instance
        self._now = old.now or 0
        self.machine = old.machine.copy()
        self.start = old.start.copy()
        self.end = old.end.copy()
        self.planned = old.planned.copy()
        self.is_stated = np.zeros(len(old.start), bool) | old.is_stated
        self._board = Board(old.instance)
        self._is_unlimited = old.instance.array("machine_unlimited")
        self._reported = set[int]()
        self._retimed = set[int]()
        self._postponed: set[int] = set()
        self.units: dict[int, list[int]] = {}  # where they differ from the old plan's

    def _status(self, report: Report, start: int | None, end: int | None, pieces_left: Fraction | None) -> str:
        has_made = bool(report.pieces or report.scrap or report.is_set_up)
        has_begun = start is not None or has_made or report.left is not None
        is_over = report.left == 0 or (end is not None and end <= self._now)
        is_over |= has_made and pieces_left == 0 and end is None and not report.left
        if not report.status and not has_begun and end is None and report.pieces is None:
            raise InputError(f"{report.where}: says nothing about its step. Give it a status, or remove the row.")
        status = report.status or (DONE if is_over else RUNNING if has_begun or end is not None else NOT_STARTED)
        contradictions = (
            (start is not None and start > self._now, "starts after the present. To fix a future start, pin it"),
            (start is not None and end is not None and end < start, "ends before it starts"),
            (status == NOT_STARTED and (start is not None or has_made or end is not None), "has progress"),
            (status == DONE and (report.left or (end is not None and end > self._now)), "has time left"),
            (status == DONE and pieces_left, f"{counted(pieces_left or 0)} of its pieces are neither good nor scrap"),
            (report.is_set_up is False and (report.pieces or status == DONE), "its setup is not done"),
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

    def _pieces_left(self, operation: int, report: Report) -> Fraction | None:
        tally = self.runs[operation].tally
        if report.pieces is None or tally.pieces is None:
            return None
        return Fraction(tally.pieces) - Fraction(tally.good) - Fraction(tally.scrap)

    def _piece_time(self, operation: int, option: int) -> tuple[int, Fraction]:
        """The ticks of its setup and of each piece. A time for the whole lot is shared among its pieces."""
        run = self.runs[operation]
        work = int(self._shop.option_time[option])
        whole = ordered(self._shop)
        own = work_of(whole, int(whole.option_ptr[run.operation] + option - self._shop.option_ptr[operation]))
        setup = (
            0
            if run.resumes_on == self._shop.option_machine[option]
            else min(work, to_ticks(own.setup, whole.ticks_per_unit))
        )
        return setup, Fraction(work - setup) / Fraction(run.tally.pieces or 1)

    def _work_left(self, operation: int, report: Report, option: int, by_plan: int | None, worked: int) -> int | None:
        """None unless the report tells. A count that fits what the plan has left `by_plan` changes nothing."""
        setup, each = self._piece_time(operation, option)
        tally = self.runs[operation].tally
        if report.left is not None:
            left = ticks_of(self._shop, report.left, report.where)
            if tally.pieces and report.pieces is None and each:
                good = max(Fraction(tally.pieces) - Fraction(tally.scrap) - math.ceil(left / each), Fraction())
                self.runs[operation] = self.runs[operation]._replace(tally=tally._replace(good=exact(good)))
            return left
        if report.pieces is None and report.is_set_up is None:
            return None
        pieces = Fraction(tally.pieces or 1) - Fraction(tally.good) - Fraction(tally.scrap)
        is_set_up = bool(tally.good or tally.scrap or report.is_set_up)
        setting_up = 0 if is_set_up else setup - worked if worked < setup else setup * (report.is_set_up is False)
        if report.pieces is None and is_set_up and worked >= setup:
            return None
        left = math.ceil(pieces * each) + setting_up
        return by_plan if by_plan is not None and left - each < by_plan <= left else left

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
        old, now = self._old, self._now
        self._reported.add(operation)
        start, end = (None if each is None else ticks_of(self._shop, each, report.where) for each in report[4:6])
        if (status := self._status(report, start, end, self._pieces_left(operation, report))) == NOT_STARTED:
            self.is_stated[operation] = False
            return self._postpone(operation)
        option = self._option(operation, report, is_needed=status == RUNNING)
        units = self.units[operation] = self._crew(operation, option, report, is_needed=status == RUNNING)
        calendar = self._running_hours(option, units)
        work = int(self._shop.option_time[option])
        was_begun = old.planned[operation] and not old.is_open[operation]
        if start is None and was_begun and (end is None or old.start[operation] <= end):
            start = int(old.start[operation])
        is_as_begun = was_begun and (start, option, units) == (
            old.start[operation],
            old.option[operation],
            old.unit_lists[operation],
        )
        expected = int(self.end[operation]) if is_as_begun else None if start is None else calendar.end_of(start, work)
        if status == DONE:
            end = end if end is not None else now - 1 if expected is None else min(now, expected)
            start = end if start is None else start
        else:
            by_plan = calendar.between(now, expected) if expected is not None and expected > now else None
            worked = 0 if start is None else calendar.between(max(start, 0), now)
            left = self._work_left(operation, report, option, by_plan, worked)
            start = now - max(0, work - (work if left is None else left)) if start is None else start
            if end is None and left in (None, by_plan):  # by its time alone it may be over, and then it is about to be
                end = max(now, calendar.end_of(start, work) if expected is None else expected)
            end = calendar.end_of(now, left or 0) if end is None else end
        self.is_stated[operation] = True
        self._keep(operation, option, min(start, now - 1), end)

    def retime(self, operations: Iterable[int]) -> None:
        """For those that have other pieces than they were planned for, or a break."""
        for each in operations:
            if self._old.planned[each] and not self._old.is_open[each] and self._old.option[each] >= 0:
                self.end[each] = self._old.needed_end[each]
                self._retimed.add(each)

    def _awaited(self, operation: int) -> list[int]:
        """An assembly that has begun does not wait for a further lot of its part that was planned after that."""
        old, job_of = self._old, self._shop.operation_job
        has_begun = old.planned[operation] and not old.is_open[operation]

        def came_later(each: int) -> bool:
            is_further = job_of[each] != job_of[operation] and self.runs[each].lot > 1
            return bool(has_begun and is_further and old.end[each] > old.start[operation])

        return [each for each in self._board.predecessors(operation) if not came_later(each)]

    def close_earlier_steps(self) -> None:
        """What a step that has started waits for is done, whatever the old plan says."""
        waiting = list(self._board.slots)
        for later in waiting:
            for each in self._awaited(later):
                if each in self._reported or each in self._board.slots:
                    continue
                end = min(int(self.start[later]), int(self.end[each]) if self.planned[each] else self._now)
                start = min(end, int(self.start[each])) if self.planned[each] else end
                self.is_stated[each] |= (start, end) != (self._old.start[each], self._old.end[each])
                self._keep(each, self._option(each, None, False), start, end)
                waiting.append(each)

    def _holds(self, operation: int, start: int, end: int) -> Iterator[tuple[int, int]]:
        """Each asset that it takes, and until when. A setter is free again after the setup."""
        old = self._old
        crew = old.crew(operation) if old.planned[operation] and old.located[operation] else None
        if not self._is_unlimited[self.machine[operation]]:
            yield int(self.machine[operation]), end
        for unit in {*self.units.get(operation, old.unit_lists[operation])} - {UNKNOWN_UNIT}:
            is_setter = crew is not None and unit in crew.setters
            yield self._shop.num_machines + unit, min(crew.set_up(start), end) if crew and is_setter else end

    def _is_changed(self, operation: int) -> bool:
        old = self._old
        was = old.machine[operation], old.start[operation], old.end[operation], old.unit_lists[operation]
        units = self.units.get(operation, was[3])
        return (
            not old.planned[operation]
            or (self.machine[operation], self.start[operation], self.end[operation], units) != was
        )

    def _delayed(self, operation: int, earliest: int) -> tuple[int, int]:
        """Its start and end in the first gap from then on."""
        option = int(self._old.option[operation])
        start, end = self._board.first_fit(option, earliest)
        if crew := self._old.crews.get(operation):
            hours = crew.setting if crew.setup else crew.running
            start = min(hours.resumes(hours.worked(start)), max(start, self._now))
            end = crew.end(start, int(self._shop.option_time[option]))
        return start, end

    def shift_the_rest(self) -> None:
        """Rows that nobody has spoken of ran as planned, or as much later as the reports and the downtime made them."""
        old, board = self._old, self._board
        changed = set[int]()
        spans = defaultdict[int, _Spans](_Spans)

        def note(operation: int) -> None:
            if self._is_changed(operation):
                changed.add(operation)
                for asset, until in self._holds(operation, int(self.start[operation]), int(self.end[operation])):
                    spans[asset].add(int(self.start[operation]), until)

        told = set(board.slots)
        for each in told:
            note(each)
        begun = np.flatnonzero(old.planned & ~old.is_open & (old.option >= 0))
        for each in begun[np.lexsort((old.rank[begun], old.end[begun], old.start[begun]))].tolist():
            if each in told or each in self._postponed:
                continue
            option, start, end = int(old.option[each]), int(self.start[each]), int(self.end[each])
            causes = set(self._awaited(each))
            if not self.is_stated[each]:
                free = max(
                    (spans[asset].busy_until(start, until) for asset, until in self._holds(each, start, end)),
                    default=start,
                )
                if free > start or each in self._retimed or (causes & changed and board.arrival(option) > start):
                    start, end = self._delayed(each, free)
            if (causes & self._postponed and not self.is_stated[each]) or start >= self._now:
                self._postpone(each)
            else:
                self._keep(each, option, start, end)
                note(each)


def paused(old: Timetable) -> list[int]:
    """The rows that lie over a single break in the past, and have not allowed for it. No pieces were made then."""
    now = old.now or 0
    doubtful = old.planned & ~old.is_open & ~old.is_stated & (old.start >= 0) & (old.end < old.needed_end)
    breaks = old.instance.array("breaks")
    breaks = breaks[breaks[:, 1] < now]

    def is_covered(operation: int) -> bool:
        assets = [old.machine[operation], *(old.instance.num_machines + unit for unit in old.crew(operation).units)]
        own = breaks[np.isin(breaks[:, 0], assets)]
        return bool(((own[:, 1] < old.end[operation]) & (own[:, 2] > old.start[operation])).any())

    return list(filter(is_covered, np.flatnonzero(doubtful & ~old.is_untimed).tolist())) if len(breaks) else []


def as_reported(
    old: Timetable, runs: Sequence[Run], reports: Mapping[int, Report], retimed: Sequence[int]
) -> tuple[Timetable, list[Run]]:
    """`retimed` are the rows whose pieces or breaks have changed. The runs gain what a time left says of pieces."""
    if not reports and not retimed:
        return old, list(runs)
    reporting = _Reporting(old, runs)
    reporting.retime(retimed)
    for operation, report in reports.items():
        reporting.take(operation, report)
    reporting.close_earlier_steps()
    reporting.shift_the_rest()
    changes = {name: getattr(reporting, name) for name in ("machine", "start", "end", "planned", "is_stated")}
    return dataclasses.replace(old, **changes, units=old.with_units(reporting.units)), reporting.runs
