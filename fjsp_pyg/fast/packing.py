"""Laying out the weights of a dual attention network for the compiled rollout.

Every matrix goes into one *bank*, in panels of `LANES` columns, so that one compiled kernel serves networks of any
depth and width. The attention vectors are folded into the projections: c_kq then enters as one number per head and
operation, and its wide sum is never formed.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.compile import record
from fjsp_pyg.engine.jit.lanes import LANES, lane_matrix, padded
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.env.features.families import KINDS
from fjsp_pyg.nn.config import ACTIVATIONS, POOLINGS, ModelConfig

MAX_HEADS = LANES // 2  # the source and target scores of all heads share one vector
OPERATION_BLOCK, MACHINE_BLOCK = range(2)

# A dense layer: from the bank's row `first` on, each of its panels has `inner` rows of weights and one of biases.
# It is `narrow` if only half of its first panel is in use.
DENSE = record(first="i8", inner="i8", panels="i8", narrow="i8")
_ABSENT = (0, 0, 0, 0)
COUNT = record(total=DENSE, own=DENSE, peak=DENSE, compared=DENSE, neighbours=DENSE, from_machines=DENSE)
BLOCK = record(
    count=COUNT,  # of a counting layer
    projection=DENSE,  # its columns: a vector of scores, then the values of each head, then the self term
    claim=DENSE,  # an operation's part in the score of c_kq
    incoming=DENSE,  # of the exchange with the other kind of node
    heads="i8",
    width="i8",  # of one head
    concat="i8",
    own="i8",  # the first column of the self term, or -1
    out="i8",
)
HEAD = record(
    from_operation=DENSE,  # this and the next two are the parts of the actor's first layer that actions share
    from_machine=DENSE,
    from_pooled=DENSE,
    gates=DENSE,  # this and the next two are the action context
    to_machine=DENSE,
    to_job=DENSE,
)


class Packed(NamedTuple):
    bank: np.ndarray
    blocks: np.ndarray  # by depth, for operations and machines
    actor: np.ndarray  # dense layers, the output last; the first reads the pair features alone
    head: np.ndarray  # one record
    critic: np.ndarray
    prior: np.ndarray  # one row, by pair feature
    activation: int
    head_activation: int
    pooling: int
    widest: int
    counts: bool


class _Bank:
    def __init__(self, weights: Mapping[str, np.ndarray]) -> None:
        self.weights = weights
        self.panels: list[np.ndarray] = []
        self.widest = LANES

    def matrix(self, name: str) -> np.ndarray:
        """A linear layer as inputs by outputs, with the bias as a last row."""
        weight = self.weights[f"{name}.weight"]
        return np.vstack([weight.T, self.weights.get(f"{name}.bias", np.zeros(len(weight)))])

    def add(self, *parts: np.ndarray, inputs: np.ndarray | None = None) -> tuple[int, ...]:
        """Store matrices side by side, each from the start of a panel. `inputs` are the columns their rows read."""
        inputs = np.arange(len(parts[0]) - 1) if inputs is None else inputs
        inner = int(inputs.max()) + 1
        column = 0
        whole = np.zeros((inner + 1, sum(padded(part.shape[1]) for part in parts)), np.float32)
        for part in parts:
            whole[np.append(inputs, inner), column : column + part.shape[1]] = part
            column += padded(part.shape[1])
        first = sum(map(len, self.panels))
        self.panels += np.hsplit(whole, column // LANES)
        self.widest = max(self.widest, column, inner)
        return first, inner, column // LANES, parts[0].shape[1] <= LANES // 2

    def folded(self, projection: str, vector: str) -> np.ndarray:
        """The map from a layer's input straight to one score for each head."""
        attend = self.weights[vector]
        return (self.matrix(projection).reshape(-1, *attend.shape) * attend).sum(2)


def _pack_count(count: np.void, bank: _Bank, layer: str, inputs: dict[str, np.ndarray]) -> None:
    for field, reads in (("total", "operation"), ("peak", "operation"), ("own", "machine"), ("compared", "")):
        if f"{layer}.count.{field}.weight" in bank.weights:
            count[field] = bank.add(bank.matrix(f"{layer}.count.{field}"), inputs=inputs.get(reads))
    if f"{layer}.neighbours.weight" in bank.weights:
        sides = np.hsplit(bank.matrix(f"{layer}.neighbours"), 2)
        count["neighbours"] = bank.add(*sides, inputs=inputs.get("operation"))
        count["from_machines"] = bank.add(bank.matrix(f"{layer}.from_machines"))


