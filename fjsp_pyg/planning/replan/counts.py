"""What the floor's counts of pieces add to the record."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np

from fjsp_pyg.errors import InputError, quoted, warn
from fjsp_pyg.planning.replan.reported import DONE, NOT_STARTED, Report
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import Run
from fjsp_pyg.shop.pieces import counted, overdrawn, total, without_scrap
from fjsp_pyg.shop.placement import Placement
from fjsp_pyg.shop.plan import OperationIndex, Row
from fjsp_pyg.shop.runs import batch_of, known, ordered, runs_of
from fjsp_pyg.shop.times import exact
from fjsp_pyg.shop.timetable import Timetable


def by_operation(shop: InstanceData, reports: Sequence[Report]) -> dict[int, Report]:
    operations = OperationIndex(shop)
    found: dict[int, Report] = {}
    for report in reports:
        if (operation := operations.find(report.job, report.operation)) is None:
            raise InputError(
                f"{report.where}: the shop has no job {quoted(report.job)} with a step {quoted(report.operation)}. "
                "Correct it, or add the step to the shop's table of rework."
            )
        if (first := found.setdefault(operation, report)) is not report:
            raise InputError(f"{report.where}: is about the same step as {first.where}. Keep one.")
    return found


def _step_of(runs: Sequence[Run], last: int) -> range:
    """The places of a run and the parts before it."""
    first = last
    while (
        first
        and runs[first - 1].part
        and (runs[first - 1].operation, runs[first - 1].lot) == (runs[last].operation, runs[last].lot)
    ):
        first -= 1
    return range(first, last + 1)


def _revises_a_part(old: Timetable, runs: Sequence[Run], index: int, report: Report) -> bool:
    """Whether it counts what was made before the step was broken off, and says nothing of the run that is to follow."""
    is_waiting = len(_step_of(runs, index)) > 1 and old.is_open[index]
    machine = old.instance.machine_names[old.machine[index - 1]]
    has_times = (report.start, report.end, report.left) != (None, None, None)
    return bool(is_waiting) and report.status != DONE and not has_times and report.machine in ("", machine)


def _count(runs: list[Run], index: int, report: Report, revises_a_part: bool) -> None:
    """A report counts all the runs of its step."""
    *earlier, last = _step_of(runs, index)
    target = earlier.pop() if revises_a_part else last
    parts, tally = [runs[each] for each in earlier], runs[target].tally
    if tally.pieces is None:
        raise InputError(f"{report.where}: counts pieces, but its order has no quantity. Give the time left.")
    scrap = Fraction(tally.scrap) if report.scrap is None else Fraction(report.scrap) - total(parts, "scrap")
    good = Fraction(tally.good) if report.pieces is None else Fraction(report.pieces) - total(parts, "good")
    if min(good, scrap) < 0:
        before = f"{counted(total(parts, 'good'))} good and {counted(total(parts, 'scrap'))} scrapped pieces"
        raise InputError(f"{report.where}: counts fewer than the {before} of its step's earlier runs. Count them all.")
    whole = total([runs[each] for each in range(target, last + 1)], "pieces")
    if report.pieces is None:
        good = min(good, max(whole - scrap, Fraction()))  # an earlier count was taken before this scrap was found
    if good + scrap > whole:
        taken = counted(whole + total(parts, "pieces"))
        raise InputError(f"{report.where}: has more pieces done and scrapped than the step's {taken}. Correct it.")
    tally = tally._replace(good=exact(good), scrap=exact(scrap))
    if revises_a_part:
        tally = tally._replace(pieces=exact(good + scrap), left=tally.left if tally == runs[target].tally else None)
        runs[last] = runs[last]._replace(tally=runs[last].tally._replace(pieces=exact(whole - good - scrap)))
    runs[target] = runs[target]._replace(tally=tally)


def with_counts(old: Timetable, reports: Mapping[int, Report]) -> tuple[list[Run], dict[int, Report]]:
    """The same runs with the pieces that the reports leave them, and the reports that still have to be timed."""
    shop = ordered(old.instance)
    runs = list(runs_of(old.instance))
    untimed = dict[int, Report]()
    for index, report in reports.items():
        revises_a_part = _revises_a_part(old, runs, index, report) and report.status != NOT_STARTED
        if report.status == NOT_STARTED:
            runs[index] = runs[index]._replace(tally=runs[index].tally._replace(good=0, scrap=0, is_set_up=False))
        elif (report.pieces, report.scrap) != (None, None):
            _count(runs, index, report, revises_a_part)
        if report.is_set_up is not None:
            own = index - revises_a_part
            runs[own] = runs[own]._replace(tally=runs[own].tally._replace(is_set_up=report.is_set_up))
        if not revises_a_part or (report.pieces, report.scrap, report.is_set_up) == (None, None, None):
            untimed[index] = report
    if not known(shop).batches:
        return runs, untimed
    runs = without_scrap(shop, runs)
    sources = {(runs[index].operation, runs[index].lot): report.where for index, report in reports.items()}
    for before, step, reaching in overdrawn(shop, runs):
        places = [sources.get((each[0].operation, each[0].lot)) for each in (before, step)]
        if any(places):
            raise InputError(
                f"{' and '.join(filter(None, places))}: {shop.describe(step[0].operation)} has made more pieces than "
                f"the {counted(reaching)} good ones that step {quoted(shop.operation_names[before[0].operation])} "
                "passed on. Correct a count."
            )
    return runs, untimed


def _pieces_by_length(table: Timetable, operation: int, row: Row) -> Fraction | None:
    """How many the row had time for, if its length tells."""
    shop = table.instance
    batch = batch_of(shop, operation)
    work = batch.works.get(row.machine) if batch else None
    if not batch or not batch.quantity or not work or not work.each or table.is_untimed[operation] or row.is_stated:
        return None
    if table.start[operation] < 0:  # the shop says nothing of the hours before its start
        return None
    ticks = table.crew(operation).worked(int(table.start[operation]), int(table.end[operation]))
    return (Fraction(ticks, shop.ticks_per_unit) - Fraction(work.setup) - Fraction(work.fixed)) / Fraction(work.each)


def with_former_quantities(placed: Placement) -> list[Row] | None:
    """The rows with their pieces, for a plan that states none and whose lengths show that an order has changed."""
    shop, table = placed.instance, placed.timetable
    if not known(shop).batches or any(row.tally.pieces is not None for row in placed.rows.values()):
        return None
    rows = dict(placed.rows)
    has_started = np.maximum.reduceat(table.planned & ~table.is_open, shop.job_ptr[:-1])
    for job in np.flatnonzero(has_started).tolist():
        steps = [each for each in range(*shop.job_ptr[job : job + 2]) if each in rows]
        pieces = {each: count for each in steps if (count := _pieces_by_length(table, each, rows[each])) is not None}
        quantities = {each: Fraction(batch.quantity) for each in steps if (batch := batch_of(shop, each))}
        shares = {count / quantities[each] for each, count in pieces.items()}
        if len(shares) != 1 or shares == {1} or any(count <= 0 or count.denominator > 1 for count in pieces.values()):
            continue
        (share,), first = shares, min(pieces)
        doubt = (
            f"{rows[first].where}: job {quoted(shop.job_names[job])} has the time for {counted(pieces[first])} pieces"
        )
        if len(pieces) == 1 and share < 1:
            raise InputError(
                f"{doubt}, but the order is for {counted(quantities[first])}. Has it been raised, or did the step run "
                "faster? Add a column pieces to the plan, with the number that each step was started for."
            )
        if len(pieces) > 1:
            warn(f"{doubt} in each of its steps, so its order is taken to have changed from that.")
            for each, quantity in quantities.items():
                rows[each] = rows[each]._replace(
                    tally=rows[each].tally._replace(pieces=exact(Fraction(math.ceil(quantity * share))))
                )
    return None if rows == placed.rows else [*rows.values(), *placed.strangers]
