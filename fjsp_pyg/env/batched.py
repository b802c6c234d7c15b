"""The environment, stepped from Python."""

from collections.abc import Sequence

import numpy as np
from torch_geometric.data import Batch, HeteroData

from fjsp_pyg.env.collect import Collector
from fjsp_pyg.env.config import EnvConfig
from fjsp_pyg.env.graph import Rules
from fjsp_pyg.env.sequence import to_schedule
from fjsp_pyg.env.shop import Shops, pack, shop_at
from fjsp_pyg.env.state import State, dispatch, estimate, reset, state_at
from fjsp_pyg.env.view import to_batch
from fjsp_pyg.errors import InputError
from fjsp_pyg.native.jit import entry
from fjsp_pyg.problem.instance import Instance
from fjsp_pyg.problem.schedule import Schedule


class Env:
    """Builds schedules for a batch of instances of any sizes, one operation of each per step.

    The state is a `Batch` with one `HeteroData` for each unfinished instance, those in `running`. An action is the
    position of an edge among its own graph's `("operation", "action", "machine")` edges; the operation then starts as
    soon as its job and that machine are free. The reward is the fall in an estimate of the makespan, in units of the
    instance's largest time. An episode has one step per operation.
    """

    def __init__(self, instances: Instance | Sequence[Instance], config: EnvConfig | None = None) -> None:
        self.instances = [instances] if isinstance(instances, Instance) else list(instances)
        if not self.instances:
            raise InputError("An environment needs at least one instance.")
        self.config = config or EnvConfig()
        self._collector = Collector(pack(self.instances), self.config)
        self._lengths = np.array([instance.num_operations for instance in self.instances])
        self.reset()

    def reset(self) -> Batch:
        _reset(self._collector.shops, self._collector.states)
        self._observe()
        return self.state

    @property
    def done(self) -> bool:
        return not len(self.running)

    @property
    def state(self) -> Batch:
        if self.done:
            raise InputError("Every schedule is complete, so there is no state. Call reset to start again.")
        return to_batch(self._arrays, self.config)

    def step(self, actions: int | Sequence[int] | np.ndarray) -> np.ndarray:
        """Take one action for each running instance, and return their rewards."""
        chosen, ptr = np.atleast_1d(np.asarray(actions)), self._arrays.offsets["actions"]
        if self.done or chosen.shape != self.running.shape or chosen.dtype.kind not in "iu":
            raise InputError(f"step takes one whole number for each of the {len(self.running)} running instances.")
        for member, action, count in zip(self.running, chosen, np.diff(ptr)):
            if not 0 <= action < count:
                raise InputError(f"Instance {member} has the actions 0 to {count - 1}, and not {action}.")
        options, rewards = self._arrays.actions.option[ptr[:-1] + chosen.astype(np.int64)], np.empty(len(chosen))
        _step(self._collector.shops, self._collector.states, self._collector.rules, self.running, options, rewards)
        self._observe()
        return rewards

    def schedule(self, index: int = 0) -> Schedule:
        """The checked schedule of a finished instance."""
        if index in self.running:
            raise InputError(f"Instance {index} has unscheduled operations. Step until it is done.")
        return to_schedule(self.instances[index], self._placed(index))

    def _state_of(self, index: int) -> HeteroData:
        if index not in self.running:
            raise InputError(f"Instance {index} is complete, or is not in this environment, so it has no state.")
        return self.state[int(np.searchsorted(self.running, index))]

    def _placed(self, index: int) -> np.ndarray:
        first, stop = self._collector.shops.offsets["operation"][index : index + 2]
        return self._collector.states.operations[first:stop]

    def _observe(self) -> None:
        self.running = np.flatnonzero(self._collector.states.clock["steps"] < self._lengths)
        self._arrays = self._collector.current(self.running)


@entry
def _reset(shops: Shops, states: State) -> None:
    for member in range(len(states.clock)):
        reset(shop_at(shops, member), state_at(shops, states, member))


@entry
def _step(
    shops: Shops, states: State, rules: Rules, members: np.ndarray, options: np.ndarray, rewards: np.ndarray
) -> None:
    for slot, member in enumerate(members):
        shop, state = shop_at(shops, member), state_at(shops, states, member)
        before = estimate(shop, state, rules.reward)
        dispatch(shop, state, options[slot])
        rewards[slot] = before - estimate(shop, state, rules.reward)
