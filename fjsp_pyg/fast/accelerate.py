"""Choosing what runs in a network's place: a faster copy that agrees with it, or else the network itself."""

from typing import Any

import torch
from torch import Tensor, nn

from fjsp_pyg.fast import functions
from fjsp_pyg.fast.checked import say_plain, why_unchecked
from fjsp_pyg.fast.layers import FastDualAttention, FastNetwork, Fused, FusedAttention, FusedGATv2, FusedMachineCounting
from fjsp_pyg.nn.attention import MachineAttention, OperationAttention
from fjsp_pyg.nn.blocks import Block, NoMessages
from fjsp_pyg.nn.counting import Count, MachineCounting, OperationCounting
from fjsp_pyg.nn.dual_attention import DualAttention
from fjsp_pyg.nn.network import PolicyNetwork

_TOLERANCE = 1e-3  # of the largest output, or gradient
_agreement: dict[str, bool] = {}  # by the network's configs


def _alike(module: nn.Module, kind: type) -> Any:
    """It shares the weights and the children, but a child can be exchanged."""
    twin: Any = object.__new__(kind)
    vars(twin).update(vars(module), _modules=dict(module._modules))
    return twin


def _fast_count(count: Count) -> Count:
    twin = _alike(count, Count)
    twin.sum, twin.max = Fused(functions.WeightedSum), Fused(functions.WeightedMax)
    return twin


def _fast_block(block: Any) -> Block:
    twin = _alike(block, Block)
    if type(block.layer) in (OperationAttention, MachineAttention):
        twin.layer = FusedAttention(block.layer)
    elif type(block.layer) is MachineCounting:
        twin.layer = FusedMachineCounting(block.layer, _fast_count(block.layer.count))
    elif type(block.layer) is OperationCounting:
        twin.layer = _alike(block.layer, OperationCounting)
        twin.layer.sum, twin.layer.count = Fused(functions.WeightedSum), _fast_count(block.layer.count)
    elif FusedGATv2.covers(block.layer):
        twin.layer = FusedGATv2(block.layer)
    elif type(block.layer) is not NoMessages:
        say_plain(f"There is no fast copy of {block.target}")
    if block.activation is nn.functional.elu:
        twin.activation = functions.elu
    return twin


def fast_copy(network: PolicyNetwork) -> PolicyNetwork:
    """Unchecked. It shares the network's weights, and whatever layers have no copy."""
    twin = _alike(network, FastNetwork)
    if type(network.encoder) is DualAttention:
        twin.encoder = _alike(network.encoder, FastDualAttention)
        twin.encoder.operation_blocks = nn.ModuleList(map(_fast_block, network.encoder.operation_blocks))
        twin.encoder.machine_blocks = nn.ModuleList(map(_fast_block, network.encoder.machine_blocks))
    else:
        say_plain(f"There is no fast copy of {network.model.architecture}")
    return twin


def _outputs_and_gradients(network: PolicyNetwork) -> tuple[Tensor, Tensor]:
    was_training = network.training
    with torch.random.fork_rng(devices=[]):
        choice = network.eval().choice(network.sample_states(2))
    network.train(was_training)
    outputs = choice.logits if choice.value is None else torch.cat([choice.logits, choice.value])
    weights = [each for each in network.parameters() if each.requires_grad]
    loss = outputs @ torch.linspace(-1, 2, len(outputs))
    gradients = torch.autograd.grad(loss, weights, materialize_grads=True)
    return outputs.detach(), torch.cat([each.flatten() for each in gradients])


@torch.enable_grad()
def agrees(copy: PolicyNetwork, network: PolicyNetwork) -> bool:
    """On sample states."""
    pairs = zip(_outputs_and_gradients(copy), _outputs_and_gradients(network))
    return all((found - wanted).abs().max() <= _TOLERANCE * wanted.abs().max() + 1e-6 for found, wanted in pairs)


def accelerate(network: PolicyNetwork) -> PolicyNetwork:
    """What to call `choice` on. It is quick to ask again, which a caller must do once a hook may have been set."""
    if next(network.parameters()).device.type != "cpu":
        return network
    if cause := why_unchecked() or network.alteration():
        say_plain(cause)
        return network
    copy = fast_copy(network)
    configs = repr((network.model, network.env))
    if configs not in _agreement:
        _agreement[configs] = agrees(copy, network)
    if not _agreement[configs]:
        say_plain("The network differs from its fast copy")
        return network
    return copy
