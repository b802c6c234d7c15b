"""Writing Excel workbooks."""

import datetime
import functools
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.times import date_text

VERSION_PROPERTY = "fjsp-pyg format version"
_EXACT_DIGITS = 15  # of a number in a spreadsheet
MOST_CHARACTERS = 32_767  # in a cell
_MOST_ROWS = 2**20
_MOST_PAGE_BREAKS = 1023  # on a sheet; XlsxWriter would drop any more
_WIDEST_COLUMN = 70
_ROWS_FOR_WIDTH = 1000
_TEXT, _NUMBER = "@", "General"


def _stored(value: Any) -> tuple[Any, str]:
    """What the cell holds, and its format. What a spreadsheet would change becomes text."""
    if isinstance(value, int | Decimal) and len(Decimal(value).as_tuple().digits) <= _EXACT_DIGITS:
        return value, _NUMBER
    if isinstance(value, float | Fraction):
        return float(value), _NUMBER
    if isinstance(value, datetime.date | datetime.time):
        if getattr(value, "microsecond", 0) or getattr(value, "year", 2000) <= 1900:
            return date_text(value), _TEXT  # type: ignore[arg-type]
        clock = "hh:mm:ss" if getattr(value, "second", 0) else "hh:mm"
        return value, {datetime.date: "yyyy-mm-dd", datetime.time: clock}.get(type(value), f"yyyy-mm-dd {clock}")
    if len(text := str(value)) > MOST_CHARACTERS:
        raise InputError(f"{quoted(text)} is past a cell's limit of {MOST_CHARACTERS:,} characters. Write .json.")
    return text, _TEXT


def _set_up_for_printing(sheet: Any, rows: Sequence[Sequence[object]]) -> None:
    """With filters, one page wide, and with the header on each page. Each one's list starts a page, if all can."""
    sheet.autofilter(0, 0, len(rows) - 1, len(rows[0]) - 1)
    sheet.repeat_rows(0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.hide_gridlines(0)
    sheet.set_footer("&C&A, page &P of &N")
    breaks = [number for number in range(2, len(rows)) if rows[number][0] != rows[number - 1][0]]
    if str(rows[0][0]).startswith("machine") and len(breaks) <= _MOST_PAGE_BREAKS:
        sheet.set_h_pagebreaks(breaks)


def _add_sheet(book: Any, title: str, rows: Sequence[Sequence[object]], is_printed: bool) -> None:
    if len(rows) > _MOST_ROWS:
        raise InputError(f"The sheet {quoted(title)} is past a workbook's limit of {_MOST_ROWS:,} rows. Write .json.")
    sheet = book.add_worksheet(title)
    styles = dict[tuple[str, bool], Any]()
    sheet.freeze_panes(1, 0)
    if is_printed:
        _set_up_for_printing(sheet, rows)
    for column, cells in enumerate(zip(*rows[:_ROWS_FOR_WIDTH])):
        sheet.set_column(column, column, min(_WIDEST_COLUMN, 3 + max(len(str(each)) for each in cells)))

    @functools.lru_cache(maxsize=None, typed=True)  # most cells repeat
    def prepared(value: object, is_header: bool) -> tuple[Any, Any, Any]:
        """Text is written as such, or "=1+1" would become a formula."""
        stored, number_format = _stored(value)
        if (number_format, is_header) not in styles:
            # All to the left, or a quantity would run into the name beside it.
            printing = {"align": "left", "bold": is_header} if is_printed else {}
            styles[number_format, is_header] = book.add_format({"num_format": number_format, **printing})
        write = {_TEXT: sheet.write_string, _NUMBER: sheet.write_number}.get(number_format, sheet.write_datetime)
        return write, stored, styles[number_format, is_header]

    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            if value is not None and value != "":
                write, stored, style = prepared(value, number == 0)
                write(number, column, stored, style)


def to_workbook(
    sheets: Mapping[str, Iterable[Sequence[object]]], version: int = 1, printed: Collection[str] = ()
) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    book = xlsxwriter.Workbook(buffer, {"in_memory": True})
    book.set_custom_property(VERSION_PROPERTY, str(version), "text")
    for title, rows in sheets.items():
        _add_sheet(book, title, list(rows), title in printed)
    book.close()
    return buffer.getvalue()
