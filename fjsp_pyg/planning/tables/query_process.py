"""The process in which DuckDB runs a mapping's queries. Its own limit of memory does not count all that it uses."""

import contextlib
import datetime
import json
import pickle
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import duckdb

from fjsp_pyg.errors import InputError, listed, quoted
from fjsp_pyg.formats.dates import clock_time, is_placeholder, read_date
from fjsp_pyg.formats.sheets import header_key, text_of
from fjsp_pyg.planning.tables import query_trees
from fjsp_pyg.planning.tables.numbers import Marks, doubtful_mark, read_number
from fjsp_pyg.planning.tables.queries import Request, Source, identifier
from fjsp_pyg.shop.limits import MAX_DECIMALS

_SETTINGS: dict[str, Any] = {
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
    "temp_directory": "",  # or it would spill to the disk in place of stopping
    "threads": 1,  # so that rows come in one order every time
}
_ROWS_AT_ONCE = 10_000
_LARGEST_DENOMINATOR = 10**12
Message = tuple[str, Any]


def _add_table(connection: Any, name: str, source: Source) -> None:
    columns = ", ".join(f"{identifier(column)} varchar" for column in source.names)
    connection.execute(f"create table {identifier(name)} ({columns})")
    if source.columns[0]:
        lists = ", ".join(["unnest(?::varchar[])"] * len(source.names))
        connection.execute(f"insert into {identifier(name)} select {lists}", source.columns)


def _number_reader(sources: Sequence[Source]) -> Callable[[str], Decimal]:
    """What the mark in 1,200 is, only its own table can show."""
    cells = [{cell for column in source.columns for cell in column} for source in sources]
    marks = [
        Marks.stated(source.decimal_mark) if source.decimal_mark else Marks.shown_by(own, source.separator == ";")
        for source, own in zip(sources, cells)
    ]

    def number(text: str) -> Decimal:
        homes = [own for own, texts in zip(marks, cells) if text in texts] if doubtful_mark(text) else marks[:1]
        readings = {
            read_number(text, lambda own=own: own, "number", signed=True)  # type: ignore[misc]
            for own in homes or marks or [Marks.stated(".")]
        }
        if len(readings) > 1:
            raise InputError(f"{text} stands in tables with different decimal marks. Remove its separator.")
        return Decimal(readings.pop())

    return number


