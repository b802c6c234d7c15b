"""Learning curves."""

import pandas
from matplotlib.figure import Figure

from fjsp_pyg.charts.figures import job_colour, new_figure, shortened, user_text


def draw_curves(curves: pandas.DataFrame, measure: str) -> Figure:
    """From the columns `variant`, `episode` and `validation_MEASURE`: the mean over seeds, and their range."""
    variants = curves.groupby("variant", sort=False)
    figure = new_figure(8, 4.5 + 0.2 * min(len(variants), 30))
    ax = figure.subplots()
    for index, (_, runs) in enumerate(variants):
        cost = runs.groupby("episode")[f"validation_{measure}"].agg(["mean", "min", "max"])
        ax.plot(cost["mean"], color=job_colour(index), label="variant")
        ax.fill_between(cost.index, cost["min"], cost["max"], color=job_colour(index), alpha=0.15, linewidth=0)
    ax.set(xlabel="Episode", ylabel=f"Validation {measure}")
    ax.set_title("Mean over seeds, and their range", loc="left", fontsize=10)
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)
    texts = figure.legend(loc="outside lower left", frameon=False, fontsize=8).get_texts()
    for text, (variant, _) in zip(texts, variants):
        text.set(text=shortened(str(variant), 120), **user_text())
    return figure
