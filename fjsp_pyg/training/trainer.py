"""The training loop: learn, validate, keep the best, checkpoint."""

import contextlib
import ctypes
import dataclasses
import functools
import hashlib
import os
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import torch

from fjsp_pyg import __version__, user_code
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, to_schedule
from fjsp_pyg.errors import InputError, refuse_unless, warn
from fjsp_pyg.fast.checked import SOURCES, edited_digest
from fjsp_pyg.formats.files import make_folder, write
from fjsp_pyg.nn.devices import find_device
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.policy.episodes import new_episodes
from fjsp_pyg.policy.files import load_policy
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.policy.seen_shops import LIST_NAME, marks_of, note_seen, seen_by
from fjsp_pyg.privacy import without_paths
from fjsp_pyg.shop.day import as_stated
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.tracking import new_run_id, require_wandb_key
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.checkpoint import CHECKPOINT_NAME, Checkpoint, Progress
from fjsp_pyg.training.cluster import Cluster
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.data import Source
from fjsp_pyg.training.idle_settings import judge_idle_settings, refuse_unread
from fjsp_pyg.training.learner import Learner
from fjsp_pyg.training.metrics import Log, open_log
from fjsp_pyg.training.ppo import PPO
from fjsp_pyg.training.probes import mixes_states, unread_own_edges
from fjsp_pyg.training.rollouts import Rollouts
from fjsp_pyg.training.teachers import is_folder, stored_plan_of
from fjsp_pyg.training.transfer import transfer
from fjsp_pyg.training.unread_settings import unread_by_algorithm, unread_by_network, watched
from fjsp_pyg.training.validation import Validation, means_of
from fjsp_pyg.user_sources import sources_of

_INSTANCES, _ACTIONS = range(2)  # keep the two uses of random numbers apart
_OUTPUTS = ("metrics.csv", "gantt.png", "code", LIST_NAME)
_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD = -1, -2, -3


def _keep_freed_memory() -> None:
    """glibc returns large blocks to the system at once, and faulting them back in would take a third of the time."""
    with contextlib.suppress(AttributeError, OSError, TypeError):
        for setting, size in ((_M_TRIM_THRESHOLD, 2**28), (_M_TOP_PAD, 2**26), (_M_MMAP_THRESHOLD, 2**25)):
            ctypes.CDLL(None).mallopt(setting, size)


def _queued_job() -> str | None:
    """Stays the same when submitit puts a pre-empted job back in the queue."""
    return os.environ.get("SUBMITIT_LOCAL_JOB_ID") or (
        os.environ.get("SLURM_JOB_ID") if "SUBMITIT_EXECUTOR" in os.environ else None
    )


def _starting_policy(config: TrainConfig, folder: Path) -> tuple[Policy | None, dict[str, Any] | None]:
    """The policy whose network is trained, and the record of how `init` was trained."""
    if not config.init:
        return None, None
    load = functools.partial(
        load_policy, allow_code=config.allow_code, allow_changed_code="changed_code" in config.allow
    )
    if (folder / CHECKPOINT_NAME).exists() and (folder / "best.safetensors").exists():
        # `init` may name another policy by now, as `default` does after an upgrade.
        own = load(folder / "best.safetensors")
        return own, own.training.get("parent")
    parent = load(config.init)
    return parent, dict(parent.training)


def _starting_from(start: Policy | None, config: TrainConfig) -> TrainConfig:
    """With all that the starting policy brings."""
    temperature = config.trainer.temperature or (start.temperature if start else 1.0)
    config = dataclasses.replace(config, trainer=dataclasses.replace(config.trainer, temperature=temperature))
    return dataclasses.replace(config, model=start.model, env=start.env) if start and not config.transfer else config


