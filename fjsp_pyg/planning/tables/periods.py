"""The rows of shifts, overtime and downtime: periods that come every week, or once."""

import datetime
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.dates import clock_time, looks_like_date
from fjsp_pyg.formats.sheets import folded, is_blank, text_of
from fjsp_pyg.planning.tables.clock import NO_DATE, Clock
from fjsp_pyg.planning.tables.table import Table
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Dates

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY = datetime.timedelta(days=1)
Span = tuple[Fraction, Fraction]  # in the shop's unit, from its start


class Period(NamedTuple):
    row: int
    start: Fraction  # a weekly one may begin before the plan does
    end: Fraction | None  # None if it never ends
    is_weekly: bool


def day_ranges(text: str, names: Sequence[str] = WEEKDAYS, shortest: int = 2) -> list[int] | None:
    """Days and ranges of days, each by the beginning of its name. Monday is 0."""
    days: list[int] = []
    for part in filter(None, re.split(r"[\s,;/+&|、]+", re.sub(r"\s*-\s*", "-", folded(text)))):
        words = [word.strip(".") for word in part.split("-")]
        ends = [
            [day for day, name in enumerate(names) if name.startswith(word) and len(word) >= shortest] for word in words
        ]
        if len(ends) > 2 or any(len(each) != 1 for each in ends):
            return None
        days += [(ends[0][0] + step) % 7 for step in range((ends[-1][0] - ends[0][0]) % 7 + 1)]
    return days or None


def _clock(cell: Any) -> datetime.timedelta:
    time = clock_time(f"{text_of(cell)}:00" if re.fullmatch(r"\d\d?", text_of(cell)) else cell)
    if time is None or time.microseconds or not datetime.timedelta() <= time <= _DAY:
        raise InputError(f"{quoted(cell)} is no clock time. Write it as in 06:30.")
    return time


def _days(table: Table, clock: Clock) -> list[Any]:
    """By row: weekdays, a midnight, or None. With neither column, it is every day."""

    def parse(cell: Any) -> Any:
        if looks_like_date(cell):
            return clock.date(cell)
        if (days := day_ranges(str(cell))) is None:
            raise InputError(f"{quoted(cell)} names no days of the week. Write them as in Mon-Fri or Sat, Sun.")
        return tuple(days)

    if "days" not in table and "date" not in table:
        return [range(7)] * len(table)
    weekly = table.read(table.column("days"), parse) if "days" in table else [None] * len(table)
    dates = clock.moments_or_dates(table, "date") if "date" in table else [None] * len(table)
    return [date if isinstance(date, datetime.datetime) else days for days, date in zip(weekly, dates)]


def _by_day(table: Table, clock: Clock) -> Iterator[Period]:
    """Clock times on weekdays or on dates. Without clock times, the whole days."""
    dates = clock.require_dates(table)
    count = len(table)
    opens = table.read(table.column("from"), _clock) if "from" in table else [datetime.timedelta()] * count
    closes = table.read(table.column("to"), _clock) if "to" in table else [None if "from" in table else _DAY] * count
    lengths = clock.durations(table, table.column("time")) if "time" in table else [None] * count
    days_by_row = _days(table, clock)
    table.faults.report()
    midnight = datetime.datetime.combine(dates.start.date(), datetime.time())
    for row, (days, first, last, length) in enumerate(zip(days_by_row, opens, closes, lengths)):
        if days is None or first is None or (last is None and length is None):
            table.fault(row, "needs a day, a start and an end.", "Fill them in, or remove the row.")
            continue
        if last is not None:  # a shift may cross midnight
            length = Fraction(
                ((last - first) % _DAY or _DAY) // datetime.timedelta(seconds=1), SECONDS_PER_UNIT[dates.unit]
            )
        is_weekly = not isinstance(days, datetime.datetime)
        for day in [midnight + (each - midnight.weekday()) * _DAY for each in days] if is_weekly else [days]:
            start = dates.time_of(day + first)
            yield Period(row, start, start + Fraction(length or 0), is_weekly)


def _time_of(moment: Any, dates: Dates | None) -> Fraction:
    return dates.time_of(moment) if dates and isinstance(moment, datetime.datetime) else Fraction(moment)


def _between_moments(table: Table, clock: Clock) -> Iterator[Period]:
    firsts = clock.moments_or_dates(table, "from")
    has_ends = table.require("to", *(["time"] if table.mapping.kind == "downtime" else [])) == "to"
    lasts = clock.moments_or_dates(table, "to", day_end=True, beside="from") if has_ends else [None] * len(table)
    lengths = clock.durations(table, table.column("time")) if "time" in table else [None] * len(table)
    table.faults.report()
    for row, (first, last, length) in enumerate(zip(firsts, lasts, lengths)):
        if isinstance(first, datetime.datetime) or isinstance(last, datetime.datetime):
            clock.require_dates(table, row)
        if first is None or (last is None and length is None) or (first is NO_DATE and last is None):
            table.fault(row, "needs a start and an end.", "Fill them in, or remove the row.")
            continue
        start = Fraction(0) if first is NO_DATE else _time_of(first, clock.dates)
        end = (
            None if last is NO_DATE else start + Fraction(length or 0) if last is None else _time_of(last, clock.dates)
        )
        if first is NO_DATE and last is NO_DATE:
            table.fault(row, "has placeholders for both its dates.", "Fill them in, or remove the row.")
        elif end == start and last is not None and first is not NO_DATE:
            if isinstance(first, datetime.datetime) and first.time() == datetime.time():  # a day, with a needless 00:00
                yield Period(row, start, _time_of(first + _DAY, clock.dates), False)
            else:
                table.fault(row, "ends just when it starts.", "Correct one of the two, or remove the row.")
        elif end is not None and end < start and first is not NO_DATE:
            ends, starts = (table.cells(table.column(role))[row] for role in ("to", "from"))
            table.fault(row, f"ends at {ends}, before it starts at {starts}.", "Correct one of the two.")
        else:
            yield Period(row, start, end, False)


def has_clock_times(cells: Sequence[Any], has_days: bool) -> bool:
    """Beside days, a bare 6 is six o'clock."""
    first = next((cell for cell in cells if not is_blank(cell)), "")
    return clock_time(first) is not None or (has_days and not looks_like_date(first))


def read_periods(table: Table, clock: Clock) -> list[Period]:
    if not len(table):
        return []
    has_days = "days" in table or "date" in table
    if table.require("from", "date", "days") != "from" or has_clock_times(table.cells(table.column("from")), has_days):
        return list(_by_day(table, clock))
    return list(_between_moments(table, clock))
