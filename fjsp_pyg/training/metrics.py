"""Where a run's figures go: `metrics.csv`, W&B and a progress bar."""

import contextlib
import dataclasses
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.io.files import make_folder, write
from fjsp_pyg.tracking import wandb_run
from fjsp_pyg.training.checkpoint import Progress
from fjsp_pyg.training.config import TrainConfig

_COMMON = ("episode", "seconds", "steps_per_second", "lr", "train_makespan", "validation_makespan", "validation_gap")
_COSTS = ("train_cost", "validation_cost")  # only where the objective is not the makespan


def _columns(config: TrainConfig) -> tuple[str, ...]:
    costs = _COSTS if config.measure == "cost" else ()
    passes = ("actions_per_pass",) if config.env.dispatch == "many" else ()
    return _COMMON + costs + passes + config.algorithm.METRICS


class Log:
    def __init__(self, table: io.TextIOBase, columns: tuple[str, ...], run: Any, bar: tqdm) -> None:
        self._table, self._columns, self._run, self._bar = table, columns, run, bar

    def add(self, row: Mapping[str, float]) -> None:
        self._table.write(",".join(f"{row[name]:.8g}" if name in row else "" for name in self._columns) + "\n")
        self._table.flush()
        if self._run:
            self._run.log({name: float(value) for name, value in row.items()})
        for measure in ("makespan", "cost"):
            if f"validation_{measure}" in row:
                self._bar.set_postfix_str(f"validation {measure} {row[f'validation_{measure}']:.2f}", refresh=False)
        self._bar.update(row["episode"] - self._bar.n)

    def conclude(self, progress: Progress, policy_file: Path, example: Schedule) -> None:
        if self._run:
            import wandb

            example.write(picture := policy_file.with_name("gantt.png"))
            self._run.log({"episode": progress.episode, "gantt": wandb.Image(str(picture))})
            self._run.summary.update({f"best_{name}": value for name, value in progress.best.items()})
            artifact = wandb.Artifact(f"policy-{progress.run_id}", type="model", metadata=progress.best)
            # W&B refers to the file by its path until it is uploaded, and a resumed run would replace the original.
            staged = make_folder(policy_file.parent / "wandb" / f"policy-{progress.episode}") / policy_file.name
            write(staged, policy_file.read_bytes())
            artifact.add_file(str(staged), policy="immutable", skip_cache=True)
            self._run.log_artifact(artifact)


@contextlib.contextmanager
def open_log(config: TrainConfig, folder: Path, progress: Progress) -> Iterator[Log]:
    """Rows after the checkpoint are dropped, because those episodes are about to be run again."""
    path, columns = folder / "metrics.csv", _columns(config)
    old = path.read_text(errors="replace").split("\n")[1:-1] if progress.best and path.exists() else []
    kept = [line for line in old if (episode := line.partition(",")[0]).isdigit() and int(episode) <= progress.episode]
    write(path, "\n".join([",".join(columns), *kept, ""]))
    total, hidden = config.trainer.episodes, not config.trainer.progress
    with (
        wandb_run(config.wandb, folder, dataclasses.asdict(config), progress.run_id) as run,
        path.open("a") as table,
        tqdm(total=total, initial=progress.episode, unit="episode", disable=hidden, mininterval=1) as bar,
    ):
        if run:
            run.define_metric("*", step_metric="episode")  # W&B's own step restarts when an offline run resumes
        for line in kept if config.wandb.mode == "offline" else ():  # a part that was killed may hold nothing
            run.log({name: float(cell) for name, cell in zip(columns, line.split(",")) if cell})
        yield Log(table, columns, run, bar)
