"""A shop as its runs have it: each run is an operation, and each further lot of an order is a job."""

import dataclasses
import math
import re
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from fjsp_pyg.shop.arrays import groups, pointers
from fjsp_pyg.shop.instance_data import LAYOUTS, NONE, InstanceData
from fjsp_pyg.shop.particulars import NO_PARTICULARS, Batch, Particulars, Run, Tally, Work
from fjsp_pyg.shop.times import SECONDS_PER_UNIT, Time, to_ticks

Shop = TypeVar("Shop", bound=InstanceData)
_NUMBERED = {word: re.compile(rf"(.+) \({word} ([1-9]\d{{0,5}})\)") for word in ("lot", "part")}
_FINEST_UNDATED = 1000  # in a unit of time. With dates, the finest step is a tenth of a second.


def known(shop: InstanceData) -> Particulars:
    return shop.particulars or NO_PARTICULARS


def ordered(shop: Shop) -> Shop:
    """As it was read."""
    return known(shop).ordered or shop  # type: ignore[return-value]


def batch_of(shop: InstanceData, operation: int) -> Batch | None:
    """`operation` counts in the shop as it is ordered."""
    batches = known(ordered(shop)).batches
    return batches[operation] if batches else None


def runs_of(shop: InstanceData) -> Sequence[Run]:
    batches = known(shop).batches or [None] * shop.num_operations
    return known(shop).runs or [Run(index, Tally(each and each.quantity)) for index, each in enumerate(batches)]


def numbered(name: str, word: str, number: int) -> str:
    """The name of a lot or a part."""
    return f"{name} ({word} {number})" if number > (word == "lot") else name


def unnumbered(name: str, word: str) -> tuple[str, int] | None:
    match = _NUMBERED[word].fullmatch(name)
    return (match[1], int(match[2])) if match and numbered(match[1], word, int(match[2])) == name else None


def order_name(job: str) -> str:
    """Of a job that may be a further lot."""
    return lot[0] if (lot := unnumbered(job, "lot")) else job


def counting_pieces(shop: Shop) -> Shop:
    """In ticks that can count a piece. One that is too fine for them is rounded up with the rest of its run."""
    finest = 10 * SECONDS_PER_UNIT[shop.dates.unit] if shop.dates else _FINEST_UNDATED
    tables = {id(each.works): each.works for each in known(shop).batches if each}
    times = {time for works in tables.values() for work in works.values() for time in work}
    return shop.refined(time for time in times if finest % time.as_integer_ratio()[1] == 0)


def work_of(shop: InstanceData, option: int) -> Work:
    """For an option of the shop as it is ordered."""
    if batch := batch_of(shop, int(shop.option_operation[option])):
        return batch.works[shop.machine_names[shop.option_machine[option]]]
    time = Fraction(int(shop.option_time[option]), shop.ticks_per_unit)
    setup = Fraction(0 if shop.option_setup is None else int(shop.option_setup[option]), shop.ticks_per_unit)
    return Work(setup, time - setup)


def _times(shop: InstanceData, option: int, run: Run, parts: Sequence[Run]) -> tuple[int, int]:
    """The run's time and the setup within it, in ticks. `parts` are all those of its step and lot."""
    work = work_of(shop, option)
    pieces = Fraction(run.tally.pieces or 0)
    whole = pieces + sum(Fraction(each.tally.pieces or 0) for each in parts if each is not run)
    share = pieces / whole if whole else 1
    running = math.ceil((Fraction(work.fixed) * share + Fraction(work.each) * pieces) * shop.ticks_per_unit)
    time = math.ceil(Fraction(work.setup) * shop.ticks_per_unit) + running
    if run.resumes_on == shop.option_machine[option]:
        before = next(each.tally for each in parts[::-1] if not run.part or each.part < run.part)
        if before.left is not None:
            time = min(time, to_ticks(before.left, shop.ticks_per_unit))
        elif before.pieces or before.is_set_up:
            time = running
    return time, max(time - running, 0)


