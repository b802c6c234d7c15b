"""An evaluation's tables, and the files that hold them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from fjsp_pyg.errors import InputError, NoPlanError
from fjsp_pyg.evaluation.config import Entrant, EvaluateConfig, Trained
from fjsp_pyg.evaluation.markup import Bold, Grid, escape_markdown, to_latex, to_markdown
from fjsp_pyg.evaluation.means import Mean, means_of, quoted_baseline
from fjsp_pyg.evaluation.measuring import Record
from fjsp_pyg.evaluation.sweep import SIZE_KEYS
from fjsp_pyg.formats.delimited import to_delimited

FILES = (
    "results.csv",
    "summary.csv",
    *(f"{table}.{suffix}" for table in ("summary", "comparison", "sizes") for suffix in ("md", "tex")),
    "curves.pdf",
)
_RECORD_COLUMNS = ("set", "file", "method", "makespan", "lower_bound", "reference", "gap", "seconds", "optimal", "cost")
_LEVEL = 0.05
_REMARK = re.compile(r" \[.*\]$")


class Table(NamedTuple):
    caption: str
    grid: Grid  # with one column for each set
    wide: Grid | None = None  # for LaTeX: with several
    groups: Sequence[str] = ()


def _has_remark(mean: Mean) -> bool:
    return bool(_REMARK.search(mean.method) or _REMARK.search(mean.set))


def _cost(mean: Mean) -> str:
    if mean.cost is None:
        return "failed"
    shows_interval = (mean.seeds or 0) > 1 and mean.confidence_95 is not None
    cost = f"{mean.cost:.2f} ± {mean.confidence_95:.2f}" if shows_interval else f"{mean.cost:.2f}"
    return cost if mean.p95 is None else f"{cost} / {mean.p95:.2f}"


def _time(mean: Mean) -> str:
    if mean.seconds is None:
        return ""
    return f"{mean.seconds:.2f} s" if mean.seconds > 0.5 else f"{mean.seconds * 1e3:.3g} ms"


def _gap(mean: Mean) -> str:
    return "" if mean.gap is None else f"{mean.gap:+.1%}"


def _failures(mean: Mean) -> str:
    return f" [{mean.failed} failed]" if mean.failed and mean.cost is not None else ""


def _in_one_cell(mean: Mean) -> str:
    return " ".join(filter(None, (_cost(mean), _gap(mean) and f"({_gap(mean)})", _time(mean)))) + _failures(mean)


def _change(mean: Mean) -> tuple[str, str]:
    """The change with its interval, and the corrected p."""
    if mean.change is None:
        return "-", ""
    if mean.p_corrected is None:
        return f"{mean.change:+.2%}", ""
    change = f"{mean.change:+.2%} ± {mean.change_confidence_95:.2%}"
    p = "<0.001" if mean.p_corrected < 0.001 else f"{mean.p_corrected:.3f}"
    return Bold(change) if mean.p_corrected < _LEVEL and not _has_remark(mean) else change, p


def _best_in_bold(means: Sequence[Mean], cells: Sequence[str]) -> list[str]:
    """A mean that leaves out failed plans does not compete, and neither does one whose row or set has a remark."""
    competes = [not (mean.failed or _has_remark(mean)) for mean in means]
    costs = [round(mean.cost, 2) if mean.cost is not None and own else None for mean, own in zip(means, competes)]
    least = min((cost for cost in costs if cost is not None), default=None)
    return [Bold(cell) if cell and cost is not None and cost == least else cell for cell, cost in zip(cells, costs)]


class Tables:
    def __init__(
        self, config: EvaluateConfig, entrants: Sequence[Entrant], records: Sequence[Record], baseline: str | None
    ) -> None:
        self.records = records
        self.means = means_of(config, entrants, records, baseline)
        self._config = config
        self._entrants = entrants
        self._baseline = baseline
        self._sets = list(config.named_sets)
        self._rows = [
            self.means[first : first + len(self._sets)] for first in range(0, len(self.means), len(self._sets))
        ]
        self._measure = config.objective if config.own_objective else config.objective.replace("_", " ")
        self._has_p95 = any(mean.p95 is not None for mean in self.means)
        optional = {"comparison": self._comparison(), "sizes": self._sizes()}
        self.tables = {"summary": self._summary()} | {name: table for name, table in optional.items() if table}

    def _caption(self) -> str:
        config = self._config
        parts = [f"Mean {self._measure}"]
        if config.dynamic:
            parts[0] += (
                f" at the end of a {'live' if config.dynamic.is_live else 'disturbed'} day ({config.dynamic.summary})"
            )
        if self._has_p95:
            parts.append(f"after / its 95th percentile over the {config.dynamic.days} days of a shop")
        if quoted_baseline(config):
            parts.append(f"its gap to the mean of {config.baseline}")
        elif config.reference or not config.own_objective:
            against = config.reference_name or "the best lower bound"
            parts.append(f"{'mean' if config.objective == 'makespan' else 'its'} gap to {against}")
        time = "mean time for all the plans of a day" if config.dynamic else "mean time for one instance"
        has_intervals = any((mean.seeds or 0) > 1 for mean in self.means)
        caption = f"{', '.join(parts)}, and {time}."
        return f"{caption} After ± is the 95% interval over seeds and shops." if has_intervals else caption

    def _with_sections(self, header: list[str], columns: Sequence[Sequence[str]]) -> Grid:
        grid, section = [header], ""
        for means, *cells in zip(self._rows, *columns):
            if means[0].section != section:
                grid.append([section := means[0].section, *[""] * len(columns)])
            grid.append([means[0].method, *cells])
        return grid

    def _summary(self) -> Table:
        by_set = list(zip(*self._rows))
        has_gaps = any(mean.gap is not None for mean in self.means)
        columns = []
        for means in by_set:
            columns.append(_best_in_bold(means, [_cost(mean) + _failures(mean) for mean in means]))
            columns += [_best_in_bold(means, list(map(_gap, means)))] if has_gaps else []
            columns.append(list(map(_time, means)))
        titles = ["Makespan" if self._measure == "makespan" else "Cost", *(["Gap"] if has_gaps else []), "Time"]
        return Table(
            self._caption(),
            self._with_sections(["Method", *self._sets], [list(map(_in_one_cell, means)) for means in by_set]),
            self._with_sections(["Method", *titles * len(by_set)], columns),
            self._sets,
        )

    def _comparison(self) -> Table | None:
        rows = [means for means in self._rows if any(mean.change is not None for mean in means)]
        if not rows:
            return None
        caption = (
            f"Change in the mean {self._measure} against {self._baseline}, paired by shop, with its 95% interval over "
            f"seeds and shops. Less is better. p is corrected for {sum(mean.p is not None for mean in self.means)} "
            f"test(s) by Holm's method, and bold marks p < {_LEVEL}."
        )
        if any(mean.change is not None and mean.p is None for mean in self.means):
            caption += " A change without them rests on one seed or one shop, and is no evidence."
        grid = [["Method", *self._sets]]
        wide = [["Method", *["Change", "p"] * len(self._sets)]]
        for means in rows:
            cells = list(map(_change, means))
            grid.append([means[0].method, *(type(change)(f"{change} (p {p})") if p else change for change, p in cells)])
            wide.append([means[0].method, *(part for cell in cells for part in cell)])
        return Table(caption, grid, wide, self._sets)

    def _sizes(self) -> Table | None:
        """Training size by test size, for each choice of the other settings."""
        blocks: dict[str, dict[str, list[Mean]]] = {}
        rows = {means[0].method: means for means in self._rows}
        for entrant in (each for each in self._entrants if isinstance(each, Trained)):
            words = entrant.label.split()
            sizes = [word for word in words if word.partition("=")[0].removeprefix("init.") in SIZE_KEYS]
            if sizes:
                rest = " ".join(word for word in words if word not in sizes).rstrip(",")
                blocks.setdefault(rest, {})[" ".join(sizes).removeprefix("size=")] = rows[entrant.label]
        if not blocks:
            return None
        grid = [["Trained on", *self._sets]]
        for rest, by_size in blocks.items():
            columns = [_best_in_bold(means, list(map(_cost, means))) for means in zip(*by_size.values())]
            grid += [[rest, *[""] * len(self._sets)]] if len(blocks) > 1 else []
            grid += map(list, zip(by_size, *columns))
        return Table(
            f"Mean {self._measure}, by the size of the training shops (rows) and the test set (columns).", grid
        )

    @property
    def columns(self) -> tuple[str, ...]:
        optional = ("variant", "seed", "moved", "p95", "error")
        return _RECORD_COLUMNS + tuple(key for key in optional if any(key in each for each in self.records))

    @property
    def failure(self) -> Exception | None:
        errors = list(dict.fromkeys(record["error"] for record in self.records if "error" in record))
        more = f" {len(errors) - 1} more are in results.csv." if len(errors) > 1 else ""
        kind = InputError if any(record.get("is_bad_input") for record in self.records) else NoPlanError
        return kind(f"{errors[0]}{more} The other results are complete.") if errors else None

    def data(self) -> dict[str, list[Sequence[object]]]:
        """The unrounded tables, each with its header first."""
        objective = "cost" if self._config.own_objective else self._config.objective
        fields = Mean._fields[: None if self._has_p95 else Mean._fields.index("p95")]
        header = [objective if field == "cost" else field for field in fields]
        return {
            "results": [self.columns, *([record.get(key) for key in self.columns] for record in self.records)],
            "summary": [header, *(mean._replace(section=mean.section[:-1])[: len(fields)] for mean in self.means)],
        }

    def files(self) -> dict[str, bytes]:
        files = {f"{name}.csv": to_delimited(rows) for name, rows in self.data().items()}
        for name, table in self.tables.items():
            files[f"{name}.md"] = f"{escape_markdown(table.caption)}\n\n{to_markdown(table.grid)}".encode()
            files[f"{name}.tex"] = to_latex(table.wide or table.grid, table.caption, table.groups).encode()
        return files
