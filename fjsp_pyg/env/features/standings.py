"""How each action stands against the others that want its machine or its people, and against the steps to come."""

import math
from typing import Any, NamedTuple

from fjsp_pyg.engine.jit.compile import inline, intp, kernel
from fjsp_pyg.engine.shop import Shop
from fjsp_pyg.engine.state import State, crew_of
from fjsp_pyg.engine.timing import arrival_at, changeover, changeover_for, timing
from fjsp_pyg.env.features.forecast import LEAST_URGENCY, cost_after, elapsed_unit, unit_calendar
from fjsp_pyg.env.features.forecast_tables import ForecastTables
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.env.features.hours import FAR, worked_between

SHORTEST = 0.1  # units; added to times, so that no ratio has a zero below it


class Rivals(NamedTuple):
    """Over the actions of an action's machine. The first six include the action itself."""

    best_index: float
    best_family_index: float
    least_spare: float
    least_need_by: float
    best_job_index: float
    best_product_index: float
    rate: float
    work: float
    worst_swap: float  # the most that letting one of them go first would save
    rate_without_changeover: float
    onward_changeover: float  # the mean, by rate, that they would need after it


class Coming(NamedTuple):
    """Over the steps of other jobs that are on their way to an action's machine."""

    family_work: float
    mounted_work: float
    harm: float  # the most that it would cost one of them, less what waiting for that one would cost it


@inline
def _note_crew(shop: Shop, state: State, tables: ForecastTables, option: Any, action: Any) -> None:
    """The unit that counts is the one with the most work before it."""
    action.unit, action.crew_wait, action.crew_idle = -1, 0, 0
    if not option.need_count:
        return
    crew = crew_of(shop, state, option)
    for need in crew.needs:
        if crew.units[need.slot] >= 0:
            unit = len(shop.machines) + crew.units[need.slot]
            if action.unit < 0 or tables.assets[unit].backlog > tables.assets[action.unit].backlog:
                action.unit = unit
    if action.unit >= 0:
        ready = max(arrival_at(shop, state, action.job, option.machine), tables.assets[option.machine].free)
        action.crew_wait = worked_between(shop, shop.machines[option.machine].calendar, ready, action.begin)
        free = tables.assets[action.unit].free
        action.crew_idle = worked_between(shop, unit_calendar(shop, action.unit), free, action.begin)


@kernel
def time_actions(shop: Shop, state: State, graph: Graph) -> None:
    tables = graph.forecast
    scale = 1 / shop.header[0].unit
    for row in range(graph.size[0].actions):
        option = shop.options[graph.actions[row].option]
        action = tables.actions[row]
        action.job, asset = shop.operations[option.operation].job, tables.assets[option.machine]
        action.begin, action.start, action.end = timing(shop, state, action.job, option)
        _note_crew(shop, state, tables, option, action)
        action.changeover = changeover_for(shop, state, option) * scale
        before = worked_between(shop, shop.machines[option.machine].calendar, asset.free, action.start)
        action.idle = max(before - action.changeover, 0.0)
        action.used = action.changeover + option.time * scale
        action.cost = cost_after(shop, tables, intp(option.operation), action.end) - tables.jobs[action.job].cost
        action.index = math.log(tables.jobs[action.job].rate / (action.idle + action.used + SHORTEST))
        urgency = shop.jobs[action.job].urgency + LEAST_URGENCY
        action.product_index = math.log(urgency / (tables.jobs[action.job].product_work + SHORTEST))
        action.next_on_machine = asset.first_action
        asset.first_action = row
        if action.unit >= 0:
            action.next_on_unit = tables.assets[action.unit].first_action
            tables.assets[action.unit].first_action = row


@kernel
def group_families(shop: Shop, graph: Graph) -> None:
    tables = graph.forecast
    for row in range(graph.size[0].actions):
        option = shop.options[graph.actions[row].option]
        action = tables.actions[row]
        rate = tables.jobs[action.job].rate
        action.family_work = 0
        action.family_size = 1
        other = tables.assets[option.machine].first_action if option.family > 0 else -1
        while other >= 0:
            rival = tables.actions[other]
            if other != row and shop.options[graph.actions[other].option].family == option.family:
                rate += tables.jobs[rival.job].rate
                action.family_work += rival.used - rival.changeover
                action.family_size += 1
            other = rival.next_on_machine
        action.family_index = math.log(rate / (action.idle + action.used + action.family_work + SHORTEST))


