"""The choices of a whole batch of states, from logits that a PyG network gave."""

import numpy as np
from torch_geometric.data import HeteroData

from fjsp_pyg.engine.jit.compile import entry
from fjsp_pyg.env.choosing import Ballot, Offers, choose, new_ballot
from fjsp_pyg.env.features.graph import LINK
from fjsp_pyg.env.view import ACTION, graph_of_actions
from fjsp_pyg.shop.arrays import pointers


def offers_of(states: HeteroData, logits: np.ndarray) -> Offers:
    edges = states[ACTION]
    actions = np.zeros(len(logits), LINK)
    actions["operation"], actions["machine"] = edges.edge_index.cpu().numpy()
    actions["option"] = edges.option.cpu().numpy()
    if "turn" in edges:
        actions["turn"] = edges.turn.cpu().numpy()
    ptr = pointers(np.bincount(graph_of_actions(states).cpu().numpy()))
    return Offers(ptr, actions, np.ascontiguousarray(logits, np.float32))


def choose_each(offers: Offers, temperature: np.ndarray, streams: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each action is taken, and the probability of each state's choice. The streams advance."""
    taken = np.zeros(len(offers.actions), bool)
    probability = np.ones(len(temperature))
    _choose_each(offers, new_ballot(len(taken)), temperature, streams, taken, probability)
    return taken, probability


@entry
def _choose_each(
    offers: Offers,
    ballot: Ballot,
    temperature: np.ndarray,
    streams: np.ndarray,
    taken: np.ndarray,
    probability: np.ndarray,
) -> None:
    for state in range(len(temperature)):
        first, stop = offers.ptr[state], offers.ptr[state + 1]
        actions = offers.actions[first:stop]
        logits = offers.logits[first:stop]
        count, probability[state] = choose(ballot, actions, logits, temperature[state], streams[state])
        for action in ballot.taken[:count]:
            taken[first + action] = True
