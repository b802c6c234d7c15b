"""Laying out the weights of a dual attention network for the compiled rollout.

Every matrix goes into one *bank*, in panels of `LANES` columns, so that one compiled kernel serves networks of any
depth and width. The attention vectors are folded into the projections: c_kq then enters as one number per head and
operation, and its wide sum is never formed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fjsp_pyg.env.config import KINDS, EnvConfig
from fjsp_pyg.env.graph import MAX_FEATURES
from fjsp_pyg.env.shop import record
from fjsp_pyg.model.config import (
    ACTIVATIONS,
    MACHINE_ATTENTION,
    NO_MESSAGES,
    OPERATION_ATTENTION,
    POOLINGS,
    ModelConfig,
)
from fjsp_pyg.native.lanes import LANES, lane_matrix, padded

MAX_HEADS = LANES // 2  # the source and target scores of all heads share one vector

# A dense layer's panel has `inner` rows of weights and one of biases. Without panels, the layer is absent.
DENSE = record(first="i8", inner="i8", panels="i8")
# The columns of a block's projection: scores, then `heads` values of `width` each, then from `own` on the self term.
BLOCK = np.dtype([("projection", DENSE), ("claim", DENSE), ("incoming", DENSE)] + [
    (name, "i8") for name in ("heads", "width", "concat", "own", "out")
])  # fmt: skip
OPERATION_BLOCK, MACHINE_BLOCK = range(2)
FROM_OPERATION, FROM_MACHINE, FROM_POOLED = range(3)
GATES, TO_MACHINE, TO_JOB = range(3)


class Packed(NamedTuple):
    bank: np.ndarray
    blocks: np.ndarray  # by depth, for operations and machines
    actor: np.ndarray  # dense layers, the output last; the first reads the pair features alone
    shared: np.ndarray  # the rest of that first layer: from the operation, the machine and the pooled embeddings
    critic: np.ndarray
    context: np.ndarray  # dense layers: the two gates, and the maps of the machine's mean and of the job's
    prior: np.ndarray  # one row, by pair feature
    activation: int
    head_activation: int
    pooling: int
    widest: int


def can_compile(model: ModelConfig) -> bool:
    none = {"_target_": NO_MESSAGES}
    machine_layers = none, {"_target_": MACHINE_ATTENTION}, {"_target_": MACHINE_ATTENTION, "edge_dim": None}
    return (
        model.architecture == "dual_attention"
        and model.heads <= MAX_HEADS
        and model.operation_layer in (none, {"_target_": OPERATION_ATTENTION})
        and model.machine_layer in machine_layers
    )


def weight_shapes(model: ModelConfig, env: EnvConfig) -> dict[str, tuple[int, ...]]:
    """The state dict of a network that `can_compile`. The kernel checks no bounds, so weights must match it."""
    shapes: dict[str, tuple[int, ...]] = {}

    def linear(name: str, inner: int, out: int, bias: bool = True) -> None:
        shapes.update({f"{name}.weight": (out, inner)} | ({f"{name}.bias": (out,)} if bias else {}))

    inner = {kind: len(env.names(kind)) for kind in KINDS}
    for depth in range(model.depth):
        out, last = model.layer_width(depth), depth == model.depth - 1
        head = model.heads, model.out_width if last else model.width
        for kind, layer in (("operation", model.operation_layer), ("machine", model.machine_layer)):
            block = f"encoder.{kind}_blocks.{depth}"
            linear(
                f"{block}.layer.project",
                inner[kind],
                out if layer["_target_"] == NO_MESSAGES else head[0] * head[1],
                False,
            )
            if layer["_target_"] != NO_MESSAGES:
                shapes[f"{block}.layer.attend_source"] = shapes[f"{block}.layer.attend_target"] = head
            if layer == {"_target_": MACHINE_ATTENTION}:
                linear(f"{block}.layer.project_edge", inner["operation"], head[0] * head[1], False)
                shapes[f"{block}.layer.attend_edge"] = head
            if model.self_term:
                linear(f"{block}.self_term", inner[kind], out)
            if model.exchange and not last:
                linear(f"encoder.exchanges.{depth}.to_{kind}", out, out, False)
        inner["operation"] = inner["machine"] = out
    pooled = 0 if model.pooling == "none" else 2 * model.out_width
    heads = {"actor": 2 * model.out_width + pooled + inner["pair"]} | ({"critic": pooled} if model.critic else {})
    for name, width in heads.items():
        for depth, sizes in enumerate(zip((width, *model.head_widths), (*model.head_widths, 1))):
            linear(f"{name}.linears.{depth}", *sizes)
    if model.action_context:
        linear("actor.context.gates", model.head_widths[0], 2)
        for side in ("machine", "job"):
            linear(f"actor.context.to_{side}", model.head_widths[0], model.head_widths[1], False)
    return shapes


class _Bank:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self.panels: list[np.ndarray] = []
        self.widest = LANES

    def matrix(self, name: str) -> np.ndarray:
        """A linear layer as inputs by outputs, with the bias as a last row."""
        weight = self.weights[f"{name}.weight"]
        return np.vstack([weight.T, self.weights.get(f"{name}.bias", np.zeros(len(weight)))])

    def add(self, *parts: np.ndarray, inputs: np.ndarray | None = None) -> tuple[int, int, int]:
        """Store matrices side by side, each from the start of a panel. `inputs` are the columns their rows read."""
        inputs = np.arange(len(parts[0]) - 1) if inputs is None else inputs
        inner, column = int(inputs.max()) + 1, 0
        whole = np.zeros((inner + 1, sum(padded(part.shape[1]) for part in parts)), np.float32)
        for part in parts:
            whole[np.append(inputs, inner), column : column + part.shape[1]] = part
            column += padded(part.shape[1])
        first = sum(map(len, self.panels))
        self.panels += np.hsplit(whole, column // LANES)
        self.widest = max(self.widest, column, inner)
        return first, inner, column // LANES

    def folded(self, projection: str, vector: str) -> np.ndarray:
        """The map from a layer's input straight to one score for each head."""
        attend = self.weights[vector]
        return (self.matrix(projection).reshape(-1, *attend.shape) * attend).sum(2)


