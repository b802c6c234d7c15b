"""Machines and work centres, and the machines that a cell names."""

import re
from collections.abc import Iterable

from fjsp_pyg.errors import InputError, listed, quoted, warn
from fjsp_pyg.io.guessing.headers import folded, has_word, vocabulary
from fjsp_pyg.io.tables.clock import Clock
from fjsp_pyg.io.tables.table import Row, Table
from fjsp_pyg.problem.builder import Machine, in_natural_order, numbers_in
from fjsp_pyg.problem.limits import MAX_MACHINES, check_size

_SURE_SEPARATORS = re.compile(r"[;|；、]")  # noqa: RUF001
_LIKELY_SEPARATORS = re.compile(rf"[,/，]| (?:{'|'.join(vocabulary('or'))}) ", re.IGNORECASE)  # noqa: RUF001
_TOGETHER = re.compile(rf"[+&]| (?:{'|'.join(vocabulary('and'))}) ", re.IGNORECASE)


def _split(separators: re.Pattern[str], text: str) -> list[str]:
    return [part.strip(" '\"") for part in separators.split(text) if part.strip(" '\"")]


def split_names(text: str) -> list[str]:
    """A list whose separators leave no doubt."""
    if bracketed := re.fullmatch(r"[\[{](.+)[\]}]", text):
        inner = bracketed[1]
        return _split(
            re.compile(r"[,;|]" if re.search(r"[,;|]", inner) or not numbers_in(inner.split()) else " "), inner
        ) or [text]
    return _split(_SURE_SEPARATORS, text) or [text] if _SURE_SEPARATORS.search(text) else [text]


