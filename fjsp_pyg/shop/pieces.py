"""The flow of pieces through an order's steps. They are never lost, or made from nothing."""

import math
from collections.abc import Collection, Iterator, Sequence
from fractions import Fraction
from itertools import groupby

from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.particulars import Run, Tally
from fjsp_pyg.shop.runs import in_order, known, ordered, runs_of
from fjsp_pyg.shop.times import Time, exact

Lot = list[list[Run]]  # by step: its parts, and then the run that finishes it


def total(runs: Sequence[Run], field: str) -> Fraction:
    return sum((Fraction(getattr(run.tally, field) or 0) for run in runs), Fraction())


def counted(pieces: Time) -> str:
    return f"{float(pieces):.10g}"


def orders_of(shop: InstanceData, runs: Sequence[Run]) -> dict[int, dict[int, Lot]]:
    """By order and the number of the lot."""
    job = ordered(shop).operation_job.tolist()
    orders: dict[int, dict[int, Lot]] = {}
    for (operation, lot), step in groupby(runs, lambda run: (run.operation, run.lot)):
        orders.setdefault(job[operation], {}).setdefault(lot, []).append(list(step))
    return orders


class Route:
    """An order's steps that have a quantity. One may be less than the one before, which allows for scrap."""

    def __init__(self, shop: InstanceData, job: int) -> None:
        batches = known(shop).batches
        steps = range(*shop.job_ptr[job : job + 2]) if batches else ()
        self.quantity = {
            each: Fraction(batch.quantity) for each in steps if (batch := batches[each]) and batch.quantity
        }
        self.steps = list(self.quantity)
        self.wanted = self.quantity[self.steps[-1]] if self.steps else Fraction()

    def passed_on(self, good: Fraction, earlier: int, later: int) -> Fraction:
        """A step with more pieces than the one before cuts each into several."""
        return good * max(Fraction(1), self.quantity[later] / self.quantity[earlier])

    def needed(self, step: int, wanted: Fraction) -> Fraction:
        """What it must take in, for so many at the end."""
        exactly = wanted * self.quantity[step] / self.wanted
        return Fraction(math.ceil(exactly)) if self.quantity[step] != self.wanted and exactly > 0 else exactly


def _taking(step: list[Run], pieces: Fraction) -> list[Run]:
    """With so many for all its runs. Those that have been reported stay."""
    *parts, last = step
    own = max(pieces - total(parts, "pieces"), Fraction(last.tally.good) + Fraction(last.tally.scrap))
    return [*parts, last._replace(tally=last.tally._replace(pieces=exact(own)))]


def _arrivals(route: Route, lot: Lot) -> Iterator[tuple[int, Fraction | None]]:
    """The place of each step with a quantity, and the good pieces that reach it. The caller may change the step."""
    previous: int | None = None
    for place, step in enumerate(lot):
        if (operation := step[0].operation) in route.quantity:
            before = None if previous is None else lot[previous]
            good = before and total(before, "pieces") - total(before, "scrap")
            yield (
                place,
                None if before is None else route.passed_on(Fraction(good or 0), before[0].operation, operation),
            )
            previous = place


def without_scrap(shop: InstanceData, runs: Sequence[Run]) -> list[Run]:
    """The same runs, none of which takes in more than reaches it, unless it is reported to have."""
    orders = orders_of(shop, runs)
    for job, lots in orders.items():
        if any(run.tally.scrap for lot in lots.values() for step in lot for run in step):
            route = Route(shop, job)
            for lot in lots.values():
                for place, reaching in _arrivals(route, lot):
                    if reaching is not None and reaching < total(lot[place], "pieces"):
                        lot[place] = _taking(lot[place], reaching)
    return in_order(shop, [run for lots in orders.values() for lot in lots.values() for step in lot for run in step])


