"""A grid of text, whose first row is its header, as plain text, Markdown and LaTeX."""

import re
from collections.abc import Sequence

from tabulate import tabulate

Grid = Sequence[Sequence[str]]

# tabulate's own escaping leaves |, [ and ± as they are.
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}


def _laid_out(grid: Grid, layout: str) -> str:
    alignment = ["left", *["right"] * (len(grid[0]) - 1)]
    return tabulate(grid[1:], grid[0], layout, colalign=alignment, disable_numparse=True) + "\n"


def to_text(grid: Grid) -> str:
    return _laid_out(grid, "plain")


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]$&]", r"\\\g<0>", text)


def to_markdown(grid: Grid) -> str:
    return _laid_out([list(map(escape_markdown, row)) for row in grid], "pipe")


def to_latex(grid: Grid, caption: str) -> str:
    """Needs the booktabs package."""
    table = str.maketrans(_LATEX)  # type: ignore[arg-type]
    body = _laid_out([[cell.translate(table) for cell in row] for row in grid], "latex_raw")
    for rule in ("toprule", "midrule", "bottomrule"):
        body = body.replace("\\hline", f"\\{rule}", 1)
    return f"\\begin{{table}}\n\\caption{{{caption.translate(table)}}}\n{body}\\end{{table}}\n"
