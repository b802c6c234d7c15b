"""The published text formats: flexible job shops, and plain job shops in OR-Library and Taillard layout."""

import contextlib
import io
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from fjsp_pyg.errors import InputError, quoted, warn
from fjsp_pyg.problem.builder import Job, assemble
from fjsp_pyg.problem.instance import Instance, numbered, numbered_operations
from fjsp_pyg.problem.limits import check_size
from fjsp_pyg.problem.times import Time, exact_time, from_ticks

TEXT_FORMATS = ("fjs", "orlib", "taillard")
_COMMENT = re.compile(r"(?:#|//|%|\+\+\+|```).*")
_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_HEADINGS = ("times", "machines")  # of Taillard's two matrices
_LONGEST_PREAMBLE = 100
_LARGE = 2**20  # characters


class _Line(NamedTuple):
    number: int
    text: str


def _lines(text: str) -> Iterator[_Line]:
    for number, line in enumerate(io.StringIO(_COMMENT.sub("", text)), 1):
        if not line.isspace():
            yield _Line(number, line)


def _find_header(lines: Iterator[_Line]) -> _Line | None:
    """The first line that starts with a number; published files may describe themselves before it."""
    for _, line in zip(range(_LONGEST_PREAMBLE), lines):
        if _NUMBER.fullmatch(line.text.split(None, 1)[0][:100]):
            return line
    return None


def has_text_header(text: str) -> bool:
    return _find_header(_lines(text[:100_000])) is not None


class _Numbers:
    """The numbers of some lines in turn, with the place of the last one for messages."""

    def __init__(self, name: str, lines: list[_Line], machines: int = 0, wrap: bool = True) -> None:
        self.name, self.machines, self.wrap = name, machines, wrap
        self.line, self.rest = 0, list[str]()
        self._lines, self._times, self._labels = iter(lines), dict[str, Time](), dict[str, str]()

    @property
    def where(self) -> str:
        return f"{self.name}, line {self.line}"

    def next_line(self) -> bool:
        if line := next(self._lines, None):
            self.line, self.rest = line.number, line.text.split()[::-1]
        return line is not None

    def _word(self) -> str:
        if not self.rest and not (self.wrap and self.next_line()):
            raise InputError(f"{self.where}: ends inside an operation, or before the job's last one.")
        return self.rest.pop()

    def _whole(self, word: str, what: str) -> int:
        if not re.fullmatch(r"\d{1,30}(?:\.0*)?", word):
            raise InputError(f"{self.where}: {quoted(word)} should be {what}, a whole number.")
        return int(word.partition(".")[0])

    def count(self, what: str) -> int:
        if not (count := self._whole(self._word(), f"the number of {what}")):
            raise InputError(f"{self.where}: the number of {what} is 0, but at least one is needed.")
        return count

    def time(self) -> Time:
        if (word := self._word()) not in self._times:
            if re.fullmatch(r"[1-9]\d{0,2},\d{3}", word):
                raise InputError(f"{self.where}: the comma in {word} may mark thousands or decimals. Use a point.")
            self._times[word] = exact_time(
                word.replace(",", ".") if _NUMBER.fullmatch(word[:100]) else word, self.where
            )
        return self._times[word]

    def machine(self) -> str:
        if (word := self._word()) not in self._labels:
            number = self._whole(word, "a machine")
            self._labels[word] = str(number)
            if number > self.machines:
                raise InputError(f"{self.where}: machine {number} is beyond the header's {self.machines} machines.")
            if {"0", str(self.machines)} <= set(self._labels.values()):
                raise InputError(f"{self.where}: machines 0 and {self.machines} both appear, which is one too many.")
        return self._labels[word]

    def begin_job(self, job: int, jobs: int) -> None:
        if not self.rest and not self.next_line():
            raise InputError(f"{self.where}: the file ends after {job} of the header's {jobs} jobs.")

    def end_job(self) -> None:
        if self.rest:
            raise InputError(f"{self.where}: {quoted(self.rest[-1])} is left over after the job's last operation.")

    def finish(self, jobs: list[list[dict[str, Time]]]) -> Instance:
        self.end_job()
        if self.next_line():
            raise InputError(
                f"{self.where}: more data follows the header's {len(jobs)} jobs. "
                "Setup times and further instances in one file are not supported."
            )
        named = {str(job): Job(dict(zip(numbered(len(route)), route))) for job, route in enumerate(jobs, 1)}
        return assemble(self.name, named, numbered(self.machines, 0 if "0" in self._labels.values() else 1))


def _flexible(numbers: _Numbers, count: int, jobs_start_lines: bool = True) -> Instance:
    jobs, total = [], 0
    for job in range(count):
        numbers.begin_job(job, count)
        route: list[dict[str, Time]] = []
        total += (length := numbers.count("operations"))
        check_size(numbers.where, operations=total)
        for _ in range(length):
            options: dict[str, Time] = {}
            route.append(options)
            for _ in range(numbers.count("machines for an operation")):
                machine, time = numbers.machine(), numbers.time()
                if options.setdefault(machine, time) != time:
                    raise InputError(f"{numbers.where}: an operation has two different times on machine {machine}.")
        if jobs_start_lines:
            numbers.end_job()
        jobs.append(route)
    return numbers.finish(jobs)


def _orlib(numbers: _Numbers, count: int) -> Instance:
    jobs = []
    for job in range(count):
        numbers.begin_job(job, count)
        jobs.append([{numbers.machine(): numbers.time()} for _ in range(numbers.machines)])
        numbers.end_job()
    return numbers.finish(jobs)


