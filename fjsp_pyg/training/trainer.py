"""The training loop: learn, validate, keep the best, checkpoint."""

import contextlib
import ctypes
import dataclasses
import os
import secrets
import time
from pathlib import Path
from typing import Any

import numpy as np
import torch

from fjsp_pyg import __version__
from fjsp_pyg.env.sequence import play, to_schedule
from fjsp_pyg.env.shop import pack
from fjsp_pyg.errors import InputError
from fjsp_pyg.io.policies import load_policy
from fjsp_pyg.model.episodes import Episodes, new_episodes
from fjsp_pyg.model.policy import Policy
from fjsp_pyg.model.rollout import roll_out
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.nn.devices import find_device
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.problem.bounds import lower_bound
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.training.checkpoint import CHECKPOINT_NAME, Checkpoint, Progress
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.data import Source
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.metrics import Log, open_log, require_wandb_key
from fjsp_pyg.training.ppo import PPO

_INSTANCES, _ACTIONS = range(2)  # keep the two uses of random numbers apart
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def _keep_freed_memory() -> None:
    """glibc returns large blocks to the system at once, and faulting them back in would take a third of the time."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        for setting, size in ((_M_TRIM_THRESHOLD, 2**28), (_M_TOP_PAD, 2**26), (_M_MMAP_THRESHOLD, 2**25)):
            ctypes.CDLL(None).mallopt(setting, size)


def _cluster_job() -> str | None:
    """Stays the same when submitit puts a pre-empted job back in the queue."""
    return os.environ.get("SUBMITIT_LOCAL_JOB_ID") or (
        os.environ.get("SLURM_JOB_ID") if "SUBMITIT_EXECUTOR" in os.environ else None
    )


def _makespans(instances: list[Instance], episodes: Episodes) -> np.ndarray:
    """In the user's units."""
    return episodes.makespan * np.array([each._grain / 10**each.decimals for each in instances])[episodes.member]


def _starting_policy(config: TrainConfig, folder: Path) -> tuple[Policy | None, dict[str, Any] | None]:
    """The policy whose network is trained, and the record of how `init` was trained."""
    if not config.init:
        return None, None
    if (folder / CHECKPOINT_NAME).exists() and (folder / "best.safetensors").exists():
        # `init` may name another policy by now, as `default` does after an upgrade.
        own = load_policy(folder / "best.safetensors", allow_code=config.allow_code)
        return own, own.training.get("parent")
    parent = load_policy(config.init, allow_code=config.allow_code)
    return parent, dict(parent.training)