def _pack_block(
    block: np.void, bank: _Bank, model: ModelConfig, kind: str, depth: int, inputs: dict[str, np.ndarray]
) -> None:
    name = f"encoder.{kind}_blocks.{depth}"
    is_last = depth == model.depth - 1
    values = [bank.matrix(f"{name}.layer.project")] if f"{name}.layer.project.weight" in bank.weights else []
    self_term = [bank.matrix(f"{name}.self_term")] if model.self_term else []
    block["concat"] = not is_last
    block["out"] = model.layer_width(depth)
    if f"{name}.layer.attend_source" in bank.weights:
        block["heads"], block["width"] = heads, width = bank.weights[f"{name}.layer.attend_source"].shape
        block["own"] = LANES + padded(heads * width) if self_term else -1
        scores = [bank.folded(f"{name}.layer.project", f"{name}.layer.attend_{side}") for side in ("source", "target")]
        parts = [np.hstack(scores), *values, *self_term]
    else:  # without attention, a projection is one more self term
        parts = [np.sum([*self_term, *values], axis=0)]
    _pack_count(block["count"], bank, f"{name}.layer", inputs)
    if f"{name}.layer.attend_edge" in bank.weights:
        folded = bank.folded(f"{name}.layer.project_edge", f"{name}.layer.attend_edge")
        block["claim"] = bank.add(folded, inputs=inputs.get("operation"))
    if model.exchange and not is_last:
        block["incoming"] = bank.add(bank.matrix(f"encoder.exchanges.{depth}.to_{kind}"))
    block["projection"] = bank.add(*parts, inputs=inputs.get(kind))


def _pack_actor(bank: _Bank, model: ModelConfig, pair_columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Its dense layers, and its `HEAD`."""
    head = np.zeros(1, HEAD)
    first_layer = bank.matrix("actor.linears.0")
    cuts = [model.out_width, 2 * model.out_width, len(first_layer) - 1 - len(pair_columns)]
    *embedded, from_pair = np.split(first_layer, cuts)
    no_bias = np.zeros_like(first_layer[-1])
    for field, part in zip(("from_operation", "from_machine", "from_pooled"), embedded):
        head[field] = bank.add(np.vstack([part, no_bias])) if len(part) else _ABSENT
    for field in ("gates", "to_machine", "to_job") if model.action_context else ():
        head[field] = bank.add(bank.matrix(f"actor.context.{field}"))
    layers = [bank.add(from_pair, inputs=pair_columns)]
    layers += [bank.add(bank.matrix(f"actor.linears.{depth + 1}")) for depth in range(len(model.head_widths))]
    return np.array(layers, DENSE), head


def pack_weights(model: ModelConfig, env: EnvConfig, weights: Mapping[str, np.ndarray]) -> Packed:
    bank = _Bank(weights)
    columns = {kind: env.columns(kind) for kind in KINDS}
    blocks = np.zeros((model.depth, 2), BLOCK)
    for depth in range(model.depth):
        for side, kind in ((OPERATION_BLOCK, "operation"), (MACHINE_BLOCK, "machine")):
            _pack_block(blocks[depth, side], bank, model, kind, depth, {} if depth else columns)
    actor, head = _pack_actor(bank, model, columns["pair"])
    critic_depths = range(len(model.head_widths) + 1) if model.critic else ()
    critic = [bank.add(bank.matrix(f"critic.linears.{depth}")) for depth in critic_depths]
    prior = lane_matrix(1, len(env.available("pair")))
    prior[0, columns["pair"]] = [(model.prior or {}).get(name, 0) for name in env.names("pair")]
    rows = np.vstack(bank.panels)
    aligned = lane_matrix(len(rows), LANES)
    aligned[: len(rows)] = rows
    return Packed(
        bank=aligned,
        blocks=blocks,
        actor=actor,
        head=head,
        critic=np.array(critic, DENSE),
        prior=prior,
        activation=ACTIVATIONS.index(model.activation),
        head_activation=ACTIVATIONS.index(model.head_activation),
        pooling=POOLINGS.index(model.pooling),
        widest=max(bank.widest, 2 * model.out_width),
        counts=model.counts,
    )
