"""A state's two graphs."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import FancyArrowPatch
from torch_geometric.data import HeteroData

from fjsp_pyg.env.competition import Competition
from fjsp_pyg.env.view import ACTION, CHAIN, COMPETITION
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.viz.figures import ink_on, job_colour, shortened, user_text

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
    operation = state["operation"].id.numpy()
    job = state["operation"].job.numpy()
    edges = state[CHAIN].edge_index.numpy()
    jobs, row = np.unique(job, return_inverse=True)
    place = np.stack([operation - instance.job_ptr[job], row], 1).astype(float)
    first = place[:, 0].min()
    last = place[:, 0].max()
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
        "Operation chain graph.\nSquares have an action, and grey ones are scheduled."
        + ("\nDashed edges lead to an assembly." if "--" in styles else ""),
        loc="left",
        fontsize=10,
    )


def draw_competition(
    ax: Axes, instance: InstanceData, state: HeteroData, alpha: np.ndarray | None, feature: tuple[str, int] | None
) -> None:
    """The edges as a matrix of the attention, of how many operations c_kq sums, or of a `feature` (name, column)."""
    edges = state[COMPETITION]
    if feature is not None:
        values = edges.edge_attr[:, feature[1]].numpy()
        shown = f"$c_{{kq}}$[{feature[0]}]"
        pattern = "{:.1f}"
    elif alpha is not None:
        values, shown, pattern = alpha, "attention of k to q", "{:.2f}"
    else:
        values = Competition(state).sum(state["operation"].x.new_ones(len(state["operation"].x), 1)).numpy()[:, 0]
        shown, pattern = "operations in $c_{kq}$", "{:.0f}"
    names = node_names(instance, state, "machine")
    source, target = edges.edge_index.numpy()
    colours = "Purples" if feature is None and alpha is not None else "Blues"
    _draw_matrix(ax, (target, source), values, (names, names), pattern, colours)
    ax.set(xlabel="Machine q", ylabel="Machine k")
    ax.set_title(f"Competition graph, with a cell for each edge.\nCells: {shown}.", loc="left", fontsize=10)


def draw_edges(ax: Axes, instance: InstanceData, state: HeteroData, edge_type: tuple[str, str, str]) -> None:
    """Any edge type as a matrix, of its first feature if it has one."""
    (source_kind, relation, target_kind) = edge_type
    edges = state[edge_type]
    source, target = edges.edge_index.numpy()
    values = edges.edge_attr[:, 0].numpy() if "edge_attr" in edges else np.ones(len(source))
    names = node_names(instance, state, target_kind), node_names(instance, state, source_kind)
    _draw_matrix(ax, (target, source), values, names, "{:.2g}", "Greens")
    ax.set(xlabel=f"From {source_kind}", ylabel=f"To {target_kind}")
    shown = "\nCells: the first feature." if "edge_attr" in edges else ""
    ax.set_title(f"The edges {relation}, with a cell for each.{shown}", loc="left", fontsize=10, **user_text())


def node_names(instance: InstanceData, state: HeteroData, kind: str) -> list[str]:
    ids = state[kind].id.tolist()
    if kind != "operation":
        names = instance.machine_names if kind == "machine" else instance.resource_names
        return [shortened(names[each], 14) for each in ids]
    jobs = (instance.job_names[instance.operation_job[operation]] for operation in ids)
    return [shortened(f"{job}/{instance.operation_names[operation]}", 14) for job, operation in zip(jobs, ids)]


def _draw_matrix(
    ax: Axes,
    cells: tuple[np.ndarray, np.ndarray],
    values: np.ndarray,
    names: tuple[list[str], list[str]],
    pattern: str,
    colours: str,
) -> None:
    """`cells` and `names` are of the rows, and then of the columns."""
    shades = np.full((len(names[0]), len(names[1])), np.nan)
    shades[cells] = values
    lowest = min(float(values.min(initial=0)), 0)
    span = max(float(values.max(initial=0)) - lowest, 1e-9)
    # The palest colour is left out, so that an edge of the least value differs from no edge.
    palette = ListedColormap(colormaps[colours](np.linspace(0.13, 1, 128)))
    image = ax.imshow(shades, cmap=palette, vmin=lowest, vmax=lowest + span, aspect="auto")
    ax.figure.colorbar(image, ax=ax, shrink=0.7).ax.tick_params(labelsize=8)
    for row, column, value in zip(*cells, values) if max(shades.shape) <= _MOST_LABELLED else ():
        colour = "white" if value - lowest > 0.55 * span else "black"
        ax.text(column, row, pattern.format(value), color=colour, ha="center", va="center_baseline", fontsize=7)
    for set_ticks, labels in zip((ax.set_yticks, ax.set_xticks), names):
        labelled = range(0, len(labels), -(-len(labels) // 25))
        set_ticks(labelled, [labels[each] for each in labelled], fontsize=8, **user_text())
    ax.tick_params(length=0)
    ax.tick_params(axis="x", rotation=90 * (max(map(len, names[1])) > 2))
    ax.set_frame_on(False)
