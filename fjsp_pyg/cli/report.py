"""`fjsp report`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.evaluation.markup import to_markdown, to_text
from fjsp_pyg.evaluation.report import Line, measure_of, read_curves, summarise, to_grid
from fjsp_pyg.evaluation.sweep import read_sweeps
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.files import make_folder
from fjsp_pyg.formats.own_outputs import write_outputs
from fjsp_pyg.viz.curves import draw_curves
from fjsp_pyg.viz.figures import to_bytes


def main(options: Namespace) -> int:
    variants = read_sweeps([Path(each) for each in options.sweeps])
    measure = measure_of(variants)
    lines = summarise(variants)
    grid = to_grid(lines, measure)
    curves = draw_curves(read_curves(variants))
    folder = make_folder(options.out or options.sweeps[0])
    files = {
        folder / "report.md": to_markdown(grid).encode(),
        folder / "report.csv": to_delimited([Line._fields, *lines]),
        folder / "curves.png": to_bytes(curves, ".png"),
        folder / "curves.pdf": to_bytes(curves, ".pdf"),
    }
    write_outputs(files, "report", options.force)
    print(to_text(grid), f"Wrote {', '.join(path.name for path in files)} to {folder}", sep="\n")
    return 0
