"""Instances as the compiled code sees them: tables of records, with times in the instance's grains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.native.jit import entry, inline, kernel
from fjsp_pyg.problem.instance import Instance, pointers

SHARE_TEMPERATURE = 0.2  # in units of the mean least time
NEVER = 2**62


def record(**fields: str) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


# `first` and `stop` delimit a job's operations and an operation's options. A *tail* sums from an operation to the end
# of its job. An option's *share* is a softmax of -time over its operation: how likely that machine is to get it.
JOB = record(first="i4", stop="i4", ready="i8")
OPERATION = record(job="i4", first="i4", stop="i4", least="i8", most="i8", least_tail="i8", mean="f8", mean_tail="f8")
OPTION = record(operation="i4", machine="i4", time="i8", share="f8")
MACHINE = record(ready="i8", least="i8", most="i8", mean="f8", load="f8", options="i4")
SCALE = record(largest="f8", unit="f8")
OFFSET = record(job="i8", operation="i8", option="i8", machine="i8", machine_pair="i8")


class Shop(NamedTuple):
    """One instance. Indices are those of its `Instance`."""

    jobs: np.ndarray
    operations: np.ndarray
    options: np.ndarray
    machines: np.ndarray
    scale: np.ndarray  # one record: the largest time, and the mean least time


class Shops(NamedTuple):
    """Instances of any sizes, end to end."""

    tables: Shop
    offsets: np.ndarray


def pack(instances: Sequence[Instance]) -> Shops:
    offsets = np.zeros(len(instances) + 1, OFFSET)
    offsets["job"] = pointers([each.num_jobs for each in instances])
    offsets["operation"] = pointers([each.num_operations for each in instances])
    offsets["option"] = pointers([len(each.option_time) for each in instances])
    offsets["machine"] = pointers([each.num_machines for each in instances])
    offsets["machine_pair"] = pointers([each.num_machines**2 for each in instances])
    total = offsets[-1]
    tables = Shop(
        np.zeros(total["job"], JOB),
        np.zeros(total["operation"], OPERATION),
        np.zeros(total["option"], OPTION),
        np.zeros(total["machine"], MACHINE),
        np.zeros(len(instances), SCALE),
    )
    for table, field, column in (
        (tables.jobs, "first", lambda each: each.job_ptr[:-1]),
        (tables.jobs, "stop", lambda each: each.job_ptr[1:]),
        (tables.jobs, "ready", lambda each: each.job_ready // each._grain),
        (tables.operations, "job", lambda each: each.operation_job),
        (tables.operations, "first", lambda each: each.option_ptr[:-1]),
        (tables.operations, "stop", lambda each: each.option_ptr[1:]),
        (tables.options, "operation", lambda each: each.option_operation),
        (tables.options, "machine", lambda each: each.option_machine),
        (tables.options, "time", lambda each: each.option_time // each._grain),
        (tables.machines, "ready", lambda each: each.machine_ready // each._grain),
    ):
        table[field] = np.concatenate([column(each) for each in instances])
    shops = Shops(tables, offsets)
    _summarise(shops)
    return shops


@inline
def shop_at(shops: Shops, index: int) -> Shop:
    first, stop, tables = shops.offsets[index], shops.offsets[index + 1], shops.tables
    return Shop(
        tables.jobs[first.job : stop.job],
        tables.operations[first.operation : stop.operation],
        tables.options[first.option : stop.option],
        tables.machines[first.machine : stop.machine],
        tables.scale[index : index + 1],
    )


@entry
def _summarise(shops: Shops) -> None:
    for index in range(len(shops.offsets) - 1):
        shop = shop_at(shops, index)
        _summarise_operations(shop)
        _summarise_machines(shop)


@kernel
def _summarise_operations(shop: Shop) -> None:
    largest, work = 1, 0
    for job in shop.jobs:
        least_tail, mean_tail = 0, 0.0
        for index in range(job.stop - 1, job.first - 1, -1):
            operation = shop.operations[index]
            operation.least, total = NEVER, 0
            for option in shop.options[operation.first : operation.stop]:
                operation.least = min(operation.least, option.time)
                operation.most = max(operation.most, option.time)
                total += option.time
            operation.mean = total / (operation.stop - operation.first)
            least_tail += operation.least
            mean_tail += operation.mean
            operation.least_tail, operation.mean_tail = least_tail, mean_tail
            largest = max(largest, operation.most)
        work += least_tail
    shop.scale[0].largest = largest
    shop.scale[0].unit = max(work, 1) / len(shop.operations)


@kernel
def _summarise_machines(shop: Shop) -> None:
    temperature = SHARE_TEMPERATURE * shop.scale[0].unit
    for operation in shop.operations:
        options, total = shop.options[operation.first : operation.stop], 0.0
        for option in options:
            option.share = math.exp((operation.least - option.time) / temperature)
            total += option.share
        for option in options:
            option.share /= total
            machine = shop.machines[option.machine]
            machine.least = min(machine.least, option.time) if machine.options else option.time
            machine.most = max(machine.most, option.time)
            machine.mean += option.time
            machine.load += option.share * operation.least
            machine.options += 1
    for machine in shop.machines:
        machine.mean /= max(machine.options, 1)
