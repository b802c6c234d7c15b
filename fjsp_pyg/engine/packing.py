"""From problems to the tables of `Shops`, with one function a rule."""

import math
from collections.abc import Sequence

import numpy as np

from fjsp_pyg.engine import shop as layout
from fjsp_pyg.engine.jit.compile import entry, kernel
from fjsp_pyg.engine.live import load_live, settled_entries
from fjsp_pyg.engine.pools import Pool, Pools
from fjsp_pyg.engine.shop import NEVER, SHARE_TEMPERATURE, Shop, Shops, shop_at
from fjsp_pyg.engine.timing import load_timing
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.shop.arrays import pointers, split_by_first
from fjsp_pyg.shop.bounds import tails
from fjsp_pyg.shop.day import Day
from fjsp_pyg.shop.instance_data import NONE, InstanceData
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem
from fjsp_pyg.shop.timing import lags, longest_travel, travel_times

_MOST_WASTE = 16  # a square of changeovers is stored whole unless it is this many times as large as its entries
# The mean length of a machine's queue is kept near the first, or near the second over the operations if that is more.
_QUEUE_LENGTH, _QUEUE_WORK = 160, 3e6
_LEAST_QUEUE_LENGTH = 4  # with fewer, machines would run out of work


def pack(problems: Sequence[Problem | InstanceData]) -> Shops:
    """A shop alone stands for the problem of its makespan."""
    stated = [each if isinstance(each, Problem) else Problem(each) for each in problems]
    days = {index: each for index, each in enumerate(stated) if isinstance(each, Day)}
    stated += [day.outcome for day in days.values()]
    instances = [problem.instance for problem in stated]
    offsets = np.zeros(len(instances) + 1, layout.OFFSET)
    offsets["job"] = pointers([each.num_jobs for each in instances])
    offsets["operation"] = pointers([each.num_operations for each in instances])
    offsets["option"] = pointers([len(each.option_time) for each in instances])
    offsets["machine"] = pointers([each.num_machines for each in instances])
    offsets["machine_pair"] = pointers([each.num_machines**2 for each in instances])
    offsets["crew"] = pointers([_crew_entries(problem) for problem in stated])
    offsets["settled"] = pointers([settled_entries(each.instance) * isinstance(each, Day) for each in stated])
    records = {"job": layout.JOB, "operation": layout.OPERATION, "option": layout.OPTION, "machine": layout.MACHINE}
    tables = {name: np.zeros(offsets[name][-1], record) for name, record in records.items()}
    headers = np.zeros(len(stated), layout.HEADER)
    pools = Pools()
    for index, problem in enumerate(stated):
        own = (table[offsets[name][index] : offsets[name][index + 1]] for name, table in tables.items())
        shop = Shop._make([*own, headers[index : index + 1], None, None, None, None])
        _pack_routings(problem, shop)
        _pack_objective(problem, shop)
        if not problem.is_plain:
            _pack_calendars(problem, shop, pools)
            _pack_changeovers(problem, shop, pools.numbers)
            _pack_transport(problem, shop, pools.numbers)
            _pack_assembly(problem, shop, pools.numbers)
            _pack_crews(problem, shop, pools)
            _require_room(problem, shop)
        _pack_turns(problem, shop)
        _pack_order(problem, shop)
    for place, (index, day) in enumerate(days.items(), len(problems)):
        headers["outcome"][index] = place
        _pack_events(
            day, tables["job"][offsets["job"][place] : offsets["job"][place + 1]], headers[place], pools.numbers
        )
    shared = (pool.array() for pool in (pools.needs, pools.calendars, pools.windows, pools.numbers))
    shops = Shops(Shop._make([*tables.values(), headers, *shared]), offsets)
    _summarise(shops)
    load_timing(shops)
    load_live(shops)
    return shops


def _crew_entries(problem: Problem) -> int:
    shop = problem.instance
    return 0 if problem.has_simple_queues else shop.num_units + shop.num_operations * (shop.crews.width + 1)


