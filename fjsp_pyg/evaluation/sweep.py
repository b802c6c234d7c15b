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


class Job(NamedTuple):
    folder: Path
    overrides: dict[str, str]
    makespan: float | None  # of its best policy, if it finished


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
        return Job(path.parent, overrides, float(status["validation_makespan"]))
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: is not the status of a training job.") from None


def read_sweep(folder: Path) -> dict[str, list[Job]]:
    """The jobs at any depth below `folder`, grouped by the overrides that differ, other than the seed."""
    paths = sorted(folder.rglob("status.json"), key=lambda path: [part.zfill(9) for part in path.parts])
    if not paths:
        raise InputError(f"{folder}: holds no training jobs. Give the folder that `fjsp train -m` wrote.")
    jobs, variants = list(map(_read_job, paths)), dict[str, list[Job]]()
    keys = dict.fromkeys(key for job in jobs for key in job.overrides if key not in ("seed", "resume"))
    differing = [key for key in keys if len({job.overrides.get(key) for job in jobs}) > 1]
    for job in jobs:
        name = " ".join(f"{key}={job.overrides[key]}" for key in differing if key in job.overrides)
        variants.setdefault(name or "base", []).append(job)
    return variants


def summarise(name: str, jobs: Sequence[Job]) -> Variant:
    makespans = [job.makespan for job in jobs if job.makespan is not None]
    count = len(makespans)
    half = float(student.ppf(0.975, count - 1) * np.std(makespans, ddof=1) / count**0.5) if count > 1 else None
    return Variant(name, count, float(np.mean(makespans)) if count else None, half, len(jobs) - count)


def to_grid(variants: Sequence[Variant]) -> Grid:
    rows = [["Variant", "Seeds", "Best validation makespan", "95% interval", "Unfinished"]]
    for name, seeds, mean, half, unfinished in variants:
        figures = "-" if mean is None else f"{mean:.2f}", "-" if half is None else f"± {half:.2f}"
        rows.append([name, str(seeds), *figures, str(unfinished)])
    return rows if any(variant.unfinished for variant in variants) else [row[:-1] for row in rows]


def read_curves(variants: dict[str, list[Job]]) -> pandas.DataFrame:
    curves = []
    for name, jobs in variants.items():
        for path in (job.folder / "metrics.csv" for job in jobs if job.makespan is not None):
            try:
                curve = pandas.read_csv(path, usecols=["episode", "validation_makespan"], dtype=float)
            except (OSError, ValueError) as error:
                raise InputError(f"{path}: cannot be read: {error}") from None
            curves.append(curve.dropna().assign(variant=name))
    if not curves:
        raise InputError("No job of the sweep has finished.")
    return pandas.concat(curves)
