"""Compiling on a second core. Numba compiles under one lock, so that takes a second process, and the cache on disk."""

import contextlib
import subprocess
import sys
import time
from collections.abc import Iterator

from numba.core import event

from fjsp_pyg.engine.jit.compile import cache_root
from fjsp_pyg.engine.jit.threads import available_cores
from fjsp_pyg.processes import start_python

_PATIENCE = 4  # times as long as the block took; the helper has about as much to do
_LEAST_PATIENCE_SECONDS = 60


class _Starter(event.Listener):
    """Starts the helper as soon as anything turns out not to be in the cache."""

    def __init__(self, code: str) -> None:
        self._code = code
        self._is_wanted = available_cores() > 1 and cache_root() is not None
        self.process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: object) -> None:
        if self._is_wanted and not getattr(sys, "frozen", False):
            self._is_wanted = False
            nowhere = subprocess.DEVNULL
            with contextlib.suppress(OSError):
                self.process = start_python(self._code, stdin=nowhere, stdout=nowhere, stderr=nowhere)

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def compiling_beside(code: str) -> Iterator[None]:
    """If the block has to compile, another process runs the code meanwhile. If that fails, only time is lost."""
    starter = _Starter(code)
    started = time.perf_counter()
    try:
        with event.install_listener("numba:compile", starter):
            yield
        if starter.process:
            with contextlib.suppress(subprocess.TimeoutExpired):
                starter.process.wait(max(_PATIENCE * (time.perf_counter() - started), _LEAST_PATIENCE_SECONDS))
    finally:
        if starter.process:
            starter.process.kill()
            starter.process.wait()
