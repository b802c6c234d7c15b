"""A plan as an order of operations, with a *cursor* before which nothing changes.

A move is tried on `steps` and `crews`, and their `kept` twins have the plan as it was.
"""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record, uint32
from fjsp_pyg.engine.shop import Shop, Shops
from fjsp_pyg.engine.staffing import hold
from fjsp_pyg.engine.state import Crew
from fjsp_pyg.engine.timing import handover

STEP = record(
    start="i8",
    set_up="i8",
    end="i8",
    arrival="i8",  # this and the next two are all that its times follow from
    ready="i8",  # of its machine and crew
    changeover="i8",
    deviation="i8",
    option="i4",
    before="i4",  # on its machine, or -1
    machine="i4",
    job="i4",
    is_first="u1",  # in its job
    is_touched="u1",
    is_moved="u1",
    keeps_crew="u1",
)
_PATH = record(
    tail="i8",  # the longest from its end on, through jobs and machines
    crew_tail="i8",  # and through its units too, as they are taken now
    follower="i8",  # the next operation on that one, or -1 if that is of the same job
)
_MACHINE = record(free="i8", setup_state="i4", last="i4")


class Front(NamedTuple):
    """The machines and units at some place in the order."""

    machines: np.ndarray
    free: np.ndarray  # by unit


class Plan(NamedTuple):
    order: np.ndarray
    kept_order: np.ndarray
    keys: np.ndarray  # by operation: twice its place, until a move gives it another
    steps: np.ndarray
    kept_steps: np.ndarray
    crews: np.ndarray  # a row for each operation
    kept_crews: np.ndarray
    touched: np.ndarray  # the operations that differ from their twins
    paths: np.ndarray  # by operation, under the makespan
    drift: np.ndarray  # by job: how much later its latest replayed operation ends


def new_plan(shops: Shops, rows: np.ndarray) -> Plan:
    """From a sequence with its crews. The times are not known yet."""
    tables, count = shops.tables, len(rows)
    options = tables.options[rows[:, 0]]
    order = options["operation"].astype(np.uint32)
    steps = np.zeros(count, STEP)
    places = np.argsort(order)
    steps["option"], steps["machine"], steps["job"] = (
        rows[places, 0],
        options["machine"][places],
        tables.operations["job"],
    )
    steps["is_first"][tables.jobs["first"]], steps["arrival"] = True, -1
    crews = np.ascontiguousarray(rows[places, 1:], np.int64)
    scratch = np.zeros(count, np.uint32), np.zeros(count, _PATH), np.zeros(len(tables.jobs), np.int64)
    return Plan(order, order.copy(), 2 * places, steps, steps.copy(), crews, crews.copy(), *scratch)


def new_front(shops: Shops) -> Front:
    return Front(np.zeros(len(shops.tables.machines), _MACHINE), np.zeros(shops.tables.header["units"][0], np.int64))


@inline
def crew_in(shop: Shop, plan: Plan, index: int, option: Any) -> Crew:
    return Crew(shop.needs[uint32(option.needs) : uint32(option.needs + option.need_count)], plan.crews[uint32(index)])


@inline
def arrival_of(shop: Shop, steps: np.ndarray, index: int) -> int:
    step = steps[uint32(index)]
    arrival = shop.options[uint32(step.option)].ready
    if not step.is_first:
        earlier = steps[uint32(index - 1)]
        return max(arrival, earlier.end + handover(shop, index - 1, earlier.machine, step.machine))
    job = shop.jobs[uint32(step.job)]
    for part in shop.pool[job.parts : job.users]:
        last = shop.jobs[part].stop - 1
        arrival = max(arrival, steps[last].end + handover(shop, last, steps[last].machine, step.machine))
    return max(arrival, job.ready)


@kernel
def rewind(shop: Shop, front: Front) -> None:
    for machine, usage in zip(shop.machines, front.machines):
        usage.free, usage.setup_state, usage.last = machine.ready, machine.family, -1
    for unit in range(len(front.free)):
        front.free[unit] = shop.pool[shop.header[0].unit_ready + unit]


