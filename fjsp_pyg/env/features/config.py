"""What a policy sees and may do: the `env` group of the configs."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from fjsp_pyg.engine.cost import REWARDS
from fjsp_pyg.engine.steps import ACTION_RULES, DISPATCHES
from fjsp_pyg.env.features.families import FAMILIES, KINDS, available, usual
from fjsp_pyg.env.features.graph import ALL_USES, LIKELY_USES, NO_USES, UNLIMITED, Rules
from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer, require_number
from fjsp_pyg.user_code import is_import_path


@dataclasses.dataclass(frozen=True)
class EnvConfig:
    """The defaults are the DANIEL paper's. `conf/env/daniel.yaml` explains each field.

    Raises:
        InputError: If a field has a value that it cannot have.
    """

    features: str = "daniel"
    operation_features: Sequence[str] | None = None
    machine_features: Sequence[str] | None = None
    pair_features: Sequence[str] | None = None
    without: Sequence[str] = ()
    actions: str = "non_delay"
    reward: str = "least_bound"
    window: int | None = None
    chain: str = "both"
    rivals: str = "unscheduled"
    competition: str = "actions"
    may_use: bool = False
    max_jobs: int | None = None
    max_options: int | None = None
    own_operation_features: Sequence[str] = ()
    own_machine_features: Sequence[str] = ()
    own_pair_features: Sequence[str] = ()
    dispatch: str = "one"
    own_edges: Sequence[str] = ()
    reach: float | None = None

    def __post_init__(self) -> None:
        require_choice("env.features", self.features, FAMILIES)
        require_choice("env.actions", self.actions, ACTION_RULES)
        require_choice("env.dispatch", self.dispatch, DISPATCHES)
        if not is_import_path(self.reward):
            require_choice("env.reward", self.reward, REWARDS)
        require_choice("env.chain", self.chain, ("both", "successor"))
        require_choice("env.rivals", self.rivals, ("unscheduled", "actions"))
        require_choice("env.competition", self.competition, ("actions", "eligible"))
        require_flag("env.may_use", self.may_use)
        for name in ("window", "max_jobs", "max_options"):
            if getattr(self, name) is not None:
                require_integer(f"env.{name}", getattr(self, name), 1, 10**6)
        if self.features == "hgnn" and (self.window or self.max_jobs or not self.may_use):
            raise InputError(
                "env.features=hgnn sees the whole shop: it needs env.may_use, and no env.window or env.max_jobs."
            )
        if self.features in ("plant", "floor") and not self.window:
            raise InputError(
                f"env.features={self.features} describes only unscheduled operations, so it needs an env.window."
            )
        if self.reach is not None:
            require_number("env.reach", self.reach, 0, 1000)
            if (self.features, self.actions, self.dispatch) != ("floor", "active", "many"):
                raise InputError(
                    "env.reach needs env.features=floor, env.actions=active and env.dispatch=many. Set env.reach=null."
                )
        for field in (*(f"own_{kind}_features" for kind in KINDS), "own_edges"):
            paths = tuple(self._listed(field))
            if not all(map(is_import_path, paths)) or len(set(paths)) < len(paths):
                raise InputError(f"env.{field} must list functions as MODULE.FUNCTION, and each only once.")
            object.__setattr__(self, field, paths)
        every = [f"{kind}.{name}" for kind in KINDS for name in self.available(kind)]
        for name in self._listed("without"):
            require_choice("An entry of env.without", name, every)
        for kind in KINDS:
            # Names are spelt out, so that a saved policy is not changed by features added later.
            field = f"{kind}_features"
            names = usual(self.features, kind) if getattr(self, field) is None else self._listed(field)
            for name in names:
                require_choice(f"An entry of env.{field}", name, self.available(kind))
            names = tuple(name for name in names if f"{kind}.{name}" not in self.without)
            if not names or len(set(names)) < len(names):
                raise InputError(f"env.{field} must name each feature only once, and env.without must leave one.")
            object.__setattr__(self, field, names)
        object.__setattr__(self, "without", ())

    def _listed(self, field: str) -> Sequence[str]:
        names = getattr(self, field)
        if not isinstance(names, list | tuple):
            raise InputError(f"env.{field} is {names!r}, but must be a list such as [a,b].")
        return names

    def available(self, kind: str) -> tuple[str, ...]:
        """All features of the family, for `operation`, `machine` or `pair`."""
        return available(self.features, kind)

    def names(self, kind: str) -> tuple[str, ...]:
        """The features in use, in the order of their columns."""
        return (*getattr(self, f"{kind}_features"), *self.own(kind))

    def own(self, kind: str) -> tuple[str, ...]:
        """The import paths of the user's own features."""
        return getattr(self, f"own_{kind}_features")

    @property
    def own_code(self) -> list[str]:
        """The functions that a policy with these features has to import."""
        return [*(path for kind in KINDS for path in self.own(kind)), *self.own_edges]

    def columns(self, kind: str) -> np.ndarray:
        """Where the family puts those of the features in use that are its own."""
        return np.array([self.available(kind).index(name) for name in getattr(self, f"{kind}_features")])

    @property
    def rules(self) -> Rules:
        return Rules(
            family=list(FAMILIES).index(self.features),
            plant=self.features == "plant",
            widths=FAMILIES[self.features][-1].STOP,
            priced=self.features in ("priced", "plant", "contested", "routes"),
            contested=self.features in ("contested", "routes"),
            routes=self.features == "routes",
            floor=self.features == "floor",
            reach=np.inf if self.reach is None else float(self.reach),
            active=self.actions == "active",
            many=self.dispatch == "many",
            window=int(self.window or UNLIMITED),
            whole_jobs=self.features == "hgnn",
            predecessors=self.chain == "both",
            action_rivals=self.rivals == "actions",
            eligible_claims=self.competition == "eligible",
            uses=NO_USES if not self.may_use else ALL_USES if self.features == "hgnn" else LIKELY_USES,
            max_jobs=int(self.max_jobs or UNLIMITED),
            max_options=int(self.max_options or UNLIMITED),
            reward=REWARDS.index(self.reward) if self.reward in REWARDS else 0,
        )
