"""One chain of annealing on an order. The cursor sweeps it again and again: draw a move, replay, accept or undo."""

import math
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN
from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel
from fjsp_pyg.engine.jit.random import uniform
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.shop import Shop, Shops, shop_at
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.moves import SMALL
from fjsp_pyg.solvers.search.annealing.order.moves import GO_BACK, NO_MOVE, Cursor, MoveSettings, draw
from fjsp_pyg.solvers.search.annealing.order.plan import (
    Front,
    Plan,
    advance,
    copy_front,
    find_paths,
    new_front,
    new_plan,
    rewind,
    sort_by_start,
)
from fjsp_pyg.solvers.search.annealing.order.trial import ALL, DELAYED, NONE, STATUS, Terms, replay, settle, totals
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage

_MOVE_EFFORT = 12  # of drawing a move, in operations replayed
_MOST_MENDED = 4  # units of deviation, by one move, as a rule


class Memory(NamedTuple):
    status: np.ndarray  # one record
    front: Front  # at the cursor
    ahead: Front  # scratch
    stream: np.ndarray
    anchors: np.ndarray


def new_memory(shops: Shops, stream: np.ndarray, anchors: np.ndarray) -> Memory:
    return Memory(np.zeros(1, STATUS), new_front(shops), new_front(shops), stream, anchors)


def settings_for(shops: Shops) -> MoveSettings:
    """They did best on generated shops. In a small one no move is left out or given up, so none hides the optimum."""
    tables, settings = shops.tables, MoveSettings()
    if len(tables.operations) <= SMALL:
        return settings._replace(other_unit=0.2, along=0.2, restaff_all=0.2, restaff_delayed=0.3, doubt=np.inf)
    if len(tables.calendars) > 1:
        return settings
    settings = settings._replace(other_unit=0.0, restaff_all=1.0)
    if tables.header["objective"][0] == MAKESPAN:
        return settings._replace(anywhere=0.1, same_machine=0.5, swap=0.7, whole_job=0.0, deep=0.3, doubt=0.5)
    return settings


def by_start(shops: Shops, sequence: np.ndarray) -> np.ndarray:
    """The same plan in the order of its starts, as rows with their crews."""
    played = play(shops, sequence)
    starts = played.operations["start"][shops.tables.options["operation"][played.options]]
    return played.sequence.reshape(len(sequence), -1)[np.argsort(starts, kind="stable")]


def sequence_of(plan: Plan) -> np.ndarray:
    return np.column_stack([plan.steps["option"], plan.crews])[plan.order].astype(np.int32)


def anneal_order(
    shops: Shops,
    sequence: np.ndarray,
    work: Stage,
    stream: np.ndarray,
    stop: np.ndarray,
    settings: MoveSettings | None = None,
    anchors: np.ndarray = NO_ANCHORS,
) -> Result:
    """As `anneal`. The sequences that it gives have their crews."""
    best = by_start(shops, sequence)
    settings = settings or settings_for(shops)
    if work.deviation_price:  # the units are to stay as they were
        settings = settings._replace(
            go_back=GO_BACK, other_unit=0.1, anywhere=1.0, restaff_all=0.2 * settings.restaff_all
        )
    plan = new_plan(shops, best)
    memory = new_memory(shops, stream, anchors)
    _anneal(shops, plan, memory, settings, work.typed(), best, stop)
    return stages.result_of(memory.status[0], work, best, sequence_of(plan))


@kernel
def keep_if_best(plan: Plan, status: Any, work: Stage, best: np.ndarray) -> None:
    if stages.note_if_best(status, work, status.cost):
        for place, index in enumerate(plan.order):
            best[place, 0] = plan.steps[index].option
            for slot in range(plan.crews.shape[1]):
                best[place, 1 + slot] = plan.crews[index, slot]


@inline
def _begin(shop: Shop, plan: Plan, memory: Memory, work: Stage, work_price: float) -> None:
    status = memory.status[0]
    rewind(shop, memory.ahead)
    replay(shop, plan, memory.ahead, status, memory.anchors, Terms(0, 0, NONE, np.inf, np.inf))
    status.cost, status.makespan, status.level = totals(shop, plan.steps, status.guide)
    status.energy = status.level + stages.price_of_deviation(shop, status.guide, work) * status.added_deviation
    status.energy += stages.price_of_overrun(shop, status.guide, work) * status.added_overrun
    for step in plan.steps:
        status.energy += work_price * (shop.options[step.option].time + step.changeover)
    settle(plan, status, intp(0), len(plan.order) - 1, len(plan.order) > 0)


