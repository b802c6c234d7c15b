"""Gradient steps on the states of recorded episodes."""

import functools
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch

from fjsp_pyg.env.collect import Collector
from fjsp_pyg.env.graph import capacities
from fjsp_pyg.env.shop import Shops
from fjsp_pyg.env.view import to_batch
from fjsp_pyg.errors import InputError
from fjsp_pyg.model.episodes import Episodes
from fjsp_pyg.model.rollout import roll_out
from fjsp_pyg.native.threads import Crew
from fjsp_pyg.nn.network import Output, PolicyNetwork
from fjsp_pyg.problem.instance import Instance, groups
from fjsp_pyg.training.soap import SOAP

# Nodes that a chunk's states could have. Fewer would pay more call overhead, and more would fall out of the cache.
_CHUNK_NODES = 24_000
OPTIMISERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": functools.partial(torch.optim.Adam, foreach=True),
    "soap": SOAP,
}


class Chunk(NamedTuple):
    """Some recorded steps, as the network sees them now."""

    steps: np.ndarray
    states: Batch
    output: Output

    def take(self, by_step: np.ndarray) -> Tensor:
        """The chunk's part of an array over all recorded steps."""
        return torch.from_numpy(by_step[self.steps]).to(self.output.graph.device)


# Gives named terms for each step of a chunk. The one named "loss" is minimised.
Objective = Callable[[Chunk], dict[str, Tensor]]


class Learner:
    """A network, its optimiser and the threads that work for it.

    A minibatch is split into chunks, whose gradients are summed in a fixed order. So the weights do not depend on the
    number of threads, and memory does not grow with the size of a minibatch.
    """

    def __init__(self, network: PolicyNetwork, crew: Crew, device: torch.device, optimiser: str) -> None:
        self.network, self.crew, self.device = network.to(device), crew, device
        self.parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.optimiser = OPTIMISERS[optimiser](self.parameters)
        # A user's layer may draw random numbers or keep statistics, which threads would race for.
        self._parallel = device.type == "cpu" and not network.model.foreign_layers
        self._local = threading.local()
        torch.set_num_threads(1 if self._parallel else crew.threads)

    def roll_out(
        self, instances: Sequence[Instance], shops: Shops, episodes: Episodes, with_critic: bool = False
    ) -> None:
        try:
            policy = self.network.to_policy()
        except InputError:
            raise InputError("Training diverged: a weight is no longer finite. Lower algorithm.lr.") from None
        roll_out(policy, instances, shops, episodes, self.crew, with_critic=with_critic, device=str(self.device))

    def update(
        self,
        shops: Shops,
        episodes: Episodes,
        minibatches: Sequence[np.ndarray],
        objective: Objective,
        clip: float | None,
    ) -> dict[str, float]:
        """One step of the optimiser for each minibatch of steps. Returns the means of the objective's terms."""
        episode_of = groups(episodes.ptr)
        room = capacities(shops, self.network.env._rules)
        nodes = (room["operations"] + room["machines"])[episodes.member[episode_of]]

        def differentiate(steps: np.ndarray) -> tuple[Sequence[Tensor], dict[str, float]]:
            states = self._replay(shops, episodes, episode_of[steps], steps)
            terms = objective(Chunk(steps, states, self.network(states)))
            gradients = torch.autograd.grad(terms["loss"].sum(), self.parameters, materialize_grads=True)
            return gradients, {name: float(term.detach().sum()) for name, term in terms.items()}

        totals: dict[str, float] = {}
        for minibatch in filter(len, minibatches):
            steps = np.sort(minibatch)  # so that one replay passes all the states of an episode
            count = 2 * -(-int(nodes[steps].sum()) // (2 * _CHUNK_NODES))  # even, to share out well
            chunks = np.array_split(steps, min(count, len(steps)) if self.device.type == "cpu" else 1)
            parts = self.crew.map(differentiate, chunks) if self._parallel else list(map(differentiate, chunks))
            for parameter, gradients in zip(self.parameters, zip(*(gradients for gradients, _ in parts))):
                parameter.grad = torch.stack(gradients).sum(0) / len(steps)
            if clip is not None:
                torch.nn.utils.clip_grad_norm_(self.parameters, clip, foreach=True)
            self.optimiser.step()
            for name in parts[0][1]:
                totals[name] = totals.get(name, 0) + sum(sums[name] for _, sums in parts)
        return {name: total / sum(map(len, minibatches)) for name, total in totals.items()}

    def _replay(self, shops: Shops, episodes: Episodes, episode: np.ndarray, steps: np.ndarray) -> Batch:
        collector = getattr(self._local, "collector", None)
        if collector is None or collector.shops is not shops:
            collector = self._local.collector = Collector(shops, self.network.env)
        firsts = episodes.ptr[episode]
        arrays = collector.replayed(episodes.member[episode], firsts, steps - firsts, episodes.option)
        batch = to_batch(arrays, self.network.env)
        return batch if self.device.type == "cpu" else batch.to(self.device)
