"""Numbers in cells, with either decimal mark. One that could be read in two ways is refused."""

import datetime
import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.limits import MAX_DECIMALS, MAX_TIME_DIGITS
from fjsp_pyg.shop.times import exact_time

_GROUPED = re.compile(r"-?[1-9]\d{0,2}(?:([,. '\xa0\u202f\u2019])\d{3})(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_DECIMAL = re.compile(r"-?\d*([.,])\d+(?:[eE][-+]?\d+)?")
_DOUBTFUL = re.compile(r"-?[1-9]\d{0,2}([.,])\d{3}")
_LONG = re.compile(r"-?\d{1,13}\.\d{7,30}")
_NOISE = Decimal("1e-13")  # a formula's result may be off by this share


class Marks(NamedTuple):
    """Those that some number in a table can only have for decimals, and for thousands."""

    decimal: frozenset[str]
    thousands: frozenset[str]
    doubts_point: bool = False  # as in a file that is parted by semicolons

    @classmethod
    def stated(cls, decimal_mark: str) -> "Marks":
        return cls(frozenset(decimal_mark), frozenset(".,") - {decimal_mark})

    @classmethod
    def shown_by(cls, cells: Iterable[Any], doubts_point: bool) -> "Marks":
        decimal, thousands = set[str](), set[str]()
        for text in {cell.strip() for cell in cells if isinstance(cell, str)}:
            if _DOUBTFUL.fullmatch(text):
                continue
            if grouped := _GROUPED.fullmatch(text):
                thousands.add(grouped[1])
                decimal.update(grouped[2] or "")
            elif plain := _DECIMAL.fullmatch(text):
                decimal.add(plain[1])
        return cls(frozenset(decimal), frozenset(thousands), doubts_point)

    def settled(self, text: str, mark: str, what: str) -> str:
        """1,250 is read only if other cells show what the comma is."""
        if mark not in self.decimal and (mark in self.thousands or (self.decimal and what == "quantity")):
            return text.replace(mark, "")
        is_usual = mark == "." and what != "quantity" and not self.doubts_point and "," not in self.decimal
        if mark in self.thousands or (self.decimal != {mark} and not is_usual):
            raise InputError(
                f"{text} may have a thousands separator or three decimals. Remove the separator, add a final 0, "
                "or give the table a decimal_mark in a mapping."
            )
        return text.replace(",", ".")


def doubtful_mark(cell: object) -> str | None:
    return match[1] if isinstance(cell, str) and (match := _DOUBTFUL.fullmatch(cell.strip())) else None


def plain_text(text: str, marks: Callable[[], Marks], what: str) -> str:
    """With a decimal point, and no thousands marks."""
    if doubtful := _DOUBTFUL.fullmatch(text):
        return marks().settled(text, doubtful[1], what)
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return text.replace(",", ".") if _DECIMAL.fullmatch(text) else text


def _without_noise(value: Any) -> Any:
    if not _LONG.fullmatch(text := str(value)):
        return value
    rounded = round(Decimal(text), MAX_DECIMALS)
    return rounded if abs(rounded - Decimal(text)) <= _NOISE * max(abs(rounded), Decimal(1)) else value


def read_number(
    cell: Any, marks: Callable[[], Marks], what: str = "time", digits: int = MAX_TIME_DIGITS, signed: bool = False
) -> int | Decimal:
    """Its errors name no place."""
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        raise InputError(f"{cell} is a date or a clock time. Write a plain number, such as of hours.")
    if type(cell) is str and cell.isascii() and cell.isdigit() and len(cell) <= digits:
        return int(cell)
    if isinstance(cell, Fraction):
        cell = round(Decimal(cell.numerator) / cell.denominator, MAX_DECIMALS)
    value = plain_text(cell.strip(), marks, what) if isinstance(cell, str) else cell
    return exact_time(_without_noise(value), "", digits=digits, signed=signed, what=what)
