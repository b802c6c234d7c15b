"""The slot that a swappable layer sits in."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn
from torch_geometric.nn import MessagePassing

from fjsp_pyg import user_code
from fjsp_pyg.env.competition import find_edges
from fjsp_pyg.errors import InputError
from fjsp_pyg.nn.config import ModelConfig
from fjsp_pyg.nn.segments import segment_sum

ACTIVATIONS: dict[str, Callable[..., Tensor]] = {
    "elu": nn.functional.elu,
    "relu": nn.functional.relu,
    "tanh": Tensor.tanh,
}
_WIDTHS = ("edge_dim", "in_edge_channels", "operation_channels", "machine_channels")


class NoMessages(nn.Module):
    """For ablations: a node's own projection, with nothing from its neighbours.

    Args:
        in_channels: Width of the input.
        out_channels: Width of the output.
    """

    def __init__(self, in_channels: int, out_channels: int) -> None:
        super().__init__()
        self.project = nn.Linear(in_channels, out_channels, bias=False)
        nn.init.xavier_uniform_(self.project.weight, gain=1.414)

    def forward(self, x: Tensor, edge_index: Tensor) -> Tensor:
        return self.project(x)


def find_module(target: str, what: str) -> tuple[type[nn.Module], dict[str, Any]]:
    """The class, and the arguments in its import path."""
    name, arguments = user_code.split(target)
    found = user_code.find_plain(name, what)
    if not (isinstance(found, type) and issubclass(found, nn.Module)):
        raise InputError(f"The {what} {target} is not a torch.nn.Module.")
    return found, arguments


def _named_parameters(layer: type, method: str) -> dict[str, inspect.Parameter]:
    """Those of a method and, as far as it takes `**kwargs`, of the methods that it overrides."""
    named: dict[str, inspect.Parameter] = {}
    for owner in layer.__mro__:
        if owner in (nn.Module, MessagePassing):
            break
        if method in vars(owner):
            _, *parameters = inspect.signature(vars(owner)[method]).parameters.values()
            open_ended = [each for each in parameters if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)]
            named |= {each.name: each for each in parameters if each not in open_ended and each.name not in named}
            # PyG's own layers pass theirs on only for the aggregation.
            if owner.__module__.startswith("torch_geometric") or not any(
                each.kind == each.VAR_KEYWORD for each in open_ended
            ):
                break
    return named


def _with_tensors(arguments: dict[str, Any], accepted: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
    """A config can only hold a list where a layer wants a tensor, as PNAConv does for its degrees."""
    wanted = {
        name for name, parameter in accepted.items() if parameter.annotation in (Tensor, "Tensor", "torch.Tensor")
    }
    return {
        name: torch.tensor(value) if name in wanted and value is not None else value
        for name, value in arguments.items()
    }


def require_embeddings(out: object, nodes: int, width: int, what: str, given: Tensor | None) -> Tensor:
    """If the input is `given`, the output must be finite as long as that is."""
    if not isinstance(out, Tensor) or out.shape != (nodes, width):
        shape = list(out.shape) if isinstance(out, Tensor) else f"a {type(out).__name__}"
        raise InputError(f"The {what} must return [nodes, {width}], not {shape}.")
    if given is not None and not out.sum().isfinite() and given.isfinite().all():
        raise InputError(f"The {what} returned a NaN or an infinity, although its input was finite.")
    return out


def _let_explainers_in(layer: nn.Module) -> None:
    """PyG would give a subclass its parent's generated `propagate` to explain with, which ignores all masks."""
    for module in layer.modules():
        original = getattr(module, "_orig_propagate", None)
        if original is not None and original.__module__.endswith("_propagate"):
            type(module)._orig_propagate = MessagePassing.propagate  # type: ignore[attr-defined]


class Block(nn.Module):
    """A layer built from its config, then the optional self term, then the activation.

    The layer gets what its signatures name, as `docs/ablations.md` lists.
    """

    def __init__(
        self, spec: Mapping[str, Any], model: ModelConfig, depth: int, in_channels: int, **widths: int
    ) -> None:
        super().__init__()
        config = dict(spec)
        self.target = config.pop("_target_")
        layer, more = find_module(self.target, "layer")
        config |= more
        accepted = _named_parameters(layer, "__init__")
        is_last = depth == model.depth - 1
        self.width = model.layer_width(depth)
        self.is_foreign = self.target in model.foreign_layers
        sizes: tuple[Any, ...] = (in_channels, self.width)
        arguments = {name: widths.get(name) for name in _WIDTHS if name in accepted} | config
        self.reads_competition = any(arguments.get(name) for name in ("edge_dim", "in_edge_channels"))
        if "heads" in accepted:
            arguments.setdefault("heads", model.heads)
            if "concat" in accepted or not layer.__module__.startswith("torch_geometric"):
                arguments.setdefault("concat", not is_last)
                sizes = in_channels, model.out_width if is_last else model.width
        if next(iter(accepted), None) == "nn":  # as in GINConv
            sizes = (nn.Sequential(nn.Linear(in_channels, self.width), nn.ReLU(), nn.Linear(self.width, self.width)),)
        try:
            self.layer = layer(*sizes, **_with_tensors(arguments, accepted))
        except Exception as error:
            raise InputError(
                f"The layer {self.target} does not take its config: {user_code.explain(error)}."
            ) from error
        _let_explainers_in(self.layer)
        self._named = set(_named_parameters(layer, "forward"))
        self.self_term = nn.Linear(in_channels, self.width) if model.self_term else None
        self.activation = ACTIVATIONS[model.activation]

    def forward(
        self, x: Tensor, edge_index: Tensor, offered: dict[str, Any], attention: list[Tensor] | None, **extras: Any
    ) -> Tensor:
        """Appends the layer's attention weights to `attention`, if it has any and they are wanted."""
        extras |= {name: value for name, value in offered.items() if name in self._named}
        attends = attention is not None and "return_attention_weights" in self._named
        if attends:
            extras["return_attention_weights"] = True
        what = f"layer {self.target}"
        out = user_code.call(self.layer, what, x, edge_index, **extras)
        if attention is not None and attends:
            out, (own_edges, alpha) = out
            # A layer that adds or removes self-loops lists its edges in another order than the state.
            found, edge = find_edges(edge_index, own_edges, len(x))
            attention.append(segment_sum(alpha.view(len(alpha), -1)[found], edge, edge_index.shape[1]))
        out = require_embeddings(out, len(x), self.width, what, x if self.is_foreign else None)
        return self.activation(out if self.self_term is None else out + self.self_term(x))
