"""An evaluation's settings, checked. `conf/evaluate.yaml` explains each field."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fjsp_pyg import user_code
from fjsp_pyg.errors import (
    InputError,
    from_section,
    listed,
    quoted,
    require_allowances,
    require_choice,
    require_flag,
    require_integer,
    require_number,
    require_text,
    warn,
)
from fjsp_pyg.evaluation.dynamic import Disruptions
from fjsp_pyg.evaluation.sets import is_benchmark
from fjsp_pyg.evaluation.sweep import Stage, Variants, read_sweeps, twins_among
from fjsp_pyg.policy.files import bundled_names
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.solvers import DECODERS, RULES, SEARCHES
from fjsp_pyg.solvers.settings import Settings, takes
from fjsp_pyg.tracking import WandbConfig


@dataclasses.dataclass(frozen=True)
class Entrant:
    """A method with its options: one row of the table."""

    method: str
    label: str = ""
    policy: str | None = None
    samples: int | None = None
    time_limit: float | None = None
    hint: bool = False
    runs: int | None = None  # with different seeds, and averaged; by default five for a rule, as in the paper

    def __post_init__(self) -> None:
        require_text("policy", self.policy, optional=True)
        for name in self.settings().ignored():
            raise InputError(f"methods: {name} has no effect with the method {self.method}.")
        if self.runs is None:
            object.__setattr__(self, "runs", 5 if self.method in RULES else 1)
        require_integer("runs", self.runs, 1)
        details = (
            self.policy not in (None, "default") and self.policy,
            self.samples and f"best of {self.samples}",
            self.hint and "hinted",
            self.time_limit and f"{self.time_limit:g} s",
        )
        object.__setattr__(self, "label", str(self.label or ", ".join([self.method, *map(str, filter(None, details))])))

    def settings(self, **changes: Any) -> Settings:
        own = {name: getattr(self, name) for name in ("method", "policy", "samples", "time_limit", "hint")}
        return Settings(**own | changes)

    @property
    def uses_one_core(self) -> bool:
        return self.method in ("policy", *RULES) and (self.samples or 1) == 1

    @property
    def is_own(self) -> bool:
        return user_code.is_import_path(self.method)

    @property
    def is_trained(self) -> bool:
        """Whether its policy is the outcome of one seed of a user's recipe."""
        return self.policy is not None and self.policy not in bundled_names()

    @property
    def uses_policy(self) -> bool:
        return takes(self.method, "policy", self.hint)


@dataclasses.dataclass(frozen=True)
class Trained(Entrant):
    """One training run of a variant. The runs of a variant share their label, and make one row."""

    variant: str = ""
    seed: str = ""
    lineage: tuple[Stage, ...] = ()
    remarks: tuple[str, ...] = ()  # what a reader of its row must know


def _for_each_run(entrant: Entrant, variants: Variants) -> list[Entrant]:
    """`entrant.policy` names the folders that hold the variants."""
    has_own_label = entrant.label != dataclasses.replace(entrant, label="").label
    stem = entrant.label if has_own_label else dataclasses.replace(entrant, label="", policy=None).label
    rows: list[Entrant] = []
    twins = twins_among(variants)
    for name, runs in variants.items():
        remarks = [f"same weights as {twins[name]}"] if name in twins else []
        if unfinished := sum(not run.is_finished for run in runs):
            remarks.append(f"{unfinished} unfinished run(s) left out")
        label = entrant.label if len(variants) == 1 else f"{stem}, {name}"
        for run in (each for each in runs if each.is_finished):
            own: dict[str, Any] = vars(entrant) | {"label": label, "policy": str(run.folder / "best.safetensors")}
            rows.append(Trained(**own, variant=name, seed=run.seed, lineage=run.lineage, remarks=tuple(remarks)))
    if not rows:
        raise InputError(f"{entrant.policy}: holds no training run that has finished.")
    return rows


def _is_folder(policy: object) -> bool:
    return isinstance(policy, str) and policy not in ("auto", *bundled_names()) and Path(policy).is_dir()


