"""One decision as the page's data. Nodes go by their numbers in the shop, so that each view can find them."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import HeteroData

from fjsp_pyg.env.batched import Env
from fjsp_pyg.env.view import ACTION, CHAIN, CLAIM, COMPETITION
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.viz.attribution import Attribution, Explainable, Traced
from fjsp_pyg.viz.chances import Chances, chances_of

# The part of a larger state that is shown.
_MOST_JOBS = 24
_MOST_OPERATIONS = 14  # of a job
_MOST_MACHINES = 16
_MOST_REASONS = 10  # features, and as many edges, in an attribution
_DIGITS = 3


def rounded(values: Any) -> list[Any]:
    """To three significant digits, which is what the page shows."""
    array = np.nan_to_num(np.asarray(values.detach() if isinstance(values, Tensor) else values, float))
    array = np.where(np.abs(array) < 1e-12, 0, array)
    places = _DIGITS - 1 - np.floor(np.log10(np.abs(array) + (array == 0)))
    digits = np.rint(array * 10**places)
    return np.where(places > 0, digits / 10 ** np.abs(places), digits * 10 ** np.abs(places)).tolist()


class Opinion(NamedTuple):
    """What a policy would do in a state."""

    options: np.ndarray  # all that it is offered
    chances: np.ndarray
    taken: np.ndarray  # those of its greedy choice


class Rival:
    """A second policy, asked about the states that the first one reaches. It sees them through its own features."""

    def __init__(self, problem: Problem, policy: Policy) -> None:
        self._env = Env([problem], policy.env)
        self._network = policy.network()

    @torch.no_grad()
    def opinion(self, history: np.ndarray) -> Opinion:
        self._env.start_after([history])
        choice = self._network.choice(self._env.state)
        taken = choice.greedy().numpy()
        options = choice.states[ACTION].option.numpy()
        return Opinion(options, chances_of(choice, taken).actions, options[taken])


def disagree(ours: np.ndarray, theirs: np.ndarray) -> bool:
    """A policy that takes more actions at once, or fewer, does not disagree by that alone."""
    return not (np.isin(ours, theirs).all() or np.isin(theirs, ours).all())


def _first_distinct(values: np.ndarray, most: int) -> list[int]:
    return list(dict.fromkeys(values.tolist()))[:most]


def _part(state: HeteroData, importance: np.ndarray) -> dict[str, np.ndarray]:
    """By node type, a mask of the nodes around the actions that matter most."""
    operations, machines = state[ACTION].edge_index.numpy()[:, np.argsort(-importance, kind="stable")]
    job = state["operation"].job.numpy()
    number = state["operation"].id.numpy()
    first = np.full(job.max() + 1, number.max())
    np.minimum.at(first, job, number)
    is_near = number - first[job] < _MOST_OPERATIONS
    is_near[operations] = True
    every_machine = np.arange(len(state["machine"].x))
    part = {
        "operation": is_near & np.isin(job, _first_distinct(np.append(job[operations], job), _MOST_JOBS)),
        "machine": np.isin(every_machine, _first_distinct(np.append(machines, every_machine), _MOST_MACHINES)),
    }
    return part | {kind: np.ones(len(state[kind].x), bool) for kind in state.node_types if kind not in part}


def _ends(state: HeteroData, edge_type: tuple[str, str, str], edges: Any) -> list[list[int]]:
    nodes = state[edge_type].edge_index[:, edges]
    return torch.stack([state[kind].id[own] for kind, own in zip(edge_type[::2], nodes)], 1).tolist()


def _edges(state: HeteroData, part: dict[str, np.ndarray], attention: dict[str, list[Tensor]]) -> list[dict[str, Any]]:
    """Each edge type but the actions, with its features and, by edge, each layer's and head's attention."""
    layers = {CHAIN: attention.get("operation"), COMPETITION: attention.get("machine")}
    found = []
    for edge_type in (each for each in state.edge_types if each not in (ACTION, CLAIM)):
        store = state[edge_type]
        source, target = store.edge_index.numpy()
        shown = np.flatnonzero(part[edge_type[0]][source] & part[edge_type[2]][target])
        found.append(
            {
                "type": edge_type,
                "ends": _ends(state, edge_type, shown),
                "x": rounded(store.edge_attr[shown]) if "edge_attr" in store else None,
                "attention": [rounded(alpha[shown].round(decimals=2)) for alpha in layers.get(edge_type) or ()],
            }
        )
    return found


def _largest(values: Tensor) -> tuple[np.ndarray, list[float]]:
    """Their places in the flattened tensor, and their values. Zeros are left out."""
    flat = values.flatten().numpy()
    places = np.argsort(-np.abs(flat), kind="stable")[: min(_MOST_REASONS, np.count_nonzero(flat))]
    return places, rounded(flat[places])


def _reasons(state: HeteroData, attribution: Attribution) -> dict[str, Any]:
    """The features and the edges that count most."""
    features: list[dict[str, Any]] = []
    for kind, values in attribution.features.items():
        places, effects = _largest(values)
        rows, columns = np.divmod(places, values.shape[1])
        owners = _ends(state, ACTION, rows) if kind == "action" else state[kind].id[rows].tolist()
        for owner, column, effect in zip(owners, columns.tolist(), effects):
            features.append({"kind": kind, "of": owner, "column": column, "effect": effect})
    edges: list[dict[str, Any]] = []
    for edge_type, values in attribution.edges.items():
        places, effects = _largest(values)
        for ends, effect in zip(_ends(state, edge_type, places), effects):
            edges.append({"type": edge_type, "ends": ends, "effect": effect})
    lists = {"features": features, "edges": edges}
    return {name: sorted(own, key=lambda each: -abs(each["effect"]))[:_MOST_REASONS] for name, own in lists.items()}


def _reasons_for(action: int, state: HeteroData, traced: Traced, chances: Chances) -> dict[str, Any] | None:
    """None if there was no choice."""
    rivals = chances.is_open & (chances.turn == chances.turn[action])
    rivals[action] = False
    may_wait = len(chances.waiting) > 0 and len(rivals) > 1
    if not (rivals.any() or may_wait):
        return None
    return _reasons(state, traced.odds_of(action, torch.from_numpy(rivals), may_wait))


def describe(model: Explainable, taken_options: np.ndarray, rival: Opinion | None) -> dict[str, Any]:
    """The decision in the model's present state."""
    state = model.state
    traced = Traced(model)
    options = state[ACTION].option.numpy()
    taken = np.isin(options, taken_options)
    chances = chances_of(Choice(state, traced.logits), taken)
    is_rivals = np.isin(options, rival.taken if rival else [])
    part = _part(state, 4 * taken + 2 * is_rivals + chances.actions)
    operation, machine = state[ACTION].edge_index.numpy()
    is_in_part = part["operation"][operation] & part["machine"][machine]
    shown = np.flatnonzero(is_in_part | taken)
    rival_chances = dict(zip(rival.options.tolist(), rounded(rival.chances))) if rival else {}
    actions = [
        {
            "ends": ends,
            "option": int(options[edge]),
            "x": x,
            "chance": chance,
            "turn": int(chances.turn[edge]),
            "isOpen": bool(chances.is_open[edge]),
            "isTaken": bool(taken[edge]),
            "rivalChance": rival_chances.get(options[edge]),
            "reasons": _reasons_for(edge, state, traced, chances) if taken[edge] and is_in_part[edge] else None,
        }
        for edge, ends, x, chance in zip(
            shown.tolist(),
            _ends(state, ACTION, shown),
            rounded(state[ACTION].edge_attr[shown]),
            rounded(chances.actions[shown]),
        )
    ]
    nodes = {kind: {"id": state[kind].id[own].tolist(), "x": rounded(state[kind].x[own])} for kind, own in part.items()}
    sizes = {kind: len(own) for kind, own in part.items()} | {"action": len(options)}
    return {
        "nodes": nodes,
        "edges": _edges(state, part, traced.output.attention),
        "actions": actions,
        "waiting": rounded(chances.waiting),
        "sizes": sizes,
    }
