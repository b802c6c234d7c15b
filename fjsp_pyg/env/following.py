"""Rebuilding a teacher's plan with the actions that a policy has."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.crew_rows import with_crews
from fjsp_pyg.engine.jit.compile import entry, inline, record
from fjsp_pyg.engine.live import go_on, open_day
from fjsp_pyg.engine.sequence import Played, play
from fjsp_pyg.engine.shop import NEVER, Shop, Shops, shop_at
from fjsp_pyg.engine.state import State, new_states, state_at
from fjsp_pyg.engine.steps import dispatch, reset
from fjsp_pyg.engine.timing import timing_of
from fjsp_pyg.env.features.edges import connect
from fjsp_pyg.env.features.families import load_features
from fjsp_pyg.env.features.graph import Graph, Rules, new_graph
from fjsp_pyg.env.features.shortlist import list_actions
from fjsp_pyg.shop.schedule_data import ScheduleData

# By operation. An action *agrees* with the teacher if it is `option`, from the step `due` on: the step at which
# everything before it on its machine and on its units has been dispatched.
LABEL = record(option="i8", due="i8", start="i8")


class Lesson(NamedTuple):
    sequence: np.ndarray  # by step, like the next two
    span: np.ndarray  # as in `Episodes`
    had_choice: np.ndarray  # whether a pass begins here that could both agree and disagree
    labels: np.ndarray


def queues(shops: Shops, teacher: Played) -> np.ndarray:
    """By operation: the ones just before it on its machine and on each of its units, or -1."""
    options = shops.tables.options[teacher.options]
    is_unlimited = shops.tables.machines["is_unlimited"]
    crews = teacher.sequence.reshape(len(options), -1)[:, 1:].tolist()
    before = np.full((len(options), 1 + len(crews[0])), -1)
    latest = dict[tuple[bool, int], int]()
    for operation, machine, crew in zip(options["operation"].tolist(), options["machine"].tolist(), crews):
        for slot, asset in enumerate([-1 if is_unlimited[machine] else machine, *crew]):
            if asset >= 0:
                before[operation, slot] = latest.get((slot > 0, asset), -1)
                latest[slot > 0, asset] = operation
    return before


def as_played(shops: Shops, plan: ScheduleData) -> Played:
    """Its machines, crews and order, with every operation as early as those allow."""
    table = plan.timetable
    order = table.dispatch_order.tolist()
    rows = with_crews(plan.instance, table.option[order].tolist(), (table.unit_lists[each] for each in order))
    return play(shops, rows.astype(np.int32))


def follow(shops: Shops, rules: Rules, teacher: Played) -> Lesson:
    """Each pass takes the agreeing action that starts first or, where every machine decides, all agreeing ones."""
    count = len(teacher.sequence)
    labels = np.zeros(count, LABEL)
    labels["option"], labels["start"], labels["due"] = teacher.operations["option"], teacher.operations["start"], NEVER
    lesson = Lesson(np.zeros(count, np.int32), np.zeros(count, np.int32), np.zeros(count, bool), labels)
    load_features(shops, rules, graph := new_graph(shops, rules))
    _follow(shops, new_states(shops, not rules.action_rivals), rules, graph, queues(shops, teacher), lesson)
    return lesson


@inline
def _agrees(state: State, before: np.ndarray, label: np.void, option: int) -> bool:
    for operation in before:
        if operation >= 0 and state.operations[operation].option < 0:
            return False
    label["due"] = min(label["due"], state.clock[0].steps)
    return label["option"] == option


@inline
def _is_taken(shop: Shop, taken: np.ndarray, machine: int) -> bool:
    """Several actions of one machine may agree, if it is unlimited or the teacher's order was left before."""
    for action in taken:  # noqa: SIM110  # Numba has no generators
        if shop.options[action].machine == machine:
            return True
    return False


@inline
def _least_harmful(shop: Shop, state: State, graph: Graph, labels: np.ndarray) -> int:
    """Where the teacher leaves a gap: an action that ends soon, and that the teacher takes soon on the same machine."""
    best, least = -1, np.inf
    for action in graph.actions[: graph.size[0].actions]:
        label = labels[shop.options[action.option].operation]
        option = shop.options[action.option]
        harm = float(timing_of(shop, state, action.option).end)
        if shop.header[0].has_detours:
            harm += label.start + option.time * (label.option != action.option)
        if harm < least:
            best, least = action.option, harm
    return best


@entry
def _follow(shops: Shops, states: State, rules: Rules, graph: Graph, before: np.ndarray, lesson: Lesson) -> None:
    shop = shop_at(shops, 0)
    state = state_at(shops, states, 0)
    labels = lesson.labels
    reset(shop, state)
    open_day(shops, states, 0)
    while state.clock[0].steps < len(labels):
        step = state.clock[0].steps
        list_actions(shop, state, rules, graph)
        connect(shop, state, rules, graph)
        agreeing, earliest = 0, NEVER
        for action in graph.actions[: graph.size[0].actions]:
            operation, machine = shop.options[action.option].operation, shop.options[action.option].machine
            if not _agrees(state, before[operation], labels[operation], action.option):
                continue
            if not rules.many:
                if labels[operation].start < earliest:
                    lesson.sequence[step], earliest = action.option, labels[operation].start
                agreeing += 1
            elif not _is_taken(shop, lesson.sequence[step : step + agreeing], machine):
                lesson.sequence[step + agreeing] = action.option
                agreeing += 1
        if not agreeing:
            lesson.sequence[step] = _least_harmful(shop, state, graph, labels)
        could_disagree = graph.size[0].actions > (1 if rules.many else agreeing)
        lesson.had_choice[step] = agreeing > 0 and could_disagree
        lesson.span[step] = max(agreeing, 1) if rules.many else 1
        for option in lesson.sequence[step : step + lesson.span[step]]:
            dispatch(shop, state, option)
            go_on(shops, states, 0, option)
