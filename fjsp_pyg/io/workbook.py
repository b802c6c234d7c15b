"""Excel workbooks."""

import contextlib
import datetime
import functools
import io
import re
import tempfile
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import openpyxl
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.packaging.custom import StringProperty
from openpyxl.styles import Alignment, Font
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import get_column_letter, range_boundaries
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.properties import PageSetupProperties

from fjsp_pyg.errors import Finding, InputError, quoted
from fjsp_pyg.io.files import require_version
from fjsp_pyg.io.sheets import HEADER_ROWS, Row, Sheet
from fjsp_pyg.problem.limits import MAX_FILE_BYTES, MAX_OPERATIONS, check_size
from fjsp_pyg.problem.times import date_text

_VERSION_PROPERTY = "fjsp-pyg format version"
_WORKBOOK_VERSION = 4
_LEFT, _BOLD = Alignment(horizontal="left"), Font(name="Calibri", size=11, bold=True)
_MOST_ROWS, _MOST_CELLS = 2**20, 30_000_000
_EXACT_DIGITS = 15  # of a number in a spreadsheet
# openpyxl's streaming mode reports neither merged cells nor formulas that were never calculated.
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row [^<>]*hidden=[\"'](?:1|true)")
_UNCALCULATED = re.compile(rb"<c (?![^<>]*t=\"str\")[^<>]*?r=\"(\w+)\"[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>")


@contextlib.contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have many ways to say it
        raise InputError(f"{name}: is not an xlsx workbook, or is damaged ({quoted(error)}).") from None


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # shown as 007
    if type(value) is datetime.datetime and value.time() == datetime.time() and value.year > 1900:
        return value if is_datetime(cell.number_format) == "datetime" else value.date()  # as the cell shows it
    return "" if value is None else str(value).upper() if type(value) is bool else value


def _rows(sheet: Any, xml: bytes, name: str) -> Iterator[tuple[int, list[Any]]]:
    """A merged range gives its value to each of its cells."""
    with _refusing_damage(name):
        starting: dict[int, list[tuple[int, int, int]]] = {}
        for reference in _MERGED.findall(xml):
            left, top, right, bottom = range_boundaries(reference.decode())
            starting.setdefault(top, []).append((left - 1, right, bottom))
        sheet.reset_dimensions()  # the size that a sheet claims is often wrong
        spanning: list[tuple[int, int, int, Any]] = []
        visited = 0
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = list(map(_value, row))
            spanning = [merge for merge in spanning if merge[2] >= number]
            spanning += [(*merge, cells[merge[0]]) for merge in starting.get(number, ()) if merge[0] < len(cells)]
            visited += len(cells) + sum(right for _, right, _, _ in spanning)
            if number > _MOST_ROWS or visited > _MOST_CELLS:
                raise InputError(f"{name}: is past the size limit of {_MOST_ROWS:,} rows or {_MOST_CELLS:,} cells.")
            for left, right, _, value in spanning:
                cells += [""] * (right - len(cells))
                cells[left:right] = [value] * (right - left)
            if cells:
                yield number, cells


class _Worksheet(Sheet):
    def __init__(self, name: str, sheet: Any, xml: bytes) -> None:
        super().__init__(name, sheet.title, _rows(sheet, xml, name))
        self._xml, self.serial_zero, self.is_hidden = xml, sheet.parent.epoch, sheet.sheet_state != "visible"
        self.hidden_rows = len(_HIDDEN_ROW.findall(xml)) if b"hidden=" in xml else 0

    def rows(self, separator: str) -> list[Row]:
        if b"<f" in self._xml and (formula := _UNCALCULATED.search(self._xml)):
            mend = "Open the workbook in a spreadsheet and save it, or store the cell as text."
            raise InputError(Finding(f"cell {formula[1].decode()} holds a formula without a result.", mend, self.name))
        return super().rows(separator)

    def require_size(self, job: int, operation: int) -> None:
        seen, above = set(), None
        for owner, step in _cells_under(self._xml, job, operation) if self._xml.count(b"<row") > MAX_OPERATIONS else ():
            seen.add((above := owner or above, step))
            if len(seen) > MAX_OPERATIONS + HEADER_ROWS:
                check_size(self.name, operations=len(seen))


