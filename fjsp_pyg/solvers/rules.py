"""Dispatching rules: the four of the DANIEL paper, and two for due dates. Ties are broken at random."""

import math

import numpy as np

from fjsp_pyg.engine.cost import has_due_date, slack
from fjsp_pyg.engine.jit.compile import entry, inline, intp, kernel
from fjsp_pyg.engine.jit.random import below, streams
from fjsp_pyg.engine.list_scheduling import finish_by_rule, thriftiest_option
from fjsp_pyg.engine.live import go_on, open_day
from fjsp_pyg.engine.queues import next_machine, start_queues
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, can_go_on, new_states, state_at
from fjsp_pyg.engine.steps import find_actions, place, reset
from fjsp_pyg.engine.timing import changeover_for, timing, timing_of
from fjsp_pyg.solvers import RULES
from fjsp_pyg.solvers.task import Task

_FIFO, _MWKR, _SPT, _EDD, _ATC = map(RULES.index, ("fifo", "mwkr", "spt", "edd", "atc"))
# ATC's scale of slack in mean times, its scale of changeovers in mean changeovers, and the waiting that it expects
# for each unit of a job's later work. They did best on generated job shops.
ATC_PARAMETERS = (2.0, 1.0, 0.0)
_Pick = tuple[int, float, int]  # the candidate, its cost, and how many have tied with it


def apply_rule(task: Task, rule: str, stream: np.ndarray) -> Played:
    sequence = np.zeros(task.instance.num_operations, np.int32)
    states = new_states(task.shops)
    steps = _run(task.shops, states, RULES.index(rule), ATC_PARAMETERS, stream, sequence, task.workers.stop)
    if steps < len(sequence):
        finish_by_rule(task.shops, states, 0, sequence, steps)
    return play(task.shops, sequence)


def seconds_for_rule(task: Task, rule: str) -> float:
    """Roughly. The paper's rules look at every job in each step, and the others at one machine's queue."""
    shop = task.instance
    queued = 2 * int(task.shops.tables.header["admitted"][0]) / shop.num_machines
    options = len(shop.option_time) * (queued if rule in ("edd", "atc") else shop.num_jobs)
    return 1e-4 + 3e-7 * shop.num_operations + options * (3e-9 if task.problem.is_plain else 12e-9)


def best_of_rule(task: Task, rule: str) -> np.ndarray:
    runs: list[Played] = []
    task.status = lambda: f"dispatching, run {first + 1} of {task.samples}"
    for first in range(0, task.samples, task.workers.threads):
        draws = streams(task.rng, min(task.workers.threads, task.samples - first))
        runs += task.workers.map(
            lambda stream: apply_rule(task, rule, stream), draws, steps=task.instance.num_operations
        )
        runs = [min(runs, key=lambda run: run.key)]
        task.offer(runs[0].sequence)
        if task.workers.stopped:
            break
    return runs[0].sequence


@inline
def _cheaper(pick: _Pick, candidate: int, cost: float, stream: np.ndarray) -> _Pick:
    chosen, least, ties = pick
    if cost < least:
        return candidate, cost, 1
    if cost == least:
        return candidate if below(stream, ties + 1) == 0 else chosen, least, ties + 1
    return pick


@kernel
def _set_clock(shop: Shop, state: State) -> None:
    """Only `now`, which is all that the rules for jobs read. It is far quicker than listing the actions."""
    now = NEVER
    for index, job in enumerate(state.jobs):
        if job.free < now and can_go_on(shop, state, index):
            operation = shop.operations[job.next]
            for option in shop.options[operation.first : operation.stop]:
                if state.machines[np.uint32(option.machine)].free < now:
                    now = min(now, timing(shop, state, index, option).start)
    state.clock[0].now = now


@kernel
def _pick_job(shop: Shop, state: State, rule: int, stream: np.ndarray) -> int:
    """Among the jobs that are free now, whether or not one of their machines is."""
    pick = 0, np.inf, 0
    for index, job in enumerate(state.jobs):
        if job.free <= state.clock[0].now and can_go_on(shop, state, index):
            if rule == _MWKR:
                cost = -shop.operations[job.next].mean_tail
            else:
                cost = float(job.free if rule == _FIFO else job.next - shop.jobs[index].stop)
            pick = _cheaper(pick, index, cost, stream)
    return pick[0]


