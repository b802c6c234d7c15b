"""One chain of small moves. Each sweep is judged on new days."""

import math

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, intp
from fjsp_pyg.engine.jit.random import uniform
from fjsp_pyg.engine.shop import Shop, Shops, shop_at
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.days.judging import Judge, draw_days, judge_move, set_up
from fjsp_pyg.solvers.search.annealing.days.replay import (
    Days,
    pass_units,
)
from fjsp_pyg.solvers.search.annealing.order.chain import Memory, by_start, sequence_of
from fjsp_pyg.solvers.search.annealing.order.moves import GO_BACK, NO_MOVE, Cursor, MoveSettings, draw
from fjsp_pyg.solvers.search.annealing.order.plan import (
    Plan,
    advance,
    crew_in,
    sort_by_start,
)
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage

_JUDGING_SWEEPS = 4
_MOVE_EFFORT = 12
SETTINGS = MoveSettings(
    other_machine=0.3, same_machine=0.65, farther=0.35, other_unit=0.15, doubt=2.0, deep=0.4, work_penalty=0.15
)


def anneal_days(
    judge: Judge,
    shops: Shops,
    sequence: np.ndarray,
    work: Stage,
    stream: np.ndarray,
    stop: np.ndarray,
    settings: MoveSettings = SETTINGS,
    anchors: np.ndarray = NO_ANCHORS,
) -> Result:
    """The plan that the chain ends on. Its cost is its mean energy on the judge's days."""
    plan, days, memory = set_up(judge, shops, by_start(shops, sequence), stream, anchors)
    settings = settings if shops.tables.header["crew_width"][0] else settings._replace(other_unit=0.0)
    settings = settings._replace(go_back=GO_BACK) if work.deviation_price else settings
    energy = _anneal(shops, plan, days, memory, settings, work.typed(), judge.stream.copy(), stop)
    last = sequence_of(plan)
    deviation = int(memory.status[0]["deviation"])
    priced = energy + work.deviation_price * stages.unit_of_energy(shops) * deviation
    return Result(math.ceil(energy), 0, last, last, priced, deviation, 0, priced)


@inline
def _sweep(
    shop: Shop, plan: Plan, days: Days, memory: Memory, settings: MoveSettings, work: Stage, stop: np.ndarray
) -> None:
    status = memory.status[0]
    draw_days(shop, plan, days, memory, memory.stream)
    temperature = stages.temperature_of(shop, status, work)
    for place in range(len(plan.order)):
        if status.effort >= work.effort or stop[0]:
            return
        index = intp(plan.order[place])
        usage = memory.front.machines[plan.steps[index].machine]
        cursor = Cursor(place, index, intp(usage.setup_state), intp(usage.last), place < 0)
        high = draw(shop, plan, status, memory.stream, settings, memory.anchors, cursor)
        status.effort += _MOVE_EFFORT
        if high != NO_MOVE:
            allowed = -temperature * math.log(1.0 - uniform(memory.stream))
            judge_move(shop, plan, days, memory, settings, work, (place, high), allowed)
        index = intp(plan.order[place])
        advance(shop, plan, memory.front, index)
        pass_units(days, crew_in(shop, plan, index, shop.options[plan.steps[index].option]), index, intp(0))
    sort_by_start(plan)


@entry
def _anneal(
    shops: Shops,
    plan: Plan,
    days: Days,
    memory: Memory,
    settings: MoveSettings,
    work: Stage,
    judging: np.ndarray,
    stop: np.ndarray,
) -> float:
    shop = shop_at(shops, 0)
    status = memory.status[0]
    while status.effort < work.effort and not stop[0]:
        _sweep(shop, plan, days, memory, settings, work, stop)
    total = 0.0
    for _ in range(_JUDGING_SWEEPS):
        draw_days(shop, plan, days, memory, judging)
        total += status.level
    return total / _JUDGING_SWEEPS
