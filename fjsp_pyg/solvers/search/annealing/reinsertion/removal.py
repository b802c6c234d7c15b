"""Drawing the orders to take out: mostly a costly one, which goes back first, and a few that are in its way."""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import job_cost
from fjsp_pyg.engine.jit.compile import inline, intp, kernel, uint32
from fjsp_pyg.engine.jit.random import below, geometric, uniform
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.solvers.search.annealing.order.plan import Plan
from fjsp_pyg.solvers.search.annealing.reinsertion.sweep import Sweep


class MoveSettings(NamedTuple):
    """Shares of the moves, unless said otherwise. These did best on generated shops."""

    costly: float = 0.9  # the first order is one that costs something
    must_gain: float = 0.8  # of those: the move is given up unless that order ends sooner
    most_rivals: int = 2
    related: float = 0.9  # a rival is near the first order in a queue, and not just any
    by_unit: float = 0.2  # of those: the queue is a unit's
    reach: float = 0.8  # the mean of a draw whose whole part is the number of operations passed in that queue
    heat: float = 1.5  # over that of the small moves
    lenient: float = 0.3  # the other jobs may end a little later
    leniency: float = 3.0  # at most, as a cost in temperatures
    thrift: float = 3.0  # at most: for how much of a later end a gap saves a tick of work
    work_penalty: float = 0.6  # as in the annealing of a graph
    haste: float = 0.01  # the slope of the energy before a due date: time to spare is what lets an order in


@inline
def kept_end(shop: Shop, plan: Plan, job: int) -> int:
    return plan.kept_steps[uint32(shop.jobs[uint32(job)].stop - 1)].end


@inline
def _draw_costly(shop: Shop, plan: Plan, stream: np.ndarray) -> int:
    """Or any job, if a few draws find none."""
    job = 0
    for _ in range(len(shop.jobs)):
        job = below(stream, len(shop.jobs))
        if job_cost(shop.header[0].objective, shop.jobs[uint32(job)], kept_end(shop, plan, job)) > 0:
            break
    return job


@kernel
def _take_order(shop: Shop, plan: Plan, sweep: Sweep, taken: np.ndarray, count: int, job: int, turn: int) -> int:
    """Add a job to the first `count` of `taken`, with all that parts link it to. Returns their new number."""
    taken[count], sweep.jobs[job].turn = job, turn
    done, count = count, count + 1
    while done < count:
        own = shop.jobs[taken[done]]
        sweep.jobs[taken[done]].end_by = NEVER
        for step in plan.steps[own.first : own.stop]:
            step.is_moved = True
        for linked in shop.pool[own.parts : own.links_stop]:
            if not sweep.jobs[linked].turn:
                taken[count], sweep.jobs[linked].turn = linked, turn
                count += 1
        done += 1
    return count


@inline
def _draw_rival(shop: Shop, plan: Plan, stream: np.ndarray, settings: MoveSettings, job: Any, way: int) -> int:
    """A job that is near one of this job's operations, on a machine that could run it or on its first unit."""
    index = job.first + below(stream, job.stop - job.first)
    operation = shop.operations[index]
    machine = shop.options[operation.first + below(stream, operation.stop - operation.first)].machine
    unit = plan.crews[index, 0] if plan.crews.shape[1] and uniform(stream) < settings.by_unit else -1
    rival, skips = below(stream, len(shop.jobs)), geometric(stream, settings.reach)
    for place in range(plan.keys[index] // 2 + way, len(plan.order) if way > 0 else -1, way):
        other = plan.order[uint32(place)]
        if plan.crews[other, 0] == unit if unit >= 0 else plan.steps[other].machine == machine:
            rival, skips = intp(plan.steps[other].job), skips - 1
            if skips < 0:
                break
    return rival


@kernel
def take_out(
    shop: Shop, plan: Plan, sweep: Sweep, taken: np.ndarray, stream: np.ndarray, settings: MoveSettings
) -> tuple[int, int]:
    """Returns how many jobs it has listed in `taken`, and in how many turns they go back."""
    is_costly = uniform(stream) < settings.costly
    first = _draw_costly(shop, plan, stream) if is_costly else below(stream, len(shop.jobs))
    turns = intp(1)
    count = own = _take_order(shop, plan, sweep, taken, intp(0), first, turns)
    if is_costly and uniform(stream) < settings.must_gain:
        sweep.jobs[first].end_by = kept_end(shop, plan, first) - 1
    for _ in range(below(stream, settings.most_rivals + 1)):
        if uniform(stream) < settings.related:
            way = -1 if is_costly or uniform(stream) < 0.5 else 1
            rival = _draw_rival(shop, plan, stream, settings, shop.jobs[taken[below(stream, own)]], way)
        else:
            rival = below(stream, len(shop.jobs))
        if not sweep.jobs[rival].turn:
            turns += 1
            count = _take_order(shop, plan, sweep, taken, count, rival, turns)
    return count, turns
