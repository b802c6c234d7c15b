"""Annealing on all cores. Several chains cool together, and after each stage the worst start again from the best."""

import dataclasses
import itertools
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.sequence import Played
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.shop.bounds import lower_bound
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.forbidden import has_forbidden
from fjsp_pyg.solvers.search.annealing.chain import anneal
from fjsp_pyg.solvers.search.annealing.moves import SMALL
from fjsp_pyg.solvers.search.annealing.order.chain import anneal_order
from fjsp_pyg.solvers.search.annealing.order.robust import anneal_days, new_judge
from fjsp_pyg.solvers.search.annealing.stages import Result, Stage
from fjsp_pyg.solvers.task import Task

EFFORT_PER_SECOND = 55e6  # of one core, roughly; each stage measures it again
COUNTED_EFFORT = 100e6
_AMPLE_EFFORT = 1e5  # over the operations squared: a tiny shop needs no more, so without a limit it gets no more
_SHORTENING = 0.03  # of the budget, for the makespan among plans of equal cost
_QUENCH = 0.06  # of the budget, in which the temperature falls to a tenth of the coldest
_SPENT = 0.995  # of the budget: the rest is not worth a stage


@dataclasses.dataclass(frozen=True)
class _Sizing:
    """How a budget of effort is parted into chains and stages."""

    least_operations: int = 30  # a smaller shop is treated as one of this size
    most_chains: int = 16  # for each thread
    most_stages: int = 24
    stage_effort: float = 3e4  # at least, so that starting a chain costs little beside it
    stage_effort_per_operation: float = 300.0
    effort_for_full_heat: float = 8.0  # of a chain, over the operations squared


_SIZING = _Sizing()


@dataclasses.dataclass(frozen=True)
class Cooling:
    """Temperatures are in mean operation times. These did best on generated shops."""

    makespan: tuple[float, float] = (0.45, 0.06)
    sums: tuple[float, float] = (3.0, 0.45)
    effort_per_chain: float = 1500.0  # over the operations squared
    replaced: float = 0.25  # the share of chains, at each stage


_ORDER_COOLING = Cooling(makespan=(0.3, 0.04), sums=(4.0, 0.5), effort_per_chain=8000.0)
_DAYS_COOLING = Cooling(makespan=(0.1, 0.01), sums=(0.6, 0.04), effort_per_chain=10_000.0)
_WARMING = (0.07, 0.02)  # for the makespan, where the start has the tabu search's order on the machines


def _cooling_for(problem: Problem) -> Cooling:
    if problem.has_simple_queues:
        return Cooling()
    is_prepared = problem.unstaffed.is_plain and problem.instance.num_operations > SMALL
    return dataclasses.replace(_ORDER_COOLING, makespan=_WARMING) if is_prepared else _ORDER_COOLING


def annealer(problem: Problem) -> Callable[..., Result]:
    return anneal if problem.has_simple_queues else anneal_order


class _Budget:
    """A share of a task's time or, without a limit, of its counted effort."""

    def __init__(self, task: Task, share: float, most_seconds: float = np.inf) -> None:
        self.task = task
        self.started = time.perf_counter()
        self.seconds = min(share * max(task.seconds_left, 1e-4), most_seconds)
        # Without a limit nothing may depend on the machine, so that one seed gives one result.
        self.width = task.workers.threads if task.timed else 2
        counted = min(COUNTED_EFFORT, _AMPLE_EFFORT * max(task.instance.num_operations, 8) ** 2)
        self.effort = self.seconds * EFFORT_PER_SECOND * self.width if task.timed else share * counted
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


def _cooling_schedule(budget: _Budget, cooling: Cooling) -> _Schedule:
    size = max(budget.task.instance.num_operations, _SIZING.least_operations)
    chains_per_thread = round(budget.effort / budget.width / (cooling.effort_per_chain * size**2))
    chains = budget.width * int(np.clip(chains_per_thread, 1, _SIZING.most_chains))
    effort = budget.effort / chains
    stages = effort / (_SIZING.stage_effort_per_operation * size + _SIZING.stage_effort)
    damping = min(1.0, effort / (_SIZING.effort_for_full_heat * size**2)) ** 0.5
    return _Schedule(chains, int(np.clip(stages, 1, _SIZING.most_stages)), damping)


def _next_starts(ranked: list[Result], stage: int, cooling: Cooling) -> list[np.ndarray]:
    """The chains with the highest energies give way to copies of those with the lowest."""
    chains = len(ranked)
    replaced = int(stage * cooling.replaced * chains) - int((stage - 1) * cooling.replaced * chains)
    return [result.last for result in ranked[:replaced] + ranked[: chains - replaced]]


def _cool(
    budget: _Budget,
    starts: Sequence[Played | Result],
    whole: Stage,
    cooling: Cooling,
    run: Callable[..., Result] | None = None,
) -> Played | Result:
    """`whole` has the first and the last temperature, and the target."""
    task = budget.task
    run = run or annealer(task.problem)
    chains, stages, damping = _cooling_schedule(budget, cooling)
    hot = whole.hot * damping
    cold = whole.cold * damping**0.5
    best = min(starts, key=lambda start: start.key)
    sequences = [best.sequence] * chains
    task.status = lambda: task.progress("searching", best.cost)
    for number in itertools.count(1):
        spent = budget.spent
        has_arrived = (best.makespan if whole.shortens else best.cost) <= whole.target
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
        results = sorted(task.workers.map(lambda call: run(*call), calls), key=lambda result: result.energy)
        best = min(best, *results, key=lambda result: result.key)
        task.offer(best.sequence)
        sequences = _next_starts(results, number, cooling)
    return best


def search_days(task: Task, starts: Sequence[np.ndarray], spreads: np.ndarray) -> np.ndarray:
    """For the least mean cost, when the operations' times have these spreads."""
    judge = new_judge(spreads, task.rng)
    cooling = _DAYS_COOLING

    def run(shops: Shops, start: np.ndarray, *chain: Any) -> Result:
        result = anneal_days(judge, shops, start, *chain)
        is_void = has_forbidden(task.instance, result.sequence)
        return Result(NEVER, NEVER, start, start, np.inf, 0) if is_void else result

    judged = [run(task.shops, start, Stage(1, 1, 0), streams(task.rng, 1)[0], task.workers.stop) for start in starts]
    temperatures = cooling.makespan if task.problem.objective == "makespan" else cooling.sums
    return _cool(_Budget(task, 1), judged, Stage(*temperatures, 0), cooling, run).sequence


def search(task: Task, starts: Sequence[Played]) -> np.ndarray:
    cooling = _cooling_for(task.problem)
    stretch = float(task.shops.tables.header["stretch"][0])
    hot, cold = cooling.makespan[0] * stretch, cooling.makespan[1]  # a night can lie between two good plans
    if task.problem.objective == "makespan":
        return _cool(_Budget(task, 1), starts, Stage(hot, cold, 0, task.target()), cooling).sequence
    best = _cool(_Budget(task, 1 - _SHORTENING), starts, Stage(*cooling.sums, 0, task.target()), cooling)
    is_proven = best.cost <= task.target()
    budget = _Budget(task, 1 if task.timed or is_proven else _SHORTENING, most_seconds=1 if is_proven else NEVER)
    deadline = time.perf_counter() + 0.1 * budget.seconds
    shortest = lower_bound(Problem(task.instance), deadline) // task.problem.resolution if is_proven else 0
    work = Stage(
        hot if is_proven else 2 * cold, cold, 0, max(shortest, task.fixed_end), cost_cap=best.cost, shortens=True
    )
    return _cool(budget, [best], work, cooling).sequence
