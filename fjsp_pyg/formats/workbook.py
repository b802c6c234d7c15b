"""Reading Excel workbooks."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl
from openpyxl.styles.numbers import is_datetime
from openpyxl.utils import get_column_letter, range_boundaries

from fjsp_pyg.errors import Finding, InputError, quoted
from fjsp_pyg.formats.files import require_version
from fjsp_pyg.formats.sheets import HEADER_ROWS, Row, Sheet
from fjsp_pyg.formats.workbook_writer import VERSION_PROPERTY
from fjsp_pyg.shop.limits import MAX_FILE_BYTES, MAX_OPERATIONS, check_size

_WORKBOOK_VERSION = 5
_MOST_ROWS, _MOST_CELLS = 2**20, 30_000_000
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
        self._xml = xml
        self.serial_zero = sheet.parent.epoch
        self.is_hidden = sheet.sheet_state != "visible"
        self.hidden_rows = len(_HIDDEN_ROW.findall(xml)) if b"hidden=" in xml and b"filterColumn" not in xml else 0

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
        if VERSION_PROPERTY in book.custom_doc_props.names:
            require_version(name, book.custom_doc_props[VERSION_PROPERTY].value, _WORKBOOK_VERSION)
    sheets: list[Sheet] = [
        _Worksheet(f"{name}, sheet {quoted(sheet.title)}" if len(parts) > 1 else name, sheet, xml)
        for sheet, xml in parts.items()
    ]
    if not (sheets := [sheet for sheet in sheets if sheet.top("")]):
        raise InputError(f"{name}: the workbook is empty.")
    return sheets, VERSION_PROPERTY in book.custom_doc_props.names


def _cells_under(xml: bytes, job: int, operation: int) -> Iterator[tuple[bytes, bytes]]:
    """The raw job and operation cells of each row, many times faster than openpyxl."""
    letters = [get_column_letter(column + 1).encode() for column in (job, operation)]
    patterns = (rb'<c r="%s(\d+)"[^<>]*>(?:<v>|<is><t[^<>]*>)([^<]*)' % letter for letter in letters)
    jobs, operations = (dict(re.findall(pattern, xml)) for pattern in patterns)
    return ((jobs.get(row, b""), cell) for row, cell in operations.items())
