"""Finding out how a network with a user's own parts behaves, by trying it on sample states."""

import copy

import torch
from torch_geometric.typing import EdgeType

from fjsp_pyg.env.view import BUNDLED_EDGE_TYPES
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.network import PolicyNetwork


def is_pure(network: PolicyNetwork) -> bool:
    """Whether a pass in training draws no random numbers and keeps no statistics, so that threads can share it."""
    if network.state_dict().keys() != dict(network.named_parameters()).keys():
        return False
    with torch.random.fork_rng(devices=[]), torch.no_grad():
        before = torch.get_rng_state()
        network(network.sample_states(1))
        return torch.equal(before, torch.get_rng_state())


def mixes_states(network: PolicyNetwork) -> bool:
    """Whether a state's probabilities depend on its batch. A batch norm shows that only in training mode."""
    trial = copy.deepcopy(network)
    changed = network.sample_states(2)
    for store in changed.node_stores:
        store.x[store.batch == 1] += 3
    usual = trial.try_out(network.sample_states(2), training=True)
    return not torch.allclose(usual, trial.try_out(changed, training=True), atol=1e-5, rtol=0)


def reads(network: PolicyNetwork, edge_type: EdgeType) -> bool:
    """Found by scoring a sample without those edges. If the sample has none, nothing speaks against it."""
    states = network.sample_states(1)
    if edge_type not in states.edge_types or not states[edge_type].num_edges:
        return True
    without = states.clone()
    for name, array in states[edge_type].items():
        without[edge_type][name] = array[:, :0] if name == "edge_index" else array[:0]
    try:
        return not torch.equal(network.try_out(states), network.try_out(without))
    except (InputError, RuntimeError, IndexError):  # it cannot do without them
        return True


def unread_own_edges(network: PolicyNetwork) -> list[EdgeType]:
    edge_types = network.sample_states(1).edge_types if network.env.own_edges else ()
    return [each for each in edge_types if each not in BUNDLED_EDGE_TYPES and not reads(network, each)]
