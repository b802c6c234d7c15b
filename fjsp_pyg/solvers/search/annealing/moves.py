"""Drawing moves at random.

A move takes an operation, mostly one that a costly job waits for, to another place on its machine or to another
machine, perhaps in exchange for one from there.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp
from fjsp_pyg.engine.jit.random import below, uniform
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.solvers.search.annealing.disjunctive_graph import DisjunctiveGraph, arrival_of, machine_of

SMALL = 40  # operations; up to here no move is left out or judged early, so that nothing can hide the optimum


class MoveSettings(NamedTuple):
    other_machine: float = 0.4  # the share of moves, among operations that have one
    exchange: float = 0.6  # the share of those that send an operation back
    anywhere: float = 0.12  # the share of moves that take any operation, critical or not
    farther: float = 0.6  # the chance of passing one more operation
    to_family: float = 0.08  # the share of moves that go on to the next operation of the same family
    work_penalty: float = 0.6  # on the time and changeovers of all operations, per machine
    staleness: float = 0.7  # the effort between two analyses, in operations


FOR_SUMS = MoveSettings(farther=0.4)


class Move(NamedTuple):
    operation: int  # -1 for no move
    option: int
    before: int


@inline
def _shifted(shop: Shop, nodes: np.ndarray, stream: np.ndarray, settings: MoveSettings, index: int, later: bool) -> int:
    """The node to put an operation behind, some places earlier or later on its machine; -1 if there is none."""
    count = len(shop.operations)
    option = shop.options[nodes[index].option]
    other = nodes[index].after if later else nodes[index].before
    if other >= count:
        return -1
    seeks_family = option.family > 0 and uniform(stream) < settings.to_family
    chance = uniform(stream)
    while True:
        beyond = nodes[other].after if later else nodes[other].before
        if beyond >= count:
            break
        if seeks_family:
            if nodes[beyond].setup_state == option.family != nodes[other].setup_state:
                break
        else:
            chance /= settings.farther
            if chance >= 1:
                break
        other = beyond
    return intp(other if later else nodes[other].before)


@inline
def _place_on(shop: Shop, graph: DisjunctiveGraph, machine: int, time: int) -> int:
    """The machine's last node that ends by this time, or its sentinel."""
    nodes, count = graph.nodes, len(shop.operations)
    before = graph.cursor[machine]
    while before < count and nodes[before].end > time:
        before = nodes[before].before
    while nodes[before].after < count and nodes[nodes[before].after].end <= time:
        before = nodes[before].after
    graph.cursor[machine] = before
    return intp(before)


@inline
def _draw_other_machine(
    shop: Shop, graph: DisjunctiveGraph, stream: np.ndarray, settings: MoveSettings, index: int
) -> tuple[Move, Move]:
    nodes = graph.nodes
    operation = shop.operations[index]
    node = nodes[index]
    option = operation.first + below(stream, operation.stop - operation.first - 1)
    option += option >= node.option
    arrival = arrival_of(shop, nodes, node)[0]
    latest = node.end + shop.options[option].time // 2
    before = _place_on(shop, graph, shop.options[option].machine, arrival + below(stream, latest - arrival + 1))
    displaced = nodes[before].after
    if displaced < len(shop.operations) and uniform(stream) < settings.exchange:
        for back in range(shop.operations[displaced].first, shop.operations[displaced].stop):
            if shop.options[back].machine == machine_of(shop, node):
                return Move(index, option, before), Move(intp(displaced), intp(back), intp(node.before))
    return Move(index, option, before), Move(-1, 0, 0)


@inline
def draw(
    shop: Shop, graph: DisjunctiveGraph, critical: np.ndarray, stream: np.ndarray, settings: MoveSettings
) -> tuple[Move, Move]:
    """A move, and one that goes with it."""
    nodes, count = graph.nodes, len(shop.operations)
    is_free = len(critical) == 0 or uniform(stream) < (0.5 if count <= SMALL else settings.anywhere)
    index = below(stream, count) if is_free else intp(critical[below(stream, len(critical))])
    node, nothing = nodes[index], Move(-1, 0, 0)
    if shop.operations[index].stop - shop.operations[index].first > 1 and uniform(stream) < settings.other_machine:
        return _draw_other_machine(shop, graph, stream, settings, index)
    later = uniform(stream) < 0.5
    if not is_free:
        if node.holder != node.before or node.before >= count:
            return nothing, nothing
        index = intp(node.before) if later else index  # either way, the two change places
    before = _shifted(shop, nodes, stream, settings, index, later)
    return Move(index if before >= 0 else -1, intp(nodes[index].option), before), nothing


@inline
def draw_return(shop: Shop, graph: DisjunctiveGraph, old: np.ndarray, stream: np.ndarray) -> tuple[Move, Move]:
    """A move that takes an operation back to its machine and its place in an old plan."""
    nodes = graph.nodes
    index = below(stream, len(old))
    if not nodes[index].deviation:
        return Move(-1, 0, 0), Move(-1, 0, 0)
    machine = shop.options[old[index].option].machine
    before = intp(old[index].before)
    while before < len(old) and machine_of(shop, nodes[before]) != machine:
        before = intp(old[before].before)
    return Move(index, intp(old[index].option), before), Move(-1, 0, 0)
