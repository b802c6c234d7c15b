"""The states on the way to a plan, labelled with the actions that agree with it."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from torch_geometric.data import Dataset, HeteroData

from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.following import Lesson, as_played, follow, queues
from fjsp_pyg.env.view import ACTION
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.shop.schedule import Schedule

Labeller = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the options taken and those offered, to a mask


class States(Dataset):
    def __init__(self, states: Sequence[HeteroData]) -> None:
        super().__init__()
        self._states = states

    def len(self) -> int:
        return len(self._states)

    def get(self, index: int) -> HeteroData:
        return self._states[index].clone()


def _as_taught(lesson: Lesson) -> Labeller:
    def label(history: np.ndarray, offered: np.ndarray) -> np.ndarray:
        step = len(history)
        return np.isin(offered, lesson.sequence[step : step + lesson.span[step]])

    return label


def _all_that_agree(problem: Problem, plan: Played, before: np.ndarray) -> Labeller:
    """An action agrees if the plan has it, and all that goes before it on its machine and units is dispatched."""
    operation_of = problem.instance.option_operation

    def label(history: np.ndarray, offered: np.ndarray) -> np.ndarray:
        operations = operation_of[offered]
        is_due = np.isin(before[operations], [-1, *operation_of[history]]).all(1)
        return is_due & (plan.operations["option"][operations] == offered)

    return label


def _walk(problem: Problem, config: EnvConfig, label: Labeller) -> tuple[list[HeteroData], Schedule | None]:
    """The states, and the plan that their labels lead to. There is none if a state has no label."""
    env = Env([problem], config)
    states: list[HeteroData] = []
    while not env.done:
        state = env.state[0]
        marked = label(env.history(0), state[ACTION].option.numpy())
        if not marked.any():
            return states, None
        state[ACTION].y = torch.from_numpy(marked)
        states.append(state)
        env.step(marked if config.dispatch == "many" else int(marked.argmax()))
    return states, env.schedule()


def _inexpressible(plan: Schedule, config: EnvConfig, cost: int) -> InputError:
    hiding = [name for name in ("max_jobs", "max_options", "reach") if getattr(config, name) is not None]
    if config.actions == "non_delay":
        cause = "Non-delay actions never leave a machine idle while it could work. Use actions='active'."
    elif hiding:
        cause = f"The config hides some actions. Set {' and '.join(hiding)} to None."
    elif plan.instance.has_needs:
        cause = "An action does not choose its people and tools: it gets those who end it soonest."
    else:
        cause = "With one action a pass, only what can start before the first end is offered. Use dispatch='many'."
    reached = plan.problem.in_units(cost)
    return InputError(
        f"{plan.instance.name}: the config's actions cannot express this plan. Following it as far as they allow gives "
        f"the {plan.objective} {reached}, where the plan has {plan.cost}. {cause}"
    )


def _states(plan: Schedule, config: EnvConfig) -> list[HeteroData]:
    if not isinstance(plan, Schedule):
        raise InputError(f"states_of takes a Schedule, not a {type(plan).__name__}. Get one from solve or read_plan.")
    if plan.past.now is not None or len(plan.past.downtime):
        raise InputError(f"{plan.instance.name}: this is a re-plan, and an episode has no past. Give a first plan.")
    problem = plan.problem
    shops = pack([problem])
    lesson = follow(shops, config.rules, as_played(shops, plan))
    # This is the plan as the actions make it. An operation may have moved up into a gap.
    made = play(shops, lesson.sequence)
    if made.cost * problem.cost_resolution > plan.exact_cost:
        raise _inexpressible(plan, config, made.cost * problem.cost_resolution)
    if config.dispatch == "one":
        states, reached = _walk(problem, config, _all_that_agree(problem, made, queues(shops, made)))
        if reached and reached.exact_cost <= plan.exact_cost:
            return states
    # Where the order of agreeing actions matters, as it can with crews, only the lesson's own order is sure.
    return _walk(problem, config, _as_taught(lesson))[0]


def states_of(plan: Schedule | Sequence[Schedule], config: EnvConfig | None = None) -> Dataset:
    """The states on the way to a plan, as a PyG dataset.

    Args:
        plan: From `solve` or `read_plan`, or a list of such plans.
        config: The features and the actions. The default is the DANIEL paper's; a policy's is `policy.env`.

    Returns:
        A `HeteroData` for each decision, in order. The boolean `y` on its action edges marks those that agree with the
        plan. The next state follows from the first of those or, with `dispatch="many"`, from all. That gives a plan
        which is no worse.

    Raises:
        InputError: If the config's actions cannot express the plan. The message says what would let them.
    """
    plans = plan if isinstance(plan, Sequence) and not isinstance(plan, str) else [plan]
    return States([state for each in plans for state in _states(each, config or EnvConfig())])
