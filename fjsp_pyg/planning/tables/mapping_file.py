"""A mapping as a TOML file."""

import dataclasses
import datetime
import json
import re
import textwrap
import tomllib
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from fjsp_pyg.errors import Finding, InputError, quoted, require_choice, require_flag, require_integer
from fjsp_pyg.formats.decoding import decode
from fjsp_pyg.formats.files import PathName, read_bytes, require_version
from fjsp_pyg.planning.reading import SAVED_OPTIONS, Reading
from fjsp_pyg.planning.tables.mapping import DURATIONS, MOMENTS, NEEDS, ROLES, Column, ShopMapping, TableMapping
from fjsp_pyg.shop.times import SECONDS_PER_UNIT

MAPPING_VERSION = 1
_SECTIONS = ("format_version", "draft", "queries", "header_rows", "tables")
_PAIRS = ("changeovers", "transport")
# The kinds of table that each key is for. The others are for all.
_TABLE_KEYS = {"zero_means_cannot": ("routings",), "matrix": _PAIRS, "forbidden": _PAIRS[:1], "machine": _PAIRS[:1]}
_COLUMN_KEYS = {
    "unit": (*DURATIONS, *MOMENTS),
    "per": ("time", "machines", "setup"),
    "separator": ("machine", "centre", "after", "parent", "resource", "skills", *NEEDS),
    "serial_dates": MOMENTS,
}


def _require(kind: Any, words: str, name: str, value: object) -> Any:
    if not isinstance(value, kind):
        raise InputError(f"{name} is {value!r:.60}, but must be {words}.")
    return value


def _require_keys(where: str, section: object, keys: Collection[str]) -> dict[str, Any]:
    for key in _require(dict, "a table of keys", where, section):
        require_choice(f"{where}: a key", key, keys)
    return dict(section)  # type: ignore[call-overload]


def _column(where: str, role: str, given: object) -> Column:
    allowed = ["column", "values", *(key for key, roles in _COLUMN_KEYS.items() if role in roles)]
    keys = {"column": given} if isinstance(given, str) else _require_keys(where, given, allowed)
    column = Column(_require(str, "a header", f"{where}: column", keys.pop("column", None)), **keys)
    if column.unit is not None:
        require_choice(f"{where}: unit", column.unit, SECONDS_PER_UNIT)
    if column.per is not None:
        require_integer(f"{where}: per", column.per, 1, 10**9)
    require_flag(f"{where}: serial_dates", column.serial_dates)
    if _require(str | None, "text", f"{where}: separator", column.separator) == "":
        raise InputError(f"{where}: separator is empty.")
    for value in _require(dict, "a table of cells and what they stand for", f"{where}: values", column.values).values():
        _require(str | int | float, "text or a number", f"{where}: an entry of values", value)
    return column


def _table(where: str, given: object) -> TableMapping:
    keys = _require_keys(where, given, [field.name for field in dataclasses.fields(TableMapping)])
    _require(str, "the name of a sheet, a file or a query", f"{where}: source", keys.get("source"))
    require_choice(f"{where}: kind", keys.get("kind"), ROLES)
    for key, kinds in _TABLE_KEYS.items():
        if key in keys and keys["kind"] not in kinds:
            raise InputError(f"{where}: {key} has no meaning for a table of {keys['kind']}.")
    roles, columns = ROLES[keys["kind"]], {}
    for role, own in _require_keys(f"{where}, columns", keys.get("columns", {}), roles).items():
        if isinstance(own, list) and not (own and role in (*DURATIONS, *NEEDS)):
            raise InputError(
                f"{where}: {role} takes one column. Only {', '.join(DURATIONS + NEEDS)} take a list of them."
            )
        columns[role] = [_column(f"{where}, {role}", role, each) for each in (own if isinstance(own, list) else [own])]
    keys["columns"] = columns
    table = TableMapping(**keys)
    for key in ("ignore", "empty", "forbidden"):
        for entry in _require(list, "a list", f"{where}: {key}", getattr(table, key)):
            _require(str, "text", f"{where}: an entry of {key}", entry)
    for key in ("zero_means_cannot", "matrix"):
        require_flag(f"{where}: {key}", getattr(table, key))
    for key, choices in (("unit", SECONDS_PER_UNIT), ("decimal_mark", (".", ","))):
        if getattr(table, key) is not None:
            require_choice(f"{where}: {key}", getattr(table, key), choices)
    for key in ("machine", "encoding"):
        _require(str | None, "text", f"{where}: {key}", getattr(table, key))
    return table


