"""`fjsp inspect`."""

import dataclasses
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from tabulate import tabulate

from fjsp_pyg.cli.options import reading_of
from fjsp_pyg.errors import Finding, InputError, listed, warn
from fjsp_pyg.formats.files import check_writable
from fjsp_pyg.formats.own_outputs import require_replaceable, write_outputs
from fjsp_pyg.formats.shop_writers import render_instance
from fjsp_pyg.planning.exports import Export, study
from fjsp_pyg.planning.instances import finished, open_shop
from fjsp_pyg.planning.reports.outputs import suffix_of
from fjsp_pyg.planning.tables.mapping import Column, TableMapping
from fjsp_pyg.planning.tables.mapping_file import to_toml
from fjsp_pyg.shop.instance_data import LAYOUTS, NONE, InstanceData

_MOST_LINES = 40


def _grid(rows: list[tuple[object, ...]], *header: str) -> str:
    more = f"\n  and {len(rows) - _MOST_LINES} more" if len(rows) > _MOST_LINES else ""
    lines = tabulate(rows[:_MOST_LINES], header, "plain", disable_numparse=True).splitlines()
    return "\n".join(f"  {line}" for line in lines) + more


def _meaning(role: str, column: Column) -> str:
    pieces = "per piece" if column.per == 1 else f"per {column.per} pieces"
    notes = [
        "times on this machine" if role == "machines" else role.replace("_", " "),
        column.unit and f"in {column.unit}",
        column.per and pieces,
        column.separator and f'lists parted by "{column.separator}"',
        column.serial_dates and "as a spreadsheet's days",
    ]
    return ", ".join(filter(None, notes))  # type: ignore[arg-type]


def _columns(table: TableMapping) -> str:
    rows: list[tuple[object, ...]] = [
        (column.header, _meaning(role, column)) for role, columns in table.columns.items() for column in columns
    ]
    if table.matrix:
        rows.append(("every other column", "times to this one"))
    return f"{table.source}: {table.kind}\n{_grid([*rows, *((header, 'not used') for header in table.ignore)])}"


def _listed(title: str, findings: Sequence[Finding]) -> list[str]:
    return ["\n".join([title, *(f"  {finding}" for finding in findings)])] if findings else []


def _facts(shop: InstanceData) -> Iterator[str]:
    yield f"{shop.title}, {len(shop.option_time)} options"
    if rules := [LAYOUTS[field].words for field in shop.arrays() if LAYOUTS[field].words]:
        yield f"It has {', '.join(rules)}."
    if shop.resource_names:
        yield f"Its people and tools are {listed(shop.unit_names, _MOST_LINES)}."
    for machine, needs in list(shop.crews.of_machine.items())[:_MOST_LINES] if shop.has_needs else ():
        yield f"  {shop.machine_names[machine]} needs {', and '.join(map(shop.crews.describe, needs))}."
    if shop.dates:
        yield f"Times are in {shop.dates.unit}, from {shop.moment(0)}."
    dues = shop.array("job_due")
    for name, times in (("Releases", shop.job_ready), ("Due dates", dues[dues != NONE])):
        if times.any():
            yield f"{name} lie between {shop.moment(times.min())} and {shop.moment(times.max())}."


def _loads(shop: InstanceData) -> str:
    choices = np.diff(shop.option_ptr)[shop.option_operation]
    columns = (
        np.bincount(shop.option_machine, shop.option_time * share, shop.num_machines) / shop.ticks_per_unit
        for share in (choices == 1, 1 / choices)
    )
    counts = np.bincount(shop.option_machine, minlength=shop.num_machines)
    rows: list[tuple[object, ...]] = [
        (
            name,
            count,
            f"{own:.10g}",
            f"{round(shared, 2):.10g}",
            f"{calendar.open_share:.0%}" if calendar.period else "",
        )
        for name, count, own, shared, calendar in zip(shop.machine_names, counts, *columns, shop.calendars)
    ]
    return _grid(
        rows,
        "machine",
        "operations",
        "load only it can take",
        "load if shared evenly",
        "" if shop.repeating_breaks is None else "in shift",
    )


def _tables(export: Export, options: Namespace, saves_mapping: bool) -> InstanceData | None:
    """Shows how the tables are understood. None if a question is open, and the mapping was saved for answering it."""
    proposal, loaded = study(export)
    example = ["\n".join(loaded.example)] if loaded else []
    print(*map(_columns, proposal.mapping.tables), *example, sep="\n\n", end="\n\n")
    for finding in proposal.assumptions:
        warn(finding)
    if saves_mapping:
        mapping = proposal.mapping
        if export.mapping and export.mapping.tables:  # the command's options join its own
            mapping = dataclasses.replace(mapping, options=export.reading.stated)
        text = to_toml(mapping, proposal.questions, proposal.assumptions)
        write_outputs({Path(options.out): text.encode()}, "mapping", options.force)
        print(
            *_listed("Open questions, which are also in the mapping:", proposal.questions),
            end="" if loaded else "\n\n",
        )
    elif loaded is None:
        raise InputError(*proposal.questions)
    return loaded and finished(loaded.instance, options.shop, export.reading)


def main(options: Namespace) -> int:
    suffix = options.out and suffix_of(options.out, [".toml", ".json"])
    check_writable([options.out] if options.out else [], filter(None, (options.shop, options.mapping)))
    if options.out:
        require_replaceable([options.out], "mapping" if suffix == ".toml" else "shop", options.force)
    opened = open_shop(options.shop, reading_of(options), options.mapping)
    if suffix == ".toml" and not isinstance(opened, Export):
        raise InputError(f"{options.shop}: is not made of tables, so it needs no mapping.")
    shop = _tables(opened, options, suffix == ".toml") if isinstance(opened, Export) else opened
    if shop and suffix == ".json":
        write_outputs({Path(options.out): render_instance(shop, options.out)}, "shop", options.force)
    parts = ["\n".join(_facts(shop)), _loads(shop)] if shop else []
    if options.out:
        parts.append(f"Wrote {options.out}")
    print(*parts, sep="\n\n")
    return 0
