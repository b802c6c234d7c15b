"""Which method is to run, and how."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer, require_number
from fjsp_pyg.formats.files import PathName
from fjsp_pyg.policy.files import default_policy, load_policy
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.solvers import DECODERS, METHODS, RULES
from fjsp_pyg.solvers.own_method import is_own, name_of, options_of

_CPSAT_SECONDS = 10.0


def takes(method: Any, option: str, hint: bool = False) -> bool:
    """Whether a method reads `policy`, `samples`, `time_limit` or `hint`."""
    if is_own(method):
        return option in options_of(method)
    return {
        "policy": method in ("search", *DECODERS) or (method == "cpsat" and hint),
        "samples": method in (*DECODERS, *RULES),
        "time_limit": True,
        "hint": method == "cpsat",
    }[option]


@dataclasses.dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `solve` that concern the method, checked."""

    method: Any = "search"
    policy: Policy | PathName | None = None
    samples: int | None = None
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    hint: bool = False
    device: str = "cpu"
    stop: Callable[[Schedule], bool] | None = None
    on_plan: Callable[[Schedule], object] | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if not is_own(self.method):
            require_choice("method", self.method, METHODS)
        require_integer("seed", self.seed, 0)
        require_flag("hint", self.hint)
        if self.samples is not None:
            require_integer("samples", self.samples, 1, 10**9)
        if self.threads is not None:
            require_integer("threads", self.threads, 1, 1024)
        if self.time_limit is not None:
            require_number("time_limit", self.time_limit, 0, 10**7, above=True)
        for name, callback in (("stop", self.stop), ("on_plan", self.on_plan)):
            if callback is not None and not callable(callback):
                raise InputError(f"{name} must be a function of a plan, not a {type(callback).__name__}.")

    @property
    def name(self) -> str:
        return name_of(self.method)

    @property
    def seconds(self) -> float:
        """The limit that holds."""
        return self.time_limit or (_CPSAT_SECONDS if self.method == "cpsat" else math.inf)

    def ignored(self) -> dict[str, object]:
        """The options that are given, and that the method does not read."""
        given = {name: getattr(self, name) for name in ("policy", "samples", "hint", "time_limit")}
        return {name: value for name, value in given.items() if value and not takes(self.method, name, self.hint)}

    def with_policy_for(self, problem: Problem) -> "Settings":
        """With the policy opened, or with none if the method has no use for one."""
        policy = self.policy
        if not takes(self.method, "policy", self.hint):
            policy = None
        elif not isinstance(policy, Policy):
            policy = load_policy(default_policy(problem, self.time_limit) if policy is None else policy)
        return dataclasses.replace(self, policy=policy)

    @property
    def opened_policy(self) -> Policy | None:
        assert self.policy is None or isinstance(self.policy, Policy)
        return self.policy
