"""Reading the JSON shop file, which can hold every shop."""

import dataclasses
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, for_shell, listed, quoted, require_choice, require_integer
from fjsp_pyg.formats.dates import is_placeholder, looks_like_date, read_date
from fjsp_pyg.formats.files import require_version
from fjsp_pyg.formats.headers import describes
from fjsp_pyg.formats.json_text import described
from fjsp_pyg.shop.builder import (
    Hours,
    Job,
    Machine,
    Need,
    Operation,
    Pairs,
    Resource,
    assemble,
    clean_name,
    lookalikes,
)
from fjsp_pyg.shop.calendars import merged
from fjsp_pyg.shop.instance_data import InstanceData, OwnNumbers
from fjsp_pyg.shop.limits import MAX_SPREAD, MAX_UNITS, check_size
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Dates, Time, exact_time, unrounded

SHOP_FORMAT, SHOP_VERSION = "fjsp-pyg shop", 2
_HOURS = {"ready", "breaks", "repeating_breaks", "period", "overtime"}
_KEYS = {
    "shop": {"format", "format_version", "name", "start", "unit", "ticks_per_unit"}
    | {"resources", "machines", "transport", "jobs"},
    "resource": {"name", "count", *_HOURS},
    "machine": {"name", "family", "changeovers", "forbidden", "unlimited", "needs", "numbers", *_HOURS},
    "job": {"name", "release", "due", "weight", "after", "spread", "operations", "numbers"},
    "operation": {"name", "times", "family", "lag", "pauses", "release", "setup", "needs", "spread", "numbers"},
    "need": {"one_of", "for"},
}


def _beyond_shifts(hours: Hours) -> list[tuple[Time, Time]]:
    """The breaks that the shifts do not give anyway. Files spell those out for years, which makes staffing slow."""
    if not (period := Fraction(hours.period)):
        return hours.breaks
    repeating = [(Fraction(start), Fraction(end)) for start, end in hours.repeating_breaks]
    two_periods = merged([*repeating, *((start + period, end + period) for start, end in repeating)])

    def is_given(start: Time, end: Time) -> bool:
        first = Fraction(start) % period
        last = first + Fraction(end) - Fraction(start)
        is_closed = any(closes <= first and last <= opens for closes, opens in two_periods)
        return is_closed and not any(begins < end and start < stops for begins, stops in hours.overtime)

    return [span for span in hours.breaks if not is_given(*span)]


def _whole_number(where: str, value: object, most: int) -> int:
    """pandas writes 2.0 in a column that has gaps."""
    if isinstance(value, float | Decimal) and math.isfinite(value):
        value = int(value) if value == int(value) else float(value)
    require_integer(where, value, 1, most)
    return int(value)  # type: ignore[call-overload]


