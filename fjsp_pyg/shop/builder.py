"""From names and times in the user's units to an `InstanceData`."""

import dataclasses
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.calendars import merged
from fjsp_pyg.shop.instance_data import NONE, SPREAD_TICKS, InstanceData
from fjsp_pyg.shop.limits import MAX_NAME_LENGTH, MAX_TIME_DIGITS, check_entries, check_size
from fjsp_pyg.shop.particulars import Batch
from fjsp_pyg.shop.times import Dates, Time, common_ticks, to_ticks

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # a workbook cannot hold these


Pairs = dict[tuple[str, str], Time]  # a time from one family to another, or from one machine to another


class Need(NamedTuple):
    one_of: tuple[str, ...]  # resources
    for_setup: bool = False


@dataclasses.dataclass(slots=True)
class Operation:
    times: dict[str, Time]  # by machine
    family: str | None = None
    lag: Time = 0
    pauses: bool = True
    release: Time = 0
    setups: Mapping[str, Time] | None = None  # by machine
    needs: tuple[Need, ...] = ()
    spread: Time | None = None
    batch: Batch | None = None


@dataclasses.dataclass(slots=True)
class Job:
    operations: dict[str, Operation] = dataclasses.field(default_factory=dict)  # in order
    release: Time = 0
    due: Time | None = None
    weight: Time = 1
    after: list[str] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(slots=True)
class Hours:
    ready: Time = 0
    breaks: list[tuple[Time, Time]] = dataclasses.field(default_factory=list)
    repeating_breaks: list[tuple[Time, Time]] = dataclasses.field(default_factory=list)  # within the first period
    period: Time = 0
    overtime: list[tuple[Time, Time]] = dataclasses.field(default_factory=list)


@dataclasses.dataclass(slots=True)
class Machine(Hours):
    family: str | None = None
    changeovers: Pairs = dataclasses.field(default_factory=dict)
    forbidden: Collection[tuple[str, str]] = ()  # changeovers
    unlimited: bool = False
    needs: tuple[Need, ...] = ()


@dataclasses.dataclass(slots=True)
class Resource(Hours):
    count: int = 1


def clean_name(value: object, where: str) -> str:
    """One spelling for names that look the same."""
    if type(value) is str and value.isascii() and value.isalnum() and len(value) <= MAX_NAME_LENGTH:
        return value
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = " ".join(unicodedata.normalize("NFC", text).strip("\0").split())
    if _UNWRITABLE.search(text):
        raise InputError(f"{where}: the name {quoted(text)} holds a control character. Type it again.")
    if len(text) > MAX_NAME_LENGTH:
        raise InputError(f"{where}: a name is past the limit of {MAX_NAME_LENGTH:,} characters.")
    return text


def lookalikes(names: Iterable[str]) -> tuple[str, str] | None:
    """Two names that differ only in letter case, spacing or a final point."""
    seen: dict[str, str] = {}
    for name in names:
        other = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip(".").replace(" ", ""), name)
        if other != name:
            return other, name
    return None


def numbers_in(names: Iterable[str]) -> list[int] | None:
    """For names that differ only in one number, such as M2 and M10, those numbers."""
    matches = [re.fullmatch(r"(\D*)(\d{1,18})(\D*)", name) for name in names]
    if all(matches) and len({(match[1].casefold().strip(), match[3]) for match in matches if match}) == 1:
        return [int(match[2]) for match in matches if match]
    return None


def in_natural_order(names: Iterable[str]) -> list[str]:
    """By number if the names are numbered, and otherwise as they came."""
    names = list(names)
    numbers = numbers_in(names)
    return names if numbers is None else [name for _, name in sorted(zip(numbers, names))]


def _distinct_times(
    jobs: Mapping[str, Job], machines: Mapping[str, Machine], resources: Mapping[str, Resource], transport: Pairs
) -> set[Time]:
    operations = [operation for job in jobs.values() for operation in job.operations.values()]
    times: set[Time] = {0, *transport.values(), *(time for each in operations for time in each.times.values())}
    times.update((each.lag for each in operations), *((job.release, job.due or 0) for job in jobs.values()))
    times.update((each.release for each in operations), *(each.setups.values() for each in operations if each.setups))
    for hours in (*machines.values(), *resources.values()):
        times.update((hours.ready, hours.period), *hours.breaks, *hours.repeating_breaks, *hours.overtime)
    # Machines may share one matrix, which is then gone through once.
    times.update(
        *(each.values() for each in {id(each.changeovers): each.changeovers for each in machines.values()}.values())
    )
    return times


