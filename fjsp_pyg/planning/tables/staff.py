"""People and tools, their skills, and the needs that a cell names."""

from collections.abc import Iterable, Mapping, Sequence

from fjsp_pyg.errors import Finding, InputError, for_shell, listed, quoted, warn
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import NEEDS, Column
from fjsp_pyg.planning.tables.resources import Resources, known_names, split_names
from fjsp_pyg.planning.tables.table import Table, name_of
from fjsp_pyg.shop.builder import Job, Need, Resource
from fjsp_pyg.shop.limits import MAX_UNITS


class Staff:
    """A column of needs that names anybody from the tables of people and tools must name only those.

    Any other column brings its own people or tools in, one of each.
    """

    def __init__(self, tables: Iterable[Table]) -> None:
        self.resources: dict[str, Resource] = {}
        self.has_setters = any("setup_needs" in table for table in tables)
        self._meanings: dict[str, dict[str, None]] = {}  # by name or skill, as the tables give them
        self._tables: list[Table] = []
        self._counted: dict[str, tuple[Table, int]] = {}

    def read_table(self, table: Table, clock: Clock) -> None:
        """A person may have several rows, each with a skill."""
        self._tables.append(table)
        names = table.names(table.require("resource"))
        counts = table.numbers("count")
        ready = clock.moments(table, "release") if "release" in table else [None] * len(table)
        for row, (name, count, skills) in enumerate(zip(names, counts, table.names("skills"))):
            if not name or ";" in name:
                table.fault(row, "needs one name.", "Give each person or tool a row of its own.", "resource")
                continue
            resource = self.resources.setdefault(name, Resource())
            resource.ready = max(resource.ready, ready[row] or 0)
            if count is not None:
                self._count(table, row, name, count)
            for meaning in (name, *(known_names(skills, (), table.column("skills").separator) if skills else ())):
                self._meanings.setdefault(meaning, {})[name] = None

    def _count(self, table: Table, row: int, name: str, count: object) -> None:
        if not isinstance(count, int) or not 1 <= count <= MAX_UNITS:
            table.fault(row, f"{count} is not a number of equal units.", "Correct it, or remove the row.", "count")
        elif self._counted.setdefault(name, (table, row)) != (table, row) and self.resources[name].count != count:
            table.fault(row, f"gives {quoted(name)} another count than it has already.", "Keep one.", "count")
        else:
            self.resources[name].count = count

    def _names_by_row(self, table: Table, column: Column) -> list[tuple[str, ...]]:
        texts = table.read(column, name_of, "")
        lists = {text: known_names(text, self._meanings, column.separator) for text in dict.fromkeys(texts) if text}
        if not any(name in self._meanings for names in lists.values() for name in names):
            lists = {text: split_names(text, column.separator) for text in lists}
            self.resources |= {
                name: Resource() for names in lists.values() for name in names if name not in self.resources
            }
            return [tuple(lists.get(text, ())) for text in texts]
        members = {}
        for text, names in lists.items():
            for name in (each for each in names if each not in self._meanings):
                problem = f"{quoted(name)} is no person, tool or skill. They are {listed(self._meanings, 12)}."
                table.fault(texts.index(text), problem, "Correct it, or add it.", column.header)
            members[text] = tuple(dict.fromkeys(each for name in names for each in self._meanings.get(name, ())))
        return [members.get(text, ()) for text in texts]

    def needs(self, table: Table) -> list[tuple[Need, ...]]:
        """By row: one for each of its cells, which lists those who can fill it."""
        columns = [
            [Need(names, role == "setup_needs") for names in self._names_by_row(table, column)]
            for role in NEEDS
            for column in table.mapping.columns.get(role, ())
        ]
        return [tuple(need for need in row if need.one_of) for row in zip(*columns)] or [()] * len(table)

    def give_machines_needs(self, table: Table, resources: Resources) -> None:
        """From a table of machines. A machine may have several rows there, one for each of its work centres."""
        if not table.mapping.columns.keys() & NEEDS:
            return
        for machines, needs in zip(resources.scopes(table), self.needs(table)):
            for machine in map(resources.machines.__getitem__, machines):
                machine.needs += needs * (machine.needs != needs)

    def give_machines_people(self, tables: Sequence[Table], resources: Resources) -> None:
        """From tables that say who can run what. A machine that they name needs one of those people."""
        skilled: dict[str, dict[str, None]] = {}
        for table in (each for each in tables if "machine" in each or "centre" in each):
            places = zip(table.names("machine"), table.names("centre"))
            for name, machines, place in zip(table.names("resource"), resources.scopes(table), places):
                for machine in machines if any(place) else ():
                    skilled.setdefault(machine, {})[name] = None
        for machine, names in skilled.items():
            resources.machines[machine].needs += (Need(tuple(names)),)

    def named(self, table: Table) -> list[tuple[str, ...]]:
        """By row: those whom a shift or an absence is for."""
        if "resource" not in table:
            return [()] * len(table)
        known = {name: {name: None} for name in self.resources} | self._meanings
        texts = table.names("resource")
        found = {"": tuple[str, ...]()}
        for text in set(texts) - {""}:
            names = known_names(text, known, table.column("resource").separator)
            for name in (each for each in names if each not in known):
                problem = f"{quoted(name)} is no person or tool. They are {listed(self.resources, 12)}."
                table.fault(texts.index(text), problem, "Correct it, or add it.", "resource")
            found[text] = tuple(dict.fromkeys(each for name in names for each in known.get(name, ())))
        return [found[text] for text in texts]

    def in_use(self, shop: str, jobs: Mapping[str, Job], resources: Resources) -> dict[str, Resource]:
        """Without those that nothing needs."""
        lists = [machine.needs for machine in resources.machines.values()]
        lists += [step.needs for job in jobs.values() if self.resources for step in job.operations.values()]
        needed = {name for needs in set(lists) for need in needs for name in need.one_of}
        if idle := [name for name in self.resources if name not in needed]:
            mend = "If they matter, name them or their skills in a column of the machines or the routings."
            finding = Finding(f"no machine or step needs {listed(idle)}, so they are not modelled.", mend, shop)
            for table in (each for each in self._tables if len(each) and needed.isdisjoint(each.names("resource"))):
                ignore = f"If not, pass --column ignore={for_shell(table.grid.sheet.title)}."
                raise InputError(Finding(finding.problem, f"{mend} {ignore}", table.name))
            warn(finding)
        return {name: resource for name, resource in self.resources.items() if name in needed}
