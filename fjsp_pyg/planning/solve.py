"""One entry to every method."""

from __future__ import annotations

import functools
import importlib
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.list_scheduling import finish_by_rule
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer, require_number, warn
from fjsp_pyg.formats.files import PathName
from fjsp_pyg.planning.plans import read_plan
from fjsp_pyg.planning.replan.progress import read_progress
from fjsp_pyg.planning.replan.replan import Replan
from fjsp_pyg.policy.files import default_policy, load_policy
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.instance import Instance, sample_shop
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_SPREAD
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem
from fjsp_pyg.shop.origin import not_in_the_past
from fjsp_pyg.shop.plan import Plan
from fjsp_pyg.shop.schedule import PlanSource, Schedule
from fjsp_pyg.solvers import BEAMS, DECODERS, METHODS, RULES, SEARCHES
from fjsp_pyg.solvers.forbidden import without_forbidden
from fjsp_pyg.solvers.own_method import options_of, run_own_method
from fjsp_pyg.solvers.progress import ProgressLine
from fjsp_pyg.solvers.task import Route, Task
from fjsp_pyg.user_code import is_import_path

if TYPE_CHECKING:
    import pandas

Method = Callable[[Task], np.ndarray]

_ENTRIES = {
    "search": "search.method.search",
    "policy": "decoding.decode",
    "beam": "decoding.decode_beam",
    "distinct": "decoding.decode_distinct",
    "ga": "genetic.evolve",
    "cpsat": "cpsat.solver.solve_exactly",
}
_CPSAT_SECONDS = 10.0
_BEAM_WIDTH = 32
_REPORTED_RUNS = 1000
_CHECKING_SECONDS = 1.5e-6, 4e-8  # per operation and per option: kept back from the limit to check the plan
_REAL_CHECKING = 8  # times as long, in a shop with more rules
_CREW_CHECKING = 40  # and where operations need crews
_COURSE_SECONDS, _DAY_SECONDS = 3e-5, 1e-7  # per operation: to prepare drawn days, and for each of them
_DAYS_SHARE = 0.15  # of the time limit, at most
_STEADY_SHARE = _UNPINNED_SHARE = 0.5  # of the time limit
_warm: set[tuple[object, ...]] = set()


