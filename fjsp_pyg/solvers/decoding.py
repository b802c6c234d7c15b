"""The policy alone: greedy, the best of several samples, or the best of a beam."""

import numpy as np

from fjsp_pyg.engine.sequence import play
from fjsp_pyg.errors import InputError
from fjsp_pyg.policy.episodes import Episodes, new_episodes
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.solvers.task import Task

_STEPS_AT_ONCE = 100_000  # bounds the memory, and the work left over when time runs out
_MOST_BEAM_STEPS = 20_000_000  # its width times the operations


def numbered_episodes(task: Task, first: int, count: int) -> Episodes:
    """Number 0 is greedy, so sampling is never worse than that."""
    assert task.policy is not None
    temperature = np.where(np.arange(first, first + count) > 0, task.policy.temperature, 0.0)
    return new_episodes(task.shops, np.zeros(count, np.int64), temperature, task.rng)


def run_episodes(task: Task, episodes: Episodes, done: int, total: int, only_best: bool = False) -> None:
    """For the progress line, `done` of a `total` of episodes may have come before."""
    assert task.policy is not None
    steps = task.instance.num_operations
    task.status = lambda: f"dispatching, {(done + episodes.decided.sum() / steps) / total:.0%}"
    roll_out(task.policy, [task.problem], task.shops, episodes, task.workers, device=task.device, only_best=only_best)


def sample(task: Task, first: int, count: int, total: int, only_best: bool = False) -> Episodes:
    """The rollouts numbered from `first`, of `total`."""
    episodes = numbered_episodes(task, first, count)
    run_episodes(task, episodes, first, total, only_best)
    return episodes


def decode(task: Task) -> np.ndarray:
    block = max(1, _STEPS_AT_ONCE // task.instance.num_operations // task.workers.threads) * task.workers.threads
    best, least = np.empty(0), (np.inf, np.inf)
    for first in range(0, task.samples, block):
        episodes = sample(task, first, min(block, task.samples - first), task.samples, task.samples > 1)
        index = episodes.best()
        if (key := (episodes.cost[index], episodes.makespan[index])) < least:
            best, least = episodes.sequence(index), key
            task.offer(best)
        if task.workers.stopped:
            break
    return best


def decode_beam(task: Task) -> np.ndarray:
    return _best_of_beam(task, None)


def decode_distinct(task: Task) -> np.ndarray:
    return _best_of_beam(task, task.rng)


def _best_of_beam(task: Task, rng: np.random.Generator | None) -> np.ndarray:
    """The greedy plan competes too, and is all that there is if time runs out."""
    from fjsp_pyg.policy.beam import search_beam
    from fjsp_pyg.policy.scoring import new_scorer

    assert task.policy is not None
    operations = task.instance.num_operations
    if task.samples > (widest := _MOST_BEAM_STEPS // operations):
        raise InputError(f"samples is {task.samples}, but a beam over {operations} operations holds at most {widest}.")
    greedy = sample(task, 0, 1, 1).sequence(0)
    task.offer(greedy)
    task.status = lambda: f"dispatching {task.samples} plans side by side"
    score = new_scorer(task.policy, task.problem, task.shops, task.workers, task.device)
    beam = search_beam(score, operations, task.samples, task.policy.temperature, rng, lambda: task.workers.stopped)
    plans = (play(task.shops, sequence) for sequence in (greedy, *beam.sequences[beam.steps == operations]))
    return min(plans, key=lambda plan: plan.key).sequence
