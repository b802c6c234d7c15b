"""Of two plans that cost the same, the one whose orders end earlier has more to spare on a bad day."""

import time

import numpy as np

from fjsp_pyg.engine.sequence import play
from fjsp_pyg.shop.board import Board
from fjsp_pyg.solvers.task import Task

_MOST_OPERATIONS, _MOST_CHANGEOVERS, _PASSES = 5_000, 100_000, 3
_SECONDS_PER_OPERATION, _MOST_SHARE = 3e-4, 0.1
_COUNTED_OPERATIONS = 1_500  # without a time limit; beyond them, the gaps would take longer than the search


def seconds_for_gaps(task: Task) -> float:
    """What to keep back from the time limit. With none, the gaps are left as they are."""
    shop = task.instance
    most = _MOST_OPERATIONS if task.timed else _COUNTED_OPERATIONS
    if shop.num_operations > most or len(shop.array("changeovers")) > _MOST_CHANGEOVERS:
        return 0
    needed = _SECONDS_PER_OPERATION * shop.num_operations
    allowed = _MOST_SHARE * task.seconds_left
    return min(needed, allowed) * (allowed > needed / _PASSES)


def _move_up(board: Board, operation: int, followers: list[int]) -> bool:
    """To wherever it ends soonest without holding anything up. Returns whether it has moved."""
    shop = board.shop
    (home, slot) = board.slots[operation]
    if not board.lift(operation):
        return False
    options = range(*shop.option_ptr[operation : operation + 2])
    fits = ((*board.first_fit(option, give_up=slot.end)[::-1], option) for option in options)
    for end, start, option in sorted(fit for fit in fits if fit[0] < slot.end):
        board.put(operation, int(shop.option_machine[option]), start, end)
        if all(board.arrival(board.option_of(each)) <= board.slots[each][1].start for each in followers):
            return True
        board.lift(operation)
    board.put(operation, home, *slot[:3])
    return False


def into_gaps(task: Task, sequence: np.ndarray) -> np.ndarray:
    """Nothing ends later than it did."""
    shop = task.instance
    board = Board(task.instance)
    played = play(task.shops, sequence)
    followers: dict[int, list[int]] = {}
    for operation in shop.option_operation[sequence].tolist():
        option, start, end = (int(played.operations[field][operation]) for field in ("option", "start", "end"))
        board.put(
            operation, int(shop.option_machine[option]), *(each * task.problem.resolution for each in (start, end))
        )
        for each in board.predecessors(operation):
            followers.setdefault(each, []).append(operation)

    def in_order() -> list[int]:
        return [slot.operation for slot in sorted(slot for _, slot in board.slots.values())]

    for _ in range(_PASSES):
        waiting = (each for each in in_order() if time.perf_counter() < task.workers.deadline)
        if not sum(_move_up(board, each, followers.get(each, [])) for each in waiting):
            break
    moved = play(task.shops, np.array(list(map(board.option_of, in_order()))))
    return min(moved, played, key=lambda plan: plan.key).sequence
