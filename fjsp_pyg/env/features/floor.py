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
    least_time: float
    is_next: float
    arrival: float
    rigidity: float
    urgency: float
    spare_alone: float
    spare_queued: float
    rate: float
    near_rate: float  # of a delay that is a little longer than an operation
    far_rate: float  # and of one of several operations
    queued_rate: float
    own_work_left: float
    onward_work: float
    operations_left: float
    priced_work: float  # its job's remaining work, at the prices of its machines and units
    queue: float
    price: float
    sister_lead: float
    lag: float
    missing_parts: float
    product_work: float
    product_spare: float
    inflow: float  # of its likely machine


class MachineFeatures(NamedTuple):
    free: float
    load: float
    backlog: float
    behind_bottleneck: float
    price: float
    actions: float
    waiting_work: float
    waiting_rate: float
    coming_work: float
    coming_rate: float
    time_to_break: float
    next_break: float
    closed_share: float
    mean_changeover: float
    own_horizon: float
    is_unlimited: float
    has_due_dates: float
    counts_late_jobs: float
    inflow: float
    changeovers_waiting: float  # what it would take to reach each family that waits for it
    is_live: float  # the day may not go to plan


class PairFeatures(NamedTuple):
    time: float
    excess: float
    changeover: float
    idle_caused: float
    begin: float
    paused: float
    time_left_in_shift: float
    end_over_best: float  # of its job's actions, like the next
    cost_over_best: float
    cost_over_alone: float
    end_over_queued: float  # against what the forecast gave its operation
    is_forecast: float
    index_behind_best: float  # of its machine's actions, like the next four
    family_index_behind_best: float
    job_index_behind_best: float
    spare_over_least: float
    need_by_after_first: float
    delay_caused: float
    delay_avoided: float
    worst_swap: float
    priced_waste: float
    family_work_waiting: float
    family_work_coming: float
    mounted_rate_left: float  # this and the next count only if it changes over
    mounted_work_coming: float
    onward_changeover: float
    coming_harm: float
    successor_wait: float
    successor_price: float
    successor_supply: float  # the work that its job's next machine has to go on with
    successor_is_mounted: float
    crew_wait: float
    crew_idle_caused: float
    crew_price: float
    crew_backlog_over_machine: float
    crew_index_behind_best: float
    product_index_behind_best: float
    family_size: float  # the other actions of its machine that are of its family
    changeover_per_job: float  # if all those followed it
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
