"""A complete schedule of a real shop as a graph, whose moves retime only what they change.

After the operations come sentinel nodes: one per job and one per machine, which end at their ready times, and a sink.
"""

from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, intp, kernel, record
from fjsp_pyg.engine.shop import Shop, Shops
from fjsp_pyg.engine.timing import changeover, handover, start_and_end

NODE = record(
    end="i8",
    delay="i8",  # the lag and the transport from its predecessor in the job
    setup="i8",
    tail="i8",  # the least time from its end to the makespan
    job_tail="i8",  # the same, through its job alone
    flow="f8",  # what a delay of its end costs
    change="i8",  # of its end, under the move on trial
    job_before="u4",
    job_after="u4",
    before="u4",  # on its machine
    after="u4",
    holder="u4",  # the predecessor that it waits for
    rank="u4",
    option="u4",
    job="u4",
    setup_state="i4",  # the family that it leaves on its machine
    has_parts="u1",
    is_last="u1",
    marked="u1",
    deviation="u1",  # how far it is from its place in an old plan
)


class DisjunctiveGraph(NamedTuple):
    nodes: np.ndarray
    order: np.ndarray  # the operations in topological order; a node's `rank` is its place here
    stale: np.ndarray  # a bit for each rank whose time may have changed
    cursor: np.ndarray  # by machine, any node of its queue: where the last look ended
    spare: np.ndarray


