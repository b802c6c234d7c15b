"""Shops that are published as a graph of operations, as text or as JSON. The graph is cut into chains."""

from collections.abc import Collection, Sequence
from typing import Any

from fjsp_pyg.errors import InputError, listed
from fjsp_pyg.formats.shop_json import refuse_unknown_keys
from fjsp_pyg.formats.text_numbers import Line, Numbers
from fjsp_pyg.shop.arrays import numbered
from fjsp_pyg.shop.builder import Job, Machine, Operation, assemble
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import check_entries, check_size
from fjsp_pyg.shop.times import Time, exact_time

_JSON_KEYS = {
    "operations": {"operation", "option", "machine", "duration", "job"},
    "precedences": {"before", "after", "job"},
}


def _from_graph(
    name: str, options: dict[int, dict[str, Time]], arcs: Sequence[tuple[int, int]], machines: Sequence[str]
) -> InstanceData:
    """Operations keep their numbers as names. A chain ends wherever the graph splits or joins."""
    before: dict[int, set[int]] = {operation: set() for operation in options}
    after: dict[int, set[int]] = {operation: set() for operation in options}
    for earlier, later in arcs:
        before[later].add(earlier)
        after[earlier].add(later)
    follower = {earlier: later for earlier, later in arcs if len(after[earlier]) == len(before[later]) == 1}
    jobs, job_of = dict[str, Job](), dict[int, str]()
    for first in sorted(options.keys() - set(follower.values())):
        chain = [first]
        while chain[-1] in follower:
            chain.append(follower[chain[-1]])
        jobs[job := str(len(jobs) + 1)] = Job({str(operation): Operation(options[operation]) for operation in chain})
        job_of |= dict.fromkeys(chain, job)
    if looped := sorted(options.keys() - job_of.keys()):
        raise InputError(f"{name}: these operations wait for each other in a cycle: {listed(looped)}.")
    for own in jobs.values():
        own.after = [job_of[earlier] for earlier in sorted(before[int(next(iter(own.operations)))])]
    return assemble(name, jobs, {machine: Machine() for machine in machines})


def looks_like_graph(header: Line, body: Sequence[Line]) -> bool:
    """The header counts operations, arcs and machines, and each arc and operation has a line."""
    counts = header.text.split()
    if len(counts) != 3 or not all(count.isdecimal() and len(count) < 10 for count in counts):
        return False
    operations, arcs = int(counts[0]), int(counts[1])
    return (
        len(body) == operations + arcs and all(len(line.text.split()) in (2, 3) for line in body[:arcs]) and bool(body)
    )


def read_graph(header: Line, body: Sequence[Line], name: str) -> InstanceData:
    numbers = Numbers(name, [header, *body], wrap=False)
    numbers.next_line()
    count = numbers.count("operations")
    arc_count = numbers.whole(numbers.word(), "the number of arcs")
    numbers.machines = numbers.count("machines")
    check_size(numbers.where, operations=count, machines=numbers.machines)
    check_entries(numbers.where, arc_count, "arcs")
    arcs, options = [], dict[int, dict[str, Time]]()
    for index in range(arc_count + count):
        if not numbers.next_line():
            raise InputError(
                f"{numbers.where}: the file ends before the header's {arc_count} arcs and {count} operations."
            )
        if index >= arc_count:
            options[len(options)] = numbers.options()
            numbers.end_job()
            continue
        arcs.append((numbers.whole(numbers.word(), "an operation"), numbers.whole(numbers.word(), "an operation")))
        if max(arcs[-1]) >= count:
            raise InputError(
                f"{numbers.where}: operation {max(arcs[-1])} is beyond the header's {count}, which count from 0."
            )
    numbers.require_end(f"the header's {count} operations")
    return _from_graph(name, options, arcs, numbers.machine_names())


def is_graph_json(value: object) -> bool:
    return isinstance(value, dict) and all(isinstance(value.get(key), list) for key in _JSON_KEYS)


def _whole_numbers(row: Any, keys: Sequence[str], where: str) -> list[int]:
    if not isinstance(row, dict) or not all(type(row.get(key)) is int and 0 <= row[key] < 10**9 for key in keys):
        raise InputError(f"{where}: needs whole numbers for {' and '.join(keys)}.")
    return [row[key] for key in keys]


def read_graph_json(value: dict[str, Any], name: str, ignored: Collection[str]) -> InstanceData:
    """The layout of ScheduleOpt's benchmarks."""
    options: dict[int, dict[str, Time]] = {}
    for number, row in enumerate(value["operations"], 1):
        where = f"{name}, row {number} of the operations"
        operation, machine = _whole_numbers(row, ("operation", "machine"), where)
        check_size(where, operations=len(options), machines=machine + 1)
        time = exact_time(row.get("duration"), where)
        if options.setdefault(operation, {}).setdefault(str(machine), time) != time:
            raise InputError(f"{where}: operation {operation} has two different times on machine {machine}.")
    arcs = []
    for number, row in enumerate(value["precedences"], 1):
        earlier, later = _whole_numbers(row, ("before", "after"), where := f"{name}, row {number} of the precedences")
        for missing in {earlier, later} - options.keys():
            raise InputError(f"{where}: there is no operation {missing}.")
        arcs.append((earlier, later))
    if not options:
        raise InputError(f"{name}: has no operations.")
    unknown = {f"{part}.{key}" for part, keys in _JSON_KEYS.items() for row in value[part] for key in row.keys() - keys}
    unknown |= {key for key, each in value.items() if key not in _JSON_KEYS and isinstance(each, list | dict)}
    refuse_unknown_keys(name, unknown, ignored)
    machines = [int(machine) for own in options.values() for machine in own]
    lowest = min(1, *machines)
    return _from_graph(name, options, arcs, numbered(max(machines) + 1 - lowest, lowest))
