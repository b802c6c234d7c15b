import numpy as np
import torch

import fjsp_pyg


def work_to_come(shop, partial):
    """A feature: for each operation, the unscheduled work of its job."""
    left = np.bincount(shop.operation_job, shop.least_time * (partial.machine < 0))
    return left[shop.operation_job] / shop.least_time.sum()


def idle_time(shop, before, after):
    """A reward: minus the time for which this step leaves its machine idle."""
    operation = np.argmax(after.machine != before.machine)
    return (before.machine_free[after.machine[operation]] - after.start[operation]) / shop.least_time.mean()


def flow_line(rng, jobs, machines):
    """A generator: every job passes all machines in one order."""
    return fjsp_pyg.Instance.from_lists([[{k: rng.integers(1, 20)} for k in range(machines)] for _ in range(jobs)])


class NoGraph(torch.nn.Module):
    """An encoder: each node by itself."""

    def __init__(self, model, operation_width, machine_width):
        super().__init__()
        self.operations = torch.nn.Linear(operation_width, model.out_width)
        self.machines = torch.nn.Linear(machine_width, model.out_width)

    def forward(self, state):
        return self.operations(state["operation"].x).tanh(), self.machines(state["machine"].x).tanh()
