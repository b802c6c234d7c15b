"""Gathering states into the flat arrays of a batch."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, kernel
from fjsp_pyg.engine.live import go_on, open_day
from fjsp_pyg.engine.shop import Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, reset
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.edges import connect
from fjsp_pyg.env.features.families import KINDS, describe, load_features
from fjsp_pyg.env.features.graph import SIZE, Edges, Graph, Rules, capacities, group_stop, new_graph
from fjsp_pyg.env.features.shortlist import list_actions


class Links(NamedTuple):
    edge_index: np.ndarray
    option: np.ndarray
    turn: np.ndarray
    weight: np.ndarray


class Arrays(NamedTuple):
    """Room for a batch. Graph `g` lies between `offsets[g]` and `offsets[g + 1]`."""

    offsets: np.ndarray
    columns: tuple[np.ndarray, ...]  # of the operation, machine and pair features in use
    operation_x: np.ndarray
    operation_id: np.ndarray
    operation_job: np.ndarray
    machine_x: np.ndarray
    machine_id: np.ndarray
    chain: np.ndarray
    rivals: np.ndarray
    competition: np.ndarray  # c_kq
    pair_x: np.ndarray
    actions: Links
    claims: Links
    uses: Links


class Collector:
    """Turns states of the instances in `shops` into `Arrays`. One thread at a time may use it."""

    def __init__(self, shops: Shops, config: EnvConfig) -> None:
        self.shops = shops
        self.rules = config.rules
        self.states = new_states(shops, track_shared=not self.rules.action_rivals)
        self._graph = new_graph(shops, self.rules)
        load_features(shops, self.rules, self._graph)
        self._capacities = capacities(shops, self.rules)
        self._columns = tuple(config.columns(kind) for kind in KINDS)

    def current(self, members: np.ndarray) -> Arrays:
        """The present `states` of some instances."""
        none = np.zeros(0, np.int64)
        return self.replayed(members, none, none, none.astype(np.int32))

    def replayed(self, members: np.ndarray, firsts: np.ndarray, steps: np.ndarray, options: np.ndarray) -> Arrays:
        """For each i, the state of instance `members[i]` after `options[firsts[i] : firsts[i] + steps[i]]`.

        Replaying costs far less than describing a state, so episodes are stored as their options alone.
        """
        arrays = self._room_for(members)
        _collect(self.shops, self.states, self.rules, self._graph, members, firsts, steps, options, arrays)
        return arrays

    def _room_for(self, members: np.ndarray) -> Arrays:
        room = {name: int(self._capacities[name][members].sum()) for name in SIZE.names or ()}
        operation_width, machine_width, pair_width = map(len, self._columns)

        def integers(*shape: int) -> np.ndarray:
            return np.empty(shape, np.int64)

        def floats(*shape: int) -> np.ndarray:
            return np.empty(shape, np.float32)

        def links(count: int) -> Links:
            return Links(integers(2, count), integers(count), integers(count), floats(count))

        return Arrays(
            offsets=np.zeros(len(members) + 1, SIZE),
            columns=self._columns,
            operation_x=floats(room["operations"], operation_width),
            operation_id=integers(room["operations"]),
            operation_job=integers(room["operations"]),
            machine_x=floats(room["machines"], machine_width),
            machine_id=integers(room["machines"]),
            chain=integers(2, room["chain"]),
            rivals=integers(2, room["rivals"]),
            competition=floats(room["rivals"], operation_width),
            pair_x=floats(room["actions"], pair_width),
            actions=links(room["actions"]),
            claims=links(room["claims"]),
            uses=links(room["uses"]),
        )


@kernel
def _copy_rows(matrix: np.ndarray, count: int, columns: np.ndarray, out: np.ndarray) -> None:
    for row in range(count):
        for place, column in enumerate(columns):
            out[row, place] = matrix[row, column]


@kernel
def _copy_edges(edges: Edges, nodes: int, first_node: int, edge_index: np.ndarray, first_edge: int) -> None:
    for node in range(nodes):
        for edge in range(edges.ptr[node], edges.ptr[node + 1]):
            edge_index[0, first_edge + edge] = first_node + edges.source[edge]
            edge_index[1, first_edge + edge] = first_node + node


@kernel
def _copy_links(links: np.ndarray, before: np.void, out: Links, first: int) -> None:
    for index, link in enumerate(links):
        out.edge_index[0, first + index] = before["operations"] + link.operation
        out.edge_index[1, first + index] = before["machines"] + link.machine
        out.option[first + index], out.weight[first + index] = link.option, link.weight
        out.turn[first + index] = link.turn


@kernel
def _sum_competition(graph: Graph, operation_x: np.ndarray, out: np.ndarray) -> None:
    size, first = graph.size[0], 0
    for edge in range(size.rivals):
        for column in range(out.shape[1]):
            out[edge, column] = 0
    while first < size.claims:
        stop = group_stop(graph.claims, first, size.claims)
        for claim in graph.claims[first:stop]:
            for other in graph.claims[first:stop]:
                edge = graph.rival_edge[claim.machine, other.machine]
                for column in range(out.shape[1]):
                    out[edge, column] += operation_x[claim.operation, column]
        first = stop


@kernel
def _append(shop: Shop, state: State, rules: Rules, graph: Graph, out: Arrays, slot: int) -> None:
    list_actions(shop, state, rules, graph)
    connect(shop, state, rules, graph)
    describe(shop, state, rules, graph)
    size = graph.size[0]
    before = out.offsets[slot]
    after = out.offsets[slot + 1]
    after.operations, after.machines = before.operations + size.operations, before.machines + size.machines
    after.chain, after.rivals = before.chain + size.chain, before.rivals + size.rivals
    after.actions, after.claims = before.actions + size.actions, before.claims + size.claims
    after.uses = before.uses + size.uses
    for node, operation in enumerate(graph.operation_id[: size.operations]):
        out.operation_id[before.operations + node] = operation
        out.operation_job[before.operations + node] = graph.operation_job[node]
    for node in range(size.machines):
        out.machine_id[before.machines + node] = graph.machine_id[node]
    _copy_rows(graph.operation_x, size.operations, out.columns[0], out.operation_x[before.operations :])
    _copy_rows(graph.machine_x, size.machines, out.columns[1], out.machine_x[before.machines :])
    _copy_rows(graph.pair_x, size.actions, out.columns[2], out.pair_x[before.actions :])
    _copy_edges(graph.chain, size.operations, before.operations, out.chain, before.chain)
    _copy_edges(graph.rivals, size.machines, before.machines, out.rivals, before.rivals)
    _copy_links(graph.actions[: size.actions], before, out.actions, before.actions)
    _copy_links(graph.claims[: size.claims], before, out.claims, before.claims)
    _copy_links(graph.uses[: size.uses], before, out.uses, before.uses)
    _sum_competition(graph, out.operation_x[before.operations :], out.competition[before.rivals :])


@entry
def _collect(
    shops: Shops,
    states: State,
    rules: Rules,
    graph: Graph,
    members: np.ndarray,
    firsts: np.ndarray,
    steps: np.ndarray,
    options: np.ndarray,
    out: Arrays,
) -> None:
    for slot, member in enumerate(members):
        shop = shop_at(shops, member)
        state = state_at(shops, states, member)
        if len(steps):
            if slot == 0 or firsts[slot] != firsts[slot - 1] or steps[slot] < steps[slot - 1]:
                reset(shop, state)
                open_day(shops, states, member)
            for step in range(state.clock[0].steps, steps[slot]):
                dispatch(shop, state, options[firsts[slot] + step])
                go_on(shops, states, member, options[firsts[slot] + step])
        _append(shop, state, rules, graph, out, slot)
