"""Reading a shop as it was read for one of its plans."""

import contextlib
import datetime
from typing import Any

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.dates import looks_like_date, read_date
from fjsp_pyg.formats.files import PathName
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.plans import read_plan
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.tables.mapping_file import read_mapping
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.plan import Plan
from fjsp_pyg.shop.runs import order_name
from fjsp_pyg.shop.times import exact_time


def _finished_jobs(plan: Plan, now: object, order: str | None) -> list[str]:
    """None if the two cannot be compared, which the re-plan will then explain."""
    with contextlib.suppress(InputError, TypeError):
        present: Any = read_date(now, "", order).moment if looks_like_date(now) else exact_time(now, "")
        unfinished = {order_name(row.job) for row in plan.rows if row.end > present}
        jobs = dict.fromkeys(row.job for row in plan.rows)
        return [job for job in jobs if job not in unfinished and job == order_name(job)]
    return []


def read_both(
    shop: PathName, reading: Reading, mapping: PathName | None, plan_path: PathName, now: object = None
) -> tuple[InstanceData, Plan]:
    """The plan's own options fill in what the `reading` leaves open."""
    order = reading.date_order or (read_mapping(mapping).options.get("date_order") if mapping else None)
    plan = read_plan(plan_path, order, reading.ignored)
    order = order or plan.options.get("date_order")
    finished = [*plan.options.get("finished", ()), *_finished_jobs(plan, now or plan.now, order)]
    starts = [row.start for row in plan.rows if isinstance(row.start, datetime.datetime)]
    remembered = {**plan.options, "finished": finished, "fallback_start": min(starts, default=None)}
    return read(shop, reading, mapping, remembered), plan
