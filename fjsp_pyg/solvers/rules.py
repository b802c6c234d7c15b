"""The four dispatching rules of the DANIEL paper. Ties are broken at random."""

import numpy as np

from fjsp_pyg.env.sequence import finish_in_haste
from fjsp_pyg.env.shop import Shop, Shops, shop_at
from fjsp_pyg.env.state import State, dispatch, find_actions, is_finished, new_states, reset, state_at
from fjsp_pyg.native.jit import entry, inline, intp, kernel
from fjsp_pyg.native.random import below, streams
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.task import Task

_FIFO, _MOPNR, _MWKR, _SPT = range(4)
_Pick = tuple[int, float, int]  # the candidate, its cost, and how many have tied with it


def apply_rule(task: Task, rule: str, stream: np.ndarray) -> tuple[int, np.ndarray]:
    sequence = np.zeros(task.instance.num_operations, np.int32)
    return _run(task.shops, new_states(task.shops), RULES.index(rule), stream, sequence, task.crew.stop), sequence


def best_of_rule(task: Task, rule: str) -> np.ndarray:
    runs: list[tuple[int, np.ndarray]] = []
    task.status = lambda: f"dispatching, run {first + 1} of {task.samples}"
    for first in range(0, task.samples, task.crew.threads):
        draws = streams(task.rng, min(task.crew.threads, task.samples - first))
        runs += task.crew.map(lambda stream: apply_rule(task, rule, stream), draws, steps=task.instance.num_operations)
        runs = [min(runs, key=lambda run: run[0])]
        if task.crew.stopped:
            break
    return runs[0][1]


@inline
def _cheaper(pick: _Pick, candidate: int, cost: float, stream: np.ndarray) -> _Pick:
    chosen, least, ties = pick
    if cost < least:
        return candidate, cost, 1
    if cost == least:
        return candidate if below(stream, ties + 1) == 0 else chosen, least, ties + 1
    return pick


@kernel
def _pick_job(shop: Shop, state: State, rule: int, stream: np.ndarray) -> int:
    """Among the jobs that are free now, whether or not one of their machines is."""
    pick = 0, np.inf, 0
    for index, job in enumerate(state.jobs):
        if job.free <= state.clock[0].now and not is_finished(shop, state, index):
            if rule == _MWKR:
                cost = -shop.operations[job.next].mean_tail
            else:
                cost = float(job.free if rule == _FIFO else job.next - shop.jobs[index].stop)
            pick = _cheaper(pick, index, cost, stream)
    return pick[0]


@kernel
def _pick_option(shop: Shop, state: State, rule: int, stream: np.ndarray) -> int:
    pick = 0, np.inf, 0
    if rule == _SPT:
        for action in state.actions[: state.clock[0].actions]:
            pick = _cheaper(pick, intp(action), float(shop.options[action].time), stream)
        return pick[0]
    job = state.jobs[_pick_job(shop, state, rule, stream)]
    for option in range(shop.operations[job.next].first, shop.operations[job.next].stop):
        free = state.machines[shop.options[option].machine].free
        # Except for FIFO, all machines that were free by the time the job was are equally good.
        pick = _cheaper(pick, intp(option), float(free if rule == _FIFO else max(free, job.free)), stream)
    return pick[0]


@entry
def _run(shops: Shops, states: State, rule: int, stream: np.ndarray, sequence: np.ndarray, stop: np.ndarray) -> int:
    shop, state = shop_at(shops, 0), state_at(shops, states, 0)
    reset(shop, state)
    for step in range(len(sequence)):
        if stop[0]:
            break
        find_actions(shop, state, False)
        sequence[step] = _pick_option(shop, state, rule, stream)
        dispatch(shop, state, sequence[step])
    finish_in_haste(shop, state, sequence)
    return state.clock[0].makespan
