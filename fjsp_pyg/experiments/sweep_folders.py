"""A job's folder within its sweep. Hydra numbers the jobs anew each time, so more seeds would shift them all."""

import dataclasses
import itertools
import json
from pathlib import Path

import filelock

from fjsp_pyg.evaluation.sweep import read_run, shaping
from fjsp_pyg.experiments.job import Job
from fjsp_pyg.formats.files import make_folder, write


def _identity(overrides: list[str], *ignored: str) -> dict[str, str]:
    return {key: value for key, value in ({"seed": "0"} | shaping(overrides)).items() if key not in ignored}


def _is_free(folder: Path) -> bool:
    return not any((folder / name).exists() for name in ("status.json", "checkpoint.safetensors", "best.safetensors"))


def in_own_folder(job: Job) -> Job:
    """The job in the folder of an earlier one with its settings, or else in a free one, which it claims."""
    if not job.sweep or not job.folder.name.isdigit():
        return job
    sweep = job.folder.parent
    overrides = list(job.overrides)
    with filelock.FileLock(make_folder(sweep) / ".claims"):
        folders = sorted((path.parent for path in sweep.glob("*/status.json")), key=lambda each: each != job.folder)
        earlier = {folder: read_run(folder).status["overrides"] for folder in folders}
        # With resume=true a run may also be given more episodes.
        for ignored in [(), ("trainer.episodes",)] if job.config.get("resume") else [()]:
            for folder, theirs in earlier.items():
                if _identity(theirs, *ignored) == _identity(overrides, *ignored) and not (
                    ignored and job.sweeps_episodes
                ):
                    can_resume = (folder / "checkpoint.safetensors").exists()
                    return dataclasses.replace(job, folder=folder, config=job.config | {"resume": can_resume})
        numbered = (sweep / str(number) for number in itertools.count())
        folder = next(filter(_is_free, itertools.chain([job.folder], numbered)))
        write(make_folder(folder) / "status.json", json.dumps({"status": "waiting", "overrides": overrides}))
    return dataclasses.replace(job, folder=folder)
