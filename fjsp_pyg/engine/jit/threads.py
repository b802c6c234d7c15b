"""Running compiled kernels on several cores, until they finish, time runs out or the user interrupts."""

import contextlib
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from fjsp_pyg import interrupts

Result = TypeVar("Result")

_POLL_SECONDS = 0.1
_BRIEF_STEPS = 1000


def available_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    try:
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
    except (OSError, ValueError):
        return cores
    return min(cores, math.ceil(quota / period))


class Workers:
    """Threads with a common deadline. Kernels release the GIL, and poll `stop[0]` to learn when to wrap up.

    With `catch_interrupt`, the first Ctrl-C acts as the deadline and sets `interrupted`; otherwise it propagates once
    the kernels have stopped. The `listeners` are called at least ten times a second while tasks run.
    """

    def __init__(self, threads: int | None = None, *, catch_interrupt: bool = False) -> None:
        self.threads = threads or available_cores()
        self.stop = np.zeros(1, np.int64)
        self.deadline = math.inf
        self._later_deadlines: Iterator[float] = iter(())
        self.interrupted = False
        self.has_ended = False
        self.listeners: list[Callable[[], None]] = []
        # A program's own handler is left alone, and only the main thread may set one.
        is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        self._catch_interrupt = catch_interrupt and is_usual and threading.current_thread() is threading.main_thread()
        self._pool = futures.ThreadPoolExecutor(self.threads)

    def __enter__(self) -> "Workers":
        if self._catch_interrupt:
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        self._pool.shutdown(cancel_futures=True)
        if self._catch_interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def limit(self, seconds: float | None) -> None:
        """Start the clock."""
        self.deadline = math.inf if seconds is None else time.perf_counter() + seconds

    def at_most(self, seconds: float) -> contextlib.AbstractContextManager[None]:
        """An earlier deadline for a while."""
        return self.until_each(iter([min(self.deadline, time.perf_counter() + max(seconds, 0))]))

    @contextlib.contextmanager
    def until_each(self, deadlines: Iterator[float]) -> Iterator[None]:
        """Other deadlines for a while. When one passes, the work goes on if there is another."""
        usual = self.deadline, self._later_deadlines
        self.deadline, self._later_deadlines = next(deadlines), deadlines
        try:
            yield
        finally:
            self.deadline, self._later_deadlines = usual
            self.stop[0] = self.has_ended

    @property
    def stopped(self) -> bool:
        while not self.stop[0] and time.perf_counter() >= self.deadline:
            if (later := next(self._later_deadlines, None)) is None:
                self.stop[0] = 1
            else:
                self.deadline = later
        return bool(self.stop[0])

    def end(self) -> None:
        """Act as if every deadline had passed."""
        self.has_ended = True
        self.stop[0] = 1

    def poll(self) -> None:
        for listener in self.listeners:
            listener()

    def _interrupt(self, *_: object) -> None:
        self.end()
        self.interrupted = True
        interrupts.ended_a_search.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    def map(
        self, task: Callable[[Any], Result], items: Sequence[Any] | np.ndarray, steps: float = math.inf
    ) -> list[Result]:
        """`task` of each item, in order. `steps` is the number of operations to dispatch, if that is the work."""
        if len(items) == 1 and steps <= _BRIEF_STEPS and self.deadline == math.inf:
            self.poll()
            return [task(items[0])]  # waking a thread would take as long as the work
        running = [self._pool.submit(task, item) for item in items]
        while True:
            self.poll()
            patience = _POLL_SECONDS if self.stopped else min(_POLL_SECONDS, self.deadline - time.perf_counter())
            if not futures.wait(running, max(patience, 0)).not_done:
                return [future.result() for future in running]
