"""The processes of one run under `torchrun`. A run on its own is a cluster of one, and exchanges nothing."""

import atexit
import os
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, distributed

from fjsp_pyg.errors import InputError, NoPlanError

Result = TypeVar("Result")


class Cluster:
    """Every process draws the same shops and takes the same steps. Only the leader touches the run's folder."""

    def __init__(self) -> None:
        is_launched = int(os.environ.get("WORLD_SIZE", 1)) > 1 and "RANK" in os.environ
        restarts = int(os.environ.get("TORCHELASTIC_RESTART_COUNT", 0))
        if is_launched and not distributed.is_initialized():
            store, rank, size = next(distributed.rendezvous("env://"))
            # torchrun keeps its store over a restart, with the addresses of the processes that are gone.
            fresh = distributed.PrefixStore(f"attempt-{restarts}", store)
            distributed.init_process_group("gloo", store=fresh, rank=rank, world_size=size)
            atexit.register(distributed.destroy_process_group)
        self.rank, self.size = (distributed.get_rank(), distributed.get_world_size()) if is_launched else (0, 1)
        self.neighbours = int(os.environ.get("LOCAL_WORLD_SIZE", 1)) if is_launched else 1  # on this machine
        self.was_restarted = restarts > 0
        self.bytes_exchanged = 0

    @property
    def is_leader(self) -> bool:
        return self.rank == 0

    def share(self, count: int) -> np.ndarray:
        """This process's part of so many tasks."""
        return np.arange(self.rank, count, self.size)

    def _exchange(self, collective: Callable[..., Any], *arguments: Any) -> None:
        try:
            collective(*arguments)
        except RuntimeError as error:
            raise NoPlanError("Another process of the run has stopped. Start it again with resume=true.") from error

    def add_up(self, values: Tensor) -> Tensor:
        """The sum over all processes. Where all but one hold zeros, that is exact."""
        if self.size == 1:
            return values
        total = values.cpu().contiguous()
        self._exchange(distributed.all_reduce, total)
        self.bytes_exchanged += total.nbytes
        return total.to(values.device)

    @torch.no_grad()
    def follow_leader(self, tensors: Sequence[Tensor]) -> None:
        """Overwrite the tensors with the leader's. Unlike processors round differently, and would drift apart."""
        if self.size > 1:
            flat = torch.cat([each.flatten().cpu() for each in tensors])
            self._exchange(distributed.broadcast, flat, 0)
            self.bytes_exchanged += flat.nbytes
            for own, part in zip(tensors, flat.split([each.numel() for each in tensors])):
                own.copy_(part.view_as(own))

    def fill_in(self, array: np.ndarray, is_own: np.ndarray) -> None:
        """Give every process the elements that the others have computed."""
        if self.size > 1:
            array[:] = self.add_up(torch.from_numpy(np.where(is_own, array, 0).astype(array.dtype))).numpy()

    def gather(self, own: Sequence[Result]) -> list[Result]:
        """The results of all tasks in order, given those of this process's `share`."""
        if self.size == 1:
            return list(own)
        parts: list[Any] = [None] * self.size
        self._exchange(distributed.all_gather_object, parts, list(own))
        return [parts[task % self.size][task // self.size] for task in range(sum(map(len, parts)))]

    def from_leader(self, function: Callable[[], Result]) -> Result:
        """Only the leader calls the function. All get its result, or its refusal."""
        if self.size == 1:
            return function()
        outcome: list[Any] = [None, None]
        if self.is_leader:
            try:
                outcome[0] = function()
            except InputError as error:
                outcome[1] = str(error)
        self._exchange(distributed.broadcast_object_list, outcome)
        if outcome[1] is not None:
            raise InputError(outcome[1])
        return outcome[0]
