"""Shifts and downtime."""

import datetime
import re
from fractions import Fraction

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.dates import clock_time
from fjsp_pyg.io.guessing.headers import WEEKDAYS, folded, has_word, vocabulary
from fjsp_pyg.io.tables.clock import Clock, exact
from fjsp_pyg.io.tables.resources import Resources
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.calendars import merged
from fjsp_pyg.problem.limits import check_entries
from fjsp_pyg.problem.times import SECONDS_PER_UNIT

_DAY, _WEEK = 86_400, 7 * 86_400
_UNTIL = re.compile(rf"\s*(?:[-\u2013\u2014~至到]|\.\.)\s*| (?:{'|'.join(vocabulary('until'))}) ")
Spans = list[tuple[int, int]]  # in seconds from the start of the shop's own week


def says(table: Table, name: str) -> bool:
    """Whether a table's title or a header has a word for work, or for rest."""
    return any(has_word(text, name) for text in (table.title, *table.header))


def _day_in(name: str, language: int) -> int | None:
    shortest = 2 if language < 2 or not name.isascii() else 3  # "Do" and "Di" are German, not Spanish or French
    days = [day for day, whole in enumerate(WEEKDAYS[language]) if whole.startswith(name) and len(name) >= shortest]
    return days[0] if len(days) == 1 else None


def weekdays(text: str, where: str) -> list[int]:
    """Monday is 0."""
    text = folded(text).replace("-feira", "")
    for name, days in (("every_day", range(7)), ("working_days", range(5)), ("weekend", range(5, 7))):
        if text in vocabulary(name):
            return list(days)
    ranges = [
        [name.strip(".") for name in part.split("-")]
        for part in re.split(r"[\s,;/+&、]+", _UNTIL.sub("-", text))
        if part
    ]
    for language in range(len(WEEKDAYS)):
        ends = [[_day_in(name, language) for name in names] for names in ranges]
        known = [[day for day in days if day is not None] for days in ends]
        if ranges and known == ends and max(map(len, known)) <= 2:
            return [(days[0] + step) % 7 for days in known for step in range((days[-1] - days[0]) % 7 + 1)]
    raise InputError(f'{where}: {quoted(text)} names no days of the week. Write them as in "Mon-Fri" or "Sat, Sun".')


def _clock(table: Table, row: Row, column: int) -> datetime.timedelta:
    cell = row[1][column]
    time = clock_time(f"{cell}:00" if re.fullmatch(r"\d\d?", str(cell).strip()) else cell)
    if time is None or time.microseconds or not datetime.timedelta() <= time <= datetime.timedelta(days=1):
        raise InputError(f"{table.place(row[0], column)}: {quoted(cell)} is no clock time. Write it as in 06:30.")
    return time


class Shifts:
    """Weekly periods of work, and of rest within them."""

    def __init__(self, resources: Resources, clock: Clock) -> None:
        self._resources, self._clock = resources, clock
        self._work: dict[str, Spans] = {}
        self._rest: dict[str, Spans] = {}

    def read_table(self, table: Table) -> None:
        machine, centre, days = table.take("machine"), table.take("centre"), table.require("days")
        first, last = table.require("from"), table.require("to")
        start = self._clock.require_dates(table.name).start
        offset = start.weekday() * _DAY + start.hour * 3600 + start.minute * 60 + start.second
        if says(table, "resting") and says(table, "working"):
            raise InputError(
                f"{table.header_place}: speaks of both shifts and breaks. Give each a table of its own, "
                "or list only the periods of work."
            )
        spans, count = self._rest if says(table, "resting") else self._work, 0
        for row in table.rows:
            opens, closes = (int(_clock(table, row, column).total_seconds()) for column in (first, last))
            length = (closes - opens) % _DAY or _DAY  # a shift may cross midnight
            own = []
            for day in weekdays(table.text(row, days), table.place(row[0], days)):
                begin = (day * _DAY + opens - offset) % _WEEK
                own += [(begin, min(begin + length, _WEEK)), (0, begin + length - _WEEK)]
            for name in self._resources.in_cell(table, row, machine if table.text(row, machine) else centre):
                spans.setdefault(name, []).extend(own)
                count += len(own)
            check_entries(table.place(row[0]), count, "shifts")

    def apply(self, name: str) -> None:
        if not (self._work or self._rest):
            return
        seconds = SECONDS_PER_UNIT[self._clock.require_dates(name).unit]
        for own, machine in self._resources.machines.items():
            edges = [0, *(edge for span in merged(self._work.get(own, [(0, _WEEK)])) for edge in span), _WEEK]
            closed = merged([*zip(edges[::2], edges[1::2]), *self._rest.get(own, ())])
            machine.repeating_breaks = [
                (exact(Fraction(start, seconds)), exact(Fraction(end, seconds))) for start, end in closed
            ]
            machine.period = exact(Fraction(_WEEK, seconds)) if closed else 0
        if self._work and (always := [own for own in self._resources.machines if own not in self._work]):
            warn(
                f"{name}: no shift is given for {listed(always)}, so they work around the clock. "
                "Add their shifts if they do not."
            )


def read_downtime(table: Table, resources: Resources, clock: Clock) -> None:
    """A column of dates may give the day of clock times, or stand for whole days."""
    machine, centre, day = table.take("machine"), table.take("centre"), table.take("date")
    if says(table, "working") and not says(table, "resting"):
        raise InputError(
            f"{table.header_place}: lists periods of work by date. Give weekly shifts with a column of days, "
            "and the exceptions as downtime."
        )
    is_whole_days = day is not None and not table.roles & {"from", "to"}
    first, last = (day, day) if is_whole_days else (table.require("from"), table.require("to"))
    assert first is not None
    assert last is not None
    count = 0
    for row in table.rows:
        if (
            day is not None
            and not is_whole_days
            and (midnight := clock.date(table, row, day))
            and clock_time(row[1][first]) is not None
        ):
            opens, closes = _clock(table, row, first), _clock(table, row, last)
            moments = midnight + opens, midnight + closes + datetime.timedelta(days=closes <= opens)
            start, end = (clock.time_of(moment, table.place(row[0])) for moment in moments)
        elif clock_time(row[1][first]) is not None:
            raise InputError(
                f"{table.place(row[0])}: has clock times, but no day. For shifts add a column of days, "
                "and for downtime the dates."
            )
        else:
            start, end = clock.moment(table, row, first), clock.moment(table, row, last, day_end=True)
            dates = clock.date(table, row, first), clock.date(table, row, last, day_end=True)
            if end < start or (dates[0] and dates[1] and dates[1] < dates[0]):
                raise InputError(f"{table.place(row[0])}: ends at {row[1][last]}, before it starts at {row[1][first]}.")
        for name in resources.in_cell(table, row, machine if table.text(row, machine) else centre):
            resources.machines[name].breaks.append((start, end))
            count += 1
        check_entries(table.place(row[0]), count, "breaks")
