"""What a network is made of, apart from its weights, so that a hook or a replaced part can be noticed."""

import copy
from typing import TypeVar

from torch import nn

Network = TypeVar("Network", bound=nn.Module)
_OURS = ("fjsp_pyg.", "torch.", "torch_geometric.")


def _settings(module: nn.Module) -> dict[str, object]:
    """A user's own module may keep notes in its attributes, so only its hooks count."""
    is_ours = type(module).__module__.startswith(_OURS)
    settings: dict[str, object] = {}
    for name, value in vars(module).items():
        if name.endswith("_hooks"):
            settings[name] = len(value)
        elif is_ours and callable(value):
            settings[name] = getattr(value, "__qualname__", None)
        elif is_ours and name != "training" and isinstance(value, int | float | str):
            settings[name] = value
    return settings


def outline(network: nn.Module) -> dict[str, tuple[type, dict[str, object]]]:
    """By the name of each module."""
    return {name: (type(module), _settings(module)) for name, module in network.named_modules()}


def with_same_hooks(network: Network) -> Network:
    """A copy whose hooks still report to the objects that set them."""
    tables = (value for module in network.modules() for name, value in vars(module).items() if name.endswith("_hooks"))
    return copy.deepcopy(network, {id(hook): hook for table in tables for hook in table.values()})
