"""Opening workbooks, folders and DataFrames as sheets, without importing their libraries for other files."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.formats.decoding import Text, decode, decode_one_of_many
from fjsp_pyg.formats.delimited import DelimitedSheet
from fjsp_pyg.formats.files import PathName, as_path, read_bytes
from fjsp_pyg.formats.sheets import Sheet
from fjsp_pyg.shop.limits import MAX_FILE_BYTES

if TYPE_CHECKING:
    import pandas

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_BOOK_SUFFIXES = (".xlsx", ".xlsm")
_UNREADABLE_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old .xls file, or has a password. Save it as a plain .xlsx file.")
    return content.startswith(b"PK\x03\x04")


def workbook_sheets(content: bytes, name: str, most_bytes: int = MAX_FILE_BYTES) -> tuple[list[Sheet], bool]:
    from fjsp_pyg.formats.workbook import open_workbook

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


def _book_sheets(file: Path) -> list[Sheet]:
    """A single sheet is called like its file. A plan that was written into the shop's folder is no part of the shop."""
    sheets, is_ours = workbook_sheets(read_bytes(file), str(file))
    if is_ours and sheets[0].title == "plan":
        return []
    if len(sheets) == 1:
        sheets[0].title = file.stem
    return sheets


def folder_sheets(folder: PathName, encoding: str | None, own_encodings: Mapping[str, str]) -> list[Sheet]:
    files = instance_files(folder)
    if not (readable := [file for file in files if file.suffix.lower() in (*_TEXT_SUFFIXES, *_BOOK_SUFFIXES)]):
        raise InputError(f"{folder}: cannot be read as a shop: the folder holds no CSV files or workbooks.")
    for file in (each for each in files if each.suffix.lower() in _UNREADABLE_SUFFIXES):
        raise InputError(f"{file}: holds tables that cannot be read. Save it as .xlsx, or move it out of the folder.")
    if others := [file.name for file in files if file not in readable and file.suffix.lower() != ".toml"]:
        warn(f"{folder}: only CSV files and workbooks are read, so these are not used: {listed(others)}.")
    if sum(file.stat().st_size for file in readable) > MAX_FILE_BYTES:
        raise InputError(f"{folder}: its files are past the size limit of {MAX_FILE_BYTES // 2**20} MB.")

    def decoded(file: Path) -> Text:
        if file.stem in own_encodings:
            return decode(read_bytes(file), str(file), own_encodings[file.stem])
        return decode_one_of_many(read_bytes(file), str(file), encoding)

    def sheets_of(file: Path) -> list[Sheet]:
        if file.suffix.lower() in _BOOK_SUFFIXES:
            return _book_sheets(file)
        return [DelimitedSheet(str(file), file.stem, partial(decoded, file))]

    found = [(file, sheet) for file in readable for sheet in sheets_of(file)]
    titles = Counter(sheet.title for _, sheet in found)
    for file, sheet in (each for each in found if titles[each[1].title] > 1):
        sheet.title = file.name if sheet.title == file.stem else f"{file.stem} {sheet.title}"
    return [sheet for _, sheet in found]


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