@inline
def job_index(job: Any) -> float:
    """A job's rate over what its remaining work costs the others."""
    return math.log(job.rate / (job.priced_work + SHORTEST))


@inline
def _swap_saving(job: Any, action: Any, rival_job: Any, rival: Any) -> float:
    """What it would save if the rival went first."""
    caused = rival_job.near_rate * max(action.idle + action.used - rival.idle, 0.0)
    suffered = job.near_rate * max(rival.idle + rival.used - action.idle, 0.0)
    return caused - suffered


@inline
def rivals_of(shop: Shop, state: State, graph: Graph, row: int) -> Rivals:
    tables = graph.forecast
    option = shop.options[graph.actions[row].option]
    action = tables.actions[row]
    machine = shop.machines[option.machine]
    job = tables.jobs[action.job]
    setup_state = option.family if option.family >= 0 else state.machines[option.machine].family
    best_index = action.index
    best_family_index = action.family_index
    best_job_ratio = job.rate / (job.priced_work + SHORTEST)
    best_product_index = action.product_index
    least_spare = job.spare_alone
    least_need_by = shop.jobs[action.job].need_by
    rate = work = worst_swap = rate_without_changeover = onward_changeover = 0.0
    other = tables.assets[option.machine].first_action
    while other >= 0:
        rival = tables.actions[other]
        if other != row:
            rival_job = tables.jobs[rival.job]
            rival_option = shop.options[graph.actions[other].option]
            best_index = max(best_index, rival.index)
            best_family_index = max(best_family_index, rival.family_index)
            best_job_ratio = max(best_job_ratio, rival_job.rate / (rival_job.priced_work + SHORTEST))
            best_product_index = max(best_product_index, rival.product_index)
            least_spare = min(least_spare, rival_job.spare_alone)
            least_need_by = min(least_need_by, shop.jobs[rival.job].need_by)
            likely_rate = rival_job.rate * rival_option.share
            rate += likely_rate
            work += rival.used * rival_option.share
            worst_swap = max(worst_swap, _swap_saving(job, action, rival_job, rival))
            rate_without_changeover += rival_job.rate * (rival.changeover == 0)
            onward_changeover += likely_rate * changeover(shop, machine, setup_state, rival_option.family)
        other = rival.next_on_machine
    return Rivals(
        best_index=best_index,
        best_family_index=best_family_index,
        least_spare=least_spare,
        least_need_by=least_need_by,
        best_job_index=math.log(best_job_ratio),
        best_product_index=best_product_index,
        rate=rate,
        work=work,
        worst_swap=worst_swap,
        rate_without_changeover=rate_without_changeover,
        onward_changeover=onward_changeover / ((rate + 1e-9) * shop.header[0].unit),
    )


@inline
def best_on_unit(tables: ForecastTables, action: Any) -> float:
    """The highest index of the actions that would take the same unit."""
    best = action.index
    other = tables.assets[action.unit].first_action if action.unit >= 0 else -1
    while other >= 0:
        best = max(best, tables.actions[other].index)
        other = tables.actions[other].next_on_unit
    return best


@inline
def coming_to(shop: Shop, state: State, tables: ForecastTables, option: Any, action: Any) -> Coming:
    asset = tables.assets[option.machine]
    own_rate = tables.jobs[action.job].rate
    scale = 1 / elapsed_unit(shop)
    family_work = mounted_work = 0.0
    harm, number = -FAR / 10, asset.first_coming
    while number >= 0:
        step = tables.steps[number]
        job = shop.operations[number].job
        if job != action.job and step.arrival > action.begin:
            its_option = shop.options[step.option]
            work = its_option.time / shop.header[0].unit * (its_option.family > 0)
            family_work += work * (its_option.family == option.family)
            mounted_work += work * (its_option.family == state.machines[option.machine].family)
            if step.arrival < action.end:
                delay = tables.jobs[job].rate * (action.end - step.arrival) - own_rate * (step.end - action.begin)
                harm = max(harm, delay * scale)
        number = step.next_coming
    return Coming(family_work, mounted_work, harm)
