"""A training sweep's folder as a table over seeds, and as learning curves."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas
from scipy.stats import t as student

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.evaluation.markup import Grid
from fjsp_pyg.io.files import read_bytes

_NO_EFFECT = ("seed", "resume", "device", "allow_code", "trainer.threads", "trainer.progress")


class Job(NamedTuple):
    folder: Path
    overrides: dict[str, str]
    cost: float | None  # of its best policy, if it finished
    seed: str = ""
    measure: str = "makespan"


class Variant(NamedTuple):
    variant: str
    seeds: int
    mean: float | None
    confidence_95: float | None  # half the interval, from Student's t
    unfinished: int


def _read_job(path: Path) -> Job:
    try:
        status = json.loads(read_bytes(path))
        overrides = {key.lstrip("+"): value for key, _, value in (each.partition("=") for each in status["overrides"])}
        if status["status"] != "finished":
            warn(f"{path.parent}: is left out, because its status is {status['status']}.")
            return Job(path.parent, overrides, None)
        measure = "cost" if "validation_cost" in status else "makespan"
        seed = str(status.get("seed", overrides.get("seed", 0)))
        return Job(path.parent, overrides, float(status[f"validation_{measure}"]), seed, measure)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not the status of a training job.") from None


def read_sweep(folder: Path) -> dict[str, list[Job]]:
    """The jobs at any depth below `folder`, grouped by the overrides that differ, other than the seed."""
    paths = sorted(folder.rglob("status.json"), key=lambda path: [part.zfill(9) for part in path.parts])
    if not paths:
        raise InputError(f"{folder}: holds no training jobs. Give the folder that `fjsp train -m` wrote.")
    jobs, variants = list(map(_read_job, paths)), dict[str, list[Job]]()
    keys = dict.fromkeys(
        key for job in jobs for key in job.overrides if key not in _NO_EFFECT and not key.startswith("wandb.")
    )
    differing = [key for key in keys if len({job.overrides.get(key) for job in jobs}) > 1]
    for job in jobs:
        name = " ".join(f"{key}={job.overrides[key]}" for key in differing if key in job.overrides)
        same = variants.setdefault(name or "base", [])
        if twin := next((other for other in same if job.cost is not None and other.seed == job.seed), None):
            warn(f"{job.folder}: is left out, because it repeats seed {job.seed} of {twin.folder}.")
        else:
            same.append(job)
    if len({job.measure for job in jobs if job.cost is not None}) > 1 or "objective" in differing:
        raise InputError(f"{folder}: its jobs have different objectives, so their results cannot be compared.")
    return variants


def summarise(name: str, jobs: Sequence[Job]) -> Variant:
    costs = [job.cost for job in jobs if job.cost is not None]
    count = len(costs)
    half = float(student.ppf(0.975, count - 1) * np.std(costs, ddof=1) / count**0.5) if count > 1 else None
    return Variant(name, count, float(np.mean(costs)) if count else None, half, len(jobs) - count)


def measure_of(variants: dict[str, list[Job]]) -> str:
    return "cost" if any(job.measure == "cost" for jobs in variants.values() for job in jobs) else "makespan"


def to_grid(variants: Sequence[Variant], measure: str) -> Grid:
    rows = [["Variant", "Seeds", f"Best validation {measure}", "95% interval", "Unfinished"]]
    for name, seeds, mean, half, unfinished in variants:
        figures = "-" if mean is None else f"{mean:.2f}", "-" if half is None else f"± {half:.2f}"
        rows.append([name, str(seeds), *figures, str(unfinished)])
    return rows if any(variant.unfinished for variant in variants) else [row[:-1] for row in rows]


def read_curves(variants: dict[str, list[Job]]) -> pandas.DataFrame:
    curves = []
    for name, jobs in variants.items():
        for path in (job.folder / "metrics.csv" for job in jobs if job.cost is not None):
            try:
                curve = pandas.read_csv(path, usecols=["episode", f"validation_{measure_of(variants)}"], dtype=float)
            except (OSError, ValueError) as error:
                raise InputError(f"{path}: cannot be read: {error}") from None
            curves.append(curve.dropna().assign(variant=name))
    if not curves:
        raise InputError("No job of the sweep has finished.")
    return pandas.concat(curves)
