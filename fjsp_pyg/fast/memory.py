"""The scratch of the compiled network."""

from typing import NamedTuple

import numpy as np

from fjsp_pyg.engine.jit.lanes import LANES, lane_matrix
from fjsp_pyg.env.features.graph import Graph
from fjsp_pyg.fast.packing import Packed


class Memory(NamedTuple):
    """One thread's matrices."""

    operations: np.ndarray
    machines: np.ndarray
    pooled: np.ndarray
    # These four have a row for each node or action. Every step reuses them, so that they stay in the cache.
    hidden: np.ndarray  # a block's projections, or a perceptron's layer
    next_hidden: np.ndarray  # the layer after that, or rows that were gathered for a dense layer
    sums: np.ndarray  # values by machine, job or claim
    mapped: np.ndarray  # a dense layer's output that is added into another matrix
    counted: np.ndarray  # what a counting layer adds to its block
    edges: np.ndarray  # a vector of heads for each edge
    scores: np.ndarray  # one row, by edge: for layers with a single head
    totals: np.ndarray  # by machine or job
    groups: np.ndarray  # two rows by action, like the next
    gates: np.ndarray
    logits: np.ndarray


def new_memory(net: Packed, graph: Graph) -> Memory:
    operations, machines, actions = len(graph.operation_id), len(graph.machine_id), len(graph.actions)
    rows, width = max(operations, machines, actions), net.widest + LANES  # a vector may start at any column
    edges = max(len(graph.chain.source), len(graph.rivals.source))
    return Memory(
        operations=lane_matrix(operations, width),
        machines=lane_matrix(machines, width),
        pooled=lane_matrix(1, width),
        hidden=lane_matrix(rows, width),
        next_hidden=lane_matrix(rows, width),
        sums=lane_matrix(rows, width),
        mapped=lane_matrix(rows, width),
        counted=lane_matrix(rows if net.counts else 0, width),
        edges=lane_matrix(edges, LANES),
        scores=lane_matrix(1, edges),
        totals=np.zeros(rows, np.float32),
        groups=np.zeros((2, actions), np.int32),
        gates=np.zeros((2, actions), np.float32),
        logits=np.zeros(actions, np.float32),
    )
