"""A training run's settings, checked. `conf/train.yaml` and its groups explain each field."""

import dataclasses
import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from fjsp_pyg import user_code
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.errors import (
    InputError,
    from_section,
    require_allowances,
    require_choice,
    require_flag,
    require_integer,
    require_number,
    require_text,
)
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.policy.files import bundled_names
from fjsp_pyg.privacy import paths_in
from fjsp_pyg.shop import OBJECTIVES
from fjsp_pyg.solvers import METHODS
from fjsp_pyg.tracking import WandbConfig
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.data import DataConfig, DynamicConfig
from fjsp_pyg.training.group_ppo import GroupPPO
from fjsp_pyg.training.imitation import Imitation
from fjsp_pyg.training.ppo import PPO
from fjsp_pyg.training.pretraining import PretrainConfig
from fjsp_pyg.training.teachers import is_own_method, makes_plans

_ALGORITHMS: dict[str, type[Algorithm]] = {"ppo": PPO, "group_ppo": GroupPPO, "imitation": Imitation}


def _own_algorithm(section: Mapping[str, Any]) -> Algorithm:
    """The section may hold the keys of a bundled algorithm, from the group's file. Those that it lacks are dropped."""
    name, arguments = user_code.split(section["name"])
    kind = user_code.find_plain(name, "algorithm")
    if not (isinstance(kind, type) and issubclass(kind, Algorithm)) or inspect.isabstract(kind):
        raise InputError(
            f"The algorithm {name} must be a subclass of fjsp_pyg.training.Algorithm, with a method learn."
        )
    own = {field.name for field in dataclasses.fields(kind)}
    if lost := inspect.get_annotations(kind).keys() - vars(kind).get("__dataclass_fields__", own).keys():
        raise InputError(f"The algorithm {name} needs @dataclass(frozen=True), or {min(lost)} cannot be set.")
    bundled = {field.name for each in _ALGORITHMS.values() for field in dataclasses.fields(each)}
    kept = {key: value for key, value in section.items() if key in own or key not in bundled}
    return from_section(kind, "algorithm", kept | arguments)


@dataclasses.dataclass(frozen=True)
class TrainerConfig:
    episodes: int
    validate_every: int
    select: str
    temperature: float | None
    threads: int | None
    progress: bool

    def __post_init__(self) -> None:
        require_integer("trainer.episodes", self.episodes, 1)
        require_integer("trainer.validate_every", self.validate_every, 1)
        require_choice("trainer.select", self.select, ("makespan", "cost", "gap", "return", "last"))
        if self.temperature is not None:
            require_number("trainer.temperature", self.temperature, 0, above=True)
        require_flag("trainer.progress", self.progress)
        if self.threads is not None:
            require_integer("trainer.threads", self.threads, 1, 4096)


