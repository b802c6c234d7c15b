"""Gradient steps on the states of recorded episodes."""

import copy
import threading
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch_geometric.data import Batch

from fjsp_pyg.env.observer import Observer
from fjsp_pyg.env.own_code import OwnCode
from fjsp_pyg.env.view import ACTION, graph_of_actions
from fjsp_pyg.errors import InputError
from fjsp_pyg.features.graph import capacities
from fjsp_pyg.jit.threads import Workers
from fjsp_pyg.nn.choice import Choice
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.policy.episodes import Episodes
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.problem.arrays import groups, pointers
from fjsp_pyg.problem.objectives import Problem
from fjsp_pyg.simulator.cost import REWARDS
from fjsp_pyg.simulator.shop import Shops
from fjsp_pyg.training.cluster import Cluster
from fjsp_pyg.training.soap import SOAP

# Nodes that a chunk's states could have. Fewer would pay more call overhead, and more would fall out of the cache.
_CHUNK_NODES = 24_000
_FOREIGN_CHUNK_NODES = 8_000  # a layer that is not fused forms a wide message for each edge
OPTIMISERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": lambda parameters: torch.optim.Adam(parameters, foreach=_has_foreach(parameters[0])),
    "soap": SOAP,
}


def _has_foreach(tensor: Tensor) -> bool:
    return tensor.device.type in ("cpu", "cuda")


class Chunk(NamedTuple):
    """Some recorded passes, as the network sees them now."""

    steps: np.ndarray  # at which they begin
    choice: Choice
    taken: Tensor  # by action edge: what the passes took
    recorded_log_probability: Tensor  # of that, when it was taken

    def take(self, by_step: np.ndarray) -> Tensor:
        """The chunk's part of an array over all recorded steps."""
        return torch.from_numpy(by_step[self.steps]).to(self.taken.device)


def _taken(states: Batch, episodes: Episodes, steps: np.ndarray) -> Tensor:
    """Marks the action edges that the passes at these steps took."""
    spans = episodes.span[steps]
    ptr = pointers(spans)
    options = episodes.option[np.repeat(steps - ptr[:-1], spans) + np.arange(ptr[-1])]
    offered = states[ACTION].option
    keys = (graph_of_actions(states) << 32 | offered).cpu().numpy()  # rising, like the edges
    taken = np.zeros(len(keys), bool)
    taken[np.searchsorted(keys, groups(ptr) << 32 | options)] = True
    return torch.from_numpy(taken).to(offered.device)


# Gives named terms for each pass of a chunk. The one named "loss" is minimised.
Objective = Callable[[Chunk], dict[str, Tensor]]


