"""The features of Wang et al. (2023), as their published weights expect them.

Times are in units of the instance's largest time, and operation and machine columns are standardised over the state.
A job's *front* is its next operation, or its last once it is fully scheduled.
"""

from typing import NamedTuple

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import intp, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.env.features.columns import columns_after, put, ratio, standardise
from fjsp_pyg.env.features.graph import Graph

_ACTIONS, _MOST_FRONT, _MOST_UNSCHEDULED, _MOST_CANDIDATE = range(4)  # columns of `graph.notes`


class OperationFeatures(NamedTuple):
    scheduled: float  # whether it is scheduled
    completion_bound: float  # its end, or the earliest that its job's least times allow
    least_time: float  # its time on its fastest machine
    time_span: float  # its longest time less its least
    mean_time: float  # its mean time over its machines
    wait: float  # how long its job has been free, if it is the job's next
    time_left: float  # how long it still runs, if it is scheduled
    job_operations_left: float  # its job's unscheduled operations
    job_work_left: float  # the sum of their mean times
    flexibility: float  # the share of the machines that can run it


class MachineFeatures(NamedTuple):
    actions: float  # how many actions use it
    waiting_operations: float  # how many unscheduled operations it can run
    largest_time: float  # the longest time of any operation on it
    mean_time: float  # the mean time of the operations that it can run
    idle: float  # how long it has been free
    time_left: float  # how long it is still busy
    free: float  # when it is free
    busy: float  # whether it is busy
    least_time: float  # the least time of any operation on it; the paper's text has this in place of largest_time


class PairFeatures(NamedTuple):
    time: float  # the operation's time on the machine
    to_operation: float  # that time over the operation's longest
    to_machine_heads: float  # that time over the longest of any job's front on the machine
    to_unscheduled: float  # that time over the longest of any unscheduled operation
    to_machine_unscheduled: float  # that time over the longest of any unscheduled operation on the machine
    to_heads: float  # that time over the longest of any job's front
    to_job_work: float  # that time over the job's work left
    waits: float  # how long the job and the machine have been free, together
    to_machine_candidates: float  # the text's to_machine_heads: over the operations that have an action
    to_actions: float  # the text's to_heads: over the longest action


STOP = columns_after((0, 0, 0), OperationFeatures, MachineFeatures, PairFeatures)


@kernel
def _describe_operations(shop: Shop, state: State, graph: Graph) -> None:
    now = state.clock[0].now
    scale = 1 / shop.header[0].largest
    count = graph.size[0].operations
    for node in range(count):
        index = graph.operation_id[node]
        operation = shop.operations[index]
        placed = state.operations[index]
        job = state.jobs[operation.job]
        stop = shop.jobs[operation.job].stop
        scheduled = index < job.next
        front = shop.operations[min(job.next, stop - 1)]
        bound = placed.end if scheduled else job.free + front.least_tail - operation.least_tail + operation.least
        features = OperationFeatures(
            scheduled=1.0 * scheduled,
            completion_bound=(bound - now) * scale,  # standardising removes the origin; this one keeps precision
            least_time=operation.least * scale,
            time_span=(operation.most - operation.least) * scale,
            mean_time=operation.mean * scale,
            wait=max(now - job.free, 0) * scale if index == job.next else 0.0,
            time_left=(placed.end - now) * scale if scheduled else 0.0,
            job_operations_left=1.0 * (stop - job.next),
            job_work_left=front.mean_tail * scale if job.next < stop else 0.0,
            flexibility=(operation.stop - operation.first) / len(shop.machines),
        )
        put(graph.operation_x, node, features)
    standardise(graph.operation_x, count, intp(STOP[0]))


@kernel
def _note_largest_times(shop: Shop, state: State, graph: Graph) -> tuple[int, int, int]:
    """Fill the notes, and return the largest time of any front, any unscheduled operation and any action."""
    notes = graph.notes
    for machine in graph.machine_id[: graph.size[0].machines]:
        for column in (_ACTIONS, _MOST_FRONT, _MOST_UNSCHEDULED, _MOST_CANDIDATE):
            notes[machine, column] = 0
    of_fronts = of_unscheduled = of_actions = 0
    for job in state.focus[: state.clock[0].focus]:
        last = shop.operations[shop.jobs[job].stop - 1]
        front = last if is_finished(shop, state, job) else shop.operations[state.jobs[job].next]
        of_fronts = max(of_fronts, front.most)
        for option in shop.options[front.first : front.stop]:
            notes[option.machine, _MOST_FRONT] = max(notes[option.machine, _MOST_FRONT], option.time)
        if not is_finished(shop, state, job):
            for option in shop.options[front.first : last.stop]:
                notes[option.machine, _MOST_UNSCHEDULED] = max(notes[option.machine, _MOST_UNSCHEDULED], option.time)
                of_unscheduled = max(of_unscheduled, option.time)
    for action in graph.actions[: graph.size[0].actions]:
        notes[shop.options[action.option].machine, _ACTIONS] += 1
        of_actions = max(of_actions, shop.options[action.option].time)
        operation = shop.operations[graph.operation_id[action.operation]]
        for option in shop.options[operation.first : operation.stop]:
            notes[option.machine, _MOST_CANDIDATE] = max(notes[option.machine, _MOST_CANDIDATE], option.time)
    return of_fronts, of_unscheduled, of_actions


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    now = state.clock[0].now
    scale = 1 / shop.header[0].largest
    size = graph.size[0]
    notes = graph.notes
    _describe_operations(shop, state, graph)
    of_fronts, of_unscheduled, of_actions = _note_largest_times(shop, state, graph)
    for node in range(size.machines):
        index = graph.machine_id[node]
        machine = shop.machines[index]
        usage = state.machines[index]
        machine_features = MachineFeatures(
            actions=notes[index, _ACTIONS],
            waiting_operations=1.0 * usage.waiting,
            largest_time=machine.most * scale,
            mean_time=machine.mean * scale,
            idle=max(now - usage.free, 0) * scale,
            time_left=max(usage.free - now, 0) * scale,
            free=(usage.free - now) * scale,
            busy=1.0 * (usage.free > now),
            least_time=machine.least * scale,
        )
        put(graph.machine_x, node, machine_features)
    standardise(graph.machine_x, size.machines, intp(STOP[1]))
    for row in range(size.actions):
        option = shop.options[graph.actions[row].option]
        operation = shop.operations[option.operation]
        time = float(option.time)
        waits = max(now - state.jobs[operation.job].free, 0) + max(now - state.machines[option.machine].free, 0)
        pair_features = PairFeatures(
            time=time * scale,
            to_operation=ratio(time, operation.most),
            to_machine_heads=ratio(time, notes[option.machine, _MOST_FRONT]),
            to_unscheduled=ratio(time, of_unscheduled),
            to_machine_unscheduled=ratio(time, notes[option.machine, _MOST_UNSCHEDULED]),
            to_heads=ratio(time, of_fronts),
            to_job_work=ratio(time, operation.mean_tail),
            waits=waits * scale,
            to_machine_candidates=ratio(time, notes[option.machine, _MOST_CANDIDATE]),
            to_actions=ratio(time, of_actions),
        )
        put(graph.pair_x, row, pair_features)
