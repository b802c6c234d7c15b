"""Shops from and to files."""

from __future__ import annotations

import dataclasses
import re
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fjsp_pyg.errors import InputError, quoted, require_choice, warn
from fjsp_pyg.io.decoding import decode
from fjsp_pyg.io.delimited import find_separator, open_delimited, to_delimited
from fjsp_pyg.io.files import PathName, as_path, read_bytes, write
from fjsp_pyg.io.shop_table import read_shop, step_order
from fjsp_pyg.io.sources import dataframe_table, workbook_table
from fjsp_pyg.io.text_format import TEXT_FORMATS, has_text_header, read_text, to_text
from fjsp_pyg.problem.builder import clean_name
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.times import from_ticks

if TYPE_CHECKING:
    import pandas

FORMATS = (*TEXT_FORMATS, "csv", "tsv", "xlsx")


def read(
    path: PathName, *, format: str | None = None, encoding: str | None = None, sheet: str | None = None
) -> Instance:
    """A shop from a file. Its `format` and `encoding` are recognised from the content unless given.

    `sheet` picks among several tables in a workbook. What is not used is reported as an `InputWarning`.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    instance = _parse(read_bytes(path), str(path), format, encoding, sheet)
    printable = "".join(character if character.isprintable() else "?" for character in Path(path).stem)
    return dataclasses.replace(instance, name=clean_name(printable, str(path)), _source=str(Path(path).absolute()))


def _parse(content: bytes, name: str, format: str | None, encoding: str | None, sheet: str | None) -> Instance:
    if format in (None, "xlsx") and (table := workbook_table(content, name, sheet, forced=format == "xlsx")):
        return read_shop(table)
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet to pick.")
    text = decode(content, name, encoding)
    if not text.content or text.content.isspace():
        raise InputError(f"{name}: the file is empty.")
    if format is None:
        score = find_separator(text.content)[1]
        if score < 100 and has_text_header(text.content):
            return read_text(text.content, name)
        if not score:
            raise InputError(
                f"{name}: is not a shop. Expected a first line with the numbers of jobs and machines, "
                "or a table whose header has job and operation columns."
            )
    return read_text(text.content, name, format) if format in TEXT_FORMATS else read_shop(open_delimited(text, name))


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


def read_dataframe(frame: pandas.DataFrame, name: str) -> Instance:
    return read_shop(dataframe_table(frame, name))


def _option_rows(instance: Instance, where: str) -> list[list[Any]]:
    if instance.machine_ready.any():
        raise InputError(f"{where}: a table has no place for the times at which machines become ready.")
    if len(set(instance.option_machine.tolist())) < instance.num_machines:
        warn(f"{where}: a table has no place for machines that no operation can use, so they are left out.")
    for job, (first, stop) in zip(instance.job_names, pairwise(instance.job_ptr)):
        if step_order(names := list(instance.operation_names[first:stop])) != names:
            raise InputError(f"{where}: a table orders steps by number, which would reorder those of {quoted(job)}.")
    width = 5 if instance.job_ready.any() else 4
    rows: list[list[Any]] = [["job", "operation", "machine", "time", "release"][:width]]
    for operation, machine, time in zip(instance.option_operation, instance.option_machine, instance.option_time):
        job = instance.operation_job[operation]
        labels = instance.job_names[job], instance.operation_names[operation], instance.machine_names[machine]
        rows.append(
            [*labels, *(from_ticks(each, instance.decimals) for each in (time, instance.job_ready[job]))][:width]
        )
    return rows


def to_dataframe(instance: Instance) -> pandas.DataFrame:
    import pandas

    header, *rows = _option_rows(instance, instance.name)
    return pandas.DataFrame(rows, columns=header).astype(dict.fromkeys(header[3:], float if instance.decimals else int))


def render_instance(instance: Instance, path: PathName) -> bytes:
    suffix = as_path(path).suffix.lower()
    require_choice(f"{path}: the extension", suffix, (".fjs", ".txt", ".csv", ".tsv", ".xlsx"))
    if suffix in (".fjs", ".txt"):
        return to_text(instance, str(path)).encode()
    if suffix == ".xlsx":
        from fjsp_pyg.io.workbook import to_workbook

        return to_workbook({"shop": _option_rows(instance, str(path))})
    return to_delimited(_option_rows(instance, str(path)), "," if suffix == ".csv" else "\t")


def write_instance(instance: Instance, path: PathName) -> None:
    write(path, render_instance(instance, path))
