"""The present time and the downtime, as a user gives them: numbers, or dates in a shop that has dates."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.formats.dates import is_compact_date, looks_like_date, read_date
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.limits import MAX_PLAN_TIME_DIGITS
from fjsp_pyg.shop.lists import by_known_name
from fjsp_pyg.shop.particulars import NO_PARTICULARS
from fjsp_pyg.shop.plan import Downtime, Moment, Plan, copies_of, ticks_of, time_of
from fjsp_pyg.shop.times import Time, exact_time


def read_moment(instance: InstanceData, value: object, where: str, *, day_end: bool = False) -> Moment:
    """With `day_end`, a date without a clock time includes its day."""
    if looks_like_date(value) or (instance.dates and is_compact_date(value)):
        date = read_date(value, where, instance.date_order)
        # Only a spreadsheet confuses midnight with a whole day; a datetime that is passed in means what it says.
        return date.end if day_end and not hasattr(value, "hour") else date.moment
    return exact_time(value, where, digits=MAX_PLAN_TIME_DIGITS)


def read_span(instance: InstanceData, between: object) -> tuple[int, int] | None:
    """In ticks, from a pair or from FROM..UNTIL."""
    if between is None:
        return None
    ends = between.split("..") if isinstance(between, str) else between
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"between: {quoted(between)} must be two times, as in FROM..UNTIL.")
    moments = (read_moment(instance, each, "between", day_end=bool(index)) for index, each in enumerate(ends))
    first, last = (ticks_of(instance, moment, "between") for moment in moments)
    if last <= first:
        raise InputError(f"between: {ends[1]} is not after {ends[0]}.")
    return first, last


def _spans(given: object, where: str) -> Iterator[tuple[Any, Any]]:
    """UNTIL, (FROM, UNTIL) or a list of those."""
    is_listed = isinstance(given, Sequence) and not isinstance(given, str)
    is_pair = isinstance(given, tuple) or (is_listed and not any(isinstance(each, tuple | list) for each in given))  # type: ignore[attr-defined]
    for span in [given] if is_pair or not is_listed else given:  # type: ignore[attr-defined]
        pair = span if isinstance(span, tuple | list) else (None, span)
        if len(pair) != 2:
            raise InputError(f"{where}: must be UNTIL, (FROM, UNTIL) or a list of such pairs.")
        yield pair[0], pair[1]


def machine_groups(instance: InstanceData) -> dict[str, Sequence[str]]:
    """The machines or units that each name stands for: its own, or those of a work centre, or several equal ones."""
    groups: dict[str, Sequence[str]] = {name: [name] for name in instance.asset_names}
    for name, machines in {**(instance.particulars or NO_PARTICULARS).centres, **copies_of(instance)}.items():
        groups.setdefault(name, machines)
    return groups


def read_down(
    instance: InstanceData, down: Mapping[Any, Any] | None, now: Moment, stored: Sequence[Downtime] = ()
) -> tuple[list[Downtime], list[Downtime]]:
    """All downtime, and the breakdowns that begin now.

    The latest word holds: a new end replaces that of `stored` downtime which is under way, or has the same beginning.
    """

    def time(moment: Moment) -> Time:
        return time_of(instance, moment, "down")

    kept, breakdowns, told = list(stored), list[Downtime](), list[Downtime]()
    groups = machine_groups(instance)
    for machine, given in by_known_name(down, list(groups), "down").items():
        where = f"down {quoted(machine)}"
        for first, last in _spans(given, where):
            start = now if first is None else read_moment(instance, first, where)
            end = read_moment(instance, last, where, day_end=True)
            until = time_of(instance, end, where)
            for name in groups[machine]:
                own = [each for each in kept if each.machine == name]
                if first is None:
                    outdated = [each for each in own if time(each.start) <= min(time(now), until) < time(each.end)]
                else:
                    outdated = [each for each in own if time(each.start) == time(start)]
                kept = [each for each in kept if each not in outdated]
                since = min((each.start for each in outdated), key=time, default=start)
                if until <= time_of(instance, since, where) and not (outdated and until == time(since)):
                    begins = f"now ({now})" if first is None else f"its start ({start})"
                    raise InputError(f"down: {quoted(machine)} is down until {end}, which is not after {begins}.")
                told.append(Downtime(name, since, end))
                if first is None and until > time(now):
                    breakdowns.append(Downtime(name, now, end))
    return kept + told, breakdowns


def with_events(instance: InstanceData, plan: Plan, now: object, down: Mapping[Any, Any] | None) -> Plan:
    present = plan.now if now is None else read_moment(instance, now, "now")
    return plan._replace(now=present, downtime=read_down(instance, down, present or 0, plan.downtime)[0])