def solve(
    instance: Instance,
    method: str = "search",
    *,
    objective: str | None = None,
    policy: Policy | PathName | None = None,
    samples: int | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    hint: bool = False,
    device: str = "cpu",
    from_plan: PlanSource | None = None,
    now: Any = None,
    down: Mapping[Any, Any] | None = None,
    steady: bool = False,
    progress_table: PathName | pandas.DataFrame | None = None,
    freeze: Any = None,
    promise: str | None = None,
    spread: float | None = None,
    progress: bool = False,
) -> Schedule:
    """Plan a shop.

    Ctrl-C ends `search`, `ga` and `cpsat` with the best plan so far, whose `interrupted` is then true.

    Args:
        instance: The shop.
        method: `search`, `cpsat` or `ga`; one of the decoders `policy`, `beam` and `distinct`; or one of the rules
            `fifo`, `mopnr`, `mwkr`, `spt`, `edd` and `atc`. Or your own, as `MODULE.FUNCTION`.
        objective: `makespan`, `tardiness`, `late_jobs` or `flow_time`. By default it is the old plan's, or else
            the one that the shop's mapping names, or else tardiness in a shop with due dates and the makespan in
            any other. The makespan breaks ties.
        policy: A `Policy`, a bundled name or a file. By default, the bundled one that suits the problem.
        samples: For `policy` and the rules: take the best of this many runs. The policy's first run is greedy.
            For `beam` and `distinct`: how many plans they keep side by side, 32 by default.
        time_limit: In seconds, for the whole call but compilation. Without it the work is counted, so that one seed
            gives one result on any number of threads; `cpsat` alone then takes ten seconds.
        threads: All cores by default.
        seed: For every random choice.
        hint: For `cpsat`: start it from the plan of a short search.
        device: Where a policy runs if its layers are not compiled.
        from_plan: Re-plan. What this plan starts before `now` is a fact, and nothing else starts before `now`.
        now: The present: a number, or a date in a shop with dates.
        down: By machine, person or tool: the time until which it is down from `now` on, a window `(from, until)`, or
            a list of windows.
        steady: In a re-plan, give up at most 1% of the cost to change as few machines and orders as possible.
        progress_table: What the floor reports: steps with their status, pieces done, time left, start or end. It needs
            no old plan.
        freeze: In a re-plan, keep what the old plan starts before this time.
        promise: A job's name. It ends as early as the search can make it, with no other job made late, or later.
        spread: By how much times vary, as in `simulate`. The search then minimises the mean cost over drawn days. With
            any method, the plan's `days` say how it fares on days that were not used to make it.
        progress: Show progress on standard error.

    Returns:
        The checked plan.

    Raises:
        InputError: If an option cannot be used, the objective needs due dates that the shop lacks, or the shop is
            proven infeasible.
        NoPlanError: If no plan is found in time, which takes CP-SAT or forbidden changeovers.
    """
    called = time.perf_counter()
    if not isinstance(instance, InstanceData):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}. Get one from fjsp_pyg.read.")
    check_options(method, samples, time_limit, threads, seed, hint)
    require_flag("steady", steady)
    needs_old_plan = steady or freeze is not None or (now is not None and progress_table is None)
    if (from_plan is None and needs_old_plan) or (from_plan is not None and now is None):
        raise InputError("A re-plan needs both the old plan (--from) and the present time (--now).")
    for name, value in ignored_options(method, policy, samples, hint, time_limit).items():
        warn(f"{name}={value} has no effect with the method {method}.")
    if now is None:
        instance = not_in_the_past(instance)
    allows_for_spread = spread is not None and _allows_for_spread(instance, spread, method, steady, promise)
    old = None if from_plan is None else read_plan(from_plan, instance.date_order, instance.ignored)
    objective = _usual_objective(instance, old) if objective is None else objective
    if is_import_path(objective):
        raise InputError(f"solve cannot minimise {objective}: an own objective is for train and evaluate.")
    whole = Problem.asked(instance, objective)
    if method == "edd" and instance.job_due is None:
        warn(f"{instance.name}: no job has a due date, so edd only takes the shortest operation first.")
    replan = None
    if from_plan is not None or down is not None or progress_table is not None:
        reports = [] if progress_table is None else read_progress(progress_table, instance)
        replan = Replan(whole, old, 0 if now is None else now, down, reports, freeze)
    problem = replan.remainder if replan else whole
    prepared = time.perf_counter() - called
    if promise is not None:
        promise = _require_promise(instance, promise, method, steady or bool(replan and replan.has_pinned_starts))
    chosen = _resolve(policy, problem or whole, time_limit) if takes(method, "policy", hint) else None
    if is_import_path(method):
        options = {"objective": objective, "time_limit": time_limit, "seed": seed, "policy": chosen, "samples": samples}
        return _with_days(_by_own_method(method, problem, replan, steady, options), spread, seed, np.inf)
    anneals_afterwards = steady or bool(replan and replan.has_pinned_starts and not whole.has_simple_queues)
    run = ready_method(method, chosen, hint, device, problem or whole, steady=anneals_afterwards)
    if allows_for_spread:
        run = _ready_for_spread(spread)
    if promise is not None:
        ready_method(method, chosen, hint, device, Problem(instance, "tardiness"))

    if spread is not None:
        _ready_for_days()

    started, line, schedule = time.perf_counter() - prepared, ProgressLine(), None
    deadline = started + (time_limit or (_CPSAT_SECONDS if method == "cpsat" else np.inf))
    with Workers(threads, catch_interrupt=method in SEARCHES) as workers:
        if problem is not None:
            finishing = _seconds_to_finish(whole, prepared if replan else 0, spread, deadline - started)
            workers.deadline = deadline - finishing
            samples = samples or (_BEAM_WIDTH if method in BEAMS else 1)
            task = Task(problem, workers, np.random.default_rng(seed), chosen, samples, device, hint)
            task.fixed_end = replan.fixed_end // problem.resolution if replan else 0
            if progress:
                workers.on_poll = lambda: line.show(task.status())
            try:
                if promise in task.instance.job_names:
                    sequence = _promised(task, run, replan if old else None, promise)
                else:
                    sequence = _planned(
                        task, run, replan if old else None, method == "search", steady, allows_for_spread
                    )
                schedule = _checked(task, sequence)
            finally:
                line.clear()
    result = replan.whole(schedule, 0 if deadline < np.inf else deadline) if replan else schedule
    assert result is not None
    result = _with_days(result, spread, seed, 0 if workers.interrupted else deadline)
    seconds = time.perf_counter() - started
    return result.labelled(method=method, seconds=seconds, interrupted=workers.interrupted, promise=promise)


