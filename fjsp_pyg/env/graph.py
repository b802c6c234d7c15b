"""One state as a graph, in buffers that are reused from step to step. The features fill in its matrices."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.env.ledger import Ledger, new_ledger
from fjsp_pyg.env.shop import NEVER, Shop, Shops, record
from fjsp_pyg.env.state import State, is_finished, start_of
from fjsp_pyg.native.jit import inline, kernel
from fjsp_pyg.native.lanes import LANES, lane_matrix

MAX_FEATURES = 2 * LANES  # of each kind, in one family
LEAST_SHARE = 0.05  # less likely options get no `may_use` edge
UNLIMITED = 2**30
NO_USES, LIKELY_USES, ALL_USES = range(3)
DANIEL, RELATIVE, HGNN, PRICED = range(4)  # families of features

SIZE = record(operations="i8", machines="i8", chain="i8", rivals="i8", actions="i8", claims="i8", uses="i8")
# Operation-to-machine edges between nodes. A *claim* is an edge that counts towards c_kq.
LINK = record(operation="i4", machine="i4", option="i4", weight="f4")


class Rules(NamedTuple):
    """An `EnvConfig` in numbers."""

    family: int
    active: bool
    window: int
    whole_jobs: bool
    predecessors: bool
    action_rivals: bool
    eligible_claims: bool
    uses: int
    max_jobs: int
    max_options: int
    reward: int


class Edges(NamedTuple):
    """Node `n` receives from `source[ptr[n] : ptr[n + 1]]`."""

    ptr: np.ndarray
    source: np.ndarray


class Graph(NamedTuple):
    size: np.ndarray  # one record
    operation_id: np.ndarray
    machine_id: np.ndarray
    machine_node: np.ndarray  # by machine
    chain: Edges
    rivals: Edges
    rival_edge: np.ndarray  # by target and source node
    actions: np.ndarray  # links, like the next two, by rising operation
    claims: np.ndarray
    uses: np.ndarray
    operation_x: np.ndarray
    machine_x: np.ndarray
    pair_x: np.ndarray
    rank: np.ndarray  # scratch, by job or option
    notes: np.ndarray  # scratch for the features, by machine
    ledger: Ledger


def capacities(shops: Shops, rules: Rules) -> np.ndarray:
    """The largest `SIZE` that a state of each shop can have."""
    offsets, operations = shops.offsets, shops.tables.operations
    jobs, machines, options = (np.diff(offsets[field]) for field in ("job", "machine", "option"))
    widest = np.maximum.reduceat(operations["stop"] - operations["first"], offsets["operation"][:-1])
    visible = np.minimum(jobs, rules.max_jobs)
    size = np.zeros(len(jobs), SIZE)
    size["operations"] = np.minimum(np.diff(offsets["operation"]), visible * rules.window)
    size["machines"], size["rivals"], size["chain"] = machines, machines**2, 3 * size["operations"]
    size["claims"] = np.minimum(options, visible * widest)
    size["actions"] = np.minimum(options, visible * np.minimum(widest, rules.max_options))
    size["uses"] = np.minimum(options, size["operations"] * widest) if rules.uses else 0
    return size


def new_graph(shops: Shops, rules: Rules) -> Graph:
    each = capacities(shops, rules)
    operations, machines, chain, rivals, actions, claims, uses = (int(each[name].max()) for name in SIZE.names or ())

    def integers(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.int32)

    return Graph(
        np.zeros(1, SIZE),
        integers(operations),
        integers(machines),
        integers(machines),
        Edges(integers(operations + 1), integers(chain)),
        Edges(integers(machines + 1), integers(rivals)),
        integers(machines, machines),
        np.zeros(actions, LINK),
        np.zeros(claims, LINK),
        np.zeros(uses, LINK),
        lane_matrix(operations, MAX_FEATURES),
        lane_matrix(machines, MAX_FEATURES),
        lane_matrix(actions, MAX_FEATURES),
        np.zeros((2, max(machines, np.diff(shops.offsets["job"]).max()))),
        np.zeros((machines, 9)),
        new_ledger(machines, operations) if rules.family == PRICED else new_ledger(0, 0),
    )


@inline
def _link(links: np.ndarray, index: int, operation: int, machine: int, option: int, weight: float) -> int:
    link = links[index]
    link.operation, link.machine, link.option, link.weight = operation, machine, option, weight
    return index + 1


@inline
def group_stop(links: np.ndarray, first: int, count: int) -> int:
    """The end of the run of links that share the operation of `links[first]`."""
    stop = first + 1
    while stop < count and links[stop].operation == links[first].operation:
        stop += 1
    return stop


@kernel
def _keep_lowest(rank: np.ndarray, count: int, keep: int) -> None:
    """Raise all but the `keep` lowest of `rank[0, :count]` to infinity. The earlier of two equals stays."""
    values, lowest = rank[0], rank[1]
    for index in range(count):
        place = min(index, keep - 1)
        if index < keep or values[index] < lowest[place]:
            while place and lowest[place - 1] > values[index]:
                lowest[place] = lowest[place - 1]
                place -= 1
            lowest[place] = values[index]
    cutoff, ties = lowest[keep - 1], 0
    for place in range(keep):
        ties += lowest[place] == cutoff
    for index in range(count):
        ties -= values[index] == cutoff
        if values[index] > cutoff or (values[index] == cutoff and ties < 0):
            values[index] = np.inf


@inline
def _waste(shop: Shop, state: State, action: int) -> float:
    """The delay and the excess time of an action, in units."""
    option = shop.options[action]
    excess = option.time - shop.operations[option.operation].least
    return (start_of(shop, state, action) - state.clock[0].now + excess) / shop.scale[0].unit


@kernel
def _limit_options(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Drop all but each job's least wasteful actions."""
    clock = state.clock[0]
    first = kept = 0
    while first < clock.actions:
        stop, limit = first, shop.operations[shop.options[state.actions[first]].operation].stop
        while stop < clock.actions and state.actions[stop] < limit:
            graph.rank[0, stop - first] = _waste(shop, state, state.actions[stop])
            stop += 1
        if stop - first > rules.max_options:
            _keep_lowest(graph.rank, stop - first, rules.max_options)
        for index in range(first, stop):
            state.actions[kept] = state.actions[index]
            kept += graph.rank[0, index - first] < np.inf
        first = stop
    clock.actions = kept


