"""Gradient steps on the states of recorded episodes."""

import copy
import dataclasses
import math
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch_geometric.data import Batch

from fjsp_pyg.engine.cost import REWARDS
from fjsp_pyg.engine.jit.threads import Workers
from fjsp_pyg.engine.packing import pack
from fjsp_pyg.engine.shop import Shops
from fjsp_pyg.env.features.graph import capacities
from fjsp_pyg.env.observer import Observer
from fjsp_pyg.env.own_code import OwnCode
from fjsp_pyg.errors import InputError
from fjsp_pyg.fast.accelerate import accelerate, fast_copy
from fjsp_pyg.fast.checked import why_unchecked
from fjsp_pyg.nn.network import PolicyNetwork
from fjsp_pyg.policy.episodes import Episodes, new_episodes
from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.policy.rollout import roll_out
from fjsp_pyg.shop.arrays import groups
from fjsp_pyg.shop.objectives import Problem
from fjsp_pyg.solvers.own_objective import own_costs
from fjsp_pyg.training.cluster import Cluster
from fjsp_pyg.training.probes import is_pure
from fjsp_pyg.training.rollouts import Chunk, Rollouts, Trajectories, chunk_of, trajectories_of
from fjsp_pyg.training.soap import SOAP

# Nodes that a chunk's states could have. Fewer would pay more call overhead, and more would fall out of the cache.
_CHUNK_NODES = 24_000
_FOREIGN_CHUNK_NODES = 8_000  # a layer that is not fused forms a wide message for each edge
_LATEST_FORK = 0.85  # of an episode; later, few choices are left that matter
OPTIMISERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": lambda parameters, **options: torch.optim.Adam(parameters, foreach=_has_foreach(parameters[0]), **options),
    "soap": SOAP,
}


def _has_foreach(tensor: Tensor) -> bool:
    return tensor.device.type in ("cpu", "cuda")


# Gives named terms for each pass of a chunk. The one named "loss" is minimised.
Loss = Callable[[Chunk], dict[str, Tensor]]
# The same for some passes or shops, given a function that shows passes to the network.
Terms = Callable[[np.ndarray, Callable[[np.ndarray], Chunk]], dict[str, Tensor]]


def _share_beginnings(leads: Episodes, episodes: Episodes, rng: Generator) -> None:
    """Rollouts that part only midway differ by fewer choices, so their costs say more about each."""
    for lead, member in enumerate(leads.member):
        beginning = leads.sequence(lead)[: int(rng.uniform(0, _LATEST_FORK) * len(leads.sequence(lead)))]
        for episode in np.flatnonzero(episodes.member == member):
            episodes.given[episode] = len(beginning)
            episodes.sequence(int(episode))[: len(beginning)] = beginning


def _reward_the_end(rollouts: Rollouts) -> None:
    """An own objective has no estimate along the way. Like the others, it counts the shop's largest time."""
    episodes, passes = rollouts.episodes, rollouts.passes
    largest = [max(each.instance.option_time.max(), 1) / each.instance.ticks_per_unit for each in rollouts.problems]
    episodes.reward[:] = 0
    episodes.reward[passes[np.searchsorted(passes, episodes.ptr[1:]) - 1]] = -(rollouts.cost.T / largest).T.ravel()


def _pay_own_reward(reward: str, own_code: OwnCode, episodes: Episodes, chosen: np.ndarray) -> None:
    """A pass gets the rewards of all its steps."""
    for episode in chosen:
        rewards = own_code.rewards(reward, episodes.member[episode], episodes.sequence(episode))
        steps = slice(*episodes.ptr[episode : episode + 2])
        passes = np.flatnonzero(episodes.span[steps])
        episodes.reward[steps][passes] = np.add.reduceat(rewards, passes)