def _seconds_to_finish(problem: Problem, prepared: float, spread: float | None, limit: float) -> float:
    """For checking the plan, joining it to the past, and drawing days. A re-plan's preparation tells the second."""
    shop = problem.instance
    factor = 1 if problem.is_plain else _CREW_CHECKING if shop.has_needs else _REAL_CHECKING
    checking = factor * float(np.dot(_CHECKING_SECONDS, (shop.num_operations, len(shop.option_time))))
    if spread is None:
        return checking + prepared
    drawing = min(_DAY_SECONDS * _REPORTED_RUNS * shop.num_operations, _DAYS_SHARE * limit)
    return 2 * checking + prepared + _COURSE_SECONDS * shop.num_operations + drawing


def _allows_for_spread(shop: InstanceData, spread: float, method: str, steady: bool, promise: str | None) -> bool:
    require_number("spread", spread, 0, MAX_SPREAD)
    if not shop.spreads(spread).any():
        return False
    if method != "search" or steady:
        warn("Only the search without --steady plans for a spread. This plan is only simulated with it.")
    return method == "search" and not steady and promise is None


def _ready_for_spread(spread: Any) -> Method:
    from fjsp_pyg.solvers.search import method

    method.compile_for_spread()
    return functools.partial(method.search_for_spread, spread=spread)


@functools.cache
def _ready_for_days() -> None:
    _with_days(solve(sample_shop(1, 1), "spt"), 0.1, 0, 0)


def _with_days(plan: Schedule, spread: float | None, seed: int, deadline: float) -> Schedule:
    if spread is None:
        return plan
    from fjsp_pyg.solvers.simulation import draw_days, most_runs

    return plan.labelled(days=draw_days(plan, spread, min(_REPORTED_RUNS, most_runs(plan)), seed, deadline))


def _require_promise(instance: InstanceData, job: object, method: str, is_held: bool) -> str:
    (name,) = by_known_name({job: None}, instance.job_names, "promise")
    if method != "search" or is_held:
        raise InputError("--promise needs the search, and cannot go with --steady or a pinned start. --freeze can.")
    return name


def _promised(task: Task, run: Method, replan: Replan | None, job: Any) -> np.ndarray:
    from fjsp_pyg.planning.replan.promise import promised
    from fjsp_pyg.planning.replan.steady import OldPlan

    task.target()
    old = OldPlan(task, *replan.old_order(task.instance)).repaired.sequence if replan else None
    return promised(task, run, task.instance.job_names.index(job), old)


def _usual_objective(instance: InstanceData, old: Plan | None) -> str:
    if old is None or old.objective is None:
        return instance.usual_objective
    if old.objective in DUE_OBJECTIVES and instance.job_due is None:
        warn(f"The old plan's objective was {old.objective}, but no job has a due date now, so it is the makespan.")
        return "makespan"
    return old.objective


def _checked(task: Task, sequence: np.ndarray) -> Schedule:
    return to_schedule(task.problem, play(task.shops, without_forbidden(task, sequence)), task.bound)


def _by_own_method(
    path: str, problem: Problem | None, replan: Replan | None, steady: bool, options: dict[str, Any]
) -> Schedule:
    """In a re-plan, the method is given the work that is left as a shop of its own."""
    if steady:
        raise InputError(f"--steady needs one of the library's own methods, and not {path}.")
    started = time.perf_counter()
    schedule = None if problem is None else run_own_method(path, problem, **options)
    if replan and problem and schedule and schedule.instance.ticks_per_unit != problem.instance.ticks_per_unit:
        raise InputError(f"The method {path} must keep to the shop's own decimals in a re-plan.")
    result = replan.whole(schedule) if replan else schedule
    assert result is not None
    return result.labelled(method=path, seconds=time.perf_counter() - started)


