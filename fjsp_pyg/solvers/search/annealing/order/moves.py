"""Drawing a move at the cursor. It gives some operations new keys, and a sort takes along all that must follow."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, uint32
from fjsp_pyg.engine.jit.random import below, geometric, uniform
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.solvers.search.annealing.order.plan import Plan, crew_in, sort_by_keys
from fjsp_pyg.solvers.search.annealing.order.trial import touch

_FARTHEST = 400  # places, in a look for a rival
NO_MOVE = -1
GO_BACK = 0.4  # where leaving an old plan has a price


class MoveSettings(NamedTuple):
    """Shares of the moves, unless said otherwise. These did best for sums, on generated plants with crews."""

    go_back: float = 0.0  # among operations that have left their place in an old plan
    other_unit: float = 0.05
    other_machine: float = 0.2  # among operations that have one
    exchange: float = 0.4  # of those: the ones that send an operation back
    anywhere: float = 1.0  # the chance of a move at an operation that is not on the longest path
    along: float = 0.9  # on that path, the rival is a later operation of it
    same_machine: float = 0.4  # elsewhere, the rival is on the same machine, and not just near in the order
    to_family: float = 0.2  # of those: it has the family that the machine is set up for
    farther: float = 0.5  # the chance of passing one more operation, on the path or the machine
    reach: float = 0.7  # the mean distance of a rival that is just near, in machines
    swap: float = 0.4  # the others only pull the rival ahead, or only push the operation back
    whole_job: float = 0.1  # the rest of each job moves as far
    deep: float = 0.5  # what must follow keeps its order on the machines too
    restaff_all: float = 0.0
    restaff_delayed: float = 0.1
    doubt: float = 1.0  # the drift that is forgiven, in units of time
    work_penalty: float = 0.6  # as in the annealing of a graph


class Cursor(NamedTuple):
    place: int
    operation: int
    setup_state: int  # on the operation's machine, like the next
    last: int
    is_critical: bool


@inline
def _take(plan: Plan, status: Any, index: int, key: int) -> None:
    touch(plan, status, index)
    plan.steps[uint32(index)].is_moved, plan.keys[uint32(index)] = True, key


@inline
def _give_option(shop: Shop, plan: Plan, status: Any, index: int, option: int, key: int) -> None:
    _take(plan, status, index, key)
    step = plan.steps[uint32(index)]
    step.option, step.machine = option, shop.options[uint32(option)].machine


@inline
def _next_on(shop: Shop, plan: Plan, cursor: Cursor, machine: int, skips: int, family: int) -> int:
    """The place of a later operation on a machine, and of a family unless that is 0."""
    for place in range(cursor.place + 1, min(len(plan.order), cursor.place + _FARTHEST)):
        step = plan.steps[plan.order[uint32(place)]]
        if step.machine == machine and (not family or shop.options[uint32(step.option)].family == family):
            if not skips:
                return place
            skips -= 1
    return NO_MOVE


@inline
def _change_unit(shop: Shop, plan: Plan, status: Any, stream: np.ndarray, cursor: Cursor) -> int:
    step = plan.steps[uint32(cursor.operation)]
    crew = crew_in(shop, plan, cursor.operation, shop.options[uint32(step.option)])
    if not len(crew.needs):
        return NO_MOVE
    need = crew.needs[below(stream, len(crew.needs))]
    unit = shop.pool[need.units + below(stream, need.units_stop - need.units)]
    if unit == crew.units[need.slot]:
        return NO_MOVE
    touch(plan, status, cursor.operation)
    for slot in range(len(crew.units)):  # a need that had this unit looks for another
        crew.units[slot] = -1 if crew.units[slot] == unit else crew.units[slot]
    crew.units[need.slot], step.keeps_crew = unit, True
    return cursor.place


@inline
def _change_machine(
    shop: Shop, plan: Plan, status: Any, stream: np.ndarray, settings: MoveSettings, cursor: Cursor
) -> int:
    """It goes ahead of the next operation there, or behind it, or changes places with it."""
    step = plan.steps[uint32(cursor.operation)]
    operation = shop.operations[uint32(cursor.operation)]
    option = operation.first + below(stream, operation.stop - operation.first - 1)
    home = step.machine
    option += option >= step.option
    place = _next_on(shop, plan, cursor, intp(shop.options[option].machine), intp(0), intp(0))
    chance, high = uniform(stream), cursor.place
    if place >= 0 and chance < settings.exchange:
        rival = intp(plan.order[uint32(place)])
        for back in range(shop.operations[rival].first, shop.operations[rival].stop):
            if shop.options[back].machine == home:
                _give_option(shop, plan, status, rival, intp(back), 2 * cursor.place - 1)
                high = place
    elif place >= 0 and chance > (1 + settings.exchange) / 2:
        high = place
    _give_option(shop, plan, status, cursor.operation, option, 2 * high + 1)
    return high


@inline
def _draw_rival(shop: Shop, plan: Plan, stream: np.ndarray, settings: MoveSettings, cursor: Cursor) -> int:
    """Its place."""
    if cursor.is_critical and uniform(stream) < settings.along:
        rival = plan.paths[uint32(cursor.operation)].follower
        while rival >= 0 and plan.paths[uint32(rival)].follower >= 0 and uniform(stream) < settings.farther:
            rival = plan.paths[uint32(rival)].follower
        return plan.keys[uint32(rival)] // 2 if rival >= 0 else NO_MOVE
    if uniform(stream) < settings.same_machine:
        family = cursor.setup_state if cursor.setup_state > 0 and uniform(stream) < settings.to_family else 0
        skips = geometric(stream, (2 if family else 1) * settings.farther / (1 - settings.farther))
        return _next_on(shop, plan, cursor, intp(plan.steps[uint32(cursor.operation)].machine), skips, family)
    place = cursor.place + 1 + geometric(stream, settings.reach * len(shop.machines))
    return place if place < len(plan.order) else NO_MOVE


@inline
def _shift(shop: Shop, plan: Plan, status: Any, index: int, key: int, is_whole: bool, cursor: Cursor) -> int:
    """Move an operation, and perhaps the rest of its job by as much. Returns the last place that this reaches."""
    distance = key - plan.keys[uint32(index)]
    high = 0
    for each in range(index, shop.jobs[uint32(plan.steps[uint32(index)].job)].stop if is_whole else index + 1):
        old = plan.keys[uint32(each)]
        _take(plan, status, each, max(old + distance, 2 * cursor.place - 1))
        high = max(high, old // 2, (old + distance) // 2)
    return min(high, len(plan.order) - 1)


@inline
def _reorder(shop: Shop, plan: Plan, status: Any, stream: np.ndarray, settings: MoveSettings, cursor: Cursor) -> int:
    high = place = _draw_rival(shop, plan, stream, settings, cursor)
    if place < 0 or plan.steps[plan.order[uint32(place)]].job == plan.steps[uint32(cursor.operation)].job:
        return NO_MOVE
    swaps = uniform(stream) < settings.swap
    pulls = uniform(stream) < 0.5
    is_whole = uniform(stream) < settings.whole_job
    if swaps or pulls:
        rival = intp(plan.order[uint32(place)])
        high = max(high, _shift(shop, plan, status, rival, 2 * cursor.place - 1, is_whole, cursor))
    if swaps and pulls:  # the rival has left its place, so there is no need to go all the way
        place -= below(stream, place - cursor.place + 1)
    if swaps or not pulls:
        high = max(high, _shift(shop, plan, status, cursor.operation, 2 * place + 1, is_whole, cursor))
    return high


@inline
def _go_back(shop: Shop, plan: Plan, status: Any, old: np.ndarray, cursor: Cursor) -> int:
    """The operation returns to its machine in the old plan. If it is there, the one that came next then goes first."""
    step = plan.steps[cursor.operation]
    option = old[cursor.operation].option
    if option >= 0 and option != step.option:
        _give_option(shop, plan, status, cursor.operation, option, 2 * cursor.place)
        return cursor.place
    for place in range(cursor.place + 1, min(len(plan.order), cursor.place + _FARTHEST)):
        rival = intp(plan.order[uint32(place)])
        came_next = old[rival].before == cursor.last if cursor.last >= 0 else old[rival].before >= len(old)
        if old[rival].option >= 0 and came_next and shop.options[old[rival].option].machine == step.machine:
            _give_option(shop, plan, status, rival, old[rival].option, 2 * cursor.place - 1)
            return place
    return NO_MOVE


@inline
def _tie(keys: np.ndarray, earlier: int, later: int, pulls: bool) -> None:
    if keys[uint32(earlier)] > keys[uint32(later)]:
        keys[uint32(earlier if pulls else later)] = keys[uint32(later if pulls else earlier)]


@inline
def _keep_behind(shop: Shop, plan: Plan, index: int, is_deep: bool, pulls: bool) -> None:
    """Keep an operation behind those that it waits for, by pulling them ahead or by pushing it back."""
    step = plan.steps[uint32(index)]
    if step.is_first:
        for part in shop.pool[shop.jobs[step.job].parts : shop.jobs[step.job].users]:
            _tie(plan.keys, intp(shop.jobs[part].stop - 1), index, pulls)
    else:
        _tie(plan.keys, index - 1, index, pulls)
    if is_deep and step.before >= 0 and not step.is_moved and not plan.steps[uint32(step.before)].is_moved:
        _tie(plan.keys, intp(step.before), index, pulls)


@inline
def _carry(shop: Shop, plan: Plan, cursor: Cursor, high: int, is_deep: bool) -> None:
    """The second pass alone makes the order a valid one."""
    own_key = plan.keys[uint32(cursor.operation)]
    for place in range(high, cursor.place, -1):
        index = intp(plan.order[uint32(place)])
        if plan.keys[uint32(index)] < 2 * place:
            _keep_behind(shop, plan, index, is_deep, True)
    plan.keys[uint32(cursor.operation)] = own_key  # a pull must not undo its push
    for place in range(cursor.place + 1, high + 1):
        _keep_behind(shop, plan, intp(plan.order[uint32(place)]), is_deep, False)


@kernel
def draw(
    shop: Shop, plan: Plan, status: Any, stream: np.ndarray, settings: MoveSettings, old: np.ndarray, cursor: Cursor
) -> int:
    """Make a move. Returns the last place that it changes."""
    operation = shop.operations[uint32(cursor.operation)]
    if settings.go_back and plan.steps[cursor.operation].deviation and uniform(stream) < settings.go_back:
        high = _go_back(shop, plan, status, old, cursor)
    elif uniform(stream) < settings.other_unit:
        high = _change_unit(shop, plan, status, stream, cursor)
    elif operation.stop - operation.first > 1 and uniform(stream) < settings.other_machine:
        high = _change_machine(shop, plan, status, stream, settings, cursor)
    else:
        high = _reorder(shop, plan, status, stream, settings, cursor)
    _carry(shop, plan, cursor, high, uniform(stream) < settings.deep)
    sort_by_keys(plan, cursor.place, high)
    return high
