"""Features that follow the priced ones, and see the rules and the objective of a real shop.

Units and compression are those of the relative family; slack counts units of working time. A job *presses* by its
`priority`, as a share of the highest one in the graph. Under the makespan, weights and due dates read as zero.
"""

import math
from typing import Any, NamedTuple

from fjsp_pyg.engine.cost import FLOW_TIME, LATE_JOBS, MAKESPAN, TARDINESS, has_due_date, priority, slack, work_left
from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.engine.timing import arrival_at, changeover, changeover_for, timing
from fjsp_pyg.env.features import priced
from fjsp_pyg.env.features.columns import columns_after, compress, put, ratio
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.hours import FAR, coming_break

_FIRST_OPERATION, _FIRST_MACHINE, _FIRST_PAIR = _FIRST = priced.STOP
# Columns of `graph.notes`. The first four are over a machine's actions, and the rest over all operation nodes.
_LEAST_SETUP, _ACTION_RATE, _ACTION_WORK, _MOST_PRESSING, _PRESSURE, _LIKELY_WORK, _MOUNTED_WORK = range(7)


class OperationFeatures(NamedTuple):
    urgency: float  # its job's weight, over the mean
    due_slack: float  # by how much its job could beat its due date
    due_slack_over_work: float  # that slack over the job's work left
    is_overdue: float  # whether that slack is negative
    delay_rate: float  # what a delay to its job is likely to cost
    pressing: float  # its job's priority, as a share of the highest
    pressing_work_ahead: float  # the work on its favourite machine of jobs that press more
    own_work_left: float  # its job's least work from it on
    onward_work: float  # the work of the assemblies that wait for its job
    missing_parts: float  # how many parts its job still waits for
    lead_over_sister_parts: float  # how much sooner its job could end than the last other part of an assembly
    lag: float  # the wait after it
    likely_changeover: float  # the changeover that it would need now, over its likely machines
    likely_closed_share: float  # the share of the time for which those machines are closed
    sums_jobs: float  # whether the objective is a sum over the jobs
    counts_late_jobs: float  # whether the objective counts late jobs


class MachineFeatures(NamedTuple):
    minimises_makespan: float  # whether the objective is the makespan
    minimises_tardiness: float  # whether it is tardiness
    minimises_late_jobs: float  # whether it is the late jobs
    minimises_flow_time: float  # whether it is the flow time
    time_to_break: float  # how near its next break is
    next_break: float  # how long that break is
    closed_share: float  # the share of the time for which it is closed
    elapsed_load: float  # what its closed hours add to its load, against the other machines
    mean_changeover: float  # its mean changeover
    changeover_load: float  # that changeover times its load
    least_changeover: float  # the least changeover of any of its actions
    mounted_work: float  # its likely work of the family that it is set up for
    pressure: float  # how much its likely work presses
    most_pressing: float  # how much the most pressing of its actions does
    is_local: float  # whether the state shows only a part of the shop


class PairFeatures(NamedTuple):
    changeover: float  # the changeover that it needs
    changeover_over_least: float  # that less the least among the machine's actions
    changeover_over_mean: float  # that less the machine's mean
    changeover_delay: float  # by how much the changeover delays its start
    onward_changeover: float  # the least changeover from it to another action of the machine
    family_work_waiting: float  # the work of its family that waits at the machine
    family_work_coming: float  # the work of its family that is on its way there
    family_pressing: float  # how much the waiting work of its family presses
    family_left_behind: float  # if it changes over, the work of the family that the machine is set up for
    travel: float  # the job's travel to the machine
    paused: float  # how long it would pause over breaks
    time_left_in_shift: float  # from its end to the machine's next break
    end_slack: float  # by how much its job could then beat its due date
    turns_late: float  # whether its job would turn late if the machine's other actions went first
    own_urgency: float  # what a delay to its job is likely to cost
    pressing_over_rivals: float  # how much more it presses than any other job at the machine
    rate_over_time: float  # that cost of delay over its changeover and time
    delay_caused: float  # what it would cost the machine's other actions
    delay_avoided: float  # what its job saves by not waiting for them
    worst_swap: float  # the most that letting one of them go first would save
    lag_after: float  # the wait after it
    sister_lead: float  # how much sooner its job could end than the last other part of an assembly


