"""The table of routings: each job's or item's steps, in their order."""

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from fjsp_pyg.errors import listed, quoted
from fjsp_pyg.formats.steps import step_order
from fjsp_pyg.planning.tables.clock import Clock
from fjsp_pyg.planning.tables.mapping import NEEDS
from fjsp_pyg.planning.tables.options import read_options, total
from fjsp_pyg.planning.tables.resources import Resources
from fjsp_pyg.planning.tables.staff import Staff
from fjsp_pyg.planning.tables.table import Table, answer_of
from fjsp_pyg.shop.limits import check_size
from fjsp_pyg.shop.particulars import Work


@dataclasses.dataclass(slots=True)
class Routing:
    owner: str  # the name in the table's first key: its job, or else its item
    item: str
    rows: list[int] = dataclasses.field(default_factory=list)
    steps: dict[str, list[int]] = dataclasses.field(default_factory=dict)  # each one's rows, in the steps' order


def group_rows(owners: Sequence[str], items: Sequence[str]) -> dict[str, dict[str, Routing]]:
    """By owner and item. An empty name repeats the one above, as merged cells are exported."""
    by_owner: dict[str, dict[str, Routing]] = {}
    owner = item = ""
    first = 0
    for (named, own_item), run in groupby(zip(owners, items)):
        item = own_item or (item if named in ("", owner) else "")
        owner, count = named or owner, len(list(run))
        routing = by_owner.setdefault(owner, {}).setdefault(item, Routing(owner, item))
        routing.rows += range(first, first := first + count)
    return by_owner