@kernel
def _shortlist_jobs(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Leave `rank[0]` finite for the jobs in view: those with a cheap action and much work left come first."""
    rank, longest, last_resort = graph.rank[0], 1, float(NEVER)
    for job in range(len(shop.jobs)):
        rank[job] = np.inf
        if not is_finished(shop, state, job):
            rank[job] = last_resort
            longest = max(longest, shop.operations[state.jobs[job].next].least_tail)
    for action in state.actions[: state.clock[0].actions]:
        operation = shop.operations[shop.options[action].operation]
        rank[operation.job] = min(rank[operation.job], _waste(shop, state, action) - operation.least_tail / longest)
    _keep_lowest(graph.rank, len(shop.jobs), rules.max_jobs)


@kernel
def _add_operations(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Operation nodes with their chain edges and their actions."""
    size, clock, chain = graph.size[0], state.clock[0], graph.chain
    nodes = edges = actions = seen = 0
    for job in range(len(shop.jobs)):
        head = first = state.jobs[job].next
        stop = min(shop.jobs[job].stop, head + rules.window)
        if rules.whole_jobs:
            first = shop.jobs[job].first
        elif rules.window == UNLIMITED:
            while first > shop.jobs[job].first and state.operations[first - 1].end > clock.now:
                first -= 1
        in_view = len(shop.jobs) <= rules.max_jobs or graph.rank[0, job] < np.inf
        while seen < clock.actions and shop.options[state.actions[seen]].operation == head < shop.jobs[job].stop:
            if in_view:
                machine = graph.machine_node[shop.options[state.actions[seen]].machine]
                actions = _link(graph.actions, actions, nodes + head - first, machine, state.actions[seen], 1.0)
            seen += 1
        for operation in range(first, stop if in_view else first):
            graph.operation_id[nodes] = operation
            for source in range(nodes - (rules.predecessors and operation > first), nodes + 1 + (operation + 1 < stop)):
                chain.source[edges] = source
                edges += 1
            nodes += 1
            chain.ptr[nodes] = edges
    size.operations, size.chain, size.actions = nodes, edges, actions


@kernel
def _add_claims(shop: Shop, rules: Rules, graph: Graph) -> None:
    size, count, previous = graph.size[0], 0, -1
    for action in graph.actions[: size.actions]:
        if not rules.eligible_claims:
            count = _link(graph.claims, count, action.operation, action.machine, action.option, 1.0)
        elif action.operation != previous:
            operation = shop.operations[graph.operation_id[action.operation]]
            for option in range(operation.first, operation.stop):
                machine = graph.machine_node[shop.options[option].machine]
                count = _link(graph.claims, count, action.operation, machine, option, 1.0)
        previous = action.operation
    size.claims = count


@kernel
def _add_rivals(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """The competition graph. `rival_edge` holds -1 for a missing edge, in the rows of machines with a claim."""
    size, rivals, claims, claimed = graph.size[0], graph.rivals, graph.claims, graph.rank[0]
    for node in range(size.machines):
        claimed[node] = 0
    if rules.action_rivals:
        first = 0
        while first < size.claims:
            stop = group_stop(claims, first, size.claims)
            for claim in claims[first:stop]:
                if not claimed[claim.machine]:
                    claimed[claim.machine] = 1
                    for source in range(size.machines):
                        graph.rival_edge[claim.machine, source] = -1
                for other in claims[first:stop]:
                    graph.rival_edge[claim.machine, other.machine] = 0
            first = stop
    edges = 0
    for node in range(size.machines):
        alone = rules.action_rivals and not claimed[node]
        for source in range(node if alone else 0, node + 1 if alone else size.machines):
            if rules.action_rivals:
                competes = graph.rival_edge[node, source] >= 0
            else:
                competes = state.shared[graph.machine_id[node] * len(shop.machines) + graph.machine_id[source]] > 0
            if competes or source == node:
                graph.rival_edge[node, source], rivals.source[edges] = edges, source
                edges += 1
        rivals.ptr[node + 1] = edges
    size.rivals = edges


@kernel
def _add_uses(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    size, count = graph.size[0], 0
    for node in range(size.operations):
        operation, chosen = shop.operations[graph.operation_id[node]], state.operations[graph.operation_id[node]].option
        for index in range(operation.first, operation.stop):
            option = shop.options[index]
            if rules.uses == ALL_USES:
                wanted = chosen < 0 or chosen == index
            else:
                wanted = chosen < 0 and option.share >= LEAST_SHARE
            if wanted:
                count = _link(graph.uses, count, node, graph.machine_node[option.machine], index, option.share)
    size.uses = count


@kernel
def connect(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Build the nodes and edges of a state whose actions have been found."""
    machines = 0
    for machine in range(len(shop.machines)):
        if rules.whole_jobs or state.machines[machine].waiting:
            graph.machine_id[machines], graph.machine_node[machine] = machine, machines
            machines += 1
    graph.size[0].machines = machines
    if len(shop.machines) > rules.max_options:
        _limit_options(shop, state, rules, graph)
    if len(shop.jobs) > rules.max_jobs:
        _shortlist_jobs(shop, state, rules, graph)
    _add_operations(shop, state, rules, graph)
    _add_claims(shop, rules, graph)
    _add_rivals(shop, state, rules, graph)
    if rules.uses != NO_USES:
        _add_uses(shop, state, rules, graph)