def _pack_routings(problem: Problem, shop: Shop) -> None:
    instance, resolution = problem.instance, problem.resolution
    shop.jobs["first"], shop.jobs["stop"] = instance.job_ptr[:-1], instance.job_ptr[1:]
    shop.jobs["ready"] = shop.jobs["head"] = instance.job_ready // resolution
    shop.jobs["is_unannounced"] = ~problem.is_known
    shop.operations["job"] = instance.operation_job
    shop.operations["first"], shop.operations["stop"] = instance.option_ptr[:-1], instance.option_ptr[1:]
    shop.operations["lag"] = lags(instance) // resolution
    shop.options["operation"] = instance.option_operation
    shop.options["machine"] = instance.option_machine
    shop.options["time"] = instance.option_time // resolution
    shop.options["ready"] = instance.array("option_ready") // resolution
    shop.options["family"] = NONE
    shop.machines["ready"] = instance.machine_ready // resolution
    shop.machines["open_share"] = shop.header["stretch"] = 1
    shop.header["is_plain"] = problem.is_plain
    shop.header["transport"] = NONE
    shop.machines["is_unlimited"] = instance.array("machine_unlimited")
    shop.header["has_simple_queues"] = problem.has_simple_queues
    shop.header["most_added_work"] = NEVER
    shop.header["has_detours"] = instance.changeovers is not None or instance.has_needs


