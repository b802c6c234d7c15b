"""The shape of a network: the `model` group of the configs."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

from fjsp_pyg.errors import InputError, require_choice, require_flag, require_integer, require_number
from fjsp_pyg.user_code import is_import_path

# Policy files store these names, so they must stay importable.
OPERATION_ATTENTION = "fjsp_pyg.nn.OperationAttention"
MACHINE_ATTENTION = "fjsp_pyg.nn.MachineAttention"
OPERATION_COUNTING = "fjsp_pyg.nn.OperationCounting"
MACHINE_COUNTING = "fjsp_pyg.nn.MachineCounting"
NO_MESSAGES = "fjsp_pyg.nn.NoMessages"
_SHIPPED_LAYERS = (
    OPERATION_ATTENTION,
    MACHINE_ATTENTION,
    OPERATION_COUNTING,
    MACHINE_COUNTING,
    NO_MESSAGES,
    "torch_geometric.nn.GATv2Conv",
    "torch_geometric.nn.SAGEConv",
)
ACTIVATIONS = ("elu", "relu", "tanh")
POOLINGS = ("mean", "max", "none")
NEGATIVE_SLOPE = 0.2
GATE_LIMIT = 15.0
TALLIES = 16  # sums that a counting layer keeps for each machine or job
_MOST_WIDTH = 1024


@dataclasses.dataclass(frozen=True)
class ModelConfig:
    """The defaults are the DANIEL paper's. `conf/model/daniel.yaml` explains each field.

    Raises:
        InputError: If a field has a value that it cannot have.
    """

    architecture: str = "dual_attention"
    operation_layer: Mapping[str, Any] = dataclasses.field(default_factory=lambda: {"_target_": OPERATION_ATTENTION})
    machine_layer: Mapping[str, Any] = dataclasses.field(default_factory=lambda: {"_target_": MACHINE_ATTENTION})
    depth: int = 2
    heads: int = 4
    width: int = 32
    out_width: int = 8
    activation: str = "elu"
    self_term: bool = False
    exchange: bool = False
    pooling: str = "mean"
    head_widths: Sequence[int] = (64, 64)
    head_activation: str = "tanh"
    action_context: bool = False
    prior: Mapping[str, float] | None = None
    critic: bool = True
    actor: str | None = None

    def __post_init__(self) -> None:
        if not is_import_path(self.architecture):
            require_choice("model.architecture", self.architecture, ("dual_attention", "hgnn"))
        if self.actor is not None and not is_import_path(self.actor):
            raise InputError(f"model.actor is {self.actor!r}, but must name a module as MODULE.CLASS, or be null.")
        require_choice("model.activation", self.activation, ACTIVATIONS)
        require_choice("model.head_activation", self.head_activation, ACTIVATIONS)
        require_choice("model.pooling", self.pooling, POOLINGS)
        for name, most in (("depth", 16), ("heads", 16), ("width", _MOST_WIDTH), ("out_width", _MOST_WIDTH)):
            require_integer(f"model.{name}", getattr(self, name), 1, most)
        for name in ("self_term", "exchange", "action_context", "critic"):
            require_flag(f"model.{name}", getattr(self, name))
        for name in ("operation_layer", "machine_layer"):
            layer = getattr(self, name)
            if not isinstance(layer, Mapping) or not isinstance(layer.get("_target_"), str):
                raise InputError(f"model.{name} needs a _target_. To pick a layer by name, write model/{name}=NAME.")
        if not isinstance(self.head_widths, list | tuple) or not 1 + self.action_context <= len(self.head_widths) <= 16:
            raise InputError("model.head_widths must list 1 to 16 widths, and at least 2 with action_context.")
        for width in self.head_widths:
            require_integer("An entry of model.head_widths", width, 1, _MOST_WIDTH)
        if not isinstance(self.prior, Mapping | None):
            raise InputError("model.prior must map pair features to weights, or be null.")
        for name, weight in (self.prior or {}).items():
            require_number(f"model.prior.{name}", weight, -1e6, 1e6)
        if self.critic and self.pooling == "none":
            raise InputError("The critic reads the pooled embeddings, so model.pooling=none needs model.critic=false.")
        object.__setattr__(self, "head_widths", tuple(self.head_widths))

    def layer_width(self, depth: int) -> int:
        """Heads are concatenated, except in the last layer, where they are averaged."""
        return self.heads * self.width if depth < self.depth - 1 else self.out_width

    @property
    def counts(self) -> bool:
        """Whether one of its layers is a counting layer."""
        targets = self.operation_layer["_target_"], self.machine_layer["_target_"]
        return self.architecture == "dual_attention" and not {OPERATION_COUNTING, MACHINE_COUNTING}.isdisjoint(targets)

    @property
    def foreign_layers(self) -> list[str]:
        """The layers whose code does not come with the library."""
        targets = self.operation_layer["_target_"], self.machine_layer["_target_"]
        parts = [str(part) for part in (self.architecture, self.actor) if is_import_path(part)]
        return parts + [target for target in targets if target not in _SHIPPED_LAYERS]
