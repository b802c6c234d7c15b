"""A mapping: which tables to read, what their columns mean, and the options to read them with."""

import dataclasses
from collections.abc import Mapping
from typing import Any

DURATIONS = ("time", "machines", "setup", "lag")  # roles that may have several columns, each with a unit
NEEDS = ("needs", "setup_needs")  # these too may have several, and each is one need
OWN_COLUMNS = ("job", "operation", "machine", "time")  # a table that `Instance.write` makes begins with these
PERIOD_KINDS = ("shifts", "overtime", "downtime")
STAFF_KINDS = ("people", "tools", "skills")
MOMENTS = ("release", "step_release", "due", "from", "to", "date")
ORDER_ROLES = ("quantity", "release", "due", "weight", "after", "parent")
_PLACES = ("machine", "centre")
_PERIODS = (*_PLACES, "resource", "days", "date", "from", "to")
ROLES = {
    "routings": (
        *("job", "item", "operation", "sequence", "operation_name", *_PLACES, "machine_name", "capacity"),
        *(*DURATIONS, "unit", "setup_unit", "lag_unit", "per", "family", "pauses", *ORDER_ROLES),
        *(*NEEDS, "step_release"),
    ),
    "rework": (
        *("job", "operation", "operation_name", *_PLACES),
        *(*DURATIONS, "unit", "setup_unit", "lag_unit", "per", "quantity", "family", "pauses", *NEEDS),
    ),
    "orders": ("job", "item", "family", *ORDER_ROLES),
    "machines": (*_PLACES, "machine_name", "centre_name", "capacity", "release", "family", "unlimited", *NEEDS),
    **dict.fromkeys(STAFF_KINDS, ("resource", "count", "skills", "release", *_PLACES)),
    "shifts": _PERIODS,
    "overtime": _PERIODS,
    "downtime": (*_PERIODS, "time", "unit"),
    "changeovers": (*_PLACES, "source", "target", "time", "unit"),
    "transport": ("source", "target", "time", "unit"),
}


@dataclasses.dataclass(frozen=True)
class Column:
    """`docs/mappings.md` explains the fields, here and below."""

    header: str
    unit: str | None = None
    per: int | None = None
    separator: str | None = None
    serial_dates: bool = False
    values: Mapping[str, Any] = dataclasses.field(default_factory=dict)


@dataclasses.dataclass
class TableMapping:
    source: str
    kind: str
    columns: dict[str, list[Column]] = dataclasses.field(default_factory=dict)
    ignore: list[str] = dataclasses.field(default_factory=list)
    empty: list[str] = dataclasses.field(default_factory=list)
    forbidden: list[str] = dataclasses.field(default_factory=list)
    zero_means_cannot: bool = False
    matrix: bool = False
    unit: str | None = None
    machine: str | None = None
    decimal_mark: str | None = None
    encoding: str | None = None


@dataclasses.dataclass
class ShopMapping:
    options: dict[str, Any] = dataclasses.field(default_factory=dict)  # those of `Reading`
    tables: list[TableMapping] = dataclasses.field(default_factory=list)
    queries: dict[str, str] = dataclasses.field(default_factory=dict)
    header_rows: dict[str, int] = dataclasses.field(default_factory=dict)
    name: str = "The mapping"  # for messages