STOP = columns_after(_FIRST, OperationFeatures, MachineFeatures, PairFeatures)


@inline
def _due_slack(shop: Shop, operation: Any, start: int) -> float:
    header = shop.header[0]
    if header.objective == MAKESPAN or header.objective == FLOW_TIME:
        return 0.0
    if not has_due_date(shop.jobs[operation.job]):
        return FAR
    return min(max(slack(shop, operation, start) / (header.unit * header.stretch), -FAR), FAR)


@inline
def _delay_rate(shop: Shop, operation: Any, start: int) -> float:
    """A job with slack may still turn late. Where only late jobs count, one that is late already costs no more."""
    header = shop.header[0]
    spare = _due_slack(shop, operation, start)
    if header.objective == MAKESPAN or (header.objective == LATE_JOBS and spare < 0):
        return 0.0
    return shop.jobs[operation.job].urgency * math.exp(-max(spare, 0.0) / (operation.least_tail / header.unit + 1))


@inline
def _optimistic_end(shop: Shop, state: State, job: int) -> float:
    if is_finished(shop, state, job):
        return float(state.jobs[job].end)
    work = work_left(shop, shop.operations[state.jobs[job].next])
    return max(state.jobs[job].free, state.clock[0].now) + work * shop.header[0].stretch


@kernel
def _sister_lead(shop: Shop, state: State, job: int) -> float:
    own, header = shop.jobs[job], shop.header[0]
    if own.users == own.links_stop:
        return 0.0
    assembly = shop.jobs[shop.pool[own.users]]
    latest = float(assembly.ready)
    for part in shop.pool[assembly.parts : min(assembly.users, assembly.parts + 16)]:
        if part != job:
            latest = max(latest, _optimistic_end(shop, state, part))
    return (max(latest, state.clock[0].now) - _optimistic_end(shop, state, job)) / (header.unit * header.stretch)


@kernel
def _rank_operations(shop: Shop, state: State, graph: Graph) -> None:
    """Give each bid its job's `pressing` and `delay_rate`, and sum them by machine."""
    size = graph.size[0]
    clock = state.clock[0]
    bids = graph.prices.bids
    for machine in graph.machine_id[: size.machines]:
        for column in range(_MOUNTED_WORK + 1):
            graph.notes[machine, column] = 0
        graph.notes[machine, _LEAST_SETUP] = FAR
    highest = 1e-20
    for node in range(size.operations):
        bid = bids[node]
        if node and bids[node - 1].job == bid.job:
            bid.pressing, bid.delay_rate = bids[node - 1].pressing, bids[node - 1].delay_rate
            bid.sister_lead = bids[node - 1].sister_lead
        else:
            operation = shop.operations[graph.operation_id[node]]
            start = max(state.jobs[bid.job].free, clock.now)
            bid.pressing = priority(shop, operation, start)
            bid.delay_rate = _delay_rate(shop, operation, start)
            bid.sister_lead = _sister_lead(shop, state, bid.job)
            highest = max(highest, bid.pressing)
    for bid in bids[: size.operations]:
        bid.pressing /= highest


