"""A shop from Python's lists and dicts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.builder import Job, Machine, Operation, assemble, clean_name, in_natural_order
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import check_size
from fjsp_pyg.shop.times import Time, exact_time


def _as_list(value: object, where: str, expected: str) -> list[Any]:
    if isinstance(value, str | bytes | set) or not isinstance(value, Iterable) or not (items := list(value)):
        raise InputError(f"{where}: must be {expected}, and not {value!r:.60}.")
    return items


def _by_name(pairs: Iterable[Any], where: str) -> dict[str, Any]:
    named = {}
    for pair in pairs:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(f"{where}: {pair!r:.60} is not a pair (machine, time).")
        name = clean_name(pair[0], where)
        if not name or name in named:
            raise InputError(f"{where}: the name {quoted(name)} is empty, or is given twice.")
        named[name] = pair[1]
    return named


def _named(items: object, where: str, expected: str) -> dict[str, Any]:
    """A dict by its keys, or a list numbered from 1."""
    listed = _as_list(items, where, expected)
    return _by_name(items.items() if isinstance(items, Mapping) else enumerate(listed, 1), where)


def from_lists(jobs: object, release: Any, machine_ready: Mapping[Any, Any] | None, name: str) -> InstanceData:
    built: dict[str, Job] = {}
    machines: dict[str, None] = {}
    count = 0
    for job, operations in _named(jobs, name, "a list of jobs").items():
        built[job] = Job()
        for operation, options in _named(operations, f"{name}, job {quoted(job)}", "a list of operations").items():
            where = f"{name}, job {quoted(job)} operation {quoted(operation)}"
            pairs = _as_list(options, where, "{machine: time} or a list of (machine, time)")
            times = _by_name(options.items() if isinstance(options, Mapping) else pairs, where)
            built[job].operations[operation] = Operation(
                {machine: exact_time(time, where) for machine, time in times.items()}
            )
            machines |= dict.fromkeys(times)
            count += 1
            check_size(name, operations=count, machines=len(machines))
    if release is not None and not isinstance(release, Mapping):
        release = _as_list(release, f"{name}, release", "a time for each job")
        if len(release) != len(built):
            raise InputError(f"{name}: release has {len(release)} times for {len(built)} jobs.")
        release = dict(zip(built, release))
    for job, time in _times_by_name(release, built, f"{name}, release").items():
        built[job].release = time
    ready = _times_by_name(machine_ready, machines, f"{name}, machine_ready")
    return assemble(name, built, {machine: Machine(ready.get(machine, 0)) for machine in in_natural_order(machines)})


def by_known_name(values: object, known: Iterable[str], where: str) -> dict[str, Any]:
    if not isinstance(values, Mapping | None):
        raise InputError(f"{where}: must be a dict of times by name.")
    named = _by_name((values or {}).items(), where)
    for name in named.keys() - set(known):
        raise InputError(f"{where}: the shop has no {quoted(name)}.")
    return named


def _times_by_name(times: object, known: Iterable[str], where: str) -> dict[str, Time]:
    named = by_known_name(times, known, where)
    return {name: exact_time(time, f"{where} {quoted(name)}") for name, time in named.items()}
