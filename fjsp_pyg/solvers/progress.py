"""One line of progress on standard error."""

import sys
import time


class ProgressLine:
    """Silent for the first half second. A terminal's line is rewritten; a log gets a new one every two seconds."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._terminal = sys.stderr.isatty()
        self._width = 0
        self._due = 0.5

    def show(self, status: str) -> None:
        elapsed = time.perf_counter() - self._started
        if elapsed >= self._due:
            line = f"{elapsed:.1f} s: {status}"
            print(line.ljust(self._width), end="\r" if self._terminal else "\n", file=sys.stderr, flush=True)
            self._due = elapsed + (0.1 if self._terminal else 2)
            self._width = len(line) * self._terminal

    def clear(self) -> None:
        if self._width:
            print(" " * self._width, end="\r", file=sys.stderr, flush=True)
