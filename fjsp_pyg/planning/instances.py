"""Reading a shop, in whichever layout it has."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fjsp_pyg.errors import Finding, InputError, listed, quoted, warn
from fjsp_pyg.formats import shop_json
from fjsp_pyg.formats.dates import read_date
from fjsp_pyg.formats.decoding import decode
from fjsp_pyg.formats.delimited import DelimitedSheet
from fjsp_pyg.formats.files import PathName, as_path, read_bytes
from fjsp_pyg.formats.headers import mapped_roles
from fjsp_pyg.formats.json_text import looks_like_json, parse_json
from fjsp_pyg.formats.precedence_graph import is_graph_json, read_graph_json
from fjsp_pyg.formats.sheets import Sheet
from fjsp_pyg.formats.sources import dataframe_sheets, folder_sheets, is_workbook, workbook_sheets
from fjsp_pyg.formats.text_format import has_text_header, read_text
from fjsp_pyg.planning.exports import Export, read_export
from fjsp_pyg.planning.guessing.sketch import SURE, find_header
from fjsp_pyg.planning.reading import TEXT_FORMATS, Reading
from fjsp_pyg.planning.tables.mapping import ShopMapping
from fjsp_pyg.planning.tables.mapping_file import read_mapping
from fjsp_pyg.shop.builder import clean_name
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.times import Dates

_TABLE_OPTIONS = ("sheet", "columns", "per_piece")


def _with_mapping(reading: Reading, path: PathName | None) -> tuple[Reading, ShopMapping | None]:
    if path is None:
        return reading, None
    mapping = read_mapping(path)
    reading = reading.over(mapping.options, mapping.name)
    if mapping.tables:
        reading.refuse(mapping.name, "a mapping that names its own tables and columns", "sheet", "columns")
    return reading, mapping


def open_shop(path: PathName, reading: Reading, mapping_path: PathName | None = None) -> InstanceData | Export:
    """Tables are only opened. Any other layout is read."""
    name = str(path)
    (reading, mapping) = _with_mapping(reading, mapping_path)
    tables = mapping.tables if mapping else []
    encodings = {table.source: table.encoding for table in tables if table.encoding}
    if as_path(path).is_dir():
        parsed: InstanceData | list[Sheet] = folder_sheets(path, reading.encoding, encodings)
    else:
        own = dataclasses.replace(reading, encoding=reading.encoding or next(iter(encodings.values()), None))
        parsed = _parse(read_bytes(path), name, own, bool(tables))
    if isinstance(parsed, list):
        reading.refuse(name, "a table", "instance")
        return Export(parsed, name, reading, mapping)
    if tables:
        raise InputError(f"{name}: is not made of tables, so those of {mapping_path} have nothing to act on.")
    return finished(_placed(parsed, reading), path, reading)


def finished(instance: InstanceData, path: PathName, reading: Reading) -> InstanceData:
    """Named after its file, and with the options that its plans need."""
    _warn_of_late_fits(instance)
    printable = "".join(character if character.isprintable() else "?" for character in Path(path).absolute().stem)
    return _with_options(instance, reading).labelled(
        name=clean_name(printable, str(path)), _source=str(Path(path).absolute())
    )


def _with_options(instance: InstanceData, reading: Reading) -> InstanceData:
    known = instance.particulars
    return instance.labelled(
        date_order=reading.date_order,
        stated_objective=reading.objective,
        ignored=reading.ignored,
        has_open_start=known is not None and reading.start is None,
        particulars=known and known._replace(options={**reading.remembered, **known.options}),
    )


def _as_before(export: Export, remembered: Mapping[str, Any]) -> Export:
    """Options that a plan remembers fill in for those that are not given. A mapping's tables need no columns."""
    reading = export.reading
    has_tables = bool(export.mapping and export.mapping.tables)
    taken = {key: value for key, value in remembered.items() if key not in reading.stated}
    earlier = Reading(columns=remembered.get("columns"))
    if has_tables:
        taken.pop("per_piece", None)
        earlier = Reading(columns={"ignore": list(earlier.ignored)} if earlier.ignored else None)
    if (columns := reading.added_to(earlier.columns)) != reading.columns and columns:
        taken["columns"] = columns
    else:
        taken.pop("columns", None)
    if said := [
        f"{key} = {value}" for key, value in taken.items() if key not in ("finished", "start", "fallback_start")
    ]:
        warn(
            Finding(
                f"is read with the plan's own options: {', '.join(said)}.", "Give others to replace them.", export.name
            )
        )
    return export._replace(reading=dataclasses.replace(export.reading, **taken))


