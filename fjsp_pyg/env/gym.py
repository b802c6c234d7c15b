"""The simulator as a Gymnasium environment."""

from typing import Any

import numpy as np
from torch_geometric.data import HeteroData

from fjsp_pyg.engine.dynamic import Dynamic
from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.view import ACTION
from fjsp_pyg.errors import InputError, listed, require_integer
from fjsp_pyg.shop.generators import longest_job
from fjsp_pyg.shop.instance import Instance, generate
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.kinds import LONGEST_PLANT_JOB
from fjsp_pyg.shop.schedule import Schedule

try:
    from gymnasium import Env as GymnasiumEnv
    from gymnasium import spaces
except ImportError as error:
    raise ImportError("GymEnv needs Gymnasium. Install the extra: pip install '.[gym]'.") from error

Observation = dict[str, np.ndarray]


def _require_one_shop(shop: object) -> None:
    if not isinstance(shop, Instance):
        raise InputError(
            f"GymEnv takes one Instance, not a {type(shop).__name__}. To go through several, pass each to "
            "reset(options={'instance': shop})."
        )


def _longest_job(shop: InstanceData) -> int:
    return int(np.diff(shop.job_ptr).max())


class GymEnv(GymnasiumEnv):
    """One shop, or a new one of the given `kind` and size at each reset.

    The action `job * machines + machine` dispatches that job's next operation. `action_mask` marks the allowed ones,
    in the observation, in the info and through `action_masks()`. Any other changes nothing, earns -1 and sets the
    info's `invalid_action`. The observation's arrays are padded with zeros: `operations` is jobs by position by
    features, where `present` is set; `machines`; and `pairs`, jobs by machines by features. `state` is the same state
    as a `HeteroData`. After as many masked actions as the shop has operations, the episode is truncated.

    Args:
        instance: The shop of every episode. Without it, each reset draws one.
        config: The features, action rule and reward.
        kind: Of the shops to draw, as in `fjsp_pyg.generate`.
        jobs: Of the shops to draw.
        machines: Of the shops to draw.
        objective: `makespan`, `tardiness`, `late_jobs` or `flow_time`.
        dynamic: Makes each episode a live day, which `reset` draws from its seed.
        operations: The positions that the observation has for each job. By default, twice the machines, and at least 8.

    Raises:
        InputError: If the kind or the objective is unknown, or the objective needs due dates that the shop lacks.
    """

    def __init__(
        self,
        instance: Instance | None = None,
        config: EnvConfig | None = None,
        *,
        kind: str = "sd2",
        jobs: int = 10,
        machines: int = 5,
        objective: str = "makespan",
        dynamic: Dynamic | None = None,
        operations: int | None = None,
    ) -> None:
        if instance is not None:
            _require_one_shop(instance)
        self._fixed = instance
        self._recipe = (kind, jobs, machines)
        self._objective = objective
        self._dynamic = dynamic
        self._invalid_actions = 0
        self.env = Env(instance or generate(kind, jobs, machines), config, objective=objective, dynamic=dynamic)
        shop = self.env.instances[0]
        jobs, machines = shop.num_jobs, shop.num_machines
        longest = _longest_job(shop) if instance else longest_job(kind, machines)
        if operations is not None:
            require_integer("operations", operations, longest)
        # By default, room for a job of any kind, so that one agent fits all shops of a size.
        longest = operations or max(longest, 2 * machines, LONGEST_PLANT_JOB)

        def features(kind: str, *shape: int) -> spaces.Box:
            most = float(np.finfo(np.float32).max)
            return spaces.Box(-most, most, (*shape, len(self.env.config.names(kind))), np.float32)

        self.action_space = spaces.Discrete(jobs * machines)
        self._spaces: dict[str, Any] = {
            "operations": features("operation", jobs, longest),
            "present": spaces.MultiBinary((jobs, longest)),
            "machines": features("machine", machines),
            "pairs": features("pair", jobs, machines),
            "action_mask": spaces.MultiBinary(jobs * machines),
        }
        self.observation_space = spaces.Dict(self._spaces)
        self._observe()

    @property
    def state(self) -> HeteroData:
        return self.env.state_of(0)

    def schedule(self) -> Schedule:
        return self.env.schedule()

    def action_masks(self) -> np.ndarray:
        return np.isin(np.arange(self._spaces["action_mask"].n), self._actions)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[Observation, dict[str, Any]]:
        """`options={"instance": shop}` sets the shop of this one episode."""
        super().reset(seed=seed)
        options = options or {}
        if unknown := options.keys() - {"instance"}:
            raise InputError(f"reset takes only the option 'instance', and not {listed(sorted(map(str, unknown)))}.")
        if "instance" in options:
            shop = self._fitting(options["instance"])
        else:
            shop = self._fixed or generate(*self._recipe, seed=self.np_random)
        self.env = Env(shop, self.env.config, objective=self._objective, dynamic=self._dynamic, seed=self.np_random)
        self._invalid_actions = 0
        return self._observe()

    def _fitting(self, shop: Instance) -> Instance:
        _require_one_shop(shop)
        room = (*self._spaces["pairs"].shape[:2], self._spaces["present"].shape[1])
        size = shop.num_jobs, shop.num_machines, _longest_job(shop)
        if any(needed > most for needed, most in zip(size, room)):
            raise InputError(
                f"{shop.name} has {size} jobs, machines and operations in a job, but the spaces have room for {room}."
            )
        return shop

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self.env.done or not self.action_space.contains(action):
            raise InputError(f"The action {action!r} is outside {self.action_space}, or the episode is over.")
        edge = np.flatnonzero(self._actions == action)
        reward = float(self.env.step(edge)[0]) if len(edge) else -1.0
        observation, info = self._observe()
        self._invalid_actions += not len(edge)
        truncated = not len(edge) and self._invalid_actions >= self.env.instances[0].num_operations
        return observation, reward, self.env.done, truncated, info | {"invalid_action": not len(edge)}

    def _observe(self) -> tuple[Observation, dict[str, Any]]:
        seen = {name: np.zeros(space.shape, space.dtype) for name, space in self._spaces.items()}
        if self.env.done:
            self._actions = np.empty(0, np.int64)
            plan = self.schedule()
            return seen, {"action_mask": seen["action_mask"].copy(), "makespan": plan.makespan, "cost": plan.cost}
        shop = self.env.instances[0]
        state = self.env.state
        job, machine = state["operation"].job.numpy(), state["machine"].id.numpy()
        cells = job, state["operation"].id.numpy() - shop.job_ptr[job]
        seen["operations"][cells] = state["operation"].x.numpy()
        seen["present"][cells] = 1
        seen["machines"][machine] = state["machine"].x.numpy()
        source, target = state[ACTION].edge_index.numpy()
        seen["pairs"][job[source], machine[target]] = state[ACTION].edge_attr.numpy()
        self._actions = job[source] * len(seen["machines"]) + machine[target]
        seen["action_mask"][self._actions] = 1
        return seen, {"action_mask": seen["action_mask"].copy()}
