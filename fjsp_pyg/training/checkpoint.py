"""All that a run needs to carry on. Random numbers need no state: each episode derives its own from the seed."""

import dataclasses
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.tensors import load_tensors, save_tensors
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.migration import with_later_keys
from fjsp_pyg.user_code import flattened

CHECKPOINT_VERSION = 1
CHECKPOINT_NAME = "checkpoint.safetensors"


@dataclasses.dataclass
class Progress:
    run_id: str
    recipe: dict[str, Any]
    cluster_job: str | None
    episode: int = 0
    seconds: float = 0.0
    best: dict[str, float] = dataclasses.field(default_factory=dict)  # the episode, and its validation metrics
    code: dict[str, str] = dataclasses.field(default_factory=dict)  # digests of the user's own, by import path


@dataclasses.dataclass
class Checkpoint:
    progress: Progress
    tensors: dict[str, np.ndarray]

    @classmethod
    def capture(cls, progress: Progress, learner: Learner, best: Mapping[str, np.ndarray]) -> "Checkpoint":
        tensors = {f"network/{key}": tensor for key, tensor in learner.network.state_dict().items()}
        for name, parameter in learner.network.named_parameters():
            tensors |= {f"adam/{name}/{key}": part for key, part in learner.optimiser.state.get(parameter, {}).items()}
        arrays = {key: tensor.detach().cpu().numpy() for key, tensor in tensors.items()}
        arrays |= {f"memory/{key}": np.asarray(array) for key, array in learner.memory.items()}
        return cls(progress, arrays | {f"best/{key}": weight for key, weight in best.items()})

    @classmethod
    def load(cls, path: Path) -> "Checkpoint":
        tensors, fields = load_tensors(path, "checkpoint", CHECKPOINT_VERSION)
        try:
            progress = Progress(**fields)
            return cls(dataclasses.replace(progress, recipe=with_later_keys(progress.recipe)), tensors)
        except (KeyError, TypeError) as error:
            raise InputError(f"{path}: is damaged: {error}.") from None

    def save(self, path: Path) -> None:
        save_tensors(path, "checkpoint", CHECKPOINT_VERSION, self.tensors, dataclasses.asdict(self.progress))

    def part(self, prefix: str) -> dict[str, np.ndarray]:
        return {key.removeprefix(prefix): tensor for key, tensor in self.tensors.items() if key.startswith(prefix)}

    def restore(self, learner: Learner) -> None:
        learner.network.load_state_dict({key: torch.tensor(array) for key, array in self.part("network/").items()})
        learner.memory = self.part("memory/")
        names = [name for name, parameter in learner.network.named_parameters() if parameter.requires_grad]
        moments = [{key: torch.tensor(array) for key, array in self.part(f"adam/{name}/").items()} for name in names]
        state = {index: own for index, own in enumerate(moments) if own}
        learner.optimiser.load_state_dict(learner.optimiser.state_dict() | {"state": state})

    def require_code(self, digests: Mapping[str, str], path: Path) -> None:
        for name, digest in self.progress.code.items():
            if digests.get(name, digest) != digest:
                raise InputError(
                    f"{path}: was trained with another version of {name}. Restore that from {path.parent / 'code'}, "
                    "or start a new run."
                )

    def require_recipe(self, recipe: Mapping[str, Any], path: Path) -> None:
        """Only the number of episodes may change."""
        now, stored = dict(flattened(json.loads(json.dumps(recipe)))), dict(flattened(self.progress.recipe))
        if stored.pop("files", now["files"]) != now.pop("files"):  # an older checkpoint has no record of its shops
            raise InputError(f"{path}: was trained on other shops than its data folders hold now. Restore them.")
        for key in stored | now:
            if key != "trainer.episodes" and now.get(key) != stored.get(key):
                then = f"with {key}={stored[key]}, not {now.get(key)}" if key in stored else f"without {key}"
                raise InputError(f"{path}: was trained {then}. Resume with its settings.")
        if list(recipe["data"]["kinds"] or ()) != list(self.progress.recipe["data"]["kinds"] or ()):
            raise InputError(f"{path}: was trained with data.kinds in another order. Resume with its settings.")
        if now["trainer.episodes"] < self.progress.episode:
            raise InputError(f"{path}: is at episode {self.progress.episode}, which is past trainer.episodes.")
