"""From what was typed on the page to the arguments of `solve`. A refusal names its field."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import InputError, quoted, require_choice
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.files import write
from fjsp_pyg.formats.moments import read_down, read_moment
from fjsp_pyg.shop.builder import clean_name
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.plan import PINS, Plan, time_of

FIELDS = ("start", "now", "freeze", "promise", "seconds", "afresh")
TABLES = {
    "progress": (
        "order",
        "step",
        "status",
        "pieces done",
        "scrap",
        "time left",
        "start",
        "end",
        "machine",
        "resources",
    ),
    "down": ("machine or person", "from", "until"),
    "pins": ("order", "step", "keep"),
    "withdrawn": ("order",),
}
PROGRESS = "progress.csv"
USUAL_SECONDS, _MOST_SECONDS = 10, 3600
_MOST_CHARACTERS, _MOST_ROWS = 1000, 20_000
Row = Mapping[str, str]


class Refusal(InputError):
    """`field` is one of the `FIELDS`, a table, or a table and a row as in `progress.3`."""

    def __init__(self, field: str, message: object) -> None:
        super().__init__(message)
        self.field = field


@contextlib.contextmanager
def at(field: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise error if isinstance(error, Refusal) else Refusal(field, error) from None


def checked(typed: object) -> dict[str, Any]:
    """Only its shape. What it says is kept even if it is wrong, so that it can be corrected."""

    def is_text(value: object) -> bool:
        return isinstance(value, str) and len(value) <= _MOST_CHARACTERS and "\0" not in value

    def is_table(name: str, rows: object) -> bool:
        is_listed = isinstance(rows, list) and len(rows) <= _MOST_ROWS and all(isinstance(row, dict) for row in rows)
        return is_listed and all(key in TABLES[name] and is_text(cell) for row in rows for key, cell in row.items())  # type: ignore[attr-defined]

    if not isinstance(typed, dict):
        raise InputError("The page has sent something other than its fields. Load it again.")
    for name, value in typed.items():
        if not (is_table(name, value) if name in TABLES else name in FIELDS and is_text(value)):
            raise Refusal(name, f"An entry must be text of at most {_MOST_CHARACTERS:,} characters.")
    return typed


def _filled(typed: Mapping[str, Any], table: str, keys: int = 0) -> Iterator[tuple[str, Row]]:
    """The rows that say something beyond their first `keys` cells, each with its field."""
    for number, row in enumerate(typed.get(table, ())):
        if any(row.get(column, "").strip() for column in TABLES[table][keys:]):
            yield f"{table}.{number}", {column: row.get(column, "").strip() for column in TABLES[table]}


def pins_of(plan: Plan) -> list[dict[str, str]]:
    return [{"order": row.job, "step": row.operation, "keep": row.pin} for row in plan.rows if row.pin]


def edited(plan: Plan, typed: Mapping[str, Any]) -> Plan:
    """As if the pins had been typed into its column, and the withdrawn promises deleted from its sheet."""
    steps = {(row.job, row.operation) for row in plan.rows}
    pins = {}
    for field, row in _filled({"pins": pins_of(plan), **typed}, "pins"):
        with at(field):
            step = clean_name(row["order"], "order"), clean_name(row["step"], "step")
            if step not in steps:
                raise InputError(f"The plan has no order {quoted(step[0])} with a step {quoted(step[1])}.")
            require_choice("What to keep", row["keep"], PINS[1:])
            pins[step] = row["keep"]
    promises = dict(plan.promises)
    for field, row in _filled(typed, "withdrawn"):
        if promises.pop(row["order"], None) is None:
            raise Refusal(field, f"{quoted(row['order'])} has no promise.")
    return plan._replace(rows=[row._replace(pin=pins.get(row[:2], "")) for row in plan.rows], promises=promises)


def seconds_of(typed: Mapping[str, Any]) -> float:
    try:
        seconds = float(typed.get("seconds", "").replace(",", ".").strip() or USUAL_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= _MOST_SECONDS:
        raise Refusal("seconds", f"Give a number of seconds, up to {_MOST_SECONDS:,}.")
    return seconds


def now_of(typed: Mapping[str, Any], shop: InstanceData, plan: Plan) -> Any:
    with at("now"):
        if not (text := typed.get("now", "").strip()):
            raise InputError("Say until when the floor has worked.")
        now = read_moment(shop, text, "now")
        if time_of(shop, now, "now") < (0 if plan.now is None else time_of(shop, plan.now, "now")):
            raise InputError(
                f"That is before the accepted plan's own present, {shop.moment(0) if plan.now is None else plan.now}."
            )
    return now


def _down(typed: Mapping[str, Any], shop: InstanceData, plan: Plan, now: Any) -> dict[str, list[Any]] | None:
    down: dict[str, list[Any]] = {}
    for field, row in _filled(typed, "down"):
        name, span = row["machine or person"], (row["from"] or None, row["until"])
        with at(field):
            read_down(shop, {name: [span]}, now, plan.downtime)
        down.setdefault(name, []).append(span)
    return down or None


def _progress(typed: Mapping[str, Any], folder: Path) -> Path | None:
    """Written out, so that it is read as any table of progress is."""
    rows = [row for _, row in _filled(typed, "progress", 2)]
    if not rows:
        return None
    write(folder / PROGRESS, to_delimited([TABLES["progress"], *(list(row.values()) for row in rows)]))
    return folder / PROGRESS


def arguments_of(typed: Mapping[str, Any], shop: InstanceData, plan: Plan | None, folder: Path) -> dict[str, Any]:
    """Without a `plan`, those of a first one."""
    arguments: dict[str, Any] = {"time_limit": seconds_of(typed)}
    if promise := typed.get("promise", "").strip():
        with at("promise"):
            (arguments["promise"],) = by_known_name({promise: None}, shop.job_names, "promise")
    if plan is None:
        return arguments
    now = now_of(typed, shop, plan)
    if freeze := typed.get("freeze", "").strip():
        with at("freeze"):
            read_moment(shop, freeze, "freeze")
    return arguments | {
        "from_plan": edited(plan, typed),
        "now": now,
        "down": _down(typed, shop, plan, now),
        "progress_table": _progress(typed, folder),
        "freeze": freeze or None,
        "steady": not typed.get("afresh"),
    }


def placed(error: InputError, typed: Mapping[str, Any], folder: Path) -> Refusal:
    """A refusal of `solve`, at the field that it is about."""
    if isinstance(error, Refusal):
        return error
    message = str(error)
    fields: Sequence[str] = [field for field, _ in _filled(typed, "progress", 2)]
    in_table = re.compile(rf"{re.escape(str(folder / PROGRESS))}, row (\d+)")
    if match := in_table.search(message):
        numbers = {row: int(field.partition(".")[2]) + 1 for row, field in enumerate(fields, 2)}
        message = in_table.sub(lambda each: f"Row {numbers.get(int(each[1]), 1)}", message)
        return Refusal(f"progress.{numbers.get(int(match[1]), 1) - 1}", message)
    openings = {"A pin": "pins", "freeze:": "freeze", "now:": "now", "--start": "start", "down": "down"}
    return Refusal(next((field for words, field in openings.items() if message.startswith(words)), "plan"), message)
