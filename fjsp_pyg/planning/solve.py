"""`solve`: choose a solver, wrap it for what the planner wants, and run it."""

from __future__ import annotations

import dataclasses
import functools
import math
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.formats.files import PathName
from fjsp_pyg.planning.aims import Aims
from fjsp_pyg.planning.replan.progress import read_progress
from fjsp_pyg.planning.replan.replan import Replan
from fjsp_pyg.planning.replan.signature import signature_of
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.instance import Instance, sample_shop
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import DUE_OBJECTIVES, Problem
from fjsp_pyg.shop.origin import not_in_the_past
from fjsp_pyg.shop.plan import Plan
from fjsp_pyg.shop.runs import ordered
from fjsp_pyg.shop.schedule import PlanSource, Schedule, stored_plan
from fjsp_pyg.solvers.own_method import is_own
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.solver import Frame, run, seconds_to_check, solve_problem, warn_of_blind_rule
from fjsp_pyg.user_code import is_import_path

if TYPE_CHECKING:
    import pandas

_REPORTED_RUNS = 1000
_COURSE_SECONDS = 3e-5  # per operation, to prepare drawn days
_DAY_SECONDS = 1e-7  # per operation, for each of them
_DAYS_SHARE = 0.15  # of the time limit, at most


def solve(
    instance: Instance,
    method: str | Callable[..., Any] = "search",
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
    steady: bool | None = None,
    progress_table: PathName | pandas.DataFrame | None = None,
    freeze: Any = None,
    promise: str | None = None,
    spread: float | None = None,
    progress: bool = False,
    stop: Callable[[Schedule], bool] | None = None,
    on_plan: Callable[[Schedule], object] | None = None,
) -> Schedule:
    """Plan a shop.

    Ctrl-C ends `search`, `ga` and `cpsat` with the best plan so far, whose `interrupted` is then true.

    Args:
        instance: The shop.
        method: `search`, `cpsat` or `ga`; one of the decoders `policy`, `beam` and `distinct`; or one of the rules
            `fifo`, `mopnr`, `mwkr`, `spt`, `edd` and `atc`. Or your own function, or its `MODULE.FUNCTION`.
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
        steady: In a re-plan, move a step only where that pays. It is the default for the search. False plans afresh.
        progress_table: What the floor reports: steps with their status, pieces done, time left, start or end. It needs
            no old plan.
        freeze: In a re-plan, keep what the old plan starts before this time.
        promise: A job's name. It ends as early as the search can make it, with no other job made late, or later.
            Later re-plans keep that date.
        spread: By how much times vary, as in `simulate`. The search then minimises the mean cost over drawn days. With
            any method, the plan's `days` say how it fares on days that were not used to make it.
        progress: Show progress on standard error.
        stop: Is given the best plan so far, for each better one and ten times a second. Once it returns true, the
            method ends as it would at its time limit.
        on_plan: Is given each plan that is better than all before it. In a steady re-plan, or with a promise or a
            spread, cheaper need not be better, so it is given only the result.

    Returns:
        The checked plan.

    Raises:
        InputError: If an option cannot be used, the objective needs due dates that the shop lacks, or the shop is
            proven infeasible.
        NoPlanError: If no plan is found in time, which takes CP-SAT or forbidden changeovers.
    """
    called = time.perf_counter()
    settings = Settings(
        method=method,
        policy=policy,
        samples=samples,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        hint=hint,
        device=device,
        stop=stop,
        on_plan=on_plan,
        progress=progress,
    )
    needs_old_plan = steady or freeze is not None or (now is not None and progress_table is None)
    if (from_plan is None and needs_old_plan) or (from_plan is not None and now is None):
        raise InputError("A re-plan needs both the old plan (--from) and the present time (--now).")
    whole, replan = _problem_of(instance, objective, from_plan, now, down, progress_table, freeze)
    problem = (replan and replan.remainder) or whole
    seconds_spent = time.perf_counter() - called
    for name, value in settings.ignored().items():
        warn(f"{name}={value} has no effect with the method {settings.name}.")
    warn_of_blind_rule(settings, whole)
    signature = signature_of(whole.instance, whole.objective, spread)
    aims = Aims(whole, settings.with_policy_for(problem), replan, steady, promise, spread, signature)
    plan = aims.completed(_plan(aims, seconds_spent))
    return plan if spread is None else _with_days(plan, spread, settings)


