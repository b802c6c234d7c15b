"""The library's exceptions, and the checks that raise them."""

import contextlib
import contextvars
import dataclasses
import difflib
import math
import re
import shlex
import sys
import warnings
from collections.abc import Collection, Iterator, Mapping
from numbers import Integral, Real
from typing import Any


@dataclasses.dataclass(frozen=True)
class Finding:
    """An error, a warning or an open question about the input, with its place.

    Attributes:
        problem: What is wrong or in doubt, as a sentence.
        mend: What to do about it. It may be empty.
        table: The file or the sheet. It is empty if the finding is not about a table.
        row: As a spreadsheet numbers it, if there is one.
        column: Its header, if there is one.
        other_row: A second row, which the first is at odds with.
    """

    problem: str
    mend: str = ""
    table: str = ""
    row: int | str | None = None
    column: str | None = None
    other_row: int | str | None = None

    def __str__(self) -> str:
        rows = f"row {self.row}" if self.other_row is None else f"rows {self.row} and {self.other_row}"
        place = [self.table, self.row is not None and rows, self.column is not None and f"column {quoted(self.column)}"]
        where = ", ".join(filter(None, place))  # type: ignore[arg-type]
        return f"{where + ': ' if where else ''}{self.problem} {self.mend}".strip()


class InputError(ValueError):
    """A file, option or config value cannot be used. The message says where and why.

    Attributes:
        findings: Each fault as a `Finding`. Reading tables reports several together.
    """

    def __init__(self, *faults: object) -> None:
        super().__init__(" ".join(map(str, faults)))
        self.findings = [each if isinstance(each, Finding) else Finding(str(each)) for each in faults]


class NoPlanError(RuntimeError):
    """A method ended without a feasible plan."""


class InputWarning(UserWarning):
    """Part of the input was not used, or was read in a way that the user should know of.

    Attributes:
        finding: The same as a `Finding`.
    """

    def __init__(self, finding: object = "") -> None:
        super().__init__(str(finding))
        self.finding = finding if isinstance(finding, Finding) else Finding(str(finding))


_collected: contextvars.ContextVar[list[Finding] | None] = contextvars.ContextVar("collected", default=None)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[Finding]]:
    """Within it, and in this thread alone, `warn` only adds to the list."""
    token = _collected.set(findings := list[Finding]())
    try:
        yield findings
    finally:
        _collected.reset(token)


def warn(finding: str | Finding) -> None:
    """Without a registry, since Python would otherwise keep quiet when a file is read a second time."""
    if (findings := _collected.get()) is not None:
        return findings.append(InputWarning(finding).finding)
    caller = sys._getframe(1)
    warnings.warn_explicit(
        InputWarning(finding), InputWarning, caller.f_code.co_filename, caller.f_lineno, caller.f_globals["__name__"]
    )


def quoted(value: object) -> str:
    """A user's text, short and on one line, for a message."""
    text = "".join(character if character.isprintable() else " " for character in str(value)[:61])
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


def for_shell(text: str) -> str:
    """A user's text in a command to paste. Double quotes work in every shell, but only plain text is safe in them."""
    return f'"{text}"' if re.fullmatch(r"[\w .,:#()\[\]/+?-]*", text) else shlex.quote(text)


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
    fields = dataclasses.fields(kind)
    prefix = f"{name}." if name else ""
    for key in section:
        require_choice("A config key", f"{prefix}{key}", [prefix + field.name for field in fields])
    for field in fields:
        if field.name not in section and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"The config has no {prefix}{field.name}.")
    return kind(**section)


def require_allowances(allow: object, choices: Collection[str]) -> None:
    if not isinstance(allow, list | tuple):
        raise InputError(f"allow is {allow!r}, but must be a list, as in allow=[{min(choices)}].")
    for entry in allow:
        require_choice("An entry of allow", entry, choices)


def refuse_unless(allowance: str, allow: Collection[str], problem: str) -> None:
    """For what makes a policy, a run or a table invalid."""
    if allowance not in allow:
        raise InputError(f"{problem} To go ahead all the same, add allow=[{','.join([*allow, allowance])}].")
