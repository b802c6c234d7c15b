"""`fjsp train`."""

import contextlib
import dataclasses
import json
import re
import sys
from collections.abc import Sequence

from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from fjsp_pyg.cli.hydra_app import job_folder, job_overrides, job_threads, launch, record_config, resolved, sweep_name
from fjsp_pyg.errors import InputError
from fjsp_pyg.io.files import write
from fjsp_pyg.native.threads import Crew


def _set_status(status: str, **details: object) -> None:
    write(
        job_folder() / "status.json", json.dumps({"status": status, "overrides": job_overrides(), **details}, indent=2)
    )


def _run(settings: DictConfig, started: list[bool]) -> float:
    from fjsp_pyg.native.jit import announcing_compilation
    from fjsp_pyg.training.config import TrainConfig
    from fjsp_pyg.training.trainer import Trainer

    plain, sweep = resolved(settings), sweep_name()
    config = TrainConfig.from_dict(plain)
    reshaping = [override for override in job_overrides() if re.match(r"[+~]*(model|env)\b", override)]
    if config.init and reshaping:
        raise InputError(f"init takes the model and the env from the policy, so {reshaping[0]} would have no effect.")
    config = dataclasses.replace(config, wandb=dataclasses.replace(config.wandb, group=config.wandb.group or sweep))
    with Crew(config.trainer.threads or job_threads()) as crew, announcing_compilation():
        trainer = Trainer(config, job_folder(), crew)
        started.append(True)
        record_config(dataclasses.asdict(trainer.config) if config.init else plain)
        _set_status("running")
        makespan = trainer.run(" ".join(job_overrides()) if sweep else None)
    _set_status("finished", **trainer.progress.best)
    print(f"Best validation makespan {makespan:.2f}: {job_folder() / 'best.safetensors'}")
    return makespan


def train(settings: DictConfig) -> float:
    """One job. Returns the best validation makespan, for Hydra's sweepers to minimise."""
    started: list[bool] = []
    try:
        return _run(settings, started)
    except Exception as error:
        # A refusal must not mark the run that is already in the folder.
        if started or not (job_folder() / "status.json").exists():
            with contextlib.suppress(InputError):
                _set_status("failed", error=str(error))
        if sweep_name():
            print(f"The job in {job_folder()} failed: {error}", file=sys.stderr)
        if isinstance(error, OmegaConfBaseException) and sweep_name():
            raise InputError(str(error).splitlines()[0]) from None  # it could not be sent back from a worker
        raise


def main(arguments: Sequence[str]) -> int:
    launch(train, "train", arguments)
    return 0
