"""The options for reading a shop."""

import dataclasses
import datetime
import json
from collections.abc import Mapping, Sequence
from typing import Any

from fjsp_pyg.errors import InputError, require_choice, require_flag
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.shop.times import SECONDS_PER_UNIT

TEXT_FORMATS = ("fjs", "orlib", "taillard", "reentrant", "graph")
FORMATS = (*TEXT_FORMATS, "json", "csv", "tsv", "xlsx")
DATE_ORDERS = ("day-first", "month-first")
SAVED_OPTIONS = (
    "format",
    "encoding",
    "sheet",
    "instance",
    "columns",
    "start",
    "unit",
    "per_piece",
    "date_order",
    "objective",
)

REMEMBERED_OPTIONS = ("columns", "start", "unit", "per_piece", "date_order", "finished")  # by a plan


@dataclasses.dataclass(frozen=True)
class Reading:
    """`fjsp_pyg.read` explains the fields."""

    format: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    instance: str | int | None = None
    columns: Mapping[str, Any] | None = None
    start: datetime.date | str | None = None
    unit: str | None = None
    per_piece: bool = False
    date_order: str | None = None
    objective: str | None = None
    finished: Sequence[str] | None = None  # orders that others may still wait for, though the tables have them no more
    fallback_start: datetime.datetime | None = None  # for a shop with dates but no release; by default, now

    def __post_init__(self) -> None:
        for name, choices in (
            ("format", FORMATS),
            ("unit", SECONDS_PER_UNIT),
            ("date_order", DATE_ORDERS),
            ("objective", OBJECTIVES),
        ):
            if getattr(self, name) is not None:
                require_choice(name, getattr(self, name), choices)
        require_flag("per_piece", self.per_piece)
        for name in ("encoding", "sheet"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} is {getattr(self, name)!r}, but must be text.")
        if not isinstance(self.columns, Mapping | None):
            raise InputError("columns must be a dict of headers by role.")

        if not isinstance(self.finished, list | None) or not all(isinstance(each, str) for each in self.finished or ()):
            raise InputError("finished must be a list of orders.")

    @property
    def ignored(self) -> tuple[str, ...]:
        """The columns, tables and keys that the user has said not to matter."""
        given = (self.columns or {}).get("ignore", ())
        return tuple(map(str, given if isinstance(given, list | tuple) else [given]))

    @property
    def remembered(self) -> dict[str, Any]:
        """As plain data. Of the finished orders, the shop itself keeps those that it names."""
        stated = {key: value for key, value in self.stated.items() if key in REMEMBERED_OPTIONS and key != "finished"}
        return json.loads(
            json.dumps(stated, default=lambda each: dict(each) if isinstance(each, Mapping) else str(each))
        )

    @property
    def stated(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None and value is not False and value != {}
        }

    def over(self, saved: Mapping[str, Any], name: str) -> "Reading":
        """These options, and a mapping's where there are none. Another unit would change what its numbers mean."""
        if self.unit and saved.get("unit", self.unit) != self.unit:
            raise InputError(f"{name}: says that the unit is {saved['unit']}, but --unit says {self.unit}.")
        return Reading(**{**saved, **self.stated, "columns": self.added_to(saved.get("columns"))})

    @property
    def has_roles(self) -> bool:
        return bool(set(self.columns or ()) - {"ignore"})

    def added_to(self, earlier: Mapping[str, Any] | None) -> Mapping[str, Any] | None:
        """Roles replace the earlier columns. Ignoring one more takes back nothing that was said before."""
        if self.has_roles or not earlier:
            return self.columns
        ignored = list(dict.fromkeys((*Reading(columns=earlier).ignored, *self.ignored)))
        return {**earlier, "ignore": ignored} if ignored else earlier

    def refuse(self, name: str, what: str, *options: str) -> None:
        """Options that mean nothing for this kind of file must not pass for having been applied."""
        for option in options:
            if self.has_roles if option == "columns" else getattr(self, option):
                flag = option.removesuffix("s").replace("_", "-")
                raise InputError(f"{name}: is {what}, so --{flag} has nothing to act on.")