def _spans(ptr: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The members of the chosen groups, end to end, and the new pointers."""
    new = pointers(np.diff(ptr)[chosen])
    return np.arange(new[-1]) + (ptr[chosen] - new[:-1])[groups(new)], new


def _copied(shop: InstanceData, jobs: np.ndarray, operations: np.ndarray) -> dict[str, Any]:
    """The fields of a shop whose jobs and operations are copies of these."""
    options, option_ptr = _spans(shop.option_ptr, operations)
    chosen = {"job": jobs, "operation": operations, "option": options}
    fields: dict[str, Any] = {
        field: array[chosen[per]] for field, array in shop.arrays().items() if (per := LAYOUTS[field].per) in chosen
    }
    needs = shop.array("operation_needs")
    rows, needs_ptr = _spans(np.searchsorted(needs[:, 0], np.arange(shop.num_operations + 1)), operations)
    lots: dict[int, list[int]] = {}
    for lot, job in enumerate(jobs.tolist()):
        lots.setdefault(job, []).append(lot)
    return fields | {
        "option_ptr": option_ptr,
        "operation_needs": np.column_stack([groups(needs_ptr), needs[rows, 1:]]),
        "after": [
            (one, other) for job, part in shop.array("after").tolist() for one in lots[job] for other in lots[part]
        ],
        "own_numbers": tuple(each._replace(values=each.values[chosen.get(each.per, ...)]) for each in shop.own_numbers),
    }


def in_order(shop: InstanceData, runs: Sequence[Run]) -> list[Run]:
    """As `with_runs` numbers them."""
    job = shop.operation_job.tolist()
    return sorted(
        runs, key=lambda run: (run.lot > 1, job[run.operation], run.lot, run.operation, not run.part, run.part)
    )


def with_runs(shop: Shop, runs: Sequence[Run]) -> Shop:
    """`shop` is as it is ordered, and `runs` are `in_order`. A further lot has no cost of its own."""
    usual = runs_of(shop)
    if list(runs) == usual:
        return shop
    job_of = shop.operation_job.tolist()
    lots = [(key, list(own)) for key, own in groupby(runs, lambda run: (job_of[run.operation], run.lot))]
    jobs = np.array([job for (job, _), _ in lots])
    fields = _copied(shop, jobs, np.array([run.operation for run in runs]))
    for field, nothing in (("job_due", NONE), ("job_weight", 0)):
        fields[field] = np.where(np.arange(len(jobs)) < shop.num_jobs, shop.array(field)[jobs], nothing)
    is_part = np.array([run.part > 0 for run in runs])
    if shop.operation_lag is not None:
        fields["operation_lag"][is_part] = 0
    for _, step in groupby(enumerate(runs), lambda each: (each[1].operation, each[1].lot)):
        own = dict(step)
        parts = [run for run in own.values() if run.part]
        for index, run in own.items():
            if parts or run.tally.pieces != usual[run.operation].tally.pieces:
                _set_times(shop, fields, index, run, [*own.values()] if run.part else parts)
    names = [numbered(shop.job_names[job], "lot", lot) for (job, lot), _ in lots]
    return dataclasses.replace(
        shop,
        job_ptr=pointers([len(own) for _, own in lots]),
        job_names=tuple(names),
        operation_names=tuple(numbered(shop.operation_names[run.operation], "part", run.part) for run in runs),
        particulars=_particulars(shop, runs, jobs.tolist(), [own for _, own in lots]),
        **fields,
    )


def _set_times(shop: InstanceData, fields: dict[str, Any], index: int, run: Run, parts: Sequence[Run]) -> None:
    for place, option in enumerate(
        range(*shop.option_ptr[run.operation : run.operation + 2]), fields["option_ptr"][index]
    ):
        fields["option_time"][place], setup = _times(shop, option, run, parts)
        if "option_setup" in fields:
            fields["option_setup"][place] = setup


def _particulars(shop: InstanceData, runs: Sequence[Run], jobs: list[int], lots: list[list[Run]]) -> Particulars:
    old = known(shop)
    further: list[Time | None] = [lot[0].tally.pieces for lot in lots[shop.num_jobs :]]
    return old._replace(
        items=old.items and [old.items[job] for job in jobs],
        quantities=old.quantities and [*old.quantities, *further],
        batches=(),
        ordered=shop,
        runs=list(runs),
        owners=jobs[shop.num_jobs :],
    )