class Trainer:
    """Constructing one checks everything and writes nothing."""

    def __init__(
        self, config: TrainConfig, folder: Path, workers: Workers, cluster: Cluster, stated: Collection[str]
    ) -> None:
        """`stated` are the keys that the command overrides."""
        cluster.from_leader(lambda: require_wandb_key(config.wandb))
        device = find_device(config.device)
        start, self.ancestry = cluster.from_leader(lambda: _starting_policy(config, folder))
        self._stated = {".".join(key.replace("/", ".").split(".")[:2]) for key in stated}
        whole = None if config.transfer else start
        cluster.from_leader(lambda: judge_idle_settings(config, whole, self._stated))
        self.config = _starting_from(start, config)
        self._start = start
        if isinstance(config.algorithm, PPO) and not self.config.model.critic:
            raise InputError(
                "algorithm=ppo needs a network with a critic (model.critic=true). Or use algorithm=group_ppo."
            )
        if config.trainer.select == "return" and not self.config.model.critic:
            raise InputError("trainer.select=return needs rewards, which only a network with a critic records.")
        self.folder = folder
        self.cluster = cluster
        self.source = Source(config.data, config.objectives, config.dynamic)
        for teacher in filter(is_folder, config.teachers):
            for problem in self.source.training_shops():
                stored_plan_of(teacher, problem)  # refuses now what would stop the run later
        torch.manual_seed(config.seed)
        network = whole.network().train() if whole else PolicyNetwork(config.model, config.env)
        if start and config.transfer and not (folder / CHECKPOINT_NAME).exists():
            taken = transfer(start, network)
            if cluster.is_leader:
                print(taken, file=sys.stderr)
        self._require_sound(network)
        optimiser, most_norm = config.algorithm.optimiser, config.algorithm.max_grad_norm
        self.learner = Learner(network, workers, cluster, device, optimiser, most_norm, config.own_objective)
        recipe = self.config.recipe | {"files": hashlib.sha256(self.source.digest.encode()).hexdigest()[:24]}
        if layers := edited_digest():
            recipe["layers"] = layers
        if cluster.gather([recipe]).count(recipe) < cluster.size:
            raise InputError("The processes of the run differ in their settings, or in the shops that they find.")
        self._sources = sources_of(self.config.own_code)
        if layers:
            self._sources.files.update({f"edited_layers/{path.name}": path.read_bytes() for path in SOURCES})
        self.progress = Progress(new_run_id(), recipe, _queued_job(), code=self._sources.digests)
        self.best = network.to_policy().weights
        if checkpoint := cluster.from_leader(self._find_checkpoint):
            checkpoint.restore(self.learner)
            self.best = checkpoint.part("best/")
            self.progress = dataclasses.replace(
                checkpoint.progress, recipe=recipe, cluster_job=_queued_job(), code=self._sources.digests
            )
        self._drawn: tuple[int, list[Problem]] = -1, []
        self.validation = Validation(self.config, self.source.validation)

    def _require_sound(self, network: PolicyNetwork) -> None:
        if (network.model.foreign_layers or edited_digest()) and mixes_states(network):
            part = next(iter(network.model.foreign_layers), "the edited layers")
            problem = (
                f"With {part}, a state's probabilities depend on the other states of its "
                "batch, which spoils training. Name `batch` in the layer's forward and pass it to any norm or "
                "pooling. A batch norm always mixes states: use LayerNorm or GraphNorm."
            )
            refuse_unless("mixed_states", self.config.allow, problem)
        for edge_type in unread_own_edges(network):
            cause = f"this network, which never reads the edges {edge_type[1]}. Read them in your own encoder or actor"
            refuse_unread(self.config, ["env.own_edges"], cause)
        refuse_unread(
            self.config,
            unread_by_network(network, self._stated),
            "your own model.architecture or model.actor, which never reads that",
        )

    def _find_checkpoint(self) -> Checkpoint | None:
        path = self.folder / CHECKPOINT_NAME
        if not path.exists():
            if (self.folder / "best.safetensors").exists():
                raise InputError(f"{self.folder}: holds a policy, and no checkpoint. Choose another hydra.run.dir.")
            if not (self.folder / ".hydra").exists():
                for name in filter(lambda name: (self.folder / name).exists(), _OUTPUTS):
                    raise InputError(f"{self.folder}: holds a {name} that is no run's. Choose another hydra.run.dir.")
            if self.config.resume:
                warn(f"{self.folder}: has no checkpoint to resume, so the run starts from the beginning.")
            return None
        checkpoint = Checkpoint.load(path)
        is_requeued = _queued_job() is not None and checkpoint.progress.cluster_job == _queued_job()
        if not (self.config.resume or is_requeued):
            raise InputError(
                f"{self.folder}: holds a run. Add resume=true to carry on, or choose another hydra.run.dir."
            )
        checkpoint.require_recipe(self.progress.recipe, path)
        checkpoint.require_code(self.progress.code, path)
        return checkpoint

    def run(self) -> Policy:
        """Train to the last episode, and return the best policy."""
        _keep_freed_memory()
        for name, text in self._sources.files.items() if self.cluster.is_leader else ():
            write(make_folder((self.folder / "code" / name).parent) / Path(name).name, text)
        if self._start and self.cluster.is_leader and not self.progress.best:
            note_seen(self.folder, sorted(seen_by(self._start)))
        progress = self.progress
        trainer = self.config.trainer
        with (
            open_log(self.config, self.folder, progress) if self.cluster.is_leader else contextlib.nullcontext() as log
        ):
            started = time.perf_counter() - progress.seconds
            for episode in range(progress.episode + 1 if progress.best else 0, trainer.episodes + 1):
                row = self._learn(episode) if episode else {}  # episode 0 only measures the start
                due = episode % trainer.validate_every == 0 or episode == trainer.episodes
                row |= self._validate(episode) if due else {}
                progress.episode, progress.seconds = episode, time.perf_counter() - started
                if log:
                    log.add(row | {"episode": episode, "seconds": progress.seconds})
                    if due:
                        self._save()
            if log:
                self._conclude(log)
        return self.best_policy()

    def _learn(self, episode: int) -> dict[str, float]:
        started = time.perf_counter()
        algorithm, episodes = next(phase for phase in self.config.phases if episode in phase[1])
        done = episode - episodes.start
        seed = self.config.seed
        if self._drawn[0] != (number := episodes.start - 1 + done // algorithm.redraw_every):
            self._drawn = (
                number,
                self.source.draw(np.random.default_rng([seed, _INSTANCES, number]), algorithm.instances),
            )
        problems = list(self._drawn[1])
        if self.cluster.is_leader and not self.config.data.path and done % algorithm.redraw_every == 0:
            note_seen(self.folder, marks_of(map(as_stated, problems)))
        rng = np.random.default_rng([seed, _ACTIONS, episode])
        torch.manual_seed(int(rng.integers(2**62)))
        is_first_of_own = done == 0 and user_code.is_import_path(algorithm.name)
        read: set[str] = set()
        algorithm = watched(algorithm, read) if is_first_of_own else algorithm
        rate = algorithm.rate(done / len(episodes))
        self.learner.optimiser.param_groups[0]["lr"] = rate
        rollouts, metrics = self._learn_from(algorithm, problems, rng)
        if is_first_of_own:
            unread = unread_by_algorithm(self.config.algorithm, read, sorted(self._stated))
            refuse_unread(self.config, unread, f"{algorithm.name}, whose first episode never read that")
        speed = len(rollouts.episodes.option) / (time.perf_counter() - started)
        return metrics | means_of("train", rollouts, self.config.measure) | {"lr": rate, "steps_per_second": speed}

    def _learn_from(
        self, algorithm: Algorithm, problems: list[Problem], rng: np.random.Generator
    ) -> tuple[Rollouts, dict[str, float]]:
        if not user_code.is_import_path(algorithm.name):
            return algorithm.learn(self.learner, problems, rng)
        result = user_code.call(algorithm.learn, f"algorithm {algorithm.name}", self.learner, problems, rng)
        match result:
            case (Rollouts(), dict() as metrics) if all(str(name).isidentifier() for name in metrics):
                return result[0], {name: float(value) for name, value in metrics.items()}
        raise InputError(f"{algorithm.name}.learn must return its rollouts, and a dict of numbers with plain names.")

    def _validate(self, episode: int) -> dict[str, float]:
        metrics = self.validation.measure(self.learner)
        if self.validation.is_better(metrics, self.progress.best):
            self.progress.best, self.best = metrics | {"episode": episode}, self.learner.network.to_policy().weights
        return metrics

    def best_policy(self) -> Policy:
        training = {
            "library": __version__,
            "recipe": {key: value for key, value in self.progress.recipe.items() if key not in ("model", "env")},
            "best": self.progress.best,
            "episodes": self.progress.episode,
            "seconds": round(self.progress.seconds, 1),
            "threads": self.learner.workers.threads,
            "processes": self.cluster.size,
            "bytes_exchanged": self.cluster.bytes_exchanged,
            "code": self.progress.code,
            "shops": " ".join(marks_of([*self.source.read, *map(as_stated, self.source.validation)])),
            "parent": self.ancestry,
        }
        if "layers" in self.progress.recipe:
            training["layers"] = self.progress.recipe["layers"]
        if (private := self.config.private_paths(self.ancestry)) is not None:
            training = without_paths(training, private)
        present = self.learner.network.to_policy(training=training, temperature=self.config.trainer.temperature or 1.0)
        return dataclasses.replace(present, weights=self.best)

    def _save(self) -> None:
        # The checkpoint goes first, since the policy file can be made again from it.
        Checkpoint.capture(self.progress, self.learner, self.best).save(self.folder / CHECKPOINT_NAME)
        policy = self.best_policy()
        if not policy.fits_in_a_file():  # the weights are kept, and loading them is refused
            policy = dataclasses.replace(policy, training={**policy.training, "altered": True}, altered=None)
        policy.save(self.folder / "best.safetensors")

    def _conclude(self, log: Log) -> None:
        self._save()
        problem = self.source.validation[0]
        workers = self.learner.workers
        shops = pack([problem])
        episodes = new_episodes(shops, [0], 0.0, np.random.default_rng(0))
        roll_out(self.best_policy(), [problem], shops, episodes, workers, device=str(self.learner.device))
        example = to_schedule(problem, play(shops, episodes.option))
        log.conclude(self.progress, self.folder / "best.safetensors", example)
