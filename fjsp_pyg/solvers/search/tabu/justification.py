"""Starts for large plain shops, by dispatching forwards and backwards in turn.

Each pass takes its priorities from the times of the one before, which know the queues that lie ahead.
"""

import dataclasses
import time

import numpy as np

from fjsp_pyg.engine.list_scheduling import schedule_by_keys
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.solvers.task import Task

# How much idle time weighs against priority, and how far the priorities follow each pass. 1e7 allows no idling.
_VARIANTS = ((1e7, 1.0), (10.0, 0.25), (3.0, 0.25), (1e7, 0.3))
_PASSES = 60


def _mirrored(instance: InstanceData) -> InstanceData:
    """The shop with time running backwards, and so with its operations in the opposite order."""
    options = np.lexsort((instance.option_machine, -instance.option_operation))
    return dataclasses.replace(
        instance,
        job_ptr=pointers(np.diff(instance.job_ptr)[::-1]),
        option_ptr=pointers(np.diff(instance.option_ptr)[::-1]),
        option_machine=instance.option_machine[options],
        option_time=instance.option_time[options],
        option_setup=None,
    )


def justified_plans(task: Task, seconds: float) -> list[Played]:
    backwards = pack([_mirrored(task.instance)])
    backwards.tables.jobs["head"] = backwards.tables.machines["ready"] = 0
    directions = (task.shops, backwards)
    target = task.target()
    solved = [False]
    seconds /= -(-len(_VARIANTS) // task.workers.threads)

    def justify(variant: tuple[float, float]) -> Played:
        impatience, step = variant
        states = [new_states(shops) for shops in directions]
        keys = [-shops.tables.operations["least_tail"].astype(float) for shops in directions]
        sequence = np.zeros(task.instance.num_operations, np.int32)
        best = sequence
        least = NEVER
        deadline = time.perf_counter() + seconds
        for number in range(_PASSES):
            side = number % 2
            makespan = schedule_by_keys(directions[side], states[side], keys[side], impatience, sequence)
            ends = states[side].operations["end"][::-1]
            keys[1 - side] += step * (-ends - keys[1 - side])
            if side == 0 and makespan < least:
                best, least = sequence.copy(), makespan
                solved[0] |= least <= target and task.timed
            if least <= target or solved[0] or time.perf_counter() > deadline or task.workers.stopped:
                break
        return play(task.shops, best)

    return task.workers.map(
        justify, _VARIANTS[: task.workers.threads] if seconds < 4e-7 * task.instance.num_operations else _VARIANTS
    )
