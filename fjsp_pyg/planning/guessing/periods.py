"""Tables of periods. Work taken for rest turns a plan upside down, so some word must say which they are."""

import re

from fjsp_pyg.formats.dates import looks_like_date
from fjsp_pyg.formats.headers import WEEKDAYS, has_word, vocabulary, words_of
from fjsp_pyg.formats.sheets import folded, text_of
from fjsp_pyg.planning.guessing.sketch import Sketch, is_numeric
from fjsp_pyg.planning.guessing.times import give_duration, propose_unit_columns, take_moment
from fjsp_pyg.planning.tables.periods import WEEKDAYS as OWN_WEEKDAYS
from fjsp_pyg.planning.tables.periods import day_ranges, has_clock_times

_UNTIL = re.compile(rf"\s*(?:[-\u2013\u2014~至到]|\.\.)\s*| (?:{'|'.join(sorted(vocabulary('until')))}) ")
_NAME_IT = 'Put a word such as "shifts", "overtime" or "downtime" into its name, or give its kind in a mapping.'


def _kinds_in(text: str) -> set[str]:
    if has_word(text, "extra_work"):
        return {"overtime", "downtime"} if has_word(text, "resting") else {"overtime"}
    is_negated = bool(vocabulary("negations") & set(words_of(text)[:-1]))
    work = "downtime" if is_negated else "shifts"
    return {kind for kind, word in ((work, "working"), ("downtime", "resting")) if has_word(text, word)}


def periods_said(table: Sketch) -> set[str]:
    """The kinds that the table's name speaks of or, failing that, its title, or else its headers."""
    # "Work centre" is no word for work, and a break's length is no sign that the rows are breaks.
    headers = [
        header
        for header, meaning in zip(table.header, table.meanings)
        if meaning.role != "centre" and not (meaning.unit and not meaning.role)
    ]
    for texts in ([table.sheet.title], [table.grid.above], headers):
        if kinds := set().union(
            *(_kinds_in(re.sub(r"(?i)work[ _-]?(cent|station|order)\w*", "", text)) for text in texts)
        ):
            return kinds
    return set()


def spelt_days(text: str) -> str | None:
    """In the reader's own words."""
    plain = folded(text).replace("-feira", "")
    for name, days in (("every_day", "Mon-Sun"), ("working_days", "Mon-Fri"), ("weekend", "Sat-Sun")):
        if plain in vocabulary(name):
            return days
    for language, names in enumerate(WEEKDAYS):
        shortest = 2 if language < 2 or not plain.isascii() else 3  # "Do" and "Di" are German, not Spanish or French
        if numbers := day_ranges(_UNTIL.sub("-", plain), names, shortest):
            return ", ".join(OWN_WEEKDAYS[day][:3].title() for day in numbers)
    return None


def take_scope(table: Sketch, machines: set[str]) -> None:
    """The columns that say which machines a row is for."""
    for role in ("machine", "centre"):
        if (column := table.take(role)) is not None:
            table.take_name(column)
            table.translate(role, dict.fromkeys(vocabulary("all") - {*map(folded, machines), "*"}, "all"))


def _take_days(table: Sketch) -> None:
    """A column of days may also give the length of a downtime."""
    days = table.candidates("days")
    starts = table.cells(table.column_of("from"))
    if not days or any(map(looks_like_date, starts[:1])):
        return
    table.take("days")
    texts = [text_of(cell) for cell in table.cells(days[0]) if not looks_like_date(cell)]
    table.amend(
        "days", values={text: own for text in sorted(texts) if not day_ranges(text) and (own := spelt_days(text))}
    )


def _judge_other_columns(table: Sketch) -> None:
    """Words in a table of shifts may mark some rows as holidays, and the reverse."""
    is_work = table.mapping.kind != "downtime"
    for column in table.unused():
        words = [cell for cell in table.cells(column) if isinstance(cell, str)]
        resting = [cell for cell in words if "downtime" in _kinds_in(cell)]
        for cell in (resting if is_work else [cell for cell in words if has_word(cell, "extra_work")])[:1]:
            problem = f"may set this row apart from the other periods of {'work' if is_work else 'rest'}."
            table.ask(
                problem, f"Give work and rest a table each, or pass {table.flag('ignore', column)}.", column, cell
            )


def propose_periods(table: Sketch, machines: set[str], is_dated: bool) -> None:
    take_scope(table, machines)
    first, last = (take_moment(table, role, is_dated=is_dated) for role in ("from", "to"))
    if first is None or not any(map(looks_like_date, table.cells(first)[:1])):
        take_moment(table, "date", is_dated=True)
    _take_days(table)
    has_days = bool(table.places.keys() & {"days", "date"})
    has_clock = first is not None and has_clock_times(table.grid.columns[first], has_days)
    said = periods_said(table)
    if (
        not said
        and "date" not in table.places
        and has_clock
        and has_word(f"{table.sheet.title} {table.grid.above}", "calendar")
    ):
        said = {"shifts"}
    said -= {"shifts"} if "overtime" in said else set()
    table.mapping.kind = min(said, default="downtime")
    if len(said) != 1:
        problem = (
            "speaks of both work and rest." if said else "lists periods, but nothing says whether of work or of rest."
        )
        return table.ask(problem, f"Give each a table of its own. {_NAME_IT}" if said else _NAME_IT)
    if last is None and table.mapping.kind == "downtime" and (length := table.pick("time")) is not None:
        give_duration(table, "time", length)
        propose_unit_columns(table)
    elif (first is None) != (last is None) or (first is None and table.mapping.kind != "downtime"):
        table.ask_for(*(("start", "from") if first is None else ("end", "to")))
    elif has_clock and not has_days:
        is_break = has_word(" ".join([table.sheet.title, *table.header]), "daily_rest")
        if table.mapping.kind != "downtime" or not is_break:  # a break on a closed day changes nothing
            problem = "has clock times, but no days, so they may or may not hold at weekends."
            table.ask(problem, "Add a column of days, such as Mon-Fri or Mon-Sun, or the dates.")
    elif (
        first is not None
        and table.mapping.kind != "downtime"
        and not has_clock
        and not table.mapping.columns["from"][0].serial_dates
        and table.cells(first)
        and all(is_numeric(cell) and len(text_of(cell)) < 8 for cell in table.cells(first))
    ):
        problem = "has plain numbers, which may be clock times or count from the start."
        table.ask(problem, "Write them as in 06:30, or as dates.", first)
    _judge_other_columns(table)
