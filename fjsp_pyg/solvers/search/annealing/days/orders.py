"""One chain of moves of whole orders. They are made on a *draft* with padded times, and the days judge them."""

import math

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, intp
from fjsp_pyg.engine.jit.random import uniform
from fjsp_pyg.engine.shop import Shop, Shops, shop_at
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.days.chain import SETTINGS
from fjsp_pyg.solvers.search.annealing.days.judging import Judge, draw_days, judge_move, set_up
from fjsp_pyg.solvers.search.annealing.days.replay import Days
from fjsp_pyg.solvers.search.annealing.order.chain import Memory, by_start, sequence_of
from fjsp_pyg.solvers.search.annealing.order.plan import Plan, new_plan
from fjsp_pyg.solvers.search.annealing.order.trial import touch
from fjsp_pyg.solvers.search.annealing.reinsertion import chain as reinsertion
from fjsp_pyg.solvers.search.annealing.reinsertion.removal import MoveSettings
from fjsp_pyg.solvers.search.annealing.stages import Stage

_MOVES_PER_DRAW = 150  # that are judged on the same days
_PADDED_EFFORT = 0.5  # of a step with padded times, over one on all days
_DRAFT_TEMPERATURE = 0.75  # which says how much later the other orders may end
_JUDGING = SETTINGS._replace(doubt=10.0)  # an order that moves ahead first delays others, and gains at its end
_PROPOSING = MoveSettings(costly=0.6, must_gain=0.5)  # one that is on time with padding may still cost


def reinsert_on_days(
    judge: Judge,
    shops: Shops,
    padded: Shops,
    sequence: np.ndarray,
    work: Stage,
    stream: np.ndarray,
    stop: np.ndarray,
    anchors: np.ndarray = NO_ANCHORS,
) -> np.ndarray:
    """The sequence that the chain ends on, for a sum over the jobs."""
    rows = by_start(padded, sequence)
    plan, days, memory = set_up(judge, shops, rows, stream, anchors)
    draft = new_plan(padded, rows)
    drafting = reinsertion.new_memory(padded, draft, stream, NO_ANCHORS)
    _anneal(shops, plan, days, memory, padded, draft, drafting, work.typed(), stop)
    return sequence_of(plan)


@inline
def _follow(plan: Plan, memory: Memory, draft: Plan) -> None:
    """Take the draft's order, machines and crews."""
    for index in range(len(plan.order)):
        plan.order[index] = draft.order[index]
        step, drafted = plan.steps[index], draft.steps[index]
        differs = step.option != drafted.option
        step.option, step.machine = drafted.option, drafted.machine
        for slot in range(plan.crews.shape[1]):
            differs |= plan.crews[index, slot] != draft.crews[index, slot]
            plan.crews[index, slot] = draft.crews[index, slot]
        if differs:
            touch(plan, memory.status[0], index)


@inline
def _proposed(padded: Shop, draft: Plan, drafting: reinsertion.Memory, rise: float) -> float:
    """The draft's energy. It may `rise` by so many units, and by a little more since padding is only a guess."""
    status, header = drafting.status[0], padded.header[0]
    unit = header.unit * header.mean_weight
    allowed = status.energy + unit * (rise + header.stretch)
    reinsertion.draw(padded, draft, drafting, _PROPOSING)
    return reinsertion.put_back(padded, draft, drafting, _PROPOSING, unit * _DRAFT_TEMPERATURE, allowed)


@entry
def _anneal(
    shops: Shops,
    plan: Plan,
    days: Days,
    memory: Memory,
    padded_shops: Shops,
    draft: Plan,
    drafting: reinsertion.Memory,
    work: Stage,
    stop: np.ndarray,
) -> None:
    shop, padded = shop_at(shops, 0), shop_at(padded_shops, 0)
    status = memory.status[0]
    unit = shop.header[0].unit * shop.header[0].mean_weight
    everywhere = intp(0), len(plan.order) - 1
    reinsertion.begin(padded, draft, drafting, _PROPOSING, work)
    moves_left = 0
    while status.effort < work.effort and not stop[0]:
        if not moves_left:
            draw_days(shop, plan, days, memory, memory.stream)
            moves_left = _MOVES_PER_DRAW
        allowed = -stages.temperature_of(shop, status, work) * math.log(1.0 - uniform(memory.stream))
        drafting.status[0].effort = 0
        energy = _proposed(padded, draft, drafting, allowed / unit)
        status.effort += 1 + int(_PADDED_EFFORT * drafting.status[0].effort)
        if energy < np.inf:
            moves_left -= 1
            _follow(plan, memory, draft)
            if judge_move(shop, plan, days, memory, _JUDGING, work, everywhere, allowed):
                reinsertion.keep(padded, draft, drafting, energy)
                continue
        reinsertion.undo(padded, draft, drafting)
