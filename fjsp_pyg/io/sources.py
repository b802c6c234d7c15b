"""Opening workbooks, folders and DataFrames as sheets, without importing their libraries for other files."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.decoding import Text, decode, decode_one_of_many
from fjsp_pyg.io.delimited import DelimitedSheet
from fjsp_pyg.io.files import PathName, as_path, read_bytes
from fjsp_pyg.io.sheets import Sheet
from fjsp_pyg.problem.limits import MAX_FILE_BYTES

if TYPE_CHECKING:
    import pandas

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old .xls file, or has a password. Save it as a plain .xlsx file.")
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(content: bytes, name: str, most_bytes: int = MAX_FILE_BYTES) -> tuple[list[Sheet], bool]:
    from fjsp_pyg.io.workbook import open_workbook

    return open_workbook(content, name, most_bytes)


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


def folder_sheets(folder: PathName, encoding: str | None, own_encodings: Mapping[str, str]) -> list[Sheet]:
    files = instance_files(folder)
    if not (readable := [file for file in files if file.suffix.lower() in _TABLE_SUFFIXES]):
        raise InputError(f"{folder}: cannot be read as a shop: the folder holds no CSV files.")
    if others := [file.name for file in files if file not in readable and file.suffix.lower() != ".toml"]:
        warn(f"{folder}: only CSV files are read, so these are not used: {listed(others)}.")
    if sum(file.stat().st_size for file in readable) > MAX_FILE_BYTES:
        raise InputError(f"{folder}: its files are past the size limit of {MAX_FILE_BYTES // 2**20} MB.")

    def decoded(file: Path) -> Text:
        if file.stem in own_encodings:
            return decode(read_bytes(file), str(file), own_encodings[file.stem])
        return decode_one_of_many(read_bytes(file), str(file), encoding)

    stems = [file.stem for file in readable]
    titles = [file.stem if stems.count(file.stem) == 1 else file.name for file in readable]
    return [DelimitedSheet(str(file), title, partial(decoded, file)) for file, title in zip(readable, titles)]


def _frame_cell(cell: Any) -> Any:
    if isinstance(cell, datetime.datetime) and not cell.tzinfo and cell.time() == datetime.time() and cell.year > 1900:
        return cell.date()  # a column of timestamps cannot tell a day from its midnight
    return str(cell) if isinstance(cell, bool | np.bool_ | tuple) or not isinstance(cell, Hashable) else cell


def dataframe_sheet(frame: pandas.DataFrame, name: str, title: str = "") -> Sheet:
    """Rows are numbered by position, from 0. A named index counts as columns."""
    import pandas

    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"{name}: must be a pandas DataFrame, and not a {type(frame).__name__}.")
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    # Column by column, because casting the whole frame would widen float32 and show its noise.
    columns = [
        ["" if missing else _frame_cell(cell) for cell, missing in zip(column.array, column.isna())]
        for _, column in frame.items()
    ]
    return Sheet(name, title, [("of names", [str(label) for label in frame.columns]), *enumerate(zip(*columns))])


def dataframe_sheets(frames: Any, name: str) -> list[Sheet]:
    if not isinstance(frames, Mapping | list | tuple) or not frames:
        return [dataframe_sheet(frames, name, name)]
    titled = frames.items() if isinstance(frames, Mapping) else enumerate(frames)
    return [dataframe_sheet(frame, f"{name}, table {quoted(title)}", str(title)) for title, frame in titled]
