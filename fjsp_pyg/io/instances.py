"""Reading a shop, in whichever layout it has."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io import shop_json
from fjsp_pyg.io.dates import read_date
from fjsp_pyg.io.decoding import decode
from fjsp_pyg.io.delimited import find_separator, open_delimited
from fjsp_pyg.io.files import PathName, as_path, read_bytes
from fjsp_pyg.io.guessing.headers import mapped_roles
from fjsp_pyg.io.json_text import looks_like_json, parse_json
from fjsp_pyg.io.precedence_graph import is_graph_json, read_graph_json
from fjsp_pyg.io.reading import TEXT_FORMATS, Reading
from fjsp_pyg.io.sources import dataframe_table, is_workbook, workbook_tables
from fjsp_pyg.io.tables.shop import read_shop
from fjsp_pyg.io.tables.table import SURE, Table
from fjsp_pyg.io.text_format import has_text_header, read_text
from fjsp_pyg.problem.builder import clean_name
from fjsp_pyg.problem.instance_data import InstanceData
from fjsp_pyg.problem.limits import MAX_FILE_BYTES
from fjsp_pyg.problem.times import Dates

_TABLE_OPTIONS = ("sheet", "columns", "per_piece")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def read(path: PathName, reading: Reading) -> InstanceData:
    return read_with_tables(path, reading)[0]


def read_with_tables(path: PathName, reading: Reading) -> tuple[InstanceData, list[Table]]:
    """Also the tables that the shop was joined from, if it was."""
    name, mapping = str(path), mapped_roles(reading.columns)
    parsed = (
        _folder_tables(path, reading, mapping)
        if as_path(path).is_dir()
        else _parse(read_bytes(path), name, reading, mapping)
    )
    if isinstance(parsed, list):
        reading.refuse(name, "a table", "instance")
    instance = read_shop(parsed, name, reading) if isinstance(parsed, list) else _placed(parsed, reading)
    _warn_of_late_fits(instance)
    printable = "".join(character if character.isprintable() else "?" for character in Path(path).absolute().stem)
    named = dataclasses.replace(instance, name=clean_name(printable, name), _source=str(Path(path).absolute()))
    return named, parsed if isinstance(parsed, list) else []


def _parse(content: bytes, name: str, reading: Reading, mapping: Mapping[str, str]) -> InstanceData | list[Table]:
    format = reading.format
    if format == "xlsx" or (format is None and is_workbook(content, name)):
        return workbook_tables(content, name, mapping, reading.sheet)[0]
    if reading.sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet to pick.")
    text = decode(content, name, reading.encoding)
    if not text.content or text.content.isspace():
        raise InputError(f"{name}: the file is empty.")
    if format == "json" or (format is None and looks_like_json(text.content)):
        reading.refuse(name, "a JSON file", *_TABLE_OPTIONS, "instance")
        text.require_trusted(name)
        return _from_json(parse_json(text.content, name), name)
    if format is None:
        _, score, width = find_separator(text.content, mapping)
        if score >= SURE or not has_text_header(text.content):
            if not score and width < 2:
                raise InputError(
                    f"{name}: is not a shop. Expected a first line with the numbers of jobs and machines, "
                    "a JSON shop, or a table whose header has job and operation columns."
                )
            format = "csv"
    if format in (None, *TEXT_FORMATS):
        reading.refuse(name, "a text format", *_TABLE_OPTIONS)
        return read_text(text.content, name, format, reading.instance)
    return [open_delimited(text, name, mapping)]


def _from_json(value: Any, name: str) -> InstanceData:
    if is_graph_json(value):
        return read_graph_json(value, name)
    members = value if isinstance(value, dict) else {}
    if members.get("format") == shop_json.SHOP_FORMAT or (
        "format" not in members and isinstance(members.get("machines"), list) and "jobs" in members
    ):
        return shop_json.from_dict(value, name)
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


def _folder_tables(folder: PathName, reading: Reading, mapping: Mapping[str, str]) -> list[Table]:
    files = instance_files(folder)
    if not (readable := [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES]):
        raise InputError(f"{folder}: cannot be read as a shop: the folder holds no CSV files.")
    if others := [file.name for file in files if file not in readable]:
        warn(f"{folder}: only CSV files are read, so these are not used: {listed(others)}.")
    if sum(file.stat().st_size for file in readable) > MAX_FILE_BYTES:
        raise InputError(f"{folder}: its files are past the size limit of {MAX_FILE_BYTES // 2**20} MB.")
    tables = []
    for file in readable:
        tables.append(
            open_delimited(decode(read_bytes(file), str(file), reading.encoding), str(file), mapping, file.stem)
        )
        tables[-1].is_picked = reading.sheet in (file.name, file.stem)
    return tables


def instance_files(folder: PathName) -> list[Path]:
    """A folder's files in natural order, without hidden ones and Excel's locks. A file stands for itself."""
    path = as_path(folder)
    try:
        files = [path] if path.is_file() else [each for each in path.iterdir() if each.is_file()]
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed: {error.strerror}.") from None
    if not (files := [file for file in files if not file.name.startswith((".", "~$"))]):
        raise InputError(f"{folder}: holds no instance files.")
    return sorted(files, key=lambda file: (re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name), file.name))


def read_dataframes(frames: Any, name: str, reading: Reading) -> InstanceData:
    mapping = mapped_roles(reading.columns)
    if not isinstance(frames, Mapping | list | tuple) or not frames:
        return read_shop([dataframe_table(frames, name, mapping)], name, reading)
    titled = frames.items() if isinstance(frames, Mapping) else enumerate(frames)
    tables = [dataframe_table(frame, f"{name}, table {quoted(title)}", mapping, str(title)) for title, frame in titled]
    return read_shop(tables, name, reading)
