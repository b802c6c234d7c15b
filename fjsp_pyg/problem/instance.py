"""A flexible job shop."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.problem.limits import MAX_PLAN_TIME_DIGITS, MAX_TIME_DIGITS, check_size

if TYPE_CHECKING:
    import pandas


def pointers(counts: Sequence[int] | np.ndarray) -> np.ndarray:
    """Where each group starts in a flat array, and where the last one stops."""
    starts = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=starts[1:])
    return starts


def groups(ptr: np.ndarray) -> np.ndarray:
    """The group of each element, given the groups' `pointers`."""
    return np.repeat(np.arange(len(ptr) - 1), np.diff(ptr))


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """Jobs, each a chain of operations, each with its *options*: an eligible machine and a time.

    Make one with `fjsp_pyg.read`, `fjsp_pyg.generate`, `from_lists` or `from_dataframe`. Jobs, operations, options and
    machines are numbered from 0, and the arrays are read-only. Times are in ticks of `10 ** -decimals`.
    """

    job_ptr: np.ndarray  # job j has the operations job_ptr[j] : job_ptr[j + 1]
    option_ptr: np.ndarray  # operation o has the options option_ptr[o] : option_ptr[o + 1], by rising machine
    option_machine: np.ndarray
    option_time: np.ndarray
    job_ready: np.ndarray
    machine_ready: np.ndarray
    job_names: tuple[str, ...]
    operation_names: tuple[str, ...]  # unique within a job
    machine_names: tuple[str, ...]
    decimals: int = 0
    name: str = "shop"
    _source: str = ""  # the file that it was read from, which no plan may replace

    def __post_init__(self) -> None:
        for field in ("job_ptr", "option_ptr", "option_machine", "option_time", "job_ready", "machine_ready"):
            array = np.array(getattr(self, field), np.int64)
            array.flags.writeable = False
            object.__setattr__(self, field, array)
        check_size(self.name, operations=self.num_operations, machines=self.num_machines)
        # Compiled code trusts these arrays, so nothing inconsistent may get through.
        for ptr, size in ((self.job_ptr, self.num_operations), (self.option_ptr, len(self.option_time))):
            if len(ptr) < 2 or ptr[0] != 0 or ptr[-1] != size or np.diff(ptr).min() < 1:
                raise InputError(f"{self.name}: a shop needs a job, each job an operation and each of those a machine.")
        sizes: tuple[Any, ...] = (
            self.job_ready,
            self.job_names,
            self.operation_names,
            self.machine_names,
            self.option_machine,
        )
        expected = (self.num_jobs, self.num_jobs, self.num_operations, self.num_machines, len(self.option_time))
        if tuple(map(len, sizes)) != expected:
            raise InputError(f"{self.name}: the arrays and names differ in length.")
        machines = self.option_machine
        if machines.min() < 0 or machines.max() >= self.num_machines or (np.diff(self._option_keys) <= 0).any():
            raise InputError(f"{self.name}: an operation's machines must exist, and be listed once in rising order.")
        if min(self.option_time.min(), self.job_ready.min(), self.machine_ready.min()) < 0:
            raise InputError(f"{self.name}: a time is negative.")
        latest = max(self.job_ready.max(), self.machine_ready.max())
        if self.option_time.max() >= 10**MAX_TIME_DIGITS or latest >= 10**MAX_PLAN_TIME_DIGITS:
            raise InputError(f"{self.name}: a time is past the limit of {MAX_TIME_DIGITS} digits, decimals included.")

    @classmethod
    def from_lists(
        cls,
        jobs: Iterable[Any] | Mapping[Any, Any],
        *,
        release: Sequence[Any] | Mapping[Any, Any] | None = None,
        machine_ready: Mapping[Any, Any] | None = None,
        name: str = "shop",
    ) -> Instance:
        """From a list of jobs, or a dict of them by name. A job is a list of operations, and an operation is
        `{machine: time}` or a list of `(machine, time)`. `release` gives the jobs' earliest starts.
        """
        from fjsp_pyg.problem.builder import from_lists

        return from_lists(jobs, release, machine_ready, name)

    @classmethod
    def from_dataframe(cls, frame: pandas.DataFrame, *, name: str = "shop") -> Instance:
        """From a table laid out as a CSV file would be: a row per option, or a column per machine."""
        from fjsp_pyg.io.instances import read_dataframe

        return read_dataframe(frame, name)

    def to_dataframe(self) -> pandas.DataFrame:
        """A row per option, as `from_dataframe` reads it."""
        from fjsp_pyg.io.instances import to_dataframe

        return to_dataframe(self)

    def write(self, path: str | PathLike[str]) -> None:
        """Write as `.fjs`, `.csv`, `.tsv` or `.xlsx`."""
        from fjsp_pyg.io.instances import write_instance

        write_instance(self, path)

    @property
    def num_jobs(self) -> int:
        return len(self.job_ptr) - 1

    @property
    def num_operations(self) -> int:
        return len(self.option_ptr) - 1

    @property
    def num_machines(self) -> int:
        return len(self.machine_ready)

    @cached_property
    def operation_job(self) -> np.ndarray:
        return groups(self.job_ptr)

    @cached_property
    def option_operation(self) -> np.ndarray:
        return groups(self.option_ptr)

    @cached_property
    def _least_time(self) -> np.ndarray:
        return np.minimum.reduceat(self.option_time, self.option_ptr[:-1])

    @cached_property
    def _grain(self) -> int:
        """The ticks that divide every time. Solvers count in grains, so the unit of time cannot affect a result."""
        return int(np.gcd.reduce(np.concatenate([self.option_time, self.job_ready, self.machine_ready]))) or 1

    @property
    def _option_keys(self) -> np.ndarray:
        return self.option_operation * self.num_machines + self.option_machine

    def _options_on(self, machine: np.ndarray) -> np.ndarray:
        """Each operation's option on the machine given for it, or -1 where it cannot run there."""
        keys, wanted = self._option_keys, np.arange(self.num_operations) * self.num_machines + machine
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where((keys[found] == wanted) & (machine >= 0) & (machine < self.num_machines), found, -1)

    def _with_decimals(self, decimals: int) -> Instance:
        """The same shop in ticks that are at least this fine."""
        if decimals <= self.decimals:
            return self
        factor, fields = 10 ** (decimals - self.decimals), ("option_time", "job_ready", "machine_ready")
        if max(int(getattr(self, field).max()) for field in fields) * factor >= 10**MAX_TIME_DIGITS:
            raise InputError(f"{self.name}: a time is past the limit of {MAX_TIME_DIGITS} digits, decimals included.")
        finer: dict[str, Any] = {field: getattr(self, field) * factor for field in fields}
        return dataclasses.replace(self, decimals=decimals, **finer)

    def _part(self, kept: np.ndarray) -> Instance:
        """The shop with only the operations in a mask."""
        jobs, lengths = np.unique(self.operation_job[kept], return_counts=True)
        return dataclasses.replace(
            self,
            job_ptr=pointers(lengths),
            option_ptr=pointers(np.diff(self.option_ptr)[kept]),
            option_machine=self.option_machine[kept[self.option_operation]],
            option_time=self.option_time[kept[self.option_operation]],
            job_ready=self.job_ready[jobs],
            job_names=tuple(self.job_names[job] for job in jobs),
            operation_names=tuple(self.operation_names[operation] for operation in np.flatnonzero(kept)),
        )

    def _describe(self, operation: int) -> str:
        job = self.job_names[self.operation_job[operation]]
        return f"job {quoted(job)} operation {quoted(self.operation_names[operation])}"

    @property
    def _title(self) -> str:
        return f"{self.name}: {self.num_jobs} jobs, {self.num_machines} machines, {self.num_operations} operations"

    def __repr__(self) -> str:
        return f"<Instance {self._title}>"

    def _repr_html_(self) -> str:
        from fjsp_pyg.viz.notebook import instance_html

        return instance_html(self)


def numbered(count: int, first: int = 1) -> tuple[str, ...]:
    return tuple(map(str, range(first, first + count)))


def numbered_operations(job_ptr: np.ndarray) -> tuple[str, ...]:
    return tuple(map(str, (np.arange(job_ptr[-1]) - job_ptr[groups(job_ptr)] + 1).tolist()))
