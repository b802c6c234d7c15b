"""Exact time. A shop counts in whole *ticks*, which are fine enough for every one of its times."""

import datetime
import math
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from numbers import Integral
from typing import NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.limits import MAX_DECIMALS, MAX_TIME_DIGITS

Time = int | Decimal | Fraction  # in the user's units; a fraction comes from converting, as 20 minutes to hours
SECONDS_PER_UNIT = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_MICROSECOND = datetime.timedelta(microseconds=1)


def exact(value: Fraction) -> Time:
    return value.numerator if value.denominator == 1 else value


def exact_time(
    value: object, where: str, *, digits: int = MAX_TIME_DIGITS, signed: bool = False, what: str = "time"
) -> int | Decimal:
    """A user's number, or its text with a decimal point, without rounding."""
    if type(value) is int and 0 <= value < 10**digits:
        return value
    if isinstance(value, float | np.floating):
        # Spreadsheets keep 15 digits; beyond them lies binary noise, as in 0.1 + 0.2.
        text = f"{value:.15g}" if isinstance(value, float) else str(value)
    else:
        text = str(int(value) if isinstance(value, Integral) and not isinstance(value, bool) else value)
    try:
        number = Decimal("nan" if "_" in text else text)
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite():
        raise InputError(f"{where}: {quoted(value)} is not a number.")
    if not number:
        return 0
    if number < 0 and not signed:
        raise InputError(f"{where}: the {what} {quoted(value)} is negative.")
    if number.adjusted() >= digits:
        raise InputError(f"{where}: {quoted(value)} is past the limit of {digits} digits. Use a larger unit of time.")
    rounded = round(number, MAX_DECIMALS)
    if rounded != number:
        raise InputError(f"{where}: {quoted(value)} is past the limit of {MAX_DECIMALS} decimals. Round it.")
    return int(number) if number == int(number) else rounded.normalize()


def common_ticks(times: Iterable[Time], ticks_per_unit: int = 1) -> tuple[int, int]:
    """The coarsest ticks that can count these times and the given ticks, as `decimals` and `subticks`."""
    needed = math.lcm(ticks_per_unit, *{time.as_integer_ratio()[1] for time in times})
    decimals = 0
    while math.gcd(needed, 10) > 1:
        needed //= math.gcd(needed, 10)
        decimals += 1
    return decimals, needed


def to_ticks(time: Time, ticks_per_unit: int) -> int:
    numerator, denominator = time.as_integer_ratio()
    return numerator * ticks_per_unit // denominator


def from_ticks(ticks: int, ticks_per_unit: int) -> int | Decimal:
    """For writing. It is exact, unless its decimals would never end."""
    whole, rest = divmod(int(ticks), ticks_per_unit)
    if not rest:
        return whole
    places = 3 * MAX_DECIMALS if ticks_per_unit % 3 else MAX_DECIMALS  # a cost has the decimals of times and weights
    digits = round(Fraction(int(ticks) * 10**places, ticks_per_unit))
    while places and not digits % 10:
        digits, places = digits // 10, places - 1
    return Decimal(f"{digits}e-{places}")


def unrounded(time: Time, ticks_per_unit: int) -> Time:
    """The time of which `from_ticks` wrote this rounded form, if there is one."""
    if ticks_per_unit % 3 or not isinstance(time, Decimal):
        return time
    ticks = round(time * ticks_per_unit)
    return Fraction(ticks, ticks_per_unit) if from_ticks(ticks, ticks_per_unit) == time else time


def as_number(ticks: int, ticks_per_unit: int) -> int | float:
    """For arithmetic: an int in a shop of whole times, otherwise the nearest float."""
    return int(ticks) / ticks_per_unit if ticks_per_unit > 1 else int(ticks)


class Dates(NamedTuple):
    """Where a shop's times lie in the calendar. They are local, with no zones."""

    start: datetime.datetime
    unit: str

    def time_of(self, moment: datetime.datetime) -> Fraction:
        return Fraction((moment - self.start) // _MICROSECOND, 10**6 * SECONDS_PER_UNIT[self.unit])

    def moment_of(self, ticks: int, ticks_per_unit: int) -> datetime.datetime:
        try:
            return self.start + int(ticks) * 10**6 * SECONDS_PER_UNIT[self.unit] // ticks_per_unit * _MICROSECOND
        except OverflowError:
            raise InputError(f"A time lies after the year 9999. Is the unit really {self.unit}?") from None


def date_text(moment: datetime.datetime) -> str:
    return moment.isoformat(" ", "auto" if moment.second or moment.microsecond else "minutes")
