"""One entry to every method."""

from __future__ import annotations

import functools
import importlib
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.env.sequence import play, to_schedule
from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer, require_number, warn
from fjsp_pyg.io.files import PathName
from fjsp_pyg.io.policies import load_policy
from fjsp_pyg.model.policy import Policy
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.problem.generators import generate
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.solvers import METHODS, RULES, SEARCHES
from fjsp_pyg.solvers.progress import ProgressLine
from fjsp_pyg.solvers.replan import Replan
from fjsp_pyg.solvers.task import Task

if TYPE_CHECKING:
    from fjsp_pyg.io.plans import PlanSource

Method = Callable[[Task], np.ndarray]

_ENTRIES = {
    "search": "search.search",
    "policy": "decoding.decode",
    "ga": "genetic.evolve",
    "cpsat": "cpsat.solve_exactly",
}
_CPSAT_SECONDS = 10.0
_CHECKING_SECONDS = 1.5e-6, 4e-8  # per operation and per option: kept back from the limit to check the plan
_warm: set[tuple[str, bool, bool | None]] = set()


def solve(
    instance: Instance,
    method: str = "search",
    *,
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
    progress: bool = False,
) -> Schedule:
    """A checked schedule.

    Args:
        method: `search`, `policy`, `cpsat`, `ga`, `fifo`, `mopnr`, `mwkr` or `spt`.
        policy: A `Policy`, a bundled name or a file. The default is the bundled general policy.
        samples: For `policy` and the rules: take the best of this many runs. The policy's first run is greedy.
        time_limit: In seconds, not counting compilation. Without it the work is counted, so that one seed gives one
            result on any number of threads; `cpsat` alone then takes ten seconds.
        threads: All cores by default.
        hint: For `cpsat`: start it from the policy's plan after a short search.
        device: Where a policy runs if its layers are not compiled.
        from_plan, now: Re-plan. What this plan starts before `now` stays, and nothing else starts before `now`.
        down: Machines that take no work from `now`, with the time at which each is back.
        progress: Show progress on standard error.

    Ctrl-C ends `search`, `ga` and `cpsat` with the best plan so far, whose `interrupted` is then true.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}. Get one from fjsp_pyg.read.")
    check_options(method, samples, time_limit, threads, seed, hint)
    if (from_plan is None) != (now is None):
        raise InputError("A re-plan needs both the old plan (--from) and the present time (--now).")
    for name, value in ignored_options(method, policy, samples, hint).items():
        warn(f"{name}={value} has no effect with the method {method}.")
    policy = _resolve(policy) if uses_policy(method, hint) else None
    replan = None
    if from_plan is not None or down is not None:
        from fjsp_pyg.io.plans import read_rows

        replan = Replan(instance, None if from_plan is None else read_rows(from_plan), now or 0, down)
    run = ready_method(method, policy, hint, device)

    started, line = time.perf_counter(), ProgressLine()
    problem, schedule = replan.remainder() if replan else instance, None
    with Crew(threads, catch_interrupt=method in SEARCHES) as crew:
        if problem is not None:
            if (limit := time_limit or (_CPSAT_SECONDS if method == "cpsat" else None)) is not None:
                reserve = np.dot(_CHECKING_SECONDS, (instance.num_operations, len(instance.option_time)))
                crew.limit(limit - reserve - (time.perf_counter() - started))
            task = Task(problem, crew, np.random.default_rng(seed), policy, samples or 1, device, hint)
            if replan:
                task.floor = replan.fixed_end // problem._grain
                task.incumbent = replan.old_sequence(problem) if method == "search" else None
            if progress:
                crew.on_poll = lambda: line.show(task.status())
            try:
                schedule = _schedule_of(task, run(task))
            finally:
                line.clear()
    result = replan.whole(schedule) if replan else schedule
    assert result is not None
    # The schedule has been checked, and these labels cannot change that.
    vars(result).update(method=method, seconds=time.perf_counter() - started, interrupted=crew.interrupted)
    return result


def check_options(method: str, samples: Any, time_limit: Any, threads: Any, seed: Any, hint: Any) -> None:
    require_choice("method", method, METHODS)
    require_integer("seed", seed, 0)
    require_flag("hint", hint)
    if samples is not None:
        require_integer("samples", samples, 1, 10**9)
    if threads is not None:
        require_integer("threads", threads, 1, 1024)
    if time_limit is not None:
        require_number("time_limit", time_limit, 0, 10**7, above=True)


def uses_policy(method: str, hint: bool) -> bool:
    return method in ("search", "policy") or (method == "cpsat" and hint)


def ignored_options(method: str, policy: object, samples: int | None, hint: bool) -> dict[str, object]:
    given = {
        "policy": None if uses_policy(method, hint) else policy,
        "samples": None if method == "policy" or method in RULES else samples,
        "hint": None if method == "cpsat" else hint,
    }
    return {name: value for name, value in given.items() if value}


def _resolve(policy: Policy | PathName | None) -> Policy:
    return policy if isinstance(policy, Policy) else load_policy("default" if policy is None else policy)


def ready_method(method: str, policy: Policy | None, hint: bool, device: str) -> Method:
    """The method, once it has run on a tiny shop, so that compiling and loading do not eat the time limit."""
    if device != "cpu":
        from fjsp_pyg.nn.devices import find_device

        find_device(device)
    module, name = _ENTRIES.get(method, "rules.best_of_rule").split(".")
    run = getattr(importlib.import_module(f"fjsp_pyg.solvers.{module}"), name)
    run = functools.partial(run, rule=method) if method in RULES else run
    if (key := (module, hint, policy.compiled if policy else None)) not in _warm:
        with Crew(1) as crew:
            crew.limit(600)
            task = Task(generate("sd2", 1, 1), crew, np.random.default_rng(0), policy, device=device, hint=hint)
            _schedule_of(task, run(task))
        _warm.add(key)
    return run


def _schedule_of(task: Task, sequence: np.ndarray) -> Schedule:
    placed = play(task.shops, sequence).operations
    if task.incumbent is not None:
        kept = play(task.shops, task.incumbent).operations
        placed = kept if kept["end"].max() <= max(placed["end"].max(), task.floor) else placed
    return to_schedule(task.instance, placed, task.bound)
