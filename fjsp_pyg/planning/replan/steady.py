"""Keeping to an old plan's machines and order, as far as the cost allows."""

import functools
import heapq
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.search.annealing.cooling import COUNTED_EFFORT, EFFORT_PER_SECOND, annealer
from fjsp_pyg.solvers.search.annealing.stages import OLD_PLACE, Result, Stage
from fjsp_pyg.solvers.task import Route, Task

_PERCENT_GIVEN_UP = 1
# Prices of deviation, in mean operation times, that are tried in turn until a plan is cheap enough.
_PRICES = (4, 1, 0.4, 0.15, 0.06, 0.03, 0.015, 0.005)
_RETURN_SHARE = 0.4  # of the effort, for taking operations back afterwards


class OldPlan:
    """`option`, `rank` and `units` are by operation. The first two are -1 for one that is new."""

    def __init__(self, task: Task, option: np.ndarray, rank: np.ndarray, units: Sequence[Sequence[int]]) -> None:
        self._task = task
        self._option = option
        self._rank = rank
        self._units = units
        sequence = self._repaired_sequence()
        shop = task.instance
        if shop.has_needs:
            by_step = (units[operation] for operation in shop.option_operation[sequence].tolist())
            sequence = with_crews(shop, sequence.tolist(), by_step)
        self.repaired = play(task.shops, without_forbidden(task, sequence))

    def _repaired_sequence(self) -> np.ndarray:
        """The old order as far as the shop allows it. A new step goes just before its job's next old one, or last."""
        shop = self._task.instance
        quickest = np.lexsort((shop.option_time, shop.option_operation))[shop.option_ptr[:-1]]
        options = np.where(self._option >= 0, self._option, quickest).tolist()
        key = np.where(self._rank >= 0, self._rank, NEVER).tolist()
        job_of = shop.operation_job.tolist()
        ptr = shop.job_ptr.tolist()
        for operation in range(len(key) - 2, -1, -1):
            if job_of[operation] == job_of[operation + 1]:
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

    def _places(self) -> np.ndarray:
        shop = self._task.instance
        places = np.zeros(shop.num_operations, OLD_PLACE)
        places["option"] = self._option
        places["latest"] = NEVER
        places["units"] = [sum({1 << unit % 64 for unit in own if unit >= 0}) for own in self._units]
        kept = np.flatnonzero(self._option >= 0)
        queue = kept[np.lexsort((self._rank[kept], shop.option_machine[self._option[kept]]))]
        machine = shop.option_machine[self._option[queue]]
        sentinel = shop.num_operations + shop.num_jobs + machine
        places["before"][queue] = np.where(np.diff(machine, prepend=-1), sentinel, np.roll(queue, 1))
        return places

    def approach(self, found: Played, cost_so_far: int) -> np.ndarray:
        """The plan closest to the old one among those that cost little more than the one that was `found`."""
        task, places = self._task, self._places()
        is_makespan = task.problem.objective == "makespan"
        least = max(min(found.cost, self.repaired.cost), task.fixed_end * is_makespan)
        cap = least + (least + cost_so_far) * _PERCENT_GIVEN_UP // 100
        effort = max(task.seconds_left, 0) * EFFORT_PER_SECOND if task.timed else COUNTED_EFFORT / 2
        hot, cold = (0.15, 0.02) if is_makespan else (1.0, 0.1)

        def run(start: np.ndarray, work: Stage, stream: np.ndarray) -> Result:
            return annealer(task.problem)(task.shops, start, work, stream, task.workers.stop, old=places)

        def chain(stream: np.ndarray) -> Result:
            sequence = self.repaired.sequence
            for price in takewhile(lambda _: not task.workers.stopped, _PRICES):
                work = Stage(
                    hot,
                    cold,
                    int(effort * (1 - _RETURN_SHARE) / len(_PRICES)),
                    cap,
                    deviation_price=price * (1 if is_makespan else 5),
                )
                result = run(sequence, work, stream)
                sequence = result.sequence if result.cost <= cap else result.last
                if result.cost <= cap:
                    break
            else:
                sequence = min(found, self.repaired, key=lambda plan: plan.key).sequence
            # Deviation now outweighs any cost that the cap still allows.
            price = 2 + (cap - least) / float(task.shops.tables.header["unit"][0])
            return run(
                sequence,
                Stage(0.4 * price, 0.08 * price, int(effort * _RETURN_SHARE), cap, cap, deviation_price=price),
                stream,
            )

        task.status = lambda: "keeping to the old plan"
        results = task.workers.map(chain, streams(task.rng, task.workers.threads if task.timed else 2))
        return min(results, key=lambda result: (result.deviation, result.key)).sequence


@functools.cache
def compile_for(route: Route) -> None:
    first = np.zeros(1, np.int64)
    with Workers(1) as workers:
        workers.limit(0)
        old = OldPlan(Task(route.tiny_problem(), workers, np.random.default_rng(0)), first, first, [[]])
        old.approach(old.repaired, 0)