class Routings:
    def __init__(self, table: Table, resources: Resources, staff: Staff, clock: Clock, per_piece: bool) -> None:
        self.keeps_setups = staff.has_setters  # without setters, a setup is just a part of the time
        self.table = table
        owner = table.require("job", "item")
        self.is_by_item = owner == "item"
        self._step_role = next((role for role in ("operation", "sequence") if role in table), None)
        self._names = table.steps(self._step_role or "operation")
        self.places = table.steps("sequence" if "operation" in table else "operation")
        by_owner = group_rows(table.names(owner), table.names("item" if owner == "job" else "job"))
        self._details = self._read_details(staff, clock)
        self._options = read_options(table, resources, clock, per_piece)
        table.faults.report()
        self.by_name = self._named(by_owner)
        operations = 0
        for name, routing in self.by_name.items():
            self._find_steps(name, routing)
            check_size(table.name, operations=(operations := operations + len(routing.steps)))
        table.faults.report()
        resources.sort()

    def _read_details(self, staff: Staff, clock: Clock) -> dict[str, list[Any]]:
        """By row, with None where it says nothing. A step's rows must agree on these."""
        table = self.table
        details: dict[str, list[Any]] = {
            role: [text or None for text in table.names(role)] for role in ("family", "operation_name") if role in table
        }
        if "operation" in table and "sequence" in table:
            details["sequence"] = [place or None for place in self.places]
        if "pauses" in table:
            details["pauses"] = table.read(table.column("pauses"), answer_of)
        if table.mapping.columns.keys() & NEEDS:
            details["needs"] = [needs or None for needs in staff.needs(table)]
        if "step_release" in table:
            details["step_release"] = clock.moments(table, "step_release")
        if "lag" in table:
            columns = [clock.durations(table, column, "lag_unit") for column in table.mapping.columns["lag"]]
            details["lag"] = [None if set(parts) == {None} else total(*parts) for parts in zip(*columns)]
        return details

    def _named(self, by_owner: dict[str, dict[str, Routing]]) -> dict[str, Routing]:
        """Two parts of one order are two jobs."""
        table = self.table
        by_name = dict[str, Routing]()
        if not by_owner:
            table.faults.stop(table.finding(None, "no operations follow the header.", "Add them."))
        if "" in by_owner:
            table.faults.stop(table.finding(0, "has no job.", "Fill it in, or remove the row."))
        for owner, parts in by_owner.items():
            for item, routing in parts.items():
                if by_name.setdefault(f"{owner} / {item}" if len(parts) > 1 else owner, routing) is not routing:
                    table.fault(routing.rows[0], "two jobs would have one name.", "Rename one.")
        return by_name

    def _step_names(self, name: str, rows: list[int]) -> list[str] | None:
        """By row. A step that comes twice in the sequence is told apart by its place."""
        if self._step_role is None:
            return [str(number + 1) for number in range(len(rows))]
        names = [self._names[row] for row in rows]
        places = [self.places[row] for row in rows]
        for index in (index for index, own in enumerate(names) if not own) if "" in names else ():
            if not index or "machines" in self.table:
                self.table.fault(rows[index], "has no operation.", "Fill it in, or remove the row.")
                return None
            names[index] = names[index - 1]
        if "sequence" not in self._details:
            return names
        for index in range(1, len(rows)):
            places[index] = places[index] or (places[index - 1] if names[index] == names[index - 1] else "")
        counts = Counter(own for own, _ in set(zip(names, places)))
        if max(counts.values()) > 1 and all(map(str.isdigit, names)):
            problem = f"a numbered step of {quoted(name)} has two places in the sequence."
            self.table.fault(rows[0], problem, "If those rows are alternatives, ignore the sequence; if not, the step.")
            return None
        return [f"{own} ({place})" if counts[own] > 1 else own for own, place in zip(names, places)]

    def _find_steps(self, name: str, routing: Routing) -> None:
        table, rows = self.table, routing.rows
        if (names := self._step_names(name, rows)) is None:
            return
        steps: dict[str, list[int]] = {}
        for step, row in zip(names, rows):
            steps.setdefault(step, []).append(row)
            if not self._options[row]:
                mend = (
                    "Put a time under at least one machine." if "machines" in table else "Name one, or remove the row."
                )
                table.fault(row, f"{quoted(name)} step {step} has no machine.", mend)
        for step, own in steps.items() if len(steps) < len(rows) else ():
            if len(own) > 1:
                self._require_agreement(f"{quoted(name)} step {step}", own)
        is_together = rows[-1] - rows[0] == len(rows) - 1 and (table.grid.sheet.keeps_order or len(steps) < 2)
        if len(steps) < len(rows) and "sequence" not in self._details:
            is_together &= sum(1 for _ in groupby(names)) == len(steps)
        if (order := self._order(steps, is_together)) is None:
            mend = "Number them, or list them together, in order. Steps that run side by side need a job each."
            if not table.grid.sheet.keeps_order:
                mend = "This query may reorder rows. End it in ORDER BY the routings' rowid, or map a sequence."
            table.fault(rows[0], f"the steps of {quoted(name)} have no clear order: {listed(steps)}.", mend)
        else:
            routing.steps = steps if order == tuple(steps) else {step: steps[step] for step in order}

    def _order(self, steps: dict[str, list[int]], is_together: bool) -> tuple[str, ...] | None:
        if self._step_role is None:
            return tuple(steps) if is_together else None
        places = (
            tuple(self.detail("sequence", rows, "") for rows in steps.values()) if "sequence" in self._details else ()
        )
        if len(set(places)) > 1 or (len(places) > 1 and places[0] and not step_order(tuple(steps), False)):
            by_place = dict(zip(places, steps))
            ordered = step_order(places, False) if len(by_place) == len(steps) and all(places) else None
            return ordered and tuple(by_place[place] for place in ordered)
        return step_order(tuple(steps), is_together)

    def _require_agreement(self, step: str, rows: list[int]) -> None:
        if "machines" in self.table:
            return self.table.conflict(rows[0], rows[1], f"both list {step}")
        stated: dict[tuple[str, str], tuple[Any, int]] = {}
        for row in rows:
            facts = [(("on", machine), work) for machines, work in self._options[row] for machine in machines]
            facts += [(("of", role), own[row]) for role, own in self._details.items() if own[row] is not None]
            for key, value in facts:
                known, first = stated.setdefault(key, (value, row))
                if known != value:
                    what = (
                        f"{step} on {quoted(key[1])}"
                        if key[0] == "on"
                        else f"the {key[1].removeprefix('operation_').removeprefix('step_')} of {step}"
                    )
                    self.table.conflict(first, row, f"disagree on {what}")

    def __contains__(self, role: str) -> bool:
        return role in self._details

    def detail(self, role: str, rows: list[int], blank: Any) -> Any:
        """Such as a step's family, lag or needs."""
        if (values := self._details.get(role)) is None:
            return blank
        return next((values[row] for row in rows if values[row] is not None), blank)

    def options(self, rows: list[int]) -> Iterator[tuple[Sequence[str], Work]]:
        """A step's."""
        options = self._options[rows[0]] if len(rows) == 1 else [each for row in rows for each in self._options[row]]
        if self.table.mapping.zero_means_cannot:
            return iter([each for each in options if each[1].fixed or each[1].each] or options)
        return iter(options)
