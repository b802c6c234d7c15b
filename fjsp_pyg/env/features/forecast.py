"""When each job would end, through the real calendars, and which machine or person holds it up.

One sweep takes the jobs in the order in which they are needed. Each step goes to the machine and the units that are
through with their backlog first, and adds to it. `forecast_tables` defines the terms.
"""

import math
from typing import Any

from fjsp_pyg.engine.cost import LATE_JOBS, TARDINESS, job_cost
from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import NEVER, Shop
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.engine.timing import handover
from fjsp_pyg.engine.windows import work_through
from fjsp_pyg.env.features.forecast_tables import ForecastTables
from fjsp_pyg.env.features.hours import FAR

_SIGHT = 16.0  # units of working time; jobs that are released later than this are left out
_FAR_SIGHT = 80.0  # but up to here, their work counts as inflow
_BASE_PRICE = 0.2  # of a machine that holds up nothing
_COMING = 3.0  # a step is coming if it can be there this soon after its machine is free
_CHANGEOVER_SHARE = 0.5  # of the mean changeover, that a step is expected to need
_LATE_JOB_UNITS = 5.0  # one late job counts as this much delay
LEAST_URGENCY = 1e-4  # so that a job without weight has a logarithm


@inline
def elapsed_unit(shop: Shop) -> float:
    """The time that passes, on average, while a machine does one unit of work."""
    return shop.header[0].unit * shop.header[0].stretch


@inline
def unit_calendar(shop: Shop, asset: int) -> int:
    return shop.pool[shop.header[0].unit_calendars + asset - len(shop.machines)]


@kernel
def _end_of(shop: Shop, step: Any, ready: int) -> int:
    option = shop.options[step.option]
    start, crew_end = work_through(shop, step.hours, ready, option.time, True)
    return max(
        crew_end, work_through(shop, shop.machines[option.machine].calendar, start, option.time, option.pauses != 0)[1]
    )


@kernel
def cost_after(shop: Shop, tables: ForecastTables, index: int, end: int) -> float:
    """Of its job and of those that this goes into, if an operation ends then and they go on alone."""
    header = shop.header[0]
    job = intp(shop.operations[index].job)
    cost = 0.0
    while True:
        own = shop.jobs[job]
        for step in tables.steps[index + 1 : own.stop]:
            end = _end_of(shop, step, max(end + step.handover, step.earliest))
        cost += job_cost(header.objective, own, float(end))
        if own.users == own.links_stop or not tables.jobs[shop.pool[own.users]].is_seen:
            per_cost = _LATE_JOB_UNITS if header.objective == LATE_JOBS else 1 / elapsed_unit(shop)
            return cost * per_cost / header.mean_weight
        job = shop.pool[own.users]
        end = end + shop.operations[own.stop - 1].lag
        index = shop.jobs[job].first - 1


@inline
def _expected_changeover(shop: Shop, option: Any) -> int:
    return int(_CHANGEOVER_SHARE * shop.machines[option.machine].mean_changeover) * (option.family > 0)


@inline
def _add_inflow(shop: Shop, tables: ForecastTables, index: int) -> None:
    job = shop.jobs[index]
    scale = 1 / ((_FAR_SIGHT - _SIGHT) * elapsed_unit(shop))
    for option in shop.options[shop.operations[job.first].first : shop.operations[job.stop - 1].stop]:
        tables.assets[option.machine].inflow += (
            option.share * (option.time + _expected_changeover(shop, option)) * scale
        )


