"""The Gantt chart as one self-contained web page."""

import html
import json
import re
from pathlib import Path

from fjsp_pyg.problem.schedule import Schedule
from fjsp_pyg.problem.times import from_ticks
from fjsp_pyg.viz.summary import headline

_FOLDER = Path(__file__).parent


def gantt_page(schedule: Schedule) -> str:
    instance = schedule.instance
    # As text, because JavaScript's numbers would round long ones.
    times = (
        [str(from_ticks(tick, instance.decimals)) for tick in part.tolist()]
        for part in (schedule.start, schedule.end, schedule.end - schedule.start)
    )
    plan = {
        "jobs": instance.job_names,
        "machines": instance.machine_names,
        "utilisation": [round(100 * share) for share in schedule.utilisation.values()],
        "operations": list(
            zip(instance.operation_job.tolist(), instance.operation_names, schedule.machine.tolist(), *times)
        ),
        "critical": schedule.critical_path(),
    }
    parts = {
        "title": html.escape(instance.name),
        "headline": html.escape(f"{headline(schedule)}. The bottleneck is machine {schedule.bottleneck}."),
        "plan": json.dumps(plan, separators=(",", ":")).replace("<", "\\u003c"),  # no name can close the script
        "script": (_FOLDER / "gantt.js").read_text("utf-8"),
    }
    # In one pass, so that a name which looks like a placeholder stays as it is.
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], (_FOLDER / "gantt.html").read_text("utf-8"))