@inline
def copy_front(source: Front, target: Front) -> None:
    for machine in range(len(source.machines)):
        target.machines[machine] = source.machines[machine]
    for unit in range(len(source.free)):
        target.free[unit] = source.free[unit]


@inline
def advance(shop: Shop, plan: Plan, front: Front, index: int) -> None:
    step = plan.steps[uint32(index)]
    option = shop.options[uint32(step.option)]
    usage = front.machines[uint32(step.machine)]
    if not shop.machines[uint32(step.machine)].is_unlimited:
        usage.free, usage.last = step.end, index
        usage.setup_state = option.family if option.family >= 0 else usage.setup_state
    hold(crew_in(shop, plan, index, option), front.free, step.set_up, step.end)


@inline
def sort_by_keys(plan: Plan, low: int, high: int) -> None:
    """Stable, and quick for an order that is nearly right. Afterwards the keys are the places again."""
    order, keys = plan.order, plan.keys
    for place in range(low + 1, high + 1):
        index, hole = order[uint32(place)], place
        while hole > low and keys[order[uint32(hole - 1)]] > keys[index]:
            order[uint32(hole)] = order[uint32(hole - 1)]
            hole -= 1
        order[uint32(hole)] = index
    for place in range(low, high + 1):
        keys[order[uint32(place)]] = 2 * place


@kernel
def sort_by_start(plan: Plan) -> None:
    """That changes no time, and makes neighbours in the order rivals on the floor."""
    for index in range(len(plan.order)):
        plan.keys[index] = plan.steps[index].start
    sort_by_keys(plan, intp(0), len(plan.order) - 1)
    for place in range(len(plan.order)):
        plan.kept_order[place] = plan.order[place]


@kernel
def find_paths(shop: Shop, plan: Plan, low: int, scratch: Front) -> None:
    """For the operations from the place `low` on. They leave out changeovers, transport and breaks."""
    followers = scratch.free
    for usage in scratch.machines:
        usage.last = -1
    for unit in range(len(followers)):
        followers[unit] = -1
    for place in range(len(plan.order) - 1, low - 1, -1):
        index = intp(plan.order[uint32(place)])
        step = plan.steps[uint32(index)]
        path = plan.paths[uint32(index)]
        path.tail, path.crew_tail, path.follower = 0, 0, -1
        if index + 1 < shop.jobs[uint32(step.job)].stop:
            later = plan.steps[uint32(index + 1)]
            onward = plan.paths[uint32(index + 1)]
            length = shop.operations[uint32(index)].lag + shop.options[uint32(later.option)].time
            path.tail, path.crew_tail = length + onward.tail, length + onward.crew_tail
        crew = crew_in(shop, plan, index, shop.options[uint32(step.option)])
        for need in crew.needs:
            unit = crew.units[uint32(need.slot)]
            if unit >= 0:
                _extend(shop, plan, path, followers[np.uint64(unit)])
                followers[np.uint64(unit)] = index
        usage = scratch.machines[uint32(step.machine)]
        if usage.last >= 0:
            length = shop.options[uint32(plan.steps[uint32(usage.last)].option)].time
            path.tail = max(path.tail, length + plan.paths[uint32(usage.last)].tail)
            _extend(shop, plan, path, usage.last)
        usage.last = -1 if shop.machines[uint32(step.machine)].is_unlimited else index


@inline
def _extend(shop: Shop, plan: Plan, path: Any, follower: int) -> None:
    if follower >= 0:
        later = plan.steps[uint32(follower)]
        tail = shop.options[uint32(later.option)].time + plan.paths[uint32(follower)].crew_tail
        is_longer = tail > path.crew_tail
        path.crew_tail, path.follower = max(tail, path.crew_tail), follower if is_longer else path.follower