class Trainer:
    """Constructing one checks everything and writes nothing."""

    def __init__(self, config: TrainConfig, folder: Path, crew: Crew) -> None:
        require_wandb_key(config.wandb)
        device = find_device(config.device)
        start, self.ancestry = _starting_policy(config, folder)
        if start:
            config = dataclasses.replace(config, model=start.model, env=start.env)
        if isinstance(config.algorithm, PPO) and not config.model.critic:
            raise InputError(
                "algorithm=ppo needs a network with a critic (model.critic=true). Or use algorithm=group_ppo."
            )
        self.config, self.folder, self.source = config, folder, Source(config.data)
        torch.manual_seed(config.seed)
        network = start.network().train() if start else PolicyNetwork(config.model, config.env)
        self.learner = Learner(network, crew, device, config.algorithm.optimiser)
        self.progress = Progress(secrets.token_hex(6), config.recipe, _cluster_job())
        self.best = network.to_policy().weights
        self._resume()
        self._validation_shops = pack(self.source.validation)
        self._bounds = np.array([max(lower_bound(each) // each._grain, 1) for each in self.source.validation])

    def _resume(self) -> None:
        path = self.folder / CHECKPOINT_NAME
        if not path.exists():
            if (self.folder / "best.safetensors").exists():
                raise InputError(f"{self.folder}: holds a policy, and no checkpoint. Choose another hydra.run.dir.")
            return
        checkpoint = Checkpoint.load(path)
        requeued = (
            self.progress.cluster_job is not None and checkpoint.progress.cluster_job == self.progress.cluster_job
        )
        if not (self.config.resume or requeued):
            raise InputError(
                f"{self.folder}: holds a run. Add resume=true to carry on, or choose another hydra.run.dir."
            )
        checkpoint.require_recipe(self.progress.recipe, path)
        checkpoint.restore(self.learner)
        self.best = checkpoint.part("best/")
        self.progress = dataclasses.replace(
            checkpoint.progress, recipe=self.progress.recipe, cluster_job=_cluster_job()
        )

    def run(self, name: str | None = None) -> float:
        """Train to the last episode, and return the validation makespan of the best policy."""
        _keep_freed_memory()
        progress, trainer = self.progress, self.config.trainer
        with open_log(self.config, self.folder, progress, name) as log:
            started = time.perf_counter() - progress.seconds
            for episode in range(progress.episode + 1 if progress.best else 0, trainer.episodes + 1):
                row = self._learn(episode) if episode else {}  # episode 0 only measures the start
                due = episode % trainer.validate_every == 0 or episode == trainer.episodes
                row |= self._validate(episode) if due else {}
                progress.episode, progress.seconds = episode, time.perf_counter() - started
                log.add(row | {"episode": episode, "seconds": progress.seconds})
                if due:
                    self._save()
            self._conclude(log)
        return progress.best["validation_makespan"]

    def _learn(self, episode: int) -> dict[str, float]:
        started, algorithm, seed = time.perf_counter(), self.config.algorithm, self.config.seed
        draw = np.random.default_rng([seed, _INSTANCES, (episode - 1) // algorithm.redraw_every])
        instances, rng = self.source.draw(draw, algorithm.instances), np.random.default_rng([seed, _ACTIONS, episode])
        torch.manual_seed(int(rng.integers(2**62)))
        rate = self.learner.optimiser.param_groups[0]["lr"] = algorithm.rate(
            (episode - 1) / self.config.trainer.episodes
        )
        episodes, metrics = algorithm.learn(self.learner, instances, rng)
        speed = len(episodes.option) / (time.perf_counter() - started)
        return metrics | {
            "lr": rate,
            "train_makespan": _makespans(instances, episodes).mean(),
            "steps_per_second": speed,
        }

    def _validate(self, episode: int) -> dict[str, float]:
        instances = self.source.validation
        episodes = new_episodes(self._validation_shops, range(len(instances)), 0.0, np.random.default_rng(0))
        self.learner.roll_out(instances, self._validation_shops, episodes)
        metrics = {
            "validation_makespan": float(_makespans(instances, episodes).mean()),
            "validation_gap": float(np.mean(episodes.makespan / self._bounds) - 1),
        }
        key = f"validation_{self.config.trainer.select}"
        if not self.progress.best or self.config.trainer.select == "last" or metrics[key] < self.progress.best[key]:
            self.progress.best, self.best = metrics | {"episode": episode}, self.learner.network.to_policy().weights
        return metrics

    def _policy(self) -> Policy:
        training = {
            "library": __version__,
            "recipe": {key: value for key, value in self.progress.recipe.items() if key not in ("model", "env")},
            "best": self.progress.best,
            "episodes": self.progress.episode,
            "seconds": round(self.progress.seconds, 1),
            "threads": self.learner.crew.threads,
            "parent": self.ancestry,
        }
        return Policy(self.config.model, self.config.env, self.best, training, self.config.trainer.temperature)

    def _save(self) -> None:
        # The checkpoint goes first, since the policy file can be made again from it.
        Checkpoint.capture(self.progress, self.learner, self.best).save(self.folder / CHECKPOINT_NAME)
        self._policy().save(self.folder / "best.safetensors")

    def _conclude(self, log: Log) -> None:
        self._save()
        instance, crew = self.source.validation[0], self.learner.crew
        shops = pack([instance])
        episodes = new_episodes(shops, [0], 0.0, np.random.default_rng(0))
        roll_out(self._policy(), [instance], shops, episodes, crew, device=str(self.learner.device))
        example = to_schedule(instance, play(shops, episodes.option).operations)
        log.conclude(self.progress, self.folder / "best.safetensors", example)