def _planned(
    task: Task, run: Method, replan: Replan | None, is_search: bool, steady: bool, for_spread: bool
) -> np.ndarray:
    """Where the queues are simple, `Replan.whole` fits the rest round the pinned starts. Elsewhere annealing does."""
    holds_pins = replan is not None and replan.has_pinned_starts and not task.problem.has_simple_queues
    is_mended_later = holds_pins or (task.instance.forbidden is not None and not is_search)
    with task.workers.at_most(_UNPINNED_SHARE * task.seconds_left if is_mended_later else np.inf):
        sequence = _replanned(task, run, replan, steady, for_spread) if replan and (is_search or steady) else run(task)
    if replan and holds_pins:
        from fjsp_pyg.planning.replan.pins import on_time
        from fjsp_pyg.planning.replan.steady import OldPlan

        old = OldPlan(task, *replan.old_order(task.instance)).repaired.sequence
        return on_time(task, sequence, old, replan.latest_starts(), improves=is_search and not (steady or for_spread))
    return sequence


def _replanned(task: Task, run: Method, replan: Replan, steady: bool, for_spread: bool) -> np.ndarray:
    """The old machines and order are a start, and are kept unless something better is found."""
    from fjsp_pyg.planning.replan.steady import OldPlan

    old = OldPlan(task, *replan.old_order(task.instance))
    task.incumbent = old.repaired.sequence
    with task.workers.at_most(_STEADY_SHARE * task.seconds_left if steady else np.inf):
        found = play(task.shops, without_forbidden(task, run(task)))
    if for_spread:  # the search has compared the two by their mean costs
        return found.sequence
    if steady:
        return old.approach(found, replan.cost_so_far(task.problem))
    if task.problem.objective == "makespan":
        return old.repaired.sequence if old.repaired.cost <= max(found.cost, task.fixed_end) else found.sequence
    return min(old.repaired, found, key=lambda plan: plan.key).sequence


def check_options(method: str, samples: Any, time_limit: Any, threads: Any, seed: Any, hint: Any) -> None:
    if not is_import_path(method):
        require_choice("method", method, METHODS)
    require_integer("seed", seed, 0)
    require_flag("hint", hint)
    if samples is not None:
        require_integer("samples", samples, 1, 10**9)
    if threads is not None:
        require_integer("threads", threads, 1, 1024)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0, 10**7, above=True)


def takes(method: str, option: str, hint: bool = False) -> bool:
    """Whether a method reads `policy`, `samples`, `time_limit` or `hint`."""
    if is_import_path(method):
        return option in options_of(method)
    return {
        "policy": method in ("search", *DECODERS) or (method == "cpsat" and hint),
        "samples": method in (*DECODERS, *RULES),
        "time_limit": True,
        "hint": method == "cpsat",
    }[option]


def ignored_options(
    method: str, policy: object, samples: int | None, hint: bool, time_limit: float | None
) -> dict[str, object]:
    given = {"policy": policy, "samples": samples, "hint": hint, "time_limit": time_limit}
    return {name: value for name, value in given.items() if value and not takes(method, name, hint)}


def _resolve(policy: Policy | PathName | None, problem: Problem, time_limit: float | None) -> Policy:
    if isinstance(policy, Policy):
        return policy
    return load_policy(default_policy(problem, time_limit) if policy is None else policy)


def ready_method(
    method: str, policy: Policy | None, hint: bool, device: str, like: Problem, steady: bool = False
) -> Method:
    """The method, once it has run on a tiny shop, so that compiling and loading do not eat the time limit."""
    if device != "cpu":
        from fjsp_pyg.nn.devices import find_device

        find_device(device)
    module, _, name = _ENTRIES.get(method, "rules.best_of_rule").rpartition(".")
    run = getattr(importlib.import_module(f"fjsp_pyg.solvers.{module}"), name)
    run = functools.partial(run, rule=method) if method in RULES else run
    network, route = (policy.compiled, policy.env.features) if policy else None, Route.of(like)
    if (key := (module, name, hint, network, route, steady)) not in _warm:
        tiny = route.tiny_problem()
        with Workers(1) as workers:
            workers.limit(600)
            task = Task(tiny, workers, np.random.default_rng(0), policy, device=device, hint=hint)
            if method == "search" or hint:
                importlib.import_module("fjsp_pyg.solvers.search.method").compile_for(task, route)
            sequence = play(task.shops, run(task)).options
            finish_by_rule(task.shops, new_states(task.shops), 0, sequence, 0)
            if steady:
                importlib.import_module("fjsp_pyg.planning.replan.steady").compile_for(task)
        _warm.add(key)
    return run
