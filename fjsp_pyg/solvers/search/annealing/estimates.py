"""The longest path through what a move would shift, from the stored ends and tails, without making the move.

Under the makespan most moves are rejected, and this sees it at a fraction of the cost.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, uint32
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.timing import changeover, plain_start
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import machine_of
from fjsp_pyg.solvers.search.annealing.moves import Move


class Walk(NamedTuple):
    """Along a machine's queue as it would be. It ignores breaks, and so errs towards trying a move."""

    end: int
    setup_state: int
    longest: int
    added_work: int
    steps: int


@inline
def _behind(nodes: np.ndarray, index: int, so_far: Walk) -> Walk:
    return Walk(nodes[index].end, intp(nodes[index].setup_state), so_far.longest, so_far.added_work, so_far.steps)


@inline
def _through(shop: Shop, nodes: np.ndarray, index: int, chosen: int, walk: Walk) -> Walk:
    node = nodes[index]
    option = shop.options[uint32(chosen)]
    setup = changeover(shop, shop.machines[uint32(option.machine)], walk.setup_state, option.family)
    stays = chosen == node.option  # else its transport is not known
    end = plain_start(nodes[node.job_before].end + node.delay * stays, walk.end + setup) + option.time
    onward = node.job_tail - nodes[node.job_after].delay * (not stays)
    added_work = walk.added_work + setup + option.time - node.setup - shop.options[node.option].time
    setup_state = intp(option.family) if option.family >= 0 else walk.setup_state
    return Walk(end, setup_state, max(walk.longest, end + onward), added_work, walk.steps + 1)


@inline
def _onto(shop: Shop, nodes: np.ndarray, index: int, walk: Walk) -> Walk:
    """The first node from which the queue is as before."""
    if index >= len(shop.operations):
        return walk
    walk = _through(shop, nodes, index, intp(nodes[index].option), walk)
    return Walk(
        walk.end, walk.setup_state, max(walk.longest, walk.end + nodes[index].tail), walk.added_work, walk.steps
    )


@inline
def _shift(shop: Shop, nodes: np.ndarray, move: Move, walk: Walk) -> Walk:
    node = nodes[move.operation]
    is_later = move.before < len(shop.operations) and nodes[move.before].rank > node.rank
    if is_later:
        walk = _behind(nodes, intp(node.before), walk)
        passed, rest = intp(node.after), intp(nodes[move.before].after)
        stop = rest
    else:
        walk = _through(shop, nodes, move.operation, move.option, _behind(nodes, move.before, walk))
        passed, rest = intp(nodes[move.before].after), intp(node.after)
        stop = move.operation
    while passed != stop:
        walk = _through(shop, nodes, passed, intp(nodes[passed].option), walk)
        passed = intp(nodes[passed].after)
    if is_later:
        walk = _through(shop, nodes, move.operation, move.option, walk)
    return _onto(shop, nodes, rest, walk)


@inline
def estimate(shop: Shop, nodes: np.ndarray, moves: tuple[Move, Move]) -> Walk:
    """For what `moves.draw` gives: a shift on one machine, a move to another, or an exchange between two."""
    move, back = moves
    node = nodes[move.operation]
    walk = Walk(intp(0), intp(0), intp(0), intp(0), intp(0))
    if shop.options[move.option].machine == machine_of(shop, node):
        return _shift(shop, nodes, move, walk)
    is_exchange = back.operation >= 0
    walk = _through(shop, nodes, move.operation, move.option, _behind(nodes, move.before, walk))
    walk = _onto(shop, nodes, intp(nodes[back.operation if is_exchange else move.before].after), walk)
    walk = _behind(nodes, intp(node.before), walk)
    if is_exchange:
        walk = _through(shop, nodes, back.operation, back.option, walk)
    return _onto(shop, nodes, intp(node.after), walk)
