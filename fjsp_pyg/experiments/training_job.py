"""A training run in its folder."""

import contextlib
import dataclasses
import hashlib
import json
import re
import sys
from pathlib import Path
from typing import Any

import torch

from fjsp_pyg import user_code
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.errors import InputError
from fjsp_pyg.evaluation.sweep import read_run
from fjsp_pyg.experiments.job import Job, key_of
from fjsp_pyg.experiments.sweep_folders import in_own_folder
from fjsp_pyg.formats.files import write
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.training.cluster import Cluster
from fjsp_pyg.training.config import TrainConfig
from fjsp_pyg.training.trainer import Trainer

# These name a network only for a run without `init`, so it is no idle setting of the user's.
_FINE_TUNING = {"experiment=finetune", "experiment=specialise"}


def _set_status(job: Job, status: str, **details: object) -> None:
    write(job.folder / "status.json", json.dumps({"status": status, "overrides": job.overrides, **details}, indent=2))


def _status(job: Job) -> str | None:
    return read_run(job.folder).status["status"] if (job.folder / "status.json").exists() else None


def _results(trainer: Trainer, policy: Policy) -> dict[str, Any]:
    """What `report` and `evaluate` need to tell runs apart."""
    config = trainer.config
    weights = hashlib.sha256(b"".join(policy.weights[key].tobytes() for key in sorted(policy.weights)))
    results = {
        "seed": config.seed,
        **trainer.progress.best,
        "validation_shops": trainer.validation.digest,
        "code": trainer.progress.code,
        "inputs": {key: value for key, value in trainer.progress.recipe.items() if key in ("files", "layers")},
        "weights": weights.hexdigest()[:12],
    }
    if config.init and (Path(config.init).parent / "status.json").exists() and Path(config.init).is_file():
        parent = read_run(Path(config.init).parent)
        results |= {"inherited": parent.settings, "inherited_config": parent.config, "parents": parent.lineage}
    return results


def _config_of(job: Job, cluster: Cluster) -> TrainConfig:
    config = TrainConfig.from_dict(job.config)
    reshaping = [override for override in job.overrides if re.match(r"[+~]*(model|env)\b", override)]
    inherits = config.init and not config.transfer
    if inherits and reshaping:
        raise InputError(
            f"init takes the model and the env from the policy, so {reshaping[0]} would have no effect. "
            "To keep yours, and take every tensor that fits, add transfer=true."
        )
    if inherits and _FINE_TUNING & set(job.overrides):
        config = dataclasses.replace(config, model=ModelConfig(), env=EnvConfig())
    name = config.wandb.name or (" ".join(job.overrides) if job.sweep else None)
    wandb = dataclasses.replace(config.wandb, group=config.wandb.group or job.sweep, name=name or None)
    return dataclasses.replace(config, wandb=wandb, resume=config.resume or cluster.was_restarted)


def _train(job: Job, cluster: Cluster) -> Policy:
    has_started = False
    callers_threads = torch.get_num_threads()
    try:
        config = _config_of(job, cluster)
        with Workers(config.trainer.threads or max(1, job.threads // cluster.neighbours)) as workers:
            trainer = Trainer(config, job.folder, workers, cluster, [key_of(each) for each in job.overrides])
            is_complete = trainer.progress.episode == config.trainer.episodes
            if job.sweep and is_complete and _status(job) == "finished":
                print(f"{job.folder}: has finished already.", file=sys.stderr)
                return trainer.best_policy()
            has_started = True
            if cluster.is_leader:
                job.record(dataclasses.asdict(trainer.config) if config.init else job.config)
                _set_status(job, "running")
            policy = trainer.run()
    except Exception as error:
        # A refusal must not mark the run that is already in the folder.
        if cluster.is_leader and (has_started or _status(job) in (None, "waiting")):
            with contextlib.suppress(InputError):
                _set_status(job, "failed", error=user_code.explain(error))
        raise
    finally:
        torch.set_num_threads(callers_threads)
    if cluster.is_leader:
        _set_status(job, "finished", **_results(trainer, policy))
    return policy


def run_training(job: Job) -> Policy:
    """Returns the best policy, named after its file."""
    cluster = Cluster()
    folder = cluster.from_leader(lambda: job.folder)
    if folder != job.folder:  # a name with the time in it differs between the processes
        with contextlib.suppress(OSError):
            job.folder.rmdir()
    job = cluster.from_leader(lambda: in_own_folder(job))
    with contextlib.ExitStack() as stack:
        cluster.from_leader(lambda: stack.enter_context(job.locked()))
        return dataclasses.replace(_train(job, cluster), name=str(job.folder / "best.safetensors"))