@dataclasses.dataclass(frozen=True)
class TrainConfig:
    seed: int
    device: str
    resume: bool
    init: str | None
    allow_code: bool
    data: DataConfig
    model: ModelConfig
    env: EnvConfig
    algorithm: Algorithm
    trainer: TrainerConfig
    wandb: WandbConfig
    objective: str | Sequence[str] = "makespan"
    dynamic: DynamicConfig = dataclasses.field(default_factory=DynamicConfig)
    allow: Sequence[str] = ()
    provenance: bool = False
    transfer: bool = False
    pretrain: PretrainConfig | None = None

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0, 2**63 - 1)
        require_text("device", self.device)
        require_text("init", self.init, optional=True)
        require_flag("resume", self.resume)
        require_flag("allow_code", self.allow_code)
        require_flag("provenance", self.provenance)
        require_flag("transfer", self.transfer)
        if self.transfer and not self.init:
            raise InputError("transfer=true takes tensors from another policy. Name it with init=POLICY.")
        require_allowances(self.allow, ("changed_code", "mixed_states", "unread_settings"))
        for objective in self.objectives or [""]:
            require_choice("objective", objective, OBJECTIVES)
        if self.own_objective and any(each.moves for each in self.imitations):
            raise InputError(
                f"The search is compiled, and cannot minimise {self.own_objective}. Imitate the policy's own best "
                "samples with algorithm.moves=0 algorithm.samples=32, or use another algorithm."
            )
        for teacher in filter(makes_plans, self.teachers):
            if self.own_objective:
                raise InputError(f"The teacher {teacher} cannot be told to minimise {self.own_objective}.")
        if self.own_objective and self.trainer.select == "gap":
            raise InputError(f"trainer.select=gap needs a lower bound, and {self.own_objective} has none. Use cost.")

    @property
    def own_objective(self) -> str | None:
        return str(self.objective) if user_code.is_import_path(self.objective) else None

    @property
    def objectives(self) -> Sequence[str]:
        """Those that the simulator and the features know. Under an own objective, they see the makespan."""
        if self.own_objective:
            return ["makespan"]
        return self.objective if isinstance(self.objective, list | tuple) else [str(self.objective)]

    @property
    def measure(self) -> str:
        """What the metrics call the value of the objective."""
        return "makespan" if set(self.objectives) == {"makespan"} and not self.own_objective else "cost"

    @property
    def phases(self) -> list[tuple[Algorithm, range]]:
        """Each with its episodes, which count from 1."""
        stop = self.trainer.episodes + 1
        if not self.pretrain:
            return [(self.algorithm, range(1, stop))]
        switch = self.pretrain.episodes(self.trainer.episodes) + 1
        return [(self.pretrain.before(self.algorithm), range(1, switch)), (self.algorithm, range(switch, stop))]

    @property
    def imitations(self) -> list[Imitation]:
        return [algorithm for algorithm, _ in self.phases if isinstance(algorithm, Imitation)]

    @property
    def teachers(self) -> list[str]:
        return [each.teacher for each in self.imitations if each.teacher]

    @property
    def own_code(self) -> list[str]:
        """The import paths of all that the run takes from outside the library."""
        others = self.env.reward, self.data.generator, self.algorithm.name, self.own_objective, self.dynamic.times
        paths = [*self.model.foreign_layers, *self.env.own_code, *map(str, filter(user_code.is_import_path, others))]
        return [*paths, *filter(is_own_method, self.teachers)]

    def private_paths(self, *records: Any) -> list[str] | None:
        """Those to keep out of what gets shared, here and in the records. None if the user wants them in."""
        paths = (path for record in (dataclasses.asdict(self), *records) for path in paths_in(record))
        return None if self.provenance else [path for path in paths if path not in (*bundled_names(), *METHODS)]

    @classmethod
    def from_dict(cls, config: Mapping[str, Any]) -> "TrainConfig":
        config = user_code.with_arguments(config)
        name = config["algorithm"].get("name") if isinstance(config.get("algorithm"), Mapping) else None
        if user_code.is_import_path(name):
            algorithm = _own_algorithm(config["algorithm"])
        else:
            require_choice("algorithm.name", name, _ALGORITHMS)
            algorithm = from_section(_ALGORITHMS[str(name)], "algorithm", config["algorithm"])
        sections: dict[str, type] = {
            "data": DataConfig,
            "model": ModelConfig,
            "env": EnvConfig,
            "trainer": TrainerConfig,
            "wandb": WandbConfig,
        }
        sections |= {"dynamic": DynamicConfig} if "dynamic" in config else {}
        sections |= {"pretrain": PretrainConfig} if config.get("pretrain") is not None else {}
        built = {key: from_section(kind, key, config.get(key)) for key, kind in sections.items()}
        return from_section(cls, "", {**config, **built, "algorithm": algorithm})

    @property
    def recipe(self) -> dict[str, Any]:
        """All that decides the weights."""
        recipe = dataclasses.asdict(self)
        for key in ("device", "resume", "allow", "allow_code", "provenance", "wandb"):
            del recipe[key]
        for key in ("threads", "progress"):
            del recipe["trainer"][key]
        if self.pretrain:  # a run that is made longer must not fall back into its first phase
            recipe["pretrain"]["episodes"] = self.pretrain.episodes(self.trainer.episodes)
        return recipe
