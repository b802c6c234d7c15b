"""Rebuilding a teacher's plan with the actions that a policy has."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.features.edges import connect
from fjsp_pyg.features.families import load_features
from fjsp_pyg.features.graph import Graph, Rules, new_graph
from fjsp_pyg.features.shortlist import list_actions
from fjsp_pyg.jit.compile import entry, inline, record
from fjsp_pyg.simulator.sequence import Played
from fjsp_pyg.simulator.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.simulator.state import State, new_states, state_at
from fjsp_pyg.simulator.steps import dispatch, reset
from fjsp_pyg.simulator.timing import timing_of

# By operation. An action *agrees* with the teacher if it is `option`, from the step `due` on: the step at which
# everything before it on its machine has been dispatched.
LABEL = record(option="i8", due="i8", start="i8", behind="i8")


class Lesson(NamedTuple):
    sequence: np.ndarray  # by step, like the next two
    span: np.ndarray  # as in `Episodes`
    had_choice: np.ndarray  # whether a pass begins here that could both agree and disagree
    labels: np.ndarray


def follow(shops: Shops, rules: Rules, teacher: Played) -> Lesson:
    """Each pass takes the agreeing action that starts first or, where every machine decides, all agreeing ones."""
    options, count = shops.tables.options[teacher.options], len(teacher.sequence)
    labels, front = np.zeros(count, LABEL), np.full(len(shops.tables.machines), -1)
    labels["option"][options["operation"]] = teacher.options
    labels["start"], labels["due"] = teacher.operations["start"], NEVER
    for operation, machine in zip(options["operation"][::-1].tolist(), options["machine"][::-1].tolist()):
        labels["behind"][operation], front[machine] = front[machine], operation
    lesson = Lesson(np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros(count, bool), labels)
    load_features(shops, rules, graph := new_graph(shops, rules))
    _follow(shops, new_states(shops, not rules.action_rivals), rules, graph, front, lesson)
    return lesson


@inline
def _quickest(shop: Shop, state: State, graph: Graph) -> int:
    quickest, soonest = -1, NEVER
    for action in graph.actions[: graph.size[0].actions]:
        end = timing_of(shop, state, action.option).end
        if end < soonest:
            quickest, soonest = action.option, end
    return quickest


@entry
def _follow(shops: Shops, states: State, rules: Rules, graph: Graph, front: np.ndarray, lesson: Lesson) -> None:
    shop, state, labels = shop_at(shops, 0), state_at(shops, states, 0), lesson.labels
    reset(shop, state)
    while state.clock[0].steps < len(labels):
        step = state.clock[0].steps
        for machine in range(len(front)):
            while front[machine] >= 0 and state.operations[front[machine]].option >= 0:
                front[machine] = labels[front[machine]].behind
            if front[machine] >= 0:
                labels[front[machine]].due = min(labels[front[machine]].due, step)
        list_actions(shop, state, rules, graph)
        connect(shop, state, rules, graph)
        agreeing, earliest = 0, NEVER
        for action in graph.actions[: graph.size[0].actions]:
            label = labels[shop.options[action.option].operation]
            if label.option == action.option and label.due <= step:
                if rules.many:
                    lesson.sequence[step + agreeing] = action.option
                elif label.start < earliest:
                    lesson.sequence[step], earliest = action.option, label.start
                agreeing += 1
        if not agreeing:  # the teacher leaves a gap, and the action that ends first fits into it
            lesson.sequence[step] = _quickest(shop, state, graph)
        could_disagree = graph.size[0].actions > (1 if rules.many else agreeing)
        lesson.had_choice[step] = agreeing > 0 and could_disagree
        lesson.span[step] = max(agreeing, 1) if rules.many else 1
        for option in lesson.sequence[step : step + lesson.span[step]]:
            dispatch(shop, state, option)
