"""`fjsp inspect`."""

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from tabulate import tabulate

from fjsp_pyg.api.outputs import suffix_of
from fjsp_pyg.cli.options import reading_of
from fjsp_pyg.io.files import check_writable, write
from fjsp_pyg.io.instances import read_with_tables
from fjsp_pyg.io.shop_writers import render_instance
from fjsp_pyg.io.tables.table import Table
from fjsp_pyg.problem.instance_data import LAYOUTS, NONE, InstanceData

_MOST_LINES = 40


def _grid(rows: list[tuple[object, ...]], *header: str) -> str:
    more = f"\n  and {len(rows) - _MOST_LINES} more" if len(rows) > _MOST_LINES else ""
    lines = tabulate(rows[:_MOST_LINES], header, "plain", disable_numparse=True).splitlines()
    return "\n".join(f"  {line}" for line in lines) + more


def _columns(table: Table) -> str:
    rows: list[tuple[object, ...]] = []
    for index, (header, meaning) in enumerate(zip(table.header, table.meanings)):
        role = table.used.get(index, "not used")
        notes = [f"in {meaning.unit}"] * bool(meaning.unit) + ["per piece"] * bool(meaning.pieces)
        rows.append((" ".join(str(header).split()), ", ".join([role, *notes * (index in table.used)])))
    return (
        f"{table.name}: {table.kind}, {len(table.rows)} rows\n{_grid(rows)}"
        if table.kind
        else f"{table.name}: not used"
    )


def _facts(shop: InstanceData) -> Iterator[str]:
    yield f"{shop.title}, {len(shop.option_time)} options"
    if rules := [LAYOUTS[field].words for field in shop.arrays() if LAYOUTS[field].words]:
        yield f"It has {', '.join(rules)}."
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
            f"{calendar.cycle_work / calendar.period:.0%}" if calendar.period else "",
        )
        for name, count, own, shared, calendar in zip(shop.machine_names, counts, *columns, shop.calendars)
    ]
    return _grid(
        rows,
        "machine",
        "operations",
        "load only it can take",
        "load if shared evenly",
        "in shift" * (shop.repeating_breaks is not None),
    )


def main(options: Namespace) -> int:
    if options.out:
        suffix_of(options.out, [".json"])
        check_writable([options.out], [options.shop])
    shop, tables = read_with_tables(options.shop, reading_of(options))
    if options.out:
        write(options.out, render_instance(shop, options.out))
    print(
        *map(_columns, tables),
        "\n".join(_facts(shop)),
        _loads(shop),
        *[f"Wrote {options.out}"] * bool(options.out),
        sep="\n\n",
    )
    return 0
