"""The library's exceptions, and the checks that raise them."""

import dataclasses
import difflib
import math
import warnings
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any


class InputError(ValueError):
    """A file, option or config value cannot be used. The message says where and why."""


class NoPlanError(RuntimeError):
    """A method ended without a feasible plan."""


class InputWarning(UserWarning):
    """Part of the input was not used, or was read in a way that the user should know of."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def quoted(value: object) -> str:
    """A user's text, short and on one line, for a message."""
    text = "".join(character if character.isprintable() else " " for character in str(value)[:61])
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def listed(values: Collection[object], most: int = 8) -> str:
    shown = ", ".join(map(quoted, list(values)[:most]))
    return shown if len(values) <= most else f"{shown} and {len(values) - most} more"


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
        span = f"{'above' if above else 'of at least'} {least:g}" + (
            f" and at most {most:g}" if most < math.inf else ""
        )
        raise InputError(f"{name} is {value!r}, but must be a number {span}.")


def require_flag(name: str, value: object) -> None:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {value!r}, but must be true or false.")


def require_text(name: str, value: object, *, optional: bool = False) -> None:
    if not (isinstance(value, str) and value) and not (optional and value is None):
        raise InputError(f"{name} is {value!r}, but must be text. In an override, quote it twice: {name}=\"'TEXT'\".")


def from_section(kind: Any, name: str, section: object) -> Any:
    """A config's section as the dataclass `kind`. Keys that it does not have are refused, not ignored."""
    if not isinstance(section, Mapping):
        raise InputError(f"{name} is {section!r}, but must be a section of the config.")
    fields, prefix = dataclasses.fields(kind), f"{name}." if name else ""
    for key in section:
        require_choice("A config key", f"{prefix}{key}", [prefix + field.name for field in fields])
    for field in fields:
        if field.name not in section and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"The config has no {prefix}{field.name}.")
    return kind(**section)
