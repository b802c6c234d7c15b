"""Random routings: the two kinds of the DANIEL paper, and a family of others for training a general policy.

A generator returns each job's number of operations and a matrix of times, operations by machines, with `NO` where a
machine is not eligible.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

NO = -1
LONGEST_PLANT_JOB = 8
Draft = tuple[np.ndarray, np.ndarray]


def _subsets(rng: Generator, sizes: np.ndarray, machines: int, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """A mask with `sizes[o]` machines for each operation, drawn without replacement."""
    race = rng.exponential(size=(len(sizes), machines)) / weights
    return race.argsort(1).argsort(1) < sizes[:, None]


def _any_flexibility(rng: Generator, operations: int, machines: int, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """Eligible machines, up to a limit for the shop that is as likely to be small as large."""
    most = min(machines, int(np.exp(rng.uniform(np.log(2), np.log(machines + 2)))))
    return _subsets(rng, rng.integers(1, most + 1, operations), machines, weights)


def _any_times(rng: Generator, operations: int, machines: int) -> np.ndarray:
    """Times that are equal across machines, alike, proportional to a machine's speed, or unrelated."""
    top = rng.choice([7, 10, 20, 50, 99])
    low = max(1, int(top * rng.choice([0, 0, 0.25, 0.5])))
    base = rng.integers(low, top + 1, (operations, 1))
    shape = operations, machines
    style = rng.choice(["equal", "alike", "speeds", "unrelated"], p=[0.2, 0.2, 0.15, 0.45])
    if style == "unrelated":
        return rng.integers(low, top + 1, shape)
    factors = {"equal": np.ones(1), "alike": rng.uniform(0.7, 1.3, shape), "speeds": rng.uniform(1, 2.5, machines)}
    return np.broadcast_to(np.maximum(1, np.rint(base * factors[style])), shape).astype(np.int64)


def _around(rng: Generator, jobs: int, machines: int) -> np.ndarray:
    mean = machines * rng.uniform(0.6, 1.5)
    return rng.integers(max(1, int(0.75 * mean)), max(1, int(1.25 * mean)) + 1, jobs)


def _routes(rng: Generator, jobs: int, machines: int) -> np.ndarray:
    """A mask in which each job visits each machine once."""
    return rng.random((jobs, machines)).argsort(1).reshape(-1, 1) == np.arange(machines)