@inline
def _terms(shop: Shop, memory: Memory, settings: MoveSettings, low: int, high: int, leeway: float) -> Terms:
    header = shop.header[0]
    status = memory.status[0]
    chance = uniform(memory.stream)
    restaffs = ALL if chance < settings.restaff_all else DELAYED if chance > 1 - settings.restaff_delayed else NONE
    longest = status.makespan + leeway if len(shop.operations) > SMALL else np.inf
    doubt = settings.doubt * header.unit * header.stretch * stages.weight_of_time(shop, status.guide)
    return Terms(low, high, restaffs, longest, leeway + doubt)


@inline
def _try(
    shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings, work: Stage, cursor: Cursor, allowed: float
) -> bool:
    """Make a move, and keep it if the energy rises by no more than is allowed."""
    status = memory.status[0]
    front = memory.front
    ahead = memory.ahead
    high = draw(shop, plan, status, memory.stream, settings, memory.anchors, cursor)
    status.effort += _MOVE_EFFORT
    if high == NO_MOVE:
        return False
    copy_front(front, ahead)
    deviation_price = stages.price_of_deviation(shop, status.guide, work)
    overrun_price = stages.price_of_overrun(shop, status.guide, work)
    leeway = allowed + deviation_price * min(status.deviation, _MOST_MENDED) + overrun_price * status.overrun
    terms = _terms(shop, memory, settings, cursor.place, high, leeway)
    is_kept = replay(shop, plan, ahead, status, memory.anchors, terms) and not (
        status.added_overrun and not status.overrun
    )
    if is_kept:
        cost, makespan, level = totals(shop, plan.steps, status.guide)
        work_price = stages.price_of_work(shop, status.guide, settings.work_penalty)
        rise = level - status.level + work_price * status.added_work + deviation_price * status.added_deviation
        rise += overrun_price * status.added_overrun
        is_kept = rise <= allowed and cost <= work.cost_cap and status.added_work <= shop.header[0].most_added_work
        if is_kept:
            status.cost, status.makespan, status.level = cost, makespan, level
            status.energy += rise
    settle(plan, status, cursor.place, high, is_kept)
    return is_kept


@inline
def _cursor_at(plan: Plan, memory: Memory, place: int) -> Cursor:
    index = intp(plan.order[place])
    status = memory.status[0]
    step = plan.steps[index]
    usage = memory.front.machines[step.machine]
    is_critical = status.guide == MAKESPAN and step.end + plan.paths[index].crew_tail >= status.makespan
    return Cursor(place, index, intp(usage.setup_state), intp(usage.last), is_critical)


@entry
def _anneal(
    shops: Shops, plan: Plan, memory: Memory, settings: MoveSettings, work: Stage, best: np.ndarray, stop: np.ndarray
) -> None:
    shop = shop_at(shops, 0)
    status = memory.status[0]
    count = len(best)
    stages.begin(shop, status, work)
    _begin(shop, plan, memory, work, stages.price_of_work(shop, status.guide, settings.work_penalty))
    place, temperature, has_changed = count, 0.0, True
    while True:
        if has_changed:
            keep_if_best(plan, status, work, best)
        if status.effort >= work.effort or stop[0] or stages.has_arrived(status, work):
            return
        if place == count:
            place = 0
            temperature = stages.temperature_of(shop, status, work)
            sort_by_start(plan)
            rewind(shop, memory.front)
        if status.guide == MAKESPAN and (has_changed or place == 0):
            find_paths(shop, plan, place, memory.ahead)
            status.effort += (count - place) // 2
        cursor = _cursor_at(plan, memory, place)
        has_changed = False
        if cursor.is_critical or status.overrun or uniform(memory.stream) < settings.anywhere:
            allowed = -temperature * math.log(1.0 - uniform(memory.stream))
            has_changed = _try(shop, plan, memory, settings, work, cursor, allowed)
        advance(shop, plan, memory.front, intp(plan.order[place]))
        status.effort += 1
        place += 1
