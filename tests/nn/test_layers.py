import pytest
import torch
from torch_geometric.loader import DataLoader
from torch_geometric.nn import GATConv, MessagePassing
from torch_geometric.transforms import ToUndirected

from fjsp_pyg import generate, load_policy
from fjsp_pyg.env import ACTION, CHAIN, Env
from fjsp_pyg.nn import MachineAttention, OperationAttention
from fjsp_pyg.training.probes import mixes_states
from tests.helpers import random_network

EDGES = torch.tensor([[0, 1, 0, 1, 2, 1, 2, 3], [0, 0, 1, 1, 1, 2, 2, 3]])


@pytest.mark.parametrize("concat", [True, False])
@pytest.mark.parametrize("width", [2, 8])
@pytest.mark.parametrize("edge_dim", [None, 3])
def test_both_attentions_equal_pygs_gat(concat, width, edge_dim):
    torch.manual_seed(0)
    ours = MachineAttention(5, width, 2, concat, edge_dim) if edge_dim else OperationAttention(5, width, 2, concat)
    gat = GATConv(5, width, 2, concat, add_self_loops=False, edge_dim=edge_dim, bias=False)
    names = {"lin.weight": "project.weight", "att_src": "attend_source", "att_dst": "attend_target"}
    names |= {"lin_edge.weight": "project_edge.weight", "att_edge": "attend_edge"}
    gat.load_state_dict({key: ours.state_dict()[names[key]].view_as(value) for key, value in gat.state_dict().items()})
    inputs = [torch.randn(4, 5), EDGES] + ([torch.randn(8, 3)] if edge_dim else [])
    assert isinstance(ours, MessagePassing)
    torch.testing.assert_close(
        ours(*inputs, return_attention_weights=True), gat(*inputs, return_attention_weights=True)
    )


def test_the_papers_network_has_its_number_of_parameters():
    assert sum(parameter.numel() for parameter in random_network().parameters()) == 28_834


@pytest.mark.parametrize(
    "override",
    [
        *(f"model/operation_layer={name}" for name in ("attention", "gatv2", "mean", "none")),
        *(f"model/machine_layer={name}" for name in ("no_competition", "gatv2", "mean", "none")),
        "model=relative",
        "model=hgnn",
        "model.pooling=max",
        "model.operation_layer._target_=torch_geometric.nn.GINConv",
        "model.machine_layer._target_=torch_geometric.nn.GeneralConv",
        "model.operation_layer._target_=tests.own_code.LazyNormed",
    ],
)
def test_a_graphs_output_does_not_depend_on_its_batch_and_every_weight_has_a_gradient(override):
    network = random_network(override)
    batch = Env([generate("sd2", 4, 3), generate("sd1", 6, 5)], network.env).state
    together, alone = network(batch), network(batch[1])
    torch.testing.assert_close(together.log_probability[together.graph == 1], alone.log_probability, atol=1e-5, rtol=0)
    assert alone.log_probability.exp().sum().item() == pytest.approx(1)
    (together.log_probability.square().sum() + (0 if together.value is None else together.value.sum())).backward()
    # The softmax over the actions cancels a constant, so the actor's last bias can have no effect.
    last_bias = network.actor.linears[-1].bias
    idle = [
        name
        for name, weight in network.named_parameters()
        if weight is not last_bias and not 0 < weight.grad.abs().sum() < 1e9
    ]
    assert idle == []


@pytest.mark.parametrize("model", ["daniel", "relative", "hgnn"])
def test_no_tensor_is_made_on_the_default_device(model):
    """Stands in for a GPU: a tensor that does not follow its inputs would land on the meta device and fail."""
    network = random_network(f"model={model}")
    state = Env(generate("sd2", 4, 3), network.env).state
    with torch.device("meta"):
        output = network(state)
    torch.testing.assert_close(output.log_probability, network(state).log_probability)


def two_shops(network):
    return Env([generate("sd2", 5, 4), generate("sd1", 6, 5)], network.env).state


def shuffled(state):
    for store in state.edge_stores:
        order = torch.randperm(store.num_edges)
        store.update({key: value[:, order] if key == "edge_index" else value[order] for key, value in store.items()})
    return state


@pytest.mark.parametrize(
    "transform", [lambda state: state.coalesce(), ToUndirected(), shuffled], ids=["coalesce", "undirected", "shuffled"]
)
def test_the_order_of_the_edges_changes_no_probability(transform):
    network, state = load_policy("daniel-sd2").network(), Env(generate("sd2", 8, 5)).state[0]
    changed = transform(state.clone())
    expected = network(state).log_probability
    torch.testing.assert_close(
        network(changed).log_probability[changed[ACTION].option.argsort()], expected, atol=1e-4, rtol=0
    )


def test_attention_stays_on_its_edge_when_a_layer_adds_self_loops():
    networks = [
        random_network("model/operation_layer=gatv2", f"model.operation_layer.add_self_loops={flag}")
        for flag in (True, False)
    ]
    state = two_shops(networks[0])
    with_loops, without = (
        network(state, return_attention_weights=True).attention["operation"][0] for network in networks
    )
    assert len(with_loops) == state[CHAIN].num_edges
    torch.testing.assert_close(with_loops, without)


def test_states_of_several_shops_pass_through_a_data_loader():
    network = random_network()
    state = two_shops(network)
    (batch,) = DataLoader([state, state], batch_size=2)
    (single,) = DataLoader(state, batch_size=2)
    torch.testing.assert_close(network(batch).value, network(state).value.repeat(2))
    torch.testing.assert_close(network(single).log_probability, network(state).log_probability)


def test_a_subclass_that_passes_its_keywords_on_gets_the_heads_and_c_kq():
    layer = random_network("model.machine_layer._target_=tests.own_code.PassesOn").encoder.machine_blocks[0].layer
    assert (layer.heads, layer.edge_dim) == (4, 10)


def test_a_layer_gets_a_tensor_where_it_wants_one():
    arguments = "deg=[0,1,5,9]", "aggregators=[mean,max]", "scalers=[amplification]"
    target = "model.machine_layer._target_=torch_geometric.nn.PNAConv"
    network = random_network(target, *(f"+model.machine_layer.{each}" for each in arguments))
    assert network(Env(generate("sd2", 4, 3)).state).log_probability.exp().sum().item() == pytest.approx(1)


def test_a_batch_norm_mixes_states_and_dropout_does_not():
    assert not mixes_states(random_network("model.operation_layer._target_=tests.own_code.DropsOut"))
    assert mixes_states(random_network("model.operation_layer._target_=tests.own_code.BatchNormed"))
