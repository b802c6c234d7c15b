import pytest
import torch
from torch_geometric.nn import GATConv, MessagePassing

from fjsp_pyg import generate
from fjsp_pyg.env import Env
from fjsp_pyg.nn import MachineAttention, OperationAttention
from tests.helpers import random_network

EDGES = torch.tensor([[0, 1, 0, 1, 2, 1, 2, 3], [0, 0, 1, 1, 1, 2, 2, 3]])


@pytest.mark.parametrize("concat", [True, False])
@pytest.mark.parametrize("width", [2, 8])  # narrower and wider than the input, which are computed differently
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
    ],
)
def test_a_graphs_output_does_not_depend_on_its_batch_and_every_weight_has_a_gradient(override):
    network = random_network(override)
    batch = Env([generate("sd2", 4, 3), generate("sd1", 6, 5)], network.env).state
    together, alone = network(batch), network(batch[1])
    torch.testing.assert_close(together.log_probability[together.graph == 1], alone.log_probability, atol=1e-5, rtol=0)
    assert alone.log_probability.exp().sum().item() == pytest.approx(1)
    (together.log_probability[0] + (0 if together.value is None else together.value.sum())).backward()
    assert all(parameter.grad.isfinite().all() for parameter in network.parameters())


@pytest.mark.parametrize("model", ["daniel", "relative", "hgnn"])
def test_no_tensor_is_made_on_the_default_device(model):
    """Stands in for a GPU: a tensor that does not follow its inputs would land on the meta device and fail."""
    network = random_network(f"model={model}")
    state = Env(generate("sd2", 4, 3), network.env).state
    with torch.device("meta"):
        output = network(state)
    torch.testing.assert_close(output.log_probability, network(state).log_probability)
