"""`fjsp report`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.charts.curves import draw_curves
from fjsp_pyg.charts.figures import to_bytes
from fjsp_pyg.evaluation.markup import to_markdown, to_text
from fjsp_pyg.evaluation.sweep import Variant, measure_of, read_curves, read_sweep, summarise, to_grid
from fjsp_pyg.io.delimited import to_delimited
from fjsp_pyg.io.files import write_all


def main(options: Namespace) -> int:
    folder = Path(options.sweep)
    jobs = read_sweep(folder)
    variants = [summarise(*variant) for variant in jobs.items()]
    grid = to_grid(variants, measure_of(jobs))
    files = {
        folder / "report.md": to_markdown(grid).encode(),
        folder / "report.csv": to_delimited([Variant._fields, *variants]),
        folder / "curves.png": to_bytes(draw_curves(read_curves(jobs), measure_of(jobs)), ".png"),
    }
    write_all(files)
    print(to_text(grid), f"Wrote {', '.join(path.name for path in files)} to {folder}", sep="\n")
    return 0
