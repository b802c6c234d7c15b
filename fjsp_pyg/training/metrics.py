"""Where a run's figures go: `metrics.csv`, W&B and a progress bar."""

import contextlib
import dataclasses
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fjsp_pyg.formats.files import make_folder, write
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.tracking import wandb_run
from fjsp_pyg.training.checkpoint import Progress
from fjsp_pyg.training.config import TrainConfig

_COMMON = ("episode", "seconds", "steps_per_second", "lr", "train_makespan", "validation_makespan", "validation_gap")


class _Table:
    """`metrics.csv`. It gains a column when a metric first appears, since an own algorithm declares none."""

    def __init__(self, path: Path, last_kept: int) -> None:
        """Later rows are dropped, because those episodes are about to be run again."""
        header, *lines = path.read_text(errors="replace").split("\n") if last_kept >= 0 and path.exists() else [""]
        self._path = path
        self._columns = header.split(",") if header.startswith("episode,") else list(_COMMON)
        self.rows = [
            {name: float(cell) for name, cell in zip(self._columns, line.split(",")) if cell}
            for line in lines[:-1]
            if (episode := line.partition(",")[0]).isdigit() and int(episode) <= last_kept
        ]
        self._write_all()

    def _line(self, row: Mapping[str, float]) -> str:
        return ",".join(f"{row[name]:.8g}" if name in row else "" for name in self._columns) + "\n"

    def _write_all(self) -> None:
        write(self._path, ",".join(self._columns) + "\n" + "".join(map(self._line, self.rows)))

    def add(self, row: Mapping[str, float]) -> None:
        self.rows.append(dict(row))
        if new := [name for name in row if name not in self._columns]:
            self._columns += new
            self._write_all()
        else:
            with self._path.open("a") as file:
                file.write(self._line(row))


class Log:
    def __init__(self, table: _Table, run: Any, bar: tqdm) -> None:
        self._table = table
        self._run = run
        self._bar = bar

    def add(self, row: Mapping[str, float]) -> None:
        self._table.add(row)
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
    table = _Table(folder / "metrics.csv", progress.episode if progress.best else -1)
    total = config.trainer.episodes
    hidden = not config.trainer.progress
    with (
        wandb_run(config.wandb, folder, dataclasses.asdict(config), config.private_paths(), progress.run_id) as run,
        tqdm(total=total, initial=progress.episode, unit="episode", disable=hidden, mininterval=1) as bar,
    ):
        if run:
            run.define_metric("*", step_metric="episode")  # W&B's own step restarts when an offline run resumes
        for row in table.rows if config.wandb.mode == "offline" else ():  # a part that was killed may hold nothing
            run.log(row)
        yield Log(table, run, bar)