def _naming_default(entrant: Entrant) -> Entrant:
    """Beside the policy that `solve` picks by itself, the one called default must show its name."""
    is_unnamed = entrant.policy == "default" and entrant.label == dataclasses.replace(entrant, label="").label
    return dataclasses.replace(entrant, label=f"{entrant.label}, default") if is_unnamed else entrant


def _as_list(name: str, value: Any) -> Sequence[Any]:
    values = value if isinstance(value, list) else [value]
    if not values or None in values:
        raise InputError(f"{name} must have at least one entry, as in {name}=[a,b].")
    return values


@dataclasses.dataclass(frozen=True)
class EvaluateConfig:
    sets: Any
    count: int
    limit: int | None
    methods: Any
    policies: Any
    samples: int | None
    time_limit: float | None
    reference: str | None
    reference_column: str
    quoted: Mapping[str, Sequence[float]]
    baseline: str | None
    dynamic: Disruptions
    root: str | None
    seed: int
    threads: int | None
    device: str
    allow_code: bool
    progress: bool
    objective: str = "makespan"
    allow: Sequence[str] = ()
    force: bool = False
    provenance: bool = False
    wandb: WandbConfig = dataclasses.field(default_factory=lambda: WandbConfig("disabled", "fjsp-pyg", None, None))

    def __post_init__(self) -> None:
        Settings(samples=self.samples, time_limit=self.time_limit, threads=self.threads, seed=self.seed)  # checks them
        if not self.own_objective:
            require_choice("objective", self.objective, OBJECTIVES)
        require_integer("count", self.count, 1, 10**5)
        if self.limit is not None:
            require_integer("limit", self.limit, 1)
        for name in ("reference_column", "root", "device", "reference"):
            require_text(name, getattr(self, name), optional=name in ("root", "reference"))
        require_allowances(self.allow, ("changed_code", "seen_shops"))
        for name in ("allow_code", "progress", "force", "provenance"):
            require_flag(name, getattr(self, name))
        if not isinstance(self.quoted, Mapping):
            raise InputError("quoted must map a label to a list of means, one for each set.")
        for label, means in self.quoted.items():
            if not isinstance(means, list) or len(means) != len(self.named_sets):
                raise InputError(f"quoted {quoted(label)} must have a mean for each set. Change sets without a preset.")
            for mean in means:
                require_number(f"A mean in quoted {quoted(label)}", mean, 0, above=True)

    @classmethod
    def from_dict(cls, config: Mapping[str, Any]) -> "EvaluateConfig":
        config = user_code.with_arguments(config)
        sections = {"dynamic": from_section(Disruptions, "dynamic", config.get("dynamic"))}
        if "wandb" in config:
            sections["wandb"] = from_section(WandbConfig, "wandb", config["wandb"])
        return from_section(cls, "", {**config, **sections})

    @property
    def own_objective(self) -> str | None:
        return self.objective if user_code.is_import_path(self.objective) else None

    @property
    def solved_objective(self) -> str:
        """What the compiled methods and the features are told. Under an own objective it is the makespan."""
        return "makespan" if self.own_objective else self.objective

    def _require_own_objective(self, entrant: Entrant) -> None:
        """A method that picks among plans by their makespan would be reported as if it had tried for the own cost."""
        if self.dynamic:
            raise InputError(
                f"Disturbed days are re-planned for one of the library's objectives, not {self.objective}."
            )
        if not (entrant.uses_one_core or entrant.is_own or entrant.method == "policy"):
            raise InputError(
                f"{entrant.label} is compiled, and cannot minimise {self.objective}. An own objective takes single "
                "runs of the rules, the method policy, and your own methods."
            )

    @property
    def reference_name(self) -> str | None:
        """What each shop's gap is to, unless that is its lower bound."""
        if self.reference:
            return self.reference_column
        is_as_published = self.objective == "makespan" and not self.dynamic
        return "the best known" if is_as_published and all(map(is_benchmark, self.named_sets.values())) else None

    @property
    def paths(self) -> list[str]:
        """Those among its sets and policies."""
        written_out = (entry.get("policy") for entry in _as_list("methods", self.methods) if isinstance(entry, Mapping))
        places = *self.named_sets.values(), *_as_list("policies", self.policies), *written_out
        return [place for place in places if place and place not in bundled_names() and Path(place).exists()]

    @property
    def named_sets(self) -> dict[str, str]:
        """Each set's place, by its label."""
        named: dict[str, str] = {}
        for entry in _as_list("sets", self.sets):
            for label, place in entry.items() if isinstance(entry, Mapping) else [(entry, entry)]:
                require_text("An entry of sets", place)
                if label in named:
                    raise InputError(f"sets has {quoted(label)} twice.")
                named[str(label)] = place
        return named

    @functools.cached_property
    def variants(self) -> Variants:
        """Of all the folders in `policies`."""
        folders = [Path(each) for each in _as_list("policies", self.policies) if _is_folder(each)]
        return read_sweeps(folders) if folders else {}

    def _by_name(self, method: str) -> list[Entrant]:
        """A method given by its name alone takes the shared `policies`, `samples` and `time_limit`."""
        is_own = Entrant(method).is_own
        samples = self.samples if method in DECODERS or (is_own and takes(method, "samples")) else None
        limit = self.time_limit if method in SEARCHES or (is_own and takes(method, "time_limit")) else None
        plain = functools.partial(Entrant, method, samples=samples, time_limit=limit)
        if not takes(method, "policy"):
            return [plain()]
        policies = _as_list("policies", self.policies)
        entrants = [plain(policy=None if each == "auto" else each) for each in policies if not _is_folder(each)]
        if self.variants:
            entrants += _for_each_run(plain(policy=" and ".join(filter(_is_folder, policies))), self.variants)
        return entrants

    def _written_out(self, entry: Mapping[str, Any]) -> list[Entrant]:
        entrant = from_section(Entrant, "methods", entry)
        return _for_each_run(entrant, read_sweeps([Path(entrant.policy)])) if _is_folder(entrant.policy) else [entrant]

    def entrants(self) -> list[Entrant]:
        entrants = []
        for entry in _as_list("methods", self.methods):
            entrants += self._written_out(entry) if isinstance(entry, Mapping) else self._by_name(entry)
        if self.baseline in bundled_names() and not self._rows_named(self.baseline, entrants):
            entrants.append(Entrant("policy", policy=self.baseline, samples=self.samples))
        if {None, "default"} <= {entrant.policy for entrant in entrants if entrant.uses_policy}:
            entrants = list(map(_naming_default, entrants))
        for entrant in entrants if self.own_objective else ():
            self._require_own_objective(entrant)
        if len({(entrant.label, getattr(entrant, "seed", None)) for entrant in entrants}) < len(entrants):
            raise InputError("methods lists one method twice. Give each its own label.")
        for name in ("samples", "time_limit"):
            if getattr(self, name) and all(getattr(entrant, name) != getattr(self, name) for entrant in entrants):
                warn(f"{name} has no effect on any of the methods.")
        named = (entry for entry in _as_list("methods", self.methods) if not isinstance(entry, Mapping))
        are_used = any(takes(method, "policy") for method in named)
        if not are_used and set(_as_list("policies", self.policies)) - {"default", "auto"}:
            warn("policies has no effect on any of the methods.")
        return entrants

    @staticmethod
    def _rows_named(baseline: object, entrants: Sequence[Entrant]) -> list[str]:
        """The labels that it names: in full, by their policy, by their variant, or by their last value."""
        name = str(baseline).lower() if isinstance(baseline, bool) else str(baseline)
        if any(entrant.label == name for entrant in entrants):
            return [name]
        close = (each for each in entrants if each.policy == name or each.label.endswith((f", {name}", f"={name}")))
        return list(dict.fromkeys(entrant.label for entrant in close))

    def baseline_row(self, entrants: Sequence[Entrant]) -> str | None:
        """The label of the measured row that `baseline` names."""
        if self.baseline is None or self.baseline in self.quoted:
            return None
        if len(close := self._rows_named(self.baseline, entrants)) != 1:
            rows = listed(close or [*self.quoted, *dict.fromkeys(entrant.label for entrant in entrants)], 20)
            raise InputError(f"baseline is {quoted(self.baseline)}, but must name one of the rows {rows}.")
        return close[0]
