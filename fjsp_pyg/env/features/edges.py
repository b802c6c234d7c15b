"""Building the nodes and edges of a state's graph."""

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.env.features.graph import ALL_USES, NO_USES, UNLIMITED, Graph, Rules, group_stop
from fjsp_pyg.env.features.shortlist import insert_sorted, limit_options, shortlist_jobs

_LEAST_SHARE = 0.05  # less likely options get no `may_use` edge


@inline
def _link(links: np.ndarray, count: int, operation: int, machine: int, option: int, weight: float) -> int:
    """Append a link, and return the new count."""
    link = links[count]
    link.operation, link.machine = operation, machine
    link.option = option
    link.weight = weight
    return count + 1


@inline
def _first_shown(shop: Shop, state: State, rules: Rules, job: int) -> int:
    if rules.whole_jobs:
        return shop.jobs[job].first
    first = state.jobs[job].next
    if rules.window == UNLIMITED:  # operations that are still running stay in the graph
        while first > shop.jobs[job].first and state.operations[first - 1].end > state.clock[0].now:
            first -= 1
    return first


@kernel
def _add_operations(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    shows_all = state.clock[0].focus <= rules.max_jobs
    nodes = 0
    for job in state.focus[: state.clock[0].focus]:
        if shows_all or graph.rank[0, job] < np.inf:
            graph.job_node[job] = nodes
            stop = min(shop.jobs[job].stop, state.jobs[job].next + rules.window)
            for operation in range(_first_shown(shop, state, rules, job), stop):
                graph.operation_id[nodes] = operation
                graph.operation_job[nodes] = job
                nodes += 1
    graph.size[0].operations = nodes


@inline
def node_of(shop: Shop, graph: Graph, operation: int) -> int:
    """-1 if the operation is not in the graph."""
    first = graph.job_node[shop.operations[operation].job]
    if first >= graph.size[0].operations:
        return -1
    node = first + operation - graph.operation_id[first]
    return node if 0 <= node < graph.size[0].operations and graph.operation_id[node] == operation else -1


@kernel
def _add_machines(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Those with work left or, in a local or near state, those that can run an operation of the graph."""
    count = 0
    if state.clock[0].queued or rules.reach < np.inf:
        for index in graph.operation_id[: graph.size[0].operations]:
            for option in shop.options[shop.operations[index].first : shop.operations[index].stop]:
                if graph.notes[option.machine, -1] == 0:
                    graph.notes[option.machine, -1] = 1
                    insert_sorted(graph.machine_id, count, option.machine)
                    count += 1
    else:
        for machine in range(len(shop.machines)):
            if rules.whole_jobs or state.machines[machine].waiting:
                graph.machine_id[count] = machine
                count += 1
    for node in range(count):
        graph.machine_node[graph.machine_id[node]] = node
        graph.notes[graph.machine_id[node], -1] = 0
    graph.size[0].machines = count


@kernel
def _add_chain(shop: Shop, rules: Rules, graph: Graph) -> None:
    """An operation hears itself, its successors and, if the rules say so, its predecessors, also across assemblies."""
    count = graph.size[0].operations
    chain = graph.chain
    edges = 0
    for node in range(count):
        index = graph.operation_id[node]
        job = shop.jobs[shop.operations[index].job]
        hears_before = rules.predecessors and node > 0 and graph.operation_id[node - 1] >= job.first
        hears_after = node + 1 < count and graph.operation_id[node + 1] < job.stop
        for source in range(node - hears_before, node + 1 + hears_after):
            chain.source[edges] = source
            edges += 1
        if job.parts < job.links_stop and not rules.whole_jobs:  # HGNN tells neighbours apart by their order
            first_link = job.parts if rules.predecessors and index == job.first else job.users
            for link in range(first_link, job.links_stop if index == job.stop - 1 else job.users):
                other = shop.jobs[shop.pool[link]]
                source = node_of(shop, graph, other.stop - 1 if link < job.users else other.first)
                if source >= 0:
                    chain.source[edges] = source
                    edges += 1
        chain.ptr[node + 1] = edges
    graph.size[0].chain = edges


@kernel
def _add_actions(shop: Shop, state: State, graph: Graph) -> None:
    count = 0
    for action in state.actions[: state.clock[0].actions]:
        option = shop.options[action]
        node = node_of(shop, graph, option.operation)
        if node >= 0:
            count = _link(graph.actions, count, node, graph.machine_node[option.machine], action, 1.0)
    graph.size[0].actions = count


@kernel
def _add_turns(state: State, graph: Graph) -> None:
    """The machine with the nearest horizon chooses first. Ties go to the lower number."""
    actions = graph.actions[: graph.size[0].actions]
    machines = graph.size[0].machines
    horizon, turn = graph.rank[0], graph.rank[1]
    for node in range(machines):
        horizon[node] = np.inf
    for action in actions:
        horizon[action.machine] = state.machines[graph.machine_id[action.machine]].horizon
    for node in range(machines):
        if horizon[node] < np.inf:
            earlier = 0
            for other in range(node):
                earlier += horizon[other] <= horizon[node]
            for other in range(node + 1, machines):
                earlier += horizon[other] < horizon[node]
            turn[node] = earlier
    for action in actions:
        action.turn = turn[action.machine]


@kernel
def _add_claims(shop: Shop, rules: Rules, graph: Graph) -> None:
    count = 0
    previous = -1
    for action in graph.actions[: graph.size[0].actions]:
        if not rules.eligible_claims:
            count = _link(graph.claims, count, action.operation, action.machine, action.option, 1.0)
        elif action.operation != previous:
            operation = shop.operations[graph.operation_id[action.operation]]
            for option in range(operation.first, operation.stop):
                machine = graph.machine_node[shop.options[option].machine]
                count = _link(graph.claims, count, action.operation, machine, option, 1.0)
        previous = action.operation
    graph.size[0].claims = count


@inline
def _mark_shared_claims(graph: Graph, has_claim: np.ndarray) -> None:
    """In the rows of machines with a claim, leave `rival_edge` at 0 where two machines share one, and else at -1."""
    size, claims = graph.size[0], graph.claims
    for node in range(size.machines):
        has_claim[node] = 0
    first = 0
    while first < size.claims:
        stop = group_stop(claims, first, size.claims)
        for claim in claims[first:stop]:
            if not has_claim[claim.machine]:
                has_claim[claim.machine] = 1
                for source in range(size.machines):
                    graph.rival_edge[claim.machine, source] = -1
            for other in claims[first:stop]:
                graph.rival_edge[claim.machine, other.machine] = 0
        first = stop


@kernel
def _add_rivals(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """The competition graph."""
    size, rivals = graph.size[0], graph.rivals
    has_claim = graph.rank[0]
    if rules.action_rivals:
        _mark_shared_claims(graph, has_claim)
    edges = 0
    for node in range(size.machines):
        is_alone = rules.action_rivals and not has_claim[node]
        for source in range(node if is_alone else 0, node + 1 if is_alone else size.machines):
            if rules.action_rivals:
                competes = graph.rival_edge[node, source] >= 0
            else:
                competes = state.shared[graph.machine_id[node] * len(shop.machines) + graph.machine_id[source]] > 0
            if competes or source == node:
                graph.rival_edge[node, source] = edges
                rivals.source[edges] = source
                edges += 1
        rivals.ptr[node + 1] = edges
    size.rivals = edges


@kernel
def _add_uses(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    count = 0
    for node in range(graph.size[0].operations):
        operation = shop.operations[graph.operation_id[node]]
        chosen = state.operations[graph.operation_id[node]].option
        for index in range(operation.first, operation.stop):
            option = shop.options[index]
            if rules.uses == ALL_USES:
                wanted = chosen < 0 or chosen == index
            else:
                wanted = chosen < 0 and option.share >= _LEAST_SHARE
            if wanted:
                count = _link(graph.uses, count, node, graph.machine_node[option.machine], index, option.share)
    graph.size[0].uses = count


@apart()
def connect(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Build the nodes and edges of a state whose actions have been listed."""
    # In a local state all jobs seem to crowd one machine. A policy that never saw one would send them to slow ones.
    most_options = 1 if state.clock[0].queued and not rules.plant else rules.max_options
    if len(shop.machines) > most_options:
        limit_options(shop, state, graph, intp(most_options))
    if state.clock[0].focus > rules.max_jobs:
        shortlist_jobs(shop, state, graph, rules.max_jobs)
    _add_operations(shop, state, rules, graph)
    _add_machines(shop, state, rules, graph)
    _add_chain(shop, rules, graph)
    _add_actions(shop, state, graph)
    if rules.many:
        _add_turns(state, graph)
    _add_claims(shop, rules, graph)
    _add_rivals(shop, state, rules, graph)
    if rules.uses != NO_USES:
        _add_uses(shop, state, rules, graph)
