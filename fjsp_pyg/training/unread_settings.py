"""Overrides that a user's own encoder or algorithm never reads. Sweeping one would show that it does not matter."""

import copy
import dataclasses
from collections.abc import Collection
from typing import Any, TypeVar

import torch

from fjsp_pyg.env.view import CHAIN, COMPETITION, MAY_USE
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.nn.own_actor import OwnActor
from fjsp_pyg.nn.own_encoder import OwnEncoder
from fjsp_pyg.training.probes import reads
from fjsp_pyg.user_code import is_import_path

Section = TypeVar("Section")
_ENCODER_KEYS = ("operation_layer", "machine_layer", "depth", "heads", "width", "activation", "self_term", "exchange")
_ACTOR_KEYS = ("prior", "action_context")
_EDGE_KEYS = {"env.chain": CHAIN, "env.rivals": COMPETITION, "env.competition": COMPETITION, "env.may_use": MAY_USE}
_READ_BY_THE_TRAINER = ("name", "instances", "redraw_every", "optimiser", "max_grad_norm")


def watched(section: Section, read: set[str]) -> Section:
    """A copy of a config's section that notes which of its attributes are asked for."""

    def get(self: Any, name: str) -> Any:
        read.add(name)
        return object.__getattribute__(self, name)

    kind: Any = type(type(section).__name__, (type(section),), {"__getattribute__": get})
    watching = object.__new__(kind)
    vars(watching).update(vars(section))
    return watching


@torch.no_grad()
def _try_own_parts(network: PolicyNetwork, model: ModelConfig) -> None:
    with torch.random.fork_rng(devices=[]):
        trial = copy.deepcopy(network)
        if isinstance(trial.encoder, OwnEncoder):
            trial.encoder = OwnEncoder(model, *(len(network.env.names(kind)) for kind in ("operation", "machine")))
        if isinstance(trial.actor, OwnActor):
            trial.actor = OwnActor(model, trial.actor.width)
        trial(trial.sample_states(1))


def unread_by_network(network: PolicyNetwork, stated: Collection[str]) -> list[str]:
    model, read = network.model, set[str]()
    has_own_encoder = is_import_path(model.architecture)
    keys = [*(_ENCODER_KEYS if has_own_encoder else ()), *(_ACTOR_KEYS if model.actor else ())]
    if doubtful := [key for key in keys if f"model.{key}" in stated]:
        _try_own_parts(network, watched(model, read))
    unread = [f"model.{key}" for key in doubtful if key not in read]
    edge_keys = [key for key in _EDGE_KEYS if key in stated and has_own_encoder]
    return unread + [key for key in edge_keys if not reads(network, _EDGE_KEYS[key])]


def unread_by_algorithm(algorithm: Any, read: Collection[str], stated: Collection[str]) -> list[str]:
    fields = {field.name for field in dataclasses.fields(algorithm)}
    keys = (key.removeprefix("algorithm.") for key in stated if key.startswith("algorithm."))
    return [f"algorithm.{key}" for key in keys if key not in fields or key not in (*read, *_READ_BY_THE_TRAINER)]