@kernel
def _clear(shop: Shop, state: State, tables: ForecastTables) -> None:
    now = state.clock[0].now
    machines = len(shop.machines)
    for index in range(machines + shop.header[0].units):
        asset = tables.assets[index]
        free = state.machines[index].free if index < machines else state.crews[index - machines]
        asset.free = asset.backlog = max(free, now)
        asset.load = asset.price = asset.inflow = 0
        asset.first_coming = asset.first_action = -1
    sight = now + _SIGHT * elapsed_unit(shop)
    far_sight = now + _FAR_SIGHT * elapsed_unit(shop)
    for index, progress in enumerate(state.jobs):
        job = tables.jobs[index]
        job.is_seen = shop.jobs[index].ready <= sight and not (progress.is_hidden or is_finished(shop, state, index))
        job.ready_alone = job.ready_queued = max(progress.free, now)
        job.product_work = 0
        if sight < shop.jobs[index].ready <= far_sight and not progress.is_hidden:
            _add_inflow(shop, tables, index)
    for index in state.focus[: state.clock[0].focus]:
        tables.jobs[index].is_seen = not is_finished(shop, state, index)


@inline
def _quickest_option(shop: Shop, tables: ForecastTables, operation: Any, ready: int) -> int:
    best, least = intp(operation.first), NEVER
    for index in range(operation.first, operation.stop if operation.stop - operation.first > 1 else 0):
        option = shop.options[index]
        start = max(ready, tables.assets[option.machine].backlog)
        end = work_through(shop, shop.machines[option.machine].calendar, start, option.time, True)[1] + option.time
        if end < least:
            best, least = index, end
    return best


@kernel
def _book(shop: Shop, asset: Any, calendar: int, work: int) -> int:
    asset.load += work / shop.header[0].unit
    asset.backlog = work_through(shop, calendar, asset.backlog, work, True)[1]
    return asset.backlog


@inline
def _book_crew(shop: Shop, tables: ForecastTables, step: Any, changeover: int) -> int:
    """Returns the end that the backlogs of its units allow."""
    option = shop.options[step.option]
    machines = len(shop.machines)
    latest = 0
    step.unit, step.hours = -1, 0
    for need in shop.needs[option.needs : option.needs + option.need_count]:
        unit = machines + shop.pool[need.units]
        for other in shop.pool[need.units + 1 : need.units_stop]:
            if tables.assets[machines + other].backlog < tables.assets[unit].backlog:
                unit = machines + other
        held = need.setup if need.for_setup else option.time
        end = _book(shop, tables.assets[unit], unit_calendar(shop, unit), held + changeover) + option.time - held
        if end > latest:
            step.unit, latest = unit, end
        if not (step.hours or need.for_setup):
            step.hours = unit_calendar(shop, unit)
    return latest


@kernel
def _send_through(shop: Shop, state: State, tables: ForecastTables, index: int) -> None:
    job = tables.jobs[index]
    first = state.jobs[index].next
    place = -1
    alone = job.ready_alone
    queued = job.ready_queued
    job.binding = -1
    for number in range(first, shop.jobs[index].stop):
        step = tables.steps[number]
        step.option = _quickest_option(shop, tables, shop.operations[number], queued)
        option = shop.options[step.option]
        machine = shop.machines[option.machine]
        asset = tables.assets[option.machine]
        step.handover = handover(shop, number - 1, place, option.machine) if number > first else 0
        step.earliest = max(asset.free, option.ready, job.ready_alone)
        changeover = _expected_changeover(shop, option)
        crew_end = _book_crew(shop, tables, step, changeover)
        machine_end = 0 if machine.is_unlimited else _book(shop, asset, machine.calendar, option.time + changeover)
        step.arrival = max(alone + step.handover, option.ready)
        step.end = alone = _end_of(shop, step, max(step.arrival, step.earliest))
        unhindered = _end_of(shop, step, max(queued + step.handover, step.earliest))
        queued = max(unhindered, machine_end, crew_end)
        step.queue = (queued - unhindered) / elapsed_unit(shop)
        if queued > unhindered:
            job.binding = step.unit if crew_end > machine_end else option.machine
        if step.arrival <= asset.free + _COMING * elapsed_unit(shop):
            step.next_coming = asset.first_coming
            asset.first_coming = number
        place = option.machine
    job.end_alone, job.end_queued = alone, queued


