"""What training runs reached on their validation shops, as a table over seeds and as learning curves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas

from fjsp_pyg.errors import InputError, warn
from fjsp_pyg.evaluation.markup import Grid
from fjsp_pyg.evaluation.statistics import by_unit, mean_of
from fjsp_pyg.evaluation.sweep import Run, Stage, Variants, independent_units, twins_among


class Line(NamedTuple):
    variant: str
    seeds: int
    mean: float | None
    confidence_95: float | None  # half the interval, from Student's t
    unfinished: int
    untrained: int  # their best policy is from before training, and they are not in the mean
    validation_set: int  # numbered from 1; only lines with the same number can be compared


def measure_of(variants: Variants) -> str:
    runs = [run for each in variants.values() for run in each if run.is_finished]
    if len({(run.measure, run.settings.get("objective", "makespan")) for run in runs}) > 1:
        raise InputError("The runs have different objectives, so their validation results cannot be compared.")
    return runs[0].measure if runs else "makespan"


def summarise(variants: Variants) -> list[Line]:
    sets = list[str]()
    lines = list[Line]()
    twins = twins_among(variants)
    everything = [run for runs in variants.values() for run in runs if run.is_finished]
    units = dict(zip((run.folder for run in everything), independent_units([run.lineage for run in everything])))
    for name, runs in variants.items():
        finished = [run for run in runs if run.is_finished]
        for validation in dict.fromkeys(run.validation for run in finished) or [None]:
            sets += [validation] if validation and validation not in sets else []
            own = [run for run in finished if run.validation == validation]
            number = sets.index(validation) + 1 if validation else 1
            label = f"{name} [same weights as {twins[name]}]" if name in twins else name
            lines.append(_line(label, own, units, len(runs) - len(finished), number))
    if len(sets) > 1:
        warn(f"The runs have {len(sets)} different sets of validation shops. To compare them, use `fjsp evaluate`.")
    return lines


def _line(
    name: str, finished: Sequence[Run], units: Mapping[Path, Stage], unfinished: int, validation_set: int
) -> Line:
    trained = [run for run in finished if not run.is_untrained]
    costs = by_unit(np.array([[run.cost] for run in trained]), [units[run.folder] for run in trained])
    mean, half = mean_of(costs, over_shops=False)[:2] if trained else (None, None)
    return Line(name, len(costs), mean, half, unfinished, len(finished) - len(trained), validation_set)


def to_grid(lines: Sequence[Line], measure: str) -> Grid:
    """Each set of validation shops has a column of its own."""
    sets = sorted({line.validation_set for line in lines})
    titles = [f"Best validation {measure}" + (f", set {number}" if len(sets) > 1 else "") for number in sets]
    counts = [field for field in ("unfinished", "untrained") if any(getattr(line, field) for line in lines)]
    rows = [["Variant", "Seeds", *titles, "95% interval", *map(str.title, counts)]]
    for line in lines:
        mean = "-" if line.mean is None else f"{line.mean:.2f}"
        means = [mean if number == line.validation_set else "" for number in sets]
        half = "-" if line.confidence_95 is None else f"± {line.confidence_95:.2f}"
        rows.append([line.variant, str(line.seeds), *means, half, *(str(getattr(line, each)) for each in counts)])
    return rows


def read_curves(variants: Variants) -> pandas.DataFrame:
    """With the columns `variant`, `validation`, `episode` and `cost`."""
    curves = []
    for name, runs in variants.items():
        for run in (each for each in runs if each.is_finished):
            path = run.folder / "metrics.csv"
            column = f"validation_{run.measure}"
            try:
                curve = pandas.read_csv(path, usecols=["episode", column], dtype=float)
            except (OSError, ValueError) as error:
                raise InputError(f"{path}: cannot be read: {error}") from None
            curve = curve.dropna().rename(columns={column: "cost"})
            curves.append(curve.assign(variant=name, validation=run.validation, measure=run.measure))
    if not curves:
        raise InputError("No job of the sweep has finished.")
    return pandas.concat(curves)
