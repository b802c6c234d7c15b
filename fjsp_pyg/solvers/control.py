"""What a planner may hold fast in a re-plan: all that starts soon, and single rows."""

import dataclasses

import numpy as np

from fjsp_pyg.errors import InputError, listed, warn
from fjsp_pyg.problem.arrays import pointers
from fjsp_pyg.problem.board import Board
from fjsp_pyg.problem.instance_data import InstanceData
from fjsp_pyg.problem.plan import PINS
from fjsp_pyg.problem.schedule_data import ScheduleData
from fjsp_pyg.problem.timetable import Timetable

START = PINS.index("start")


def _names(shop: InstanceData, operations: list[int]) -> str:
    return listed([f"{shop.job_names[shop.operation_job[each]]} / {shop.operation_names[each]}" for each in operations])


def _is_hit(old: Timetable, downtime: np.ndarray) -> np.ndarray:
    """By operation: whether it lies in downtime that it has not allowed for."""
    overlaps = np.zeros(len(old.start), bool)
    for machine, first, last in downtime.tolist():
        overlaps |= (old.machine == machine) & (old.start < last) & (old.end > first)
    return overlaps & (old.needed_end() != old.end)


def frozen(
    written: Timetable, old: Timetable, fixed: np.ndarray, rest: InstanceData, downtime: np.ndarray, until: int
) -> tuple[Timetable, np.ndarray]:
    """The old plan with the frozen rows, and the mask of all that stays. They keep their machines and order.

    `written` is the plan as it was read, and `old` has the floor's reports. `rest` has the operations not yet `fixed`.
    """
    whole, board = np.flatnonzero(~fixed), Board(rest)
    options, is_hit = rest.options_on(written.machine[whole]), _is_hit(written, downtime)
    released, shifted = list[int](), list[int]()
    for each in np.lexsort((written.rank[whole], written.end[whole], written.start[whole])).tolist():
        operation = int(whole[each])
        if not written.planned[operation] or written.start[operation] >= until:
            continue
        if options[each] < 0 or is_hit[operation] or not all(own in board.slots for own in board.predecessors(each)):
            released.append(operation)
            continue
        board.place(int(options[each]), int(written.start[operation]), in_gaps=False)
        shifted += [operation] * bool(board.slots[each][1].start != written.start[operation])
    if released:
        warn(
            f"{len(released)} frozen step(s) are planned anew, since they or the steps before them cannot run as "
            f"planned: {_names(old.instance, released)}."
        )
    if shifted:
        names = _names(old.instance, shifted)
        warn(f"{len(shifted)} frozen step(s) keep their machine and order, but must start later: {names}.")
    kept, stays = whole[sorted(board.slots)], fixed.copy()
    machine, start, end, rank = (array.copy() for array in (old.machine, old.start, old.end, old.rank))
    machine[kept], start[kept], end[kept], rank[kept] = board.arrays()
    rank[kept] += old.rank.max() + 1
    stays[kept] = True
    return dataclasses.replace(old, machine=machine, start=start, end=end, rank=rank), stays


def require_possible_pins(written: Timetable, pins: np.ndarray) -> None:
    for each in np.flatnonzero((pins > 0) & (written.option < 0)):
        machine = written.on(each) if written.located[each] else "a machine that the shop does not have"
        raise InputError(f"A pin cannot hold: {written.instance.describe(each)} cannot run on {machine}.")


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
    )


def _rush(board: Board, operation: int) -> None:
    """Put all that it waits for on the board, each on the machine where it ends soonest."""
    needed = board.predecessors(operation)
    for each in needed:
        needed += board.predecessors(each) if each not in board.slots else ()
    for each in dict.fromkeys(needed[::-1]):
        if each not in board.slots:
            board.place(min(range(*board.shop.option_ptr[each : each + 2]), key=lambda own: board.first_fit(own)[1]))


def around_pins(found: ScheduleData, is_pinned: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, ...]:
    """The machines, starts and ranks, once the pinned starts are kept and the rest has gone round them in its order.

    A pin whose job then comes too late has its earlier steps put first. If that is not enough, the checker says so.
    """
    shop, table, rushed = found.instance, found.timetable, set[int]()
    pinned = sorted(np.flatnonzero(is_pinned).tolist(), key=start.__getitem__)
    while True:
        board = Board(shop)
        for each in pinned:
            machine, work = int(table.machine[each]), int(shop.option_time[table.option[each]])
            board.put(each, machine, int(start[each]), shop.calendars[machine].end_of(int(start[each]), work))
        for each in filter(rushed.__contains__, pinned):
            _rush(board, each)
        for each in np.lexsort((table.rank, table.end, table.start)).tolist():
            if each not in board.slots:
                board.place(int(table.option[each]))
        late = {each for each in pinned if board.arrival(int(table.option[each])) > start[each]}
        if late <= rushed:
            machines, starts, _, ranks = board.arrays()
            return machines, starts, ranks
        rushed |= late
