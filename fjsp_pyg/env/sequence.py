"""A *sequence* lists one option of each operation, in an order of dispatch. Solvers produce them."""

import numpy as np

from fjsp_pyg.env.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.env.state import State, dispatch, earliest_start, is_finished, new_states, reset, state_at
from fjsp_pyg.native.jit import entry, inline, kernel
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.schedule import Schedule


def play(shops: Shops, sequence: np.ndarray) -> State:
    """The final state of a sequence for the one instance in `shops`."""
    state = new_states(shops)
    _play(shops, state, sequence)
    return state


def to_schedule(instance: Instance, placed: np.ndarray, bound: int | None = None) -> Schedule:
    """The checked schedule of a final state's `operations`, with a lower bound in grains if one is known."""
    machine = instance.option_machine[placed["option"]]
    return Schedule(instance, machine, placed["start"] * instance._grain, _proven=bound and bound * instance._grain)


@entry
def _play(shops: Shops, states: State, sequence: np.ndarray) -> None:
    shop, state = shop_at(shops, 0), state_at(shops, states, 0)
    reset(shop, state)
    for option in sequence:
        dispatch(shop, state, option)


@inline
def thriftiest_option(shop: Shop, state: State, job: int) -> int:
    """The option of a job's next operation with the least sum of end and time."""
    operation = shop.operations[state.jobs[job].next]
    best, least = 0, NEVER
    for index in range(operation.first, operation.stop):
        cost = earliest_start(state, job, shop.options[index].machine) + 2 * shop.options[index].time
        if cost < least:
            best, least = index, cost
    return best


@kernel
def finish_in_haste(shop: Shop, state: State, sequence: np.ndarray) -> None:
    """Complete a partial schedule by taking the jobs in turn, for when time has run out."""
    while state.clock[0].steps < len(shop.operations):
        for job in range(len(shop.jobs)):
            if not is_finished(shop, state, job):
                sequence[state.clock[0].steps] = thriftiest_option(shop, state, job)
                dispatch(shop, state, sequence[state.clock[0].steps])
