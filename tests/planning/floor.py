"""Generated shops whose orders have quantities, and what a floor might say of them."""

import dataclasses
from collections import Counter

import numpy as np
import pandas

from fjsp_pyg import generate
from fjsp_pyg.shop.particulars import NO_PARTICULARS, Batch, Work
from fjsp_pyg.shop.runs import ordered, runs_of

KINDS = (
    "sd2",
    "plant",
    "plant+assembly+changeovers+shifts+lags+transport+due_dates",
    "plant+people+tools",
    "plant+setters",
    "plant+mixed+setters+outside+step_releases",
)


def with_quantities(shop, quantities):
    """A piece takes a tenth of the generated time, and the setup stays."""
    setups = shop.array("option_setup")
    each = np.maximum((shop.option_time - setups) // 10, 1)
    batches = []
    for operation, job in enumerate(shop.operation_job):
        options = range(*shop.option_ptr[operation : operation + 2])
        works = {shop.machine_names[shop.option_machine[o]]: Work(int(setups[o]), 0, int(each[o])) for o in options}
        batches.append(Batch(int(quantities[job]), works))
    times = setups + each * np.array(quantities)[shop.operation_job[shop.option_operation]]
    particulars = NO_PARTICULARS._replace(quantities=list(map(int, quantities)), batches=batches)
    return dataclasses.replace(shop, option_time=times, particulars=particulars, operation_pauses=None)


def counted_shop(seed, jobs=6):
    """The generated shop, and the same with ten pieces in each order."""
    plain = generate(KINDS[seed % len(KINDS)], jobs, 4, seed=seed)
    return plain, with_quantities(plain, [10] * plain.num_jobs)


def names(plan, index):
    shop = plan.instance
    return {"order": shop.job_names[shop.operation_job[index]], "step": shop.operation_names[index]}


def earlier_parts(plan, index):
    runs = runs_of(plan.instance)
    return [
        run.tally for run in runs if run.part and (run.operation, run.lot) == (runs[index].operation, runs[index].lot)
    ]


def running(plan, now):
    return np.flatnonzero((plan.start < now) & (plan.end > now)).tolist()


def some_counts(plan, now, rng):
    """Good and scrapped pieces of some running steps, which go on from any earlier counts."""
    rows = []
    for index in (each for each in running(plan, now) if rng.random() < 0.7):
        tally, parts = runs_of(plan.instance)[index].tally, earlier_parts(plan, index)
        left = tally.pieces - tally.good - tally.scrap
        scrap = int(rng.integers(0, left + 1) * (rng.random() < 0.5))
        good = int(rng.integers(0, left - scrap + 1))
        counts = {
            "pieces done": good + tally.good + sum(each.good for each in parts),
            "scrap": scrap + tally.scrap + sum(each.scrap for each in parts),
        }
        rows.append(names(plan, index) | {"status": "running"} | counts)
    return pandas.DataFrame(rows) if rows else None


def as_planned(plan, now):
    """The times of all that has started, and the whole pieces that there was time for."""
    rows = []
    for index in np.flatnonzero(plan.start < now).tolist():
        start, end = int(plan.start[index]), int(plan.end[index])
        row = {"status": "done", "start": start, "end": end}
        if end > now:
            row = {"status": "running"}
            if batches := plan.instance.particulars and plan.instance.particulars.batches:
                work = batches[index].works[plan.instance.machine_names[plan.machine[index]]]
                row["pieces done"] = max(plan.timetable.crew(index).worked(start, now) - work.setup, 0) // work.each
        rows.append(names(plan, index) | row)
    return pandas.DataFrame(rows)


def good_pieces(plan):
    """By lot and operation of the order."""
    good = Counter()
    for run in runs_of(plan.instance):
        good[run.lot, run.operation] += run.tally.pieces - run.tally.scrap
    return good


def open_work(plan):
    """The pieces that are still to be made, by lot and operation."""
    left = Counter()
    for run, start, end in zip(runs_of(plan.instance), plan.start, plan.end):
        if start >= plan.past.now or end > plan.past.now:
            left[run.lot, run.operation] += run.tally.pieces - run.tally.scrap - run.tally.good
    return +left


def last_steps(plan):
    return (ordered(plan.instance).job_ptr[1:] - 1).tolist()
