"""A shop from tables: by a saved mapping, or by a proposed one that leaves no question open."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from fjsp_pyg.errors import Finding, InputError, collecting_warnings, listed, warn
from fjsp_pyg.formats.files import without_collecting
from fjsp_pyg.formats.sheets import Sheet, header_key
from fjsp_pyg.planning.guessing.contradictions import following_headers
from fjsp_pyg.planning.guessing.leftovers import Judge, Leftover, is_ignored, names_of, questions_about
from fjsp_pyg.planning.guessing.propose import Proposal, propose
from fjsp_pyg.planning.guessing.sketch import ignoring
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.load import Loaded, Opened, load, open_tables
from fjsp_pyg.planning.tables.mapping import ShopMapping


class Export(NamedTuple):
    """Tables that have been opened, and not yet read. `reading` has the mapping's options too."""

    sheets: Sequence[Sheet]
    name: str
    reading: Reading
    mapping: ShopMapping | None


def _leftovers(export: Export, opened: Opened, asked: Sequence[Finding]) -> list[Leftover]:
    """Without those that a question is about already."""
    judge = Judge(names_of(opened.tables), export.reading.ignored, [sheet.title for sheet in export.sheets])
    found = [each for table in opened.tables if not table.mapping.matrix for each in judge.columns(table)]
    found += [each for sheet in opened.unread for each in judge.table(sheet, export.reading.sheet is not None)]
    places = {(each.table, each.column) for each in asked}
    return [each for each in found if (each.question.table, each.question.column) not in places]


def _name_what_only_describes(export: Export, opened: Opened) -> None:
    for table in (each for each in opened.tables if not each.mapping.matrix):
        ignored = ignoring(export.reading.ignored, table.grid.sheet)
        if columns := [name for name in table.unmapped() if header_key(name) not in ignored]:
            warn(table.finding(None, f"these columns only describe, and are not used: {listed(columns, 40)}.", ""))
    for sheet in opened.unread if not (export.mapping and export.mapping.tables) else ():
        if not is_ignored(export.reading.ignored, sheet):
            warn(Finding(f"{'is hidden, and ' if sheet.is_hidden else ''}is not used.", "", sheet.name))


def _proposed(export: Export) -> tuple[Proposal, Reading]:
    if export.mapping and export.mapping.tables:
        mapping, contradictions = following_headers(export.mapping, export.reading)
        return Proposal(mapping, contradictions, []), export.reading
    sheets = [sheet for sheet in export.sheets if not is_ignored(export.reading.ignored, sheet)]
    proposal = propose(sheets if len(export.sheets) > 1 and sheets else export.sheets, export.name, export.reading)
    return proposal, Reading(**proposal.mapping.options)


def _with_tables_set_aside(mapping: ShopMapping, export: Export, opened: Opened) -> ShopMapping:
    """A saved mapping must not ask again about the tables that the user has passed over."""
    passed = [each for each in opened.unread if export.reading.sheet or is_ignored(export.reading.ignored, each)]
    if not passed:
        return mapping
    return dataclasses.replace(
        mapping, options=mapping.options | {"columns": {"ignore": [each.title for each in passed]}}
    )


def study(export: Export) -> tuple[Proposal, Loaded | None]:
    """The mapping with all that is in doubt, and the shop unless a question is open. Faults count as questions."""
    with without_collecting():
        proposal, reading = _proposed(export)
        if not proposal.is_whole:  # then the columns that were missed would be listed again
            return proposal, None
        questions = list(proposal.questions)
        leftovers = list[Leftover]()
        loaded = None
        with collecting_warnings() as said:
            try:
                opened = open_tables(export.sheets, proposal.mapping, export.name, reading)
                proposal = proposal._replace(mapping=_with_tables_set_aside(proposal.mapping, export, opened))
                leftovers = _leftovers(export, opened, questions)
                loaded = None if questions else load(opened, export.name, reading)
                _name_what_only_describes(export, opened)
            except InputError as error:
                questions += error.findings
        if questions := [*questions, *questions_about(leftovers)]:
            return proposal._replace(questions=questions), None
        return proposal._replace(assumptions=[*proposal.assumptions, *said]), loaded


def read_export(export: Export) -> Loaded:
    proposal, loaded = study(export)
    if loaded is None:
        raise InputError(*proposal.questions)
    for finding in proposal.assumptions:
        warn(finding)
    return loaded
