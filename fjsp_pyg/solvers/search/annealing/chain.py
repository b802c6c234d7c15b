"""One chain of annealing on the graph of a schedule: draw a move, apply it, retime, and accept or undo it.

The largest rise in *energy* that will be accepted is drawn first, so that a move can be given up as soon as it is seen
to exceed that.
"""

import math
from typing import Any

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN
from fjsp_pyg.engine.jit.compile import entry, inline, kernel
from fjsp_pyg.engine.jit.random import uniform
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.search.annealing import stages
from fjsp_pyg.solvers.search.annealing.analysis import Memory, analyse, new_memory
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import DisjunctiveGraph, build, new_graph
from fjsp_pyg.solvers.search.annealing.estimates import estimate
from fjsp_pyg.solvers.search.annealing.moves import FOR_SUMS, SMALL, Move, MoveSettings, draw, draw_return
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage
from fjsp_pyg.solvers.search.annealing.trial import apply, retime, settle, totals, update_deviation


def anneal(
    shops: Shops,
    sequence: np.ndarray,
    work: Stage,
    stream: np.ndarray,
    stop: np.ndarray,
    settings: MoveSettings | None = None,
    anchors: np.ndarray = NO_ANCHORS,
) -> Result:
    """The best schedule met from `sequence` on, for the one problem in `shops`."""
    settings = settings or (FOR_SUMS if work.follows_sum(shops) else MoveSettings())
    graph = new_graph(shops)
    best = sequence.astype(np.int32)
    memory = new_memory(len(sequence), stream, anchors)
    _anneal(shops, graph, memory, settings, work.typed(), best, stop)
    nodes = graph.nodes[graph.order]
    # In order of time, so that neighbours on a machine have close ranks.
    last = nodes["option"][np.argsort(nodes["end"], kind="stable")].astype(np.int32)
    return stages.result_of(memory.status[0], work, best, last)


@kernel
def _keep_if_best(shop: Shop, graph: DisjunctiveGraph, memory: Memory, work: Stage, best: np.ndarray) -> None:
    status = memory.status[0]
    cost, status.makespan = totals(shop, graph.nodes)
    if stages.note_if_best(status, work, cost):
        for rank, index in enumerate(graph.order):
            best[rank] = graph.nodes[index].option


@kernel
def _first_energy(shop: Shop, nodes: np.ndarray, memory: Memory, work: Stage, work_price: float) -> float:
    status = memory.status[0]
    energy = stages.price_of_deviation(shop, status.guide, work) * status.deviation
    energy += status.overrun_price * status.overrun + status.makespan * (status.guide == MAKESPAN)
    for node in nodes[: len(shop.operations)]:
        energy += work_price * (shop.options[node.option].time + node.setup)
        if node.is_last and status.guide != MAKESPAN:
            energy += stages.job_energy(shop, status.guide, shop.jobs[node.job], node.end)
    return energy


@inline
def _looks_hopeless(
    shop: Shop, nodes: np.ndarray, status: Any, moves: tuple[Move, Move], work_price: float, allowed: float
) -> bool:
    if status.guide != MAKESPAN or len(shop.operations) <= SMALL or status.overrun:
        return False
    walk = estimate(shop, nodes, moves)
    status.effort += walk.steps
    return walk.longest - status.makespan + work_price * walk.added_work > allowed


@inline
def _try(
    shop: Shop,
    graph: DisjunctiveGraph,
    memory: Memory,
    moves: tuple[Move, Move],
    allowed: float,
    work_price: float,
    work: Stage,
) -> bool:
    """Make the moves, and keep them if the energy rises by no more than is allowed."""
    status = memory.status[0]
    trial = apply(shop, graph, memory, moves)
    if trial.undo[0].operation < 0:
        return False
    penalty = (
        work_price * trial.added_work + stages.price_of_deviation(shop, status.guide, work) * trial.added_deviation
    )
    rise = retime(shop, graph, memory, trial, allowed - penalty)
    makespan = status.makespan
    if (status.guide == MAKESPAN or work.cost_cap < NEVER) and rise < np.inf:
        cost, makespan = totals(shop, graph.nodes)
        if status.guide == MAKESPAN:
            rise = float(makespan - status.makespan)
        if cost > work.cost_cap:
            rise = np.inf
    rise += status.overrun_price * status.added_overrun if status.overrun or not status.added_overrun else np.inf
    is_kept = rise <= allowed - penalty and trial.added_work <= shop.header[0].most_added_work
    settle(shop, graph, memory, trial, is_kept)
    if is_kept:
        status.energy += rise + penalty
        status.makespan = makespan
    return is_kept


@entry
def _anneal(
    shops: Shops,
    graph: DisjunctiveGraph,
    memory: Memory,
    settings: MoveSettings,
    work: Stage,
    best: np.ndarray,
    stop: np.ndarray,
) -> None:
    shop = shop_at(shops, 0)
    nodes = graph.nodes
    status = memory.status[0]
    count = len(best)
    build(shop, graph, best)
    anchors = memory.anchors
    for index in range(len(anchors)):
        status.deviation += update_deviation(nodes, anchors, index)
        status.overrun += max(nodes[index].end - anchors[index].latest_end, 0)
    stages.begin(shop, status, work)
    status.overrun_price = stages.price_of_overrun(shop, status.guide, work)
    _keep_if_best(shop, graph, memory, work, best)
    work_price = stages.price_of_work(shop, status.guide, settings.work_penalty)
    status.energy = _first_energy(shop, nodes, memory, work, work_price)

    has_changed, next_analysis, temperature = True, 0, 0.0
    while status.effort < work.effort and not stop[0]:
        if status.effort >= next_analysis:
            if has_changed:
                _keep_if_best(shop, graph, memory, work, best)
                if stages.has_arrived(status, work):
                    break
                analyse(shop, graph, memory)
            has_changed = False
            next_analysis = status.effort + int(settings.staleness * count) * (count > SMALL)
            temperature = stages.temperature_of(shop, status, work)
        status.effort += 2
        goes_back = work.deviation_price > 0 and uniform(memory.stream) < 0.5
        if goes_back:
            moves = draw_return(shop, graph, anchors, memory.stream)
        else:
            moves = draw(shop, graph, memory.critical[: status.critical], memory.stream, settings)
        if moves[0].operation < 0:
            continue
        allowed = -temperature * math.log(1.0 - uniform(memory.stream))
        if goes_back or not _looks_hopeless(shop, nodes, status, moves, work_price, allowed):
            has_changed |= _try(shop, graph, memory, moves, allowed, work_price, work)
    _keep_if_best(shop, graph, memory, work, best)
