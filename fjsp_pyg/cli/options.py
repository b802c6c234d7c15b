"""The options that several commands share."""

import contextlib
import datetime
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.dates import looks_like_date, read_date
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.plans import read_plan
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.mapping_file import read_mapping
from fjsp_pyg.shop.builder import clean_name
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.plan import Plan
from fjsp_pyg.shop.times import exact_time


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


def _finished_jobs(plan: Plan, now: object, order: str | None) -> list[str]:
    """None if the two cannot be compared, which the re-plan will then explain."""
    with contextlib.suppress(InputError, TypeError):
        present: Any = read_date(now, "", order).moment if looks_like_date(now) else exact_time(now, "")
        unfinished = {row.job for row in plan.rows if row.end > present}
        return [job for job in dict.fromkeys(row.job for row in plan.rows) if job not in unfinished]
    return []


def shop_and_plan(options: Namespace, path: str) -> tuple[InstanceData, Plan]:
    """The shop is read as it was for the plan, as far as the command's own options leave that open."""
    reading = reading_of(options)
    order = reading.date_order or (read_mapping(options.mapping).options.get("date_order") if options.mapping else None)
    plan = read_plan(path, order, reading.ignored)
    order = order or plan.options.get("date_order")
    finished = [*plan.options.get("finished", ()), *_finished_jobs(plan, options.now or plan.now, order)]
    starts = [row.start for row in plan.rows if isinstance(row.start, datetime.datetime)]
    remembered = {**plan.options, "finished": finished, "fallback_start": min(starts, default=None)}
    return read(options.shop, reading, options.mapping, remembered), plan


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