def _add_functions(connection: Any, request: Request) -> None:
    """Each gives NULL for an empty cell, and an error for one that it cannot read."""

    def date(text: str) -> Any:
        return None if is_placeholder(text) else read_date(text, "", request.date_order).moment

    def hours(text: str) -> Any:
        if long := re.fullmatch(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?", text):
            return sum(int(part or 0) / 60**place for place, part in enumerate(long.groups()))
        if (time := clock_time(text)) is None:
            raise InputError(f'"{text}" is no clock time.')
        return time / datetime.timedelta(hours=1)

    def guarded(function: Any) -> Any:
        return lambda text: None if text is None or text.strip() in ("", "-") else function(text.strip())

    number = _number_reader(list(request.sources.values()))
    for function, kind in ((number, "decimal(38, 6)"), (date, "timestamp"), (hours, "double")):
        name = f"read_{function.__name__}"
        result = connection.sqltype(kind)
        connection.create_function(
            name, guarded(function), [connection.sqltype("varchar")], result, null_handling="special"
        )


def _as_cell(value: Any) -> Any:
    """A number with more decimals than a time may have becomes a fraction, for its reader to round."""
    if isinstance(value, float | Decimal) and abs(float(value)) < _LARGEST_DENOMINATOR:
        exact = Fraction(f"{value:.15g}").limit_denominator(_LARGEST_DENOMINATOR)
        if 10**MAX_DECIMALS % exact.denominator:
            return exact
        return exact.numerator if exact.denominator == 1 else Decimal(exact.numerator) / exact.denominator
    if isinstance(value, list):
        return "; ".join(text_of(_as_cell(each)) for each in value)
    return "" if value is None else str(value) if isinstance(value, bool | dict | bytes) else value


def _create(connection: Any, name: str, query: str, request: Request) -> Any:
    statements = connection.extract_statements(query)
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        raise InputError("is not a single SELECT. Nothing else runs.")
    connection.sql(query).limit(request.most_rows + 1).create(identifier(name))
    table = connection.table(identifier(name))
    sizes = " + ".join(f"coalesce(sum(strlen({identifier(each)}::varchar)), 0)" for each in table.columns)
    rows, size = table.aggregate(f"count(*), {sizes}").fetchall()[0]
    if rows > request.most_rows or size > request.most_bytes:
        raise InputError(
            f"its result is past the limit of {request.most_rows:,} rows or {request.most_bytes >> 20} MB."
        )
    return table


def _keys(connection: Any, name: str, headers: Sequence[str]) -> set[tuple[Any, ...]]:
    table = connection.table(identifier(name))
    columns = {header_key(column): identifier(column) for column in table.columns}
    return set(table.project(", ".join(columns[header_key(each)] for each in headers)).distinct().fetchall())


def _lost_rows(connection: Any, request: Request, trees: dict[str, Any]) -> Iterator[Message]:
    """Run the queries again with joins that lose nothing. A job or a step that turns up only then was lost."""
    filtered, widened = set[str](), dict[str, bool]()
    for name, tree in trees.items():
        widened[name] = query_trees.widen_joins(tree["statements"][0]["node"], filtered)
        filtered |= {name.casefold()} if query_trees.filters(tree, filtered) else set()
    if not request.keys or not any(widened.values()):
        return
    kept = {name: _keys(connection, name, keys.headers) for name, keys in request.keys.items()}
    for name in trees:
        connection.execute(f"drop table {identifier(name)}")
        ((query,),) = connection.execute("select json_deserialize_sql(?)", [json.dumps(trees[name])]).fetchall()
        _create(connection, name, query, request)
        if keys := request.keys.get(name):
            owners = {key[0] for key in kept[name]}
            for owner, *step in sorted(_keys(connection, name, keys.headers) - kept[name], key=str):
                is_whole = owner not in owners and keys.are_jobs
                if owner and (is_whole or (owner in owners and step and all(step))):
                    lost = quoted(owner) if is_whole else f"step {quoted(step[0])} of {quoted(owner)}"
                    yield "query", name
                    yield "error", f"loses {lost}, for which a join finds no match. To leave it out, use WHERE."
                    return


def _answers(connection: Any, request: Request) -> Iterator[Message]:
    for name, source in request.sources.items():
        _add_table(connection, name, source)
    _add_functions(connection, request)
    connection.execute("set lock_configuration = true")
    trees, unordered = dict[str, Any](), set[str]()
    for name, query in request.queries.items():
        yield "query", name
        table = _create(connection, name, query, request)
        trees[name] = json.loads(connection.execute("select json_serialize_sql(?)", [query]).fetchall()[0][0])
        if trees[name]["error"] or not query_trees.keeps_order(trees[name]["statements"][0]["node"], unordered):
            unordered.add(name.casefold())
        yield "header", (table.columns, name.casefold() not in unordered)
        cursor = connection.execute(f"select * from {identifier(name)}")
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            yield "rows", [list(map(_as_cell, row)) for row in rows]
    # The widened queries may fail where the user's do not, and a missing column is reported by the reader.
    with contextlib.suppress(
        duckdb.DataError, duckdb.InvalidInputException, duckdb.NotSupportedError, InputError, KeyError
    ):
        yield from _lost_rows(connection, request, trees)


def _explained(error: Exception, tables: Sequence[str]) -> str:
    text = " ".join(re.split(r"\n\s*(?:LINE \d|At:)", str(error))[0].split())[:500]
    text = re.sub(r".*Python exception occurred while executing the UDF: InputError: (: )?", "", text)
    return f"{text} The tables are {listed(tables, 20)}." if isinstance(error, duckdb.CatalogException) else text


def _limit_resources(request: Request) -> None:
    """The limit on time is for a process whose parent has been killed."""
    if sys.platform != "win32":
        import resource

        for kind, most in (
            (resource.RLIMIT_DATA, request.most_memory),
            (resource.RLIMIT_CPU, request.most_seconds + 1),
        ):
            with contextlib.suppress(ValueError):  # the user's own limit is lower
                resource.setrlimit(kind, (int(most), int(most)))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main() -> None:
    """Reads a `Request`, and writes messages. The last is "end", unless memory has run out."""

    def send(message: Message) -> None:
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    request: Request = pickle.load(sys.stdin.buffer)
    _limit_resources(request)
    try:
        with duckdb.connect(config=_SETTINGS | {"memory_limit": f"{request.most_memory}B"}) as connection:
            for message in _answers(connection, request):
                send(message)
    except (duckdb.OutOfMemoryException, MemoryError):
        send(("memory", None))
    except (duckdb.Error, InputError) as error:
        send(("memory", None) if "bad_alloc" in str(error) else ("error", _explained(error, request.titles)))
    send(("end", None))