def _asset_arrays(
    machines: Collection[Machine], resources: Collection[Resource], ticks: Mapping[Time, int], family: Mapping[Any, int]
) -> dict[str, Any]:
    units = [resource for resource in resources for _ in range(resource.count)]
    arrays: dict[str, Any] = {
        "machine_ready": [ticks[machine.ready] for machine in machines],
        "machine_family": [family[machine.family] for machine in machines],
        "machine_unlimited": [machine.unlimited for machine in machines],
        "resource_count": [resource.count for resource in resources],
        "unit_ready": [ticks[unit.ready] for unit in units],
    }
    for index, hours in enumerate((*machines, *units)):
        for field, period in (("breaks", ()), ("repeating_breaks", (ticks[hours.period],)), ("overtime", ())):
            spans = merged((ticks[start], ticks[end]) for start, end in getattr(hours, field))
            rows = [(index, *span, *period) for span in spans if field != "overtime" or hours.period]
            arrays.setdefault(field, []).extend(rows)
    return arrays


def _need_arrays(machines: Iterable[Machine], operations: Iterable[Operation], names: Iterable[str]) -> dict[str, Any]:
    resource_index = {name: index for index, name in enumerate(names)}
    pools = dict[frozenset[str], int]()

    def rows(owners: Iterable[Machine | Operation]) -> list[tuple[int, ...]]:
        return [
            (index, place, pools.setdefault(frozenset(need.one_of), len(pools)), need.for_setup)
            for index, owner in enumerate(owners)
            for place, need in enumerate(owner.needs)
        ]

    needs = {"machine_needs": rows(machines), "operation_needs": rows(operations)}
    return needs | {"pools": [(pool, resource_index[name]) for members, pool in pools.items() for name in members]}


def _setup_times(operations: Collection[Operation], ticks: Mapping[Time, int]) -> np.ndarray:
    """By option, in the order in which each operation lists its machines."""
    return np.array(
        [
            min(ticks[time], ticks[operation.setups.get(machine, 0)]) if operation.setups else 0
            for operation in operations
            for machine, time in operation.times.items()
        ]
    )


def _changeover_arrays(
    machines: Iterable[Machine], ticks: Mapping[Time, int], family: Mapping[Any, int], prohibitive: int
) -> dict[str, Any]:
    """A forbidden changeover takes the `prohibitive` time."""
    matrices: dict[tuple[int, int], np.ndarray] = {}
    changeovers, forbidden = [], []
    for index, machine in enumerate(machines):
        banned = [(family[a], family[b]) for a, b in machine.forbidden if a in family and b in family]
        if (key := (id(machine.changeovers), id(machine.forbidden))) not in matrices:
            pairs = machine.changeovers.items()
            times = {
                (family[a], family[b]): ticks[time] for (a, b), time in pairs if time and a in family and b in family
            }
            rows = [(*pair, time) for pair, time in sorted((times | dict.fromkeys(banned, prohibitive)).items())]
            matrices[key] = np.array(rows, np.int64).reshape(-1, 3)
        changeovers.append(np.insert(matrices[key], 0, index, axis=1))
        forbidden += [(index, *pair) for pair in banned]
    return {"changeovers": np.vstack(changeovers), "forbidden": np.array(forbidden)}


def _prohibitive_time(
    jobs: Mapping[str, Job], machines: Mapping[str, Machine], transport: Pairs, ticks: Mapping[Time, int]
) -> int:
    """Over twice as long as doing all the work one step after another."""
    if not any(machine.forbidden for machine in machines.values()):
        return 0
    allowed = (
        each.changeovers[pair] for each in machines.values() for pair in each.changeovers.keys() - each.forbidden
    )
    between = max(transport.values(), default=0), max(allowed, default=0)
    steps = (step for job in jobs.values() for step in job.operations.values())
    work = sum(
        ticks[max(step.times.values())] + ticks[step.lag] + sum(map(ticks.__getitem__, between)) for step in steps
    )
    latest = max(
        ticks[max(job.release, job.due or 0, *(step.release for step in job.operations.values()))]
        for job in jobs.values()
    )
    return min(2 * (work + latest) + 1, 10**MAX_TIME_DIGITS - 1)


