"""Running compiled kernels on several cores, until they finish, time runs out or the user interrupts."""

import math
import os
import time
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")

_POLL_SECONDS = 0.1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew:
    """Threads with a common deadline. Kernels release the GIL, and poll `stop[0]` to learn when to wrap up.

    With `catch_interrupt`, Ctrl-C acts as the deadline and sets `interrupted`; otherwise it propagates once the
    kernels have stopped. `on_poll` is called about ten times a second while tasks run.
    """

    def __init__(self, threads: int | None = None, *, catch_interrupt: bool = False) -> None:
        self.threads = threads or available_cores()
        self.stop = np.zeros(1, np.int64)
        self.deadline = math.inf
        self.interrupted = False
        self.on_poll: Callable[[], None] = lambda: None
        self._catch_interrupt = catch_interrupt
        self._pool = futures.ThreadPoolExecutor(self.threads)

    def __enter__(self) -> "Crew":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)

    def limit(self, seconds: float | None) -> None:
        """Start the clock."""
        self.deadline = math.inf if seconds is None else time.perf_counter() + seconds

    @property
    def stopped(self) -> bool:
        if time.perf_counter() >= self.deadline:
            self.stop[0] = 1
        return bool(self.stop[0])

    def interrupt(self) -> None:
        self.stop[0] = 1
        self.interrupted = True

    def map(self, task: Callable[[Any], Result], items: Sequence[Any] | np.ndarray) -> list[Result]:
        """`task` of each item, in order."""
        running = [self._pool.submit(task, item) for item in items]
        while True:
            try:
                patience = _POLL_SECONDS if self.stopped else min(_POLL_SECONDS, self.deadline - time.perf_counter())
                if not futures.wait(running, max(patience, 0)).not_done:
                    return [future.result() for future in running]
                self.on_poll()
            except KeyboardInterrupt:
                self.interrupt()
                if not self._catch_interrupt:
                    raise
