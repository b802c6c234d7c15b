"""Flexible job shop scheduling with learned policies."""

from typing import TYPE_CHECKING

from fjsp_pyg.errors import InputError, InputWarning, NoPlanError
from fjsp_pyg.lazy import exports

if TYPE_CHECKING:
    from fjsp_pyg.io.instances import read
    from fjsp_pyg.io.plans import check, read_plan
    from fjsp_pyg.io.policies import load_policy
    from fjsp_pyg.model.policy import Policy
    from fjsp_pyg.problem.generators import generate
    from fjsp_pyg.problem.instance import Instance
    from fjsp_pyg.problem.schedule import Schedule
    from fjsp_pyg.solvers.solve import solve

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "Instance",
    "NoPlanError",
    "Policy",
    "Schedule",
    "check",
    "generate",
    "load_policy",
    "read",
    "read_plan",
    "solve",
]
__getattr__ = exports(
    __name__,
    {
        "Instance": "problem.instance",
        "Policy": "model.policy",
        "Schedule": "problem.schedule",
        "check": "io.plans",
        "generate": "problem.generators",
        "load_policy": "io.policies",
        "read": "io.instances",
        "read_plan": "io.plans",
        "solve": "solvers.solve",
    },
)
