"""Lower bounds on the makespan.

An operation's *head* is the earliest it can start, and its *tail* the least work that follows it in its job. All
bounds are computed in grains, which lets them round up.
"""

import heapq
import math
from time import perf_counter

import numpy as np

from fjsp_pyg.problem.instance import Instance

_GROUP_BUDGET = 2_000_000  # operations times machine groups examined
_PRICING_BUDGET = 6_000_000  # options times rounds of pricing
_MOST_GROUPS, _MOST_ROUNDS = 48, 200


def lower_bound(instance: Instance, deadline: float = math.inf) -> int:
    """A time, in ticks, before which no schedule can end. Past the `deadline`, it is not strengthened further."""
    grain, job, first = instance._grain, instance.operation_job, instance.job_ptr[:-1]
    time, least = instance.option_time // grain, instance._least_time // grain
    ready = instance.machine_ready[instance.option_machine] // grain
    done = np.cumsum(least)
    tail = done[instance.job_ptr[1:] - 1][job] - done
    head = (instance.job_ready // grain - (done - least)[first])[job] + done - least
    if ready.any():
        head = _delayed_heads(instance, head, least, np.minimum.reduceat(ready + time, instance.option_ptr[:-1]))
    option_head = np.maximum(head[instance.option_operation], ready)
    option_finish = option_head + time + tail[instance.option_operation]
    bound = int(np.minimum.reduceat(option_finish, instance.option_ptr[:-1]).max())
    head = np.minimum.reduceat(option_head, instance.option_ptr[:-1])
    bound = max(bound, _parallel_bound(head, least, tail, int(np.count_nonzero(np.bincount(instance.option_machine)))))
    if perf_counter() < deadline:
        bound = max(bound, _group_bound(instance, head, least, tail, deadline))
    if perf_counter() < deadline:
        bound = max(bound, _priced_bound(instance, time, option_head, tail[instance.option_operation], bound, deadline))
    return bound * grain


def _delayed_heads(instance: Instance, head: np.ndarray, least: np.ndarray, earliest_end: np.ndarray) -> np.ndarray:
    """Heads that allow for a predecessor's wait for its machines."""
    delayed, job = head.copy(), instance.operation_job
    for operation in np.flatnonzero(job[1:] == job[:-1]):
        delayed[operation + 1] = max(delayed[operation] + least[operation], earliest_end[operation])
    return delayed


def _group_bound(instance: Instance, head: np.ndarray, least: np.ndarray, tail: np.ndarray, deadline: float) -> int:
    """Work confined to a group of machines must fit on them. The groups are the busiest eligible sets."""
    eligible = np.zeros((instance.num_operations, -(-instance.num_machines // 64) * 64), bool)
    eligible[instance.option_operation, instance.option_machine] = True
    masks = np.packbits(eligible, axis=1).view(np.uint64)
    _, example, group = np.unique(masks.view(f"V{masks.shape[1] * 8}").ravel(), return_index=True, return_inverse=True)
    sizes = np.diff(instance.option_ptr)[example]
    busiest = np.argsort(-np.bincount(group, least) / sizes, kind="stable")
    bound = 0
    for index in busiest[: min(_MOST_GROUPS, _GROUP_BUDGET // masks.size)]:
        if perf_counter() > deadline:
            break
        inside = ~(masks & ~masks[example[index]]).any(1)
        confined = head[inside], least[inside], tail[inside]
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
    instance: Instance, time: np.ndarray, head: np.ndarray, tail: np.ndarray, known: int, deadline: float
) -> int:
    """The dual of spreading the work fractionally over unrelated machines.

    For any prices that sum to one, the makespan is at least the priced idle time at each machine's two ends plus each
    operation's cheapest priced time. Raising the prices of overloaded machines approaches the best such bound.
    """
    machine, starts, count = instance.option_machine, instance.option_ptr[:-1], instance.num_machines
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