def assemble(
    name: str,
    jobs: Mapping[str, Job],
    machines: Mapping[str, Machine],
    transport: Pairs | None = None,
    dates: Dates | None = None,
    resources: Mapping[str, Resource] | None = None,
) -> InstanceData:
    """Every name that a job, a need or `transport` uses must exist."""
    transport = transport or {}
    resources = resources or {}
    check_size(name, units=sum(resource.count for resource in resources.values()))
    check_entries(name, sum(each.count * len(each.breaks) for each in resources.values()), "breaks")
    check_entries(name, sum(len(machine.changeovers) for machine in machines.values()), "changeovers")
    distinct = _distinct_times(jobs, machines, resources, transport)
    decimals, subticks = common_ticks(distinct)
    ticks = {time: to_ticks(time, 10**decimals * subticks) for time in distinct}
    if max(ticks.values()) >= 10**MAX_TIME_DIGITS:
        raise InputError(
            f"{name}: the time {max(distinct)} is past the limit of {MAX_TIME_DIGITS} digits, counting the {decimals} "
            "decimals that other times have. Round them."
        )
    weight_decimals, _ = common_ticks(job.weight for job in jobs.values())
    operations = [operation for job in jobs.values() for operation in job.operations.values()]
    in_use = [*(each.family for each in operations), *(each.family for each in machines.values())]
    families = tuple(dict.fromkeys(each for each in in_use if each is not None))
    family_index = {None: NONE} | {family: index for index, family in enumerate(families)}
    machine_index = {machine: index for index, machine in enumerate(machines)}
    job_index = {job: index for index, job in enumerate(jobs)}

    sizes = np.array([len(operation.times) for operation in operations], np.int64)
    option_machine = np.array([machine_index[each] for operation in operations for each in operation.times], np.int64)
    option_time = np.array([ticks[time] for operation in operations for time in operation.times.values()], np.int64)
    order = np.argsort(np.repeat(np.arange(len(sizes)), sizes) * len(machines) + option_machine, kind="stable")
    optional: dict[str, Any] = {
        "job_due": [NONE if job.due is None else ticks[job.due] for job in jobs.values()],
        "job_weight": [to_ticks(job.weight, 10**weight_decimals) for job in jobs.values()],
        "operation_family": [family_index[operation.family] for operation in operations],
        "operation_lag": [ticks[operation.lag] for operation in operations],
        "operation_pauses": [operation.pauses for operation in operations],
        "transport": [(machine_index[a], machine_index[b], ticks[time]) for (a, b), time in transport.items() if time],
        "after": [(index, job_index[part]) for index, job in enumerate(jobs.values()) for part in job.after],
    }
    if any(operation.release for operation in operations):
        optional["option_ready"] = np.repeat([ticks[operation.release] for operation in operations], sizes)
    if any(operation.setups for operation in operations):
        optional["option_setup"] = _setup_times(operations, ticks)[order]
    if any(operation.spread is not None for operation in operations):
        spreads = (operation.spread for operation in operations)
        optional["operation_spread"] = [NONE if each is None else round(each * SPREAD_TICKS) for each in spreads]
    if resources:
        optional |= _need_arrays(machines.values(), operations, resources)
    if any(each.changeovers or each.forbidden for each in machines.values()):
        optional["changeover_tables"] = tuple((each.changeovers, each.forbidden) for each in machines.values())
    return InstanceData(
        job_ptr=pointers([len(job.operations) for job in jobs.values()]),
        option_ptr=pointers(sizes),
        option_machine=option_machine[order],
        option_time=option_time[order],
        job_ready=np.array([ticks[job.release] for job in jobs.values()]),
        job_names=tuple(jobs),
        operation_names=tuple(each for job in jobs.values() for each in job.operations),
        machine_names=tuple(machines),
        resource_names=tuple(resources),
        family_names=families,
        decimals=decimals,
        subticks=subticks,
        weight_decimals=weight_decimals,
        dates=dates,
        name=name,
        **optional,
        **_asset_arrays(machines.values(), resources.values(), ticks, family_index),
        **_changeover_arrays(
            machines.values(), ticks, family_index, _prohibitive_time(jobs, machines, transport, ticks)
        ),
    )
