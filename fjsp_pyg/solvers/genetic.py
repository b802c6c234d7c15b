"""The two-stage genetic algorithm of Rooyani and Defersha (2019).

A genome is an order of jobs, each appearing once per operation, and an option for each operation. In the first stage
only the order evolves, and decoding gives each operation the machine on which it ends soonest. In the second, the
options evolve too.
"""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.cost import MAKESPAN, final_cost
from fjsp_pyg.engine.jit.compile import entry, inline, kernel
from fjsp_pyg.engine.jit.random import below, streams, uniform
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import place, reset
from fjsp_pyg.engine.timing import plain_start, timing
from fjsp_pyg.solvers.task import Task

_GENES_PER_SECOND = 60e6  # of one core, roughly; it only sizes the population
_COUNTED_GENES, _COUNTED_ISLANDS = 100e6, 2
_REAL_GENE_COST = 5  # in plain genes
_GENERATIONS = 1200  # that the budget should allow
_FIRST_STAGE = 0.35  # of the budget
_TOURNAMENT = 3


class _Population(NamedTuple):
    order: np.ndarray  # by genome, like the next two
    option: np.ndarray
    cost: np.ndarray  # plus a fraction that prefers less work under the makespan, and otherwise a shorter makespan


class _Scratch(NamedTuple):
    next: np.ndarray  # by job, like the next two
    job_free: np.ndarray
    inherited: np.ndarray
    machine_free: np.ndarray
    put_off: np.ndarray  # by job: its genes that came before its parts were done
    decoded: np.ndarray  # the order in which the genes took effect
    state: State


def _evolve(task: Task, genes: float, rng: np.random.Generator, leaders: list[float]) -> tuple[float, np.ndarray]:
    instance = task.instance
    count = task.instance.num_operations
    target = task.target()
    size = int(np.clip(genes / count / _GENERATIONS, 8, min(4000, max(8, 40 * count))))
    generations = max(2, min(int(genes / count / size), 2 * _GENERATIONS))
    order = rng.permuted(np.tile(instance.operation_job.astype(np.int32), (size, 1)), axis=1)
    old, new = (_Population(order.copy(), np.zeros_like(order), np.full(size, np.inf)) for _ in range(2))
    lengths = *[instance.num_jobs] * 3, instance.num_machines, instance.num_jobs, count
    scratch = _Scratch._make([*(np.zeros(length, np.int64) for length in lengths), new_states(task.shops)])
    stream, generation = streams(rng, 1)[0], 0
    while generation == 0 or not (task.workers.stopped or old.cost.min() < target + 1):
        spent = task.time_spent if task.timed else generation / generations
        if generation and spent >= 1:
            break
        _breed(task.shops, old, new, scratch, generation == 0 or spent < _FIRST_STAGE, stream, task.workers.stop)
        old, new, generation = new, old, generation + 1
        if old.cost.min() < leaders[0]:
            leaders[0] = old.cost.min()
            task.offer(_best_sequence(old))
    task.workers.stop[0] |= task.timed and old.cost.min() < target + 1
    return old.cost.min(), _best_sequence(old)


def _best_sequence(population: _Population) -> np.ndarray:
    best = population.cost.argmin()
    sequence = np.empty(population.order.shape[1], np.int32)
    sequence[np.argsort(population.order[best], kind="stable")] = population.option[best]
    return sequence


def evolve(task: Task) -> np.ndarray:
    """Independent populations, one for each thread under a time limit."""
    islands = task.workers.threads if task.timed else _COUNTED_ISLANDS
    leaders = [np.inf]
    task.target(), task.shops  # computed once, before the threads ask for them
    genes = max(task.seconds_left, 0) * _GENES_PER_SECOND if task.timed else _COUNTED_GENES / islands
    genes /= 1 if task.problem.is_plain else _REAL_GENE_COST
    task.status = lambda: task.progress("evolving", int(min(leaders[0], NEVER)))
    results = task.workers.map(lambda rng: _evolve(task, genes, rng, leaders), task.rng.spawn(islands))
    return min(results, key=lambda result: result[0])[1]


@kernel
def _decode_plain(shop: Shop, order: np.ndarray, chosen: np.ndarray, scratch: _Scratch, pick_machines: bool) -> float:
    for index, job in enumerate(shop.jobs):
        scratch.next[index], scratch.job_free[index] = job.first, job.ready
    for index, machine in enumerate(shop.machines):
        scratch.machine_free[index] = machine.ready
    makespan = work = 0
    for job in order:
        operation = scratch.next[job]
        ready = scratch.job_free[job]
        if pick_machines:
            soonest, quickest = NEVER, NEVER
            for index in range(shop.operations[operation].first, shop.operations[operation].stop):
                option = shop.options[index]
                end = plain_start(ready, scratch.machine_free[option.machine]) + option.time
                if end < soonest or (end == soonest and option.time < quickest):
                    soonest = end
                    quickest = option.time
                    chosen[operation] = index
        option = shop.options[chosen[operation]]
        end = plain_start(ready, scratch.machine_free[option.machine]) + option.time
        scratch.job_free[job] = scratch.machine_free[option.machine] = end
        scratch.next[job] += 1
        makespan = max(makespan, end)
        work = work + option.time
    return makespan + work / (makespan * float(len(shop.machines)) + 1) * 0.99


