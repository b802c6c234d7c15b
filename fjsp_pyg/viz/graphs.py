"""A state's two graphs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import FancyArrowPatch
from torch_geometric.data import HeteroData

from fjsp_pyg.env.view import ACTION, CHAIN, COMPETITION
from fjsp_pyg.nn.competition import Competition
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.viz.figures import ink_on, job_colour, shortened, user_text

ATTENTION_COLOUR = "#7b3294"
_MOST_EDGE_LABELS = 12


def _draw_attention(
    ax: Axes, place: np.ndarray, edges: np.ndarray, alpha: np.ndarray, radius: float, bend: float
) -> np.ndarray:
    """An arrow from each source to its target, as thick as its weight. Returns each node's weight on itself."""
    own = np.zeros(len(place))
    for (source, target), weight in zip(edges.T, alpha):
        if source == target:
            own[target] = weight
        elif weight > 0.02:
            shape: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 7, "connectionstyle": f"arc3,rad={bend}"}
            ink: dict[str, Any] = {
                "color": ATTENTION_COLOUR,
                "linewidth": 0.2 + 3 * weight,
                "alpha": min(1, 0.2 + 1.6 * weight),
            }
            arrow = FancyArrowPatch(place[source], place[target], shrinkA=radius, shrinkB=radius, **shape, **ink)
            ax.add_artist(arrow).set_in_layout(False)
    return own


def draw_chain(ax: Axes, instance: Instance, state: HeteroData, alpha: np.ndarray | None) -> None:
    """A row per job. Squares have an action now."""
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
    if alpha is None:
        ax.add_collection(LineCollection(list(place[edges.T]), colors="0.6", linewidths=1, zorder=1))
    else:
        rim = _draw_attention(ax, place, edges, alpha, radius, 0.25)
    has_action, colours = (
        np.isin(np.arange(len(place)), state[ACTION].edge_index[0]),
        np.array([job_colour(j) for j in job]),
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
    ax.set_title("Operation chain graph. Squares have an action.", loc="left", fontsize=10)


def draw_competition(
    ax: Axes, instance: Instance, state: HeteroData, alpha: np.ndarray | None, feature: tuple[str, int] | None
) -> None:
    """Machines on a circle. An edge shows how many operations c_kq sums, or a `feature` (name, column) of it."""
    machines, edges = state["machine"].id.tolist(), state[COMPETITION].edge_index.numpy()
    angle = np.pi / 2 - 2 * np.pi * np.arange(len(machines)) / len(machines)
    place, radius = np.stack([np.cos(angle), np.sin(angle)], 1), float(np.clip(220 / len(machines), 3, 13))
    counts = Competition(state).sum(state["operation"].x.new_ones(len(state["operation"].x), 1)).numpy()[:, 0]
    values = counts if feature is None else state[COMPETITION].edge_attr[:, feature[1]].numpy()
    pairs = np.flatnonzero(edges[0] < edges[1])
    colours = np.where(counts[pairs] > 0, "0.55" if alpha is None else "0.75", "0.9").tolist()
    widths = 0.6 + 2.4 * counts[pairs] / max(counts[pairs].max(initial=0), 1)
    ax.add_collection(LineCollection(list(place[edges.T[pairs]]), colors=colours, linewidths=widths, zorder=0))
    rim = np.zeros(len(place)) if alpha is None else _draw_attention(ax, place, edges, alpha, radius, 0.12)
    taken = list(place)
    contested = [edge for edge in pairs[np.argsort(-counts[pairs], kind="stable")] if counts[edge]]
    for edge in contested[:_MOST_EDGE_LABELS]:
        one, other = place[edges[:, edge]]
        spots = [one + share * (other - one) for share in (0.5, 0.38, 0.62, 0.27, 0.73)]
        free = [spot for spot in spots if (np.abs(np.array(taken) - spot) > (0.26, 0.13)).any(1).all()]
        if free:
            taken.append(free[0])
            box = {"facecolor": "white", "edgecolor": "0.8", "boxstyle": "round,pad=0.15"}
            label = f"{values[edge]:.0f}" if feature is None else f"{values[edge]:.1f}"
            ax.text(free[0][0], free[0][1], label, ha="center", va="center", fontsize=8, bbox=box, zorder=4)
    ax.scatter(
        place[:, 0],
        place[:, 1],
        s=(2 * radius) ** 2,
        c="#d9e3ee",
        edgecolors=ATTENTION_COLOUR,
        linewidths=list(3 * rim),
        zorder=3,
    )
    for (x, y), machine in zip(place, machines):
        name = shortened(instance.machine_names[machine], 14)
        out = 1.0 if len(name) * 3.5 < radius else 1.2  # a long name goes outside its node
        align = "center" if out == 1 or abs(x) < 0.3 else "left" if x > 0 else "right"
        ax.text(x * out, y * out, name, ha=align, va="center_baseline", fontsize=8, zorder=4, **user_text())
    ax.set(xlim=(-1.5, 1.5), ylim=(-1.3, 1.3), aspect="equal", xticks=[], yticks=[], frame_on=False)
    shown = "operations in $c_{kq}$" if feature is None else f"$c_{{kq}}$[{feature[0]}]"
    ax.set_title(f"Machine competition graph. Labels: {shown}.", loc="left", fontsize=10)
