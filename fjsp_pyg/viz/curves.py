"""Learning curves."""

import pandas
from matplotlib.figure import Figure

from fjsp_pyg.viz.figures import job_colour, new_figure, shortened, user_text


def draw_curves(curves: pandas.DataFrame) -> Figure:
    """From the columns `variant`, `episode` and `validation_makespan`: the mean over seeds, and their range."""
    variants = curves.groupby("variant", sort=False)
    figure = new_figure(8, 4.5 + 0.2 * min(len(variants), 30))
    ax = figure.subplots()
    for index, (_, runs) in enumerate(variants):
        makespan = runs.groupby("episode")["validation_makespan"].agg(["mean", "min", "max"])
        ax.plot(makespan["mean"], color=job_colour(index), label="variant")
        ax.fill_between(
            makespan.index, makespan["min"], makespan["max"], color=job_colour(index), alpha=0.15, linewidth=0
        )
    ax.set(xlabel="Episode", ylabel="Validation makespan")
    ax.set_title("Mean over seeds, and their range", loc="left", fontsize=10)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    texts = figure.legend(loc="outside lower left", frameon=False, fontsize=8).get_texts()
    for text, (variant, _) in zip(texts, variants):
        text.set(text=shortened(str(variant), 120), **user_text())
    return figure
