"""The Gantt chart as a matplotlib figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fjsp_pyg.shop.calendars import NEVER
from fjsp_pyg.shop.headline import headline
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.times import SECONDS_PER_UNIT
from fjsp_pyg.viz.figures import ink_on, job_colour, new_figure, shortened, user_text
from fjsp_pyg.viz.marks import Bars, Marks, breaks_until, marks_of

_LABEL_POINTS, _LABEL_INCHES_PER_CHARACTER = 7, 0.068
_MOST_IN_LEGEND, _MOST_ROW_LABELS = 30, 100
_RED = "#b00020"
_STYLES: dict[str, dict[str, Any]] = {
    "break": {"facecolor": (0.88, 0.88, 0.88, 0.8), "linewidth": 0},
    "down": {"facecolor": (1, 0.85, 0.85, 0.85), "edgecolor": _RED, "hatch": "xxx", "linewidth": 0},
    "changeover": {"facecolor": "white", "edgecolor": "0.25", "hatch": "//////", "linewidth": 0.3},
    "late": {"facecolor": "none", "edgecolor": _RED, "linewidth": 1.4},
}


def _x(instance: InstanceData, ticks: Any) -> np.ndarray:
    """Positions on the time axis, which counts days in a shop with dates."""
    times = np.asarray(ticks) / instance.ticks_per_unit
    if instance.dates is None:
        return times
    days = dates.date2num(instance.dates.start) + times * SECONDS_PER_UNIT[instance.dates.unit] / 86400
    return np.minimum(days, dates.date2num(np.datetime64("9999-12-31")))  # matplotlib knows no later date


def _boxes(ax: Axes, instance: InstanceData, spans: Any, half_height: Any, **style: Any) -> None:
    machine, start, end = np.transpose(spans)
    machine = machine + style.pop("offset", 0)
    left = _x(instance, start)
    right = _x(instance, end)
    top = machine - half_height
    bottom = machine + half_height
    corners = np.transpose([(left, top), (right, top), (right, bottom), (left, bottom)], (2, 0, 1))
    ax.add_collection(PolyCollection(list(corners), **style))


def _width(text: str) -> float:
    return _LABEL_INCHES_PER_CHARACTER * (len(text) + sum(ord(character) > 0x2E80 for character in text))


def _label_bars(ax: Axes, instance: InstanceData, bars: Bars, offsets: np.ndarray, rows: int, limit: int) -> None:
    """A bar carries its job's name where that fits, and its operation's too where both do."""
    figure = ax.get_figure(root=True)
    assert figure is not None
    width, height = np.array(ax.get_position().size) * figure.get_size_inches() / (1, rows)
    operations = bars.operation
    spans = bars.labels
    heights = height / bars.lanes[:, 1]
    room = (spans[:, 2] - spans[:, 1]) / limit * width * 0.85 * (heights > 0.12)
    middles = _x(instance, spans[:, 1:].mean(1))
    for index in np.flatnonzero(room > _LABEL_INCHES_PER_CHARACTER):
        job = instance.operation_job[operations[index]]
        name, step = shortened(instance.job_names[job], 16), shortened(instance.operation_names[operations[index]], 16)
        choices = [f"{name} · {step}", *([f"{name}\n{step}"] if heights[index] > 0.3 else []), name]
        if label := next((text for text in choices if max(map(_width, text.split("\n"))) < room[index]), None):
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": _LABEL_POINTS, "in_layout": False}
            ax.text(
                middles[index],
                spans[index, 0] + offsets[index],
                label,
                color=ink_on(job_colour(job)),
                **style,
                **user_text(),
            )


def draw_bars(ax: Axes, instance: InstanceData, bars: Bars, names: Sequence[str], span: int) -> None:
    """`names` are the rows'. Times are in ticks."""
    rows = len(names)
    (machine, start, end) = bars.spans.T
    (lane, lanes) = bars.lanes.T
    colours = [job_colour(job) for job in range(instance.num_jobs)]
    faces = [colours[job] for job in instance.operation_job[bars.operation].tolist()]
    offsets = 0.8 * (lane + 0.5) / lanes - 0.4
    rim = 0.5 * (len(faces) < 1000)
    _boxes(ax, instance, bars.spans, 0.4 / lanes, offset=offsets, facecolors=faces, edgecolors="white", linewidths=rim)
    ax.plot(_x(instance, start[start == end]), machine[start == end], "k|", markersize=10)  # length zero has no bar
    _label_bars(ax, instance, bars, offsets, rows, max(span, 1))
    labelled = range(0, rows, -(-rows // _MOST_ROW_LABELS))
    ax.set_yticks(labelled, [shortened(names[row]) for row in labelled], fontsize=8, **user_text())
    if rows > instance.num_machines:
        ax.axhline(instance.num_machines - 0.5, color="0.3", linewidth=0.8)
    ax.set(xlim=_x(instance, [0, max(span, 1) * 1.01]), ylim=(rows - 0.4, -0.6), axisbelow=True)
    ax.set_ylabel("Machine, person or tool" if rows > instance.num_machines else "Machine")
    if instance.dates:
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        ax.set_xlabel("Time")
    ax.grid(axis="x", color="0.9")
    ax.spines[["top", "right"]].set_visible(False)


def draw_breaks(ax: Axes, instance: InstanceData, end: int) -> None:
    """Of the machines."""
    if breaks := [each for each in breaks_until(instance, end) if each.machine < instance.num_machines]:
        _boxes(ax, instance, breaks, 0.5, label="break", **_STYLES["break"])


def draw_moment(ax: Axes, instance: InstanceData, ticks: int) -> Line2D:
    return ax.axvline(float(_x(instance, ticks)), color="black", linestyle="--", linewidth=1, zorder=4)


def _draw_marks(ax: Axes, schedule: ScheduleData, marks: Marks) -> dict[str, Any]:
    """Returns their entries for the legend."""
    instance = schedule.instance
    entries = dict[str, Any]()
    last = instance.job_ptr[[due.job + 1 for due in marks.dues if due.lateness]] - 1
    late = np.stack([schedule.machine[last], schedule.start[last], schedule.end[last]], 1)
    layers = (
        ("changeover", marks.changeovers, 0.25),
        ("break", marks.breaks, 0.5),
        ("down", marks.downtime, 0.5),
        ("late", late, 0.4),
    )
    for name, spans, half_height in layers:
        if len(spans):
            _boxes(ax, instance, spans, half_height, **_STYLES[name])
            entries[name] = Patch(**_STYLES[name])
    if dues := [due for due in marks.dues if due.time <= marks.end]:
        faces = [job_colour(due.job) for due in dues]
        rims = [_RED if due.lateness else "0.2" for due in dues]
        x = _x(instance, [due.time for due in dues])
        y = [due.machine - 0.42 for due in dues]
        ax.scatter(
            x,
            y,
            40 if len(dues) < 100 else 10,
            faces,
            marker="v",
            edgecolors=rims,
            linewidths=0.8,
            zorder=4,
            clip_on=False,
        )
        entries["due date"] = Line2D([], [], color="0.2", marker="v", markerfacecolor="white", linestyle="")
    if schedule.past.now is not None:
        entries["now"] = draw_moment(ax, instance, schedule.past.now)
    return entries


def _legend(ax: Axes, handles: Sequence[Any], names: Sequence[str]) -> None:
    layout: dict[str, Any] = {
        "loc": "upper left",
        "bbox_to_anchor": (1, 1),
        "ncols": -(-len(names) // 18),
        "frameon": False,
    }
    texts = ax.legend(handles, ["name"] * len(names), fontsize=8, **layout).get_texts()
    for text, name in zip(texts, names):  # set afterwards, since a legend hides names that start with _
        text.set(text=name, **user_text())


def draw_schedule(schedule: ScheduleData, ax: Axes | None = None, span: tuple[int, int] | None = None) -> Figure:
    instance = schedule.instance
    marks = marks_of(schedule)
    is_own = ax is None
    jobs = instance.job_names if instance.num_jobs <= _MOST_IN_LEGEND else ()
    if ax is None:
        height = max(2.6, 1.3 + 0.42 * len(instance.asset_names), 1 + 0.19 * min(len(jobs) + 5, 18))
        ax = new_figure(12, min(height, 18)).subplots()
    first, last = span or (0, marks.end)
    is_shown = (marks.bars.spans[:, 2] >= first) & (marks.bars.spans[:, 1] <= last)
    bars = Bars._make(each[is_shown] for each in marks.bars)
    bars.labels[:, 1:] = bars.labels[:, 1:].clip(first, last)
    draw_bars(ax, instance, bars, instance.asset_names, last - first)
    marks = marks._replace(
        dues=[due._replace(time=due.time if first <= due.time <= last else NEVER) for due in marks.dues]
    )
    entries = _draw_marks(ax, schedule, marks)
    late = schedule.late_jobs
    if span:
        ax.set_xlim(*_x(instance, span))
    lateness = f". {len(late)} job(s) late" if instance.job_due is not None else ""
    ax.set_title(
        f"{shortened(instance.name, 50)}. {headline(schedule)}{lateness}", loc="left", fontsize=10, **user_text()
    )
    if is_own and (jobs or entries):
        names = [shortened(name, 24) + (" (late)" if name in late else "") for name in jobs]
        _legend(
            ax, [*(Patch(color=job_colour(job)) for job in range(len(jobs))), *entries.values()], [*names, *entries]
        )
    return ax.get_figure(root=True)  # type: ignore[return-value]
