"""The environment, stepped from Python."""

from collections.abc import Sequence

import numpy as np
from torch import Tensor
from torch_geometric.data import Batch, HeteroData

from fjsp_pyg.engine.cost import REWARDS, estimate
from fjsp_pyg.engine.dynamic import Dynamic
from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.engine.live import go_on
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import play, replay, to_schedule
from fjsp_pyg.engine.shop import Shops, shop_at
from fjsp_pyg.engine.state import State, state_at
from fjsp_pyg.engine.steps import dispatch
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.observer import Observer
from fjsp_pyg.errors import InputError, require_integer
from fjsp_pyg.shop.arrays import groups
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule


class Env:
    """Builds schedules for a batch of instances of any sizes, step by step.

    The state is a `Batch` with one `HeteroData` for each unfinished instance, those in `running`. Its actions are the
    `("operation", "action", "machine")` edges. A step takes one of them in each instance or, with `dispatch="many"`, up
    to one for each machine. An operation that is taken starts as early as the shop's rules let it, with the people
    and tools that end it soonest. The reward is the fall in an estimate of the cost, in units of the instance's largest
    time and mean weight.

    Args:
        instances: One shop, or several.
        config: The features, action rule and reward. The default is the DANIEL paper's; a policy's is `policy.env`.
        objective: `makespan`, `tardiness`, `late_jobs` or `flow_time`.
        dynamic: Makes each episode a live day, whose times, arrivals and breakdowns show only as they happen.
        seed: For those days. Each `reset` draws new ones.

    Raises:
        InputError: If there is no shop, or the objective needs due dates that a shop lacks.
    """

    def __init__(
        self,
        instances: InstanceData | Sequence[InstanceData | Problem],
        config: EnvConfig | None = None,
        *,
        objective: str = "makespan",
        dynamic: Dynamic | None = None,
        seed: int | np.random.Generator = 0,
    ) -> None:
        given = [instances] if isinstance(instances, InstanceData) else list(instances)
        if not given:
            raise InputError("An environment needs at least one instance.")
        if not isinstance(dynamic, Dynamic | None):
            raise InputError(f"dynamic must be a fjsp_pyg.env.Dynamic, and not a {type(dynamic).__name__}.")
        if not isinstance(seed, np.random.Generator):
            require_integer("seed", seed, 0)
        self._stated = [each if isinstance(each, Problem) else Problem.asked(each, objective) for each in given]
        self.config = config or EnvConfig()
        self._dynamic = dynamic
        self._rng = np.random.default_rng(seed)
        self._open()

    def _open(self) -> None:
        self.problems = [self._dynamic.draw(each, self._rng) if self._dynamic else each for each in self._stated]
        self.instances = [problem.instance for problem in self.problems]
        self._shops = pack(self.problems)
        self._observer = Observer(self.problems, self._shops, self.config)
        self._states = self._observer.collector.states
        self._ptr = self._shops.offsets["operation"][: len(self.problems) + 1]
        self._options = np.zeros(self._ptr[-1], np.int32)  # those taken so far
        self.start_after([self._options[:0]] * len(self.problems))

    def reset(self) -> Batch:
        """Start again.

        Returns:
            The first state.
        """
        if self._dynamic:
            self._open()
        else:
            self.start_after([self._options[:0]] * len(self.problems))
        return self.state

    @property
    def done(self) -> bool:
        """Whether every schedule is complete."""
        return not len(self.running)

    @property
    def state(self) -> Batch:
        """A graph for each instance in `running`. There is none once the environment is `done`."""
        if self.done:
            raise InputError("Every schedule is complete, so there is no state. Call reset to start again.")
        histories = [self.history(member) for member in self.running.tolist()] if self._observer.reads_histories else []
        return self._observer.batch(self._arrays, self.running, histories)

    def step(self, actions: int | Sequence[int] | np.ndarray | Tensor) -> np.ndarray:
        """Schedule the next operations of each running instance.

        Args:
            actions: For each instance in `running`, the position of one action among its own graph's. Or a boolean
                mask over the action edges of the whole `state`, as `PolicyNetwork.choice` draws one.

        Returns:
            Their rewards.

        Raises:
            InputError: If an action does not exist, or the mask breaks a rule of the joint choice.
        """
        chosen = np.atleast_1d(np.asarray(actions.cpu() if isinstance(actions, Tensor) else actions))
        edges, ptr = self._marked(chosen) if chosen.dtype == bool and not self.done else self._numbered(chosen)
        options = self._arrays.actions.option[edges]
        rewards = np.empty(len(self.running))
        firsts = self._states.clock["steps"][self.running]
        self._options[np.repeat(self._ptr[self.running] + firsts - ptr[:-1], np.diff(ptr)) + np.arange(ptr[-1])] = (
            options
        )
        _step(self._shops, self._states, self._observer.collector.rules.reward, self.running, ptr, options, rewards)
        if self.config.reward not in REWARDS:
            for slot, member in enumerate(self.running.tolist()):
                own = self._observer.own_code.rewards(self.config.reward, member, self.history(member), firsts[slot])
                rewards[slot] = own.sum()
        self._observe()
        return rewards

    def _numbered(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges that are taken, and where each instance's begin."""
        ptr = self.offered()[1]
        if self.done or chosen.shape != self.running.shape or chosen.dtype.kind not in "iu":
            raise InputError(f"step takes one whole number for each of the {len(self.running)} running instances.")
        for slot in np.flatnonzero((chosen < 0) | (chosen >= np.diff(ptr))).tolist():
            most = ptr[slot + 1] - ptr[slot] - 1
            raise InputError(f"Instance {self.running[slot]} has the actions 0 to {most}, and not {chosen[slot]}.")
        return ptr[:-1] + chosen.astype(np.int64), np.arange(len(ptr))

    def _marked(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `_numbered`. An instance's edges are in the order of their turns."""
        offered = self.offered()[1]
        actions = self._arrays.actions
        if mask.shape != (offered[-1],):
            raise InputError(f"A mask for step needs one entry for each of the state's {offered[-1]} action edges.")
        edges = np.flatnonzero(mask)
        ptr = np.searchsorted(edges, offered)
        counts = np.diff(ptr)
        for slot in np.flatnonzero(counts == 0).tolist():
            raise InputError(f"Instance {self.running[slot]} takes no action. At least one machine must take work.")
        if self.config.dispatch == "one" and counts.max() > 1:
            raise InputError(
                f"Instance {self.running[counts.argmax()]} takes several actions, which needs dispatch=many."
            )
        slots = groups(ptr)
        for nodes, what in zip(actions.edge_index[:, edges], ("job", "machine")):
            for slot in slots[np.bincount(nodes)[nodes] > 1].tolist():
                raise InputError(f"Instance {self.running[slot]} takes two actions of one {what}.")
        return edges[np.lexsort((actions.turn[edges], slots))], ptr

    def schedule(self, index: int = 0) -> Schedule:
        """The result for one instance.

        Args:
            index: Its place in `instances`.

        Returns:
            Its checked plan. After a live day, that is what happened, in a shop with the day's own times.

        Raises:
            InputError: If it is still running.
        """
        if index in self.running:
            raise InputError(f"Instance {index} has unscheduled operations. Step until it is done.")
        problem = self.problems[index]
        return to_schedule(problem, play(pack([problem]), self.history(index % len(self.problems))))

    def offered(self) -> tuple[np.ndarray, np.ndarray]:
        """The options of all actions, and where each running instance's begin."""
        return self._arrays.actions.option, self._arrays.offsets["actions"].copy()

    def state_of(self, index: int) -> HeteroData:
        if index not in self.running:
            raise InputError(f"Instance {index} is complete, or is not in this environment, so it has no state.")
        return self.state[int(np.searchsorted(self.running, index))]

    def placed(self, index: int) -> tuple[np.ndarray, int]:
        """An instance's operations and its clock, in units of the problem's resolution."""
        return self._states.operations[self._ptr[index] : self._ptr[index + 1]], self._states.clock["now"][index]

    def history(self, index: int) -> np.ndarray:
        """The options that an instance has taken so far."""
        return self._options[self._ptr[index] : self._ptr[index] + self._states.clock["steps"][index]]

    def start_after(self, histories: Sequence[np.ndarray]) -> None:
        """Put each instance into the state after these options."""
        for member, history in enumerate(histories):
            replay(self._shops, self._states, member, np.ascontiguousarray(history, np.int32))
            self.history(member)[:] = history
        self._observe()

    def _observe(self) -> None:
        self.running = np.flatnonzero(self._states.clock["steps"][: len(self.problems)] < np.diff(self._ptr))
        self._arrays = self._observer.collector.current(self.running)


@entry
def _step(
    shops: Shops,
    states: State,
    reward: int,
    members: np.ndarray,
    ptr: np.ndarray,
    options: np.ndarray,
    rewards: np.ndarray,
) -> None:
    for slot, member in enumerate(members):
        shop = shop_at(shops, member)
        state = state_at(shops, states, member)
        before = estimate(shop, state, reward)
        for option in options[ptr[slot] : ptr[slot + 1]]:
            dispatch(shop, state, option)
            go_on(shops, states, member, option)
        rewards[slot] = before - estimate(shop, state, reward)