@kernel
def _describe_operations(shop: Shop, state: State, graph: Graph) -> None:
    header = shop.header[0]
    clock = state.clock[0]
    tables = graph.prices
    scale = 1 / header.unit
    for node in range(graph.size[0].operations):
        index = graph.operation_id[node]
        bid = tables.bids[node]
        operation = shop.operations[index]
        job = shop.jobs[operation.job]
        likely_changeover = closed_share = 0.0
        for option in shop.options[operation.first : operation.stop]:
            note = graph.notes[option.machine]
            work = option.share * option.time * scale
            note[_PRESSURE] += work * bid.pressing
            note[_LIKELY_WORK] += work
            if option.family == state.machines[option.machine].family:
                note[_MOUNTED_WORK] += work
            likely_changeover += option.share * changeover_for(shop, state, option)
            closed_share += option.share * (1 - shop.machines[option.machine].open_share)
        work_ahead = 0.0
        other = tables.machines[bid.machine].first_bid
        while other >= 0:
            work_ahead += tables.bids[other].time * (tables.bids[other].pressing > bid.pressing)
            other = tables.bids[other].next_bid
        spare = _due_slack(shop, operation, clock.now + int(bid.ready * header.unit))
        features = OperationFeatures(
            urgency=2 * job.urgency * (header.objective != MAKESPAN),
            due_slack=spare,
            due_slack_over_work=2 * spare / (operation.least_tail * scale + 1),
            is_overdue=1.0 * (spare < 0),
            delay_rate=2 * bid.delay_rate,
            pressing=4 * bid.pressing,
            pressing_work_ahead=work_ahead,
            own_work_left=work_left(shop, operation) * scale / 2,
            onward_work=job.onward * scale / 2,
            missing_parts=1.0 * state.jobs[operation.job].missing,
            lead_over_sister_parts=bid.sister_lead,
            lag=operation.lag * scale,
            likely_changeover=2 * likely_changeover * scale,
            likely_closed_share=2 * closed_share,
            sums_jobs=2.0 * (header.objective != MAKESPAN),
            counts_late_jobs=2.0 * (header.objective == LATE_JOBS),
        )
        put(graph.operation_x, node, features, _FIRST_OPERATION)


class _Rivals(NamedTuple):
    """The other jobs' operations that bid for an action's machine."""

    onward_changeover: float
    family_work_waiting: float
    family_work_coming: float
    family_pressing: float
    most_pressing: float
    worst_swap: float


@inline
def _rivals(shop: Shop, state: State, graph: Graph, action: Any, taken: float) -> _Rivals:
    """`taken` is the time from the clock to the action's end."""
    tables = graph.prices
    scale = 1 / shop.header[0].unit
    option = shop.options[action.option]
    bid = tables.bids[action.operation]
    machine = shop.machines[option.machine]
    setup_state = option.family if option.family >= 0 else state.machines[option.machine].family
    onward_changeover = FAR
    waiting = coming = family_pressing = most_pressing = worst_swap = 0.0
    other = tables.machines[action.machine].first_bid
    while other >= 0:
        rival = tables.bids[other]
        if rival.job != bid.job:
            is_there = rival.ready < taken
            setup = 0.0
            if machine.families:
                index = shop.operations[graph.operation_id[other]].first
                while shop.options[index].machine != option.machine:
                    index += 1
                setup = changeover(shop, machine, setup_state, shop.options[index].family) * scale
                if shop.options[index].family == setup_state:
                    waiting += rival.time * is_there
                    coming += rival.time * (not is_there)
                    family_pressing += rival.pressing * is_there
            if is_there:
                onward_changeover = min(onward_changeover, setup)
                most_pressing = max(most_pressing, rival.pressing)
                saved = rival.delay_rate * (taken + setup - rival.ready) - bid.delay_rate * (rival.end - bid.ready)
                worst_swap = max(worst_swap, saved)
        other = rival.next_bid
    return _Rivals(
        onward_changeover * (onward_changeover < FAR), waiting, coming, family_pressing, most_pressing, worst_swap
    )


