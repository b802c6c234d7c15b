"""Learning from the search. It starts from the policy's own schedule, so it corrects only what matters."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from fjsp_pyg.env.view import ACTION
from fjsp_pyg.errors import require_integer, require_number
from fjsp_pyg.features.edges import connect
from fjsp_pyg.features.graph import Graph, Rules, new_graph
from fjsp_pyg.features.shortlist import list_actions
from fjsp_pyg.jit.compile import entry, record
from fjsp_pyg.nn.segments import segment_sum
from fjsp_pyg.policy.episodes import Episodes, new_episodes
from fjsp_pyg.problem.arrays import groups
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.packing import pack
from fjsp_pyg.simulator.sequence import Played, play
from fjsp_pyg.simulator.shop import NEVER, Shops, shop_at
from fjsp_pyg.simulator.state import State, new_states, state_at
from fjsp_pyg.simulator.steps import dispatch, reset
from fjsp_pyg.simulator.timing import timing_of
from fjsp_pyg.solvers.search.annealing import Slice, anneal
from fjsp_pyg.solvers.search.tabu import improve
from fjsp_pyg.training.algorithm import Algorithm
from fjsp_pyg.training.learner import Chunk, Learner

# By operation. An action *agrees* with the teacher if it is `option`, from the step `due` on: the step at which
# everything before it on its machine has been dispatched.
LABEL = record(option="i8", due="i8", start="i8", behind="i8")
_EFFORT_PER_MOVE = 200  # lets annealing take about as long as the tabu search
_HOT, _COLD = 0.15, 0.02


def follow(shops: Shops, rules: Rules, teacher: Played) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Actions that rebuild the teacher's schedule, whether each step had a choice, and the operations' labels."""
    options, count = shops.tables.options[teacher.sequence], len(teacher.sequence)
    labels, front = np.zeros(count, LABEL), np.full(len(shops.tables.machines), -1)
    labels["option"][options["operation"]] = teacher.sequence
    labels["start"], labels["due"] = teacher.operations["start"], NEVER
    for operation, machine in zip(options["operation"][::-1].tolist(), options["machine"][::-1].tolist()):
        labels["behind"][operation], front[machine] = front[machine], operation
    sequence, had_choice = np.zeros(count, np.int32), np.zeros(count, bool)
    states = new_states(shops, not rules.action_rivals)
    _follow(shops, states, rules, new_graph(shops, rules), labels, front, sequence, had_choice)
    return sequence, had_choice, labels


@entry
def _follow(
    shops: Shops,
    states: State,
    rules: Rules,
    graph: Graph,
    labels: np.ndarray,
    front: np.ndarray,
    sequence: np.ndarray,
    had_choice: np.ndarray,
) -> None:
    shop, state = shop_at(shops, 0), state_at(shops, states, 0)
    reset(shop, state)
    for step in range(len(sequence)):
        for machine in range(len(front)):
            while front[machine] >= 0 and state.operations[front[machine]].option >= 0:
                front[machine] = labels[front[machine]].behind
            if front[machine] >= 0:
                labels[front[machine]].due = min(labels[front[machine]].due, step)
        list_actions(shop, state, rules, graph)
        connect(shop, state, rules, graph)
        agreeing, earliest, quickest, soonest, count = -1, NEVER, -1, NEVER, 0
        for action in graph.actions[: graph.size[0].actions]:
            label = labels[shop.options[action.option].operation]
            end = timing_of(shop, state, action.option).end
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

    def learn(self, learner: Learner, problems: Sequence[Problem], rng: Generator) -> tuple[Episodes, dict[str, float]]:
        shops = pack(problems)
        own = new_episodes(shops, range(len(problems)), 0.0, rng)
        learner.roll_out(problems, shops, own)

        def teach(member: int) -> tuple[np.ndarray, ...]:
            alone = pack(problems[member : member + 1])
            start, stream, stop = own.sequence(member), own.stream[member], learner.workers.stop
            if problems[member].is_plain:
                teacher = play(alone, improve(alone, start, stream, stop, moves=self.moves).sequence)
            else:
                teacher = play(
                    alone,
                    anneal(alone, start, Slice(_HOT, _COLD, self.moves * _EFFORT_PER_MOVE), stream, stop).sequence,
                )
            return *follow(alone, learner.network.env.rules, teacher), np.array([teacher.cost])

        sequences, had_choice, labels, costs = (
            np.concatenate(part) for part in zip(*learner.map(teach, len(problems)))
        )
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
        metrics = learner.update(problems, shops, taught, self.minibatches(steps, rng), objective, self.max_grad_norm)
        return own, metrics | {"teacher_gain": float(np.mean((own.cost - costs) / np.maximum(own.cost, 1)))}