def read_mapping(path: PathName) -> ShopMapping:
    name = str(path)
    try:
        top = tomllib.loads(decode(read_bytes(path), name).content)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{name}: is not valid TOML: {error}.") from None
    if "format_version" not in top:
        raise InputError(f"{name}: is not a mapping, which begins with format_version = {MAPPING_VERSION}.")
    require_version(name, top["format_version"], MAPPING_VERSION)
    top = _require_keys(name, top, (*_SECTIONS, *SAVED_OPTIONS))
    if top.get("draft"):
        raise InputError(f"{name}: is a draft. Answer the questions in its comments, and delete the line draft = true.")
    options = {key: top[key] for key in SAVED_OPTIONS if key in top}
    try:
        Reading(**options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    queries = _require(dict, "a table of queries", f"{name}: queries", top.get("queries", {}))
    for key, query in queries.items():
        _require(str, "SQL", f"{name}: the query {key}", query)
        if not key.isidentifier():
            raise InputError(f"{name}: the query {quoted(key)} needs a name of letters, digits and underscores.")
    header_rows = _require(dict, "a table of rows", f"{name}: header_rows", top.get("header_rows", {}))
    for key, row in header_rows.items():
        require_integer(f"{name}: header_rows.{key}", row, 0)
    given = _require(list, "a list of [[tables]]", f"{name}: tables", top.get("tables", []))
    tables = [_table(f"{name}, table {number}", table) for number, table in enumerate(given, 1)]
    if (queries or header_rows) and not tables:
        raise InputError(f"{name}: has no [[tables]], so its queries and header rows would not be used.")
    return ShopMapping(options, tables, queries, header_rows, name)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    """JSON's strings, numbers and booleans are TOML's too."""
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(each)}' for key, each in value.items())} }}"
    text = json.dumps(str(value) if isinstance(value, datetime.date) else value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")


def _stated(record: Any) -> dict[str, Any]:
    return {key: value for key, value in vars(record).items() if value}


def _column_value(column: Column) -> str | dict[str, Any]:
    keys = {key: value for key, value in _stated(column).items() if key != "header"}
    return {"column": column.header} | keys if keys else column.header


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, 118, initial_indent="# ", subsequent_indent="#   ", break_long_words=False)


def _lines(mapping: ShopMapping, questions: Sequence[Finding], assumptions: Sequence[Finding]) -> Iterator[str]:
    yield f"format_version = {MAPPING_VERSION}"
    if questions:
        yield "draft = true  # delete this line when the questions below are answered"
    yield from (f"{key} = {_value(value)}" for key, value in mapping.options.items() if key in SAVED_OPTIONS)
    for label, findings in (("Question", questions), ("Assumed", assumptions)):
        if findings:
            yield ""
        for finding in findings:
            yield from _comment(f"{label}: {finding}")
    for title, section in (("queries", mapping.queries), ("header_rows", mapping.header_rows)):
        if section:
            yield from ("", f"[{title}]")
        yield from (f"{_key(key)} = {_value(value)}" for key, value in section.items())  # type: ignore[attr-defined]
    for table in mapping.tables:
        yield from ("", "[[tables]]")
        yield from (f"{key} = {_value(value)}" for key, value in _stated(table).items() if key != "columns")
        yield "[tables.columns]"
        for role, columns in table.columns.items():
            values = list(map(_column_value, columns))
            yield f"{role} = {_value(values if len(values) > 1 or role == 'machines' else values[0])}"


def to_toml(mapping: ShopMapping, questions: Sequence[Finding], assumptions: Sequence[Finding]) -> str:
    """With open questions it is a draft, which cannot be read until someone has looked at them."""
    return "\n".join(_lines(mapping, questions, assumptions)) + "\n"
