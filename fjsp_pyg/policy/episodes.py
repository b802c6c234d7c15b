"""What a rollout records, and how it picks an action from logits. The compiled and the PyG rollout share both."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.jit.compile import entry, kernel
from fjsp_pyg.jit.random import streams, uniform
from fjsp_pyg.problem.arrays import pointers
from fjsp_pyg.simulator.shop import Shops


class Episodes(NamedTuple):
    """The steps of episode `e` are `ptr[e] : ptr[e + 1]`."""

    member: np.ndarray  # its instance's place in the `Shops`
    temperature: np.ndarray  # zero is greedy
    stream: np.ndarray
    cost: np.ndarray  # like the makespan, in units of the problem's resolution
    makespan: np.ndarray
    given: np.ndarray  # the first steps, whose options are set before the rollout and only replayed
    decided: np.ndarray  # steps taken by the policy so far; the rest were hurried if time ran out
    ptr: np.ndarray
    option: np.ndarray  # by step, like all below
    probability: np.ndarray
    value: np.ndarray
    reward: np.ndarray

    def sequence(self, episode: int) -> np.ndarray:
        return self.option[self.ptr[episode] : self.ptr[episode + 1]]

    def best(self) -> int:
        return int(np.lexsort((self.makespan, self.cost))[0])


def new_episodes(
    shops: Shops, members: Sequence[int] | np.ndarray, temperature: float | np.ndarray, rng: np.random.Generator
) -> Episodes:
    member = np.array(members, np.int64)
    ptr = pointers(np.diff(shops.offsets["operation"])[member])
    return Episodes(
        member=member,
        temperature=np.zeros(len(member)) + temperature,
        stream=streams(rng, len(member)),
        cost=np.zeros(len(member), np.int64),
        makespan=np.zeros(len(member), np.int64),
        given=np.zeros(len(member), np.int64),
        decided=np.zeros(len(member), np.int64),
        ptr=ptr,
        option=np.zeros(ptr[-1], np.int32),
        probability=np.ones(ptr[-1], np.float32),
        value=np.zeros(ptr[-1], np.float32),
        reward=np.zeros(ptr[-1], np.float32),
    )


@kernel
def choose(logits: np.ndarray, temperature: float, stream: np.ndarray) -> tuple[int, float]:
    """An action and its probability. The logits are overwritten."""
    if len(logits) == 1:
        return 0, 1.0
    best = 0
    for action in range(len(logits)):
        if logits[action] > logits[best]:
            best = action
    peak, sharpness, total = logits[best], np.float32(1 / (temperature or 1.0)), 0.0
    for action in range(len(logits)):
        logits[action] = math.exp((logits[action] - peak) * sharpness)
        total += logits[action]
    if temperature:
        rest = uniform(stream) * total
        for action in range(len(logits)):
            rest -= logits[action]
            if rest < 0:
                return action, logits[action] / total
    return best, 1 / total


@entry
def choose_each(logits: np.ndarray, ptr: np.ndarray, episodes: Episodes, running: np.ndarray, out: np.ndarray) -> None:
    """Pick from a batch's logits, and note the probabilities in the running episodes."""
    for slot, episode in enumerate(running):
        own = logits[ptr[slot] : ptr[slot + 1]]
        out[slot], probability = choose(own, episodes.temperature[episode], episodes.stream[episode])
        episodes.probability[episodes.ptr[episode] + episodes.decided[episode]] = probability
