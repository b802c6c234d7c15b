"""Units and dates: from cells to times in the unit of the operations' own."""

import datetime
from collections.abc import Sequence
from fractions import Fraction

from fjsp_pyg.errors import InputError, quoted, warn
from fjsp_pyg.io.dates import is_compact_date, looks_like_date, order_shown_by, read_date
from fjsp_pyg.io.guessing.headers import meaning_of, words_of
from fjsp_pyg.io.reading import Reading
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.times import SECONDS_PER_UNIT, Dates, Time

_SERIALS = range(36_526, 73_051)  # how a spreadsheet counts the days from 2000 to 2099
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)


def exact(value: Fraction) -> Time:
    return value.numerator if value.denominator == 1 else value


class Clock:
    def __init__(self, tables: Sequence[Table], reading: Reading) -> None:
        self._tables, self._reading = tables, reading
        self.unit = reading.unit
        self.start = None if reading.start is None else read_date(reading.start, "--start", reading.date_order).moment
        self._order = reading.date_order
        self._kinds: dict[tuple[str, int], str] = {}
        self._warned: set[tuple[str, int]] = set()

    def set_unit(self, table: Table, columns: Sequence[int]) -> None:
        """From the headers of the operations' times."""
        for column in columns:
            if unit := table.meanings[column].unit:
                if self._reading.unit not in (None, unit):
                    raise InputError(
                        f"{table.header_place}: {quoted(table.header[column])} is in {unit}, "
                        f"but --unit says {self._reading.unit}."
                    )
                self.unit = unit
                break
        if self.start and not self.unit:
            raise InputError(
                f"{table.name}: its times have no unit, so they cannot count from --start. Pass --unit s, min, h or d."
            )

    @property
    def dates(self) -> Dates | None:
        return Dates(self.start, self.unit) if self.start and self.unit else None

    def duration(self, table: Table, row: Row, column: int, unit: str | None = None) -> Time:
        time, unit = table.number(row, column), unit or table.meanings[column].unit
        if unit is None or unit == self.unit:
            return time
        if self.unit:
            return exact(Fraction(time) * SECONDS_PER_UNIT[unit] / SECONDS_PER_UNIT[self.unit])
        if (table.name, column) not in self._warned:
            self._warned.add((table.name, column))
            warn(
                f"{table.name}: {quoted(table.header[column])} is in {unit}, but the operations' times have no unit. "
                "They were taken to have the same. If they do not, name theirs with --unit s, min, h or d."
            )
        return time

    def _kind(self, table: Table, column: int) -> str:
        """Whether the numbers in a column are `compact` dates, a spreadsheet's `serial` days, or `plain`."""
        if (key := (table.name, column)) not in self._kinds:
            rows = [row for row in table.rows if table.is_filled(row, column) and not looks_like_date(row[1][column])]
            compact = [row for row in rows if is_compact_date(row[1][column])]
            self._kinds[key] = (
                "compact"
                if compact
                and all(str(row[1][column]).strip() == "0" or len(str(row[1][column]).strip()) >= 8 for row in rows)
                else "plain"
            )
            says_date = any(meaning_of(word).role == "date" for word in words_of(table.header[column]))
            if rows and not compact and says_date and all(int(table.number(row, column)) in _SERIALS for row in rows):
                self._kinds[key] = "serial"
        return self._kinds[key]

    def date(self, table: Table, row: Row, column: int, day_end: bool = False) -> datetime.datetime | None:
        """None if the cell is a plain number."""
        cell = row[1][column]
        if not looks_like_date(cell):
            kind = self._kind(table, column)
            if kind == "plain" or str(cell).strip() == "0":
                return None
            if kind == "serial":
                cell = _SERIAL_ZERO + datetime.timedelta(seconds=round(table.number(row, column, digits=6) * 86400))
        date = read_date(cell, table.place(row[0], column), self._date_order() if isinstance(cell, str) else None)
        return date.end if day_end else date.moment

    def _date_order(self) -> str | None:
        if self._order is None:
            shown = order_shown_by(cell for table in self._tables for _, cells in table.rows for cell in cells)
            if len(shown) > 1:
                raise InputError(
                    f"{self._tables[0].name}: some dates have the day first, and some the month. "
                    "Write them as YYYY-MM-DD."
                )
            self._order = shown.pop() if shown else ""
        return self._order or None

    def start_at_earliest(self, table: Table, column: int | None) -> None:
        if self.start is None and column is not None:
            moments = (self.date(table, row, column) for row in table.rows if table.is_filled(row, column))
            self.start = min(filter(None, moments), default=None)

    def require_dates(self, where: str) -> Dates:
        if self.dates is None:
            options = ["--start DATE"] * (not self.start) + ["--unit s, min, h or d"] * (not self.unit)
            raise InputError(
                f"{where}: has dates or clock times, which cannot be placed without {' and '.join(options)}."
            )
        return self.dates

    def time_of(self, moment: datetime.datetime, where: str) -> Time:
        """Anything before the start means the start."""
        return exact(max(Fraction(0), self.require_dates(where).time_of(moment)))

    def moment(self, table: Table, row: Row, column: int, day_end: bool = False) -> Time:
        moment = self.date(table, row, column, day_end)
        return (
            self.duration(table, row, column) if moment is None else self.time_of(moment, table.place(row[0], column))
        )
