"""The plans that the search starts from. A sound plan comes first, whatever the limit."""

from collections.abc import Iterator

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.list_scheduling import finish_by_rule, schedule_by_keys
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.env.features.shortlist import LARGE_OPERATIONS
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.decoding import numbered_episodes, run_episodes, sample
from fjsp_pyg.solvers.forbidden import has_forbidden, without_forbidden
from fjsp_pyg.solvers.rules import apply_rule, seconds_for_rule
from fjsp_pyg.solvers.search.tabu import population
from fjsp_pyg.solvers.search.tabu.justification import justified_plans
from fjsp_pyg.solvers.search.tabu.makespan import improve
from fjsp_pyg.solvers.search.tabu.pacing import paced_plans
from fjsp_pyg.solvers.search.tabu.spells import Limits
from fjsp_pyg.solvers.task import Task

# Shares of the time that is left.
_RULES_SHARE, _POLICY_SHARE, _JUSTIFYING_SHARE, _UNSTAFFED_SHARE = 0.4, 0.35, 0.3, 0.1
_PACING_SHARE = 0.4
_SPARE_SHARE = 0.07  # for samples of the policy beyond those that are needed
_PROBE_SHARE = 0.2  # after which the pace of the policy's pass tells whether it can finish
_LATER_PACE = 0.7  # the time of its later steps over that of its first, at best: fewer jobs are left
_BRIEF_SECONDS = 0.03  # in so little, the progress of the pass shows only how long threads take to start
_NEARLY_DONE = 0.6  # of its steps: so far at the deadline, the pass gets overtime, since a rule would spoil its end
_WORTHWHILE = 0.1  # of its steps: even so few gain more than annealing would, though not more than the tabu search
_OVERTIME_SHARE, _OVERTIME_SECONDS = 0.5, (0.005, 0.1)
_LEAST_POLICY_SECONDS = 5e-6  # for each operation
_JOB_SHIFT, _IMPATIENCE = 0.5, 3.0  # for a first generation; the shift is a share of the makespan


def _by_list_scheduling(shops: Shops) -> np.ndarray:
    sequence = np.zeros(len(shops.tables.operations), np.int32)
    finish_by_rule(shops, new_states(shops), 0, sequence, 0)
    return sequence


def quick_plans(task: Task) -> list[Played]:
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
    if decided[0] >= nearly_all or left <= _BRIEF_SECONDS:
        yield deadline + float(np.clip(_OVERTIME_SHARE * left, *_OVERTIME_SECONDS))


def _first_passes(task: Task, count: int) -> list[Played]:
    """The greedy pass may take all the time and a moment more, so that the search is not behind it."""
    if _LEAST_POLICY_SECONDS * task.instance.num_operations > task.seconds_left:
        return []
    episodes = numbered_episodes(task, 0, count)
    with task.workers.until_each(_deadlines(task, episodes.decided)):
        run_episodes(task, episodes, 0, count)
    return [play(task.shops, episodes.sequence(index)) for index in range(count)]


def policy_plans(task: Task, count: int, most: int = 0) -> list[Played]:
    """The greedy one first. Under a limit there may be fewer or none, but up to `most` if they are quick."""
    plans, more, started = [], count, task.seconds_left
    if task.timed:
        plans = _first_passes(task, min(count, task.workers.threads))
        waves = started / max(started - task.seconds_left, 1e-6)  # of such passes, in the whole time
        needed = min(count, int(_POLICY_SHARE * waves) * len(plans))
        count = max(needed, min(most, int(_SPARE_SHARE * waves) * len(plans)))
        more = count - len(plans)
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
    plans += quick_plans(task)
    if not task.workers.stopped:
        plans += justified_plans(task, _JUSTIFYING_SHARE * task.seconds_left)
    if min(plan.cost for plan in plans) > task.target() and not task.workers.stopped:
        plans += paced_plans(task, _by_quality(plans)[0], _PACING_SHARE * task.seconds_left)
        with task.workers.at_most(_POLICY_SHARE * task.seconds_left):
            plans += [] if is_flexible else policy_plans(task, 1)
    return _by_quality(plans)[0]


def plain_starts(task: Task, count: int) -> list[np.ndarray]:
    if task.instance.num_operations > LARGE_OPERATIONS:
        return [_large_start(task).sequence] * count
    plans = policy_plans(task, count)
    spare = quick_plans(task) if task.timed else []
    if spare and plans and min(plan.key for plan in spare) < min(plan.key for plan in plans):
        del plans[count - 1 :]
    return [plan.sequence for plan in (plans + _by_quality(spare) * count)[:count]]


def unstaffed_plans(task: Task) -> list[Played]:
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
        return task.workers.map(staffed, streams(task.rng, task.width))


def allowed_plans(task: Task, plans: list[Played]) -> list[Played]:
    """The annealing never adds a forbidden changeover, so it must start without one."""
    allowed = [plan for plan in plans if not has_forbidden(task.instance, plan.sequence)]
    return allowed or [play(task.shops, without_forbidden(task, _by_quality(plans)[0].sequence))]


def varied_starts(starts: list[Played], task: Task, count: int) -> list[np.ndarray]:
    """The best two, and then the best again with each job's priority shifted at random."""
    best, states, shop = _by_quality(starts)[:2], new_states(task.shops), task.instance
    sequences = np.zeros((count - len(best), shop.num_operations), np.int32)
    for sequence in sequences:
        shifts = task.rng.uniform(0, _JOB_SHIFT * best[0].makespan, shop.num_jobs)
        keys = best[0].operations["start"] + shifts[shop.operation_job]
        schedule_by_keys(task.shops, states, keys, _IMPATIENCE, sequence)
    return [*(plan.sequence for plan in best), *sequences]