_ABSENT = (0, 0, 0)


def _pack_block(bank: _Bank, model: ModelConfig, kind: str, depth: int, inputs: dict[str, np.ndarray]) -> tuple:
    name, out = f"encoder.{kind}_blocks.{depth}", model.layer_width(depth)
    values = bank.matrix(f"{name}.layer.project")
    own = [bank.matrix(f"{name}.self_term")] if model.self_term else []
    claim = incoming = _ABSENT
    if f"{name}.layer.attend_source" in bank.weights:
        heads, width = bank.weights[f"{name}.layer.attend_source"].shape
        scores = np.zeros((len(values), LANES))
        for column, side in ((0, "source"), (MAX_HEADS, "target")):
            scores[:, column : column + heads] = bank.folded(f"{name}.layer.project", f"{name}.layer.attend_{side}")
        parts, own_column = [scores, values, *own], (LANES + padded(heads * width) if own else -1)
    else:
        parts, heads, width, own_column = [sum(own, values)], 0, 0, 0
    if f"{name}.layer.attend_edge" in bank.weights:
        folded = bank.folded(f"{name}.layer.project_edge", f"{name}.layer.attend_edge")
        claim = bank.add(folded, inputs=inputs.get("operation"))
    if model.exchange and depth < model.depth - 1:
        incoming = bank.add(bank.matrix(f"encoder.exchanges.{depth}.to_{kind}"))
    projection = bank.add(*parts, inputs=inputs.get(kind))
    return projection, claim, incoming, heads, width, depth < model.depth - 1, own_column, out


def pack_weights(model: ModelConfig, env: EnvConfig, weights: Mapping[str, np.ndarray]) -> Packed:
    bank, columns = _Bank(weights), {kind: env._columns(kind) for kind in KINDS}
    blocks = [
        [_pack_block(bank, model, kind, depth, {} if depth else columns) for kind in ("operation", "machine")]
        for depth in range(model.depth)
    ]
    width, first = model.out_width, bank.matrix("actor.linears.0")
    *embedded, paired = np.split(first, [width, 2 * width, len(first) - 1 - len(columns["pair"])])
    shared = [bank.add(np.vstack([part, 0 * first[-1]])) if len(part) else _ABSENT for part in embedded]
    layers = range(len(model.head_widths) + 1)
    actor = [bank.add(paired, inputs=columns["pair"])] + [
        bank.add(bank.matrix(f"actor.linears.{i}")) for i in layers[1:]
    ]
    critic = [bank.add(bank.matrix(f"critic.linears.{i}")) for i in layers if model.critic]
    context = [
        bank.add(bank.matrix(f"actor.context.{part}")) if model.action_context else _ABSENT
        for part in ("gates", "to_machine", "to_job")
    ]
    prior = lane_matrix(1, MAX_FEATURES)
    prior[0, columns["pair"]] = [(model.prior or {}).get(name, 0) for name in env.names("pair")]
    rows = np.vstack(bank.panels)
    aligned = lane_matrix(len(rows), LANES)
    aligned[: len(rows)] = rows
    return Packed(
        aligned,
        np.array(blocks, BLOCK),
        np.array(actor, DENSE),
        np.array(shared, DENSE),
        np.array(critic, DENSE),
        np.array(context, DENSE),
        prior,
        ACTIVATIONS.index(model.activation),
        ACTIVATIONS.index(model.head_activation),
        POOLINGS.index(model.pooling),
        max(bank.widest, 2 * width),
    )
