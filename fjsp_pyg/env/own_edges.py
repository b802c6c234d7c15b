"""A user's own edge types, from the shop's numbering to a batch's."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch_geometric.data import Batch

from fjsp_pyg import user_code
from fjsp_pyg.env.own_code import PartialSchedule, as_numbers
from fjsp_pyg.env.view import BUNDLED_EDGE_TYPES, add_store
from fjsp_pyg.errors import InputError
from fjsp_pyg.shop.arrays import pointers
from fjsp_pyg.shop.instance_data import InstanceData

EdgeType = tuple[str, str, str]
_NODE_TYPES = ("operation", "machine")


class _Edges(NamedTuple):
    ends: np.ndarray  # [2, edges]
    features: np.ndarray  # [edges, width]


def _checked(path: str, shop: InstanceData, edge_type: Any, given: Any) -> _Edges:
    is_triple = isinstance(edge_type, tuple) and len(edge_type) == 3 and isinstance(edge_type[1], str)
    if not is_triple or not {edge_type[0], edge_type[2]} <= set(_NODE_TYPES) or not isinstance(given, Mapping):
        raise InputError(f'{path} must map edge types such as ("operation", "NAME", "machine") to dicts of arrays.')
    if edge_type in BUNDLED_EDGE_TYPES:
        raise InputError(f"{path} returns {edge_type}, which is the library's own. Choose another name.")
    if "edge_index" not in given or given.keys() - {"edge_index", "edge_attr"}:
        raise InputError(f"{path} must give {edge_type} an edge_index, and may give it an edge_attr, but nothing else.")
    ends = np.asarray(given["edge_index"])
    counts = [[getattr(shop, f"num_{kind}s")] for kind in edge_type[::2]]
    is_whole = ends.dtype.kind in "iu" or not ends.size
    if ends.ndim != 2 or len(ends) != 2 or not is_whole or ((ends < 0) | (ends >= counts)).any():
        raise InputError(f"{path} must give {edge_type} an edge_index of two rows, in the numbering of {shop.name}.")
    features = as_numbers(given.get("edge_attr", np.zeros((ends.shape[1], 0))))
    features = features[:, None] if features.ndim == 1 else features
    if features.ndim != 2 or len(features) != ends.shape[1] or not np.isfinite(features).all():
        raise InputError(f"{path} must give {edge_type} an edge_attr with a row of finite numbers for each edge.")
    return _Edges(ends.astype(np.int64), features)


def _shown(batch: Batch, graph: int, edge_type: EdgeType, edges: _Edges) -> _Edges:
    """The edges whose ends are both nodes of the state, in the numbering of the batch."""
    nodes = []
    kept = np.ones(edges.ends.shape[1], bool)
    for kind, ends in zip(edge_type[::2], edges.ends):
        first, stop = batch[kind].ptr[graph : graph + 2].tolist()
        ids = batch[kind].id[first:stop].numpy()  # rising
        place = np.minimum(np.searchsorted(ids, ends), len(ids) - 1)
        kept &= ids[place] == ends
        nodes.append(first + place)
    return _Edges(np.stack(nodes)[:, kept], edges.features[kept])


def add_own_edges(batch: Batch, path: str, shops: Sequence[InstanceData], partials: Sequence[PartialSchedule]) -> None:
    function = user_code.find(path, "edges")
    by_type = dict[EdgeType, list[_Edges]]()
    for graph, (shop, partial) in enumerate(zip(shops, partials)):
        given = user_code.call(function, f"edges {path}", shop, partial)
        entries: Any = given.items() if isinstance(given, Mapping) and given else [(None, None)]
        for edge_type, arrays in entries:
            edges = _checked(path, shop, edge_type, arrays)
            by_type.setdefault(edge_type, []).append(_shown(batch, graph, edge_type, edges))
    for edge_type, parts in by_type.items():
        if len(parts) < len(shops) or len({part.features.shape[1] for part in parts}) > 1:
            raise InputError(f"{path} must return {edge_type} for every state, with features of one width.")
        if edge_type in batch.edge_types:
            raise InputError(f"{path} returns {edge_type}, and so does another function in env.own_edges.")
        attributes = {"edge_index": np.hstack([part.ends for part in parts])}
        if parts[0].features.shape[1]:
            attributes["edge_attr"] = np.vstack([part.features for part in parts])
        add_store(batch, edge_type, torch.from_numpy(pointers([len(part.features) for part in parts])), attributes)
