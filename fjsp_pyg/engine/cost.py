"""The cost of a plan. Every compiled method takes it from here."""

import math
from typing import Any

import numpy as np

from fjsp_pyg.engine.jit.compile import inline, kernel
from fjsp_pyg.engine.shop import NEVER, Shop, Shops
from fjsp_pyg.engine.state import State, is_finished
from fjsp_pyg.shop import OBJECTIVES

MAKESPAN, TARDINESS, LATE_JOBS, FLOW_TIME = map(OBJECTIVES.index, ("makespan", "tardiness", "late_jobs", "flow_time"))
REWARDS = ("least_bound", "mean_bound", "makespan")
_MEAN_BOUND, _SO_FAR = map(REWARDS.index, ("mean_bound", "makespan"))


def cost_offsets(shops: Shops) -> np.ndarray:
    """By problem, what to add to a cost that may be zero before dividing by it: every job being a little late."""
    header = shops.tables.header
    header = header[: len(header) - np.count_nonzero(header["outcome"])]
    weight = header["mean_weight"] * np.diff(shops.offsets["job"])[: len(header)]
    return np.select(
        [header["objective"] == TARDINESS, header["objective"] == LATE_JOBS], [weight * header["unit"], weight / 10]
    )


@inline
def job_cost(objective: int, job: Any, end: Any) -> Any:
    """The makespan is the largest of these, and any other objective their sum."""
    if objective == MAKESPAN:
        return end
    if objective == TARDINESS:
        return job.weight * max(end - job.due, 0)
    if objective == LATE_JOBS:
        return job.weight * (end > job.due)
    return job.weight * (end - job.ready)


@inline
def with_job(objective: int, total: Any, job: Any, end: Any) -> Any:
    own = job_cost(objective, job, end)
    return max(total, own) if objective == MAKESPAN else total + own


@kernel
def final_cost(shop: Shop, state: State) -> int:
    total = 0
    for job, progress in zip(shop.jobs, state.jobs):
        total = with_job(shop.header[0].objective, total, job, progress.end)
    return total


@kernel
def estimate(shop: Shop, state: State, reward: int) -> float:
    """The cost of optimistic job ends, whose fall is the reward. It counts largest times and mean weights."""
    header = shop.header[0]
    total = 0.0
    for index, job in enumerate(shop.jobs):
        progress = state.jobs[index]
        end = float(progress.end)
        if progress.is_hidden:
            continue
        if reward != _SO_FAR and not is_finished(shop, state, index):
            operation = shop.operations[progress.next]
            tail = operation.mean_tail if reward == _MEAN_BOUND else operation.least_tail
            end = progress.free + tail - (0 if header.objective == MAKESPAN else job.onward)
        elif progress.place < 0:
            continue
        total = with_job(header.objective, total, job, end)
    per_time = 1.0 if header.objective == LATE_JOBS else header.largest
    return total / (per_time if header.objective == MAKESPAN else per_time * header.mean_weight)


@kernel
def must_exceed(shop: Shop, state: State, cost: int) -> bool:
    """Whether every way to go on costs more than this. The clock must be that of the whole shop."""
    objective = shop.header[0].objective
    now = state.clock[0].now
    if not shop.header[0].has_simple_queues:  # then neither the clock nor the machines' loads bound anything
        return False
    least = 0
    for index, job in enumerate(shop.jobs):
        end = state.jobs[index].end
        if not is_finished(shop, state, index):
            end = max(state.jobs[index].free, now) + work_left(shop, shop.operations[state.jobs[index].next])
        least = with_job(objective, least, job, end)
    if least > cost or objective != MAKESPAN:
        return least > cost
    room = 0.0
    for machine in state.machines:
        if machine.waiting:
            room += max(cost - max(machine.free, now), 0) - machine.load
    return room < -1e-6 * cost - 1e-3  # the loads are sums of floats


@inline
def work_left(shop: Shop, operation: Any) -> int:
    """The least time from an operation's start to the end of its own job."""
    return operation.least_tail - shop.jobs[operation.job].onward


@inline
def slack(shop: Shop, operation: Any, start: int) -> float:
    """By how much a job beats the time at which it is needed, if it never waits again after this start."""
    return shop.jobs[operation.job].need_by - (start + work_left(shop, operation) * shop.header[0].stretch)


@inline
def has_due_date(job: Any) -> bool:
    return job.need_by < NEVER / 2


@inline
def priority(shop: Shop, operation: Any, start: int) -> float:
    """How much the objective wants an operation to go first. Only ratios of priorities have a meaning."""
    header = shop.header[0]
    if header.objective == MAKESPAN:
        return float(operation.least_tail)
    work = operation.least_tail / header.unit + 0.5
    spare = 0.0 if header.objective == FLOW_TIME else slack(shop, operation, start) / (header.unit * header.stretch)
    return shop.jobs[operation.job].urgency / work * math.exp(-min(max(spare, 0.0) / (work + 2), 30.0))
