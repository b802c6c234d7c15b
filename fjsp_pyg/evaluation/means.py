"""An evaluation's records, summed up by method and set."""

from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig, Trained
from fjsp_pyg.evaluation.measuring import Record
from fjsp_pyg.evaluation.statistics import by_unit, difference, holm, mean_of
from fjsp_pyg.evaluation.sweep import independent_units
from fjsp_pyg.solvers import SEARCHES

QUOTED = "Quoted, not measured:"
_SECTIONS = ("Measured, without search:", "Measured, with search:", "Measured, your own:")


class Mean(NamedTuple):
    section: str
    method: str
    set: str
    cost: float | None
    gap: float | None = None
    seconds: float | None = None
    instances: int | None = None
    failed: int | None = None
    seeds: int | None = None
    confidence_95: float | None = None  # half the interval of the cost, over seeds and shops
    change: float | None = None  # against the baseline, as a share of its cost, like the next
    change_confidence_95: float | None = None
    p: float | None = None
    p_corrected: float | None = None
    p95: float | None = None  # the mean over the shops of the cost that one day in twenty exceeds


def _average(records: Sequence[Record], key: str) -> float | None:
    values = [record[key] for record in records if key in record]
    return fmean(values) if values else None


def _costs(records: Sequence[Record]) -> np.ndarray:
    """Seeds by shops, with NaN for a plan that failed."""
    seeds = len({record.get("seed") for record in records})
    return np.array([record.get("cost", np.nan) for record in records]).reshape(seeds, -1)


def _section(entrant: Entrant) -> str:
    return _SECTIONS[2 if entrant.is_own else entrant.method in SEARCHES]


def quoted_means(config: EvaluateConfig) -> Mapping[str, Sequence[float]]:
    """Published means are of whole sets on a quiet day, so they stand beside nothing else."""
    return {} if config.limit or config.dynamic or config.objective != "makespan" else config.quoted


def quoted_baseline(config: EvaluateConfig) -> Sequence[float] | None:
    return None if config.reference else quoted_means(config).get(config.baseline or "")


def _gap(config: EvaluateConfig, records: Sequence[Record], quoted_base: float | None) -> float | None:
    if quoted_base:
        return (
            None
            if any("error" in each for each in records)
            else fmean(each["cost"] for each in records) / quoted_base - 1
        )
    if config.objective == "makespan":
        return _average(records, "gap")
    # A mean of ratios would leave out every shop whose base is zero.
    base = "reference" if config.reference else "lower_bound"
    known = [each for each in records if "cost" in each and each.get(base) is not None]
    total = sum(each[base] for each in known)
    return sum(each["cost"] for each in known) / total - 1 if total else None


def _can_be_tested(rows: Sequence[Sequence[Entrant]], units: Sequence[np.ndarray]) -> bool:
    """One seed says nothing of a recipe. A single policy file is tested only as itself, against what is not trained."""
    are_recipes = any(isinstance(row[0], Trained) for row in rows) or all(row[0].is_trained for row in rows)
    return not are_recipes or all(len(own) > 1 for row, own in zip(rows, units) if row[0].is_trained)


def _in_units(rows: Sequence[Sequence[Entrant]], tables: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each row's costs, with a line for each of its independent seeds."""
    runs = [entrant for row in rows for entrant in row if isinstance(entrant, Trained)]
    units = dict(zip(runs, independent_units([run.lineage for run in runs])))
    return [by_unit(table, [units.get(each) for each in row]) for row, table in zip(rows, tables)]  # type: ignore[call-overload]


def _compared(mean: Mean, rows: Sequence[Sequence[Entrant]], tables: Sequence[np.ndarray]) -> Mean:
    """A row with the baseline's, on the shops that both have planned."""
    costs, baseline = _in_units(rows, tables)
    shared = ~np.isnan(np.vstack([costs, baseline])).any(0)
    if not shared.any() or not (scale := abs(baseline[:, shared].mean())):
        return mean
    change, half, p = difference(costs[:, shared], baseline[:, shared])
    if not _can_be_tested(rows, (costs, baseline)):
        return mean._replace(change=change / scale)
    return mean._replace(change=change / scale, change_confidence_95=half and half / scale, p=p)


def means_of(
    config: EvaluateConfig, entrants: Sequence[Entrant], records: Sequence[Record], baseline: str | None
) -> list[Mean]:
    """Row by row, and within a row set by set. `baseline` labels the row that the others are tested against."""
    sets = list(config.named_sets)
    bases = quoted_baseline(config)
    means = list[Mean]()
    for label, costs in quoted_means(config).items():
        for column, (name, cost) in enumerate(zip(sets, costs)):
            means.append(Mean(QUOTED, label, name, cost, cost / bases[column] - 1 if bases else None))
    cells: dict[tuple[str, str], list[Record]] = {}
    for record in records:
        cells.setdefault((record["method"], record["set"]), []).append(record)
    rows: dict[str, list[Entrant]] = {}
    for entrant in sorted(entrants, key=lambda each: _SECTIONS.index(_section(each))):
        rows.setdefault(entrant.label, []).append(entrant)
    for label, row in rows.items():
        for column, name in enumerate(sets):
            own = cells[label, name]
            (table,) = _in_units([row], [_costs(own)])
            planned = table[:, ~np.isnan(table).any(0)]
            has_one_seed = isinstance(row[0], Trained) and len(table) == 1
            mean = Mean(
                _section(row[0]),
                label,
                name,
                cost=_average(own, "cost"),
                gap=_gap(config, own, bases[column] if bases else None),
                seconds=_average(own, "seconds"),
                p95=_average(own, "p95"),
                instances=table.shape[1],
                failed=sum("error" in each for each in own),
                seeds=len(table) if "seed" in own[0] else None,
                confidence_95=mean_of(planned).half_width if planned.size and not has_one_seed else None,
            )
            if baseline is not None and baseline != label:
                mean = _compared(mean, (row, rows[baseline]), (_costs(own), _costs(cells[baseline, name])))
            means.append(mean)
    corrected = iter(holm([mean.p for mean in means if mean.p is not None]).tolist())
    return [mean if mean.p is None else mean._replace(p_corrected=next(corrected)) for mean in means]