def overdrawn(shop: InstanceData, runs: Sequence[Run]) -> Iterator[tuple[list[Run], list[Run], Fraction]]:
    """Each step that takes in more than reaches it, after the step before it, and with what does reach it."""
    for job, lots in orders_of(shop, runs).items():
        route = Route(shop, job)
        for lot in lots.values():
            before: list[Run] = []
            for place, reaching in _arrivals(route, lot):
                if reaching is not None and reaching < total(lot[place], "pieces"):
                    yield before, lot[place], reaching
                before = lot[place]


def _yield_of(route: Route, lot: Lot) -> Fraction:
    last = [step for step in lot if step[0].operation == route.steps[-1]]
    return total(last[0], "pieces") - total(last[0], "scrap") if last else Fraction()


def _carried_on(route: Route, lot: Lot, wanted: Fraction, started: Collection[Run], finished: Collection[Run]) -> Lot:
    """The lot, with its open steps sized for what reaches them and what is still wanted."""
    lot = list(lot)
    for place, reaching in _arrivals(route, lot):
        step = lot[place]
        if step[-1] not in finished:
            pieces = route.needed(step[0].operation, wanted) + total(step, "scrap")
            pieces += sum(total(later, "scrap") for later in lot[place + 1 :])
            has_begun = step[-1] in started or len(step) > 1
            limits = [total(step, "pieces")] if has_begun else []
            lot[place] = _taking(step, min([pieces, *limits, *([] if reaching is None else [reaching])]))
    is_empty = [step[0].operation in route.quantity and not step[-1].tally.pieces for step in lot]
    return [step[:-1] if empty and own[-1] not in started else step for step, empty, own in zip(lot, is_empty, lot)]


def _with_all_steps(route: Route, lot: Lot, number: int) -> Lot:
    """A step that had no pieces to make may have some now."""
    steps = {step[0].operation: step for step in lot}
    for operation in route.steps:
        step = steps.get(operation, [])
        steps[operation] = step if step and not step[-1].part else [*step, Run(operation, Tally(0), number)]
    return [steps[operation] for operation in sorted(steps)]


def work_left(
    shop: InstanceData, runs: Sequence[Run], started: Collection[Run], finished: Collection[Run]
) -> list[Run]:
    """The runs that have started, and those that it takes to fill the orders. Missing pieces become a further lot."""
    result: list[Run] = []
    for job, lots in orders_of(shop, runs).items():
        route = Route(shop, job)
        wanted = route.wanted
        begun = {number: lot for number, lot in lots.items() if number == 1 or lot[0][0] in started}
        # A lot that is through has made what it has made, so it counts first.
        for number in sorted(begun, key=lambda number: (begun[number][-1][-1] not in finished, number)):
            lot = begun[number]
            if route.steps:
                lot = _carried_on(route, _with_all_steps(route, lot, number), wanted, started, finished)
                wanted = max(wanted - _yield_of(route, [step for step in lot if step]), Fraction())
            result += [run for step in lot for run in step]
        if wanted:
            result += [Run(each, Tally(exact(route.needed(each, wanted))), max(begun) + 1) for each in route.steps]
    return in_order(shop, result)


def shortfalls(instance: InstanceData) -> Iterator[str]:
    """Where a plan's runs do not fill the orders, in words."""
    shop = ordered(instance)
    if shop is instance or not known(shop).batches:
        return
    runs = runs_of(instance)
    for _, step, reaching in overdrawn(shop, runs):
        taken = counted(total(step, "pieces"))
        yield f"{shop.describe(step[0].operation)} takes {taken} pieces, but only {counted(reaching)} reach it"
    for job, lots in orders_of(shop, runs).items():
        route = Route(shop, job)
        made = sum(_yield_of(route, lot) for lot in lots.values()) if route.steps else 0
        if made < route.wanted:
            name = shop.job_names[job]
            yield f'job "{name}" is for {counted(route.wanted)} pieces, but the plan makes {counted(made)} good ones'
        for lot in lots.values():
            steps = [step[0].operation for step in lot if step[0].operation in route.quantity]
            for skipped in sorted({*route.steps[: route.steps.index(steps[-1])]} - {*steps}) if steps else ():
                yield f"{shop.describe(skipped)} is not planned for lot {lot[0][0].lot}"
