"""What a policy sees and may do: the `env` group of the configs."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from fjsp_pyg.env.features import daniel, hgnn, priced, relative
from fjsp_pyg.env.graph import ALL_USES, DANIEL, HGNN, LIKELY_USES, NO_USES, PRICED, UNLIMITED, Graph, Rules
from fjsp_pyg.env.shop import Shop
from fjsp_pyg.env.state import ACTION_RULES, REWARDS, State
from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer
from fjsp_pyg.native.jit import inline

_FAMILIES = {"daniel": [daniel], "relative": [relative], "hgnn": [hgnn], "priced": [relative, priced]}
KINDS = ("operation", "machine", "pair")


@dataclasses.dataclass(frozen=True)
class EnvConfig:
    """The defaults are the DANIEL paper's. `conf/env/daniel.yaml` explains each field."""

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

    def __post_init__(self) -> None:
        require_choice("env.features", self.features, _FAMILIES)
        require_choice("env.actions", self.actions, ACTION_RULES)
        require_choice("env.reward", self.reward, REWARDS)
        require_choice("env.chain", self.chain, ("both", "successor"))
        require_choice("env.rivals", self.rivals, ("unscheduled", "actions"))
        require_choice("env.competition", self.competition, ("actions", "eligible"))
        require_flag("env.may_use", self.may_use)
        for name in ("window", "max_jobs", "max_options"):
            if getattr(self, name) is not None:
                require_integer(f"env.{name}", getattr(self, name), 1, 10**6)
        if self.features == "hgnn" and (self.window or self.max_jobs or not self.may_use):
            raise InputError("env.features=hgnn sees the whole shop: it needs may_use, and no window or max_jobs.")
        every = [f"{kind}.{name}" for kind in KINDS for name in self.available(kind)]
        for name in self._listed("without"):
            require_choice("An entry of env.without", name, every)
        for position, kind in enumerate(KINDS):
            # Names are spelt out, so that a saved policy is not changed by features added later.
            field = f"{kind}_features"
            usual = daniel.PUBLISHED[position] if self.features == "daniel" else self.available(kind)
            names = usual if getattr(self, field) is None else self._listed(field)
            for name in names:
                require_choice(f"An entry of env.{field}", name, self.available(kind))
            names = tuple(name for name in names if f"{kind}.{name}" not in self.without)
            if not names or len(set(names)) < len(names):
                raise InputError(f"env.{field} must name at least one feature, and each only once.")
            object.__setattr__(self, field, names)
        object.__setattr__(self, "without", ())

    def _listed(self, field: str) -> Sequence[str]:
        names = getattr(self, field)
        if not isinstance(names, list | tuple):
            raise InputError(f"env.{field} is {names!r}, but must be a list such as [a,b].")
        return names

    def available(self, kind: str) -> tuple[str, ...]:
        """All features of the family, for `operation`, `machine` or `pair`."""
        parts = (getattr(module, f"{kind.title()}Features") for module in _FAMILIES[self.features])
        return tuple(name for part in parts for name in part._fields)

    def names(self, kind: str) -> tuple[str, ...]:
        """The features in use, in the order of their columns."""
        return getattr(self, f"{kind}_features")

    def _columns(self, kind: str) -> np.ndarray:
        return np.array([self.available(kind).index(name) for name in self.names(kind)])

    @property
    def _rules(self) -> Rules:
        return Rules(
            family=list(_FAMILIES).index(self.features),
            active=self.actions == "active",
            window=int(self.window or UNLIMITED),
            whole_jobs=self.features == "hgnn",
            predecessors=self.chain == "both",
            action_rivals=self.rivals == "actions",
            eligible_claims=self.competition == "eligible",
            uses=NO_USES if not self.may_use else ALL_USES if self.features == "hgnn" else LIKELY_USES,
            max_jobs=int(self.max_jobs or UNLIMITED),
            max_options=int(self.max_options or UNLIMITED),
            reward=REWARDS.index(self.reward),
        )


@inline
def describe(shop: Shop, state: State, rules: Rules, graph: Graph) -> None:
    """Fill in all features of the family, for a connected graph."""
    if rules.family == DANIEL:
        daniel.describe(shop, state, graph)
    elif rules.family == HGNN:
        hgnn.describe(shop, state, graph)
    else:
        relative.describe(shop, state, graph)
        if rules.family == PRICED:
            priced.describe(shop, state, graph)
