"""One chain: take orders out, put them back in turns, and accept or undo the whole."""

import math
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import FLOW_TIME, LATE_JOBS
from fjsp_pyg.engine.jit.apart import apart, load
from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel, record, uint32
from fjsp_pyg.engine.jit.random import uniform
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.order.chain import by_start, keep_if_best, sequence_of
from fjsp_pyg.solvers.search.annealing.order.plan import Plan, crew_in, new_plan, rewind, sort_by_start
from fjsp_pyg.solvers.search.annealing.order.trial import deviation_of, overrun_of, totals
from fjsp_pyg.solvers.search.annealing.reinsertion.removal import MoveSettings, kept_end, take_out
from fjsp_pyg.solvers.search.annealing.reinsertion.slack import find_slack
from fjsp_pyg.solvers.search.annealing.reinsertion.sweep import Sweep, forget_times, new_sweep, sweep_order
from fjsp_pyg.solvers.search.annealing.stages import STANDING, Result, Stage

_LAST_MOVE_SWEEPS = 10  # then it is given up: putting back an order of thousands of parts could outlast any limit
_STATUS = record(
    **STANDING,
    cost="i8",
    most_effort="i8",
    taken="i8",
    turns="i8",
    placed="i8",
    waiting="i8",
    work="i8",
    kept_work="i8",
)


class Memory(NamedTuple):
    status: np.ndarray  # one record
    sweep: Sweep
    taken: np.ndarray  # the jobs of the move on trial
    stream: np.ndarray
    anchors: np.ndarray


def new_memory(shops: Shops, plan: Plan, stream: np.ndarray, anchors: np.ndarray) -> Memory:
    taken = np.zeros(len(shops.tables.jobs), np.int64)
    memory = Memory(np.zeros(1, _STATUS), new_sweep(shops, plan), taken, stream, anchors)
    load(sweep_order, lambda: (shops.tables, plan, memory.sweep, memory.status[0], 0, 0.0))
    load(put_back, lambda: (shops.tables, plan, memory, MoveSettings(), 0.0, 0.0))
    return memory


def reinsert(
    shops: Shops,
    sequence: np.ndarray,
    work: Stage,
    stream: np.ndarray,
    stop: np.ndarray,
    settings: MoveSettings = MoveSettings(),  # noqa: B008  # immutable
    anchors: np.ndarray = NO_ANCHORS,
) -> Result:
    """As `anneal`, for a sum over the jobs. It knows no cap on the cost."""
    best = by_start(shops, sequence)
    plan = new_plan(shops, best)
    memory = new_memory(shops, plan, stream, anchors)
    _anneal(shops, plan, memory, settings, work.typed(), best, stop)
    last = sequence_of(plan)
    if not plan.crews.shape[1]:
        best, last = best.ravel(), last.ravel()
    return stages.result_of(memory.status[0], work, best, last)


@kernel
def _energy(shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings, turn: int) -> float:
    """Of the jobs that are in the plan after this turn. The others can hardly lower it."""
    status = memory.status[0]
    level = ends = 0.0
    for job, taken in zip(shop.jobs, memory.sweep.jobs):
        if taken.turn <= turn:
            end = plan.steps[uint32(job.stop - 1)].end
            level += stages.job_energy(shop, status.guide, job, end)
            ends += min(end, job.due)
    work_price = stages.price_of_work(shop, status.guide, settings.work_penalty)
    return level + work_price * status.work + stages.price_of_work(shop, status.guide, settings.haste) * ends


@kernel
def _set_deadlines(shop: Shop, plan: Plan, memory: Memory, turn: int, leniency: float) -> None:
    """By which a job that is in the plan costs no more than it did. One that was just put back keeps its new end."""
    status = memory.status[0]
    for index, job in enumerate(shop.jobs):
        end = plan.steps[uint32(job.stop - 1)].end
        if not memory.sweep.jobs[index].turn:
            end = max(end, kept_end(shop, plan, index))
        extra = leniency * uniform(memory.stream) if leniency else 0.0
        if status.guide == LATE_JOBS:
            end = job.due if end <= job.due else NEVER if leniency else end
        else:
            end = max(end, 0 if status.guide == FLOW_TIME else job.due) + int(extra / max(job.weight, 1))
        if len(memory.anchors):
            end = min(end, memory.anchors[job.stop - 1].latest_end)
        memory.sweep.slack.deadlines[index] = end


@kernel
def _distance(shop: Shop, plan: Plan, memory: Memory) -> tuple[int, int]:
    """The deviation from the old plan, and the overrun of its latest times."""
    deviation = overrun = 0
    rewind(shop, memory.sweep.front)
    for index in plan.order[: len(memory.anchors)]:
        step, anchor = plan.steps[index], memory.anchors[index]
        usage = memory.sweep.front.machines[step.machine]
        step.before, usage.last = usage.last, index
        deviation += deviation_of(shop, step, crew_in(shop, plan, intp(index), shop.options[step.option]), anchor)
        overrun += overrun_of(step, anchor)
    return deviation, overrun


