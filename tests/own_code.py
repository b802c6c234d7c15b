"""Layers and functions as a user might write them, some of them faulty."""

import numpy as np
import torch
from torch_geometric.nn import BatchNorm, LayerNorm, Linear, TransformerConv

from fjsp_pyg.nn import OperationAttention


class LazyNormed(torch.nn.Module):
    def __init__(self, in_channels, out_channels):
        super().__init__()
        self.project, self.norm = Linear(-1, out_channels), LayerNorm(out_channels)

    def forward(self, x, edge_index, batch):
        return self.norm(self.project(x), batch)


class MixesStates(LazyNormed):
    def forward(self, x, edge_index):
        return self.norm(self.project(x).square())


class BatchNormed(torch.nn.Module):
    def __init__(self, in_channels, out_channels):
        super().__init__()
        self.project, self.norm = Linear(in_channels, out_channels), BatchNorm(out_channels)

    def forward(self, x, edge_index):
        return self.norm(self.project(x))


class DropsOut(torch.nn.Linear):
    def forward(self, x, edge_index):
        return torch.nn.functional.dropout(super().forward(x), 0.5, self.training)


class PassesOn(TransformerConv):
    def __init__(self, in_channels, out_channels, **kwargs):
        super().__init__(in_channels, out_channels, beta=True, **kwargs)


class Doubled(OperationAttention):
    def message(self, x_j, alpha):
        return 2 * alpha.unsqueeze(2) * x_j


class GivesNan(torch.nn.Linear):
    def forward(self, x, edge_index):
        return super().forward(x).sqrt()


class Fails(torch.nn.Linear):
    def forward(self, x, edge_index):
        return x.no_such_method()


def unscheduled(shop, partial):
    return torch.from_numpy(partial.machine < 0)


def too_short(shop, partial):
    return np.zeros(1)


def makespan_reward(shop, before, after):
    return (before.end.max() - after.end.max()) / shop.option_time.max()
