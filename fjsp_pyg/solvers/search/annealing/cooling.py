"""Annealing on all cores. Several chains cool together, and after each stage the worst start again from the best."""

import dataclasses
import functools
import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.search.annealing.chain import anneal
from fjsp_pyg.solvers.search.annealing.moves import SMALL
from fjsp_pyg.solvers.search.annealing.order.chain import anneal_order
from fjsp_pyg.solvers.search.annealing.reinsertion.chain import reinsert
from fjsp_pyg.solvers.search.annealing.stages import LATE_UNITS, Result, Stage, unit_of_energy
from fjsp_pyg.solvers.task import Route, Task

EFFORT_PER_SECOND = 55e6  # of one core, roughly; each stage measures it again
COUNTED_EFFORT = 100e6
_AMPLE_EFFORT = 1e5  # over the operations squared: a tiny shop needs no more, so without a limit it gets no more
_QUENCH = 0.06  # of the budget, in which the temperature falls to a tenth of the coldest
_REPLACED = 0.3  # of the chains, at each stage
_REINSERTING = 0.35  # of a stage under a sum, for moves of whole orders
_SPENT = 0.995  # of the budget: the rest is not worth a stage


@dataclasses.dataclass(frozen=True)
class _Sizing:
    """How a budget of effort is parted into chains and stages."""

    least_operations: int = 30  # a smaller shop is treated as one of this size
    most_chains: int = 32  # for each thread
    most_stages: int = 24
    stage_effort: float = 3e4  # with the next, about what starting a stage costs
    stage_effort_per_operation: float = 300.0
    effort_for_full_heat: float = 8.0  # of a chain, over the operations squared


_SIZING = _Sizing()


@dataclasses.dataclass(frozen=True)
class Cooling:
    """Temperatures are in mean operation times. These did best on generated shops."""

    makespan: tuple[float, float] = (0.45, 0.06)
    sums: tuple[float, float] = (1.3, 0.35)  # the search stretches them by the breaks, as those do a delay
    effort_per_chain: tuple[float, float] = (1500.0, 800.0)  # over the operations squared, for those two


_ORDER_COOLING = Cooling(makespan=(0.3, 0.04), sums=(1.1, 0.19), effort_per_chain=(8000.0, 4000.0))
_WARMING = (0.07, 0.02)  # for the makespan, where the start has the tabu search's order on the machines


def cooling_for(problem: Problem) -> Cooling:
    if problem.has_simple_queues:
        return Cooling()
    is_prepared = problem.unstaffed.is_plain and problem.instance.num_operations > SMALL
    return dataclasses.replace(_ORDER_COOLING, makespan=_WARMING) if is_prepared else _ORDER_COOLING


def annealer(problem: Problem) -> Callable[..., Result]:
    return anneal if problem.has_simple_queues else anneal_order


class Budget:
    """A share of a task's time or, without a limit, of its counted effort."""

    def __init__(self, task: Task, share: float, most_seconds: float = np.inf) -> None:
        self.task = task
        self.started = time.perf_counter()
        self.seconds = min(share * max(task.seconds_left, 1e-4), most_seconds)
        counted = min(COUNTED_EFFORT, _AMPLE_EFFORT * max(task.instance.num_operations, 8) ** 2)
        self.effort = self.seconds * EFFORT_PER_SECOND * task.width if task.timed else share * counted
        self.used = 0.0

    @property
    def spent(self) -> float:
        return (time.perf_counter() - self.started) / self.seconds if self.task.timed else self.used / self.effort

    def effort_until(self, share: float) -> float:
        spent = self.spent
        whole = self.used / spent if self.task.timed and self.used else self.effort
        self.used += (effort := whole * (share - spent))
        return effort


def _temperature(hot: float, cold: float, spent: float) -> float:
    cooled = min(spent / (1 - _QUENCH), 1)
    quenched = max(0, spent - 1 + _QUENCH) / _QUENCH
    return hot * (cold / hot) ** cooled * 0.1**quenched


class _Schedule(NamedTuple):
    chains: int
    stages: int
    damping: float  # of the temperatures: a large shop has too few moves for each operation to recover from much heat


def _cooling_schedule(budget: Budget, effort_per_chain: float) -> _Schedule:
    size = max(budget.task.instance.num_operations, _SIZING.least_operations)
    chains_per_thread = round(budget.effort / budget.task.width / (effort_per_chain * size**2))
    chains = budget.task.width * int(np.clip(chains_per_thread, 1, _SIZING.most_chains))
    effort = budget.effort / chains
    stages = round((effort / (_SIZING.stage_effort_per_operation * size + _SIZING.stage_effort)) ** 0.5)
    damping = min(1.0, effort / (_SIZING.effort_for_full_heat * size**2)) ** 0.5
    return _Schedule(chains, int(np.clip(stages, 1, _SIZING.most_stages)), damping)


