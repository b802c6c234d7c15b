"""How instances and schedules show in Jupyter."""

import base64
import html

from fjsp_pyg.planning.reports.summary import headline
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.viz.figures import to_bytes
from fjsp_pyg.viz.gantt import draw_schedule

_MOST_ROWS, _MOST_COLUMNS = 15, 20
_NO_MATHS = 'class="tex2jax_ignore mathjax_ignore"'  # or Jupyter would typeset a name between dollar signs


def _row(tag: str, cells: list[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(str(cell))}</{tag}>' for cell in cells)}</tr>"


def instance_html(instance: InstanceData) -> str:
    """The first operations' times, with a column per machine."""
    machines = instance.machine_names[:_MOST_COLUMNS]
    rows = [_row("th", ["job", "operation", *machines])]
    for operation in range(min(instance.num_operations, _MOST_ROWS)):
        own = slice(*instance.option_ptr[operation : operation + 2])
        times = {k: instance.time(p) for k, p in zip(instance.option_machine[own], instance.option_time[own])}
        names = instance.job_names[instance.operation_job[operation]], instance.operation_names[operation]
        rows.append(_row("td", [*names, *(times.get(machine, "") for machine in range(len(machines)))]))
    cut = instance.num_operations > _MOST_ROWS or instance.num_machines > _MOST_COLUMNS
    note = "<p>Only the first part is shown; <code>to_dataframe()</code> has all of it.</p>" if cut else ""
    return f"<div {_NO_MATHS}><p><b>{html.escape(instance.title)}</b></p><table>{''.join(rows)}</table>{note}</div>"


def schedule_html(schedule: ScheduleData) -> str:
    picture = base64.b64encode(to_bytes(draw_schedule(schedule), ".png", dpi=90)).decode()
    return f'<img alt="{html.escape(headline(schedule))}" src="data:image/png;base64,{picture}">'
