"""A shop as the dicts and lists of its JSON file."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any

import numpy as np

from fjsp_pyg.errors import InputError
from fjsp_pyg.io.shop_json import SHOP_FORMAT
from fjsp_pyg.problem.arrays import split_by_first
from fjsp_pyg.problem.bounds import tails
from fjsp_pyg.problem.instance_data import NONE, InstanceData
from fjsp_pyg.problem.limits import MAX_ENTRIES
from fjsp_pyg.problem.times import date_text, from_ticks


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
    slowest = min(each.cycle_work / each.period for each in instance.calendars if each.period)
    shares = instance.option_time / np.diff(instance.option_ptr)[instance.option_operation]
    work = np.bincount(instance.option_machine, shares).max() + (tails(instance) + instance.least_time).max()
    periods = (max(instance.job_ready.max(), instance.machine_ready.max()) + 2 * work / slowest) // period + 2
    return period * int(min(periods, MAX_ENTRIES // 20 // len(instance.repeating_breaks)))


def _machines(instance: InstanceData) -> Iterator[dict[str, Any]]:
    count, families, until = instance.num_machines, (*instance.family_names, None), _spelt_out_until(instance)
    fields = "breaks", "repeating_breaks", "changeovers", "overtime", "forbidden"
    tables = (split_by_first(instance.array(field), count) for field in fields)
    blanks: dict[str, Any] = {"ready": 0, "family": None, "changeovers": {}, "forbidden": {}, "numbers": {}}
    blanks |= {"breaks": [], "repeating_breaks": [], "period": 0, "overtime": []}
    for machine, (single, repeating, changeovers, overtime, banned) in enumerate(zip(*tables)):
        last = max(until * bool(len(repeating)), single[:, 1].max(initial=0), overtime[:, 1].max(initial=0))
        forbidden: dict[Any, list[Any]] = {}
        for previous, following in banned.tolist():
            forbidden.setdefault(families[previous], []).append(families[following])
        yield _without(
            blanks,
            name=instance.machine_names[machine],
            ready=instance.time(instance.machine_ready[machine]),
            family=families[instance.array("machine_family")[machine]],
            changeovers=_matrix(changeovers, instance.family_names, instance),
            forbidden=forbidden,
            breaks=[list(map(instance.time, span)) for span in instance.calendars[machine].breaks(last)],
            repeating_breaks=[list(map(instance.time, span)) for span in repeating[:, :2]],
            period=instance.time(repeating[:, 2].max(initial=0)),
            overtime=[list(map(instance.time, span)) for span in overtime],
            numbers=_own_numbers(instance, "machine", machine),
        )


def _jobs(instance: InstanceData) -> Iterator[dict[str, Any]]:
    families = (*instance.family_names, None)
    options = [
        (instance.machine_names[machine], instance.time(time))
        for machine, time in zip(instance.option_machine.tolist(), instance.option_time.tolist())
    ]
    columns = (instance.array(f"operation_{field}").tolist() for field in ("family", "lag", "pauses"))
    operations = [
        _without(
            {"family": None, "lag": 0, "pauses": True, "numbers": {}},
            name=name,
            times=dict(options[first:stop]),
            family=families[family],
            lag=instance.time(lag),
            pauses=bool(pauses),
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
    if instance.option_ready is not None:
        raise InputError(f"{instance.name}: a shop file has no place for option_ready.")
    return _without(
        {"start": None, "unit": None, "ticks_per_unit": None, "transport": {}},
        format=SHOP_FORMAT,
        format_version=2 if instance.own_numbers or instance.arrays().keys() & {"overtime", "forbidden"} else 1,
        start=instance.dates and date_text(instance.dates.start),
        unit=instance.dates and instance.dates.unit,
        ticks_per_unit=instance.ticks_per_unit if instance.subticks > 1 else None,
        machines=list(_machines(instance)),
        transport=_matrix(instance.array("transport"), instance.machine_names, instance),
        jobs=list(_jobs(instance)),
    )