@inline
def _price(shop: Shop, status: Any, work: Stage, deviation: int, overrun: int) -> float:
    for_deviation = stages.price_of_deviation(shop, status.guide, work) * deviation
    return for_deviation + stages.price_of_overrun(shop, status.guide, work) * overrun


@kernel
def keep(shop: Shop, plan: Plan, memory: Memory, energy: float) -> None:
    status = memory.status[0]
    sort_by_start(plan)
    for index in range(len(plan.steps)):
        plan.steps[index].is_touched = False
        plan.kept_steps[index] = plan.steps[index]
        for slot in range(plan.crews.shape[1]):
            plan.kept_crews[index, slot] = plan.crews[index, slot]
    status.cost, status.makespan, _ = totals(shop, plan.steps, status.guide)
    status.energy, status.kept_work = energy, status.work
    status.effort += len(plan.steps) // 2


@kernel
def undo(shop: Shop, plan: Plan, memory: Memory) -> None:
    """The other times stay as the trial left them, since the next sweep checks each."""
    sweep = memory.sweep
    for job in memory.taken[: memory.status[0].taken]:
        for index in range(shop.jobs[job].first, shop.jobs[job].stop):
            plan.steps[index] = plan.kept_steps[index]
            forget_times(sweep, index)
    for index in range(len(plan.order)):
        plan.order[index] = plan.kept_order[index]
    for index in range(len(plan.order) if plan.crews.shape[1] else 0):
        for slot in range(plan.crews.shape[1]):
            if plan.crews[index, slot] != plan.kept_crews[index, slot]:
                plan.crews[index, slot] = plan.kept_crews[index, slot]
                forget_times(sweep, index)


@inline
def begin(shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings, work: Stage) -> None:
    status = memory.status[0]
    stages.begin(shop, status, work)
    status.placed = len(plan.order)
    status.most_effort = work.effort + _LAST_MOVE_SWEEPS * len(plan.order)
    sweep_order(shop, plan, memory.sweep, status, intp(0), 0.0)
    keep(shop, plan, memory, _energy(shop, plan, memory, settings, intp(0)))


@inline
def draw(shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings) -> None:
    """Take some orders out."""
    status, sweep = memory.status[0], memory.sweep
    for job in memory.taken[: status.taken]:
        sweep.jobs[job].turn = 0
    status.taken, status.turns = take_out(shop, plan, sweep, memory.taken, memory.stream, settings)


@apart(0.0)
def put_back(
    shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings, temperature: float, allowed: float
) -> float:
    """Then `keep` or `undo` the move. Returns the energy, or infinity once that is more than is allowed."""
    status, sweep = memory.status[0], memory.sweep
    thrift = settings.thrift * uniform(memory.stream)
    leniency = settings.leniency * temperature if uniform(memory.stream) < settings.lenient else 0.0
    status.placed = len(plan.order)
    energy = np.inf
    sweep_order(shop, plan, sweep, status, intp(0), thrift)
    for turn in range(1, status.turns + 1):
        _set_deadlines(shop, plan, memory, turn, leniency)
        find_slack(shop, plan, sweep.slack, status.placed)
        status.effort += status.placed
        if not sweep_order(shop, plan, sweep, status, turn, thrift):
            return np.inf
        energy = _energy(shop, plan, memory, settings, turn)
        if energy > allowed:
            return np.inf
    return energy if status.work - status.kept_work <= shop.header[0].most_added_work else np.inf


@inline
def _try(shop: Shop, plan: Plan, memory: Memory, settings: MoveSettings, work: Stage) -> bool:
    """Make a move, and keep it if the energy rises by no more than is allowed."""
    status = memory.status[0]
    draw(shop, plan, memory, settings)
    temperature = settings.heat * stages.temperature_of(shop, status, work)
    allowed = status.energy - temperature * math.log(1.0 - uniform(memory.stream))
    allowed += _price(shop, status, work, status.deviation, status.overrun)
    energy = put_back(shop, plan, memory, settings, temperature, allowed)
    if energy == np.inf:
        return False
    deviation, overrun = _distance(shop, plan, memory)
    if (overrun > 0 and not status.overrun) or energy + _price(shop, status, work, deviation, overrun) > allowed:
        return False
    keep(shop, plan, memory, energy)
    status.deviation, status.overrun = deviation, overrun
    return True


@entry
def _anneal(
    shops: Shops, plan: Plan, memory: Memory, settings: MoveSettings, work: Stage, best: np.ndarray, stop: np.ndarray
) -> None:
    shop = shop_at(shops, 0)
    status = memory.status[0]
    begin(shop, plan, memory, settings, work)
    status.deviation, status.overrun = _distance(shop, plan, memory)
    keep_if_best(plan, status, work, best)
    while status.effort < work.effort and not stop[0] and not stages.has_arrived(status, work):
        if _try(shop, plan, memory, settings, work):
            keep_if_best(plan, status, work, best)
        else:
            undo(shop, plan, memory)
