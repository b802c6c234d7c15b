"""Layers and functions as a user might write them, some of them faulty."""

import dataclasses

import numpy as np
import torch
from torch_geometric.nn import BatchNorm, LayerNorm, Linear, TransformerConv

from fjsp_pyg import Instance, generate
from fjsp_pyg.nn import OperationAttention
from fjsp_pyg.training import Algorithm
from fjsp_pyg.training.group_ppo import GroupPPO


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


def machine_free(shop, partial):
    return partial.machine_free / shop.option_time.max()


def option_time(shop, partial):
    return shop.option_time / shop.option_time.max()


def one_machine(rng, jobs, machines):
    return Instance.from_lists([[{0: rng.integers(1, 9)}] * 2 for _ in range(jobs)])


def always_the_same(rng, jobs, machines):
    return generate("sd2", jobs, machines)


def first_choice(shop, partial):
    """From each operation to the machine of its first option, with the time there."""
    first = shop.option_ptr[:-1]
    ends = np.stack([np.arange(shop.num_operations), shop.option_machine[first]])
    return {("operation", "first_choice", "machine"): {"edge_index": ends, "edge_attr": shop.option_time[first]}}


class Flat(torch.nn.Module):
    def __init__(self, model, operation_width, machine_width):
        super().__init__()
        self.parts = torch.nn.ModuleList(Linear(width, model.out_width) for width in (operation_width, machine_width))

    def forward(self, state):
        return self.parts[0](state["operation"].x), self.parts[1](state["machine"].x)


class LinearHead(torch.nn.Linear):
    def __init__(self, model, width):
        super().__init__(width, 1)

    def forward(self, x, state):
        return super().forward(x)


@dataclasses.dataclass(frozen=True)
class StandsStill(Algorithm):
    step: int = 1

    def learn(self, learner, problems, rng):
        learner.memory["count"] = learner.memory.get("count", np.zeros(1)) + self.step
        return learner.roll_out(problems, rng), {"count": learner.memory["count"][0]}


def twice_or_half(rng, shop):
    return rng.choice([0.5, 2.0], shop.num_operations)


def twice_as_long(rng, shop):
    return [2] * shop.num_operations


def one_factor(rng, shop):
    return 2


@dataclasses.dataclass(frozen=True)
class Silences(GroupPPO):
    """Sets a hook that drops the first layer's messages."""

    def learn(self, learner, problems, rng):
        learner.network.encoder.operation_blocks[0].layer.register_message_forward_hook(lambda _, __, out: 0 * out)
        return super().learn(learner, problems, rng)


class ReadsBatch(Flat):
    def forward(self, data):
        assert len(data["operation"].batch)
        return super().forward(data)
