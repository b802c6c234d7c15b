"""Following a plan while times vary. Each operation keeps its machine, its units and its place in their queues."""

import graphlib
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import entry, inline, record
from fjsp_pyg.engine.pools import Pools
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.engine.windows import next_window, window_at, work_through
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.plan import PINS
from fjsp_pyg.shop.schedule_data import ScheduleData
from fjsp_pyg.shop.timetable import Timetable

_FINE_STEPS = 2**14  # in an operation of the mean length
_ARRIVAL, _END, _SETUP = range(3)  # what an operation waits for: its job, or the end of another or of that one's setup
_LINK = record(source="i8", delay="i8", kind="i8")
_STEP = record(
    time="i8",  # for one that is running, what is left of it
    setup="i8",
    changeover="i8",
    release="i8",
    free="i8",  # of its machine and units, apart from its links
    setting="i8",  # this and the next are calendars
    running="i8",
    pauses="i8",
    links="i8",
    links_stop="i8",
    has_begun="i8",
    set_up="i8",  # this and the next are the plan's
    end="i8",
)


class Course(NamedTuple):
    """A plan as compiled code follows it. Its times count `scale` to a tick."""

    steps: np.ndarray  # by operation
    links: np.ndarray
    order: np.ndarray
    job_ptr: np.ndarray
    calendars: np.ndarray
    windows: np.ndarray
    pool: np.ndarray
    scale: int


def _links(plan: Timetable) -> np.ndarray:
    """Rows of an open operation, one that it waits for, the delay and the kind, by the first."""
    earlier, later, arrival = plan.predecessors()
    rows = [(*link, _ARRIVAL) for link in zip(later.tolist(), earlier.tolist(), (arrival - plan.end[earlier]).tolist())]
    latest: dict[int, int] = {}
    for each, machine in zip(plan.queue.tolist(), plan.machine[plan.queue].tolist()):
        if (holder := latest.get(machine)) is not None:
            rows.append((each, holder, 0, _END))
        latest[machine] = each if holder is None or plan.end[each] >= plan.end[holder] else holder
    for busy, use in plan.unit_waits():
        rows.append(
            (use.operation, busy.operation, 0, _SETUP if use.unit in plan.crews[busy.operation].setters else _END)
        )
    links = np.array(sorted(rows), np.int64).reshape(-1, 4)
    return links[plan.is_open[links[:, 0]]]


def _order(plan: Timetable, links: np.ndarray) -> np.ndarray:
    order = plan.dispatch_order
    place = np.argsort(order)
    if (place[links[:, 0]] > place[links[:, 1]]).all():
        return order
    sorter = graphlib.TopologicalSorter[int](dict.fromkeys(order.tolist(), ()))
    for later, earlier in links[:, :2].tolist():
        sorter.add(later, earlier)
    try:
        return np.array(list(sorter.static_order()))
    except graphlib.CycleError as error:
        raise InputError(
            f"{plan.starts(error.args[1][0])}, with other steps that take no time and wait for each other in a circle. "
            "List them in an order in which they can run."
        ) from None


def _fill_crews(steps: np.ndarray, plan: Timetable, pools: Pools, scale: int) -> None:
    ready = plan.instance.array("unit_ready")
    now = plan.now or 0
    resolution = Fraction(1, scale)
    for each, step in enumerate(steps):
        crew = plan.crew(each)
        start = int(plan.start[each])
        end = int(plan.end[each])
        if step["has_begun"]:
            step["time"], step["set_up"] = crew.running.between(now, max(now, end)), min(crew.set_up(start), end)
        if (step["time"] or not step["has_begun"]) and crew.setting.period and not crew.setting.cycle_work:
            raise InputError(f"{plan.starts(each)} on {plan.team(each)}, who after a delay would never work together.")
        step["setup"], step["free"] = crew.setup, max([step["free"], *ready[crew.units]])
        step["setting"], step["running"] = (pools.place_of(own, resolution) for own in (crew.setting, crew.running))


def _changeover_from(plan: Timetable, operation: int, work: int) -> int:
    """In a re-plan, a changeover lies in the past only as far as the plan's own start shows that it must."""
    hours = plan.crew(operation).setting
    return min(plan.now or 0, hours.resumes(max(hours.worked(int(plan.start[operation])) - work, 0)))


