"""Dates and clock times, as spreadsheets and people write them. Day and month are never guessed."""

import contextlib
import datetime
import re
from collections.abc import Iterable
from typing import NamedTuple

from fjsp_pyg.errors import InputError, quoted

_CLOCK = r"(\d{1,2})[:h](\d\d)(?::(\d\d)(?:[.,](\d{1,6})\d*)?)?\s*([ap]\.?m\.?)?"
_THEN_CLOCK = rf"(?:(?:\s*,\s*|\s+|t|_)({_CLOCK}))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.年](\d\d?)[-/.月](\d\d?)日?{_THEN_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_THEN_CLOCK}")
_DAY_NAMED = re.compile(
    rf"(\d\d?)(?:st|nd|rd|th)?\.?[- /](?:de )?([^\W\d]{{3,10}})\.?,?[- /](?:de )?(\d{{4}}|\d\d){_THEN_CLOCK}"
)
_NAME_FIRST = re.compile(rf"([^\W\d]{{3,10}})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}}){_THEN_CLOCK}")
_COMPACT = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(?:\.0+)?")
_ZEROS = re.compile(r"0{8}|0{2,4}[-/.]00[-/.]0{2,4}(?: 00:00(?::00)?)?")
_ZONE = re.compile(r"(?<=\d)\s*(?:z|utc|[-+]\d\d:?\d\d)$")
_MONTHS = (
    "jan ene", "feb fév fev", "mar mär mrz", "apr avr abr", "may mai", "jun juin", "jul juil", "aug aoû aou ago",
    "sep set", "oct okt out", "nov", "dec dez déc dic",
)  # fmt: skip


class Date(NamedTuple):
    moment: datetime.datetime
    has_clock: bool

    @property
    def end(self) -> datetime.datetime:
        """The end of the day, unless it has a clock time."""
        is_last_day = self.moment.date() == datetime.date.max
        return self.moment if self.has_clock or is_last_day else self.moment + datetime.timedelta(days=1)


def _text(cell: object) -> str:
    return " ".join(str(cell)[:60].casefold().split())


def is_compact_date(cell: object) -> bool:
    """Such as 20250131, which is also a number."""
    return not isinstance(cell, bool) and _COMPACT.fullmatch(_text(cell)) is not None


def looks_like_date(cell: object) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date)
    text = _text(cell)
    text = _ZONE.sub("", text) if ":" in text else text
    return any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _DAY_NAMED, _NAME_FIRST))


def is_placeholder(cell: object) -> bool:
    """What an ERP writes for no date: zeros, the first day that it can count, or a day that will never come."""
    if isinstance(cell, str) and _ZEROS.fullmatch(_text(cell)):
        return True
    if isinstance(cell, datetime.date):
        year, month, day = cell.year, cell.month, cell.day
    elif _text(cell) in ("19000101", "20991231", "29991231", "99991231"):
        return True
    elif looks_like_date(cell) and (fields := _fields(_text(cell), "", "day-first")):
        year = int(fields[0]) + 2000 * (len(str(fields[0])) == 2)
        month, day = sorted(map(int, fields[1:3]))  # type: ignore[arg-type]
    else:
        return False
    return not 1900 < year < 2999 or (year, month, day) in ((1970, 1, 1), (2099, 12, 31))


def clock_time(cell: object) -> datetime.timedelta | None:
    """The time since midnight, or None if it is no clock time. 24:00 is the end of the day."""
    if isinstance(cell, datetime.time):
        return datetime.datetime.combine(datetime.date.min, cell.replace(tzinfo=None)) - datetime.datetime.min
    if isinstance(cell, datetime.datetime) and cell.year <= 1900:  # how a workbook holds 24:00
        return cell - datetime.datetime(1899, 12, 31)
    if isinstance(cell, datetime.timedelta):
        return cell
    match = (
        re.fullmatch(_CLOCK, re.sub(r"^(\d\d?)\s*(?=[ap]\.?m)", r"\1:00", _text(cell)))
        if isinstance(cell, str)
        else None
    )
    if not match:
        return None
    hour, minute, second = (int(part or 0) for part in match.groups()[:3])
    if minute > 59 or second > 59 or (match[5] and not 1 <= hour <= 12):
        return None
    hour = hour % 12 + 12 * (match[5][0] == "p") if match[5] else hour
    time = datetime.timedelta(
        hours=hour, minutes=minute, seconds=second, microseconds=int((match[4] or "").ljust(6, "0"))
    )
    return time if time <= datetime.timedelta(days=1) else None


def order_shown_by(cells: Iterable[object]) -> set[str]:
    """The orders that some date among the cells can only have."""
    shown = set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        if match := _YEAR_LAST.fullmatch(_text(cell)):
            shown |= {"day-first"} if int(match[1]) > 12 else {"month-first"} if int(match[3]) > 12 else set()
    return shown


def _month(name: str) -> int:
    return next((number for number, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split()))), 0)


def _fields(text: str, where: str, order: str | None) -> tuple[str | int, str | int, str | int, str | None] | None:
    """The year, month, day and clock time."""
    if match := _YEAR_FIRST.fullmatch(text):
        return match[1], match[2], match[3], match[4]
    if match := _COMPACT.fullmatch(text):
        return match[1], match[2], match[3], None
    if match := _DAY_NAMED.fullmatch(text):
        return match[3], _month(match[2]), match[1], match[4]
    if match := _NAME_FIRST.fullmatch(text):
        return match[3], _month(match[1]), match[2], match[4]
    if not (match := _YEAR_LAST.fullmatch(text)):
        return None
    order = order or next(iter(order_shown_by([text])), None)
    if order is None and int(match[1]) != int(match[3]):
        raise InputError(
            f"{where}: {quoted(text)} may have the day or the month first. "
            "Write it as YYYY-MM-DD, or pass --date-order day-first or month-first."
        )
    month, day = (match[1], match[3]) if order == "month-first" else (match[3], match[1])
    return match[4], month, day, match[5]


def read_date(cell: object, where: str, order: str | None = None) -> Date:
    if getattr(cell, "tzinfo", None) or (isinstance(cell, str) and ":" in cell and _ZONE.search(_text(cell))):
        raise InputError(f"{where}: {quoted(cell)} has a time zone. Write the shop's local time, without one.")
    if isinstance(cell, datetime.datetime):  # a spreadsheet cannot tell midnight from no clock time
        return Date(datetime.datetime.combine(cell.date(), cell.time()), cell.time() != datetime.time())
    if isinstance(cell, datetime.date):
        return Date(datetime.datetime.combine(cell, datetime.time()), False)
    if fields := _fields(_text(cell), where, order):
        year, month, day = map(int, fields[:3])  # type: ignore[arg-type]
        clock = clock_time(fields[3]) if fields[3] else datetime.timedelta()
        with contextlib.suppress(ValueError, OverflowError):
            if clock is not None:
                return Date(datetime.datetime(year + 2000 * (year < 100), month, day) + clock, bool(fields[3]))
    raise InputError(f"{where}: {quoted(cell)} is not a date. Write it as YYYY-MM-DD or YYYY-MM-DD HH:MM.")
