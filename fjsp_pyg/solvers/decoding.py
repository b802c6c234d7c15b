"""The policy alone: greedy, or the best of several samples."""

import numpy as np

from fjsp_pyg.policy.episodes import Episodes, new_episodes
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.solvers.task import Task

_STEPS_AT_ONCE = 100_000  # bounds the memory, and the work left over when time runs out


def sample(task: Task, first: int, count: int, total: int, only_best: bool = False) -> Episodes:
    """The rollouts numbered from `first`, of `total`. Number 0 is greedy, so sampling is never worse than that."""
    assert task.policy is not None
    temperature = np.where(np.arange(first, first + count) > 0, task.policy.temperature, 0.0)
    episodes = new_episodes(task.shops, np.zeros(count, np.int64), temperature, task.rng)
    steps = task.instance.num_operations
    task.status = lambda: f"dispatching, {(first + episodes.decided.sum() / steps) / total:.0%}"
    roll_out(task.policy, [task.problem], task.shops, episodes, task.workers, device=task.device, only_best=only_best)
    return episodes


def decode(task: Task) -> np.ndarray:
    block = max(1, _STEPS_AT_ONCE // task.instance.num_operations // task.workers.threads) * task.workers.threads
    best, least = np.empty(0), (np.inf, np.inf)
    for first in range(0, task.samples, block):
        episodes = sample(task, first, min(block, task.samples - first), task.samples, task.samples > 1)
        index = episodes.best()
        if (key := (episodes.cost[index], episodes.makespan[index])) < least:
            best, least = episodes.sequence(index), key
        if task.workers.stopped:
            break
    return best