class Learner:
    """A network, its optimiser and the threads that work for it.

    A minibatch is split into chunks, whose gradients are summed in a fixed order. So the weights do not depend on the
    number of threads or processes, and memory does not grow with the size of a minibatch.
    """

    def __init__(
        self, network: PolicyNetwork, workers: Workers, cluster: Cluster, device: torch.device, optimiser: str
    ) -> None:
        self.cluster = cluster
        self.network, self.workers, self.device = network.to(device).fuse(), workers, device
        self.parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.optimiser = OPTIMISERS[optimiser](self.parameters)
        cluster.follow_leader(self.parameters)
        is_foreign = bool(network.model.foreign_layers)
        self._parallel = device.type == "cpu" and not network.env.own_code and (not is_foreign or network.is_pure())
        self._chunk_nodes = _FOREIGN_CHUNK_NODES if is_foreign else _CHUNK_NODES
        self._local = threading.local()
        torch.set_num_threads(1 if self._parallel else workers.threads)

    def map(self, task: Callable[[int], Any], count: int) -> list[Any]:
        """`task` of each number below `count`, shared among the threads and the processes."""
        return self.cluster.gather(self.workers.map(task, self.cluster.share(count)))

    def roll_out(
        self,
        problems: Sequence[Problem],
        shops: Shops,
        episodes: Episodes,
        with_critic: bool = False,
        policy: Policy | None = None,
    ) -> None:
        """Fill in the episodes with the network as it is now, or with another `policy`."""
        network = None if policy else self.network
        try:
            policy = policy or self.network.to_policy()
        except InputError:
            raise InputError("Training diverged: a weight is no longer finite. Lower algorithm.lr.") from None
        own = self.cluster.share(len(episodes.member))
        self.network.eval()
        roll_out(policy, problems, shops, episodes, self.workers, with_critic=with_critic, network=network, chosen=own)
        self.network.train()
        if with_critic and policy.env.reward not in REWARDS:
            own_code = OwnCode(problems, shops)
            for episode in own:
                rewards = own_code.rewards(policy.env.reward, episodes.member[episode], episodes.sequence(episode))
                steps = slice(*episodes.ptr[episode : episode + 2])
                passes = np.flatnonzero(episodes.span[steps])
                episodes.reward[steps][passes] = np.add.reduceat(rewards, passes)
        is_own = np.isin(np.arange(len(episodes.member)), own)
        for by_episode in (episodes.cost, episodes.makespan):
            self.cluster.fill_in(by_episode, is_own)
        critic_records = (episodes.value, episodes.reward) if with_critic else ()
        for by_step in (episodes.option, episodes.span, episodes.probability, *critic_records):
            self.cluster.fill_in(by_step, np.repeat(is_own, np.diff(episodes.ptr)))

    def update(
        self,
        problems: Sequence[Problem],
        shops: Shops,
        episodes: Episodes,
        minibatches: Sequence[np.ndarray],
        objective: Objective,
        clip: float | None,
    ) -> dict[str, float]:
        """One step of the optimiser for each minibatch of steps. Returns the means of the objective's terms."""
        episode_of = groups(episodes.ptr)
        room = capacities(shops, self.network.env.rules)
        nodes = (room["operations"] + room["machines"])[episodes.member[episode_of]]

        def differentiate(steps: np.ndarray) -> tuple[Tensor, dict[str, float]]:
            states = self._replay(problems, shops, episodes, episode_of[steps], steps)
            recorded = torch.from_numpy(np.log(episodes.probability[steps]).astype(np.float32)).to(self.device)
            choice = self._own_network().choice(states)
            terms = objective(Chunk(steps, choice, _taken(states, episodes, steps), recorded))
            gradients = torch.autograd.grad(terms["loss"].sum(), self.parameters, materialize_grads=True)
            return torch.cat([each.flatten() for each in gradients]), {
                name: float(term.detach().sum()) for name, term in terms.items()
            }

        sums: list[dict[str, float]] = []
        for minibatch in filter(len, minibatches):
            steps = np.sort(minibatch)  # so that one replay passes all the states of an episode
            count = 2 * -(-int(nodes[steps].sum()) // (2 * self._chunk_nodes))  # even, to share out well
            chunks = np.array_split(
                steps, min(count, len(steps)) if self.device.type == "cpu" else min(self.cluster.size, len(steps))
            )
            own = self.cluster.share(len(chunks))
            own_chunks = [chunks[index] for index in own]
            parts = (
                self.workers.map(differentiate, own_chunks) if self._parallel else list(map(differentiate, own_chunks))
            )
            gradients = self.parameters[0].new_zeros(len(chunks), sum(map(Tensor.numel, self.parameters)))
            for index, (gradient, _) in zip(own, parts):
                gradients[index] = gradient
            self._step(self.cluster.add_up(gradients), len(steps), clip)
            sums += [part for _, part in parts]
        sums = [part for own_sums in self.cluster.gather([sums]) for part in own_sums]
        return {
            name: sum(part[name] for part in sums) / sum(map(len, minibatches)) for name in (sums[0] if sums else ())
        }

    def _step(self, gradients: Tensor, steps: int, clip: float | None) -> None:
        """`gradients` has a row for each chunk."""
        for parameter, own in zip(self.parameters, gradients.split(list(map(Tensor.numel, self.parameters)), dim=1)):
            parameter.grad = own.contiguous().sum(0).view_as(parameter) / steps
        if (foreign := self.network.model.foreign_layers) and not gradients.isfinite().all():
            raise InputError(
                f"A gradient is not finite, although the weights are. Look for a root of zero in {foreign[0]}."
            )
        if clip is not None:
            torch.nn.utils.clip_grad_norm_(self.parameters, clip, foreach=_has_foreach(gradients))
        self.optimiser.step()
        self.cluster.follow_leader(self.parameters)

    def _own_network(self) -> PolicyNetwork:
        """A user's layer may keep notes during a pass, so each thread has a copy that shares the weights."""
        if not (self._parallel and self.network.model.foreign_layers):
            return self.network
        if not hasattr(self._local, "network"):
            self._local.network = copy.deepcopy(self.network, {id(each): each for each in self.network.parameters()})
        return self._local.network

    def _replay(
        self, problems: Sequence[Problem], shops: Shops, episodes: Episodes, episode: np.ndarray, steps: np.ndarray
    ) -> Batch:
        observer = getattr(self._local, "observer", None)
        if observer is None or observer.collector.shops is not shops:
            observer = self._local.observer = Observer(problems, shops, self.network.env)
        firsts = episodes.ptr[episode]
        batch = observer.replayed(episodes.member[episode], firsts, steps - firsts, episodes.option)
        return batch if self.device.type == "cpu" else batch.to(self.device)
