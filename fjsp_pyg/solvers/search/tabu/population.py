"""Tabu search in a population, with path relinking.

The first generation is given. Each child starts between two parents and is improved by a spell of tabu search.
Survivors must keep a distance from each other that shrinks to nothing as the budget runs out (Constantino and Segura,
2022), so the search spreads out early and closes in late. A small budget or a large shop leaves a population of two,
which is plain tabu search.
"""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.jit.compile import summing_entry
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.solvers.search.tabu import makespan, sums
from fjsp_pyg.solvers.search.tabu.spells import Limits, Plans, new_memory, new_plans
from fjsp_pyg.solvers.task import Task

EFFORT_PER_SECOND = 400e6  # of one core, roughly; it only sizes the population
COUNTED_EFFORT = 700e6
_CALL_EFFORT = 4e6  # brief spells go to a thread together, so that Python's share of the time stays small
_LEAST_CHILD_EFFORT = 36e3


@dataclasses.dataclass(frozen=True)
class Strategy:
    improve_all: Callable[..., None]
    # A child's effort over the operations squared: both the moves that it needs and their cost grow with size.
    child_effort: float
    breadth: float  # the population over the square root of the number of children
    most_members: int
    spread: float  # the first distance between survivors, as a share of the first generation's mean
    takes_whole_jobs: bool  # a child has each job from one parent, and not partway between the two


# These did best on generated shops. Under a sum, plans differ in which jobs they give up, and a mean serves none.
_FOR_MAKESPAN = Strategy(
    makespan.improve_all, child_effort=40, breadth=0.5, most_members=40, spread=0.3, takes_whole_jobs=False
)
_FOR_SUMS = Strategy(
    sums.improve_all, child_effort=2.5, breadth=0.25, most_members=60, spread=0.5, takes_whole_jobs=True
)


def _rows(plans: Plans, rows: np.ndarray | slice) -> Plans:
    return Plans._make(field[rows] for field in plans)


def _ranked(*parts: Plans) -> Plans:
    plans = Plans._make(map(np.concatenate, zip(*parts)))
    return _rows(plans, np.lexsort((plans.work, plans.cost)))


@summing_entry
def _measure(starts: np.ndarray, distances: np.ndarray) -> None:
    for one in range(len(starts)):
        for other in range(one):
            distance = np.float32(0)
            for operation in range(starts.shape[1]):
                distance += abs(starts[one, operation] - starts[other, operation])
            distances[one, other] = distances[other, one] = distance


def distances_between(starts: np.ndarray) -> np.ndarray:
    """For each two schedules, the sum of the differences between their starts."""
    distances = np.zeros((len(starts), len(starts)))
    _measure(starts.astype(np.float32), distances)
    return distances


def _children(task: Task, parents: Plans, strategy: Strategy) -> np.ndarray:
    """A sequence between each parent and a mate. Any mix of two plans' starts for a job keeps that job's order."""
    rng, size = task.rng, len(parents.cost)
    mates = (np.arange(size) + rng.integers(1, size, size)) % size
    share = rng.uniform(0.3, 0.7, (size, 1))
    if strategy.takes_whole_jobs:
        from_mate = (rng.random((size, task.instance.num_jobs)) < share)[:, task.instance.operation_job]
        start = np.where(from_mate, parents.start[mates], parents.start)
    else:
        from_mate = rng.random(parents.start.shape) < share
        start = (1 - share) * parents.start + share * parents.start[mates]
    option = np.where(from_mate, parents.option[mates], parents.option)
    return np.take_along_axis(option, np.argsort(start, kind="stable"), 1)


def _survivors(ranked: Plans, size: int, least_distance: float) -> Plans:
    """The best in turn among those far enough from all chosen so far; failing that, the farthest."""
    distances = distances_between(ranked.start)
    chosen, nearest = [0], distances[0]
    while len(chosen) < size:
        nearest = np.minimum(nearest, distances[chosen[-1]])
        nearest[chosen[-1]] = -1
        far = nearest > least_distance
        chosen.append(int(far.argmax() if far.any() else nearest.argmax()))
    return _rows(ranked, np.array(chosen))


def budget_of(task: Task) -> float:
    return max(task.seconds_left, 1e-3) * EFFORT_PER_SECOND * task.width if task.timed else COUNTED_EFFORT


def _shape(task: Task, strategy: Strategy) -> tuple[int, int, int]:
    """The size of the population, the effort for a child, and the generations of a counted budget."""
    width, budget = task.width, budget_of(task)
    effort = max(strategy.child_effort * task.instance.num_operations**2, _LEAST_CHILD_EFFORT)
    members = min(strategy.most_members, strategy.breadth * (budget / effort) ** 0.5)
    size = max(2, width * max(1, round(members / width)))
    generations = max(1, round(budget / effort / size))
    return size, int(budget / generations / size), generations


def _improved(task: Task, starts: np.ndarray, effort: int, strategy: Strategy, least: int) -> Plans:
    """Ends with the first in order that reaches the target, so a race between threads cannot change the result."""
    plans, limits = new_plans(starts), Limits(effort=effort, target=task.target())
    waves = math.ceil(len(starts) * effort / task.width / _CALL_EFFORT)
    calls = min(len(starts), task.width * max(waves, 1))
    bounds = np.arange(calls + 1) * len(starts) // calls
    draws = streams(task.rng, calls)
    solved = [calls - 1]
    live = [np.array([least])]
    task.status = lambda: task.progress("searching", min(live)[0])

    def work(call: int) -> None:
        if call > min(solved):
            return
        own, memory = _rows(plans, slice(*bounds[call : call + 2])), new_memory(task.shops, draws[call])
        live.append(memory.status["best_cost"])
        strategy.improve_all(task.shops, own, memory, limits, task.workers.stop)
        if own.cost.min() <= limits.target:
            solved.append(call)
            task.workers.stop[0] |= task.timed

    task.workers.map(work, range(calls))
    return _rows(plans, slice(bounds[min(solved) + 1]))


def search(task: Task, first_generation: Callable[[Task, int], list[np.ndarray]]) -> np.ndarray:
    strategy = _FOR_MAKESPAN if task.problem.objective == "makespan" else _FOR_SUMS
    size, effort, generations = _shape(task, strategy)
    starts = first_generation(task, size)
    target = task.target()
    if task.incumbent is not None:
        starts = [task.incumbent, *starts[: max(1, size - 1)]]
    task.offer(*starts)
    population = _ranked(_improved(task, np.array(starts), effort, strategy, NEVER))
    task.offer(population.sequence[0])
    first_distance = strategy.spread * distances_between(population.start).mean()
    generation = 1
    while population.cost[0] > target and not task.workers.stopped and (task.timed or generation < generations):
        spent = task.time_spent if task.timed else generation / generations
        population = _survivors(population, size, first_distance * max(0.0, 1 - spent / 0.9))
        children = _children(task, population, strategy)
        if size <= task.workers.threads * task.timed or size == 2:
            children[0] = population.sequence[0]  # with so few children, one must carry on from the best
        population = _ranked(_improved(task, children, effort, strategy, population.cost[0]), population)
        task.offer(population.sequence[0])
        generation += 1
    return population.sequence[0]
