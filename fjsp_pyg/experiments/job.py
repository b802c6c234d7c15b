"""One training run or evaluation, however it was started."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import filelock
from omegaconf import OmegaConf

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import make_folder, write_all


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


@dataclasses.dataclass(frozen=True)
class Job:
    config: dict[str, Any]
    overrides: Sequence[str]
    folder: Path
    threads: int  # its share of the cores
    sweep: str | None = None  # the name of its multirun
    sweeps_episodes: bool = False  # whether the jobs of that differ in trainer.episodes

    def record(self, config: dict[str, Any]) -> None:
        """Hydra's usual record. Hydra itself would write it over an earlier run's before anything had been checked."""
        folder = make_folder(self.folder / ".hydra")
        records: dict[str, Any] = {"config.yaml": config, "overrides.yaml": list(self.overrides)}
        write_all({folder / name: OmegaConf.to_yaml(OmegaConf.create(part)).encode() for name, part in records.items()})

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The system frees the lock when the process ends, so a killed run leaves none behind.

        A file system without locks gets a marker file, which does stay. A job that Slurm has requeued knows its
        earlier self to be gone, and removes the marker that it left.
        """
        path = make_folder(self.folder) / ".lock"
        holder = self.folder / ".holder"
        lock = filelock.FileLock(path, blocking=False)
        slurm_job = os.environ.get("SLURM_JOB_ID") if int(os.environ.get("SLURM_RESTART_COUNT", 0)) else None
        try:
            if slurm_job and holder.exists() and holder.read_text() == slurm_job:
                path.unlink(missing_ok=True)
            lock.acquire()
            holder.write_text(os.environ.get("SLURM_JOB_ID", ""))
        except filelock.Timeout:
            raise InputError(
                f"{self.folder}: is in use by a run that is still going. Choose another folder, or delete its .lock "
                "if you know that the run is gone."
            ) from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot be written: {error.strerror}.") from None
        try:
            yield
        finally:
            lock.release()