def course_of(schedule: ScheduleData) -> Course:
    plan, pools = schedule.timetable, Pools()
    shop = plan.instance
    steps = np.zeros(len(plan.start), _STEP)
    links = _links(plan)
    steps["has_begun"], steps["end"], steps["time"] = ~plan.is_open, plan.end, shop.option_time[plan.option]
    steps["pauses"], steps["free"] = shop.array("operation_pauses"), shop.machine_ready[plan.machine]
    releases = shop.job_ready[shop.operation_job], shop.array("option_ready")[plan.option]
    pinned = plan.start * (schedule.pins == PINS.index("start"))
    steps["release"] = np.where(plan.is_open, np.max([*releases, pinned], 0), 0).clip(plan.now or 0)
    for machine, _, since in plan.setups.tolist():
        steps["free"][plan.machine == machine] = max(since, shop.machine_ready[machine])
    for each, _, work in plan.changeovers():
        steps["changeover"][each] = work
        steps["free"][each] = max(steps["free"][each], _changeover_from(plan, each, work) if plan.now else 0)
    scale = max(1, min(int(_FINE_STEPS / max(shop.least_time.mean(), 1)), 2**45 // max(int(plan.end.max()), 1)))
    _fill_crews(steps, plan, pools, scale)
    for field in ("time", "setup", "changeover", "release", "free", "set_up", "end"):
        steps[field] *= scale
    ptr = pointers(np.bincount(links[:, 0], minlength=len(steps)))
    records = np.zeros(len(links), _LINK)
    steps["links"], steps["links_stop"] = ptr[:-1], ptr[1:]
    records["source"], records["delay"], records["kind"] = links[:, 1], links[:, 2] * scale, links[:, 3]
    tables = (pool.array() for pool in (pools.calendars, pools.windows, pools.numbers))
    return Course._make([steps, records, _order(plan, links), shop.job_ptr.copy(), *tables, scale])


@inline
def _first_window(course: Course, calendar: int, ready: int, work: int, latest: int) -> int:
    """The first start at which the work needs no pause. It is past `latest` if there is none."""
    if not calendar:
        return ready
    window, shift = window_at(course, course.calendars[calendar], ready)
    while True:
        start = max(ready, course.windows[window].opens + shift)
        if start > latest or start + max(work, 1) <= course.windows[window].closes + shift:
            return start
        window, shift = next_window(course.calendars[calendar], window, shift)


@inline
def _unbroken_start(course: Course, step: Any, ready: int, time: int, setup: int) -> int:
    """NEVER if no window holds it."""
    hours = course.calendars[step.setting]
    latest = max(ready, hours.cycle_start) + hours.period if hours.period else NEVER
    while ready <= latest:
        start = _first_window(course, step.running, ready, time, latest)
        ready = _first_window(course, step.setting, start, setup, latest) if setup else start
        if ready == start and start <= latest:
            return start
    return NEVER


@inline
def _times(course: Course, step: Any, factor: float, set_ups: np.ndarray, ends: np.ndarray) -> tuple[int, int]:
    """The end of its setup, and its own."""
    time, setup = round(step.time * factor), round(step.setup * factor)
    if step.has_begun and time == step.time:
        return step.set_up, step.end
    if step.has_begun:
        return step.set_up, work_through(course, step.running, step.release, time, True)[1]
    ready, free = step.release, step.free
    for link in course.links[step.links : step.links_stop]:
        if link.kind == _ARRIVAL:
            ready = max(ready, ends[link.source] + link.delay)
        else:
            free = max(free, set_ups[link.source] if link.kind == _SETUP else ends[link.source])
    ready = max(ready, work_through(course, step.setting, free, step.changeover, True)[1] if step.changeover else free)
    start = NEVER if step.pauses else _unbroken_start(course, step, ready, time, setup)
    if start < NEVER:
        return start + setup, start + time
    if not setup:
        return work_through(course, step.running, ready, time, True)
    set_up = work_through(course, step.setting, ready, setup, True)[1]
    return set_up, work_through(course, step.running, set_up, time - setup, True)[1] if time > setup else set_up


@entry
def follow(course: Course, factors: np.ndarray, set_ups: np.ndarray, ends: np.ndarray, job_ends: np.ndarray) -> None:
    """A run for each row of factors, by operation. `set_ups` and `ends` are scratch."""
    for run in range(len(factors)):
        for index in course.order:
            set_ups[index], ends[index] = _times(course, course.steps[index], factors[run, index], set_ups, ends)
        for job in range(len(course.job_ptr) - 1):
            end = -NEVER
            for index in range(course.job_ptr[job], course.job_ptr[job + 1]):
                end = max(end, ends[index])
            job_ends[run, job] = end / course.scale


def lognormal(spread: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Factors with a mean of 1 and these standard deviations, from standard normal numbers."""
    variance = np.log1p(spread**2)
    return np.exp(np.sqrt(variance) * normal - variance / 2)
