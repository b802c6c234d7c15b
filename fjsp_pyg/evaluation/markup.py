"""Tables as plain text, Markdown and LaTeX. A grid's first row is its header."""

import re
from collections.abc import Sequence

from tabulate import tabulate

Grid = Sequence[Sequence[str]]

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "±": r"$\pm$"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {character: f"\\{character}" for character in "&%$#_{}"}
_MOST_UNSCALED_CHARACTERS = 70  # in a row; a wider table is shrunk to the line


class Bold(str):
    """A cell to stress."""


def _laid_out(grid: Grid, layout: str) -> str:
    alignment = ["left", *["right"] * (len(grid[0]) - 1)]
    return tabulate(grid[1:], grid[0], layout, colalign=alignment, disable_numparse=True) + "\n"


def to_text(grid: Grid) -> str:
    return _laid_out(grid, "plain")


def escape_markdown(text: str) -> str:
    return re.sub(r"[\\`*_|<>\[\]$&]", r"\\\g<0>", text)


def to_markdown(grid: Grid) -> str:
    def cell(text: str) -> str:
        return f"**{escape_markdown(text)}**" if isinstance(text, Bold) else escape_markdown(text)

    return _laid_out([list(map(cell, row)) for row in grid], "pipe")


def _latex(text: str) -> str:
    escaped = re.sub(r"^-(?=\d)", "$-$", "".join(_LATEX.get(character, character) for character in text))
    return f"\\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped


def _latex_row(row: Sequence[str]) -> str:
    if any(row[1:]):
        return " & ".join(map(_latex, row)) + r" \\"
    return f"\\multicolumn{{{len(row)}}}{{l}}{{\\emph{{{_latex(row[0])}}}}} \\\\"


def to_latex(grid: Grid, caption: str, groups: Sequence[str] = ()) -> str:
    """`groups` are titles over equal shares of the columns after the first. Needs booktabs and graphicx."""
    columns, lines = len(grid[0]) - 1, [r"\toprule"]
    if groups:
        span = columns // len(groups)
        lines.append("".join(f" & \\multicolumn{{{span}}}{{c}}{{{_latex(group)}}}" for group in groups) + r" \\")
        lines.append(" ".join(f"\\cmidrule(lr){{{first}-{first + span - 1}}}" for first in range(2, columns + 2, span)))
    lines += [_latex_row(grid[0]), r"\midrule", *map(_latex_row, grid[1:]), r"\bottomrule"]
    body = "\n".join([f"\\begin{{tabular}}{{l{'r' * columns}}}", *lines, r"\end{tabular}"])
    if sum(max(map(len, column)) + 2 for column in zip(*grid)) > _MOST_UNSCALED_CHARACTERS:
        body = f"\\resizebox{{\\linewidth}}{{!}}{{%\n{body}}}"
    return f"\\begin{{table}}\n\\centering\n\\caption{{{_latex(caption)}}}\n{body}\n\\end{{table}}\n"