class _Reader:
    def __init__(self, name: str, date_order: str | None) -> None:
        self.name = name
        self.date_order = date_order
        self.unknown: dict[str, None] = {}
        self.dates: Dates | None = None
        self.ticks_per_unit = 1
        self.machines: dict[str, Machine] = {}
        self.resources: dict[str, Resource] = {}
        self.numbers: dict[str, list[tuple[Any, str]]] = {"job": [], "machine": [], "operation": []}  # with places

    def members(self, value: object, kind: str, where: str) -> dict[str, Any]:
        """A member that is null counts as absent."""
        if not isinstance(value, Mapping):
            raise InputError(f"{where}: the {kind} must be an object, and not {described(value)}.")
        self.unknown |= dict.fromkeys(f"{kind}.{key}" for key in value.keys() - _KEYS[kind])
        return {key: each for key, each in value.items() if each is not None}

    def named(self, values: object, kind: str, where: str) -> Iterator[tuple[str, dict[str, Any], str]]:
        """Each element of a list, with its name and its place."""
        if not isinstance(values, list | tuple) or not values:
            raise InputError(f'{where}: needs "{kind}s", a list of at least one.')
        seen = set()
        for number, value in enumerate(values, 1):
            members = self.members(value, kind, f"{where}, {kind} {number}")
            name = self.text(members.get("name"), f"{where}, {kind} {number}", "name")
            if name in seen:
                raise InputError(f"{where}: has two {kind}s named {quoted(name)}.")
            seen.add(name)
            place = f"{where}, {kind} {quoted(name)}"
            if kind in self.numbers:
                self.numbers[kind].append((members.get("numbers", {}), place))
            yield name, members, place

    def own_numbers(self) -> Iterator[OwnNumbers]:
        """One that some job has, every job must have, since a missing one could mean anything."""
        for per, found in self.numbers.items():
            for numbers, where in found:
                if not isinstance(numbers, Mapping):
                    raise InputError(f'{where}: "numbers" must be an object, and not {described(numbers)}.')
            for name in sorted({name for numbers, _ in found for name in numbers}, key=str):
                for numbers, where in found:
                    if isinstance(numbers.get(name), bool) or not isinstance(numbers.get(name), Real | Decimal):
                        raise InputError(f"{where}: needs the number {quoted(name)}, as another {per} has it.")
                yield OwnNumbers(per, name, np.array([numbers[name] for numbers, _ in found], float))

    def text(self, value: object, where: str, what: str) -> str:
        is_name = isinstance(value, str | int | Decimal) and not isinstance(value, bool)
        if not is_name or not (name := clean_name(value, where)):
            raise InputError(f"{where}: needs a {what} that is text, and not {described(value)}.")
        return name

    def family(self, members: dict[str, Any], where: str) -> str | None:
        return self.text(members["family"], where, "family") if "family" in members else None

    def time(self, value: object, where: str) -> Time:
        return unrounded(exact_time(value, where), self.ticks_per_unit)

    def moment(self, value: object, where: str, day_end: bool = False) -> Time:
        if not looks_like_date(value):
            return self.time(value, where)
        if self.dates is None:
            raise InputError(f'{where}: {quoted(value)} is a date, so the shop needs a "start" and a "unit".')
        if is_placeholder(value):
            raise InputError(f"{where}: {quoted(value)} stands for no date. Leave it out.")
        date = read_date(value, where, self.date_order)
        return max(Fraction(0), self.dates.time_of(date.end if day_end else date.moment))

    def machine(self, value: object, where: str) -> str:
        name = value if value in self.machines else self.text(value, where, "machine")
        if name not in self.machines:
            raise InputError(
                f"{where}: the shop has no machine {quoted(name)}. Its machines are {listed(self.machines)}."
            )
        return str(name)

    def by_name(self, values: object, where: str, name: Callable[[object, str], str]) -> dict[str, Any]:
        if not isinstance(values, Mapping):
            raise InputError(f"{where}: must be an object, and not {described(values)}.")
        named = {name(key, where): value for key, value in values.items()}
        if len(named) < len(values):
            raise InputError(f"{where}: has two names that differ only in their spacing or spelling.")
        return named

    def pairs(self, matrix: object, where: str, name: Callable[[object, str], str]) -> Pairs:
        return {
            (source, target): self.time(time, f"{where} from {quoted(source)} to {quoted(target)}")
            for source, row in self.by_name(matrix, where, name).items()
            for target, time in self.by_name(row, f"{where} from {quoted(source)}", name).items()
        }

    def spans(self, spans: object, where: str) -> list[tuple[Time, Time]]:
        if not isinstance(spans, list | tuple) or not all(
            isinstance(span, list | tuple) and len(span) == 2 for span in spans
        ):
            raise InputError(f"{where}: breaks must be a list of [from, to].")
        read = []
        for number, (first, last) in enumerate(spans, 1):
            place = f"{where}, break {number}"
            read.append((self.moment(first, place), self.moment(last, place, day_end=True)))
            if read[-1][1] < read[-1][0]:
                raise InputError(f"{place}: ends at {last}, before it starts at {first}.")
        return read

    def forbidden(self, by_family: object, where: str) -> list[tuple[str, str]]:
        pairs = []
        for previous, following in self.by_name(
            by_family, where, lambda key, _: self.text(key, where, "family")
        ).items():
            if not isinstance(following, list | tuple):
                raise InputError(f"{where}: must give each family a list of those that may not follow it.")
            pairs += [(previous, self.text(each, where, "family")) for each in following]
        return pairs

    def flag(self, members: dict[str, Any], key: str, usual: bool, where: str) -> bool:
        if not isinstance(value := members.get(key, usual), bool):
            raise InputError(f"{where}: {key} is {described(value)}, but must be true or false.")
        return value

    def need(self, value: object, where: str) -> Need:
        members = self.members(value, "need", where)
        if unknown := sorted(members.keys() - _KEYS["need"], key=str):
            raise InputError(f'{where}: has {listed(unknown)}, but a need has only "one_of" and "for".')
        if not isinstance(given := members.get("one_of"), list | tuple) or not given:
            raise InputError(f'{where}: needs "one_of", a list of at least one resource.')
        if members.get("for", "setup") != "setup":
            raise InputError(f'{where}: "for" is {described(members["for"])}. Write "setup", or leave it out.')
        names = tuple(self.text(name, where, "resource") for name in given)
        for name in (each for each in names if each not in self.resources):
            known = f"Its resources are {listed(self.resources)}." if self.resources else 'Add it to "resources".'
            raise InputError(f"{where}: the shop has no resource {quoted(name)}. {known}")
        return Need(names, "for" in members)

    def needs(self, members: dict[str, Any], where: str) -> tuple[Need, ...]:
        if not isinstance(needs := members.get("needs", ()), list | tuple):
            raise InputError(f'{where}: "needs" must be a list, as in [{{"one_of": ["Ann", "Bo"]}}].')
        return tuple(self.need(need, f"{where}, need {number}") for number, need in enumerate(needs, 1))

    def hours(self, members: dict[str, Any], where: str, has_resources: bool) -> dict[str, Any]:
        hours: dict[str, Any] = {
            "ready": self.moment(members.get("ready", 0), f"{where}, ready"),
            "breaks": self.spans(members.get("breaks", []), where),
            "repeating_breaks": self.spans(members.get("repeating_breaks", []), where),
            "period": self.time(members.get("period", 0), f"{where}, period"),
            "overtime": self.spans(members.get("overtime", []), f"{where}, overtime"),
        }
        if any(end > hours["period"] for _, end in hours["repeating_breaks"]):
            raise InputError(f'{where}: its repeating breaks must lie within its "period".')
        # Other shops keep every break, since checkpoints and policies know them by a digest of all that they hold.
        return hours | {"breaks": _beyond_shifts(Hours(**hours))} if has_resources else hours

    def read_resource(self, name: str, members: dict[str, Any], where: str) -> Resource:
        count = _whole_number(f"{where}: count", members.get("count", 1), MAX_UNITS)
        if ";" in name:
            raise InputError(f"{where}: a plan parts the names of resources by semicolons, so none can hold one.")
        return Resource(**self.hours(members, where, has_resources=True), count=count)

    def read_machine(self, members: dict[str, Any], where: str) -> Machine:
        return Machine(
            **self.hours(members, where, has_resources=bool(self.resources)),
            family=self.family(members, where),
            changeovers=self.pairs(
                members.get("changeovers", {}),
                f"{where}, changeovers",
                lambda key, place: self.text(key, place, "family"),
            ),
            forbidden=self.forbidden(members.get("forbidden", {}), f"{where}, forbidden"),
            unlimited=self.flag(members, "unlimited", False, where),
            needs=self.needs(members, where),
        )

    def setups(self, given: object, times: Mapping[str, Time], where: str) -> dict[str, Time]:
        """One for all its machines, or one for each."""
        by_machine = self.by_name(given, where, self.machine) if isinstance(given, Mapping) else None
        for machine in (each for each in by_machine or () if each not in times):
            raise InputError(f"{where}: the operation does not run on {quoted(machine)}.")
        setups = dict.fromkeys(times, given) if by_machine is None else by_machine
        return {machine: self.time(time, where) for machine, time in setups.items()}

    def spread(self, members: dict[str, Any], where: str, usual: Time | None = None) -> Time | None:
        if "spread" not in members:
            return usual
        if (spread := exact_time(members["spread"], where, what="spread")) > MAX_SPREAD:
            raise InputError(f"{where}: the spread {spread} is past the limit of {MAX_SPREAD}. Write 20% as 0.2.")
        return spread

    def read_operation(self, members: dict[str, Any], where: str, spread: Time | None) -> Operation:
        """`spread` is its job's."""
        times = self.by_name(members.get("times", {}), f"{where}, times", self.machine)
        if not times:
            raise InputError(f'{where}: needs "times", with at least one machine.')
        return Operation(
            times={machine: self.time(time, where) for machine, time in times.items()},
            family=self.family(members, where),
            lag=self.time(members.get("lag", 0), f"{where}, lag"),
            pauses=self.flag(members, "pauses", True, where),
            release=self.moment(members["release"], f"{where}, release") if "release" in members else 0,
            setups=self.setups(members["setup"], times, f"{where}, setup") if "setup" in members else None,
            needs=self.needs(members, where),
            spread=self.spread(members, where, spread),
        )

    def read_job(self, members: dict[str, Any], where: str) -> Job:
        if not isinstance(after := members.get("after", []), list | tuple):
            raise InputError(f'{where}: "after" must be a list of jobs.')
        steps = self.named(members.get("operations"), "operation", where)
        spread = self.spread(members, where)
        return Job(
            operations={name: self.read_operation(step, place, spread) for name, step, place in steps},
            release=self.moment(members.get("release", 0), f"{where}, release"),
            due=self.moment(members["due"], f"{where}, due", day_end=True) if "due" in members else None,
            weight=exact_time(members.get("weight", 1), where, what="weight"),
            after=[self.text(part, f"{where}, after", "job") for part in after],
        )