def _pack_objective(problem: Problem, shop: Shop) -> None:
    due, weight = problem.instance.array("job_due"), problem.instance.array("job_weight")
    counts = (due != NONE) | (problem.objective == "flow_time") | (due[problem.is_known] == NONE).all()
    shop.jobs["due"] = shop.jobs["need_by"] = np.where(due == NONE, NEVER, due // problem.resolution)
    shop.jobs["weight"] = weight
    shop.header["objective"] = OBJECTIVES.index(problem.objective)
    shop.header["mean_weight"] = weight[counts & problem.is_known].mean() or 1
    shop.jobs["urgency"] = counts * weight / shop.header["mean_weight"]


def _pack_calendars(problem: Problem, shop: Shop, pools: Pools) -> None:
    instance, resolution = problem.instance, problem.resolution
    if not instance.has_breaks:
        return
    shop.options["pauses"] = instance.array("operation_pauses")[instance.option_operation]
    is_known = problem.is_known[instance.operation_job]
    work = 1 + int(max(instance.least_time[is_known].sum() // instance.num_machines, tails(instance)[is_known].max()))
    for machine, calendar, ready in zip(shop.machines, instance.calendars, instance.machine_ready.tolist()):
        machine["calendar"] = pools.place_of(calendar, resolution)
        machine["open_share"] = work / (calendar.end_of(ready, work) - ready)
    shop.header["stretch"] = 1 / shop.machines["open_share"].mean()


def _pack_changeovers(problem: Problem, shop: Shop, pool: Pool) -> None:
    instance = problem.instance
    if instance.changeovers is None:
        return
    if instance.forbidden is not None:
        shop.header["most_added_work"] = instance.changeovers[:, 3].max() // problem.resolution // 2
    family = instance.array("operation_family")[instance.option_operation]
    setup_state = instance.array("machine_family")
    by_machine = np.argsort(instance.option_machine, kind="stable")
    ptr = pointers(np.bincount(instance.option_machine, minlength=instance.num_machines))
    for index, rows in enumerate(split_by_first(instance.changeovers, instance.num_machines)):
        if not len(rows):
            continue
        machine = shop.machines[index]
        options = by_machine[ptr[index] : ptr[index + 1]]
        listed = np.unique(rows[:, :2])
        size = len(listed) + 1
        times = rows[:, 2] // problem.resolution
        shop.options["family"][options] = np.where(family[options] == NONE, NONE, _numbers(listed, family[options]))
        places = _numbers(listed, rows[:, 0]) * size + _numbers(listed, rows[:, 1])
        machine["family"] = _numbers(listed, setup_state[index])
        machine["families"] = size
        machine["mean_changeover"] = times.sum() / len(listed) ** 2
        if size**2 > _MOST_WASTE * len(rows):
            machine["changeovers"], machine["sparse"] = pool.add(np.concatenate([places, times])), len(rows)
        else:
            square = np.zeros(size**2, np.int64)
            square[places] = times
            machine["changeovers"] = pool.add(square)


def _numbers(listed: np.ndarray, families: np.ndarray) -> np.ndarray:
    """A machine numbers the families of its changeovers from 1."""
    place = np.minimum(np.searchsorted(listed, families), len(listed) - 1)
    return np.where(listed[place] == families, place + 1, 0)


def _pack_transport(problem: Problem, shop: Shop, pool: Pool) -> None:
    if (times := travel_times(problem.instance)) is not None:
        shop.header["transport"] = pool.add(times.ravel() // problem.resolution)
        shop.header["has_detours"] = True


def _pack_assembly(problem: Problem, shop: Shop, pool: Pool) -> None:
    instance, jobs = problem.instance, shop.jobs
    if instance.after is None:
        return
    links = np.vstack([instance.after, instance.after[:, ::-1]])
    ptr = pool.add(links[np.argsort(links[:, 0], kind="stable"), 1]) + pointers(
        np.bincount(links[:, 0], minlength=len(jobs))
    )
    jobs["parts"], jobs["links_stop"] = ptr[:-1], ptr[1:]
    jobs["users"] = ptr[:-1] + np.bincount(instance.after[:, 0], minlength=len(jobs))
    tail = tails(instance) // problem.resolution
    last = jobs["stop"] - 1
    jobs["onward"] = tail[last]
    length = ((tail + instance.least_time // problem.resolution)[jobs["first"]] - tail[last]).tolist()
    lag = shop.operations["lag"][last].tolist()
    stretch = float(shop.header["stretch"][0])
    head, need_by, urgency = (jobs[field].tolist() for field in ("head", "need_by", "urgency"))
    arcs = [(job, part) for job in instance.job_order.tolist() for part in instance.parts.get(job, ())]
    for job, part in arcs:
        head[job] = max(head[job], head[part] + length[part] + lag[part])
    total = sum(jobs["urgency"][problem.is_known].tolist()) or math.inf
    for job, part in reversed(arcs):
        need_by[part] = min(need_by[part], need_by[job] - stretch * length[job] - lag[part])
        urgency[part] = min(total, urgency[part] + urgency[job])  # paths that join again would count a job twice
    jobs["head"], jobs["need_by"], jobs["urgency"] = head, need_by, urgency


def _pack_crews(problem: Problem, shop: Shop, pools: Pools) -> None:
    instance = problem.instance
    resolution = problem.resolution
    header = shop.header[0]
    if problem.has_simple_queues:
        return
    crews = instance.crews
    own_calendars = instance.asset_calendars[instance.num_machines :]
    calendars = np.array([pools.place_of(each, resolution) for each in own_calendars], np.int64)
    header["crew_width"], header["units"] = crews.width, instance.num_units
    header["unit_calendars"] = pools.numbers.add(calendars)
    header["unit_ready"] = pools.numbers.add(instance.array("unit_ready") // resolution)
    header["settled"], header["period"] = crews.settled // resolution, crews.period // resolution
    by_calendar = [np.array(sorted(units, key=calendars.__getitem__), np.int64) for units in crews.units_of]
    places = [(first := pools.numbers.add(units), first + len(units)) for units in by_calendar]
    rows = []
    for _, needs, setup, sure_crew in crews.demands:
        for slot in sorted(range(len(needs)), key=lambda slot: len(by_calendar[needs[slot].pool])):
            rows.append((slot, needs[slot].for_setup, setup // resolution, sure_crew[slot], *places[needs[slot].pool]))
    ptr = pools.needs.add(np.array(rows, layout.NEED)) + pointers([len(demand.needs) for demand in crews.demands])
    shop.options["needs"], shop.options["need_count"] = ptr[crews.option_demand], np.diff(ptr)[crews.option_demand]


def _pack_turns(problem: Problem, shop: Shop) -> None:
    """A job with parts needs no turn, since it joins the queues only after them."""
    instance, jobs = problem.instance, shop.jobs
    length = max(_QUEUE_LENGTH, _QUEUE_WORK / len(shop.operations))
    mean_length = len(jobs) * len(shop.options) / (len(shop.operations) * len(shop.machines))
    if instance.has_needs:  # taking a unit can delay every machine, so a step looks at all the queues
        mean_length *= len(shop.machines)
        length = max(length, _LEAST_QUEUE_LENGTH * len(shop.machines))
    waves = max(1, round(mean_length / length))  # of equal size, since a small last one would leave machines idle
    waves = 1 if isinstance(problem, Day) else waves  # a first wave of jobs that have not arrived would stop the shop
    shop.header["admitted"] = math.ceil(len(jobs) / waves)
    if waves == 1:
        return
    work = np.add.reduceat(instance.least_time, jobs["first"]) / problem.resolution + jobs["onward"] + 1
    worth = work if problem.objective == "makespan" else jobs["urgency"] / work
    need_by = jobs["need_by"] * (problem.objective in DUE_OBJECTIVES)
    order = np.lexsort((-worth, need_by, jobs["head"]))
    order = order[(jobs["parts"] == jobs["users"])[order]]
    jobs["turn"][order] = np.arange(len(order))
    jobs["in_turn"] = np.pad(order, (0, len(jobs) - len(order)), constant_values=NONE)


def _pack_order(problem: Problem, shop: Shop) -> None:
    order = problem.instance.job_order
    needed = shop.jobs["need_by" if problem.objective in DUE_OBJECTIVES else "head"]
    shop.jobs["in_order"] = order[np.argsort(needed[order], kind="stable")]


def _pack_events(day: Day, jobs: np.ndarray, header: np.void, pool: Pool) -> None:
    """Into the tables of its outcome."""
    jobs["arrival"] = day.arrival
    header["breakdowns"] = pool.add(np.array(sorted(day.breakdowns), np.int64).ravel())
    header["breakdowns_stop"] = pool.size


def _require_room(problem: Problem, shop: Shop) -> None:
    """Even the worst plan's cost must fit into 64 bits."""
    instance = problem.instance
    moments = "job_ready", "machine_ready", "unit_ready", "breaks", "overtime", "option_ready"
    latest = max(int(instance.array(field).max(initial=0)) for field in moments)
    delays = int(instance.array("changeovers")[:, -1].max(initial=0)) + longest_travel(instance)
    longest = np.maximum.reduceat(instance.option_time, instance.option_ptr[:-1])
    work = (longest + lags(instance) + delays).sum(dtype=float)
    slowest = max(1, *(each.period / max(each.cycle_work, 1) for each in instance.calendars))
    waits_for_shifts = (
        2.0 * instance.num_operations * max(each.period for each in instance.calendars) / problem.resolution
    )
    if period := int(shop.header["period"][0]):  # a crew may share only a moment of each period
        slowest = period
        waits_for_shifts = 4.0 * instance.num_operations * period
    horizon = (latest + work * slowest) / problem.resolution + waits_for_shifts
    weight = shop.jobs["weight"].sum(dtype=float) if problem.objective != "makespan" else 1
    if max(horizon * problem.resolution, horizon * weight * (problem.objective != "late_jobs")) >= NEVER / 2:
        raise InputError(f"{instance.name}: its times and weights have too many digits to add up exactly. Round them.")


@entry
def _summarise(shops: Shops) -> None:
    for index in range(len(shops.offsets) - 1):
        shop = shop_at(shops, index)
        _summarise_operations(shop)
        _summarise_machines(shop)


@kernel
def _summarise_operations(shop: Shop) -> None:
    largest = 1
    work = count = 0
    for job in shop.jobs:
        least_tail = job.onward - shop.operations[job.stop - 1].lag
        mean_tail = float(least_tail)
        for index in range(job.stop - 1, job.first - 1, -1):
            operation = shop.operations[index]
            operation.least = NEVER
            total = 0
            for option in shop.options[operation.first : operation.stop]:
                operation.least = min(operation.least, option.time)
                operation.most = max(operation.most, option.time)
                total += option.time
            operation.mean = total / (operation.stop - operation.first)
            least_tail += operation.least + operation.lag
            mean_tail += operation.mean + operation.lag
            operation.least_tail, operation.mean_tail = least_tail, mean_tail
            if not job.is_unannounced:
                largest = max(largest, operation.most)
                work, count = work + operation.least, count + 1
    shop.header[0].largest = largest
    shop.header[0].unit = max(work, 1) / count


@kernel
def _summarise_machines(shop: Shop) -> None:
    temperature = SHARE_TEMPERATURE * shop.header[0].unit
    for operation in shop.operations:
        options = shop.options[operation.first : operation.stop]
        total = 0.0
        for option in options:
            option.share = math.exp((operation.least - option.time) / temperature)
            total += option.share
        for option in options:
            option.share /= total
        for option in options[: 0 if shop.jobs[operation.job].is_unannounced else len(options)]:
            machine = shop.machines[option.machine]
            machine.least = min(machine.least, option.time) if machine.options else option.time
            machine.most = max(machine.most, option.time)
            machine.mean += option.time
            machine.load += option.share * operation.least
            machine.options += 1
    for machine in shop.machines:
        machine.mean /= max(machine.options, 1)