@kernel
def _pick_machine(shop: Shop, state: State, rule: int, job: int, stream: np.ndarray) -> int:
    """The one on which the job starts soonest. In a plain shop, FIFO takes the one that has been free the longest."""
    operation = shop.operations[state.jobs[job].next]
    pick = 0, np.inf, 0
    for index in range(operation.first, operation.stop):
        option = shop.options[index]
        by_idleness = rule == _FIFO and shop.header[0].is_plain
        time = state.machines[option.machine].free if by_idleness else timing(shop, state, job, option).start
        pick = _cheaper(pick, intp(index), float(time), stream)
    return pick[0]


@inline
def _atc_cost(shop: Shop, state: State, action: int, begin: int, parameters: tuple[float, float, float]) -> float:
    """Minus the logarithm of the apparent tardiness cost with setups (Lee, Bhaskaran and Pinedo, 1997)."""
    slack_scale, setup_scale, waiting = parameters
    option = shop.options[action]
    header = shop.header[0]
    operation = shop.operations[option.operation]
    job = shop.jobs[operation.job]
    machine = shop.machines[option.machine]
    cost = math.log((option.time + 0.01 * header.unit) / (job.urgency + 1e-6))
    if has_due_date(job):
        spare = slack(shop, operation, begin) / header.stretch - waiting * (operation.least_tail - operation.least)
        cost += max(spare, 0.0) / (slack_scale * header.unit)
    if machine.families:
        cost += changeover_for(shop, state, option) / (setup_scale * machine.mean_changeover + 1e-9)
    return cost


@kernel
def _pick_shortest(shop: Shop, state: State, stream: np.ndarray) -> int:
    pick = 0, np.inf, 0
    for action in state.actions[: state.clock[0].actions]:
        pick = _cheaper(pick, intp(action), float(shop.options[action].time), stream)
    return pick[0]


@kernel
def _pick_for_next_machine(
    shop: Shop, state: State, rule: int, atc: tuple[float, float, float], stream: np.ndarray
) -> int:
    """The machine that can begin soonest chooses among the jobs that are there. The job takes its best machine."""
    index = state.machines[next_machine(shop, state)].queue
    now = state.clock[0].now
    pick = 0, np.inf, 0
    while index >= 0:
        option = shop.options[index]
        job = shop.operations[option.operation].job
        if state.jobs[job].free <= now:
            if rule == _EDD:  # the shorter operation settles a tie
                cost = min(shop.jobs[job].need_by, 1e13) + 0.5 * option.time / shop.header[0].largest
            else:
                cost = _atc_cost(shop, state, index, now, atc)
            # Timing costs more than the priority, so only a job that would lead is timed.
            if cost <= pick[1] and timing_of(shop, state, index).begin == now:
                pick = _cheaper(pick, intp(option.operation), cost, stream)
        index = state.behind[index]
    return thriftiest_option(shop, state, pick[0])


@entry
def _run(
    shops: Shops,
    states: State,
    rule: int,
    atc: tuple[float, float, float],
    stream: np.ndarray,
    sequence: np.ndarray,
    stop: np.ndarray,
) -> int:
    """Returns the number of steps that it had time for."""
    shop = shop_at(shops, 0)
    state = state_at(shops, states, 0)
    reset(shop, state)
    open_day(shops, states, 0)
    for step in range(len(sequence)):
        if stop[0]:
            return step
        if rule in (_EDD, _ATC):
            if not state.clock[0].queued:  # on a live day, the queues last for one step
                start_queues(shop, state)
            sequence[step] = _pick_for_next_machine(shop, state, rule, atc, stream)
        elif rule == _SPT:
            find_actions(shop, state, False)
            sequence[step] = _pick_shortest(shop, state, stream)
        else:
            _set_clock(shop, state)
            sequence[step] = _pick_machine(shop, state, rule, _pick_job(shop, state, rule, stream), stream)
        place(shop, state, sequence[step])
        go_on(shops, states, 0, sequence[step])
    return len(sequence)
