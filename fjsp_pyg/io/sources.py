"""Opening a workbook or a DataFrame as a `Table`, without importing their libraries for other files."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from fjsp_pyg.errors import InputError
from fjsp_pyg.io.tables.table import Table

if TYPE_CHECKING:
    import pandas


def is_workbook(content: bytes, name: str) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old .xls file, or has a password. Save it as a plain .xlsx file.")
    return content.startswith(b"PK\x03\x04")


def workbook_tables(
    content: bytes, name: str, mapping: Mapping[str, str], picked: str | None = None
) -> tuple[list[Table], bool]:
    from fjsp_pyg.io.workbook import open_workbook

    return open_workbook(content, name, mapping, picked)


def dataframe_table(frame: pandas.DataFrame, name: str, mapping: Mapping[str, str], title: str = "") -> Table:
    """Rows are numbered by position, from 0. A named index counts as columns."""
    import pandas

    if not isinstance(frame, pandas.DataFrame):
        raise InputError(f"{name}: must be a pandas DataFrame, and not a {type(frame).__name__}.")
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    # Column by column, because casting the whole frame would widen float32 and show its noise.
    columns = [
        ["" if missing else cell for cell, missing in zip(column.array, column.isna())] for _, column in frame.items()
    ]
    return Table(
        name, [("of names", [str(label) for label in frame.columns]), *enumerate(zip(*columns))], mapping, title=title
    )