def _refuse_lookalike_families(name: str, instance: InstanceData, machines: Mapping[str, Machine]) -> None:
    """A family that no changeover names costs nothing, so a slip in its spelling would go unseen."""
    pairs = (pair for machine in machines.values() for pair in (*machine.changeovers, *machine.forbidden))
    named = {family for pair in pairs for family in pair}
    for family in (each for each in instance.family_names if each not in named):
        for other in (each for each in sorted(named) if lookalikes([family, each])):
            problem = f"the families {listed([family, other])} look alike, and only the second has changeovers."
            raise InputError(f"{name}: {problem} Spell them the same, or rename one.")


def refuse_unknown_keys(name: str, keys: Iterable[str], ignored: Collection[str]) -> None:
    """Each is KEY or PART.KEY."""
    if unknown := sorted(key for key in keys if {key, key.rpartition(".")[2]}.isdisjoint(ignored)):
        flags = " ".join(f"--column ignore={for_shell(key)}" for key in unknown)
        raise InputError(
            f"{name}: has keys that this fjsp-pyg does not know, and they may be rules: {listed(unknown, 20)}. "
            f"If they do not change the plan, add: {flags}"
        )


def from_dict(shop: object, name: str, date_order: str | None = None, ignored: Collection[str] = ()) -> InstanceData:
    reader = _Reader(name, date_order)
    top = reader.members(shop, "shop", name)
    require_version(name, top.get("format_version", 1), SHOP_VERSION)
    reader.ticks_per_unit = _whole_number(f"{name}: ticks_per_unit", top.get("ticks_per_unit", 1), 10**13)
    if "start" in top or "unit" in top:
        require_choice(f"{name}: the unit", top.get("unit"), SECONDS_PER_UNIT)
    if "start" in top:
        reader.dates = Dates(read_date(top["start"], f"{name}, start", date_order).moment, top["unit"])
    if top.get("resources", []) != []:
        for resource, members, where in reader.named(top["resources"], "resource", name):
            reader.resources[resource] = reader.read_resource(resource, members, where)
    for machine, members, where in reader.named(top.get("machines"), "machine", name):
        reader.machines[machine] = reader.read_machine(members, where)
        check_size(name, machines=len(reader.machines))
    jobs, count = {}, 0
    for job, members, where in reader.named(top.get("jobs"), "job", name):
        jobs[job] = reader.read_job(members, where)
        check_size(name, operations=(count := count + len(jobs[job].operations)))
    for job, draft in jobs.items():
        for part in set(draft.after) - jobs.keys():
            raise InputError(f"{name}, job {quoted(job)}: waits for {quoted(part)}, which is no job of the shop.")
    transport = reader.pairs(top.get("transport", {}), f"{name}, transport", reader.machine)
    refuse_unknown_keys(name, (key for key in reader.unknown if not describes(key.partition(".")[2])), ignored)
    instance = assemble(name, jobs, reader.machines, transport, reader.dates, reader.resources)
    _refuse_lookalike_families(name, instance, reader.machines)
    if own_numbers := tuple(reader.own_numbers()):
        instance = dataclasses.replace(instance, own_numbers=own_numbers)
    return instance
