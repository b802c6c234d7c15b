"""States as PyG data."""

from typing import Any

import numpy as np
import torch
from torch_geometric.data import Batch, HeteroData

from fjsp_pyg.env.features.collect import Arrays
from fjsp_pyg.env.features.config import EnvConfig
from fjsp_pyg.shop.arrays import groups

CHAIN = ("operation", "chain", "operation")
COMPETITION = ("machine", "competes", "machine")
ACTION = ("operation", "action", "machine")
CLAIM = ("operation", "claims", "machine")
MAY_USE = ("operation", "may_use", "machine")
SERVES = ("resource", "serves", "operation")
BUNDLED_EDGE_TYPES = (CHAIN, COMPETITION, ACTION, CLAIM, MAY_USE, SERVES)


def to_batch(arrays: Arrays, config: EnvConfig) -> Batch:
    """What `Batch.from_data_list` would give, without ever making the single states."""
    actions, claims, uses = arrays.actions, arrays.claims, arrays.uses
    # Transforms such as ToUndirected add up the attributes of edges that they merge. This tells how many they did.
    copies = np.ones(arrays.offsets["rivals"][-1], np.float32)
    stores: dict[Any, tuple[str, dict[str, np.ndarray]]] = {
        "operation": ("operations", {"x": arrays.operation_x, "id": arrays.operation_id, "job": arrays.operation_job}),
        "machine": ("machines", {"x": arrays.machine_x, "id": arrays.machine_id}),
        CHAIN: ("chain", {"edge_index": arrays.chain}),
        COMPETITION: ("rivals", {"edge_index": arrays.rivals, "edge_attr": arrays.competition, "copies": copies}),
        ACTION: ("actions", {"edge_index": actions.edge_index, "edge_attr": arrays.pair_x, "option": actions.option}),
    }
    if config.dispatch == "many":
        stores[ACTION][1]["turn"] = actions.turn
    if config.competition == "eligible":
        stores[CLAIM] = "claims", {"edge_index": claims.edge_index}
    if config.may_use:
        stores[MAY_USE] = "uses", {"edge_index": uses.edge_index, "edge_attr": uses.weight[:, None]}

    batch = Batch(_base_cls=HeteroData)
    batch._num_graphs, batch._slice_dict, batch._inc_dict = len(arrays.offsets) - 1, {}, {}
    for key, (counter, attributes) in stores.items():
        add_store(batch, key, torch.from_numpy(arrays.offsets[counter].copy()), attributes)
    return batch


def add_store(batch: Batch, key: Any, ptr: torch.Tensor, attributes: dict[str, np.ndarray]) -> None:
    """Graph g has the nodes or edges `ptr[g] : ptr[g + 1]`. Node types come before their edges."""
    store, used = batch[key], int(ptr[-1])
    batch._slice_dict[key] = dict.fromkeys(attributes, ptr)
    batch._inc_dict[key] = dict.fromkeys(attributes, torch.zeros(len(ptr) - 1, dtype=torch.long))
    for name, array in attributes.items():
        # torch aligns its own memory, and the last bit of a matrix product can depend on alignment.
        part = torch.from_numpy(array[:, :used] if name == "edge_index" else array[:used])
        store[name] = part.clone(memory_format=torch.contiguous_format)
    if isinstance(key, str):
        store.batch = torch.from_numpy(groups(ptr.numpy()))
        store.ptr = ptr
    else:
        firsts = batch[key[0]].ptr[:-1], batch[key[2]].ptr[:-1]
        batch._inc_dict[key]["edge_index"] = torch.stack(firsts, 1)[..., None]


def graph_of(data: HeteroData, node_type: str) -> torch.Tensor:
    """Each node's graph, for a batch or a single state."""
    store = data[node_type]
    return store.batch if "batch" in store else store.id.new_zeros(len(store.id))


def graph_of_actions(data: HeteroData) -> torch.Tensor:
    return graph_of(data, "machine").index_select(0, data[ACTION].edge_index[1])


def count_graphs(data: HeteroData) -> int:
    """A batch of batches, as a `DataLoader` makes of multi-shop states, counts all their graphs."""
    return int(graph_of(data, "machine").max()) + 1
