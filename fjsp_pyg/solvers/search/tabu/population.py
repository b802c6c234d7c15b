"""Tabu search in a population, with path relinking.

The first generation is given. Each child starts partway between two parents and is improved by a
spell of tabu search. Survivors must keep a distance from each other that shrinks to nothing as the budget runs out
(Constantino and Segura, 2022), so the search spreads out early and closes in late. A small budget or a large shop
leaves a population of two, which is plain tabu search.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.solvers.search.tabu.makespan import MoveSettings, Result, improve
from fjsp_pyg.solvers.task import Task

EFFORT_PER_SECOND = 400e6  # of one core, roughly; it only sizes the population
COUNTED_EFFORT = 700e6


@dataclasses.dataclass(frozen=True)
class Strategy:
    # A child's effort over the operations squared: both the moves that it needs and their cost grow with size.
    child_effort: float = 40.0
    breadth: float = 0.5  # the population over the square root of the number of children
    spread: float = 0.3  # the first distance between survivors, as a share of the first generation's mean
    settings: MoveSettings = dataclasses.field(default_factory=MoveSettings)


@dataclasses.dataclass(frozen=True)
class _Member:
    result: Result
    option: np.ndarray  # by operation
    ahead: np.ndarray  # the operation before it on its machine, or -1

    @classmethod
    def of(cls, shops: Shops, result: Result) -> "_Member":
        chosen = shops.tables.options[result.sequence]
        option, ahead = np.empty((2, len(chosen)), np.int32)
        option[chosen["operation"]] = result.sequence
        queue = chosen[np.argsort(chosen["machine"], kind="stable")]
        ahead[queue["operation"]] = np.where(np.diff(queue["machine"], prepend=-1), -1, np.roll(queue["operation"], 1))
        return cls(result, option, ahead)


def _distances(members: Sequence[_Member]) -> np.ndarray:
    """The operations that differ in their machine, plus those that differ in what they follow on it."""
    traits = np.array([np.concatenate([member.option, member.ahead]) for member in members])
    return np.array([(traits != own).sum(1) for own in traits])


def _relink(one: _Member, other: _Member, rng: np.random.Generator) -> np.ndarray:
    """A sequence between two schedules. Any mix of their starts keeps each job's order, and each order they share."""
    share = rng.uniform(0.3, 0.7)
    start = (1 - share) * one.result.start + share * other.result.start
    option = np.where(rng.random(len(start)) < share, other.option, one.option)
    return option[np.argsort(start, kind="stable")]


def _survivors(members: list[_Member], size: int, least_distance: float) -> list[_Member]:
    """The best in turn among those far enough from all chosen so far; failing that, the farthest."""
    members = sorted(members, key=lambda member: member.result.key)
    distances, chosen = _distances(members), [0]
    nearest = distances[0].astype(float)
    while len(chosen) < min(size, len(members)):
        nearest[chosen] = -1
        far = nearest > least_distance
        chosen.append(int(far.argmax() if far.any() else nearest.argmax()))
        nearest = np.minimum(nearest, distances[chosen[-1]])
    return [members[index] for index in chosen]


def _shape(task: Task, strategy: Strategy) -> tuple[int, int, int]:
    """The size of the population, the effort for a child, and the generations of a counted budget."""
    # Without a limit nothing may depend on the machine, so that one seed gives one result.
    step = task.workers.threads if task.timed else 2
    budget = max(task.seconds_left, 1e-3) * EFFORT_PER_SECOND * step if task.timed else COUNTED_EFFORT
    effort = strategy.child_effort * max(task.instance.num_operations, 30) ** 2
    size = max(2, step * max(1, round(min(40, strategy.breadth * (budget / effort) ** 0.5) / step)))
    generations = max(1, round(budget / effort / size))
    return size, int(budget / generations / size), generations


def _improve_all(
    task: Task, starts: list[np.ndarray], effort: int, settings: MoveSettings, least: int
) -> list[_Member]:
    """Ends with the first in order that reaches the target, so a race between threads cannot change the result."""
    target = task.target()
    draws = streams(task.rng, len(starts))
    solved = [len(starts)]
    live = [np.array([least])]
    task.status = lambda: task.progress("searching", min(live)[0])
    search_from = functools.partial(
        improve, task.shops, effort=effort, target=target, settings=settings, watch=live.append
    )

    def work(index: int) -> _Member | None:
        if index > min(solved):
            return None
        result = search_from(starts[index], draws[index], task.workers.stop)
        if result.makespan <= target:
            solved.append(index)
            task.workers.stop[0] |= task.timed
        return _Member.of(task.shops, result)

    return list(filter(None, task.workers.map(work, range(len(starts)))[: min(solved) + 1]))


def search(
    task: Task, first_generation: Callable[[Task, int], list[np.ndarray]], strategy: Strategy = Strategy()
) -> np.ndarray:
    size, effort, generations = _shape(task, strategy)
    starts = first_generation(task, size)
    target = task.target()
    if task.incumbent is not None:
        starts = [task.incumbent, *starts[: max(1, size - 1)]]
    task.offer(*starts)
    population = _improve_all(task, starts, effort, strategy.settings, NEVER)
    best = min((member.result for member in population), key=lambda result: result.key)
    task.offer(best.sequence)
    first_distance = strategy.spread * _distances(population).mean()
    generation = 1
    while best.makespan > target and not task.workers.stopped and (task.timed or generation < generations):
        spent = task.time_spent if task.timed else generation / generations
        population = _survivors(population, size, first_distance * max(0.0, 1 - spent / 0.9))
        mates = (np.arange(size) + task.rng.integers(1, size, size)) % size
        starts = [_relink(population[one], population[other], task.rng) for one, other in enumerate(mates)]
        if size <= task.workers.threads * task.timed or size == 2:
            starts[0] = best.sequence  # with so few children, one must carry on from the best
        children = _improve_all(task, starts, effort, strategy.settings, best.makespan)
        best = min(best, *(child.result for child in children), key=lambda result: result.key)
        task.offer(best.sequence)
        population = children + population
        generation = generation + 1
    return best.sequence
