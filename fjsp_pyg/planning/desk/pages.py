"""The desk's pages: the report on a stored plan, with the controls."""

import datetime
import functools
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import Finding, InputError, collecting_warnings
from fjsp_pyg.formats.headers import MAPPABLE
from fjsp_pyg.formats.moments import machine_groups
from fjsp_pyg.planning import plans
from fjsp_pyg.planning.desk import entries, questions
from fjsp_pyg.planning.desk.folder import PROPOSAL, SUFFIX, WHAT_IF, Stored
from fjsp_pyg.planning.desk.work import Desk
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.reports.changes import compared_with
from fjsp_pyg.planning.reports.page import TEMPLATE, report_of
from fjsp_pyg.planning.shop_and_plan import read_both
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_FILE_BYTES
from fjsp_pyg.shop.plan import Plan, plan_of, time_of
from fjsp_pyg.shop.runs import ordered
from fjsp_pyg.shop.schedule import Schedule, read_plan
from fjsp_pyg.shop.times import date_text
from fjsp_pyg.viz.pages import render

_DESK, _WELCOME = (Path(__file__).with_name(name) for name in ("desk.html", "welcome.html"))
_NO_REPORT: dict[str, Any] = {"plan": None, "sections": {}, "headline": "There is no plan yet."}
MOST_MEGABYTES = MAX_FILE_BYTES // 2**20


@functools.lru_cache(4)
def _opened(stored: Stored, base: Stored, _written: int) -> Schedule:
    with collecting_warnings():
        shop, plan = read_both(stored.shop, Reading(), stored.mapping, stored.plan)
        schedule = read_plan(shop, plan)  # type: ignore[arg-type]
        return compared_with(schedule, plans.read_plan(base.plan)) if base.plan.exists() else schedule


def opened(desk: Desk, stored: Stored) -> Schedule:
    """With the shop that it was made for."""
    return _opened(stored, Stored(desk.folder.path / stored.notes["base"]), stored.plan.stat().st_mtime_ns)


_report_of = functools.lru_cache(4)(report_of)


@functools.lru_cache(2)
def _reading(desk: Desk, _inputs: str, _plan: str) -> tuple[InstanceData | None, list[Finding]]:
    """Today's shop with the reader's warnings, or else its questions."""
    with collecting_warnings() as warnings:
        try:
            return desk.read(desk.folder.shop, desk.folder.mapping, {})[0], warnings
        except InputError as error:
            return None, error.findings


def _present(shop: InstanceData, plan: Plan) -> str:
    """The clock's time, unless the plan lies ahead of that."""
    if shop.dates is None:
        return str(plan.now or 0)
    earliest = plan.now if isinstance(plan.now, datetime.datetime) else shop.dates.start
    return date_text(max(earliest, datetime.datetime.now().replace(second=0, microsecond=0)))


def running_steps(desk: Desk) -> list[dict[str, str]]:
    """By the accepted plan, at the present that was typed."""
    schedule = opened(desk, desk.folder.current)
    shop, plan = schedule.instance, plan_of(schedule)
    now = time_of(shop, entries.now_of(desk.folder.typed, shop, plan), "now")
    rows = (row for row in plan.rows if time_of(shop, row.start, "") < now < time_of(shop, row.end, ""))  # type: ignore[operator]
    return [{"order": row.job, "step": row.operation} for row in rows]


def _shop_values(desk: Desk) -> dict[str, Any]:
    folder = desk.folder
    try:
        path, inputs = folder.shop, folder.inputs(folder.shop, folder.mapping)
        shop, findings = _reading(desk, inputs, folder.current.path.name)
        answers = questions.answers_in(folder.mapping)
    except InputError as error:
        path, inputs, shop, findings, answers = folder.original, "", None, error.findings, questions.answers_in(None)
    return {
        "shop": shop,
        "shop_name": path.name if path == folder.original else f"{path.name}, as you uploaded it",
        "findings": [str(each).replace(f"{path.parent}/", "") for each in findings],
        "suggestions": [] if shop else questions.suggestions(findings),
        "has_changed": folder.current.plan.exists() and folder.current.notes["inputs"] != inputs,
        "answers": answers,
    }


def desk_page(desk: Desk, shown: Stored | None) -> str:
    """Of the `shown` plan. By default that is the proposal, or else the accepted one."""
    folder = desk.folder
    current, proposal = folder.current, folder.beside_current(PROPOSAL)
    has_plan = current.plan.exists()
    shown = shown or proposal or (current if has_plan else None)
    values = _shop_values(desk)
    typed = folder.typed
    names: dict[str, Any] = {"orders": values["shop"].job_names if values["shop"] else ()}
    promises, steps = {}, dict[str, list[str]]()
    if has_plan:
        accepted = opened(desk, current)
        plan = plan_of(accepted)
        typed = {"now": _present(accepted.instance, plan), "pins": entries.pins_of(plan)} | typed
        promises = {
            job: date_text(time) if isinstance(time, datetime.datetime) else time for job, time in plan.promises.items()
        }
        for row in plan.rows:
            steps.setdefault(row.job, []).append(row.operation)
        shop = values["shop"] or ordered(accepted.instance)
        names = {"orders": list(dict.fromkeys((*shop.job_names, *steps))), "assets": list(machine_groups(shop))}
    data = {
        "revision": folder.revision,
        "typed": typed,
        "answers": values["answers"],
        "tables": entries.TABLES | {"columns": ("column", "is")},
        "names": {"assets": (), **names, "steps": list(steps.items()), "roles": MAPPABLE},
        "isBusy": desk.is_busy,
        "mostMegabytes": MOST_MEGABYTES,
    }
    return render(
        _DESK,
        TEMPLATE.parent,
        **(_report_of(opened(desk, shown)) if shown else _NO_REPORT) | {"title": folder.original.name},
        **values,
        data=data,
        shown=shown,
        current=current,
        has_plan=has_plan,
        proposal=proposal,
        outdated=proposal and desk.why_outdated(proposal),
        what_if=folder.beside_current(WHAT_IF),
        history=folder.accepted[:0:-1],
        promises=promises,
        choices=questions.CHOICES,
        usual_seconds=entries.USUAL_SECONDS,
    )


def earlier_shops(folder: Path) -> list[str]:
    """Those in it that have had a desk."""
    return sorted(each.stem for each in folder.glob(f"*{SUFFIX}") if each.with_suffix("").exists())


def welcome_page(folder: Path) -> str:
    data = {"revision": "", "typed": {}, "answers": {}, "tables": {}, "names": {}, "mostMegabytes": MOST_MEGABYTES}
    values = _NO_REPORT | {"title": "The planner's desk", "headline": "Plan a shop from your own workbook."}
    return render(_WELCOME, TEMPLATE.parent, **values, data=data, folder=folder, shops=earlier_shops(folder))
