"""Learning curves."""

import pandas
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fjsp_pyg.viz.figures import job_colour, new_figure, shortened, user_text

_MOST_PANELS_IN_ROW = 3


def draw_curves(curves: pandas.DataFrame) -> Figure:
    """The mean cost over seeds, and their range. Each set of validation shops has a panel of its own."""
    variants = list(curves["variant"].unique())
    panels = curves.groupby("validation", sort=False)
    columns = min(len(panels), _MOST_PANELS_IN_ROW)
    rows = -(-len(panels) // columns)
    figure = new_figure(4 + 4 * columns, 4.5 * rows + 0.2 * min(len(variants), 30))
    for number, (_, panel) in enumerate(panels, 1):
        ax = figure.add_subplot(rows, columns, number)
        for variant, runs in panel.groupby("variant", sort=False):
            cost = runs.groupby("episode")["cost"].agg(["mean", "min", "max"])
            colour = job_colour(variants.index(variant))
            ax.plot(cost["mean"], color=colour)
            ax.fill_between(cost.index, cost["min"], cost["max"], color=colour, alpha=0.15, linewidth=0)
        ax.set(xlabel="Episode", ylabel=f"Validation {panel['measure'].iloc[0]}")
        which = f"Validation set {number}. " if len(panels) > 1 else ""
        ax.set_title(f"{which}Mean over seeds, and their range", loc="left", fontsize=10)
        ax.grid(color="0.92")
        ax.spines[["top", "right"]].set_visible(False)
    handles = [Line2D([], [], color=job_colour(index), label="variant") for index in range(len(variants))]
    texts = figure.legend(handles=handles, loc="outside lower left", frameon=False, fontsize=8).get_texts()
    for text, variant in zip(texts, variants):
        text.set(text=shortened(str(variant), 120), **user_text())
    return figure