class Learner:
    """A network, its optimiser and the threads that work for it.

    A minibatch is split into chunks, whose gradients are summed in a fixed order. So the weights do not depend on the
    number of threads or processes, and memory does not grow with the size of a minibatch.

    Attributes:
        network: The `PolicyNetwork` that is being trained.
        memory: Arrays by name, which an algorithm may keep from one episode to the next. Checkpoints hold them.
    """

    def __init__(
        self,
        network: PolicyNetwork,
        workers: Workers,
        cluster: Cluster,
        device: torch.device,
        optimiser: str,
        max_grad_norm: float | None,
        own_objective: str | None,
    ) -> None:
        self.network = network.to(device)
        self.workers = workers
        self.cluster = cluster
        self.device = device
        self.own_objective = own_objective
        self.memory: dict[str, np.ndarray] = {}
        self.parameters = [parameter for parameter in network.parameters() if parameter.requires_grad]
        self.optimiser = OPTIMISERS[optimiser](self.parameters)
        cluster.follow_leader(self.parameters)
        self._max_grad_norm = max_grad_norm
        self._packed: tuple[list[Problem], Shops] | None = None
        self._is_foreign = bool(network.model.foreign_layers or why_unchecked())
        self._parallel = (
            device.type == "cpu" and not network.env.own_code and (not self._is_foreign or is_pure(network))
        )
        self._local = threading.local()
        torch.set_num_threads(1 if self._parallel else workers.threads)

    def map(self, task: Callable[[int], Any], count: int) -> list[Any]:
        """`task` of each number below `count`, shared among the threads and the processes."""
        return self.cluster.gather(self.workers.map(task, self.cluster.share(count)))

    def roll_out(
        self,
        problems: Sequence[Problem],
        rng: Generator,
        *,
        count: int = 1,
        temperature: float | Sequence[float] = 1.0,
        fork: float = 0.0,
        with_critic: bool = False,
        policy: Policy | None = None,
    ) -> Rollouts:
        """Plan each shop several times, on all threads and processes.

        Args:
            problems: The shops that `Algorithm.learn` was given, or some of them.
            rng: For every random choice.
            count: Rollouts of each shop.
            temperature: Divides the logits, and zero is greedy. A list gives one for each of a shop's rollouts.
            fork: The share of the shops whose rollouts take the same steps up to a random point.
            with_critic: Also record each pass's value and reward.
            policy: Plans in place of the network that is being trained.

        Returns:
            The rollouts.
        """
        if self._packed is None or self._packed[0] != list(problems):
            self._packed = list(problems), pack(problems)
        shops = self._packed[1]
        members = np.repeat(np.arange(len(problems)), count)
        episodes = new_episodes(shops, members, np.resize(temperature, len(members)), rng)
        if fork and len(forked := np.flatnonzero(rng.random(len(problems)) < fork)):
            leads = new_episodes(shops, forked, float(np.max(temperature)), rng)
            self._fill_in(problems, shops, leads, False, policy)
            _share_beginnings(leads, episodes, rng)
        self._fill_in(problems, shops, episodes, with_critic, policy)
        if self.own_objective:
            cost = own_costs(self.own_objective, problems, episodes)
        else:
            cost = episodes.cost * np.array([each.cost_resolution / each.cost_per_unit for each in problems])[members]
        rollouts = Rollouts(problems, shops, episodes, cost.reshape(len(problems), count))
        if with_critic and self.own_objective and self.network.env.reward in REWARDS:
            _reward_the_end(rollouts)
        return rollouts

    def _fill_in(
        self, problems: Sequence[Problem], shops: Shops, episodes: Episodes, with_critic: bool, teacher: Policy | None
    ) -> None:
        try:
            policy = teacher or self.network.to_policy()
        except InputError:
            raise InputError("Training diverged: a weight is no longer finite. Lower algorithm.lr.") from None
        network = None if teacher or policy.compiled else accelerate(self.network).eval()
        own = self.cluster.share(len(episodes.member))
        roll_out(policy, problems, shops, episodes, self.workers, with_critic=with_critic, network=network, chosen=own)
        self.network.train()
        if with_critic and policy.env.reward not in REWARDS:
            _pay_own_reward(policy.env.reward, OwnCode(problems, shops), episodes, own)
        self._share(episodes, own, with_critic)

    def _share(self, episodes: Episodes, own: np.ndarray, with_critic: bool) -> None:
        """Exchange the episodes with the other processes."""
        is_own = np.isin(np.arange(len(episodes.member)), own)
        for by_episode in (episodes.cost, episodes.makespan):
            self.cluster.fill_in(by_episode, is_own)
        critic_records = (episodes.value, episodes.reward) if with_critic else ()
        for by_step in (episodes.option, episodes.span, episodes.probability, *critic_records):
            self.cluster.fill_in(by_step, np.repeat(is_own, np.diff(episodes.ptr)))

    def update(self, rollouts: Rollouts, minibatches: Sequence[np.ndarray], loss: Loss) -> dict[str, float]:
        """Take one step of the optimiser for each minibatch.

        Args:
            rollouts: From `roll_out`.
            minibatches: Each holds some of their `passes`.
            loss: Maps a `Chunk` to named tensors, with a number for each of its passes. The mean of the one named
                `loss` is minimised. Several threads may call it at once.

        Returns:
            The means of all the terms.
        """
        episodes = rollouts.episodes
        if not all(episodes.span[minibatch].all() for minibatch in minibatches):
            raise InputError("A minibatch holds a step at which no pass begins. Draw them from rollouts.passes.")
        nodes = self._nodes_by_step(rollouts)
        # A chunk's steps are in order, so that one replay passes all the states of an episode.
        chunks = [self._chunks(np.sort(each), nodes[each].sum()) for each in minibatches if len(each)]
        return self._descend(rollouts, chunks, lambda steps, see: loss(see(steps)), "pass")

    def update_trajectories(
        self,
        rollouts: Rollouts,
        loss: Callable[[Trajectories], dict[str, Tensor]],
        minibatches: Sequence[np.ndarray] | None = None,
        temperature: float = 1.0,
    ) -> dict[str, float]:
        """As `update`, for a loss that needs whole rollouts, such as one that compares two of a shop.

        Args:
            rollouts: From `roll_out`.
            loss: Maps `Trajectories` to named tensors, with a number for each of their shops. The mean of the one named
                `loss` is minimised. It is given a few shops at a time, and several threads may call it at once.
            minibatches: Each holds the numbers of some shops, and gets one step. By default one step takes them all.
            temperature: Divides the logits. Give the one with which the rollouts were made.

        Returns:
            The means of all the terms.
        """
        passes = rollouts.passes
        shop_of = rollouts.episodes.member[groups(rollouts.episodes.ptr)[passes]]
        nodes = np.bincount(shop_of, self._nodes_by_step(rollouts)[passes])
        minibatches = [np.arange(len(nodes))] if minibatches is None else minibatches
        if any(not np.isin(each, range(len(nodes))).all() for each in minibatches):
            raise InputError(f"A minibatch of trajectories holds the numbers of shops, from 0 to {len(nodes) - 1}.")

        def terms(shops: np.ndarray, see: Callable[[np.ndarray], Chunk]) -> dict[str, Tensor]:
            chunk = see(passes[np.isin(shop_of, shops)])
            chunk = dataclasses.replace(chunk, choice=chunk.choice.at_temperature(temperature))
            return loss(trajectories_of(rollouts, shops, chunk))

        chunks = [self._chunks(np.unique(each), nodes[each].sum()) for each in minibatches if len(each)]
        return self._descend(rollouts, chunks, terms, "shop")

    def _nodes_by_step(self, rollouts: Rollouts) -> np.ndarray:
        """The size of each step's state, at most."""
        room = capacities(rollouts.shops, self.network.env.rules)
        return (room["operations"] + room["machines"])[rollouts.episodes.member[groups(rollouts.episodes.ptr)]]

    def _chunks(self, items: np.ndarray, nodes: float) -> list[np.ndarray]:
        """Of a minibatch whose states have so many nodes in all."""
        most_nodes = _FOREIGN_CHUNK_NODES if self._is_foreign else _CHUNK_NODES
        even_count = 2 * math.ceil(nodes / (2 * most_nodes))  # to share out well
        count = even_count if self.device.type == "cpu" else self.cluster.size
        return np.array_split(items, min(count, len(items)))

    def _descend(
        self, rollouts: Rollouts, minibatches: list[list[np.ndarray]], terms_of: Terms, item: str
    ) -> dict[str, float]:
        """Each minibatch is a list of chunks, and a chunk an array of passes or of shops, as `item` says."""
        episode_of = groups(rollouts.episodes.ptr)
        running = accelerate(self.network)
        # A hook need not be safe for threads, and should see the network that it was set on.
        in_threads = self._parallel and not self.network.alteration()

        def see(steps: np.ndarray) -> Chunk:
            network = self._thread_network(running is not self.network) if in_threads and self._is_foreign else running
            return chunk_of(rollouts.episodes, steps, network.choice(self._replay(rollouts, episode_of[steps], steps)))

        def differentiate(items: np.ndarray) -> tuple[Tensor, dict[str, float]]:
            terms = terms_of(items, see)
            if "loss" not in terms or any(term.shape != items.shape for term in terms.values()):
                raise InputError(f"A loss must return tensors with one number for each {item}, and one named loss.")
            gradients = torch.autograd.grad(terms["loss"].sum(), self.parameters, materialize_grads=True)
            own_sums = {name: float(term.detach().sum()) for name, term in terms.items()}
            return torch.cat([each.flatten() for each in gradients]), own_sums

        sums: list[dict[str, float]] = []
        for chunks in minibatches:
            own = self.cluster.share(len(chunks))
            parts = (self.workers.map if in_threads else map)(differentiate, [chunks[index] for index in own])
            gradients = self.parameters[0].new_zeros(len(chunks), sum(map(Tensor.numel, self.parameters)))
            for index, (gradient, chunk_sums) in zip(own, parts):
                gradients[index] = gradient
                sums.append(chunk_sums)
            self._step(self.cluster.add_up(gradients), sum(map(len, chunks)))
        sums = [part for own_sums in self.cluster.gather([sums]) for part in own_sums]
        items = sum(len(chunk) for chunks in minibatches for chunk in chunks)
        return {name: sum(part[name] for part in sums) / items for name in sums[0]} if sums else {}

    def _step(self, gradients: Tensor, steps: int) -> None:
        """`gradients` has a row for each chunk."""
        for parameter, own in zip(self.parameters, gradients.split(list(map(Tensor.numel, self.parameters)), dim=1)):
            parameter.grad = own.contiguous().sum(0).view_as(parameter) / steps
        if (foreign := self.network.model.foreign_layers) and not gradients.isfinite().all():
            raise InputError(
                f"A gradient is not finite, although the weights are. Look for a root of zero in {foreign[0]}."
            )
        if self._max_grad_norm is not None:
            torch.nn.utils.clip_grad_norm_(self.parameters, self._max_grad_norm, foreach=_has_foreach(gradients))
        self.optimiser.step()
        self.cluster.follow_leader(self.parameters)

    def _thread_network(self, is_fast: bool) -> PolicyNetwork:
        """A user's layer may keep notes during a pass, so each thread has a copy that shares the weights."""
        if not hasattr(self._local, "network"):
            shared = {id(each): each for each in self.network.parameters()}
            plain = copy.deepcopy(self.network, shared)
            self._local.network = fast_copy(plain) if is_fast else plain
        return self._local.network

    def _replay(self, rollouts: Rollouts, episode: np.ndarray, steps: np.ndarray) -> Batch:
        observer = getattr(self._local, "observer", None)
        if observer is None or observer.collector.shops is not rollouts.shops:
            reads_resources = self._is_foreign  # no bundled layer does
            observer = Observer(rollouts.problems, rollouts.shops, self.network.env, reads_resources)
            self._local.observer = observer
        episodes = rollouts.episodes
        firsts = episodes.ptr[episode]
        batch = observer.replayed(episodes.member[episode], firsts, steps - firsts, episodes.option)
        return batch if self.device.type == "cpu" else batch.to(self.device)
