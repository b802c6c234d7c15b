"""An old plan, its pins and its promises, in the terms of the annealing."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.solvers.anchor import ANCHOR
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.task import Task


class OldOrder(NamedTuple):
    """By operation. The option and the rank of a new one are -1."""

    option: np.ndarray
    rank: np.ndarray
    units: Sequence[Sequence[int]]


def _sequence(shop: InstanceData, old: OldOrder) -> np.ndarray:
    """A new step goes just before its job's next old one, or else last. One that takes no time goes at once."""
    quickest = np.lexsort((shop.option_time, shop.option_operation))[shop.option_ptr[:-1]]
    options = np.where(old.option >= 0, old.option, quickest).tolist()
    key = np.where(old.rank >= 0, old.rank, np.where(shop.least_time > 0, NEVER, -1)).tolist()
    job_of = shop.operation_job.tolist()
    ptr = shop.job_ptr.tolist()
    for operation in range(len(key) - 2, -1, -1):
        if job_of[operation] == job_of[operation + 1] and old.rank[operation] < 0:
            key[operation] = min(key[operation], key[operation + 1])
    missing = {job: len(parts) for job, parts in shop.parts.items()}
    users = dict[int, list[int]]()
    for job, part in shop.array("after").tolist():
        users.setdefault(part, []).append(job)
    ready = sorted((key[first], first) for job, first in enumerate(ptr[:-1]) if job not in missing)
    sequence = []
    while ready:
        _, operation = heapq.heappop(ready)
        sequence.append(options[operation])
        followers = [operation + 1]
        if operation + 1 == ptr[job_of[operation] + 1]:
            for user in users.get(job_of[operation], ()):
                missing[user] -= 1
            followers = [ptr[user] for user in users.get(job_of[operation], ()) if not missing[user]]
        for follower in followers:
            heapq.heappush(ready, (key[follower], follower))
    return np.array(sequence, np.int32)


def kept_plan(task: Task, old: OldOrder) -> Played:
    """The old machines, crews and order, as far as the shop still allows them."""
    shop = task.instance
    sequence = _sequence(shop, old)
    if shop.has_needs:
        by_step = (old.units[operation] for operation in shop.option_operation[sequence].tolist())
        sequence = with_crews(shop, sequence.tolist(), by_step)
    return play(task.shops, without_forbidden(task, sequence))


def anchors_of(shop: InstanceData, old: OldOrder | None) -> np.ndarray:
    """Without any latest times."""
    anchors = np.zeros(shop.num_operations, ANCHOR)
    anchors["option"], anchors["latest_start"], anchors["latest_end"] = -1, NEVER, NEVER
    if old is None:
        return anchors
    anchors["option"] = old.option
    anchors["units"] = [sum({1 << unit % 64 for unit in own if unit >= 0}) for own in old.units]
    kept = np.flatnonzero(old.option >= 0)
    queue = kept[np.lexsort((old.rank[kept], shop.option_machine[old.option[kept]]))]
    machine = shop.option_machine[old.option[queue]]
    sentinel = shop.num_operations + shop.num_jobs + machine
    anchors["before"][queue] = np.where(np.diff(machine, prepend=-1), sentinel, np.roll(queue, 1))
    return anchors
