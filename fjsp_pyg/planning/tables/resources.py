"""Machines and work centres, and the machines that a cell names."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from fjsp_pyg.errors import InputError, for_shell, listed, quoted
from fjsp_pyg.formats.literal_names import is_literal
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.table import Table, answer_of
from fjsp_pyg.shop import arrays
from fjsp_pyg.shop.builder import Machine, in_natural_order, numbers_in
from fjsp_pyg.shop.limits import MAX_MACHINES, check_size

_SURE_SEPARATORS = re.compile(r"[;|；、]")  # noqa: RUF001
_OTHER_SEPARATORS = re.compile(r"[,/，]")  # noqa: RUF001
EVERY_MACHINE = ("all", "*")


def parts_of(separators: re.Pattern[str], text: str) -> list[str]:
    return [part.strip(" '\"") for part in separators.split(text) if part.strip(" '\"")]


def split_names(text: str, separator: str | None = None) -> list[str]:
    """A list in brackets, or with separators that leave no doubt, or with the mapping's own."""
    if is_literal(text):
        return [text]
    if bracketed := re.fullmatch(r"[\[{](.+)[\]}]", text):
        inner = bracketed[1]
        is_spaced = not re.search(r"[,;|]", inner) and numbers_in(inner.split())
        return parts_of(re.compile(" " if is_spaced else "[,;|]"), inner) or [text]
    pattern = re.compile(f"{_SURE_SEPARATORS.pattern}|{re.escape(separator)}") if separator else _SURE_SEPARATORS
    return parts_of(pattern, text) or [text] if pattern.search(text) else [text]


def known_names(text: str, known: Collection[str], separator: str | None) -> list[str]:
    """Where every name must exist already, a comma or a slash can part them too."""
    parts = [text] if text in known else split_names(text, separator)
    return [
        name for part in parts for name in ([part] if part in known else parts_of(_OTHER_SEPARATORS, part) or [part])
    ]


