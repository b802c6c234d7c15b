"""Units and dates: from cells to times in the shop's own unit."""

import datetime
import functools
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.dates import is_compact_date, is_placeholder, looks_like_date, order_shown_by, read_date
from fjsp_pyg.formats.sheets import folded
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.mapping import Column
from fjsp_pyg.planning.tables.table import Table
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Dates, Time, exact

NO_DATE = object()  # stands for a placeholder
_LAST_SERIAL = 2_958_465  # 9999-12-31


def _unit_of(cell: Any) -> str:
    if (unit := folded(cell)) not in SECONDS_PER_UNIT:
        raise InputError(f"{quoted(cell)} is no unit of time. Write s, min, h or d, or translate it under values.")
    return unit


def _shows_clock(cell: object) -> bool:
    return isinstance(cell, datetime.datetime) and cell.time() != datetime.time()


class Clock:
    def __init__(self, tables: Sequence[Table], reading: Reading, unit: str | None) -> None:
        self._tables = tables
        self._order = reading.date_order
        self.unit = unit
        self.start = None if reading.start is None else read_date(reading.start, "--start", reading.date_order).moment
        self.fallback_start: datetime.datetime | None = None  # if dates turn up, and no release has one

    @property
    def dates(self) -> Dates | None:
        return Dates(self.start, self.unit) if self.start and self.unit else None

    def _converted(self, time: Time, unit: str | None, table: Table, column: Column) -> Time:
        if unit is None or unit == self.unit:
            return time
        if self.unit:
            return exact(Fraction(time) * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[self.unit])
        if time:
            problem = f"is in {unit}, but the operations' times have no unit."
            table.faults.add(table.finding(None, problem, "Name theirs with --unit s, min, h or d.", column.header))
        return time

    def duration(self, table: Table, column: Column, cell: Any, is_rate: bool = False) -> Time:
        return self._converted(
            table.rate(cell) if is_rate else table.number(cell), column.unit or table.mapping.unit, table, column
        )

    def durations(
        self, table: Table, column: Column, unit_role: str = "unit", is_rate: bool = False
    ) -> list[Time | None]:
        """A unit that the row states goes before the column's. A rate is still to be multiplied by a quantity."""
        if unit_role not in table:
            return table.read_numbers(column, functools.partial(self.duration, table, column, is_rate=is_rate))
        units = table.read(table.column(unit_role), _unit_of, column.unit or table.mapping.unit)
        times = table.read_numbers(column, table.rate if is_rate else table.number)
        table.faults.report()
        for row in (row for row, (time, unit) in enumerate(zip(times, units)) if time and not unit):
            table.fault(row, "is empty, but the time beside it needs a unit.", "Fill it in.", unit_role)
        convert = functools.cache(lambda time, unit: time and self._converted(time, unit, table, column))
        return list(map(convert, times, units))

    def _date_order(self) -> str | None:
        if self._order is None:
            grids = (table.grid for table in self._tables)
            shown = order_shown_by(cell for grid in grids for column in grid.columns for cell in set(column))
            if len(shown) > 1:
                raise InputError("some dates have the day first, and some the month. Write them as YYYY-MM-DD.")
            self._order = shown.pop() if shown else ""
        return self._order or None

    def _from_serial(self, table: Table, cell: Any) -> Any:
        days = Decimal(f"{cell:.6f}") if isinstance(cell, float) else cell
        days = table.number(str(days)[:12] if isinstance(days, str) else days, "date")
        if not 1 < days < _LAST_SERIAL:
            return NO_DATE
        moment = table.grid.sheet.serial_zero + datetime.timedelta(seconds=round(days * 86400))
        return moment if days % 1 else moment.date()

    def date(self, cell: Any, day_end: bool = False, midnight_is_clock: bool = False) -> Any:
        if cell is NO_DATE or is_placeholder(cell):
            return NO_DATE
        is_year_last = isinstance(cell, str) and not cell.lstrip()[:4].isdigit()
        date = read_date(cell, "", self._date_order() if is_year_last else None)
        return date.end if day_end and not (midnight_is_clock and isinstance(cell, datetime.datetime)) else date.moment

    def moments_or_dates(self, table: Table, role: str, day_end: bool = False, beside: str | None = None) -> list[Any]:
        """By row: a datetime, a time, `NO_DATE` or None. `beside` is a role whose clock times count for these too."""
        column = table.column(role)
        distinct = set(table.cells(column)) - {""}
        numbers = {str(cell).strip() for cell in distinct if not looks_like_date(cell)} - {"0", "-", ""}
        is_compact = (
            any(is_compact_date(each) or is_placeholder(each) for each in numbers) and min(map(len, numbers)) >= 8
        )
        has_dates = is_compact or column.serial_dates or any(map(looks_like_date, distinct))
        # Programs give whole days a midnight too, so it counts only among other clock times.
        has_clocks = any(map(_shows_clock, (*distinct, *(table.cells(table.column(beside)) if beside else ()))))

        def parse(cell: Any) -> Any:
            if has_dates and str(cell).strip() == "0":
                return NO_DATE
            if looks_like_date(cell) or is_compact:
                return self.date(cell, day_end, has_clocks)
            if column.serial_dates:
                return self.date(self._from_serial(table, cell), day_end, True)
            return self.duration(table, column, cell)

        return table.read_numbers(column, parse)

    def start_at_earliest(self, table: Table) -> None:
        if self.start is None:
            moments = self.moments_or_dates(table, "release")
            self.start = min((each for each in set(moments) if isinstance(each, datetime.datetime)), default=None)

    def require_dates(self, table: Table, row: int | None = None, role: str | None = None) -> Dates:
        self.start = self.start or self.fallback_start
        if self.dates is None:
            problem = "has dates or clock times, which cannot be placed, since the operations' times have no unit."
            table.faults.stop(table.finding(row, problem, "Pass --unit s, min, h or d.", role))
        return self.dates

    def placed(self, table: Table, role: str, moments: Sequence[Any]) -> list[Time | None]:
        """Anything before the start means the start, and a placeholder means None."""
        times: dict[Any, Time | None] = {NO_DATE: None}
        for moment in dict.fromkeys(moments):
            if isinstance(moment, datetime.datetime):
                dates = self.dates or self.require_dates(table, moments.index(moment), role)
                times[moment] = exact(max(Fraction(0), dates.time_of(moment)))
        return [times.get(moment, moment) for moment in moments]

    def before_start(self, table: Table, role: str) -> list[Time | None]:
        """By row: the time of a due date that lies before the start, which is negative."""
        moments = self.moments_or_dates(table, role, day_end=True)
        dates = self.dates
        early = {
            moment: exact(dates.time_of(moment))
            for moment in set(moments)
            if dates and isinstance(moment, datetime.datetime) and moment < dates.start
        }
        return list(map(early.get, moments))

    def moments(self, table: Table, role: str, day_end: bool = False) -> list[Time | None]:
        return self.placed(table, role, self.moments_or_dates(table, role, day_end))