class Resources:
    """With a table of machines, every name must be in it. Without one, the routings bring the machines in."""

    def __init__(self) -> None:
        self.machines: dict[str, Machine] = {}
        self.is_closed = False
        self._by_machine: dict[str, list[str]] = {}  # several, where it has a capacity
        self._by_centre: dict[str, dict[str, None]] = {}
        self._capacities: dict[str, tuple[int, object]] = {}
        self._cells: dict[tuple[str, bool], list[str]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._by_machine or name in self._by_centre

    def names(self) -> list[str]:
        return [*self._by_centre, *self._by_machine]

    def add(self, name: str, where: str, capacity: int = 1, alias: str = "") -> list[str]:
        if name not in self._by_machine:
            check_size(where, machines=len(self.machines) + capacity)
            copies = [name] if capacity == 1 else [f"{name} #{number + 1}" for number in range(capacity)]
            if taken := self.machines.keys() & copies:
                raise InputError(f"{where}: two machines would be named {listed(taken)}. Rename one.")
            self._by_machine[name] = copies
            self.machines |= {copy: Machine() for copy in copies}
        if alias:
            self._by_machine.setdefault(alias, self._by_machine[name])
        return self._by_machine[name]

    def capacity(self, table: Table, row: Row, column: int | None, name: str) -> int:
        if column is None or not table.is_filled(row, column):
            return self._capacities.get(name, (1,))[0]
        count = table.number(row, column, "capacity")
        if not isinstance(count, int) or not 1 <= count <= MAX_MACHINES:
            raise InputError(
                f"{table.place(row[0], column)}: {count} is not a number of equal machines. "
                f"If the column means something else, pass --column ignore={quoted(table.header[column])}."
            )
        known, first = self._capacities.setdefault(name, (count, row[0]))
        if known != count:
            raise table.conflict(first, row[0], f"give {quoted(name)} different capacities")
        return count

    def join_centre(self, centre: str, machines: Iterable[str]) -> None:
        self._by_centre.setdefault(centre, {}).update(dict.fromkeys(machines))

    def read_table(self, table: Table, clock: Clock) -> None:
        machine, centre = table.take("machine"), table.take("centre")
        column = centre if machine is None else machine
        names = display_names(table, column, table.take_name(column))
        centre_name = table.take_name(centre)
        capacity, ready, family = (
            table.take("capacity", "quantity"),
            table.take("release", "from"),
            table.take("family"),
        )
        seen: dict[tuple[str, str], object] = {}
        for row in table.rows:
            number = table.text(row, column) or table.text(row, centre)
            if not number:
                raise InputError(f"{table.place(row[0])}: has no machine. Fill it in, or remove the row.")
            if (first := seen.setdefault((number, table.text(row, centre)), row[0])) != row[0]:
                raise table.conflict(first, row[0], f"both list {quoted(number)}")
            if machine is None and number in self._by_centre:  # a table of machines has already filled this centre
                if (
                    capacity is not None
                    and table.is_filled(row, capacity)
                    and self.capacity(table, row, capacity, number) != len(self._by_centre[number])
                ):
                    raise InputError(
                        f"{table.place(row[0])}: the capacity of {quoted(number)} is not the number of its machines."
                    )
                continue
            copies = self.add(
                names.get(number, number), table.place(row[0]), self.capacity(table, row, capacity, number), number
            )
            for group in filter(None, (*split_names(table.text(row, centre)), table.text(row, centre_name))):
                self.join_centre(group, copies)
            for copy in copies:
                if ready is not None and table.is_filled(row, ready):
                    self.machines[copy].ready = clock.moment(table, row, ready)
                self.machines[copy].family = table.text(row, family) or self.machines[copy].family
        self.is_closed = True

    def named(self, name: str, where: str, prefers_centre: bool = False) -> list[str]:
        if name not in self:
            raise InputError(
                f"{where}: {quoted(name)} is no machine or work centre. They are {listed(self.names(), 12)}."
            )
        is_centre = name in self._by_centre and (prefers_centre or name not in self._by_machine)
        return list(self._by_centre[name]) if is_centre else self._by_machine[name]

    def in_cell(self, table: Table, row: Row, column: int | None) -> list[str]:
        """For shifts, downtime and changeovers, where an empty cell means all machines."""
        text = table.text(row, column)
        if column is None or not text or (text not in self and folded(text) in vocabulary("all")):
            return list(self.machines)
        is_centre = table.meanings[column].role == "centre"
        if (text, is_centre) not in self._cells:
            names = (
                [text]
                if text in self
                else [
                    part
                    for each in split_names(text)
                    for part in ([each] if each in self else _split(_LIKELY_SEPARATORS, each) or [each])
                ]
            )
            self._cells[text, is_centre] = list(
                dict.fromkeys(each for name in names for each in self.named(name, table.place(row[0]), is_centre))
            )
        return self._cells[text, is_centre]

    def sort(self) -> None:
        if not self.is_closed:
            self.machines = {name: self.machines[name] for name in in_natural_order(self.machines)}


def display_names(table: Table, number: int | None, name: int | None) -> dict[str, str]:
    """The names for a column of numbers, if each number has one of its own."""
    pairs = {
        (table.text(row, number), table.text(row, name))
        for row in table.rows
        if name is not None and table.text(row, number)
    }
    names = dict(pairs)
    is_one_to_one = len(names) == len(pairs) == len(set(names.values())) and all(names.values())
    return names if is_one_to_one else {}


def alternatives(table: Table, column: int, resources: Resources) -> dict[str, list[str]]:
    """The names in each cell of a column of machines. A comma or a slash parts two names only on evidence."""
    rows = {table.text(row, column): row for row in reversed(table.rows) if table.text(row, column)}
    cells = {text: [text] if text in resources else split_names(text) for text in rows}
    parts = {name: _split(_LIKELY_SEPARATORS, name) for names in cells.values() for name in names}
    alone = {name for name, own in parts.items() if len(own) < 2}
    lists_with: dict[str, int] = {}
    for part in (part for own in parts.values() for part in set(own)):
        lists_with[part] = lists_with.get(part, 0) + 1
    says_several = folded(table.header[column]).endswith("s") or has_word(table.header[column], "several")

    def are_machines(names: list[str]) -> bool:
        return all(name in alone or name in resources for name in names) or (
            numbers_in(names) is not None and not names[0].isdigit()
        )

    def resolved(name: str, row: Row) -> list[str]:
        own = parts[name]
        if name in resources:
            return [name]
        if len(together := _split(_TOGETHER, name)) > 1 and (
            are_machines(together) or all(has_word(each, "machines") for each in together)
        ):
            raise InputError(
                f"{table.place(row[0])}: {quoted(name)} needs several machines at once, which is not modelled. "
                "If one will do, part them with a semicolon."
            )
        if len(own) < 2:
            return name.split() if " " in name and are_machines(name.split()) else [name]
        is_shared = all(lists_with[part] > 1 for part in own) or any(part in alone for part in own)
        if (
            says_several
            or is_shared
            or resources.is_closed
            or numbers_in(own)
            or all(has_word(part, "machines") for part in own)
        ):
            return own
        if all(part[0].isupper() for part in own):
            raise InputError(
                f"{table.place(row[0])}: {quoted(name)} may be one machine or several. "
                "Part alternatives with a semicolon, or list the name in a table of machines."
            )
        if all(part[0].isalnum() for part in own):
            warn(f"{table.place(row[0])}: {quoted(name)} is read as one machine. Part alternatives with a semicolon.")
        return [name]

    return {
        text: [part for name in names for part in resolved(name, rows[text])] for text, names in reversed(cells.items())
    }