def _next_starts(ranked: list[Result], stage: int) -> list[np.ndarray]:
    """The worst chains give way to copies of the best."""
    chains = len(ranked)
    replaced = int(stage * _REPLACED * chains) - int((stage - 1) * _REPLACED * chains)
    return [result.last for result in ranked[:replaced] + ranked[: chains - replaced]]


def priced(task: Task, work: Stage) -> Stage:
    """With what it costs to leave the task's old plan."""
    price = task.deviation_cost / unit_of_energy(task.shops)
    if task.problem.objective == "late_jobs":
        price *= unit_of_energy(task.shops) / task.shops.tables.header["mean_weight"][0] * LATE_UNITS
    if work.shortens and price:  # a shorter plan of equal cost is worth no change
        price = 10 * work.hot
    return work._replace(deviation_cost=task.deviation_cost, deviation_price=price)


def judged(task: Task, sequence: np.ndarray) -> Result:
    """A plan as the annealing ranks it."""
    plan = play(task.shops, sequence)
    if not len(task.anchors):
        return Result(plan.cost, plan.makespan, plan.sequence, plan.sequence, 0.0, priced_cost=plan.cost)
    work, stream = priced(task, Stage(1, 1, 0)), np.zeros(1, np.uint64)
    return annealer(task.problem)(task.shops, plan.sequence, work, stream, task.workers.stop, anchors=task.anchors)


def _whole_then_single(task: Task) -> Callable[..., Result]:
    """A stage that moves whole orders first, and then single operations."""

    def run(shops: Shops, start: np.ndarray, work: Stage, stream: np.ndarray, stop: np.ndarray) -> Result:
        first = work._replace(effort=int(_REINSERTING * work.effort))
        coarse = reinsert(shops, start, first, stream, stop, anchors=task.anchors)
        rest = work._replace(effort=work.effort - first.effort)
        fine = annealer(task.problem)(shops, coarse.last, rest, stream, stop, anchors=task.anchors)
        if coarse.key < fine.key:  # the two count a deviation a little differently, so one judges both
            best = min(fine, judged(task, coarse.sequence), key=lambda result: result.key)
            return best._replace(last=fine.last, energy=fine.energy)
        return fine

    return run


def cool(
    budget: Budget, best: Result, whole: Stage, cooling: Cooling, run: Callable[..., Result] | None = None
) -> Result:
    """`whole` has the first and the last temperature, and the target."""
    task = budget.task
    is_sum = whole.follows_sum(task.shops)
    single_moves = functools.partial(annealer(task.problem), anchors=task.anchors)
    run = run or (_whole_then_single(task) if is_sum else single_moves)
    chains, stages, damping = _cooling_schedule(budget, cooling.effort_per_chain[is_sum])
    whole = priced(task, whole)
    hot = whole.hot * damping
    cold = whole.cold * damping**0.5
    sequences = [best.sequence] * chains
    task.status = lambda: task.progress("searching", best.cost)
    for number in itertools.count(1):
        spent = budget.spent
        is_held = not best.overrun and not (whole.deviation_cost and best.deviation)
        has_arrived = is_held and (best.makespan if whole.shortens else best.cost) <= whole.target
        if has_arrived or spent >= _SPENT or task.workers.stopped:
            break
        until = min(1.0, max(spent + 0.5 / stages, number / stages))  # a late stage still gets half its share
        stage = whole._replace(
            hot=_temperature(hot, cold, spent),
            cold=_temperature(hot, cold, until),
            effort=max(1, int(budget.effort_until(until) / chains)),
        )
        calls = [
            (task.shops, sequence, stage, stream, task.workers.stop)
            for sequence, stream in zip(sequences, streams(task.rng, chains))
        ]
        results = task.workers.map(lambda call: run(*call), calls)
        results.sort(key=lambda result: result.key if is_sum else (result.energy,))
        best = min(best, *results, key=lambda result: result.key)
        task.offer(best.sequence)
        sequences = _next_starts(results, number)
    return best


@functools.cache
def compile_for(route: Route) -> None:
    """A tiny shop needs no annealing, so that would otherwise be compiled within a time limit."""
    with Workers(1) as workers:
        task = Task(route.tiny_problem(), workers, np.random.default_rng(0))
        start = play(task.shops, np.zeros(1, np.int32)).sequence
        _whole_then_single(task)(task.shops, start, Stage(1, 1, 1), task.first_stream, workers.stop)