def new_graph(shops: Shops) -> DisjunctiveGraph:
    tables = shops.tables
    count, machines = len(tables.operations), len(tables.machines)
    return DisjunctiveGraph(
        nodes=np.zeros(count + len(tables.jobs) + machines + 1, NODE),
        order=np.zeros(count, np.uint32),
        stale=np.zeros(count // 64 + 1, np.uint64),
        cursor=np.zeros(machines, np.uint32),
        spare=np.zeros(count, np.uint32),
    )


@inline
def machine_of(shop: Shop, node: Any) -> int:
    return shop.options[node.option].machine


@inline
def arrival_of(shop: Shop, nodes: np.ndarray, node: Any) -> tuple[int, int]:
    """When its job, or the last of the job's parts, is at its machine, and the node that it comes from."""
    arrival = nodes[node.job_before].end + node.delay
    cause = intp(node.job_before)
    if node.has_parts:
        for part in shop.pool[shop.jobs[node.job].parts : shop.jobs[node.job].users]:
            last = shop.jobs[part].stop - 1
            time = nodes[last].end + handover(shop, last, machine_of(shop, nodes[last]), machine_of(shop, node))
            if time > arrival:
                arrival, cause = time, last
    return arrival, cause


@inline
def new_end(shop: Shop, nodes: np.ndarray, node: Any) -> int:
    arrival = arrival_of(shop, nodes, node)[0]
    return start_and_end(shop, shop.options[node.option], arrival, nodes[node.before].end, node.setup)[1]


@inline
def mark(graph: DisjunctiveGraph, index: int, wanted: bool) -> None:
    """The sink's rank is one past the last, so its bit exists."""
    rank = graph.nodes[index].rank
    graph.stale[np.uint32(rank >> 6)] |= np.uint64(wanted) << np.uint64(rank & 63)


@inline
def _link(nodes: np.ndarray, index: int, option: int, before: int) -> None:
    node = nodes[index]
    node.option = option
    node.before, node.after = before, nodes[before].after
    nodes[before].after = index
    nodes[node.after].before = index


@inline
def relink(shop: Shop, graph: DisjunctiveGraph, index: int, option: int, before: int) -> None:
    """Give an operation this option, right behind the node `before`."""
    nodes = graph.nodes
    node = nodes[index]
    nodes[node.before].after = node.after
    nodes[node.after].before = node.before
    graph.cursor[machine_of(shop, node)] = node.before
    _link(nodes, index, option, before)


@inline
def _refresh_delay(shop: Shop, nodes: np.ndarray, node: Any) -> None:
    if node.job_before < len(shop.operations):
        origin = machine_of(shop, nodes[node.job_before])
        node.delay = handover(shop, node.job_before, origin, machine_of(shop, node))


@inline
def _refresh_setup(shop: Shop, nodes: np.ndarray, node: Any) -> bool:
    """Returns whether it now leaves another family on its machine."""
    option = shop.options[node.option]
    old = node.setup_state
    setup_state = nodes[node.before].setup_state
    node.setup = changeover(shop, shop.machines[np.uint32(option.machine)], setup_state, option.family)
    node.setup_state = option.family if option.family >= 0 else setup_state
    return node.setup_state != old


@inline
def refresh_queue(shop: Shop, graph: DisjunctiveGraph, index: int, retimes: bool) -> tuple[int, int]:
    """Mend the changeovers from a node on, whose predecessor on its machine is new.

    Returns the change in their sum, and the highest rank among that node and those with another changeover.
    """
    nodes = graph.nodes
    change, high = 0, intp(nodes[index].rank)
    while index < len(shop.operations):
        node = nodes[index]
        old = node.setup
        goes_on = _refresh_setup(shop, nodes, node)
        change = change + node.setup - old
        high = high if node.setup == old else intp(node.rank)
        mark(graph, index, retimes)
        if not goes_on:
            break
        index = node.after
    return change, high


@inline
def refresh_job(shop: Shop, graph: DisjunctiveGraph, index: int, retimes: bool) -> int:
    """Mend the transport to and from a node whose machine is new. Returns the highest rank that it may reach sooner."""
    nodes = graph.nodes
    node = nodes[index]
    _refresh_delay(shop, nodes, node)
    high = 0
    if node.is_last:
        for user in shop.pool[shop.jobs[node.job].users : shop.jobs[node.job].links_stop]:
            mark(graph, shop.jobs[user].first, retimes)
            high = max(high, intp(nodes[shop.jobs[user].first].rank) * (shop.header[0].transport >= 0))
        return high
    later = nodes[node.job_after]
    old = nodes[node.job_after].delay
    _refresh_delay(shop, nodes, later)
    mark(graph, node.job_after, retimes)
    return intp(later.rank) if later.delay < old and later.holder == index and later.flow > 0 else high


@inline
def _touches_marked(shop: Shop, nodes: np.ndarray, node: Any, forwards: bool) -> bool:
    if forwards:
        found = nodes[node.job_before].marked | nodes[node.before].marked
        if node.has_parts:
            for part in shop.pool[shop.jobs[node.job].parts : shop.jobs[node.job].users]:
                found |= nodes[shop.jobs[part].stop - 1].marked
    else:
        found = nodes[node.job_after].marked | nodes[node.after].marked
        if node.is_last:
            for user in shop.pool[shop.jobs[node.job].users : shop.jobs[node.job].links_stop]:
                found |= nodes[shop.jobs[user].first].marked
    return found != 0


@inline
def reorder(shop: Shop, graph: DisjunctiveGraph, index: int) -> bool:
    """Restore the topological order after `relink`. If the move made a cycle, change nothing and return False."""
    nodes = graph.nodes
    order = graph.order
    count = len(shop.operations)
    node = nodes[index]
    forwards = node.before < count and nodes[node.before].rank > node.rank
    if not forwards and nodes[node.after].rank > node.rank:
        return True
    # The node is carried past its new neighbour, with all in between that depend on it.
    neighbour = node.before if forwards else node.after
    first = intp(node.rank)
    last = intp(nodes[neighbour].rank)
    step = 1 if forwards else -1
    node.marked, graph.spare[0] = 1, index
    carried = 1
    for rank in range(first + step, last + step, step):
        other = order[np.uint32(rank)]
        depends = _touches_marked(shop, nodes, nodes[other], forwards)
        nodes[other].marked = depends
        graph.spare[np.uint32(carried - (carried == count))] = other
        carried += depends
    is_acyclic = not nodes[neighbour].marked
    place = first
    if is_acyclic:
        for rank in range(first + step, last + step, step):
            other = order[np.uint32(rank)]
            order[np.uint32(place)], nodes[other].rank = other, place
            place += 0 if nodes[other].marked else step
    for other in graph.spare[:carried]:
        nodes[other].marked = 0
        if is_acyclic:
            order[np.uint32(place)], nodes[other].rank = other, place
            place += step
    return is_acyclic


@kernel
def build(shop: Shop, graph: DisjunctiveGraph, sequence: np.ndarray) -> None:
    nodes, count = graph.nodes, len(shop.operations)
    sink = len(nodes) - 1
    for sentinel in nodes[count:]:
        sentinel.rank, sentinel.after = count, sink
    for index, job in enumerate(shop.jobs):
        nodes[count + index].end = job.ready
        for operation in range(job.first, job.stop):
            node = nodes[operation]
            node.job = index
            node.has_parts = operation == job.first and job.parts < job.users
            node.is_last = operation == job.stop - 1
            node.job_before = operation - 1 if operation > job.first else count + index
            node.job_after = sink if node.is_last else operation + 1
    for index, machine in enumerate(shop.machines):
        graph.cursor[index] = count + len(shop.jobs) + index
        nodes[graph.cursor[index]].end = machine.ready
        nodes[graph.cursor[index]].setup_state = machine.family
    for rank, chosen in enumerate(sequence):
        option = shop.options[chosen]
        node = nodes[option.operation]
        graph.order[rank] = option.operation
        node.rank = rank
        _link(nodes, option.operation, chosen, graph.cursor[option.machine])
        graph.cursor[option.machine] = option.operation
        _refresh_delay(shop, nodes, node)
        _refresh_setup(shop, nodes, node)
        node.end = new_end(shop, nodes, node)
