"""The lines and numbers of the published text formats."""

import io
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.arrays import numbered
from fjsp_pyg.shop.builder import Job, Machine, Operation, assemble
from fjsp_pyg.shop.instance_data import InstanceData
from fjsp_pyg.shop.times import Time, exact_time

_COMMENT = re.compile(r"(?:#|//|%|\+\+\+|```).*")
NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_WHOLE = re.compile(r"\d{1,30}(?:\.0*)?")
_LONGEST_PREAMBLE = 100


class Line(NamedTuple):
    number: int
    text: str


def lines_of(text: str) -> Iterator[Line]:
    for number, line in enumerate(io.StringIO(_COMMENT.sub("", text)), 1):
        if not line.isspace():
            yield Line(number, line)


def find_header(lines: Iterator[Line]) -> Line | None:
    """The first line that starts with a number; published files may describe themselves before it."""
    for _, line in zip(range(_LONGEST_PREAMBLE), lines):
        if NUMBER.fullmatch(line.text.split(None, 1)[0][:100]):
            return line
    return None


class LeftOver(InputError):
    """A line goes on after a job's last operation."""


class Numbers:
    """The numbers of some lines in turn, with the place of the last one for messages."""

    def __init__(self, name: str, lines: list[Line], machines: int = 0, wrap: bool = True, line: int = 0) -> None:
        self.name = name
        self.machines = machines
        self.wrap = wrap
        self.line = line
        self.rest = list[str]()
        self._all = lines
        self._lines = iter(lines)
        self._times = dict[str, Time]()
        self._labels = dict[str, str]()

    def again(self) -> "Numbers":
        """A new reader of the same lines."""
        return Numbers(self.name, self._all, self.machines, self.wrap, self.line)

    @property
    def where(self) -> str:
        return f"{self.name}, line {self.line}"

    def next_line(self) -> bool:
        if line := next(self._lines, None):
            self.line = line.number
            self.rest = line.text.split()[::-1]
        return line is not None

    def word(self) -> str:
        if not self.rest and not (self.wrap and self.next_line()):
            raise InputError(f"{self.where}: ends inside an operation, or before the job's last one.")
        return self.rest.pop()

    def whole(self, word: str, what: str) -> int:
        if not _WHOLE.fullmatch(word):
            raise InputError(f"{self.where}: {quoted(word)} should be {what}, a whole number.")
        return int(word.partition(".")[0])

    def count(self, what: str) -> int:
        if not (count := self.whole(self.word(), f"the number of {what}")):
            raise InputError(f"{self.where}: the number of {what} is 0, but at least one is needed.")
        return count

    def time(self) -> Time:
        if (word := self.word()) not in self._times:
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
                raise InputError(f"{self.where}: the comma in {word} may mark thousands or decimals. Use a point.")
            self._times[word] = exact_time(word.replace(",", ".") if NUMBER.fullmatch(word[:100]) else word, self.where)
        return self._times[word]

    def machine(self) -> str:
        if (word := self.word()) not in self._labels:
            number = self.whole(word, "a machine")
            self._labels[word] = str(number)
            if number > self.machines:
                raise InputError(f"{self.where}: machine {number} is beyond the header's {self.machines} machines.")
            if {"0", str(self.machines)} <= set(self._labels.values()):
                raise InputError(f"{self.where}: machines 0 and {self.machines} both appear, which is one too many.")
        return self._labels[word]

    def options(self) -> dict[str, Time]:
        """An operation's number of options, and then each one's machine and time."""
        options: dict[str, Time] = {}
        for _ in range(self.count("machines for an operation")):
            machine, time = self.machine(), self.time()
            if options.setdefault(machine, time) != time:
                raise InputError(f"{self.where}: an operation has two different times on machine {machine}.")
        return options

    def begin_job(self, job: int, jobs: int) -> None:
        if not self.rest and not self.next_line():
            raise InputError(f"{self.where}: the file ends after {job} of the header's {jobs} jobs.")

    def end_job(self) -> None:
        if self.rest:
            raise LeftOver(f"{self.where}: {quoted(self.rest[-1])} is left over after the job's last operation.")

    def remaining(self) -> list[Line]:
        self.end_job()
        return list(self._lines)

    def machine_names(self) -> tuple[str, ...]:
        return numbered(self.machines, 0 if "0" in self._labels.values() else 1)

    def require_end(self, what: str) -> None:
        if rest := self.remaining():
            raise InputError(
                f"{self.name}, line {rest[0].number}: more data follows {what}, and is neither a square of setup times "
                "for each machine nor another instance."
            )

    def finish(self, jobs: Sequence[Sequence[dict[str, Time]]]) -> InstanceData:
        self.require_end(f"the header's {len(jobs)} jobs")
        return assemble(self.name, numbered_jobs(jobs), {name: Machine() for name in self.machine_names()})


def numbered_jobs(routes: Sequence[Sequence[dict[str, Time]]]) -> dict[str, Job]:
    return {
        str(job): Job(dict(zip(numbered(len(route)), map(Operation, route)))) for job, route in enumerate(routes, 1)
    }
