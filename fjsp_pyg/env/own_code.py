"""A user's own features and reward, which are plain Python functions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch

from fjsp_pyg import user_code
from fjsp_pyg.engine.sequence import replay
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.engine.state import new_states
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.objectives import Problem


class PartialSchedule(NamedTuple):
    """What a user's feature or reward sees of a state. Times are in the shop's ticks.

    Attributes:
        machine: By operation; -1 while it is not scheduled.
        start: By operation; 0 while it is not scheduled.
        end: By operation; 0 while it is not scheduled.
        job_free: By job: when it can leave for its next operation; -1 until it has arrived on a live day.
        machine_free: By machine: when its last operation ends.
    """

    machine: np.ndarray
    start: np.ndarray
    end: np.ndarray
    job_free: np.ndarray
    machine_free: np.ndarray


class OwnCode:
    """Calls a user's functions on states of some problems, each given by the options that lead to it."""

    def __init__(self, problems: Sequence[Problem], shops: Shops) -> None:
        self._problems = problems
        self._shops = shops
        self._states = new_states(shops)

    def partial(self, member: int, options: np.ndarray) -> PartialSchedule:
        problem = self._problems[member]
        states = self._states
        replay(self._shops, states, int(member), np.ascontiguousarray(options, np.int32))
        own = {name: slice(*self._shops.offsets[name][member : member + 2]) for name in ("job", "operation", "machine")}
        placed = states.operations[own["operation"]]
        is_placed = placed["option"] >= 0
        jobs = states.jobs[own["job"]]
        return PartialSchedule(
            machine=np.where(is_placed, problem.instance.option_machine[placed["option"]], -1),
            start=placed["start"] * is_placed * problem.resolution,
            end=placed["end"] * is_placed * problem.resolution,
            job_free=np.where(jobs["is_hidden"], -1, jobs["free"] * problem.resolution),
            machine_free=states.machines["free"][own["machine"]] * problem.resolution,
        )

    def feature(self, path: str, kind: str, member: int, partial: PartialSchedule, shown: np.ndarray) -> np.ndarray:
        """The values for the operations, machines or options that are `shown`."""
        shop = self._problems[member].instance
        per = "option" if kind == "pair" else kind
        count = {"operation": shop.num_operations, "machine": shop.num_machines, "option": len(shop.option_time)}[per]
        values = as_numbers(user_code.call(user_code.find(path, "feature"), f"feature {path}", shop, partial))
        if values.shape != (count,):
            raise InputError(f"The feature {path} must return one number for each of the shop's {count} {per}s.")
        if not np.isfinite(values[shown]).all():
            raise InputError(f"The feature {path} returned a NaN or an infinity, on {shop.name}.")
        return values[shown]

    def rewards(self, path: str, member: int, options: np.ndarray, first: int = 0) -> np.ndarray:
        """For each step from `first` on."""
        function = user_code.find(path, "reward")
        shop = self._problems[member].instance
        before = self.partial(member, options[:first])
        rewards = []
        for step in range(first, len(options)):
            after = self.partial(member, options[: step + 1])
            reward = as_numbers(user_code.call(function, f"reward {path}", shop, before, after))
            if reward.shape or not np.isfinite(reward):
                raise InputError(f"The reward {path} must return one finite number, and on {shop.name} it did not.")
            rewards.append(reward)
            before = after
        return np.array(rewards)


def as_numbers(values: object) -> np.ndarray:
    """Empty if they are not numbers."""
    try:
        return np.asarray(values.detach().cpu() if isinstance(values, torch.Tensor) else values, np.float32)
    except (TypeError, ValueError):
        return np.zeros(0)
