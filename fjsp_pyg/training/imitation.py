"""Learning from the tabu search. It starts from the policy's own schedule, so it corrects only what matters."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from fjsp_pyg.env.graph import Graph, Rules, connect, new_graph
from fjsp_pyg.env.shop import NEVER, Shops, pack, record, shop_at
from fjsp_pyg.env.state import State, dispatch, find_actions, new_states, reset, start_of, state_at
from fjsp_pyg.env.view import ACTION
from fjsp_pyg.errors import require_integer, require_number
from fjsp_pyg.model.episodes import Episodes, new_episodes
from fjsp_pyg.native.jit import entry
from fjsp_pyg.nn.segments import segment_sum
from fjsp_pyg.problem.instance import Instance, groups
from fjsp_pyg.solvers.tabu import Result, improve
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.learner import Chunk, Learner

# By operation. An action *agrees* with the teacher if it is `option`, from the step `due` on: the step at which
# everything before it on its machine has been dispatched.
LABEL = record(option="i8", due="i8", start="i8", behind="i8")


def follow(shops: Shops, rules: Rules, teacher: Result) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Actions that rebuild the teacher's schedule, whether each step had a choice, and the operations' labels."""
    options, count = shops.tables.options[teacher.sequence], len(teacher.sequence)
    labels, head = np.zeros(count, LABEL), np.full(len(shops.tables.machines), -1)
    labels["option"][options["operation"]], labels["start"], labels["due"] = teacher.sequence, teacher.start, NEVER
    for operation, machine in zip(options["operation"][::-1].tolist(), options["machine"][::-1].tolist()):
        labels["behind"][operation], head[machine] = head[machine], operation
    sequence, had_choice = np.zeros(count, np.int32), np.zeros(count, bool)
    states = new_states(shops, not rules.action_rivals)
    _follow(shops, states, rules, new_graph(shops, rules), labels, head, sequence, had_choice)
    return sequence, had_choice, labels


@entry
def _follow(
    shops: Shops,
    states: State,
    rules: Rules,
    graph: Graph,
    labels: np.ndarray,
    head: np.ndarray,
    sequence: np.ndarray,
    had_choice: np.ndarray,
) -> None:
    shop, state = shop_at(shops, 0), state_at(shops, states, 0)
    reset(shop, state)
    for step in range(len(sequence)):
        for machine in range(len(head)):
            while head[machine] >= 0 and state.operations[head[machine]].option >= 0:
                head[machine] = labels[head[machine]].behind
            if head[machine] >= 0:
                labels[head[machine]].due = min(labels[head[machine]].due, step)
        find_actions(shop, state, rules.active)
        connect(shop, state, rules, graph)
        agreeing, earliest, quickest, soonest, count = -1, NEVER, -1, NEVER, 0
        for action in graph.actions[: graph.size[0].actions]:
            label = labels[shop.options[action.option].operation]
            end = start_of(shop, state, action.option) + shop.options[action.option].time
            if label.option == action.option and label.due <= step:
                count += 1
                if label.start < earliest:
                    agreeing, earliest = action.option, label.start
            if end < soonest:
                quickest, soonest = action.option, end
        # With no agreeing action the teacher leaves a gap, and the action that ends first fits into it.
        sequence[step] = agreeing if count else quickest
        had_choice[step] = 0 < count < graph.size[0].actions
        dispatch(shop, state, sequence[step])


@dataclasses.dataclass(frozen=True)
class Imitation(Algorithm):
    METRICS = ("loss", "agreement", "teacher_gain")

    moves: int
    keep: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_integer("algorithm.moves", self.moves, 1)
        require_number("algorithm.keep", self.keep, 0, 1, above=True)

    def learn(
        self, learner: Learner, instances: Sequence[Instance], rng: Generator
    ) -> tuple[Episodes, dict[str, float]]:
        shops = pack(instances)
        own = new_episodes(shops, range(len(instances)), 0.0, rng)
        learner.roll_out(instances, shops, own)

        def teach(member: int) -> tuple[np.ndarray, ...]:
            alone = pack(instances[member : member + 1])
            teacher = improve(alone, own.sequence(member), own.stream[member], learner.crew.stop, moves=self.moves)
            return *follow(alone, learner.network.env._rules, teacher), np.array([teacher.makespan])

        lessons = learner.crew.map(teach, range(len(instances)))
        sequences, had_choice, labels, makespans = (np.concatenate(part) for part in zip(*lessons))
        first = own.ptr[groups(own.ptr)]  # by step; an episode has as many steps as operations

        def objective(chunk: Chunk) -> dict[str, Tensor]:
            graph, actions = chunk.output.graph, chunk.states[ACTION]
            step = chunk.steps[graph.cpu().numpy()]
            label = labels[first[step] + chunk.states["operation"].id[actions.edge_index[0]].cpu().numpy()]
            agrees = (label["option"] == actions.option.cpu().numpy()) & (label["due"] <= step - first[step])
            mass = chunk.output.log_probability.exp() * torch.from_numpy(agrees).to(graph.device)
            agreement = segment_sum(mass, graph, len(chunk.steps))
            return {"loss": -(agreement + 1e-6).log(), "agreement": agreement}

        steps = np.flatnonzero(had_choice & (rng.random(len(first)) < self.keep))
        taught = own._replace(option=sequences)
        metrics = learner.update(shops, taught, self.minibatches(steps, rng), objective, self.max_grad_norm)
        return own, metrics | {"teacher_gain": float(np.mean((own.makespan - makespans) / np.maximum(own.makespan, 1)))}
