"""A schedule as whichever file its name asks for."""

from collections.abc import Callable, Sequence

from fjsp_pyg.errors import require_choice
from fjsp_pyg.formats.files import PathName, as_path, check_writable, without_collecting
from fjsp_pyg.formats.moments import read_span
from fjsp_pyg.formats.own_outputs import write_outputs
from fjsp_pyg.formats.plan_writers import to_csv, to_json, to_xlsx
from fjsp_pyg.planning.reports.handouts import handouts
from fjsp_pyg.shop.schedule_data import ScheduleData

_PLAN_WRITERS: dict[str, Callable[[ScheduleData], bytes]] = {
    ".csv": to_csv,
    ".json": to_json,
    ".xlsx": lambda schedule: to_xlsx(schedule, handouts(schedule)),
}
PLAN_SUFFIXES = tuple(_PLAN_WRITERS)
CHART_SUFFIXES = (".html", ".png", ".svg", ".pdf")


def suffix_of(path: PathName, allowed: Sequence[str]) -> str:
    suffix = as_path(path).suffix.lower()
    require_choice(f"{path}: the extension", suffix, allowed)
    return suffix


def render(schedule: ScheduleData, suffix: str, span: tuple[int, int] | None = None) -> bytes:
    if suffix in _PLAN_WRITERS:
        with without_collecting():
            return _PLAN_WRITERS[suffix](schedule)
    if suffix == ".html":
        from fjsp_pyg.planning.reports.page import gantt_page

        return gantt_page(schedule).encode()
    from fjsp_pyg.viz.figures import to_bytes
    from fjsp_pyg.viz.gantt import draw_schedule

    return to_bytes(draw_schedule(schedule, span=span), suffix)


def write_schedule(
    schedule: ScheduleData, paths: Sequence[PathName], between: object = None, force: bool = True
) -> None:
    """`between` is the range of any pictures."""
    check_writable(paths, [schedule.instance.source])
    span = read_span(schedule.instance, between)
    allowed = PLAN_SUFFIXES + CHART_SUFFIXES
    write_outputs({as_path(path): render(schedule, suffix_of(path, allowed), span) for path in paths}, "plan", force)