@inline
def _hand_on(shop: Shop, tables: ForecastTables, index: int) -> None:
    job, own = tables.jobs[index], shop.jobs[index]
    lag = shop.operations[own.stop - 1].lag
    for user in shop.pool[own.users : own.links_stop]:
        tables.jobs[user].is_seen = True
        tables.jobs[user].ready_alone = max(tables.jobs[user].ready_alone, job.end_alone + lag)
        tables.jobs[user].ready_queued = max(tables.jobs[user].ready_queued, job.end_queued + lag)


@kernel
def _price(shop: Shop, tables: ForecastTables, index: int) -> None:
    """After the jobs that wait for it."""
    job = tables.jobs[index]
    own = shop.jobs[index]
    objective = shop.header[0].objective
    scale = 1 / elapsed_unit(shop)
    job.spare_alone = min((own.due - job.end_alone) * scale, FAR)
    job.spare_queued = min((own.due - job.end_queued) * scale, FAR)
    job.sister_lead = 0
    for number in shop.pool[own.users : own.links_stop]:
        user = tables.jobs[number]
        lag = shop.operations[own.stop - 1].lag
        job.sister_lead = (user.ready_alone - job.end_alone - lag) * scale
        queued_lead = (user.ready_queued - job.end_queued - lag) * scale
        job.spare_alone = min(job.spare_alone, max(user.spare_alone, 0.0) + job.sister_lead)
        job.spare_queued = min(job.spare_queued, user.spare_queued + queued_lead)
    if objective != TARDINESS and objective != LATE_JOBS:
        job.spare_alone = job.spare_queued = job.sister_lead
    urgency = own.urgency * (0.02 if objective == LATE_JOBS and job.spare_alone < 0 else 1.0) + LEAST_URGENCY
    spare = max(job.spare_alone + max(job.spare_queued, -job.spare_alone / 2), 0.0) / 2
    job.rate = urgency / (1 + spare / 2) ** 2
    job.queued_rate = urgency / (1 + math.exp(min(job.spare_queued / 2, 30.0)))
    if job.binding >= 0:
        tables.assets[job.binding].price += job.queued_rate


@inline
def price_of(shop: Shop, tables: ForecastTables, step: Any) -> float:
    crew_price = tables.assets[step.unit].price if step.unit >= 0 else 0.0
    return tables.assets[shop.options[step.option].machine].price + crew_price


@inline
def _add_to_product(shop: Shop, state: State, tables: ForecastTables, index: int) -> None:
    """After its parts. One that goes into several jobs is shared among them."""
    job, own = tables.jobs[index], shop.jobs[index]
    job.priced_work = 0
    for step in tables.steps[state.jobs[index].next : own.stop]:
        price = _BASE_PRICE + price_of(shop, tables, step)
        job.priced_work += shop.options[step.option].time / shop.header[0].unit * price
    job.product_work += job.priced_work
    for user in shop.pool[own.users : own.links_stop]:
        tables.jobs[user].product_work += job.product_work / (own.links_stop - own.users)


@inline
def _take_from_product(shop: Shop, tables: ForecastTables, index: int) -> None:
    """After the jobs that wait for it."""
    job, own = tables.jobs[index], shop.jobs[index]
    job.product_spare = job.spare_alone if own.users == own.links_stop else FAR
    for user in shop.pool[own.users : own.links_stop]:
        job.product_work = max(job.product_work, tables.jobs[user].product_work)
        job.product_spare = min(job.product_spare, tables.jobs[user].product_spare)


@kernel
def forecast(shop: Shop, state: State, tables: ForecastTables) -> None:
    _clear(shop, state, tables)
    count = 0
    for job in shop.jobs:
        if tables.jobs[job.in_order].is_seen:
            _send_through(shop, state, tables, intp(job.in_order))
            _hand_on(shop, tables, job.in_order)
            tables.jobs[count].in_sweep = job.in_order
            count += 1
    for place in range(count - 1, -1, -1):
        _price(shop, tables, intp(tables.jobs[place].in_sweep))
    for place in range(count):
        _add_to_product(shop, state, tables, tables.jobs[place].in_sweep)
    for place in range(count - 1, -1, -1):
        _take_from_product(shop, tables, tables.jobs[place].in_sweep)