def sd1(rng: Generator, jobs: int, machines: int) -> Draft:
    """Song et al.: times within 20% of an operation's mean."""
    lengths = rng.integers(max(1, 4 * machines // 5), 6 * machines // 5 + 1, jobs)
    count = lengths.sum()
    mean = rng.integers(1, 21, (count, 1))
    low = np.maximum(1, np.rint(0.8 * mean))
    high = np.minimum(20, np.rint(1.2 * mean))
    times = rng.integers(low.astype(int), high.astype(int) + 1, (count, machines))
    return lengths, np.where(_subsets(rng, rng.integers(1, machines + 1, count), machines), times, NO)


def sd2(rng: Generator, jobs: int, machines: int) -> Draft:
    """Wang et al.: unrelated times from 1 to 99."""
    count = jobs * machines
    eligible = _subsets(rng, rng.integers(1, machines + 1, count), machines)
    return np.full(jobs, machines), np.where(eligible, rng.integers(1, 100, (count, machines)), NO)


def _job_shop(rng: Generator, jobs: int, machines: int, extra_machines: float) -> Draft:
    eligible = _routes(rng, jobs, machines) | (rng.random((jobs * machines, machines)) < extra_machines / machines)
    return np.full(jobs, machines), np.where(eligible, rng.integers(rng.choice([1, 5]), 100, (len(eligible), 1)), NO)


def job_shop(rng: Generator, jobs: int, machines: int) -> Draft:
    """No flexibility."""
    return _job_shop(rng, jobs, machines, 0)


def low_flexibility(rng: Generator, jobs: int, machines: int) -> Draft:
    """A job shop in which some operations have a spare machine of equal time."""
    return _job_shop(rng, jobs, machines, rng.uniform(0.05, 0.5))


def equal_times(rng: Generator, jobs: int, machines: int) -> Draft:
    """A job shop in which most operations have several machines of equal time."""
    return _job_shop(rng, jobs, machines, np.exp(rng.uniform(np.log(0.5), np.log(0.6 * machines + 0.1))))


def full_flexibility(rng: Generator, jobs: int, machines: int) -> Draft:
    """Every machine can run every operation."""
    lengths = _around(rng, jobs, machines)
    return lengths, _any_times(rng, lengths.sum(), machines)


def _centres(rng: Generator, machines: int) -> np.ndarray:
    count = rng.integers(min(2, machines), max(min(2, machines), 2 * machines // 3) + 1)
    return np.sort(np.concatenate([np.arange(count), rng.integers(0, count, machines - count)]))


def stages(rng: Generator, jobs: int, machines: int) -> Draft:
    """A flow shop: every job passes the same stages, each of parallel machines."""
    stage = _centres(rng, machines)
    eligible = np.tile(np.arange(stage[-1] + 1), jobs)[:, None] == stage
    times = _any_times(rng, len(eligible), machines) * (np.bincount(stage)[stage] if rng.random() < 0.6 else 1)
    return np.full(jobs, stage[-1] + 1), np.where(eligible, times, NO)


def work_centres(rng: Generator, jobs: int, machines: int) -> Draft:
    """Each operation needs one centre of parallel machines, and jobs return to centres."""
    centre = _centres(rng, machines)
    lengths = _around(rng, jobs, machines)
    eligible = rng.choice(centre, lengths.sum())[:, None] == centre
    return lengths, np.where(eligible, _any_times(rng, len(eligible), machines), NO)


def bottleneck(rng: Generator, jobs: int, machines: int) -> Draft:
    """Some machines are in far greater demand than others."""
    lengths = _around(rng, jobs, machines)
    eligible = _any_flexibility(rng, lengths.sum(), machines, rng.lognormal(0, rng.uniform(0.2, 1), machines))
    return lengths, np.where(eligible, _any_times(rng, len(eligible), machines), NO)


def _plain(rng: Generator, lengths: np.ndarray, machines: int) -> Draft:
    count = lengths.sum()
    return lengths, np.where(_any_flexibility(rng, count, machines), _any_times(rng, count, machines), NO)


def varied(rng: Generator, jobs: int, machines: int) -> Draft:
    """Any flexibility and any style of times."""
    return _plain(rng, _around(rng, jobs, machines), machines)


def repeated_operations(rng: Generator, jobs: int, machines: int) -> Draft:
    """Jobs draw their operations from a small catalogue."""
    lengths = _around(rng, jobs, machines)
    _, catalogue = _plain(rng, rng.integers(machines, 3 * machines + 1, 1), machines)
    return lengths, catalogue[rng.integers(0, len(catalogue), lengths.sum())]


def uneven_jobs(rng: Generator, jobs: int, machines: int) -> Draft:
    """Jobs from one operation to twice as many as there are machines."""
    return _plain(rng, rng.integers(1, 2 * machines + 1, jobs), machines)


def long_tail(rng: Generator, jobs: int, machines: int) -> Draft:
    """A few operations take many times as long as the rest."""
    lengths, times = varied(rng, jobs, machines)
    stretched = np.ceil(times * rng.lognormal(0, rng.uniform(0.5, 1.1), (len(times), 1))).astype(np.int64)
    return lengths, np.where(times == NO, NO, stretched)


def shared_routes(rng: Generator, jobs: int, machines: int) -> Draft:
    """Jobs follow a few routes, or pass the machines in a few blocks. Some operations have a spare machine."""
    if rng.random() < 0.5:
        routes = rng.random((rng.integers(1, 5), machines)).argsort(1)
        visits = routes[rng.integers(0, len(routes), jobs)]
    else:
        block = np.arange(machines) * rng.integers(2, 5) // machines
        visits = (block + rng.random((jobs, machines))).argsort(1)
    spare = rng.random((jobs * machines, machines)) < rng.choice([0, 0, 0.3, 1]) / machines
    eligible = (visits.reshape(-1, 1) == np.arange(machines)) | spare
    return np.full(jobs, machines), np.where(eligible, _any_times(rng, len(eligible), machines), NO)


def short_times(rng: Generator, jobs: int, machines: int) -> Draft:
    """Times of a few units, so that many events coincide. Jobs pass centres of up to five machines, often in order."""
    centre = np.repeat(np.arange(machines), rng.integers(1, rng.integers(1, 6) + 1, machines))[:machines]
    lengths = _around(rng, jobs, machines)
    disorder = rng.choice([0.1, 0.5, 10])
    places = np.concatenate([np.sort(rng.random(length)) for length in lengths])
    visits = ((places + disorder * rng.random(len(places))) % 1 * machines).astype(np.int64)
    top = rng.integers(3, 16)
    spread = rng.choice([0, 1, 3, 15])
    base = rng.integers(1, top + 1, (len(visits), 1))
    times = rng.integers(np.maximum(1, base - spread), np.minimum(top, base + spread) + 1, (len(visits), machines))
    return lengths, np.where(centre[visits][:, None] == centre, times, NO)


def specialists(rng: Generator, jobs: int, machines: int) -> Draft:
    """A flow line with one machine per step, and one slow all-rounder that can stand in at any step.

    The default policy never trains on this kind, so that it can show what fine-tuning gains.
    """
    steps = max(1, machines - 1)
    base = rng.integers(5, 50, (jobs * steps, 1))
    times = np.where(np.tile(np.arange(steps), jobs)[:, None] == np.arange(machines), base, NO)
    times[:, -1:] = np.rint(base * rng.uniform(1.5, 4, base.shape))
    return np.full(jobs, steps), times


def plant(rng: Generator, jobs: int, machines: int) -> Draft:
    """Orders for a catalogue of items, in lots of different sizes, through centres of one to four machines."""
    centre = np.repeat(np.arange(machines), rng.integers(1, rng.integers(2, 5) + 1, machines))[:machines]
    speed = rng.uniform(1, rng.choice([1, 1.3, 1.8]), machines)
    longest = rng.integers(3, LONGEST_PLANT_JOB + 1)
    forwards = rng.random() < 0.5
    routes = [rng.choice(centre, rng.integers(2, longest + 1)) for _ in range(max(1, int(jobs * rng.uniform(0.2, 1))))]
    per_piece = [rng.lognormal(np.log(50), 0.6, len(route)) for route in routes]
    items = rng.integers(0, len(routes), jobs)
    visits = np.concatenate([np.sort(routes[item]) if forwards else routes[item] for item in items])
    work = np.concatenate([per_piece[item] * rng.lognormal(0, 0.4) for item in items])
    times = np.ceil(work[:, None] * speed).astype(np.int64)
    return np.array([len(routes[item]) for item in items]), np.where(visits[:, None] == centre, times, NO)


def departments(rng: Generator, jobs: int, machines: int) -> Draft:
    """As `plant`, but centres differ. One that most items pass is quick, and one that few need is slow."""
    centre = np.repeat(np.arange(machines), rng.integers(1, rng.integers(2, 5) + 1, machines))[:machines]
    size = np.bincount(centre)
    demand = np.where(rng.random(len(size)) < 0.2, 1, rng.uniform(0.1, 0.8, len(size)))
    usual_time = 30 * size / demand * rng.lognormal(0, rng.uniform(0.1, 0.6), len(size))
    speed = rng.uniform(1, rng.choice([1, 1.3, 1.8]), machines)
    disorder = rng.choice([0, 2, 20])
    routes = []
    for _ in range(max(1, int(jobs * rng.uniform(0.1, 1)))):
        visited = np.append(np.flatnonzero(rng.random(len(size)) < demand), rng.choice(centre))
        visited = rng.permutation(visited)[:LONGEST_PLANT_JOB]
        routes.append(visited[np.argsort(visited + disorder * rng.random(len(visited)))])
    per_piece = [usual_time[route] * rng.lognormal(0, 0.4, len(route)) for route in routes]
    items = rng.integers(0, len(routes), jobs)
    lot_spread = rng.uniform(0.2, 0.8)
    visits = np.concatenate([routes[item] for item in items])
    work = np.concatenate([per_piece[item] * rng.lognormal(0, lot_spread) for item in items])
    times = np.ceil(work[:, None] * speed).astype(np.int64)
    return np.array([len(routes[item]) for item in items]), np.where(visits[:, None] == centre, times, NO)


PLANTS = ("plant", "departments")  # their jobs are short, and they come with the rules of a real shop
KINDS: dict[str, Callable[[Generator, int, int], Draft]] = {
    generator.__name__: generator
    for generator in (
        sd1, sd2, job_shop, low_flexibility, equal_times, full_flexibility, stages, work_centres, bottleneck, varied,
        repeated_operations, uneven_jobs, long_tail, shared_routes, short_times, specialists, plant,
        departments,
    )
}  # fmt: skip
