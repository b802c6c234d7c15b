"""`fjsp report`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.evaluation.markup import to_markdown, to_text
from fjsp_pyg.evaluation.sweep import Variant, read_curves, read_sweep, summarise, to_grid
from fjsp_pyg.io.delimited import to_delimited
from fjsp_pyg.io.files import write_all
from fjsp_pyg.viz.curves import draw_curves
from fjsp_pyg.viz.figures import to_bytes


def main(options: Namespace) -> int:
    folder = Path(options.sweep)
    jobs = read_sweep(folder)
    variants = [summarise(*variant) for variant in jobs.items()]
    files = {
        folder / "report.md": to_markdown(to_grid(variants)).encode(),
        folder / "report.csv": to_delimited([Variant._fields, *variants]),
        folder / "curves.png": to_bytes(draw_curves(read_curves(jobs)), ".png"),
    }
    write_all(files)
    print(to_text(to_grid(variants)), f"Wrote {', '.join(path.name for path in files)} to {folder}", sep="\n")
    return 0
