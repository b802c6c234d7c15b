"""Features that mean the same in a shop of any size.

Times count from the clock, in units of the instance's mean least time, and every column passes through a signed log1p.
A machine's *finish* is its free time plus its load. The *goal* estimates the makespan: the larger of the longest job's
bound and the machines' mean finish.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import kernel
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.engine.timing import timing
from fjsp_pyg.env.features.columns import columns_after, compress, put, ratio
from fjsp_pyg.env.features.graph import Graph, group_stop

# Columns of `graph.notes`. The two tails are the longest and second longest among a machine's actions.
_FREE, _FINISH, _ACTIONS, _LEAST_EXCESS, _TAIL, _SECOND_TAIL, _NEXT_DEMAND, _LATER_DEMAND, _ARRIVAL = range(9)
_FAR = 4.0  # units; stands for a rival option or an arrival that does not exist


class OperationFeatures(NamedTuple):
    least_time: float  # its time on its fastest machine
    time_spread: float  # its mean time less its least
    rigidity: float  # one over the number of its machines
    is_next: float  # whether it is its job's next
    start: float  # when its job could be ready for it
    machine_delay: float  # what busy or slow machines add to its earliest end
    work_left: float  # its job's least work from it on
    relative_work_left: float  # that work over the most of any job
    relative_operations_left: float  # its job's operations from it on, over the most of any job
    lastness: float  # one over the number of those operations
    slack: float  # by how much its job could beat the estimated makespan
    relative_slack: float  # that slack over the time to the estimated makespan
    machine_excess_load: float  # how much later than the mean its likely machines finish
    machine_free: float  # when its likely machines are free
    machine_slack: float  # how much sooner than the estimated makespan they finish
    work_behind_longest: float  # how much less work its job has left than the longest


class MachineFeatures(NamedTuple):
    free: float  # when it is free
    excess_load: float  # how much later than the mean it finishes its expected load
    slack: float  # how much sooner than the estimated makespan it finishes
    behind_bottleneck: float  # how much sooner than the busiest machine it finishes
    actions: float  # how many actions use it
    relative_load: float  # its expected load over the time to the estimated makespan
    next_demand: float  # the work that it can expect from the jobs' next operations
    later_demand: float  # the work that it can expect from the state's later operations
    next_arrival: float  # how long after it is free a likely operation arrives
    least_excess: float  # the least time that any of its actions wastes against the fastest machine
    job_over_load_bound: float  # how much later the longest job ends than the machines' mean finish
    bottleneck_over_goal: float  # how much later than the estimated makespan the busiest machine finishes
    jobs_per_machine: float  # the unfinished jobs for each machine
    time_to_goal: float  # the time to the estimated makespan
    horizon: float  # the time to the earliest end of any action


class PairFeatures(NamedTuple):
    time: float  # the operation's time on the machine
    excess: float  # that time less the operation's least
    excess_over_machine_best: float  # that excess less the least among the machine's actions
    start: float  # when it would start
    end_over_horizon: float  # how much later it would end than the earliest action
    end_over_best: float  # how much later it would end than on its best machine
    lead_over_other_machines: float  # if this is its best machine, how much sooner it ends than on the next best
    idle_caused: float  # how long the machine would stand idle before it
    wait_caused: float  # how long the job would wait for it
    job_slack: float  # by how much the job could then beat the estimated makespan
    machine_slack: float  # by how much the machine could then beat it
    share: float  # how likely the operation is to get this machine
    tail_lead: float  # how much more work its job has left than any other at the machine
    rival_slack: float  # the slack of the longest other job at the machine, if it came after this
    end_over_arrival: float  # how long after the machine's next likely arrival it would end
    job_actions: float  # how many actions the job has


STOP = columns_after((0, 0, 0), OperationFeatures, MachineFeatures, PairFeatures)


class _Outlook(NamedTuple):
    """In units from the clock."""

    job_bound: float
    mean_finish: float
    last_finish: float
    goal: float
    most_work: float
    most_operations: int
    jobs: int


@kernel
def _look_ahead(shop: Shop, state: State, graph: Graph) -> _Outlook:
    now = state.clock[0].now
    scale = 1 / shop.header[0].unit
    notes = graph.notes
    machines = graph.size[0].machines
    total_finish = last_finish = 0.0
    for machine in graph.machine_id[:machines]:
        for column in (_ACTIONS, _TAIL, _SECOND_TAIL, _NEXT_DEMAND, _LATER_DEMAND):
            notes[machine, column] = 0
        notes[machine, _FREE] = max(state.machines[machine].free - now, 0) * scale
        notes[machine, _LEAST_EXCESS], notes[machine, _ARRIVAL] = _FAR, notes[machine, _FREE] + _FAR
        notes[machine, _FINISH] = finish = notes[machine, _FREE] + state.machines[machine].load / shop.header[0].unit
        total_finish = total_finish + finish
        last_finish = max(last_finish, finish)
    job_bound = most_work = most_operations = jobs = 0
    for job in state.focus[: state.clock[0].focus]:
        if not is_finished(shop, state, job):
            work = shop.operations[state.jobs[job].next].least_tail
            job_bound = max(job_bound, max(state.jobs[job].free - now, 0) + work)
            most_work = max(most_work, work)
            most_operations = max(most_operations, shop.jobs[job].stop - state.jobs[job].next)
            jobs += 1
    mean_finish = total_finish / machines
    goal = max(job_bound * scale, mean_finish, 1e-3)
    return _Outlook(job_bound * scale, mean_finish, last_finish, goal, most_work * scale, most_operations, jobs)


@kernel
def _describe_operations(shop: Shop, state: State, graph: Graph, outlook: _Outlook) -> None:
    clock = state.clock[0]
    scale = 1 / shop.header[0].unit
    notes = graph.notes
    horizon = (clock.horizon - clock.now) * scale
    ready = 0.0
    for node in range(graph.size[0].operations):
        index = graph.operation_id[node]
        operation = shop.operations[index]
        job = state.jobs[operation.job]
        least = operation.least * scale
        work = operation.least_tail * scale
        if index <= job.next:
            ready = max(job.free - clock.now, 0) * scale
        best_end = float(NEVER)
        finish = 0.0
        free = 0.0
        demand = _NEXT_DEMAND if index == job.next else _LATER_DEMAND
        for option in shop.options[operation.first : operation.stop if index >= job.next else 0]:
            note = notes[np.uint32(option.machine)]
            best_end = min(best_end, max(ready, note[_FREE]) + option.time * scale)
            finish += option.share * note[_FINISH]
            free += option.share * note[_FREE]
            note[demand] += option.share * least
            note[_ARRIVAL] = min(note[_ARRIVAL], ready + NEVER * ((option.share <= 0.3) | (ready < horizon)))
        if index < job.next:
            best_end = ready
        slack = outlook.goal - (best_end + work - least)
        left = shop.jobs[operation.job].stop - index
        features = OperationFeatures(
            least_time=least,
            time_spread=operation.mean * scale - least,
            rigidity=2 / (operation.stop - operation.first),
            is_next=1.0 * (index == job.next),
            start=ready,
            machine_delay=best_end - least - ready,
            work_left=work / 2,
            relative_work_left=2 * ratio(work, outlook.most_work),
            relative_operations_left=2 * left / outlook.most_operations,
            lastness=2 / left,
            slack=slack,
            relative_slack=2 * slack / outlook.goal,
            machine_excess_load=finish - outlook.mean_finish,
            machine_free=free,
            machine_slack=max(outlook.goal, outlook.last_finish) - finish,
            work_behind_longest=outlook.most_work - work,
        )
        put(graph.operation_x, node, features)
        ready = best_end + operation.lag * scale


@kernel
def _describe_pairs(shop: Shop, state: State, graph: Graph, outlook: _Outlook) -> None:
    clock = state.clock[0]
    scale = 1 / shop.header[0].unit
    notes = graph.notes
    count = graph.size[0].actions
    for action in graph.actions[:count]:
        option = shop.options[action.option]
        operation = shop.operations[option.operation]
        note = notes[option.machine]
        tail = operation.least_tail * scale
        note[_ACTIONS] += 1
        note[_LEAST_EXCESS] = min(note[_LEAST_EXCESS], (option.time - operation.least) * scale)
        note[_SECOND_TAIL] = max(note[_SECOND_TAIL], min(note[_TAIL], tail))
        note[_TAIL] = max(note[_TAIL], tail)
    first = 0
    while first < count:
        stop = group_stop(graph.actions, first, count)
        operation = shop.operations[graph.operation_id[graph.actions[first].operation]]
        ready = max(state.jobs[operation.job].free - clock.now, 0) * scale
        least = operation.least * scale
        tail = operation.least_tail * scale
        best_end = second_end = float(NEVER)
        for option in shop.options[operation.first : operation.stop]:
            times = timing(shop, state, operation.job, option)
            end = (times.start - clock.now) * scale + (times.end - times.start) * scale
            second_end = min(second_end, max(best_end, end))
            best_end = min(best_end, end)
        for row in range(first, stop):
            option = shop.options[graph.actions[row].option]
            note = notes[option.machine]
            time = option.time * scale
            times = timing(shop, state, operation.job, option)
            start = (times.start - clock.now) * scale
            end = start + (times.end - times.start) * scale
            rival_tail = note[_SECOND_TAIL] if tail == note[_TAIL] else note[_TAIL]
            features = PairFeatures(
                time=time,
                excess=2 * (time - least),
                excess_over_machine_best=2 * (time - least - note[_LEAST_EXCESS]),
                start=2 * start,
                end_over_horizon=end - (clock.horizon - clock.now) * scale,
                end_over_best=2 * (end - best_end),
                lead_over_other_machines=min(second_end - end, _FAR) * (end == best_end),
                idle_caused=2 * (start - note[_FREE]),
                wait_caused=2 * (start - ready),
                job_slack=outlook.goal - (end + tail - least),
                machine_slack=outlook.goal - (end + state.machines[option.machine].load * scale - option.share * least),
                share=2 * option.share,
                tail_lead=tail - rival_tail,
                rival_slack=outlook.goal - (end + rival_tail),
                end_over_arrival=end - note[_ARRIVAL],
                job_actions=(stop - first) / 2,
            )
            put(graph.pair_x, row, features)
        first = stop


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    clock = state.clock[0]
    scale = 1 / shop.header[0].unit
    size = graph.size[0]
    outlook = _look_ahead(shop, state, graph)
    _describe_operations(shop, state, graph, outlook)
    _describe_pairs(shop, state, graph, outlook)
    for node in range(size.machines):
        note = graph.notes[graph.machine_id[node]]
        finish = note[_FINISH]
        features = MachineFeatures(
            free=note[_FREE],
            excess_load=finish - outlook.mean_finish,
            slack=outlook.goal - finish,
            behind_bottleneck=outlook.last_finish - finish,
            actions=note[_ACTIONS] / 2,
            relative_load=2 * (finish - note[_FREE]) / outlook.goal,
            next_demand=note[_NEXT_DEMAND],
            later_demand=note[_LATER_DEMAND] / 2,
            next_arrival=note[_ARRIVAL] - note[_FREE],
            least_excess=note[_LEAST_EXCESS],
            job_over_load_bound=outlook.job_bound - outlook.mean_finish,
            bottleneck_over_goal=outlook.last_finish - outlook.goal,
            jobs_per_machine=outlook.jobs / size.machines,
            time_to_goal=outlook.goal / 4,
            horizon=(clock.horizon - clock.now) * scale,
        )
        put(graph.machine_x, node, features)
    compress(graph, (0, 0, 0), STOP)