def display_names(numbers: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """The names for a column of numbers, if each number has one of its own."""
    pairs = {pair for pair in set(zip(numbers, names)) if pair[0]}
    shown = dict(pairs)
    return shown if len(shown) == len(pairs) == len(set(shown.values())) and all(shown.values()) else {}


class Resources:
    """With a table of machines, every name must be in it. Without one, the routings bring the machines in."""

    def __init__(self) -> None:
        self.machines: dict[str, Machine] = {}
        self.is_closed = False
        self._by_machine: dict[str, list[str]] = {}  # several, where it has a capacity
        self._by_centre: dict[str, dict[str, None]] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._by_machine or name in self._by_centre

    def __iter__(self) -> Iterator[str]:
        return iter([*self._by_centre, *self._by_machine])

    def __len__(self) -> int:
        return len(self._by_centre) + len(self._by_machine)

    def add(self, table: Table, row: int | None, name: str, capacity: int = 1, alias: str = "") -> list[str]:
        if name not in self._by_machine:
            check_size(table.name, machines=len(self.machines) + capacity)
            copies = arrays.copies(name, capacity)
            if taken := self.machines.keys() & copies:
                table.fault(row, f"two machines would be named {listed(taken)}.", "Rename one.")
            self._by_machine[name] = copies
            self.machines |= {copy: Machine() for copy in copies}
        if alias:
            self._by_machine.setdefault(alias, self._by_machine[name])
        return self._by_machine[name]

    def join_centre(self, centre: str, machines: Iterable[str]) -> None:
        self._by_centre.setdefault(centre, {}).update(dict.fromkeys(machines))

    def read_table(self, table: Table, clock: Clock) -> None:
        key = table.require("machine", "centre")
        centres = table.names("centre")
        numbers = [own or centre for own, centre in zip(table.names(key), centres)]
        shown = display_names(table.names(key), table.names(f"{key}_name"))
        counts = capacities(table, [[number] for number in numbers])
        ready = clock.moments(table, "release") if "release" in table else [None] * len(table)
        is_unlimited = table.read(table.column("unlimited"), answer_of) if "unlimited" in table else [None] * len(table)
        seen: dict[tuple[str, str], int] = {}
        rows = zip(numbers, centres, table.names("centre_name"), table.names("family"))
        for row, (number, centre, centre_name, family) in enumerate(rows):
            if not number:
                table.fault(row, "has no machine.", "Fill it in, or remove the row.")
            elif (first := seen.setdefault((number, centre), row)) != row:
                table.conflict(first, row, f"both list {quoted(number)}")
            elif key == "centre" and number in self._by_centre:  # a table of machines has already filled this centre
                if counts.get(number, size := len(self._by_centre[number])) != size:
                    table.fault(row, f"{quoted(number)} has {size} machine(s).", "Make the two agree.", "capacity")
                for name in self._by_centre[number]:
                    self.machines[name].unlimited |= bool(is_unlimited[row])
            else:
                copies = self.add(table, row, shown.get(number, number), counts.get(number, 1), number)
                for group in filter(None, (*split_names(centre), centre_name)):
                    self.join_centre(group, copies)
                for machine in map(self.machines.__getitem__, copies):
                    machine.ready, machine.family = ready[row] or machine.ready, family or machine.family
                    machine.unlimited |= bool(is_unlimited[row])
        self.is_closed = True

    def named(self, name: str, prefers_centre: bool = False) -> list[str]:
        """Its error names no place."""
        if name not in self:
            known = listed(self, 12)
            raise InputError(f"{quoted(name)} is no machine or work centre. They are {known}. Correct it, or add it.")
        is_centre = name in self._by_centre and (prefers_centre or name not in self._by_machine)
        return list(self._by_centre[name]) if is_centre else self._by_machine[name]

    def scopes(self, table: Table) -> list[tuple[str, ...]]:
        """By row: the machines that a shift, a downtime or a changeover is for.

        With none named, it is for all of the plant's own. An unlimited machine stands for somebody else's.
        """
        everything = tuple(name for name, machine in self.machines.items() if not machine.unlimited)
        found = [everything] * len(table)
        for role in (each for each in ("centre", "machine") if each in table):
            texts = table.names(role)
            by_text = {"": everything}
            for text in set(texts) - {""}:
                try:
                    is_all = text not in self and text.casefold() in EVERY_MACHINE
                    names = [] if is_all else known_names(text, self, table.column(role).separator)
                    own = dict.fromkeys(each for name in names for each in self.named(name, role == "centre"))
                    by_text[text] = everything if is_all else tuple(own)
                except InputError as error:
                    by_text[text] = ()
                    table.blame(texts.index(text), error, table.column(role).header)
            found = [by_text[text] if text else wider for text, wider in zip(texts, found)]
        return found

    @property
    def centres(self) -> dict[str, tuple[str, ...]]:
        return {centre: tuple(machines) for centre, machines in self._by_centre.items()}

    def sort(self) -> None:
        if not self.is_closed:
            self.machines = {name: self.machines[name] for name in in_natural_order(self.machines)}


def capacities(table: Table, names: Sequence[Sequence[str]]) -> dict[str, int]:
    """How many equal machines each name stands for. `names` are by row."""
    found: dict[str, tuple[int, int]] = {}
    for row, count in enumerate(table.numbers("capacity") if "capacity" in table else ()):
        if count is not None and not (isinstance(count, int) and 1 <= count <= MAX_MACHINES):
            header = for_shell(table.column("capacity").header)
            mend = f"If the column means something else, pass --column ignore={header}."
            table.fault(row, f"{count} is not a number of equal machines.", mend, "capacity")
        elif count is not None:
            for name in names[row]:
                known, first = found.setdefault(name, (count, row))
                if known != count:
                    table.conflict(first, row, f"give {quoted(name)} different capacities")
    return {name: count for name, (count, _) in found.items()}