def read(
    path: PathName, reading: Reading, mapping_path: PathName | None = None, remembered: Mapping[str, Any] | None = None
) -> InstanceData:
    opened = open_shop(path, reading, mapping_path)
    opened = _as_before(opened, remembered) if remembered and isinstance(opened, Export) else opened
    return finished(read_export(opened).instance, path, opened.reading) if isinstance(opened, Export) else opened


def _parse(content: bytes, name: str, reading: Reading, expects_table: bool) -> InstanceData | list[Sheet]:
    format = reading.format
    if format == "xlsx" or (format is None and is_workbook(content, name)):
        return workbook_sheets(content, name)[0]
    if reading.sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet to pick.")
    text = decode(content, name, reading.encoding)
    if not text.content or text.content.isspace():
        raise InputError(f"{name}: the file is empty.")
    if format == "json" or (format is None and looks_like_json(text.content)):
        reading.refuse(name, "a JSON file", *_TABLE_OPTIONS, "instance")
        text.require_trusted(name)
        return _from_json(parse_json(text.content, name), name, reading)
    sheet = DelimitedSheet(name, Path(name).stem, lambda: text)
    if format is None:
        header = find_header(sheet, mapped_roles(reading.columns))
        if expects_table or header.score >= SURE or not has_text_header(text.content):
            if not expects_table and not header.score and header.width < 2:
                raise InputError(
                    f"{name}: is not a shop. Expected a first line with the numbers of jobs and machines, "
                    "a JSON shop, or a table whose header has job and operation columns."
                )
            format = "csv"
    if format in (None, *TEXT_FORMATS):
        reading.refuse(name, "a text format", *_TABLE_OPTIONS)
        return read_text(text.content, name, format, reading.instance)
    return [sheet]


def _from_json(value: Any, name: str, reading: Reading) -> InstanceData:
    if is_graph_json(value):
        return read_graph_json(value, name, reading.ignored)
    members = value if isinstance(value, dict) else {}
    if members.get("format") == shop_json.SHOP_FORMAT or (
        "format" not in members and isinstance(members.get("machines"), list) and "jobs" in members
    ):
        return shop_json.from_dict(value, name, reading.date_order, reading.ignored)
    if members.get("format") == "fjsp-pyg plan":
        raise InputError(f"{name}: is a plan, and not a shop.")
    found = f"has the keys {listed(members)}" if members else "is a list"
    raise InputError(
        f'{name}: this JSON layout is unknown: it {found}. A shop has "format": {quoted(shop_json.SHOP_FORMAT)}, '
        'with lists of "machines" and "jobs".'
    )


def _placed(instance: InstanceData, reading: Reading) -> InstanceData:
    """A shop of plain numbers gets dates from --start and --unit."""
    if reading.start is None and reading.unit is None:
        return instance
    if (reading.start is None or reading.unit is None) and instance.dates is None:
        raise InputError(
            f"{instance.name}: has no dates or units of its own, so --start and --unit only work together."
        )
    start = (
        instance.dates.start
        if reading.start is None and instance.dates
        else read_date(reading.start, "--start", reading.date_order).moment
    )
    dates = Dates(start, reading.unit or (instance.dates.unit if instance.dates else ""))
    if instance.dates not in (None, dates):
        raise InputError(f"{instance.name}: has a start and a unit of its own, which --start and --unit cannot change.")
    return dataclasses.replace(instance, dates=dates)


def _warn_of_late_fits(instance: InstanceData) -> None:
    """A list of breaks ends somewhere, so an operation that fits between none of them would wait until then."""
    if instance.operation_pauses is None or instance.breaks is None:
        return
    gaps = [
        [closes - opens for opens, closes in zip(each.opens, each.closes[:-1])] if not each.period else []
        for each in instance.calendars
    ]
    longest = np.array([max(own) if len(own) > 2 else np.inf for own in gaps])
    fits = np.maximum.reduceat(instance.option_time <= longest[instance.option_machine], instance.option_ptr[:-1])
    for operation in np.flatnonzero(~fits & (instance.operation_pauses == 0))[:1]:
        warn(
            f"{instance.name}: {instance.describe(operation)} may not pause and fits no shift, "
            "so it can only run after the last break."
        )


def read_dataframes(frames: Any, name: str, reading: Reading, mapping_path: PathName | None = None) -> InstanceData:
    reading, mapping = _with_mapping(reading, mapping_path)
    return _with_options(read_export(Export(dataframe_sheets(frames, name), name, reading, mapping)).instance, reading)
