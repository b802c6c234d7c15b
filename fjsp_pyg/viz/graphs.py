"""A state's two graphs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from torch_geometric.data import HeteroData

from fjsp_pyg.charts.figures import ink_on, job_colour, shortened, user_text
from fjsp_pyg.env.competition import Competition
from fjsp_pyg.env.view import ACTION, CHAIN, COMPETITION
from fjsp_pyg.problem.instance_data import InstanceData

ATTENTION_COLOUR = "#7b3294"
_MOST_LABELLED = 14  # machines


def _draw_attention(
    ax: Axes, place: np.ndarray, edges: np.ndarray, alpha: np.ndarray, radius: float, bend: float
) -> np.ndarray:
    """An arrow from each source to its target, as thick as its weight. Returns each node's weight on itself."""
    own = np.zeros(len(place))
    for (source, target), weight in zip(edges.T, alpha):
        if source == target:
            own[target] = weight
        else:
            shape: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 7, "connectionstyle": f"arc3,rad={bend}"}
            ink: dict[str, Any] = {
                "color": ATTENTION_COLOUR,
                "linewidth": 0.4 + 3 * weight,
                "alpha": min(1, 0.35 + 1.5 * weight),
            }
            arrow = FancyArrowPatch(place[source], place[target], shrinkA=radius, shrinkB=radius, **shape, **ink)
            ax.add_artist(arrow).set_in_layout(False)
    return own


def draw_chain(
    ax: Axes, instance: InstanceData, state: HeteroData, is_scheduled: np.ndarray, alpha: np.ndarray | None
) -> None:
    """A row per job. `is_scheduled` is by operation."""
    operation, job, edges = (
        state["operation"].id.numpy(),
        state["operation"].job.numpy(),
        state[CHAIN].edge_index.numpy(),
    )
    jobs, row = np.unique(job, return_inverse=True)
    place = np.stack([operation - instance.job_ptr[job], row], 1).astype(float)
    first, last = place[:, 0].min(), place[:, 0].max()
    radius = float(np.clip(min(75 / (last - first + 1), 125 / len(jobs)), 2, 13))  # in points
    rim = np.zeros(len(place))
    styles = ["-" if job[source] == job[target] else "--" for source, target in edges.T]
    ax.add_collection(LineCollection(list(place[edges.T]), colors="0.6", linewidths=1, linestyles=styles, zorder=0.5))
    if alpha is not None:
        rim = _draw_attention(ax, place, edges, alpha, radius, 0.25)
    has_action, colours = (
        np.isin(np.arange(len(place)), state[ACTION].edge_index[0]),
        np.where(is_scheduled[operation], "#dddddd", [job_colour(each) for each in job]),
    )
    for marker, shown in (("s", has_action), ("o", ~has_action)):
        style: dict[str, Any] = {"edgecolors": ATTENTION_COLOUR, "linewidths": 2.5 * rim[shown], "zorder": 3}
        if shown.any():
            ax.scatter(place[shown, 0], place[shown, 1], s=(2 * radius) ** 2, c=colours[shown], marker=marker, **style)
    for (x, y), index, colour in zip(place, operation, colours):
        if len(name := instance.operation_names[index]) * 2.4 < radius:
            style = {"ha": "center", "va": "center_baseline", "fontsize": min(9, 1.1 * radius), "zorder": 4}
            ax.text(x, y, name, color=ink_on(colour), **style, **user_text())
    labelled = range(0, len(jobs), -(-len(jobs) // 30))
    ax.set_yticks(
        labelled, [shortened(instance.job_names[jobs[each]], 16) for each in labelled], fontsize=8, **user_text()
    )
    ax.set(xticks=[], xlim=(first - 0.6, last + 0.6), ylim=(len(jobs) - 0.3, -0.7), ylabel="Job", frame_on=False)
    ax.tick_params(length=0)
    ax.set_title(
        "Operation chain graph. Squares have an action, and grey ones are scheduled."
        + "\nDashed edges lead to an assembly." * ("--" in styles),
        loc="left",
        fontsize=10,
    )


def draw_competition(
    ax: Axes, instance: InstanceData, state: HeteroData, alpha: np.ndarray | None, feature: tuple[str, int] | None
) -> None:
    """The edges as a matrix. A number is how many operations c_kq sums, or a `feature` (name, column) of it."""
    machines, (source, target) = state["machine"].id.tolist(), state[COMPETITION].edge_index.numpy()
    counts = Competition(state).sum(state["operation"].x.new_ones(len(state["operation"].x), 1)).numpy()[:, 0]
    values = counts if feature is None else state[COMPETITION].edge_attr[:, feature[1]].numpy()
    shades = np.full((len(machines), len(machines)), np.nan)
    shades[target, source] = np.abs(values) if alpha is None else alpha
    darkest = max(float(np.nanmax(shades)), 1e-9)
    ax.imshow(shades, cmap="Blues" if alpha is None else "Purples", vmin=-0.15 * darkest, vmax=darkest)
    for k, q, value, count in zip(target, source, values, counts) if len(machines) <= _MOST_LABELLED else ():
        label = f"{value:.0f}" if feature is None else f"{value:.1f}" if count else "0"
        colour = "white" if shades[k, q] > 0.55 * darkest else "black"
        ax.text(q, k, label, color=colour, ha="center", va="center_baseline", fontsize=8)
    labelled = range(0, len(machines), -(-len(machines) // 25))
    names = [shortened(instance.machine_names[machines[each]], 14) for each in labelled]
    ax.set_xticks(labelled, names, fontsize=8, rotation=90 * (max(map(len, names)) > 2), **user_text())
    ax.set_yticks(labelled, names, fontsize=8, **user_text())
    ax.set(xlabel="Machine q", ylabel="Machine k", frame_on=False)
    ax.tick_params(length=0)
    shown = "operations in $c_{kq}$" if feature is None else f"$c_{{kq}}$[{feature[0]}]"
    ax.set_title(f"Competition graph, with a cell for each edge.\nNumbers: {shown}.", loc="left", fontsize=10)
