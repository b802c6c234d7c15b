"""The options that several commands share."""

from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.shop_and_plan import read_both
from fjsp_pyg.shop.builder import clean_name
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.plan import Plan


def reading_of(options: Namespace) -> Reading:
    columns: dict[str, Any] = {}
    for entry in options.column:
        role, _, header = entry.partition("=")
        if not role or not header:
            raise InputError(f"--column {quoted(entry)} must be ROLE=HEADER, as in --column time=Minutes.")
        columns.setdefault(role.strip(), []).append(header)
    given = {
        name: getattr(options, name)
        for name in ("format", "encoding", "sheet", "instance", "start", "unit", "per_piece", "date_order")
    }
    return Reading(**given, columns=columns, objective=getattr(options, "objective", None))


def shop_and_plan(options: Namespace, path: str) -> tuple[InstanceData, Plan]:
    return read_both(options.shop, reading_of(options), options.mapping, path, options.now)


def down_of(entries: Sequence[str], machines: Sequence[str]) -> dict[str, list[tuple[str | None, str]]] | None:
    down: dict[str, list[tuple[str | None, str]]] = {}
    for entry in entries:
        # Both a machine's name and a clock time may hold a colon.
        colons = [index for index, character in enumerate(entry) if character == ":"]
        if not colons:
            raise InputError(f"--down {quoted(entry)} must be MACHINE:UNTIL or MACHINE:FROM..UNTIL.")
        colon = next((index for index in colons[::-1] if clean_name(entry[:index], "--down") in machines), colons[0])
        first, dots, last = entry[colon + 1 :].rpartition("..")
        down.setdefault(entry[:colon], []).append((first if dots else None, last))
    return down or None
