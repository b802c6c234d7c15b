"""The library's exceptions, and the checks that raise them."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real


class InputError(ValueError):
    """A file, option or config value cannot be used. The message says where and why."""


class NoPlanError(RuntimeError):
    """A method ended without a feasible plan."""


class InputWarning(UserWarning):
    """Part of the input was not used, or was read in a way that the user should know of."""


def quoted(value: object) -> str:
    """A user's text, short and on one line, for a message."""
    text = "".join(character if character.isprintable() else " " for character in str(value)[:61])
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        close = difflib.get_close_matches(str(value), list(choices), 1)
        hint = f" Did you mean {close[0]}?" if close else ""
        raise InputError(f"{name} is {quoted(value)}, but must be one of {', '.join(choices)}.{hint}")


def require_integer(name: str, value: object, least: int, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}, but must be a whole number {span}.")


def require_number(name: str, value: object, least: float, most: float = math.inf, *, above: bool = False) -> None:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and least <= number <= most) or (above and number == least):
        span = f"{'above' if above else 'of at least'} {least:g}" + (f" and at most {most:g}" if most < math.inf else "")
        raise InputError(f"{name} is {value!r}, but must be a number {span}.")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}, but must be true or false.")
