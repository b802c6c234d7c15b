"""What a planner may hold fast in a re-plan: all that starts soon, and single rows."""

import dataclasses
from itertools import pairwise
from typing import Any

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play
from fjsp_pyg.errors import InputError, listed, warn
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.board import Board
from fjsp_pyg.shop.feasibility import offences
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.placement import Placement
from fjsp_pyg.shop.plan import PINS
from fjsp_pyg.shop.timetable import Timetable

START = PINS.index("start")


def _names(shop: InstanceData, operations: list[int]) -> str:
    return listed([f"{shop.job_names[shop.operation_job[each]]} / {shop.operation_names[each]}" for each in operations])


def _is_hit(old: Timetable, downtime: np.ndarray) -> np.ndarray:
    """By operation: whether it lies in downtime that it has not allowed for."""
    overlaps = np.zeros(len(old.start), bool)
    for asset, first, last in downtime.tolist():
        overlaps |= (old.start < last) & (old.held_until(asset) > first)
    return overlaps & (old.needed_end != old.end)


def changing_over(written: Timetable, facts: np.ndarray) -> np.ndarray:
    """By operation: whether a crew has begun its changeover by now, or one that has waits for it. They all stay.

    Another unit could not finish that changeover, so it cannot be credited to the machine, as it is without crews.
    """
    now = written.now or 0
    stays = np.zeros(len(facts), bool)
    begun = [
        each
        for each, _, work in written.changeovers()
        if written.is_open[each] and written.crew(each).setting.between(now, int(written.start[each])) < work
    ]
    if not begun:
        return stays
    queue = written.queue.tolist()
    (earlier, later, _) = written.predecessors()
    links = [
        *zip(earlier.tolist(), later.tolist()),
        *((one.operation, other.operation) for one, other in written.unit_waits()),
    ]
    links += [pair for pair in pairwise(queue) if written.machine[pair[0]] == written.machine[pair[1]]]
    waits_for: dict[int, list[int]] = {}
    for one, other in links:
        waits_for.setdefault(other, []).append(one)
    # Neither a row that no longer fits may stay, nor one of a job that has new or lost work.
    is_unsettled = ~written.planned | (~written.is_open & ~facts)
    shop = written.instance
    is_unfit = np.maximum.reduceat(is_unsettled, shop.job_ptr[:-1])
    np.maximum.at(is_unfit, shop.array("after")[:, 0], is_unfit[shop.array("after")[:, 1]])
    is_unfit = is_unfit[shop.operation_job]
    is_unfit[[offence.operation for offence in offences(written)]] = True
    for first in begun:
        needed = [first]
        for each in needed:
            needed += [own for own in waits_for.get(each, ()) if not facts[own] and own not in needed]
        stays[needed] |= not is_unfit[needed].any()
    return stays


def _replayed(rest: InstanceData, options: list[int], units: list[list[int]], starts: np.ndarray) -> tuple[Any, ...]:
    """The starts, ends and units of some options that run in this order, and no earlier than at `starts`."""
    ready = rest.array("option_ready").copy()
    ready[options] = np.maximum(ready[options], starts)
    problem = Problem(dataclasses.replace(rest, option_ready=ready))
    rows = with_crews(rest, options, units)
    played = play(pack([problem]), rows)
    placed = played.operations[rest.option_operation[options]]
    crews = [[unit for unit in row[1:] if unit >= 0] for row in played.sequence.reshape(len(rows), -1).tolist()]
    return placed["start"] * problem.resolution, placed["end"] * problem.resolution, crews


def frozen(
    written: Timetable, old: Timetable, fixed: np.ndarray, rest: InstanceData, downtime: np.ndarray, until: int
) -> tuple[Timetable, np.ndarray]:
    """The old plan with the frozen rows, and the mask of all that stays. They keep their machines, units and order.

    `written` is the plan as it was read, and `old` has the floor's reports. `rest` has the operations not yet `fixed`.
    """
    places = np.cumsum(~fixed) - 1
    predecessors = Board(rest).predecessors
    options = rest.options_on(written.machine[~fixed])
    is_hit = _is_hit(written, downtime)
    released, by_place = list[int](), dict[int, int]()
    for operation in written.dispatch_order.tolist():
        if fixed[operation] or not written.planned[operation] or written.start[operation] >= until:
            continue
        place = int(places[operation])
        if options[place] < 0 or is_hit[operation] or not all(own in by_place for own in predecessors(place)):
            released.append(operation)
        else:
            by_place[place] = operation
    kept = list(by_place.values())
    stays = fixed.copy()
    units = old.units
    machine, start, end, rank = (array.copy() for array in (old.machine, old.start, old.end, old.rank))
    if kept:
        lists = [written.unit_lists[each] for each in kept]
        start[kept], end[kept], crews = _replayed(rest, options[list(by_place)].tolist(), lists, written.start[kept])
        machine[kept], rank[kept], stays[kept] = written.machine[kept], old.rank.max() + 1 + np.arange(len(kept)), True
        units = old.with_units(dict(zip(kept, crews)))
    shifted = [each for each in kept if start[each] != written.start[each]]
    if released:
        warn(
            f"{len(released)} frozen step(s) are planned anew, since they or the steps before them cannot run as "
            f"planned: {_names(old.instance, released)}."
        )
    if shifted:
        names = _names(old.instance, shifted)
        warn(f"{len(shifted)} frozen step(s) keep their machine and order, but must start later: {names}.")
    return dataclasses.replace(old, machine=machine, start=start, end=end, rank=rank, units=units), stays


def require_possible_pins(placed: Placement) -> None:
    for each in np.flatnonzero((placed.pins > 0) & (placed.timetable.option < 0)):
        step = placed.instance.describe(each)
        machine = placed.machine_words(each)
        raise InputError(f"A pin cannot hold: {step} cannot run on {machine}.")


def with_pins(rest: InstanceData, pins: np.ndarray, machine: np.ndarray, start: np.ndarray) -> InstanceData:
    """Each pinned operation has only its machine, and is not ready before a pinned start. Arrays are by operation."""
    operation = rest.option_operation
    kept = (pins[operation] == 0) | (rest.option_machine == machine[operation])
    ready = np.maximum(rest.array("option_ready"), np.where(pins == START, start, 0)[operation])
    return dataclasses.replace(
        rest,
        option_ptr=pointers(np.bincount(operation[kept])),
        option_machine=rest.option_machine[kept],
        option_time=rest.option_time[kept],
        option_ready=ready[kept],
        option_setup=rest.array("option_setup")[kept],
    )
