"""Features for the due dates of a real shop, with its shifts, changeovers and people.

They rest on a `forecast` of the next days' work, so they mean the same whether the order book holds a week or a year.
Times count mean least times, and every column passes through a signed log1p. `forecast_tables` defines the terms.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import LATE_JOBS, TARDINESS, work_left
from fjsp_pyg.engine.jit.apart import apart
from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State
from fjsp_pyg.engine.windows import work_through
from fjsp_pyg.env.features.columns import columns_after, compress, put
from fjsp_pyg.env.features.forecast import cost_after, elapsed_unit, forecast, price_of, unit_calendar
from fjsp_pyg.env.features.forecast_tables import ForecastTables
from fjsp_pyg.env.features.graph import Graph, group_stop
from fjsp_pyg.env.features.hours import FAR, coming_break, worked_between
from fjsp_pyg.env.features.standings import best_on_unit, coming_to, group_families, job_index, rivals_of, time_actions

_NEAR_DELAY, _FAR_DELAY = 1.5, 6.0


class OperationFeatures(NamedTuple):
    least_time: float  # its time on its fastest machine
    is_next: float  # whether it is its job's next
    arrival: float  # when its job could be ready for it
    rigidity: float  # one over the number of its machines
    urgency: float  # its job's weight, over the mean
    spare_alone: float  # by how much its job would beat its due date, with the shop to itself
    spare_queued: float  # the same, behind the jobs that are needed sooner
    rate: float  # what a delay to its job costs, for each unit of time
    near_rate: float  # the same, for a delay that is a little longer than an operation
    far_rate: float  # the same, for a delay of several operations
    queued_rate: float  # the same, behind the jobs that are needed sooner
    own_work_left: float  # its job's least work from it on
    onward_work: float  # the work of the assemblies that wait for its job
    operations_left: float  # how many operations follow it in its job
    priced_work: float  # its job's remaining work, at the prices of its machines and units
    queue: float  # how long it is forecast to queue
    price: float  # what it costs others to use its forecast machine and people
    sister_lead: float  # how long the assembly that it goes into waits for other parts
    lag: float  # the wait after it
    missing_parts: float  # how many parts its job still waits for
    product_work: float  # the priced work that its whole product still needs
    product_spare: float  # by how much that product would beat its due date
    inflow: float  # the work that is yet to be released for its likely machine


class MachineFeatures(NamedTuple):
    free: float  # when it is free
    load: float  # its forecast work
    backlog: float  # when it would be through with that
    behind_bottleneck: float  # how much sooner that is than for the busiest machine or person
    price: float  # the rates of the jobs that it holds up
    actions: float  # how many actions use it
    waiting_work: float  # the work that is there by the time it is free
    waiting_rate: float  # what a delay to that work costs
    coming_work: float  # the work that is on its way
    coming_rate: float  # what a delay to that work costs
    time_to_break: float  # how near its next break is
    next_break: float  # how long that break is
    closed_share: float  # the share of the time for which it is closed
    mean_changeover: float  # its mean changeover
    own_horizon: float  # how much later its earliest action ends than the earliest of all
    is_unlimited: float  # whether it takes any number of jobs at once
    has_due_dates: float  # whether the objective reads due dates
    counts_late_jobs: float  # whether the objective counts late jobs
    inflow: float  # the work that is yet to be released for it, as a share of its hours
    changeovers_waiting: float  # what it would take to reach each family that waits for it
    is_live: float  # whether the day may not go to plan


class PairFeatures(NamedTuple):
    time: float  # the operation's time on the machine
    excess: float  # that time less the operation's least
    changeover: float  # the changeover that it needs
    idle_caused: float  # how long the machine would stand idle before it
    begin: float  # when it could begin, with its changeover
    paused: float  # how long it would pause over breaks
    time_left_in_shift: float  # the working time just after its end
    end_over_best: float  # how much later it ends than its job's best action
    cost_over_best: float  # how much more it costs its job than that job's best action
    cost_over_alone: float  # how much more it costs its job than was forecast with the shop to itself
    end_over_queued: float  # how much later it ends than was forecast in the queue
    is_forecast: float  # whether the forecast chose this machine
    index_behind_best: float  # how far its rate over its time is behind the machine's best action
    family_index_behind_best: float  # the same, for all the waiting work of its family
    job_index_behind_best: float  # the same, for its job's rate over its priced work
    spare_over_least: float  # how much more time its job can spare than any at the machine
    need_by_after_first: float  # how much later its job is needed than the first at the machine
    delay_caused: float  # what it would cost the machine's other actions
    delay_avoided: float  # what its job saves by not waiting for them
    worst_swap: float  # the most that letting one of them go first would save
    priced_waste: float  # its idle time, changeover and excess, at the machine's price
    family_work_waiting: float  # the work of its family that waits at the machine
    family_work_coming: float  # the work of its family that is on its way there
    mounted_rate_left: float  # if it changes over, the rates of the waiting jobs that need no changeover
    mounted_work_coming: float  # if it changes over, the coming work that would need none
    onward_changeover: float  # the mean changeover that the machine's other actions would need after it
    coming_harm: float  # the most that it would cost a job on its way, less what waiting for that would
    successor_wait: float  # how long its job would wait for its next machine
    successor_price: float  # that machine's price
    successor_supply: float  # the work that that machine has to go on with
    successor_is_mounted: float  # whether that machine is set up for the job
    crew_wait: float  # how long it would wait for its people and tools
    crew_idle_caused: float  # how long they would stand idle before it
    crew_price: float  # the price of the busiest of them
    crew_backlog_over_machine: float  # that one's backlog less the machine's
    crew_index_behind_best: float  # how far its rate over its time is behind the best action that needs that one
    product_index_behind_best: float  # the same among the machine's actions, for its product's weight over its work
    family_size: float  # how many other actions of the machine are of its family
    changeover_per_job: float  # its changeover, shared among all those
    inflow_waste: float  # the time that it wastes, by the work that its machine has coming


STOP = columns_after((0, 0, 0), OperationFeatures, MachineFeatures, PairFeatures)


@inline
def _inflow(shop: Shop, tables: ForecastTables, machine: int) -> float:
    """As a share of its working time."""
    return tables.assets[machine].inflow / shop.machines[machine].open_share * (not shop.machines[machine].is_unlimited)


@kernel
def _rate_job(shop: Shop, tables: ForecastTables, first: int) -> None:
    """`first` is its next operation."""
    step = tables.steps[first]
    index = shop.operations[first].job
    unit = shop.header[0].unit
    job = tables.jobs[index]
    calendar = step.hours or shop.machines[shop.options[step.option].machine].calendar
    job.cost = cost_after(shop, tables, first, step.end)
    near = work_through(shop, calendar, step.end, int(_NEAR_DELAY * unit), True)[1]
    far = work_through(shop, calendar, near, int((_FAR_DELAY - _NEAR_DELAY) * unit), True)[1]
    job.near_rate = (cost_after(shop, tables, first, near) - job.cost) / _NEAR_DELAY
    job.far_rate = (cost_after(shop, tables, first, far) - job.cost) / _FAR_DELAY


@kernel
def _describe_operations(shop: Shop, state: State, graph: Graph) -> None:
    tables = graph.forecast
    scale = 1 / shop.header[0].unit
    for node in range(graph.size[0].operations):
        index = intp(graph.operation_id[node])
        operation = shop.operations[index]
        step = tables.steps[index]
        job = tables.jobs[operation.job]
        own = shop.jobs[operation.job]
        progress = state.jobs[operation.job]
        if index == progress.next:
            _rate_job(shop, tables, index)
        features = OperationFeatures(
            least_time=operation.least * scale,
            is_next=1.0 * (index == progress.next),
            arrival=(step.arrival - state.clock[0].now) / elapsed_unit(shop),
            rigidity=2 / (operation.stop - operation.first),
            urgency=2 * own.urgency,
            spare_alone=max(job.spare_alone, -FAR) / 2,
            spare_queued=max(job.spare_queued, -FAR) / 2,
            rate=3 * job.rate,
            near_rate=2 * job.near_rate,
            far_rate=2 * job.far_rate,
            queued_rate=2 * job.queued_rate,
            own_work_left=work_left(shop, operation) * scale / 2,
            onward_work=own.onward * scale / 2,
            operations_left=(own.stop - index - 1) / 2,
            priced_work=job.priced_work / 8,
            queue=step.queue / 2,
            price=price_of(shop, tables, step) / 2,
            sister_lead=job.sister_lead / 2,
            lag=operation.lag * scale,
            missing_parts=1.0 * progress.missing,
            product_work=job.product_work / 8,
            product_spare=max(job.product_spare, -FAR) / 2,
            inflow=2 * _inflow(shop, tables, shop.options[step.option].machine),
        )
        put(graph.operation_x, node, features)


@inline
def _supply(shop: Shop, tables: ForecastTables, machine: int, until: int) -> tuple[float, float]:
    """The work that can be at a machine by some time, and its rate."""
    work = rate = 0.0
    number = tables.assets[machine].first_coming
    while number >= 0:
        step = tables.steps[number]
        if step.arrival <= until:
            work += shop.options[step.option].time / shop.header[0].unit
            rate += tables.jobs[shop.operations[number].job].rate
        number = step.next_coming
    return work, rate


@kernel
def _describe_machines(shop: Shop, state: State, graph: Graph) -> None:
    header = shop.header[0]
    now = state.clock[0].now
    tables = graph.forecast
    scale = 1 / elapsed_unit(shop)
    bottleneck = now
    for asset in tables.assets[: len(shop.machines) + header.units]:
        bottleneck = max(bottleneck, asset.backlog)
    for node in range(graph.size[0].machines):
        index = graph.machine_id[node]
        machine = shop.machines[index]
        asset = tables.assets[index]
        actions = 0
        changeovers = 0.0
        first_end = NEVER
        row = asset.first_action
        while row >= 0:
            actions = actions + 1
            first_end = min(first_end, tables.actions[row].end)
            changeovers += tables.actions[row].changeover / tables.actions[row].family_size
            row = tables.actions[row].next_on_machine
        waiting_work, waiting_rate = _supply(shop, tables, index, asset.free)
        work, rate = _supply(shop, tables, index, NEVER)
        time_to_break, next_break = coming_break(shop, machine, asset.free)
        features = MachineFeatures(
            free=(asset.free - now) * scale,
            load=asset.load / 8,
            backlog=(asset.backlog - now) * scale / 8,
            behind_bottleneck=(bottleneck - asset.backlog) * scale / 8,
            price=asset.price / 2,
            actions=actions / 3,
            waiting_work=waiting_work / 2,
            waiting_rate=waiting_rate,
            coming_work=(work - waiting_work) / 2,
            coming_rate=rate - waiting_rate,
            time_to_break=4 / (time_to_break + 1) * (machine.calendar > 0),
            next_break=next_break / 8,
            closed_share=2 * (1 - machine.open_share),
            mean_changeover=2 * machine.mean_changeover / header.unit,
            own_horizon=(first_end - state.clock[0].horizon) * scale * (actions > 0),
            is_unlimited=2.0 * machine.is_unlimited,
            has_due_dates=1.0 * ((header.objective == TARDINESS) | (header.objective == LATE_JOBS)),
            counts_late_jobs=2.0 * (header.objective == LATE_JOBS),
            inflow=3 * _inflow(shop, tables, index),
            changeovers_waiting=changeovers,
            is_live=2.0 * (header.outcome > 0),
        )
        put(graph.machine_x, node, features)


class _Successor(NamedTuple):
    wait: float
    price: float
    supply: float
    is_mounted: float


@inline
def _successor(shop: Shop, state: State, tables: ForecastTables, index: int, end: int) -> _Successor:
    if index + 1 == shop.jobs[shop.operations[index].job].stop:
        return _Successor(0.0, 0.0, 0.0, 0.0)
    step = tables.steps[index + 1]
    option = shop.options[step.option]
    wait = (tables.assets[option.machine].free - end - step.handover) / elapsed_unit(shop)
    is_mounted = option.family > 0 and option.family == state.machines[option.machine].family
    return _Successor(
        wait, price_of(shop, tables, step), _supply(shop, tables, option.machine, end)[0], 1.0 * is_mounted
    )


@kernel
def _describe_pair(shop: Shop, state: State, graph: Graph, row: int, best_end: int, least_cost: float) -> None:
    tables = graph.forecast
    option = shop.options[graph.actions[row].option]
    scale = 1 / elapsed_unit(shop)
    action = tables.actions[row]
    asset = tables.assets[option.machine]
    machine = shop.machines[option.machine]
    job = tables.jobs[action.job]
    step = tables.steps[option.operation]
    time = action.used - action.changeover
    excess = time - shop.operations[option.operation].least / shop.header[0].unit
    rivals = rivals_of(shop, state, graph, row)
    coming = coming_to(shop, state, tables, option, action)
    successor = _successor(shop, state, tables, option.operation, action.end)
    crew = tables.assets[max(action.unit, 0)]
    has_crew = action.unit >= 0
    hours = unit_calendar(shop, action.unit) if has_crew else 0
    ahead = worked_between(shop, hours or machine.calendar, action.end, action.end + int(3 * shop.header[0].unit))
    features = PairFeatures(
        time=time,
        excess=2 * excess,
        changeover=2 * action.changeover,
        idle_caused=3 * action.idle,
        begin=2 * (action.begin - state.clock[0].now) * scale,
        paused=((action.end - action.start) / shop.header[0].unit - time) / 2,
        time_left_in_shift=ahead / 2,
        end_over_best=2 * (action.end - best_end) * scale,
        cost_over_best=2 * (action.cost - least_cost),
        cost_over_alone=action.cost,
        end_over_queued=(action.end - step.end) * scale - step.queue,
        is_forecast=1.0 * (step.option == graph.actions[row].option),
        index_behind_best=2 * (rivals.best_index - action.index),
        family_index_behind_best=2 * (rivals.best_family_index - action.family_index),
        job_index_behind_best=2 * (rivals.best_job_index - job_index(job)),
        spare_over_least=min(job.spare_alone - rivals.least_spare, FAR) / 2,
        need_by_after_first=min((shop.jobs[action.job].need_by - rivals.least_need_by) * scale, FAR) / 2,
        delay_caused=(action.idle + action.used) * rivals.rate,
        delay_avoided=job.far_rate * rivals.work,
        worst_swap=rivals.worst_swap,
        priced_waste=(action.idle + action.changeover + excess) * asset.price,
        family_work_waiting=action.family_work,
        family_work_coming=coming.family_work,
        mounted_rate_left=3 * rivals.rate_without_changeover * (action.changeover > 0),
        mounted_work_coming=coming.mounted_work * (action.changeover > 0),
        onward_changeover=2 * rivals.onward_changeover,
        coming_harm=2 * coming.harm,
        successor_wait=successor.wait,
        successor_price=successor.price / 2,
        successor_supply=successor.supply / 2,
        successor_is_mounted=2 * successor.is_mounted,
        crew_wait=2 * action.crew_wait,
        crew_idle_caused=3 * action.crew_idle,
        crew_price=crew.price / 2 * has_crew,
        crew_backlog_over_machine=(crew.backlog - asset.backlog) * scale / 4 * has_crew,
        crew_index_behind_best=2 * (best_on_unit(tables, action) - action.index),
        product_index_behind_best=2 * (rivals.best_product_index - action.product_index),
        family_size=action.family_size - 1,
        changeover_per_job=3 * action.changeover / action.family_size,
        inflow_waste=3 * (action.idle + action.changeover + excess) * _inflow(shop, tables, option.machine),
    )
    put(graph.pair_x, row, features)


@apart()
def describe(shop: Shop, state: State, graph: Graph) -> None:
    """On a graph with a window."""
    forecast(shop, state, graph.forecast)
    _describe_operations(shop, state, graph)
    time_actions(shop, state, graph)
    group_families(shop, graph)
    _describe_machines(shop, state, graph)
    first, count = intp(0), graph.size[0].actions
    while first < count:
        stop = group_stop(graph.actions, first, count)
        best_end = NEVER
        least_cost = np.inf
        for action in graph.forecast.actions[first:stop]:
            best_end, least_cost = min(best_end, action.end), min(least_cost, action.cost)
        for row in range(first, stop):
            _describe_pair(shop, state, graph, row, best_end, least_cost)
        first = stop
    compress(graph, (0, 0, 0), STOP)