def _taillard(numbers: _Numbers, count: int) -> Instance:
    rows: list[list] = []
    for row in range(2 * count):
        numbers.begin_job(row % count, count)
        rows.append([numbers.time() if row < count else numbers.machine() for _ in range(numbers.machines)])
        numbers.end_job()
    return numbers.finish([[{m: t} for t, m in zip(*pair)] for pair in zip(rows[:count], rows[count:])])


def _routes_from_seed(seed: int, jobs: int, machines: int) -> Iterator[list[str]]:
    """The generator of Taillard (1993)."""
    modulus = 2**31 - 1
    for _ in range(jobs):
        route = list(numbered(machines))
        for place in range(machines):
            seed = seed * 16807 % modulus
            other = place + seed * (machines - place) // modulus
            route[place], route[other] = route[other], route[place]
        yield route


def _restored(body: list[_Line], seed: str, jobs: int, machines: int, name: str) -> list[_Line]:
    """Copies of Taillard's files circulate without their last rows. The header's seed gives those exactly."""
    present = [line.text.split() for line in body[jobs:]]
    if not (0 < len(present) < jobs and seed.isdecimal() and len(seed) < 11):
        return body
    routes = list(_routes_from_seed(int(seed), jobs, machines))
    if routes[: len(present)] != present:
        return body
    warn(
        f"{name}: lacks the machines of its last {jobs - len(present)} job(s). "
        "They were restored from the header's machine seed, which also gives all the other rows."
    )
    return body + [_Line(body[-1].number, " ".join(route)) for route in routes[len(present) :]]


def _visits_each_machine_once(instance: Instance) -> bool:
    return all(
        len(set(route)) == len(route) for route in instance.option_machine.reshape(instance.num_jobs, -1).tolist()
    )


def read_text(text: str, name: str, layout: str | None = None) -> Instance:
    lines = _lines(text)
    if not (header := _find_header(lines)):
        raise InputError(f"{name}: has no line that gives the numbers of jobs and machines.")
    first = _Numbers(name, [header])
    first.next_line()
    width = len(first.rest)
    if width not in (2, 3, 6) or not all(_NUMBER.fullmatch(word[:100]) for word in first.rest):
        raise InputError(f"{first.where}: the header must be the number of jobs, of machines, and at most one more.")
    jobs, machines = first.count("jobs"), first.count("machines")
    check_size(first.where, jobs=jobs, machines=machines)
    everything = list(lines)
    body = [line for line in everything if line.text[:40].strip(" \t\n:").casefold() not in _HEADINGS]

    def numbers() -> _Numbers:
        reader = _Numbers(name, body, machines, wrap=len(body) != jobs)
        reader.line = header.number
        return reader

    layout = layout or ("taillard" if width == 6 or len(body) < len(everything) else "fjs" if width == 3 else None)
    if layout in ("orlib", "taillard"):
        check_size(first.where, operations=jobs * machines)
        if layout == "taillard" and width == 6:
            body = _restored(body, header.text.split()[3], jobs, machines, name)
        return (_orlib if layout == "orlib" else _taillard)(numbers(), jobs)
    if (
        len(body) == jobs and len(text) > _LARGE
    ):  # counted first, so that a shop past the limit is refused without reading it
        lengths = (re.match(r"\s*(\d{1,9})\s", line.text) for line in body)
        check_size(name, operations=sum(int(length[1]) for length in lengths if length))
    readings, failure = {}, None
    try:
        readings["fjs"] = _flexible(numbers(), jobs)
    except InputError as error:
        failure = error
    if layout is None and sum(len(line.text.split()) for line in body) == 2 * jobs * machines:
        if failure:
            check_size(first.where, operations=jobs * machines)
        for other, parse in (("orlib", _orlib), ("taillard", _taillard)):
            with contextlib.suppress(InputError):
                shop = parse(numbers(), jobs)
                # Tiny flexible shops, whole or damaged, can pass for a job shop that counts machines from 1.
                if _visits_each_machine_once(shop) and (shop.machine_names[0] == "0" or shop.num_operations > 8):
                    readings[other] = shop
        if not readings and jobs * machines > 8:
            failure = InputError(f"{failure} If it is a plain job shop, --format orlib or taillard says more.")
    if len(readings) > 1:
        raise InputError(f"{name}: can be read as {' and as '.join(readings)}. Say which with --format.")
    if not readings and len(body) != jobs and "left over" in str(failure):
        with contextlib.suppress(InputError):
            return _flexible(numbers(), jobs, jobs_start_lines=False)  # wrapped without regard to jobs
    if not readings:
        raise failure  # type: ignore[misc]
    return readings.popitem()[1]


def to_text(instance: Instance, where: str) -> str:
    """The standard flexible format. Its three-number header keeps it from being taken for a plain job shop."""
    if instance.job_ready.any() or instance.machine_ready.any():
        raise InputError(f"{where}: the text format has no place for release or ready times. Write a .csv file.")
    count = instance.num_machines
    from_zero = instance.machine_names == numbered(count, 0) and not instance.option_machine.min()
    labels = numbered(count, 0 if from_zero else 1)
    names = instance.job_names, instance.operation_names, instance.machine_names
    if names != (numbered(instance.num_jobs), numbered_operations(instance.job_ptr), labels):
        warn(f"{where}: the text format has no place for names, so jobs, operations and machines are numbered.")
    pairs = zip(instance.option_machine.tolist(), instance.option_time.tolist())
    options = [f"{labels[machine]} {from_ticks(time, instance.decimals)}" for machine, time in pairs]
    operations = [" ".join([str(b - a), *options[a:b]]) for a, b in pairwise(instance.option_ptr.tolist())]
    jobs = [" ".join([str(b - a), *operations[a:b]]) for a, b in pairwise(instance.job_ptr.tolist())]
    return "\n".join([f"{instance.num_jobs} {count} {round(len(options) / len(operations), 2):g}", *jobs, ""])
