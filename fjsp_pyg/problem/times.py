"""Exact time. A shop whose times have `decimals` places counts in whole *ticks* of 10 ** -decimals."""

from decimal import Decimal, InvalidOperation
from numbers import Integral

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.problem.limits import MAX_DECIMALS, MAX_TIME_DIGITS

Time = int | Decimal  # in the user's units


def exact_time(value: object, where: str, *, digits: int = MAX_TIME_DIGITS, signed: bool = False) -> Time:
    """A user's number, or its text with a decimal point, without rounding."""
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
        raise InputError(f"{where}: the time {quoted(value)} is negative.")
    if number.adjusted() >= digits:
        raise InputError(f"{where}: {quoted(value)} is past the limit of {digits} digits. Use a larger unit of time.")
    rounded = round(number, MAX_DECIMALS)
    if rounded != number:
        raise InputError(f"{where}: {quoted(value)} is past the limit of {MAX_DECIMALS} decimals. Round it.")
    return int(number) if number == int(number) else rounded.normalize()


def decimals_of(time: Time) -> int:
    return 0 if isinstance(time, int) else max(0, -int(time.as_tuple().exponent))


def to_ticks(time: Time, decimals: int) -> int:
    return int(time * 10**decimals)


def from_ticks(ticks: int, decimals: int) -> Time:
    whole, rest = divmod(int(ticks), 10**decimals)
    return Decimal(int(ticks)).scaleb(-decimals).normalize() if rest else whole


def as_number(ticks: int, decimals: int) -> int | float:
    """For arithmetic: an int in a shop of whole times, otherwise the nearest float."""
    return int(ticks) / 10**decimals if decimals else int(ticks)
