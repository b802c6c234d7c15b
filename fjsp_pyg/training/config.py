"""A training run's settings, checked. `conf/train.yaml` and its groups explain each field."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from fjsp_pyg import user_code
from fjsp_pyg.errors import from_section, require_choice, require_flag, require_integer, require_number, require_text
from fjsp_pyg.features.config import EnvConfig
from fjsp_pyg.inference.config import ModelConfig
from fjsp_pyg.problem import OBJECTIVES
from fjsp_pyg.tracking import WandbConfig
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.data import DataConfig
from fjsp_pyg.training.group_ppo import GroupPPO
from fjsp_pyg.training.imitation import Imitation
from fjsp_pyg.training.ppo import PPO

_ALGORITHMS: dict[str, type[Algorithm]] = {"ppo": PPO, "group_ppo": GroupPPO, "imitation": Imitation}


@dataclasses.dataclass(frozen=True)
class TrainerConfig:
    episodes: int
    validate_every: int
    select: str
    temperature: float
    threads: int | None
    progress: bool
    expects_init: bool = False

    def __post_init__(self) -> None:
        require_integer("trainer.episodes", self.episodes, 1)
        require_integer("trainer.validate_every", self.validate_every, 1)
        require_choice("trainer.select", self.select, ("makespan", "cost", "gap", "last"))
        require_number("trainer.temperature", self.temperature, 0, above=True)
        require_flag("trainer.progress", self.progress)
        require_flag("trainer.expects_init", self.expects_init)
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

    def __post_init__(self) -> None:
        require_integer("seed", self.seed, 0, 2**63 - 1)
        require_text("device", self.device)
        require_text("init", self.init, optional=True)
        require_flag("resume", self.resume)
        require_flag("allow_code", self.allow_code)
        for objective in self.objectives or [""]:
            require_choice("objective", objective, OBJECTIVES)

    @property
    def objectives(self) -> Sequence[str]:
        return self.objective if isinstance(self.objective, list | tuple) else [str(self.objective)]

    @property
    def measure(self) -> str:
        """What the metrics call the value of the objective."""
        return "makespan" if set(self.objectives) == {"makespan"} else "cost"

    @property
    def own_code(self) -> list[str]:
        """The import paths of all that the run takes from outside the library."""
        others = self.env.reward, self.data.generator, self.algorithm.name, *self.objectives
        return [*self.model.foreign_layers, *self.env.own_code, *filter(user_code.is_import_path, others)]  # type: ignore[list-item]

    @classmethod
    def from_dict(cls, config: Mapping[str, Any]) -> "TrainConfig":
        config = user_code.with_arguments(config)
        name = config["algorithm"].get("name") if isinstance(config.get("algorithm"), Mapping) else None
        require_choice("algorithm.name", name, _ALGORITHMS)
        sections = {
            "data": DataConfig,
            "model": ModelConfig,
            "env": EnvConfig,
            "algorithm": _ALGORITHMS[str(name)],
            "trainer": TrainerConfig,
            "wandb": WandbConfig,
        }
        built = {key: from_section(kind, key, config.get(key)) for key, kind in sections.items()}
        return from_section(cls, "", {**config, **built})

    @property
    def recipe(self) -> dict[str, Any]:
        """All that decides the weights."""
        recipe = dataclasses.asdict(self)
        for key in ("device", "resume", "allow_code", "wandb"):
            del recipe[key]
        for key in ("threads", "progress", "expects_init"):
            del recipe["trainer"][key]
        return recipe
