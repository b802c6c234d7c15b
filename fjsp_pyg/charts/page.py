"""The Gantt chart as one self-contained web page."""

import datetime
import html
import json
import re
from pathlib import Path

import numpy as np

from fjsp_pyg.charts.marks import marks_of
from fjsp_pyg.charts.summary import headline
from fjsp_pyg.problem.schedule_data import ScheduleData
from fjsp_pyg.problem.times import SECONDS_PER_UNIT

_FOLDER = Path(__file__).parent


def gantt_page(schedule: ScheduleData) -> str:
    instance, marks = schedule.instance, marks_of(schedule)

    def span(machine: int, start: int, end: int) -> tuple[object, ...]:
        """Shares of the axis place it. Its times are text, because JavaScript's numbers would round long ones."""
        return (
            machine,
            start / max(marks.end, 1),
            (end - start) / max(marks.end, 1),
            str(instance.moment(start)),
            str(instance.moment(end)),
        )

    unit = f" {instance.dates.unit}" if instance.dates else ""
    spans = map(span, schedule.machine.tolist(), schedule.start.tolist(), schedule.end.tolist())
    times = (f"{instance.time(time)}{unit}" for time in schedule.working_time.tolist())
    beside_label = np.stack([marks.labels[:, 1] - schedule.start, schedule.end - marks.labels[:, 2]], 1)
    margins = (beside_label / max(marks.end, 1)).tolist()
    plan = {
        "jobs": instance.job_names,
        "machines": instance.machine_names,
        "utilisation": [round(100 * share) for share in schedule.utilisation.values()],
        "operations": list(zip(instance.operation_job.tolist(), instance.operation_names, times, spans, margins)),
        "critical": schedule.critical_path(),
        "span": max(marks.end, 1) / instance.ticks_per_unit,
        "marks": {
            "changeover": [span(*each) for each in marks.changeovers],
            "break": [span(*each) for each in marks.breaks],
            "down": [span(*each) for each in marks.downtime],
        },
        "dues": [
            (
                due.job,
                f"{instance.time(due.lateness)}{unit}" if due.lateness else "",
                span(due.machine, due.time, due.time),
            )
            for due in marks.dues
        ],
        "now": None if schedule.past.now is None else span(0, schedule.past.now, schedule.past.now),
        # The page reads local times as UTC, so that the viewer's own zone cannot shift them.
        "dates": instance.dates
        and (instance.dates.start.replace(tzinfo=datetime.UTC).timestamp(), SECONDS_PER_UNIT[instance.dates.unit]),
    }
    lateness = f" {len(schedule.late_jobs)} job(s) are late." if instance.job_due is not None else ""
    parts = {
        "title": html.escape(instance.name),
        "headline": html.escape(f"{headline(schedule)}. The bottleneck is machine {schedule.bottleneck}.{lateness}"),
        "plan": json.dumps(plan, separators=(",", ":")).replace("<", "\\u003c"),  # no name can close the script
        "script": (_FOLDER / "gantt.js").read_text("utf-8"),
    }
    # In one pass, so that a name which looks like a placeholder stays as it is.
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], (_FOLDER / "gantt.html").read_text("utf-8"))
