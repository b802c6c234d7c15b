"""A shop from tables: by a saved mapping, or by a proposed one that leaves no question open."""

import contextlib
import dataclasses
import gc
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fjsp_pyg.errors import Finding, InputError, collecting_warnings, warn
from fjsp_pyg.io.guessing.headers import mapped_roles
from fjsp_pyg.io.guessing.propose import Proposal, contrary_units, propose
from fjsp_pyg.io.reading import Reading
from fjsp_pyg.io.sheets import Sheet, header_key
from fjsp_pyg.io.tables.load import Loaded, load
from fjsp_pyg.io.tables.mapping import ShopMapping
from fjsp_pyg.problem.objectives import DUE_OBJECTIVES


class Export(NamedTuple):
    """Tables that have been opened, and not yet read. `reading` has the mapping's options too."""

    sheets: Sequence[Sheet]
    name: str
    reading: Reading
    mapping: ShopMapping | None


@contextlib.contextmanager
def _without_collecting() -> Iterator[None]:
    """Reading makes many small objects and no cycles, and looking for cycles among them takes a third of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _without_dues(export: Export, proposal: Proposal, error: InputError) -> Proposal | None:
    """If only guessed due dates or weights are at fault, an objective that needs neither can do without them."""
    tables = proposal.mapping.tables
    headers = {
        column.header for table in tables for role in ("due", "weight") for column in table.columns.get(role, ())
    }
    is_named = any(header_key(header) in mapped_roles(export.reading.columns) for header in headers)
    if (
        export.reading.objective in DUE_OBJECTIVES
        or is_named
        or any(each.column not in headers for each in error.findings if each.table)
        or not error.findings[0].table
    ):
        return None
    plain = [
        dataclasses.replace(
            table,
            columns={role: own for role, own in table.columns.items() if role not in ("due", "weight")},
            ignore=[
                *table.ignore,
                *(each.header for role in ("due", "weight") for each in table.columns.get(role, ())),
            ],
        )
        for table in tables
    ]
    first = error.findings[0]
    note = dataclasses.replace(first, problem=f"{first.problem} So the due dates and weights are not used.")
    return Proposal(dataclasses.replace(proposal.mapping, tables=plain), [], [*proposal.assumptions, note])


def _load(export: Export, mapping: ShopMapping, reading: Reading) -> tuple[Loaded, list[Finding]]:
    """Its warnings are held back, so that an attempt that fails gives none."""
    with collecting_warnings() as said:
        return load(export.sheets, mapping, export.name, reading), said


def study(export: Export) -> tuple[Proposal, Loaded | None]:
    """The mapping with all that is in doubt, and the shop unless a question is open. Faults count as questions."""
    with _without_collecting():
        if export.mapping and export.mapping.tables:
            proposal = Proposal(export.mapping, [], contrary_units(export.mapping, export.reading.unit))
            reading = export.reading
        else:
            proposal = propose(export.sheets, export.name, export.reading)
            reading = Reading(**proposal.mapping.options)
        while not proposal.questions:
            try:
                loaded, said = _load(export, proposal.mapping, reading)
                return proposal._replace(assumptions=[*proposal.assumptions, *said]), loaded
            except InputError as error:
                lenient = None if proposal.mapping is export.mapping else _without_dues(export, proposal, error)
                proposal = lenient or proposal._replace(questions=error.findings)
        return proposal, None


def read_export(export: Export) -> Loaded:
    proposal, loaded = study(export)
    if loaded is None:
        raise InputError(*proposal.questions)
    for finding in proposal.assumptions:
        warn(finding)
    return loaded
