import numpy as np
import torch
from torch_geometric.nn import GraphConv

from fjsp_pyg.env import ACTION

SAME_FAVOURITE = ("operation", "same_favourite", "operation")


def same_favourite(shop, partial):
    """Edges between operations that are fastest on the same machine, with the time of the source."""
    by_time = np.lexsort((shop.option_time, shop.option_operation))
    favourite = shop.option_machine[by_time[shop.option_ptr[:-1]]]
    source, target = np.nonzero(favourite[:, None] == favourite)
    weight = shop.least_time[source] / shop.least_time.mean()
    return {SAME_FAVOURITE: {"edge_index": np.stack([source, target]), "edge_attr": weight}}


class RivalHead(torch.nn.Module):
    """An actor head that also hears the operations along those edges."""

    def __init__(self, model, width, hidden=32):
        super().__init__()
        self.rivals = GraphConv(-1, hidden, aggr="mean")
        self.own, self.out = torch.nn.Linear(width, hidden), torch.nn.Linear(hidden, 1)

    def forward(self, x, state):
        edges = state[SAME_FAVOURITE]
        heard = self.rivals(state["operation"].x, edges.edge_index, edges.edge_attr)
        return self.out((self.own(x) + heard[state[ACTION].edge_index[0]]).tanh())
