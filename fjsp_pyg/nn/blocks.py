"""The slot that a swappable layer sits in."""

import importlib
import inspect
import os
import sys
from collections.abc import Callable, Mapping
from typing import Any

from torch import Tensor, nn

from fjsp_pyg.errors import InputError
from fjsp_pyg.model.config import ModelConfig

ACTIVATIONS: dict[str, Callable[..., Tensor]] = {
    "elu": nn.functional.elu,
    "relu": nn.functional.relu,
    "tanh": Tensor.tanh,
}


class NoMessages(nn.Module):
    """For ablations: a node's own projection, with nothing from its neighbours."""

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.project = nn.Linear(in_channels, out_channels, bias=False)
        nn.init.xavier_uniform_(self.project.weight, gain=1.414)

    def forward(self, x: Tensor, edge_index: Tensor) -> Tensor:
        return self.project(x)


def _find_class(target: str) -> type[nn.Module]:
    module, _, name = target.rpartition(".")
    # A console script, unlike `python script.py`, does not look in the user's folder by itself.
    sys.path.append(os.getcwd())
    try:
        importlib.invalidate_caches()
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        advice = "Write MODULE.CLASS, for a file in the current folder or on PYTHONPATH."
        raise InputError(f"The layer {target} cannot be imported: {error}. {advice}") from None
    finally:
        sys.path.pop()
    if not (isinstance(found, type) and issubclass(found, nn.Module)):
        raise InputError(f"The layer {target} is not a torch.nn.Module.")
    return found


class Block(nn.Module):
    """A layer built from its config, then the optional self term, then the activation.

    The layer is called as `Layer(in_channels, out_channels, **config)`, as PyG's are. If it names `heads`, it gets
    `heads` and `concat` and `out_channels` is one head's width. If it names `edge_dim`, it gets c_kq as `edge_attr`.
    """

    def __init__(
        self, spec: Mapping[str, Any], model: ModelConfig, depth: int, in_channels: int, edge_dim: int | None = None
    ) -> None:
        super().__init__()
        arguments = dict(spec)
        self.target = arguments.pop("_target_")
        layer = _find_class(self.target)
        accepted, last = inspect.signature(layer).parameters, depth == model.depth - 1
        self.width = out_channels = model.layer_width(depth)
        if "heads" in accepted:
            arguments = {"heads": model.heads, "concat": not last} | arguments
            out_channels = model.out_width if last else model.width
        if "edge_dim" in accepted:
            arguments = {"edge_dim": edge_dim} | arguments
        self.reads_competition = arguments.get("edge_dim") is not None
        try:
            self.layer = layer(in_channels, out_channels, **arguments)
        except TypeError as error:
            raise InputError(f"The layer {self.target} does not take its config: {error}.") from None
        self.self_term = nn.Linear(in_channels, self.width) if model.self_term else None
        self.activation = ACTIVATIONS[model.activation]

    def forward(self, x: Tensor, edge_index: Tensor, attention: list[Tensor] | None, **edges: Tensor) -> Tensor:
        """Appends the layer's attention weights to `attention`, if it has any and they are wanted."""
        if attention is not None and "return_attention_weights" in inspect.signature(self.layer.forward).parameters:
            out, (_, alpha) = self.layer(x, edge_index, **edges, return_attention_weights=True)
            attention.append(alpha)
        else:
            out = self.layer(x, edge_index, **edges)
        if out.shape != (len(x), self.width):
            raise InputError(f"The layer {self.target} must return [nodes, {self.width}], not {list(out.shape)}.")
        return self.activation(out if self.self_term is None else out + self.self_term(x))
