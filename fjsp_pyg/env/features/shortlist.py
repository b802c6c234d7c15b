"""Which jobs and actions a state shows, for policies that do not look at the whole shop."""

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN, priority
from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.queues import next_machine, start_queues
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.engine.steps import find_actions, find_actions_by_machine
from fjsp_pyg.engine.timing import timing_of
from fjsp_pyg.env.features.graph import UNLIMITED, Graph, Rules
from fjsp_pyg.env.features.near import list_near_actions
from fjsp_pyg.shop.instance_data import InstanceData

# Beyond either size, a state is *local*: it shows only jobs that are waiting for the machine which can begin soonest.
LARGE_OPERATIONS, LARGE_MACHINES = 2500, 100
LOCAL_JOBS = 12
_URGENCY = 3.0  # units of waste that the most urgent job is forgiven, where jobs have costs of their own


def has_local_states(shop: InstanceData) -> bool:
    return shop.num_operations > LARGE_OPERATIONS or shop.num_machines > LARGE_MACHINES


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
    cutoff = lowest[keep - 1]
    ties_left = 0
    for place in range(keep):
        ties_left += lowest[place] == cutoff
    for index in range(count):
        ties_left -= values[index] == cutoff
        if values[index] > cutoff or (values[index] == cutoff and ties_left < 0):
            values[index] = np.inf


@inline
def _waste(shop: Shop, state: State, action: int) -> float:
    """The delay and the excess time of an action, in units."""
    option = shop.options[action]
    excess = option.time - shop.operations[option.operation].least
    return (timing_of(shop, state, action).start - state.clock[0].now + excess) / shop.header[0].unit


@inline
def _rank(shop: Shop, state: State, action: int, highest: float) -> float:
    """Low for an action that wastes little and whose priority is near the `highest`."""
    wanted = priority(shop, shop.operations[shop.options[action].operation], state.clock[0].now) / highest
    return _waste(shop, state, action) - (wanted if shop.header[0].objective == MAKESPAN else _URGENCY * wanted)


@inline
def _is_local(shop: Shop, rules: Rules) -> bool:
    is_large = len(shop.operations) > LARGE_OPERATIONS or len(shop.machines) > LARGE_MACHINES
    return (is_large and rules.max_jobs < UNLIMITED) or (rules.plant and len(shop.jobs) > rules.max_jobs)


@kernel
def _focus_on_next_machine(shop: Shop, state: State, graph: Graph, most: int) -> None:
    clock = state.clock[0]
    if not clock.queued:
        start_queues(shop, state)
    waiting, count = state.actions, 0
    highest = 1e-20
    index = state.machines[next_machine(shop, state)].queue
    while index >= 0:
        waiting[count] = index
        count += 1
        highest = max(highest, priority(shop, shop.operations[shop.options[index].operation], clock.now))
        index = state.behind[index]
    if count > most:
        for place in range(count):
            # The queue's order depends on when it was started, so it must not settle a tie.
            graph.rank[0, place] = _rank(shop, state, waiting[place], highest) + 1e-10 * waiting[place]
        _keep_lowest(graph.rank, count, most)
    clock.focus = 0
    for place in range(count):
        if count <= most or graph.rank[0, place] < np.inf:
            insert_sorted(state.focus, clock.focus, shop.operations[shop.options[waiting[place]].operation].job)
            clock.focus += 1


@inline
def insert_sorted(values: np.ndarray, count: int, value: int) -> None:
    while count and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value


@apart()
def list_actions(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    if rules.reach < np.inf:
        list_near_actions(shop, state, rules, graph)
        return
    if _is_local(shop, rules):
        _focus_on_next_machine(shop, state, graph, intp(min(LOCAL_JOBS, rules.max_jobs)))
    if rules.many:
        find_actions_by_machine(shop, state, rules.active)
    else:
        find_actions(shop, state, rules.active)


@kernel
def limit_options(shop: Shop, state: State, graph: Graph, most: int) -> None:
    """Drop all but each job's least wasteful actions."""
    clock = state.clock[0]
    first = kept = 0
    while first < clock.actions:
        options_stop = shop.operations[shop.options[state.actions[first]].operation].stop
        stop = first
        while stop < clock.actions and state.actions[stop] < options_stop:
            graph.rank[0, stop - first] = _waste(shop, state, state.actions[stop])
            stop += 1
        if stop - first > most:
            _keep_lowest(graph.rank, stop - first, most)
        for index in range(first, stop):
            state.actions[kept] = state.actions[index]
            kept += graph.rank[0, index - first] < np.inf
        first = stop
    clock.actions = kept


@kernel
def shortlist_jobs(shop: Shop, state: State, graph: Graph, most: int) -> None:
    """Leave `graph.rank[0]` finite for the jobs to show. Those without an action come last."""
    rank, clock = graph.rank[0], state.clock[0]
    highest = 1e-20
    for job in range(len(shop.jobs)):
        rank[job] = np.inf
    for job in state.focus[: state.clock[0].focus]:
        if not is_finished(shop, state, job):
            rank[job] = float(NEVER)
            highest = max(highest, priority(shop, shop.operations[state.jobs[job].next], clock.now))
    for action in state.actions[: clock.actions]:
        job = shop.operations[shop.options[action].operation].job
        rank[job] = min(rank[job], _rank(shop, state, action, highest))
    _keep_lowest(graph.rank, len(shop.jobs), most)
