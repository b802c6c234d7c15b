"""The search's first plans, and the choice of what improves them. A sound plan comes first, whatever the limit."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from fjsp_pyg.engine.jit.helper import compiling_beside
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.list_scheduling import finish_by_rule, schedule_by_keys
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.env.features.shortlist import LARGE_OPERATIONS
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.anchor import NO_ANCHORS
from fjsp_pyg.solvers.decoding import numbered_episodes, run_episodes, sample
from fjsp_pyg.solvers.forbidden import has_forbidden, without_forbidden
from fjsp_pyg.solvers.rules import apply_rule, seconds_for_rule
from fjsp_pyg.solvers.search.annealing import cooling, phases
from fjsp_pyg.solvers.search.annealing.moves import SMALL
from fjsp_pyg.solvers.search.annealing.order.robust import anneal_days, new_judge
from fjsp_pyg.solvers.search.annealing.stages import Stage
from fjsp_pyg.solvers.search.gaps import into_gaps, seconds_for_gaps
from fjsp_pyg.solvers.search.tabu import population, sums
from fjsp_pyg.solvers.search.tabu.justification import justified_plans
from fjsp_pyg.solvers.search.tabu.makespan import improve
from fjsp_pyg.solvers.search.tabu.pacing import nearest_in_line, paced_plans
from fjsp_pyg.solvers.search.tabu.spells import Limits, new_memory, new_plans
from fjsp_pyg.solvers.task import Route, Task

# Shares of the time that is left.
_RULES_SHARE, _POLICY_SHARE, _JUSTIFYING_SHARE, _UNSTAFFED_SHARE = 0.4, 0.35, 0.3, 0.1
_PACING_SHARE, _PADDED_SHARE = 0.4, 0.15
_PROBE_SHARE = 0.2  # after which the pace of the policy's pass tells whether it can finish
_LATER_PACE = 0.7  # the time of its later steps over that of its first, at best: fewer jobs are left
_BRIEF_SECONDS = 0.03  # in so little, a probe measures only how long threads take to start
_NEARLY_DONE = 0.6  # of its steps: so far at the deadline, the pass gets overtime, since a rule would spoil its end
_WORTHWHILE = 0.1  # of its steps: even so few gain more than annealing would, though not more than the tabu search
_OVERTIME_SHARE, _OVERTIME_SECONDS = 0.5, (0.005, 0.1)
_LEAST_POLICY_SECONDS = 5e-6  # for each operation
_TABU_EFFORT = 6.0  # over the operations cubed: with less, the annealing gets further under a sum
_JOB_SHIFT, _IMPATIENCE = 0.5, 3.0  # for a first generation; the shift is a share of the makespan


def _by_list_scheduling(shops: Shops) -> np.ndarray:
    sequence = np.zeros(len(shops.tables.operations), np.int32)
    finish_by_rule(shops, new_states(shops), 0, sequence, 0)
    return sequence


def _quick_plans(task: Task) -> list[Played]:
    """One by list scheduling, and those of the rules that there is time for."""
    sequence = _by_list_scheduling(task.shops)
    # The stream that a rule gets on its own, so that it cannot do better there.
    stream = task.first_stream
    rules = sorted(RULES, key=lambda rule: seconds_for_rule(task, rule))
    seconds = np.cumsum([seconds_for_rule(task, rule) for rule in rules]) / (task.workers.threads if task.timed else 1)
    allowed = _RULES_SHARE * task.seconds_left if task.timed else 1.0
    with task.workers.at_most(1.5 * _RULES_SHARE * task.seconds_left):
        plans = task.workers.map(
            lambda rule: apply_rule(task, rule, stream.copy()), rules[: np.searchsorted(seconds, allowed)]
        )
    return [play(task.shops, sequence), *plans]


def _deadlines(task: Task, decided: np.ndarray) -> Iterator[float]:
    """For the greedy pass. Each is asked for when the one before has passed, and depends on how far it has come."""
    deadline, left = task.workers.deadline, task.seconds_left
    nearly_all = _NEARLY_DONE * task.instance.num_operations
    if left > _BRIEF_SECONDS:
        yield deadline - (1 - _PROBE_SHARE) * left
        worthwhile = nearly_all if task.problem.is_plain else _WORTHWHILE * task.instance.num_operations
        if _LATER_PACE * _PROBE_SHARE * (worthwhile - decided[0]) > decided[0] * (1 - _PROBE_SHARE):
            return
    yield deadline
    if decided[0] >= nearly_all:
        yield deadline + float(np.clip(_OVERTIME_SHARE * left, *_OVERTIME_SECONDS))


def _first_passes(task: Task, count: int) -> list[Played]:
    """The greedy pass may take all the time and a moment more, so that the search is not behind it."""
    if _LEAST_POLICY_SECONDS * task.instance.num_operations > task.seconds_left:
        return []
    episodes = numbered_episodes(task, 0, count)
    with task.workers.until_each(_deadlines(task, episodes.decided)):
        run_episodes(task, episodes, 0, count)
    return [play(task.shops, episodes.sequence(index)) for index in range(count)]


def policy_plans(task: Task, count: int) -> list[Played]:
    """The greedy one first. Under a limit there may be fewer, or none."""
    plans, more, started = [], count, task.seconds_left
    if task.timed:
        plans = _first_passes(task, min(count, task.workers.threads))
        waves = int(_POLICY_SHARE * started / max(started - task.seconds_left, 1e-6)) - 1
        more = min(count - len(plans), waves * len(plans))
    if more > 0:
        with task.workers.at_most(1.5 * _POLICY_SHARE * started):
            episodes = sample(task, len(plans), more, count)
        plans += [play(task.shops, episodes.sequence(index)) for index in range(more)]
    return plans


def _by_quality(plans: list[Played]) -> list[Played]:
    return sorted(plans, key=lambda plan: plan.key)


def _large_start(task: Task) -> Played:
    """Where routes are fixed, the passes of justification beat the policy's in less time."""
    is_flexible = len(task.instance.option_time) > task.instance.num_operations
    plans = policy_plans(task, 1) if is_flexible else []
    plans += _quick_plans(task)
    if not task.workers.stopped:
        plans += justified_plans(task, _JUSTIFYING_SHARE * task.seconds_left)
    if min(plan.cost for plan in plans) > task.target() and not task.workers.stopped:
        plans += paced_plans(task, _by_quality(plans)[0], _PACING_SHARE * task.seconds_left)
        with task.workers.at_most(_POLICY_SHARE * task.seconds_left):
            plans += [] if is_flexible else policy_plans(task, 1)
    return _by_quality(plans)[0]


