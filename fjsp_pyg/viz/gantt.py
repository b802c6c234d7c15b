"""The Gantt chart as a matplotlib figure."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.viz.figures import ink_on, job_colour, new_figure, shortened, user_text
from fjsp_pyg.viz.summary import headline

_LABEL_POINTS, _LABEL_INCHES_PER_CHARACTER = 7, 0.068
_MOST_IN_LEGEND, _MOST_ROW_LABELS = 30, 100


def draw_bars(
    ax: Axes,
    instance: Instance,
    operations: np.ndarray,
    machine: np.ndarray,
    start: np.ndarray,
    end: np.ndarray,
    span: int,
) -> None:
    """Some operations, with times in ticks. A bar carries its job's name where that fits."""
    scale, jobs, rows = 10**instance.decimals, instance.operation_job[operations].tolist(), instance.num_machines
    left, right, limit = start / scale, end / scale, max(span, 1) / scale * 1.01
    colours = [job_colour(job) for job in range(instance.num_jobs)]
    corners = [(left, machine - 0.4), (right, machine - 0.4), (right, machine + 0.4), (left, machine + 0.4)]
    bars = list(np.transpose(corners, (2, 0, 1)))
    line = 0.5 if len(jobs) < 1000 else 0.0
    ax.add_collection(
        PolyCollection(bars, facecolors=[colours[job] for job in jobs], edgecolors="white", linewidths=line)
    )
    ax.plot(left[start == end], machine[start == end], "k|", markersize=10)  # an operation of length zero has no bar
    figure = ax.get_figure(root=True)
    assert figure is not None
    inches = ax.get_position().size * figure.get_size_inches()
    room = (right - left) / limit * inches[0] * 0.85 * (inches[1] / rows > 0.12)
    for job, middle, row, width in zip(jobs, (left + right) / 2, machine, room):
        name = shortened(instance.job_names[job], 16)
        if width > _LABEL_INCHES_PER_CHARACTER * (len(name) + sum(ord(character) > 0x2E80 for character in name)):
            style: dict[str, Any] = {
                "ha": "center",
                "va": "center_baseline",
                "fontsize": _LABEL_POINTS,
                "in_layout": False,
            }
            ax.text(middle, row, name, color=ink_on(colours[job]), **style, **user_text())
    labelled = range(0, rows, -(-rows // _MOST_ROW_LABELS))
    ax.set_yticks(labelled, [shortened(instance.machine_names[row]) for row in labelled], fontsize=8, **user_text())
    ax.set(xlim=(0, limit), ylim=(rows - 0.4, -0.6), xlabel="Time", ylabel="Machine", axisbelow=True)
    ax.grid(axis="x", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)


def draw_schedule(schedule: Schedule, ax: Axes | None = None) -> Figure:
    instance = schedule.instance
    legend = ax is None and instance.num_jobs <= _MOST_IN_LEGEND
    if ax is None:
        height = max(2.6, 1.3 + 0.36 * instance.num_machines, legend * (1 + 0.19 * min(instance.num_jobs, 15)))
        ax = new_figure(12, min(height, 18)).subplots()
    everything = np.arange(instance.num_operations)
    draw_bars(ax, instance, everything, schedule.machine, schedule.start, schedule.end, schedule.end.max())
    ax.set_title(f"{shortened(instance.name, 50)}. {headline(schedule)}", loc="left", fontsize=10, **user_text())
    if legend:
        patches = [Patch(color=job_colour(job)) for job in range(instance.num_jobs)]
        layout: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
            "ncols": -(-len(patches) // 15),
            "frameon": False,
        }
        texts = ax.legend(patches, ["job"] * len(patches), title="Job", fontsize=8, **layout).get_texts()
        for text, name in zip(
            texts, instance.job_names
        ):  # set afterwards, since a legend hides names that start with _
            text.set(text=shortened(name, 24), **user_text())
    return ax.get_figure(root=True)  # type: ignore[return-value]
