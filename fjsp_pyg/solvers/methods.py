"""The library's own methods, by name. Each maps a task to a sequence of options."""

import functools
import importlib
from collections.abc import Callable

import numpy as np

from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.list_scheduling import finish_by_rule
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.fast.shapes import can_compile
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.task import Route, Task

Method = Callable[[Task], np.ndarray]

# They are imported on demand, since each brings compiled code or a library of its own.
_ENTRIES = {
    "search": "search.method.search",
    "policy": "decoding.decode",
    "beam": "decoding.decode_beam",
    "distinct": "decoding.decode_distinct",
    "ga": "genetic.evolve",
    "cpsat": "cpsat.solver.solve_exactly",
    **dict.fromkeys(RULES, "rules.best_of_rule"),
}
_AMPLE_SECONDS = 600  # for compiling
_warm: set[tuple[object, ...]] = set()


def ready_method(settings: Settings, like: Problem) -> Method:
    """The method, once it has run on a tiny shop, so that compiling and loading do not eat the time limit."""
    if settings.device != "cpu":
        from fjsp_pyg.nn.devices import find_device

        find_device(settings.device)
    module, _, name = _ENTRIES[settings.method].rpartition(".")
    method = getattr(importlib.import_module(f"fjsp_pyg.solvers.{module}"), name)
    if settings.method in RULES:
        method = functools.partial(method, rule=settings.method)
    policy = settings.opened_policy
    route = Route.of(like)
    network = policy and (can_compile(policy.model, policy.env), policy.altered is None, policy.env.features)
    compiled_code = name, settings.hint, route, network
    if compiled_code not in _warm:
        _warm_up(method, settings, route)
        _warm.add(compiled_code)
    return method


def _warm_up(method: Method, settings: Settings, route: Route) -> None:
    with Workers(1) as workers:
        workers.limit(_AMPLE_SECONDS)
        rng = np.random.default_rng(0)
        task = Task(route.tiny_problem(), workers, rng, settings.opened_policy, 1, settings.device, settings.hint)
        if settings.method == "search" or settings.hint:
            from fjsp_pyg.solvers.search.method import compile_for

            compile_for(task, route)
        sequence = play(task.shops, method(task)).options
        finish_by_rule(task.shops, new_states(task.shops), 0, sequence, 0)
