"""The search's first plans, and the choice of what improves them. A sound plan comes first, whatever the limit."""

import copy
import dataclasses
import functools

import numpy as np

from fjsp_pyg.engine.jit.helper import compiling_beside
from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.list_scheduling import finish_by_rule
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER, Shops
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.env.features.shortlist import LARGE_OPERATIONS, has_local_states
from fjsp_pyg.shop.limits import MAX_TIME_DIGITS
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.decoding import sample
from fjsp_pyg.solvers.forbidden import has_forbidden, without_forbidden
from fjsp_pyg.solvers.rules import apply_rule, seconds_for_rule
from fjsp_pyg.solvers.search.annealing import cooling
from fjsp_pyg.solvers.search.annealing.order.robust import anneal_days, new_judge
from fjsp_pyg.solvers.search.annealing.stages import Stage
from fjsp_pyg.solvers.search.gaps import into_gaps, seconds_for_gaps
from fjsp_pyg.solvers.search.tabu import population
from fjsp_pyg.solvers.search.tabu.improve import improve
from fjsp_pyg.solvers.search.tabu.justification import justified_plans
from fjsp_pyg.solvers.task import Route, Task

# Shares of the time that is left.
_RULES_SHARE, _POLICY_SHARE, _JUSTIFYING_SHARE, _UNSTAFFED_SHARE = 0.4, 0.35, 0.3, 0.1
# One greedy pass may gain more than annealing does in the same time. The tabu search is too quick for that.
_ONE_PASS_SHARE = 0.8
_PADDED_SHARE = 0.25
# Roughly, for each operation. A pass that takes too long after all is finished by a rule.
_POLICY_SECONDS, _POLICY_SECONDS_AT_ONCE = 60e-6, 30e-6


def _by_list_scheduling(shops: Shops) -> np.ndarray:
    sequence = np.zeros(len(shops.tables.operations), np.int32)
    finish_by_rule(shops, new_states(shops), 0, sequence, 0)
    return sequence


def _quick_plans(task: Task) -> list[Played]:
    """One by list scheduling, and those of the rules that there is time for."""
    sequence = _by_list_scheduling(task.shops)
    # The stream that a rule gets on its own, so that it cannot do better there.
    stream = streams(copy.deepcopy(task.rng), 1)[0]
    rules = sorted(RULES, key=lambda rule: seconds_for_rule(task, rule))
    seconds = np.cumsum([seconds_for_rule(task, rule) for rule in rules]) / (task.workers.threads if task.timed else 1)
    allowed = _RULES_SHARE * task.seconds_left if task.timed else 1.0
    with task.workers.at_most(1.5 * _RULES_SHARE * task.seconds_left):
        plans = task.workers.map(
            lambda rule: apply_rule(task, rule, stream.copy()), rules[: np.searchsorted(seconds, allowed)]
        )
    return [play(task.shops, sequence), *plans]


def _decides_at_once(task: Task) -> bool:
    """A large shop's states show the jobs of one machine, whatever the policy."""
    assert task.policy is not None
    return task.policy.compiled and task.policy.env.dispatch == "many" and not has_local_states(task.instance)


def policy_plans(task: Task, count: int) -> list[Played]:
    """The greedy one first. None if a pass would take too much of the time."""
    at_once = _decides_at_once(task)
    operations = task.instance.num_operations
    one_pass = (_POLICY_SECONDS_AT_ONCE if at_once else _POLICY_SECONDS) * operations
    beats_annealing = not task.problem.is_plain and (at_once or operations > LARGE_OPERATIONS)
    if one_pass > (_ONE_PASS_SHARE if beats_annealing else _POLICY_SHARE) * task.seconds_left:
        return []
    seconds = max(_POLICY_SHARE * task.seconds_left, one_pass)
    passes = seconds / one_pass
    count = min(count, int(min(passes, count)) * task.workers.threads) if task.timed else count
    with task.workers.at_most(max(1.5 * seconds, _ONE_PASS_SHARE * task.seconds_left if beats_annealing else 0)):
        episodes = sample(task, 0, count, count)
    return [play(task.shops, episodes.sequence(index)) for index in range(count)]


def _by_quality(plans: list[Played]) -> list[Played]:
    return sorted(plans, key=lambda plan: plan.key)


def _plain_starts(task: Task, count: int) -> list[np.ndarray]:
    is_large = task.instance.num_operations > LARGE_OPERATIONS
    spare = _quick_plans(task) if task.timed or is_large else []
    if is_large:
        spare += justified_plans(task, _JUSTIFYING_SHARE * task.seconds_left)
        if min(plan.cost for plan in spare) > task.target():
            spare += policy_plans(task, 1)
        return [_by_quality(spare)[0].sequence] * count
    plans = policy_plans(task, count)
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
        found = play(shops, improve(shops, sequence, stream, task.workers.stop, effort=effort, target=target).sequence)
        return play(task.shops, found.operations["option"][np.argsort(found.operations["start"], kind="stable")])

    with task.workers.at_most(_UNSTAFFED_SHARE * task.seconds_left):
        return task.workers.map(staffed, streams(task.rng, task.workers.threads if task.timed else 2))


def _allowed_plans(task: Task, plans: list[Played]) -> list[Played]:
    """The annealing never adds a forbidden changeover, so it must start without one."""
    allowed = [plan for plan in plans if not has_forbidden(task.instance, plan.sequence)]
    return allowed or [play(task.shops, without_forbidden(task, _by_quality(plans)[0].sequence))]


def search(task: Task) -> np.ndarray:
    if task.problem.is_plain:
        return population.search(task, _plain_starts)
    task.target()
    starts = _quick_plans(task) + policy_plans(task, task.workers.threads if task.timed else 2)
    starts += [] if task.incumbent is None else [play(task.shops, task.incumbent)]
    starts += [] if task.problem.has_simple_queues else _unstaffed_plans(task)
    starts = _allowed_plans(task, starts)
    task.offer(*(start.sequence for start in starts))
    has_gaps = task.problem.objective in DUE_OBJECTIVES and task.problem.has_simple_queues
    kept_back = seconds_for_gaps(task) if has_gaps else 0
    with task.workers.at_most(task.seconds_left - kept_back):
        sequence = cooling.search(task, starts)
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
        starts = [search(padded), *([] if task.incumbent is None else [task.incumbent])]
    return cooling.search_days(task, starts, spreads)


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
            improve(task.shops, start.options, stream, workers.stop, moves=1)
        if not route.is_plain:
            cooling.annealer(task.problem)(task.shops, start.sequence, Stage(1, 1, 1), stream, workers.stop)


def compile_for(task: Task, route: Route) -> None:
    """A tiny shop is solved by its first plan, so the rest would otherwise be compiled within a time limit."""
    # Without crews here, their timing is compiled once, by the helper, which has less to do.
    unstaffed = route._replace(has_simple_queues=True).tiny_problem()
    with compiling_beside(f"from {__name__} import *; compile_all_but_the_policy({route})"):
        policy_plans(dataclasses.replace(task, problem=unstaffed), 1)
    compile_all_but_the_policy(route)
