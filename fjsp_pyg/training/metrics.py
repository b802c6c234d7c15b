"""Where a run's figures go: `metrics.csv`, W&B and a progress bar."""

import contextlib
import dataclasses
import io
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tqdm import tqdm

from fjsp_pyg.api.schedule import Schedule
from fjsp_pyg.errors import InputError
from fjsp_pyg.io.files import make_folder, write
from fjsp_pyg.training.checkpoint import Progress
from fjsp_pyg.training.config import TrainConfig, WandbConfig

os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # or even an offline run would contact a server
_COMMON = ("episode", "seconds", "steps_per_second", "lr", "train_makespan", "validation_makespan", "validation_gap")
_COSTS = ("train_cost", "validation_cost")  # only where the objective is not the makespan


def _columns(config: TrainConfig) -> tuple[str, ...]:
    costs = _COSTS if config.measure == "cost" else ()
    passes = ("actions_per_pass",) if config.env.dispatch == "many" else ()
    return _COMMON + costs + passes + config.algorithm.METRICS


def require_wandb_key(config: WandbConfig) -> None:
    """W&B itself would stop to ask for one, or fail only after the set-up."""
    if config.mode == "online":
        os.environ["WANDB_MODE"] = "online"  # under any other value, the key is not looked for
        import wandb

        if not wandb.login(prompt=False, verify=False):
            raise InputError(
                "wandb.mode=online needs an API key. Run `wandb login` or set WANDB_API_KEY, "
                "or train with wandb.mode=offline and upload later with `wandb sync`."
            )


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
def _wandb_run(config: TrainConfig, folder: Path, progress: Progress) -> Iterator[Any]:
    if config.wandb.mode == "disabled":
        yield None
        return
    import wandb

    try:
        run = wandb.init(
            **dataclasses.asdict(config.wandb),
            id=progress.run_id,
            dir=folder,
            config=dataclasses.asdict(config),
            reinit="create_new",
            resume="allow",
            settings=wandb.Settings(silent=True, console="off"),
        )
    except wandb.Error as error:
        raise InputError(f"W&B did not start: {error} Check the wandb section, or use wandb.mode=disabled.") from None
    exit_code = 1
    try:
        run.define_metric("*", step_metric="episode")  # W&B's own step restarts when an offline run resumes
        yield run
        exit_code = 0
    finally:
        run.finish(exit_code=exit_code)


@contextlib.contextmanager
def open_log(config: TrainConfig, folder: Path, progress: Progress) -> Iterator[Log]:
    """Rows after the checkpoint are dropped, because those episodes are about to be run again."""
    path, columns = folder / "metrics.csv", _columns(config)
    old = path.read_text(errors="replace").split("\n")[1:-1] if progress.best and path.exists() else []
    kept = [line for line in old if (episode := line.partition(",")[0]).isdigit() and int(episode) <= progress.episode]
    write(path, "\n".join([",".join(columns), *kept, ""]))
    total, hidden = config.trainer.episodes, not config.trainer.progress
    with (
        _wandb_run(config, folder, progress) as run,
        path.open("a") as table,
        tqdm(total=total, initial=progress.episode, unit="episode", disable=hidden, mininterval=1) as bar,
    ):
        for line in kept if config.wandb.mode == "offline" else ():  # a part that was killed may hold nothing
            run.log({name: float(cell) for name, cell in zip(columns, line.split(",")) if cell})
        yield Log(table, columns, run, bar)
