"""Dispatching by priority from the machines' queues. It takes about as long for each step in a shop of any size."""

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN, final_cost, priority
from fjsp_pyg.engine.jit.compile import entry, inline, kernel
from fjsp_pyg.engine.queues import next_machine, start_queues
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, state_at
from fjsp_pyg.engine.steps import place, reset
from fjsp_pyg.engine.timing import timing

_HASTY_IMPATIENCE = 10.0
# A job with e times the priority goes first unless that wastes this many units, times the impatience.
_PRIORITY_UNITS = 10.0


@inline
def thriftiest_option(shop: Shop, state: State, index: int) -> int:
    """The option of an operation with the least sum of its end and the time for which it takes its machine."""
    operation = shop.operations[index]
    best, least = operation.first, NEVER
    if operation.stop - operation.first > 1:
        for candidate in range(np.uint32(operation.first), np.uint32(operation.stop)):
            option = shop.options[candidate]
            times = timing(shop, state, operation.job, option)
            cost = times.end + option.time + (times.start - times.begin)
            if cost < least:
                best, least = candidate, cost
    return best


@inline
def _usual_key(shop: Shop, index: int, now: int) -> float:
    header = shop.header[0]
    wanted = priority(shop, shop.operations[index], now)
    return -wanted if header.objective == MAKESPAN else -_PRIORITY_UNITS * header.unit * np.log(wanted + 1e-20)


@kernel
def complete(shop: Shop, state: State, keys: np.ndarray, impatience: float, sequence: np.ndarray) -> None:
    """Schedule all that is left, and note it in `sequence`.

    Of the operations that could begin on the next machine before any could end there, the one goes first that has the
    least key plus `impatience` times the machine time that it wastes. With empty `keys`, the objective gives them.
    """
    clock = state.clock[0]
    start_queues(shop, state)
    while clock.steps < len(shop.operations):
        index = state.machines[next_machine(shop, state)].queue
        chosen = shop.options[np.uint32(index)].operation
        least = np.inf
        index = index if state.behind[np.uint32(index)] >= 0 else -1  # one that waits alone needs no score
        while index >= 0:
            option = shop.options[np.uint32(index)]
            operation = shop.operations[np.uint32(option.operation)]
            times = timing(shop, state, operation.job, option)
            if times.begin < clock.horizon or times.end == clock.horizon:
                key = keys[np.uint32(option.operation)] if len(keys) else _usual_key(shop, option.operation, clock.now)
                score = key + impatience * (times.start - clock.now + option.time - operation.least)
                if score < least:
                    chosen, least = option.operation, score
            index = state.behind[np.uint32(index)]
        sequence[clock.steps] = thriftiest_option(shop, state, chosen)
        place(shop, state, sequence[clock.steps])


@entry
def _schedule(
    shops: Shops, states: State, member: int, given: int, keys: np.ndarray, impatience: float, sequence: np.ndarray
) -> int:
    shop = shop_at(shops, member)
    state = state_at(shops, states, member)
    reset(shop, state)
    for option in sequence[:given]:
        place(shop, state, option)
    complete(shop, state, keys, impatience, sequence)
    return final_cost(shop, state)


def schedule_by_keys(shops: Shops, states: State, keys: np.ndarray, impatience: float, sequence: np.ndarray) -> int:
    """`complete` from the start, for the one problem in `shops`. Returns the cost."""
    return _schedule(shops, states, 0, 0, keys, float(impatience), sequence)


def finish_by_rule(shops: Shops, states: State, member: int, sequence: np.ndarray, given: int) -> int:
    """Complete a sequence whose first steps are `given`, for when time has run out. Returns its cost."""
    assert not shops.tables.header["outcome"][member], "a live day has no time limit"
    return _schedule(shops, states, int(member), int(given), np.zeros(0), _HASTY_IMPATIENCE, sequence)
