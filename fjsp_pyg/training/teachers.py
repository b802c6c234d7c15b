"""Teachers that make whole plans: any method of `solve`, or a folder of plans."""

import threading
from pathlib import Path

from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule, read_plan
from fjsp_pyg.solvers import METHODS
from fjsp_pyg.solvers.settings import Settings
from fjsp_pyg.solvers.solver import solve_problem
from fjsp_pyg.user_code import is_import_path

_PLAN_SUFFIXES = (".json", ".xlsx", ".csv")
_own_code = threading.Lock()  # a user's method need not be safe for threads


def is_own_method(teacher: str | None) -> bool:
    return is_import_path(teacher) and Path(str(teacher)).suffix not in (".safetensors", ".pth", ".pt")


def is_folder(teacher: str | None) -> bool:
    return teacher is not None and teacher not in METHODS and Path(teacher).is_dir()


def makes_plans(teacher: str | None) -> bool:
    """Otherwise it is a policy."""
    return teacher in METHODS or is_folder(teacher) or is_own_method(teacher)


def stored_plan_of(folder: str, problem: Problem) -> Schedule:
    """The one file that is named after the shop."""
    shop = problem.instance
    files = [path for suffix in _PLAN_SUFFIXES if (path := Path(folder, shop.name + suffix)).is_file()]
    if len(files) != 1:
        raise InputError(
            f"algorithm.teacher: {folder} must hold one plan named {shop.name}.csv, .json or .xlsx, and has "
            f"{len(files)}. Give the plans' shops as data.path."
        )
    try:
        return read_plan(shop, files[0])
    except InputError as error:
        raise InputError(f"{files[0]}: {error}") from None


def plan_by(teacher: str, problem: Problem, seed: int) -> Schedule:
    if is_folder(teacher):
        return stored_plan_of(teacher, problem)
    settings = Settings(method=teacher, seed=seed, threads=1)
    if teacher in METHODS:
        return solve_problem(problem, settings)
    with _own_code:
        return solve_problem(problem, settings)
