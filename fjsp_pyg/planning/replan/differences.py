"""Where the facts of a re-plan differ from the shop. What cannot have happened is named, and the rest is counted."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from fjsp_pyg.errors import warn
from fjsp_pyg.shop.feasibility import offences
from fjsp_pyg.shop.timetable import Timetable

_MOST_NAMED = 10


def _warn(opening: str, parts: list[str], closing: str = "") -> None:
    if parts:
        more = f"; and {len(parts) - _MOST_NAMED} more" if len(parts) > _MOST_NAMED else ""
        warn(f"{opening}: {'; '.join(parts[:_MOST_NAMED])}{more}. {closing}".strip())


def _skipped_steps(told: Timetable, facts: np.ndarray) -> Iterator[str]:
    shop = told.instance
    job = told.instance.operation_job
    for each in np.flatnonzero(facts[1:] & ~facts[:-1] & (job[1:] == job[:-1])):
        yield f"{shop.describe(each)} is still to do, although a later step has started, and will follow that"


def _depths(facts: Timetable) -> np.ndarray:
    """By operation: for how long its machine, or the step before it, was still busy when it started."""
    depth = np.zeros(len(facts.start), np.int64)
    (earlier, later, _) = facts.predecessors()
    np.maximum.at(depth, later, facts.end[earlier] - facts.start[later])
    for machine in np.unique(facts.machine[facts.queue]):
        queue = facts.queue[facts.machine[facts.queue] == machine]
        np.maximum.at(depth, queue[1:], np.maximum.accumulate(facts.end[queue])[:-1] - facts.start[queue[1:]])
    return depth


def warn_of_differences(told: Timetable, is_fact: np.ndarray, end: np.ndarray) -> None:
    """`end` is what the re-plan goes on from."""
    shop, now = told.instance, told.now or 0
    # Earlier downtime is no difference, and the rows that have not started are only a starting point.
    facts = dataclasses.replace(told, planned=is_fact & ~told.is_untimed, now=None)
    found = [each for each in offences(facts) if each.rule == "machines" or told.start[each.operation] >= 0]
    depth = _depths(facts)
    clashes = [each for each in found if each.rule in ("arrivals", "overlaps") and depth[each.operation] > 0]
    clashes.sort(key=lambda each: -depth[each.operation])
    named = [*clashes, *(each for each in found if each.rule in ("machines", "shared_units"))]
    # Those who are not named are free for other work, which matters only while the step is running.
    named += [each for each in found if each.rule == "needs" and end[each.operation] > now]
    _warn(
        "This cannot have happened, but is taken as fact",
        [*_skipped_steps(told, is_fact), *(each.words for each in named)],
        "Check these rows.",
    )
    # An end that someone gave needs no remark, unless it doubles the step and so may be a slip.
    work = shop.option_time[told.option]
    needed = told.needed_end
    is_plausible = told.is_stated & (told.end <= needed + work)
    running = [each for each in found if each.rule == "durations" and told.end[each.operation] > now]
    _warn(
        "Running steps differ from the shop",
        [
            f"{shop.describe(each)} takes {shop.time(work[each])}, and is taken to end at {shop.moment(end[each])}"
            for _, each, _ in running
            if not is_plausible[each]
        ],
    )
    if others := {each.operation for each in found} - {each.operation for each in (*named, *running)}:
        warn(f"{len(others)} step(s) ran at other times than the shop would allow, which is taken as fact.")
