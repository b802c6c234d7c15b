"""From names and times in the user's units to an `Instance`."""

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.problem.instance import Instance, pointers
from fjsp_pyg.problem.limits import MAX_NAME_LENGTH, MAX_TIME_DIGITS, check_size
from fjsp_pyg.problem.times import Time, decimals_of, exact_time, to_ticks

_UNWRITABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")  # a workbook cannot hold these


@dataclasses.dataclass
class Job:
    operations: dict[str, dict[str, Time]] = dataclasses.field(default_factory=dict)  # in order; time by machine
    release: Time = 0


def clean_name(value: object, where: str) -> str:
    """One spelling for names that look the same."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    text = " ".join(unicodedata.normalize("NFC", text).strip("\0").split())
    if _UNWRITABLE.search(text):
        raise InputError(f"{where}: the name {quoted(text)} holds a control character. Type it again.")
    if len(text) > MAX_NAME_LENGTH:
        raise InputError(f"{where}: a name is past the limit of {MAX_NAME_LENGTH:,} characters.")
    return text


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


def assemble(
    name: str, jobs: Mapping[str, Job], machines: Sequence[str], machine_ready: Mapping[str, Time] | None = None
) -> Instance:
    operations = [options for job in jobs.values() for options in job.operations.values()]
    index = {machine: position for position, machine in enumerate(machines)}
    machine = np.array([index[each] for options in operations for each in options], np.int64)
    times = [time for options in operations for time in options.values()]
    releases, ready = [job.release for job in jobs.values()], [(machine_ready or {}).get(each, 0) for each in machines]
    distinct = {*times, *releases, *ready}
    decimals = max(map(decimals_of, distinct), default=0)
    ticks = {time: to_ticks(time, decimals) for time in distinct}
    if max(ticks.values(), default=0) >= 10**MAX_TIME_DIGITS:
        raise InputError(
            f"{name}: the time {max(distinct)} is past the limit of {MAX_TIME_DIGITS} digits, counting the {decimals} "
            "decimals that other times have. Round them."
        )
    sizes = np.array([len(options) for options in operations], np.int64)
    order = np.argsort(np.repeat(np.arange(len(sizes)), sizes) * len(machines) + machine, kind="stable")
    option_time, job_ready, ready_ticks = (
        np.array([ticks[time] for time in part]) for part in (times, releases, ready)
    )
    return Instance(
        pointers([len(job.operations) for job in jobs.values()]), pointers(sizes), machine[order], option_time[order],
        job_ready, ready_ticks, tuple(jobs), tuple(each for job in jobs.values() for each in job.operations),
        tuple(machines), decimals, name,
    )  # fmt: skip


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


def from_lists(jobs: object, release: Any, machine_ready: Mapping[Any, Any] | None, name: str) -> Instance:
    built: dict[str, Job] = {}
    machines: dict[str, None] = {}
    count = 0
    for job, operations in _named(jobs, name, "a list of jobs").items():
        built[job] = Job()
        for operation, options in _named(operations, f"{name}, job {quoted(job)}", "a list of operations").items():
            where = f"{name}, job {quoted(job)} operation {quoted(operation)}"
            pairs = _as_list(options, where, "{machine: time} or a list of (machine, time)")
            times = _by_name(options.items() if isinstance(options, Mapping) else pairs, where)
            built[job].operations[operation] = {machine: exact_time(time, where) for machine, time in times.items()}
            machines |= dict.fromkeys(times)
            count += 1
            check_size(name, operations=count, machines=len(machines))
    if release is not None and not isinstance(release, Mapping):
        release = _as_list(release, f"{name}, release", "a time for each job")
        if len(release) != len(built):
            raise InputError(f"{name}: release has {len(release)} times for {len(built)} jobs.")
        release = dict(zip(built, release))
    for job, time in times_by_name(release, built, f"{name}, release").items():
        built[job].release = time
    ready = times_by_name(machine_ready, machines, f"{name}, machine_ready")
    return assemble(name, built, in_natural_order(machines), ready)


def times_by_name(times: object, known: Iterable[str], where: str, digits: int = MAX_TIME_DIGITS) -> dict[str, Time]:
    if not isinstance(times, Mapping | None):
        raise InputError(f"{where}: must be a dict of times by name.")
    named, known = _by_name((times or {}).items(), where), set(known)
    for name in named.keys() - known:
        raise InputError(f"{where}: the shop has no {quoted(name)}.")
    return {name: exact_time(time, f"{where} {quoted(name)}", digits=digits) for name, time in named.items()}
