"""A user's own method: a function of a shop that returns a plan."""

import inspect
from typing import Any

from fjsp_pyg import user_code
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.instance import public
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.plan import Plan, place
from fjsp_pyg.shop.schedule import Schedule, stored_plan

_OPTIONS = ("objective", "time_limit", "seed", "policy", "samples")


def options_of(path: str) -> set[str]:
    """Those options of `solve` that the method names, and that its import path does not fix."""
    function = user_code.find(path, "method")
    if not callable(function):
        raise InputError(f"The method {path} is not a function.")
    return set(_OPTIONS) & inspect.signature(function).parameters.keys() - user_code.split(path)[1].keys()


def run_own_method(path: str, problem: Problem, **options: Any) -> Schedule:
    """Only the plan's machines and times count. Any downtime, bound or cost that it claims is not believed."""
    function, shop = user_code.find(path, "method"), public(problem.instance)
    defaults = inspect.signature(function).parameters
    given = {
        name: options[name]
        for name in options_of(path)
        if options[name] is not None or defaults[name].default is inspect.Parameter.empty
    }
    result = user_code.call(function, f"method {path}", shop, **given)
    if not isinstance(result, Schedule) and not hasattr(result, "columns"):
        raise InputError(f"The method {path} must return a Schedule or a DataFrame, not a {type(result).__name__}.")
    try:
        placed = place(shop, Plan(stored_plan(shop, result).rows))
        for violation in placed.problems():
            raise InputError(f"{violation}.")
    except InputError as error:
        raise InputError(f"The method {path} gave a plan for {shop.name} that cannot be used: {error}") from None
    table = placed.timetable
    return Schedule(
        placed.instance, table.machine, table.start, objective=problem.objective, rank=table.rank, units=table.units
    )
