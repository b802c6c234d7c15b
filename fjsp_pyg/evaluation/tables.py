"""An evaluation's records as tables."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig
from fjsp_pyg.evaluation.markup import Grid, escape_markdown, to_latex, to_markdown
from fjsp_pyg.evaluation.measuring import Record
from fjsp_pyg.io.delimited import to_delimited
from fjsp_pyg.solvers import SEARCHES

FILES = ("results.csv", "summary.csv", "summary.md", "summary.tex")
_QUOTED, _NO_SEARCH, _SEARCH = "Quoted, not measured:", "Measured, without search:", "Measured, with search:"
_RECORD_COLUMNS = ("set", "file", "method", "makespan", "lower_bound", "reference", "gap", "seconds", "optimal", "cost")


class Mean(NamedTuple):
    section: str
    method: str
    set: str
    cost: float | None
    gap: float | None = None
    seconds: float | None = None
    instances: int | None = None
    failed: int | None = None

    def __str__(self) -> str:
        if self.cost is None:
            return "failed"
        gap = "" if self.gap is None else f" ({self.gap:+.1%})"
        time = (
            ""
            if self.seconds is None
            else f" {self.seconds:.2f} s"
            if self.seconds > 0.5
            else f" {self.seconds * 1e3:.3g} ms"
        )
        return f"{self.cost:.2f}{gap}{time}" + (f" [{self.failed} failed]" if self.failed else "")


def _mean(records: Sequence[Record], key: str) -> float | None:
    values = [record[key] for record in records if key in record]
    return fmean(values) if values else None


class Tables:
    def __init__(self, config: EvaluateConfig, entrants: Sequence[Entrant], records: Sequence[Record]) -> None:
        self.records, self._sets, self.means = records, list(config.named_sets), list[Mean]()
        self._objective, base = config.objective, "reference" if config.reference else "lower_bound"
        # Published means are of whole sets on a quiet day, so they stand beside nothing else.
        quoted = {} if config.limit or config.dynamic or config.objective != "makespan" else config.quoted
        baseline = quoted.get(config.baseline or "") if not config.reference else None
        for label, means in quoted.items():
            for column, (name, mean) in enumerate(zip(self._sets, means)):
                self.means.append(Mean(_QUOTED, label, name, mean, mean / baseline[column] - 1 if baseline else None))
        for entrant in sorted(entrants, key=lambda entrant: entrant.method in SEARCHES):
            for column, name in enumerate(self._sets):
                own = [record for record in records if (record["method"], record["set"]) == (entrant.label, name)]
                failed, cost, gap = sum("error" in each for each in own), _mean(own, "cost"), _mean(own, "gap")
                if baseline:
                    gap = None if failed or cost is None else cost / baseline[column] - 1
                elif config.objective != "makespan":  # a mean of ratios would leave out every shop whose base is zero
                    known = [each for each in own if "cost" in each and each.get(base) is not None]
                    gap = (
                        sum(each["cost"] for each in known) / total - 1
                        if (total := sum(each[base] for each in known))
                        else None
                    )
                section = _SEARCH if entrant.method in SEARCHES else _NO_SEARCH
                self.means.append(
                    Mean(section, entrant.label, name, cost, gap, _mean(own, "seconds"), len(own), failed)
                )
        against = config.reference_column if config.reference else "the best lower bound"
        gap_means = (
            f"its gap to the mean of {config.baseline}"
            if baseline
            else f"{'mean' if config.objective == 'makespan' else 'its'} gap to {against}"
        )
        self.caption = f"Mean {config.objective.replace('_', ' ')}, {gap_means}, and mean time for one instance."

    @property
    def grid(self) -> Grid:
        """Methods by sets."""
        rows, section = [["Method", *self._sets]], ""
        for first in range(0, len(self.means), len(self._sets)):
            means = self.means[first : first + len(self._sets)]
            if means[0].section != section:
                rows.append([section := means[0].section, *[""] * len(self._sets)])
            rows.append([means[0].method, *map(str, means)])
        return rows

    @property
    def columns(self) -> tuple[str, ...]:
        return _RECORD_COLUMNS + tuple(key for key in ("moved", "error") if any(key in each for each in self.records))

    @property
    def failure(self) -> Exception | None:
        errors = list(dict.fromkeys(record["error"] for record in self.records if "error" in record))
        more = f" {len(errors) - 1} more are in results.csv." if len(errors) > 1 else ""
        kind = InputError if any(record.get("is_bad_input") for record in self.records) else NoPlanError
        return kind(f"{errors[0]}{more} The other results are complete.") if errors else None

    def contents(self) -> list[bytes]:
        """Of the `FILES`."""
        header = [self._objective if field == "cost" else field for field in Mean._fields]
        return [
            to_delimited([self.columns, *([record.get(key) for key in self.columns] for record in self.records)]),
            to_delimited([header, *(mean._replace(section=mean.section[:-1]) for mean in self.means)]),
            f"{escape_markdown(self.caption)}\n\n{to_markdown(self.grid)}".encode(),
            to_latex(self.grid, self.caption).encode(),
        ]
