"""Lower bounds on the cost.

An operation's *head* is the earliest it can start, and its *tail* the least time that must follow its end. Bounds on
the makespan count in the problem's resolution, which lets them round up.
"""

import bisect
import heapq
import math
from time import perf_counter

import numpy as np

from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.timing import lags

_GROUP_BUDGET = 2_000_000  # operations times machine groups examined
_PRICING_BUDGET = 6_000_000  # options times rounds of pricing
_CALENDAR_BUDGET = 30_000  # options that are timed through their calendars
_MOST_GROUPS, _MOST_ROUNDS = 48, 200


def lower_bound(problem: Problem, deadline: float = math.inf) -> int:
    """A cost below which there is no plan. Past the `deadline`, it is not strengthened further."""
    instance, resolution = problem.instance, problem.resolution
    option_head, earliest_end = _heads(instance)
    if problem.objective != "makespan":
        return problem.cost(earliest_end[instance.job_ptr[1:] - 1])
    option_head = option_head // resolution
    tail = tails(instance) // resolution
    time = instance.option_time // resolution
    head = np.minimum.reduceat(option_head, instance.option_ptr[:-1])
    bound = max(int((earliest_end // resolution + tail).max()), _crew_bound(problem, head, tail))
    # Work that can go to an unlimited machine need not load any other.
    time = time * (1 - instance.array("machine_unlimited")[instance.option_machine])
    least = np.minimum.reduceat(time, instance.option_ptr[:-1])
    machines = int(np.count_nonzero(np.bincount(instance.option_machine)))
    bound = max(bound, _parallel_bound(head, least, tail, machines))
    if perf_counter() < deadline:
        bound = max(bound, _group_bound(problem, head, least, tail, deadline))
    if perf_counter() < deadline:
        bound = max(bound, _priced_bound(instance, time, option_head, tail[instance.option_operation], bound, deadline))
    return bound * resolution


def tails(instance: InstanceData) -> np.ndarray:
    """By operation, in ticks: the least work and lags that follow it, in its job and in those that wait for that."""
    job = instance.operation_job
    last = instance.job_ptr[1:] - 1
    lag = lags(instance)
    done = np.cumsum(instance.least_time + lag)
    tail = (done - lag)[last][job] - (done - lag)
    length = (tail + instance.least_time)[instance.job_ptr[:-1]].tolist()
    onward = [0] * instance.num_jobs
    for waiting in instance.job_order[::-1].tolist() if instance.parts else ():
        for part in instance.parts.get(waiting, ()):
            onward[part] = max(onward[part], int(lag[last[part]]) + length[waiting] + onward[waiting])
    return tail + np.array(onward)[job]


def _heads(instance: InstanceData) -> tuple[np.ndarray, np.ndarray]:
    """In ticks: each option's earliest start, and each operation's earliest end, were it alone in the shop."""
    job = instance.operation_job
    starts = instance.option_ptr[:-1]
    least = instance.least_time
    lag = lags(instance)
    ready = np.maximum(instance.machine_ready[instance.option_machine], instance.array("option_ready"))
    if ready.any() or instance.parts or instance.has_breaks:
        head, end = _delayed_heads(instance, ready)
    else:
        before = np.cumsum(least + lag) - (least + lag)
        head = end = (instance.job_ready - before[instance.job_ptr[:-1]])[job] + before
    option_head = np.maximum(head[instance.option_operation], ready)
    return option_head, np.maximum(end, np.minimum.reduceat(option_head + instance.option_time, starts))


def _delayed_heads(instance: InstanceData, ready: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Heads and ends that allow for the predecessors' waits for their machines, parts and breaks."""
    job_ptr, option_ptr = instance.job_ptr.tolist(), instance.option_ptr.tolist()
    least, lag = instance.least_time.tolist(), lags(instance).tolist()
    end = np.minimum.reduceat(ready + instance.option_time, instance.option_ptr[:-1]).tolist()
    head = [0] * len(end)
    options = []
    if instance.has_breaks and len(ready) <= _CALENDAR_BUDGET:
        calendars = [instance.calendars[machine] for machine in instance.option_machine]
        options = list(zip(calendars, ready.tolist(), instance.option_time.tolist()))
    for job in instance.job_order.tolist():
        lasts = (job_ptr[part + 1] - 1 for part in instance.parts.get(job, ()))
        arrival = max([int(instance.job_ready[job]), *(end[last] + lag[last] for last in lasts)])
        for operation in range(job_ptr[job], job_ptr[job + 1]):
            head[operation] = arrival
            end[operation] = max(end[operation], arrival + least[operation])
            if own := options[option_ptr[operation] : option_ptr[operation + 1]]:
                end[operation] = min(calendar.end_of(max(arrival, free), time) for calendar, free, time in own)
            arrival = end[operation] + lag[operation]
    return np.array(head), np.array(end)


def _crew_bound(problem: Problem, head: np.ndarray, tail: np.ndarray) -> int:
    """The work that only the units of one pool can do must fit on them."""
    shop, bound = problem.instance, 0
    if not shop.has_needs:
        return 0
    crews = shop.crews
    pools = [frozenset(own) for own in crews.units_of]
    for units in [*dict.fromkeys([frozenset().union(*pools), *pools])][:_MOST_GROUPS]:
        is_inside = [own <= units for own in pools]
        # By demand: how many of these units it holds throughout, and how many for the setup.
        kinds = ([need.for_setup for need in demand.needs if is_inside[need.pool]] for demand in crews.demands)
        running, setting = np.array([(own.count(False), own.count(True)) for own in kinds])[crews.option_demand].T
        work = running * shop.option_time + setting * shop.array("option_setup")
        least = np.minimum.reduceat(work, shop.option_ptr[:-1]) // problem.resolution
        if (inside := least > 0).any():
            assets = shop.num_machines + np.array([*units])
            total = sum(least.tolist())
            done = _calendar_bound(problem, assets, int(head[inside].min()), total)
            bound = max(bound, done + int(tail[inside].min()))
            if (running + setting).max() == 1:  # so each unit has a first and a last operation of its own
                bound = max(bound, _parallel_bound(head[inside], least[inside], tail[inside], len(units)))
    return bound


def _calendar_bound(problem: Problem, assets: np.ndarray, head: int, work: int) -> int:
    """The time by which some assets, all starting at `head`, have been open for this much work."""
    calendars = [problem.instance.asset_calendars[asset] for asset in assets]
    resolution = problem.resolution

    def open_time(until: int) -> int:
        return sum(calendar.worked(until * resolution) for calendar in calendars) // resolution

    enough = calendars[0].end_of(head * resolution, work * resolution) // resolution
    return bisect.bisect_left(range(enough), open_time(head) + work, key=open_time)


def _group_bound(problem: Problem, head: np.ndarray, least: np.ndarray, tail: np.ndarray, deadline: float) -> int:
    """Work confined to a group of machines must fit on them. The groups are the busiest eligible sets."""
    instance = problem.instance
    masks = np.zeros((instance.num_operations, -(-instance.num_machines // 64)), np.uint64)
    word, bit = np.divmod(instance.option_machine, 64)
    bit ^= 7  # the most significant bit of a byte comes first, so that equally busy groups are tried in one order
    np.bitwise_or.at(masks, (instance.option_operation, word), np.uint64(1) << bit.astype(np.uint64))
    _, example, group = np.unique(masks.view(f"V{masks.shape[1] * 8}").ravel(), return_index=True, return_inverse=True)
    sizes = np.diff(instance.option_ptr)[example]
    busiest = np.argsort(-np.bincount(group, least) / sizes, kind="stable")
    bound = 0
    for index in busiest[: min(_MOST_GROUPS, max(1, _GROUP_BUDGET // masks.size))]:
        if perf_counter() > deadline:
            break
        inside = ~(masks & ~masks[example[index]]).any(1)
        confined = head[inside], least[inside], tail[inside]
        if instance.has_breaks:
            machines = instance.option_machine[instance.option_operation == example[index]]
            done = _calendar_bound(problem, machines, int(confined[0].min()), int(confined[1].sum()))
            bound = max(bound, done + int(confined[2].min()))
        if sizes[index] > 1:
            bound = max(bound, _parallel_bound(*confined, int(sizes[index])))
        elif confined[0].max() + confined[1].sum() + confined[2].max() > bound:
            bound = max(bound, _preemptive_bound(*confined))
    return bound


def _parallel_bound(head: np.ndarray, least: np.ndarray, tail: np.ndarray, machines: int) -> int:
    """Each machine in use has a first and a last operation of its own (Carlier, 1987)."""
    bound = 0
    # Leaving out the operations that can start early helps when much work is released late.
    for threshold in np.unique(np.sort(head)[np.arange(4) * len(head) // 4]):
        late = head >= threshold
        spans = np.cumsum(np.sort(head[late])[:machines] + np.sort(tail[late])[:machines], dtype=object)
        bound = max(bound, min(-(-(spans + int(least[late].sum())) // np.arange(1, len(spans) + 1))))
    return int(bound)


def _preemptive_bound(head: np.ndarray, least: np.ndarray, tail: np.ndarray) -> int:
    """One machine that may interrupt its work is best run by the longest tail first (Jackson, 1955)."""
    arrivals = sorted(zip(head.tolist(), least.tolist(), tail.tolist()), reverse=True)
    waiting: list[list[int]] = []
    now = bound = 0
    while arrivals or waiting:
        if not waiting:
            now = max(now, arrivals[-1][0])
        while arrivals and arrivals[-1][0] <= now:
            _, work, after = arrivals.pop()
            heapq.heappush(waiting, [-after, work])
        run = min(waiting[0][1], arrivals[-1][0] - now) if arrivals else waiting[0][1]
        now += run
        waiting[0][1] -= run
        if not waiting[0][1]:
            bound = max(bound, now - heapq.heappop(waiting)[0])
    return bound


def _priced_bound(
    instance: InstanceData, time: np.ndarray, head: np.ndarray, tail: np.ndarray, known: int, deadline: float
) -> int:
    """The dual of spreading the work fractionally over unrelated machines.

    For any prices that sum to one, the makespan is at least the priced idle time at each machine's two ends plus each
    operation's cheapest priced time. Raising the prices of overloaded machines approaches the best such bound.
    """
    machine = instance.option_machine
    starts = instance.option_ptr[:-1]
    count = instance.num_machines
    ends = np.full((2, count), known)
    np.minimum.at(ends[0], machine, head)
    np.minimum.at(ends[1], machine, tail)
    idle = np.minimum(ends.sum(0), known)  # a machine that stays unused is still idle for `known`
    price, best = np.full(count, 1 / count), 0.0
    for step in range(min(_MOST_ROUNDS, 1 + _PRICING_BUDGET // len(time))):
        cost = price[machine] * time
        cheapest = np.minimum.reduceat(cost, starts)
        best = max(best, cheapest.sum() + price @ idle)
        chosen = cost == cheapest[instance.option_operation]
        share = chosen / np.add.reduceat(chosen, starts, dtype=float)[instance.option_operation]
        finish = idle + np.bincount(machine, share * time, count)
        excess = finish - price @ finish
        if excess.max() <= 0 or finish.max() <= max(known, np.ceil(best - 1e-6)) or perf_counter() > deadline:
            break
        price *= np.exp(0.6 * 0.965**step * excess / np.abs(excess).max())
        price /= price.sum()
    return int(np.ceil(best * (1 - 1e-10)))  # the margin covers rounding in the sums
