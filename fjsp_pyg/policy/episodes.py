"""What a rollout records. The compiled and the PyG rollout fill in the same arrays."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.random import streams
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.shop.arrays import pointers


class Episodes(NamedTuple):
    """The steps of episode `e` are `ptr[e] : ptr[e + 1]`, one for each operation.

    A pass of the network takes one step or several. Its probability, value and reward stand at the first of them.
    """

    member: np.ndarray  # its instance's place in the `Shops`
    temperature: np.ndarray  # zero is greedy
    stream: np.ndarray
    cost: np.ndarray  # like the makespan, in units of the problem's resolution
    makespan: np.ndarray
    given: np.ndarray  # the first steps, whose options are set before the rollout and only replayed
    decided: np.ndarray  # steps taken by the policy so far; the rest were hurried if time ran out
    ptr: np.ndarray
    option: np.ndarray  # by step, like all below
    span: np.ndarray  # how many steps the pass takes that begins here; 0 at its later steps
    probability: np.ndarray  # 1 for a greedy pass
    value: np.ndarray
    reward: np.ndarray

    def sequence(self, episode: int) -> np.ndarray:
        return self.option[self.ptr[episode] : self.ptr[episode + 1]]

    def passes(self) -> np.ndarray:
        """The steps at which a pass begins."""
        return np.flatnonzero(self.span)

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
        span=np.ones(ptr[-1], np.int32),
        probability=np.ones(ptr[-1]),
        value=np.zeros(ptr[-1], np.float32),
        reward=np.zeros(ptr[-1], np.float32),
    )
