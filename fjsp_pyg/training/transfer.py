"""Starting from a policy whose layers or features are not the run's own."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn

from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.families import FAMILIES
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.policy.policy import Policy


def _features(env: EnvConfig, kind: str) -> list[tuple[str, str]]:
    """With the module that computes each, since two families may mean different things by one name."""
    records = {module.__name__: getattr(module, f"{kind.title()}Features") for module in FAMILIES[env.features]}
    module_of = {name: module for module, record in records.items() for name in record._fields}
    return [(module_of.get(name, ""), name) for name in env.names(kind)]


def _readers(network: PolicyNetwork) -> Iterator[tuple[str, str, bool]]:
    """The tensors that read features, of which kind, and whether their last columns are those features in order."""
    widths = {kind: len(network.env.names(kind)) for kind in ("operation", "machine")}
    own = network.encoder.state_dict()
    for kind, width in widths.items():
        with torch.random.fork_rng(devices=[]):
            wider = type(network.encoder)(network.model, *(widths | {kind: width + 1}).values())
        for name, tensor in wider.state_dict(keep_vars=True).items():
            if nn.parameter.is_lazy(tensor) or tensor.shape != own[name].shape:
                yield f"encoder.{name}", kind, own[name].shape[-1] == width
    if network.model.actor:
        yield from ((f"actor.{name}", "pair", False) for name in network.actor.state_dict())
    elif network.model.architecture != "hgnn":
        yield "actor.linears.0.weight", "pair", True


def _by_feature(old: Tensor, had: list[tuple[str, str]], has: list[tuple[str, str]]) -> Tensor:
    """A new feature gets weights of zero, so it changes nothing until it is learned."""
    others = old.shape[-1] - len(had)
    columns = [old[..., others + had.index(each)] if each in had else 0 * old[..., 0] for each in has]
    return torch.cat([old[..., :others], torch.stack(columns, -1)], -1)


def transfer(start: Policy, network: PolicyNetwork) -> str:
    """Copy every tensor that fits. Returns a message that names the others."""
    stored = {name: torch.tensor(weight) for name, weight in start.weights.items()}
    for name, kind, is_by_feature in _readers(network):
        had, has = _features(start.env, kind), _features(network.env, kind)
        if name in stored and had != has:
            old = stored.pop(name)
            if is_by_feature and old.shape[-1] >= len(had) and set(had) & set(has):
                stored[name] = _by_feature(old, had, has)
    own = network.state_dict()
    taken = {name: tensor for name, tensor in stored.items() if name in own and tensor.shape == own[name].shape}
    if not taken:
        raise InputError(f"No tensor of {start.name} fits this network, so transfer=true would start from nothing.")
    network.load_state_dict(taken, strict=False)
    lines = [f"Took {len(taken)} of the network's {len(own)} tensors from {start.name}."]
    if fresh := [name for name in own if name not in taken]:
        lines.append(f"These start from random weights: {', '.join(fresh)}.")
    if unused := [name for name in start.weights if name not in own]:
        lines.append(f"These have no place in it: {', '.join(unused)}.")
    return "\n".join(lines)
