"""Ctrl-C for the program. Python sees it only between its own steps, and one step of the compiler can take seconds."""

import os
import signal
import socket
import sys
import threading
from typing import Any

INTERRUPTED = 130
_GRACE_SECONDS = 0.7  # for cleaning up in the usual way

pressed = threading.Event()
ended_a_search = threading.Event()  # which then goes on to give its best plan
_announcing = threading.Lock()


def announce() -> None:
    """Once, whichever thread comes first."""
    if not pressed.is_set() or _announcing.acquire(blocking=False):
        print("\nInterrupted.", file=sys.stderr, flush=True)


def _end_when_pressed(signals: socket.socket) -> None:
    while True:
        if signals.recv(1)[0] != signal.SIGINT:
            continue
        pressed.set()
        if not ended_a_search.wait(_GRACE_SECONDS):
            announce()
            os._exit(INTERRUPTED)
        pressed.clear()
        ended_a_search.clear()


def _unless_interrupted(unraisable: Any) -> None:
    """Ctrl-C within one of the compiler's callbacks would print a traceback."""
    if not pressed.is_set() and unraisable.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(unraisable)


def watch() -> None:
    """From now on, Ctrl-C ends the process within a second."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.detach())
    sys.unraisablehook = _unless_interrupted
    threading.Thread(target=_end_when_pressed, args=(reader,), daemon=True).start()