def open_workbook(content: bytes, name: str, most_bytes: int = MAX_FILE_BYTES) -> tuple[list[Sheet], bool]:
    """Its sheets that hold anything, and whether this library wrote it."""
    with _refusing_damage(name), warnings.catch_warnings(action="ignore"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        # zipfile reads no further than a part's stated size, so the statement can be relied on.
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            raise InputError(f"{name}: unpacked, it is past the size limit of {most_bytes // 2**20} MB.")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        parts = {each: archive.read(each._worksheet_path) for each in book.worksheets}
        if _VERSION_PROPERTY in book.custom_doc_props.names:
            require_version(name, book.custom_doc_props[_VERSION_PROPERTY].value, _WORKBOOK_VERSION)
    sheets: list[Sheet] = [
        _Worksheet(f"{name}, sheet {quoted(sheet.title)}" if len(parts) > 1 else name, sheet, xml)
        for sheet, xml in parts.items()
    ]
    if not (sheets := [sheet for sheet in sheets if sheet.top("")]):
        raise InputError(f"{name}: the workbook is empty.")
    return sheets, _VERSION_PROPERTY in book.custom_doc_props.names


def _cells_under(xml: bytes, job: int, operation: int) -> Iterator[tuple[bytes, bytes]]:
    """The raw job and operation cells of each row, many times faster than openpyxl."""
    letters = [get_column_letter(column + 1).encode() for column in (job, operation)]
    patterns = (rb'<c r="%s(\d+)"[^<>]*>(?:<v>|<is><t[^<>]*>)([^<]*)' % letter for letter in letters)
    jobs, operations = (dict(re.findall(pattern, xml)) for pattern in patterns)
    return ((jobs.get(row, b""), cell) for row, cell in operations.items())


def _cell(sheet: Any, value: object) -> Any:
    if isinstance(value, int | Decimal) and len(Decimal(value).as_tuple().digits) <= _EXACT_DIGITS:
        return value
    if isinstance(value, float | None):
        return value
    if isinstance(value, datetime.date | datetime.time):
        if getattr(value, "microsecond", 0) or getattr(value, "year", 2000) <= 1900:  # a spreadsheet would change it
            return _cell(sheet, date_text(value))  # type: ignore[arg-type]
        cell = WriteOnlyCell(sheet, value)
        clock = "hh:mm:ss" if getattr(value, "second", 0) else "hh:mm"
        cell.number_format = {datetime.date: "yyyy-mm-dd", datetime.time: clock}.get(type(value), f"yyyy-mm-dd {clock}")
        return cell
    cell = WriteOnlyCell(sheet, str(value))
    cell.data_type, cell.number_format = "s", "@"  # or "=1+1" would become a formula
    return cell


def _for_print(sheet: Any, given: Any, is_header: bool) -> Any:
    """All to the left, or a quantity would run into the name beside it."""
    cell = given if isinstance(given, Cell) else WriteOnlyCell(sheet, given)
    cell.alignment = _LEFT
    if is_header:
        cell.font = _BOLD
    return cell


def _set_up_for_printing(sheet: Any, rows: list[Sequence[object]]) -> None:
    """With filters, one page wide, and with the header on each page. Each one's list starts a page."""
    sheet.auto_filter.ref, sheet.print_title_rows = sheet.calculate_dimension(), "1:1"
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.print_options.gridLines, sheet.oddFooter.center.text = True, "&A, page &P of &N"
    for number in range(2, len(rows)) if str(rows[0][0]).startswith("machine") else ():
        if rows[number][0] != rows[number - 1][0]:
            sheet.row_breaks.append(Break(id=number))


def to_workbook(
    sheets: Mapping[str, Iterable[Sequence[object]]], version: int = 1, printed: Collection[str] = ()
) -> bytes:
    try:
        return _to_workbook(sheets, version, printed)
    except OSError as error:  # openpyxl writes each sheet to a temporary file first
        raise InputError(f"The workbook cannot be put together in {tempfile.gettempdir()}: {error.strerror}.") from None


def _to_workbook(sheets: Mapping[str, Iterable[Sequence[object]]], version: int, printed: Collection[str]) -> bytes:
    book = openpyxl.Workbook(write_only=True)
    book.custom_doc_props.append(StringProperty(_VERSION_PROPERTY, str(version)))
    for title, rows in sheets.items():
        sheet, rows = book.create_sheet(title), list(rows)
        # Without its extent, a reader has to scan the whole sheet before it can start.
        sheet.calculate_dimension = functools.partial(str, f"A1:{get_column_letter(len(rows[0]))}{len(rows)}")
        sheet.freeze_panes = "A2"
        if title in printed:
            _set_up_for_printing(sheet, rows)
        for index, column in enumerate(zip(*rows), 1):
            sheet.column_dimensions[get_column_letter(index)].width = min(
                70, 3 + max(len(str(each)) for each in column)
            )
        for number, row in enumerate(rows):
            cells = [_cell(sheet, value) for value in row]
            sheet.append([_for_print(sheet, each, not number) for each in cells] if title in printed else cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