def _problem_of(
    shop: Any, objective: str | None, from_plan: Any, now: Any, down: Any, progress_table: Any, freeze: Any
) -> tuple[Problem, Replan | None]:
    if not isinstance(shop, InstanceData):
        raise InputError(f"solve takes an Instance, not a {type(shop).__name__}. Get one from fjsp_pyg.read.")
    if is_import_path(objective):
        raise InputError(f"solve cannot minimise {objective}: an own objective is for train and evaluate.")
    shop = ordered(shop)
    if now is None:
        shop = not_in_the_past(shop)
    old = None if from_plan is None else stored_plan(shop, from_plan)
    whole = Problem.asked(shop, _usual_objective(shop, old) if objective is None else objective)
    if old is None and down is None and progress_table is None:
        return whole, None
    reports = [] if progress_table is None else read_progress(progress_table, shop)
    return whole, Replan(whole, old, 0 if now is None else now, down, reports, freeze)


def _usual_objective(shop: InstanceData, old: Plan | None) -> str:
    if old is None or old.objective is None:
        return shop.usual_objective
    if old.objective in DUE_OBJECTIVES and shop.job_due is None:
        warn(f"The old plan's objective was {old.objective}, but no job has a due date now, so it is the makespan.")
        return "makespan"
    return old.objective


def _plan(aims: Aims, seconds_spent: float) -> Schedule:
    settings = aims.settings
    replan = aims.replan
    problem = replan.remainder if replan else aims.whole
    frame = Frame(seconds_spent=seconds_spent, seconds_kept=_seconds_to_finish(aims), is_by_cost=aims.is_by_cost)
    if aims.spread is not None:
        _compile_days()
    if replan:
        # Joining the rest to the past takes about as long as parting them did. Under a limit, no bound is sought.
        join = functools.partial(replan.whole, deadline=0 if settings.seconds < math.inf else math.inf)
        seconds_kept = frame.seconds_kept + seconds_spent
        frame = dataclasses.replace(frame, complete=join, fixed_end=replan.fixed_end, seconds_kept=seconds_kept)
        if problem is None:
            finished = join(None).labelled(method=settings.name, seconds=seconds_spent)
            if settings.on_plan:
                settings.on_plan(finished)
            return finished
    assert problem is not None
    return run(aims.solver(problem), problem, settings, frame)


def _seconds_to_finish(aims: Aims) -> float:
    """For checking the plan, and for drawing days."""
    checking = seconds_to_check(aims.whole)
    if aims.spread is None:
        return checking
    operations = aims.whole.instance.num_operations
    drawing = min(_DAY_SECONDS * _REPORTED_RUNS * operations, _DAYS_SHARE * aims.settings.seconds)
    return 2 * checking + _COURSE_SECONDS * operations + drawing


@functools.cache
def _compile_days() -> None:
    settings = Settings(method="spt")
    _with_days(solve_problem(Problem(sample_shop(1, 1)), settings), 0.1, settings)


def _with_days(plan: Schedule, spread: float, settings: Settings) -> Schedule:
    from fjsp_pyg.solvers.simulation import draw_days, most_runs

    started = time.perf_counter() - plan.seconds
    deadline = math.inf if is_own(settings.method) else started + settings.seconds  # its limit is its own to spend
    if plan.interrupted:
        deadline = 0
    days = draw_days(plan, spread, min(_REPORTED_RUNS, most_runs(plan)), settings.seed, deadline)
    return plan.labelled(days=days, seconds=time.perf_counter() - started)