@kernel
def _describe_pairs(shop: Shop, state: State, graph: Graph) -> None:
    header = shop.header[0]
    clock = state.clock[0]
    bids = graph.prices.bids
    scale = 1 / header.unit
    actions = graph.actions[: graph.size[0].actions]
    for action in actions:
        option = shop.options[action.option]
        bid = bids[action.operation]
        note = graph.notes[option.machine]
        note[_LEAST_SETUP] = min(note[_LEAST_SETUP], changeover_for(shop, state, option) * scale)
        note[_ACTION_RATE] += option.share * bid.delay_rate
        note[_ACTION_WORK] += option.share * option.time * scale
        note[_MOST_PRESSING] = max(note[_MOST_PRESSING], bid.pressing)
    for row, action in enumerate(actions):
        option = shop.options[action.option]
        bid = bids[action.operation]
        operation = shop.operations[option.operation]
        machine = shop.machines[option.machine]
        note = graph.notes[option.machine]
        times = timing(shop, state, operation.job, option)
        setup = changeover_for(shop, state, option) * scale
        used = setup + option.time * scale
        rivals = _rivals(shop, state, graph, action, (times.end - clock.now) * scale)
        others_work = max(note[_ACTION_WORK] - option.share * option.time * scale, 0.0)
        end_slack = _due_slack(shop, operation, times.end - int(operation.least * header.stretch))
        left_in_shift = coming_break(shop, machine, max(times.end - 1, 0))[0] if machine.calendar else 0.0
        travel = arrival_at(shop, state, operation.job, option.machine) - state.jobs[operation.job].free
        turns_late = 0 < end_slack < others_work
        features = PairFeatures(
            changeover=2 * setup,
            changeover_over_least=4 * (setup - note[_LEAST_SETUP]),
            changeover_over_mean=2 * (setup - machine.mean_changeover * scale),
            changeover_delay=2 * (times.start - times.begin) * scale,
            onward_changeover=2 * rivals.onward_changeover,
            family_work_waiting=rivals.family_work_waiting,
            family_work_coming=rivals.family_work_coming,
            family_pressing=2 * rivals.family_pressing,
            family_left_behind=note[_MOUNTED_WORK] * (setup > 0),
            travel=2 * travel * scale,
            paused=(times.end - times.start - option.time) * scale,
            time_left_in_shift=left_in_shift / 4,
            end_slack=end_slack,
            turns_late=2.0 * turns_late,
            own_urgency=2 * bid.delay_rate,
            pressing_over_rivals=4 * (bid.pressing - rivals.most_pressing),
            rate_over_time=bid.delay_rate / (used + 0.1),
            delay_caused=used * max(note[_ACTION_RATE] - option.share * bid.delay_rate, 0.0),
            delay_avoided=bid.delay_rate * others_work,
            worst_swap=rivals.worst_swap,
            lag_after=operation.lag * scale,
            sister_lead=bid.sister_lead,
        )
        put(graph.pair_x, row, features, _FIRST_PAIR)


@kernel
def _describe_machines(shop: Shop, state: State, graph: Graph) -> None:
    header = shop.header[0]
    scale = 1 / shop.header[0].unit
    for node in range(graph.size[0].machines):
        index = graph.machine_id[node]
        machine = shop.machines[index]
        usage = state.machines[index]
        note = graph.notes[index]
        time_to_break, next_break = coming_break(shop, machine, max(usage.free, state.clock[0].now))
        features = MachineFeatures(
            minimises_makespan=2.0 * (header.objective == MAKESPAN),
            minimises_tardiness=2.0 * (header.objective == TARDINESS),
            minimises_late_jobs=2.0 * (header.objective == LATE_JOBS),
            minimises_flow_time=2.0 * (header.objective == FLOW_TIME),
            time_to_break=4 / (time_to_break + 1) * (machine.calendar > 0),
            next_break=next_break / 4,
            closed_share=2 * (1 - machine.open_share),
            elapsed_load=usage.load * scale * (1 / (machine.open_share * header.stretch) - 1),
            mean_changeover=2 * machine.mean_changeover * scale,
            changeover_load=machine.mean_changeover * scale * usage.load * scale / 2,
            least_changeover=2 * note[_LEAST_SETUP] * (note[_LEAST_SETUP] < FAR),
            mounted_work=note[_MOUNTED_WORK],
            pressure=2 * ratio(note[_PRESSURE], note[_LIKELY_WORK]),
            most_pressing=4 * note[_MOST_PRESSING],
            is_local=2.0 * state.clock[0].queued,
        )
        put(graph.machine_x, node, features, _FIRST_MACHINE)


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """After `priced.describe`, on a graph with a window."""
    _rank_operations(shop, state, graph)
    _describe_operations(shop, state, graph)
    _describe_pairs(shop, state, graph)
    _describe_machines(shop, state, graph)
    compress(graph, _FIRST, STOP)
