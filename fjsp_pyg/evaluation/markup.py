"""A grid of text, whose first row is its header, as plain text, Markdown and LaTeX."""

import re
from collections.abc import Sequence

Grid = Sequence[Sequence[str]]

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}


def to_text(grid: Grid) -> str:
    widths = [max(map(len, column)) for column in zip(*grid)]
    rows = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in grid)
    return "".join("   ".join(row).rstrip() + "\n" for row in rows)


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]$&]", r"\\\g<0>", text)


def to_markdown(grid: Grid) -> str:
    lines = [f"| {' | '.join(map(escape_markdown, row))} |\n" for row in grid]
    return "".join([lines[0], "|---" + "|--:" * (len(grid[0]) - 1) + "|\n", *lines[1:]])


def to_latex(grid: Grid, caption: str) -> str:
    """Needs the booktabs package. A row that has only its first cell starts a section."""
    table = str.maketrans(_LATEX)  # type: ignore[arg-type]
    lines = [
        r"\begin{table}",
        rf"\caption{{{caption.translate(table)}}}",
        rf"\begin{{tabular}}{{l{'r' * (len(grid[0]) - 1)}}}",
    ]
    for index, row in enumerate(grid):
        lines += [r"\toprule"] if index == 0 else [r"\midrule"] if index == 1 or not any(row[1:]) else []
        lines.append(" & ".join(cell.translate(table) for cell in row) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])