@inline
def _soonest_option(shop: Shop, state: State, job: int) -> int:
    operation = shop.operations[state.jobs[job].next]
    best, least = 0, (NEVER, NEVER)
    for index in range(operation.first, operation.stop):
        key = timing(shop, state, job, shop.options[index]).end, shop.options[index].time
        if key < least:
            best, least = index, key
    return best


@kernel
def _decode(
    shop: Shop, state: State, order: np.ndarray, chosen: np.ndarray, scratch: _Scratch, pick_machines: bool
) -> float:
    """A gene that comes before its job's parts are done is moved to right behind the last of them."""
    reset(shop, state)
    listed = 0
    for gene in order:
        if state.jobs[gene].missing:
            scratch.put_off[gene] += 1
            continue
        scratch.decoded[listed] = gene
        listed += 1
        while state.clock[0].steps < listed:
            job = scratch.decoded[state.clock[0].steps]
            operation = state.jobs[job].next
            if pick_machines:
                chosen[operation] = _soonest_option(shop, state, job)
            place(shop, state, chosen[operation])
            for user in shop.pool[shop.jobs[job].users : shop.jobs[job].links_stop]:
                while scratch.put_off[user] and not state.jobs[user].missing:
                    scratch.put_off[user] -= 1
                    scratch.decoded[listed] = user
                    listed += 1
    work = 0
    for step in range(len(order)):
        order[step] = scratch.decoded[step]
        work += shop.options[chosen[step]].time
    header = shop.header[0]
    makespan = state.clock[0].makespan
    if header.objective == MAKESPAN:
        return makespan + work / (makespan * float(len(shop.machines)) + 1) * 0.99
    return final_cost(shop, state) + 0.99 * makespan / (makespan + header.unit * len(order))


@inline
def _tournament(cost: np.ndarray, stream: np.ndarray) -> int:
    winner = below(stream, len(cost))
    for _ in range(_TOURNAMENT - 1):
        rival = below(stream, len(cost))
        winner = rival if cost[rival] < cost[winner] else winner
    return winner


@kernel
def _cross(
    shop: Shop,
    old: _Population,
    mother: int,
    father: int,
    new: _Population,
    child: int,
    scratch: _Scratch,
    stream: np.ndarray,
) -> None:
    """Some jobs keep the mother's places and options; the others fill in, with the father's order and options."""
    order, source = new.order[child], 0
    for index, job in enumerate(shop.jobs):
        scratch.inherited[index] = mother == father or uniform(stream) < 0.5
        parent = mother if scratch.inherited[index] else father
        for operation in range(job.first, job.stop):
            new.option[child, operation] = old.option[parent, operation]
    for position, job in enumerate(old.order[mother]):
        if scratch.inherited[job]:
            order[position] = job
        else:
            while scratch.inherited[old.order[father, source]]:
                source += 1
            order[position] = old.order[father, source]
            source += 1


@kernel
def _mutate(shop: Shop, order: np.ndarray, chosen: np.ndarray, stream: np.ndarray) -> None:
    while uniform(stream) < 0.4:
        source, target = below(stream, len(order)), below(stream, len(order))
        job = order[source]
        step = 1 if target > source else -1
        for position in range(source, target, step):
            order[position] = order[position + step]
        order[target] = job
    while uniform(stream) < 0.4:
        index = below(stream, len(chosen))
        operation = shop.operations[index]
        chosen[index] = operation.first + below(stream, operation.stop - operation.first)


@entry
def _breed(
    shops: Shops,
    old: _Population,
    new: _Population,
    scratch: _Scratch,
    first_stage: bool,
    stream: np.ndarray,
    stop: np.ndarray,
) -> None:
    """One generation. The first child is the best parent; a parent without a cost yet is only copied and decoded."""
    shop, elite = shop_at(shops, 0), 0
    for genome in range(len(old.cost)):
        new.cost[genome] = np.inf
        elite = genome if old.cost[genome] < old.cost[elite] else elite
    for child in range(len(old.cost)):
        if child and stop[0]:
            break
        if child == 0 or old.cost[child] == np.inf:
            parent = child if child else elite
            _cross(shop, old, parent, parent, new, child, scratch, stream)
        else:
            _cross(shop, old, _tournament(old.cost, stream), _tournament(old.cost, stream), new, child, scratch, stream)
            _mutate(shop, new.order[child], new.option[child], stream)
        if shop.header[0].is_plain:
            new.cost[child] = _decode_plain(shop, new.order[child], new.option[child], scratch, first_stage)
        else:
            state = state_at(shops, scratch.state, 0)
            new.cost[child] = _decode(shop, state, new.order[child], new.option[child], scratch, first_stage)
