"""A shop as the dicts and lists of its JSON file."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.shop_json import SHOP_FORMAT, SHOP_VERSION
from fjsp_pyg.shop.arrays import pointers, split_by_first
from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.instance_data import NONE, SPREAD_TICKS, InstanceData
from fjsp_pyg.shop.limits import MAX_ENTRIES
from fjsp_pyg.shop.times import date_text, from_ticks

_NO_HOURS: dict[str, Any] = {"ready": 0, "breaks": [], "repeating_breaks": [], "period": 0, "overtime": []}


def _without(blanks: Mapping[str, Any], **members: Any) -> dict[str, Any]:
    return {key: value for key, value in members.items() if key not in blanks or value != blanks[key]}


def _own_numbers(instance: InstanceData, per: str, index: int) -> dict[str, Decimal]:
    return {each.name: Decimal(str(each.values[index])) for each in instance.own_numbers if each.per == per}


def _matrix(rows: np.ndarray, names: tuple[str, ...], instance: InstanceData) -> dict[str, dict[str, Any]]:
    matrix: dict[str, dict[str, Any]] = {}
    for source, target, time in rows.tolist():
        matrix.setdefault(names[source], {})[names[target]] = instance.time(time)
    return matrix


def _spelt_out_until(instance: InstanceData) -> int:
    """Shifts are also written as plain breaks, for other programs, well past the end of any sensible plan."""
    if instance.repeating_breaks is None:
        return 0
    period = int(instance.repeating_breaks[:, 3].max())
    slowest = min(each.open_share for each in instance.asset_calendars)
    shares = instance.option_time / np.diff(instance.option_ptr)[instance.option_operation]
    work = np.bincount(instance.option_machine, shares).max() + (tails(instance) + instance.least_time).max()
    if instance.has_needs:  # one person may have to do it all
        work = (instance.least_time + instance.array("changeovers")[:, 3].max(initial=0)).sum()
    latest = max(instance.array(field).max() for field in ("job_ready", "machine_ready", "option_ready"))
    periods = (latest + 2 * work / slowest) // period + 2
    return period * int(min(periods, MAX_ENTRIES // 20 // len(instance.repeating_breaks)))


def _hours(instance: InstanceData) -> Iterator[dict[str, Any]]:
    """By asset."""
    calendars = instance.asset_calendars
    until = _spelt_out_until(instance)
    readies = (*instance.machine_ready, *instance.array("unit_ready"))
    tables = (
        split_by_first(instance.array(each), len(calendars)) for each in ("breaks", "repeating_breaks", "overtime")
    )
    for calendar, ready, single, repeating, overtime in zip(calendars, readies, *tables):
        last = max(until * bool(len(repeating)), single[:, 1].max(initial=0), overtime[:, 1].max(initial=0))
        yield _without(
            _NO_HOURS,
            ready=instance.time(ready),
            breaks=[list(map(instance.time, span)) for span in calendar.breaks(last)],
            repeating_breaks=[list(map(instance.time, span)) for span in repeating[:, :2]],
            period=instance.time(repeating[:, 2].max(initial=0)),
            overtime=[list(map(instance.time, span)) for span in overtime],
        )


def _needs(instance: InstanceData, per: str, index: int) -> list[dict[str, Any]]:
    if not instance.has_needs:
        return []
    crews, names = instance.crews, instance.resource_names
    return [
        {"one_of": [names[each] for each in crews.resources_of[need.pool]]}
        | ({"for": "setup"} if need.for_setup else {})
        for need in (crews.of_machine if per == "machine" else crews.of_operation).get(index, ())
    ]


def _resources(instance: InstanceData, hours: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """`hours` are by unit."""
    for name, (first, stop) in zip(instance.resource_names, pairwise(pointers(instance.array("resource_count")))):
        if any(own != hours[first] for own in hours[first:stop]):
            raise InputError(f"{instance.name}: a shop file has no place for units of {quoted(name)} that differ.")
        yield _without({"count": 1}, name=name, count=int(stop - first), **hours[first])


def _machines(instance: InstanceData, hours: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    families = (*instance.family_names, None)
    tables = (split_by_first(instance.array(field), instance.num_machines) for field in ("changeovers", "forbidden"))
    for machine, (changeovers, banned) in enumerate(zip(*tables)):
        forbidden: dict[Any, list[Any]] = {}
        for previous, following in banned.tolist():
            forbidden.setdefault(families[previous], []).append(families[following])
        yield _without(
            {"family": None, "changeovers": {}, "forbidden": {}, "unlimited": False, "needs": [], "numbers": {}},
            name=instance.machine_names[machine],
            family=families[instance.array("machine_family")[machine]],
            changeovers=_matrix(changeovers, instance.family_names, instance),
            forbidden=forbidden,
            unlimited=bool(instance.array("machine_unlimited")[machine]),
            needs=_needs(instance, "machine", machine),
            **hours[machine],
            numbers=_own_numbers(instance, "machine", machine),
        )


def _setup(instance: InstanceData, options: slice) -> Any:
    """One number where that says it all, and otherwise one for each machine."""
    if instance.option_setup is None:
        return 0
    setups = instance.option_setup[options]
    if (setups == np.minimum(setups.max(), instance.option_time[options])).all():
        return instance.time(setups.max())
    machines = (instance.machine_names[machine] for machine in instance.option_machine[options])
    return dict(zip(machines, map(instance.time, setups)))


def _jobs(instance: InstanceData) -> Iterator[dict[str, Any]]:
    families = (*instance.family_names, None)
    options = [
        (instance.machine_names[machine], instance.time(time))
        for machine, time in zip(instance.option_machine.tolist(), instance.option_time.tolist())
    ]
    columns = (instance.array(f"operation_{field}").tolist() for field in ("family", "lag", "pauses"))
    releases, spreads = instance.array("option_ready").tolist(), instance.array("operation_spread").tolist()
    operations = [
        _without(
            {
                "family": None,
                "lag": 0,
                "pauses": True,
                "release": 0,
                "setup": 0,
                "needs": [],
                "spread": None,
                "numbers": {},
            },
            name=name,
            times=dict(options[first:stop]),
            family=families[family],
            lag=instance.time(lag),
            pauses=bool(pauses),
            release=instance.time(releases[first]),
            setup=_setup(instance, slice(first, stop)),
            needs=_needs(instance, "operation", index),
            spread=None if spreads[index] == NONE else from_ticks(spreads[index], SPREAD_TICKS),
            numbers=_own_numbers(instance, "operation", index),
        )
        for index, name, (first, stop), family, lag, pauses in zip(
            range(instance.num_operations), instance.operation_names, pairwise(instance.option_ptr.tolist()), *columns
        )
    ]
    due, weight = instance.array("job_due"), instance.array("job_weight")
    for job, (first, stop) in enumerate(pairwise(instance.job_ptr.tolist())):
        yield _without(
            {"release": 0, "due": None, "weight": 1, "after": [], "numbers": {}},
            name=instance.job_names[job],
            release=instance.time(instance.job_ready[job]),
            due=None if due[job] == NONE else instance.time(due[job]),
            weight=from_ticks(weight[job], 10**instance.weight_decimals),
            after=[instance.job_names[part] for part in instance.parts.get(job, ())],
            numbers=_own_numbers(instance, "job", job),
            operations=operations[first:stop],
        )


def to_dict(instance: InstanceData) -> dict[str, Any]:
    if (np.diff(instance.array("option_ready"))[np.diff(instance.option_operation) == 0]).any():
        raise InputError(f"{instance.name}: a shop file has no place for an option_ready that differs by machine.")
    hours = list(_hours(instance))
    return _without(
        {"start": None, "unit": None, "ticks_per_unit": None, "resources": [], "transport": {}},
        format=SHOP_FORMAT,
        format_version=SHOP_VERSION,
        start=instance.dates and date_text(instance.dates.start),
        unit=instance.dates and instance.dates.unit,
        ticks_per_unit=instance.ticks_per_unit if instance.subticks > 1 else None,
        resources=list(_resources(instance, hours[instance.num_machines :])),
        machines=list(_machines(instance, hours)),
        transport=_matrix(instance.array("transport"), instance.machine_names, instance),
        jobs=list(_jobs(instance)),
    )
