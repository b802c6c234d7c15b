"""A user's own method: a function of a shop that returns a plan, given as itself or by its import path."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.instance import public
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.placement import place
from fjsp_pyg.shop.plan import Plan
from fjsp_pyg.shop.schedule import Schedule, stored_plan
from fjsp_pyg.solvers.task import Task

_OPTIONS = ("objective", "time_limit", "seed", "policy", "samples", "stop", "on_plan")


def is_own(method: Any) -> bool:
    return callable(method) or user_code.is_import_path(method)


def name_of(method: Any) -> str:
    return method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)


def _function(method: Any) -> Callable[..., Any]:
    function = method if callable(method) else user_code.find(method, "method")
    if not callable(function):
        raise InputError(f"The method {method} is not a function.")
    return function


def options_of(method: Any) -> set[str]:
    """Those options of `solve` that the method names, and that it has not been given already."""
    function = _function(method)
    return set(_OPTIONS) & inspect.signature(function).parameters.keys() - getattr(function, "keywords", {}).keys()


def _checked(result: Any, problem: Problem, name: str) -> Schedule:
    """Only the plan's machines and times count. Any downtime, bound or cost that it claims is not believed."""
    if not isinstance(result, Schedule) and not hasattr(result, "columns"):
        raise InputError(f"The method {name} must return a Schedule or a DataFrame, not a {type(result).__name__}.")
    shop = public(problem.instance)
    try:
        placed = place(shop, Plan(stored_plan(shop, result).rows))
        for violation in placed.problems():
            raise InputError(f"{violation}.")
    except InputError as error:
        raise InputError(f"The method {name} gave a plan for {shop.name} that cannot be used: {error}") from None
    table = placed.timetable
    return Schedule(
        placed.instance, table.machine, table.start, objective=problem.objective, rank=table.rank, units=table.units
    )


def own_solver(method: Any, options: Mapping[str, Any]) -> Callable[[Task], Schedule]:
    """The method as a `Solver`. An option that is None is left to the method's own default, if it has one."""
    function = _function(method)
    name = name_of(method)
    parameters = inspect.signature(function).parameters

    def solver(task: Task) -> Schedule:
        def on_plan(plan: Any) -> None:
            if task.on_offer:
                task.on_offer(_checked(plan, task.problem, name))

        def stop(best: Any = None) -> bool:
            if best is not None:
                on_plan(best)
            task.workers.poll()
            return task.workers.stopped

        asked = {"objective": task.problem.objective, **options}
        is_watched = task.on_offer is not None
        wanted = {
            option
            for option in options_of(method)
            if asked.get(option) is not None
            or parameters[option].default is inspect.Parameter.empty
            or (is_watched and option in ("stop", "on_plan"))
        }
        given = asked | {"stop": stop, "on_plan": on_plan}
        shop = public(task.instance)
        result = user_code.call(function, f"method {name}", shop, **{option: given[option] for option in wanted})
        return _checked(result, task.problem, name)

    return solver