def _plain_starts(task: Task, count: int) -> list[np.ndarray]:
    if task.instance.num_operations > LARGE_OPERATIONS:
        return [_large_start(task).sequence] * count
    plans = policy_plans(task, count)
    spare = _quick_plans(task) if task.timed else []
    if spare and plans and min(plan.key for plan in spare) < min(plan.key for plan in plans):
        del plans[count - 1 :]
    return [plan.sequence for plan in (plans + _by_quality(spare) * count)[:count]]


def _unstaffed_plans(task: Task) -> list[Played]:
    """If the shop is plain but for its crews, the tabu search finds a good order for the machines much sooner."""
    if not (relaxed := task.problem.unstaffed).is_plain:
        return []
    sequence = _by_list_scheduling(shops := pack([relaxed]))
    target = task.target()
    effort = NEVER if task.timed else int(_UNSTAFFED_SHARE * min(population.COUNTED_EFFORT, 1e4 * len(sequence) ** 2))

    def staffed(stream: np.ndarray) -> Played:
        found = play(shops, improve(shops, sequence, stream, task.workers.stop, Limits(effort=effort, target=target)))
        return play(task.shops, found.operations["option"][np.argsort(found.operations["start"], kind="stable")])

    with task.workers.at_most(_UNSTAFFED_SHARE * task.seconds_left):
        return task.workers.map(staffed, streams(task.rng, task.workers.threads if task.timed else 2))


def _allowed_plans(task: Task, plans: list[Played]) -> list[Played]:
    """The annealing never adds a forbidden changeover, so it must start without one."""
    allowed = [plan for plan in plans if not has_forbidden(task.instance, plan.sequence)]
    return allowed or [play(task.shops, without_forbidden(task, _by_quality(plans)[0].sequence))]


def _varied_starts(starts: list[Played], task: Task, count: int) -> list[np.ndarray]:
    """The best two, and then the best again with each job's priority shifted at random."""
    best, states, shop = _by_quality(starts)[:2], new_states(task.shops), task.instance
    sequences = np.zeros((count - len(best), shop.num_operations), np.int32)
    for sequence in sequences:
        shifts = task.rng.uniform(0, _JOB_SHIFT * best[0].makespan, shop.num_jobs)
        keys = best[0].operations["start"] + shifts[shop.operation_job]
        schedule_by_keys(task.shops, states, keys, _IMPATIENCE, sequence)
    return [*(plan.sequence for plan in best), *sequences]


