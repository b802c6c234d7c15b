"""The training runs in some folders, grouped into variants that differ in more than their seed."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.io.files import read_bytes

_MANNER = ("resume", "device", "allow_code", "trainer.threads", "trainer.progress", "wandb", "hydra")
SIZE_KEYS = ("size", "data.jobs", "data.machines")


class Run(NamedTuple):
    folder: Path
    settings: dict[str, str]  # its overrides, those of the run that it started from, and its versions of own code
    status: Mapping[str, Any]

    @property
    def is_finished(self) -> bool:
        return self.status["status"] == "finished"

    @property
    def seed(self) -> str:
        return str(self.status.get("seed", shaping(self.status["overrides"]).get("seed", 0)))

    @property
    def measure(self) -> str:
        return "cost" if "validation_cost" in self.status else "makespan"

    @property
    def cost(self) -> float:
        """Of its best policy."""
        return float(self.status[f"validation_{self.measure}"])

    @property
    def is_untrained(self) -> bool:
        """Whether its best policy is the one that it started with."""
        return self.status.get("episode") == 0

    @property
    def validation(self) -> str:
        """Equal for runs with the same validation shops. A run without a record of them is judged by its overrides."""
        about_data = sorted(item for item in self.settings.items() if item[0].partition(".")[0] in ("data", "size"))
        return str(self.status.get("validation_shops", about_data))


Variants = dict[str, list[Run]]


def shaping(overrides: Iterable[str]) -> dict[str, str]:
    """The overrides that shape a run's result, by key."""
    pairs = ((key.lstrip("+"), value) for key, _, value in (each.partition("=") for each in overrides))
    return {key: value for key, value in pairs if not {key, key.partition(".")[0], key.partition("/")[0]} & {*_MANNER}}


def read_run(folder: Path) -> Run:
    path = folder / "status.json"
    try:
        status = json.loads(read_bytes(path))
        settings = shaping(status["overrides"])
        if "inherited" in status:  # the path of the earlier stage would make every seed a variant
            settings.pop("init", None)
            settings = {f"init.{key}": value for key, value in status["inherited"].items()} | settings
        settings |= {f"code.{name}": digest for name, digest in status.get("code", {}).items()}
        run = Run(folder, {key: value for key, value in settings.items() if key != "seed"}, status)
        if run.is_finished:
            run.cost  # noqa: B018  # refuses a status without one
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not the status of a training job.") from None
    return run


def _read_runs(folder: Path) -> list[Run]:
    paths = sorted(folder.rglob("status.json"), key=lambda path: [part.zfill(9) for part in path.parts])
    if not paths:
        raise InputError(f"{folder}: holds no training jobs. Give the folder that `fjsp train` wrote.")
    return [read_run(path.parent) for path in paths]


def _differing(runs: Sequence[Run]) -> list[str]:
    """Code counts only between runs that use it, since an override already tells the others apart."""
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    values = {key: {run.settings.get(key) for run in runs} for key in keys}
    return [key for key in keys if len(values[key] - {None} if key.startswith("code.") else values[key]) > 1]


def read_sweeps(folders: Sequence[Path]) -> Variants:
    """The runs at any depth below the folders. A variant's name is those of its settings that differ."""
    runs = list({run.folder.resolve(): run for folder in folders for run in _read_runs(folder)}.values())
    differing, variants = _differing(runs), Variants()
    for run in runs:
        name = " ".join(f"{key}={run.settings[key]}" for key in differing if key in run.settings)
        same = variants.setdefault(name or "base", [])
        if not run.is_finished:
            warn(f"{run.folder}: is left out, because its status is {run.status['status']}.")
        elif twin := next((other for other in same if other.is_finished and other.seed == run.seed), None):
            warn(f"{run.folder}: is left out, because it repeats seed {run.seed} of {twin.folder}.")
            continue
        elif run.is_untrained:
            warn(f"{run.folder}: its best policy is the one from before training, so it says nothing of its settings.")
        same.append(run)
    _warn_of_equal_weights(variants)
    return variants


def _warn_of_equal_weights(variants: Variants) -> None:
    """Whatever the cause, such variants are one experiment under two names."""
    first: dict[str, str] = {}
    pairs = {
        (first.setdefault(run.status["weights"], name), name): None
        for name, runs in variants.items()
        for run in runs
        if "weights" in run.status and not run.is_untrained
    }
    for one, other in pairs:
        if one != other:
            warn(f"The variants {one} and {other} ended with the same weights, so their difference did nothing.")