def _improved(task: Task, starts: list[Played]) -> np.ndarray:
    count = task.instance.num_operations
    is_ample = population.budget_of(task) >= _TABU_EFFORT * count**3
    if not task.problem.is_plain_sum or len(task.anchors) or count <= SMALL or not is_ample:
        return phases.search(task, starts).sequence
    with task.workers.at_most((1 - phases.SHORTENING) * task.seconds_left):
        sequence = population.search(task, functools.partial(_varied_starts, starts))
    return phases.shortened(task, sequence).sequence


def search(task: Task) -> np.ndarray:
    if task.problem.is_plain:
        return population.search(task, _plain_starts)
    starts = policy_plans(task, task.workers.threads if task.timed else 2)
    task.target()
    starts = _quick_plans(task) + starts
    starts += [] if task.incumbent is None else [play(task.shops, task.incumbent)]
    starts += [] if task.problem.has_simple_queues else _unstaffed_plans(task)
    starts = _allowed_plans(task, starts)
    task.offer(*(start.sequence for start in starts))
    has_gaps = task.problem.objective in DUE_OBJECTIVES and task.problem.has_simple_queues
    kept_back = seconds_for_gaps(task) if has_gaps else 0
    with task.workers.at_most(task.seconds_left - kept_back):
        sequence = _improved(task, starts)
    return into_gaps(task, sequence) if kept_back else sequence


def _padded(problem: Problem, spreads: np.ndarray) -> Problem:
    """With half a spread added to each time, unless it would then have to fit into a window."""
    shop = problem.instance
    padding = (spreads / 2 * shop.array("operation_pauses"))[shop.option_operation]
    times = np.minimum(np.rint(shop.option_time * (1 + padding)), 10**MAX_TIME_DIGITS - 1)
    return Problem(dataclasses.replace(shop, option_time=times.astype(np.int64)), problem.objective)


def search_for_spread(task: Task, spread: float) -> np.ndarray:
    """For the least mean cost on drawn days. It starts from a plan for padded times, which is far quicker to make."""
    spreads = task.instance.spreads(spread)
    task.target()
    with task.workers.at_most(_PADDED_SHARE * task.seconds_left):
        padded = dataclasses.replace(task, problem=_padded(task.problem, spreads), bound=None, fixed_end=0)
        padded = dataclasses.replace(padded, anchors=NO_ANCHORS, deviation_cost=0.0)
        starts = [search(padded), *([] if task.incumbent is None else [task.incumbent])]
    return phases.search_days(task, starts, spreads)


@functools.cache
def compile_for_spread() -> None:
    with Workers(1) as workers:
        task = Task(Route(False, True, False).tiny_problem(), workers, np.random.default_rng(0))
        judge = new_judge(np.ones(1), task.rng)
        stream = streams(task.rng, 1)[0]
        anneal_days(judge, task.shops, np.zeros(1, np.int32), Stage(1, 1, 0), stream, workers.stop)


def compile_all_but_the_policy(route: Route) -> None:
    with Workers(1) as workers:
        task = Task(route.tiny_problem(), workers, np.random.default_rng(0))
        start = _quick_plans(task)[0]
        stream = streams(task.rng, 1)[0]
        if route.is_plain_unstaffed:
            improve(task.shops, start.options, stream, workers.stop, Limits(moves=1))
        if route.is_plain_sum:
            plans, memory = new_plans(start.options[None]), new_memory(task.shops, stream)
            sums.improve_all(task.shops, plans, memory, Limits(moves=1), workers.stop)
        if route.is_plain or route.is_plain_sum:
            population.distances_between(np.zeros((1, 1)))
        if route.is_plain:
            nearest_in_line(np.zeros(1), np.ones(1), np.zeros(1, np.int64), 1.0)
        else:
            cooling.compile_for(route)


def compile_for(task: Task, route: Route) -> None:
    """A tiny shop is solved by its first plan, so the rest would otherwise be compiled within a time limit."""
    # Without crews here, their timing is compiled once, by the helper, which has less to do.
    unstaffed = route._replace(has_simple_queues=True).tiny_problem()
    with compiling_beside(f"from {__name__} import *; compile_all_but_the_policy({route})"):
        policy_plans(dataclasses.replace(task, problem=unstaffed), 1)
    compile_all_but_the_policy(route)
