"""A flexible job shop as a plain record."""

from __future__ import annotations

import copy
import dataclasses
import graphlib
import hashlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fjsp_pyg.errors import InputError, listed, quoted, require_integer
from fjsp_pyg.shop.arrays import copies, distinct_rows, groups, pointers, split_by_first
from fjsp_pyg.shop.calendars import Calendar, merged
from fjsp_pyg.shop.crews import Crews
from fjsp_pyg.shop.limits import MAX_PLAN_TIME_DIGITS, MAX_TIME_DIGITS, check_entries, check_size
from fjsp_pyg.shop.times import Dates, Time, common_ticks, date_text, from_ticks

if TYPE_CHECKING:
    from fjsp_pyg.shop.particulars import Particulars

NONE = -1  # for a due date, a family or a spread that is not given
SPREAD_TICKS = 10**6  # in a spread of 1


class Layout(NamedTuple):
    """What an array holds. Checking, rescaling and cutting a shop follow from this alone."""

    per: str | None  # what it has one element for; None for a table of rows
    columns: tuple[
        str, ...
    ]  # each is a key of `_counts`, or a duration, moment, due, weight, count, spread, flag or pointer
    blank: int = 0  # the element that says nothing
    words: str = ""  # for an array that a plain shop does without: what it states


class OwnNumbers(NamedTuple):
    """Numbers that no rule reads, for a user's own features and objectives."""

    per: str  # job, operation or machine
    name: str
    values: np.ndarray


def _holding(per: str | None, kind: str) -> dict[str, Layout]:
    return {"layout": Layout(per, (kind,))}


def _optional(words: str, per: str | None, *columns: str, blank: int = 0) -> Any:
    return dataclasses.field(default=None, kw_only=True, metadata={"layout": Layout(per, columns, blank, words)})


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class InstanceData:
    """Jobs, each a chain of operations, each with its *options*: an eligible machine and a time.

    Everything is numbered from 0, the arrays are read-only, and times are in ticks. An optional array is None unless
    it says something. A resource has one or more equal *units*. The *assets* are the machines, followed by the units.
    """

    # Job j has the operations job_ptr[j] : job_ptr[j + 1]. Likewise an operation has its options, by rising machine.
    job_ptr: np.ndarray = dataclasses.field(metadata=_holding(None, "pointer"))
    option_ptr: np.ndarray = dataclasses.field(metadata=_holding(None, "pointer"))
    option_machine: np.ndarray = dataclasses.field(metadata=_holding("option", "machine"))
    option_time: np.ndarray = dataclasses.field(metadata=_holding("option", "duration"))
    job_ready: np.ndarray = dataclasses.field(metadata=_holding("job", "moment"))
    machine_ready: np.ndarray = dataclasses.field(metadata=_holding("machine", "moment"))
    job_names: tuple[str, ...]
    operation_names: tuple[str, ...]  # unique within a job
    machine_names: tuple[str, ...]
    decimals: int = 0
    name: str = "shop"
    _source: str = ""  # the file or folder that it was read from, which no plan may replace
    _: dataclasses.KW_ONLY
    job_due: np.ndarray | None = _optional("due dates", "job", "due", blank=NONE)
    job_weight: np.ndarray | None = _optional("weights", "job", "weight", blank=1)
    operation_family: np.ndarray | None = _optional("families", "operation", "family", blank=NONE)
    operation_lag: np.ndarray | None = _optional("lags", "operation", "duration")
    operation_pauses: np.ndarray | None = _optional("unbroken operations", "operation", "flag", blank=1)
    # An operation's release. Only within a re-plan can it differ from machine to machine.
    option_ready: np.ndarray | None = _optional("releases of single steps", "option", "moment")
    machine_family: np.ndarray | None = _optional("machines' families", "machine", "family", blank=NONE)
    breaks: np.ndarray | None = _optional("breaks", None, "asset", "moment", "moment")
    # The last column is the period, and the break lies within the first one.
    repeating_breaks: np.ndarray | None = _optional("shifts", None, "asset", "moment", "moment", "duration")
    overtime: np.ndarray | None = _optional("overtime", None, "asset", "moment", "moment")  # within repeating breaks
    changeovers: np.ndarray | None = _optional("changeovers", None, "machine", "family", "family", "duration")
    # Each also has a changeover that is over twice as long as all the work, which steers the dispatchers away from it.
    forbidden: np.ndarray | None = _optional("forbidden changeovers", None, "machine", "family", "family")
    transport: np.ndarray | None = _optional("transport times", None, "machine", "machine", "duration")
    after: np.ndarray | None = _optional("jobs that wait for others", None, "job", "job")  # a job, and its part
    option_setup: np.ndarray | None = _optional("setups", "option", "duration")  # the first part of its time
    operation_spread: np.ndarray | None = _optional("spreads of times", "operation", "spread", blank=NONE)
    machine_unlimited: np.ndarray | None = _optional("unlimited machines", "machine", "flag")
    resource_count: np.ndarray | None = _optional("counts of resources", "resource", "count", blank=1)
    unit_ready: np.ndarray | None = _optional("resources' ready times", "unit", "moment")
    pools: np.ndarray | None = _optional("skills", None, "pool", "resource")  # the resources that can fill a need
    # A need's owner, its place among the owner's needs, its pool, and whether it is only for the setup.
    machine_needs: np.ndarray | None = _optional("machines' needs", None, "machine", "count", "pool", "flag")
    operation_needs: np.ndarray | None = _optional("steps' needs", None, "operation", "count", "pool", "flag")
    resource_names: tuple[str, ...] = ()
    family_names: tuple[str, ...] = ()
    weight_decimals: int = 0
    subticks: int = 1  # divides the last decimal, where converted times have decimals without end
    dates: Dates | None = None
    own_numbers: tuple[OwnNumbers, ...] = ()
    date_order: str | None = None  # as the shop was read, for the dates of its plans and events
    stated_objective: str | None = None  # by its mapping
    has_open_start: bool = False  # nobody has stated its start, so a first plan begins no earlier than now
    ignored: tuple[str, ...] = ()  # the columns that the user has said not to matter, in its plans and progress too
    particulars: Particulars | None = None
    # By machine: its changeovers and the forbidden ones as they were given, also those of families that no step has.
    changeover_tables: tuple[tuple[Mapping[tuple[str, str], Time], Collection[tuple[str, str]]], ...] = ()

    def __post_init__(self) -> None:
        require_integer(f"{self.name}: decimals", self.decimals, 0, MAX_TIME_DIGITS)
        for field, layout in LAYOUTS.items():
            object.__setattr__(self, field, self._normalised(field, layout))
        check_size(self.name, operations=self.num_operations, machines=self.num_machines, options=len(self.option_time))
        check_size(self.name, units=self.num_units)
        # Compiled code trusts these arrays, so nothing inconsistent may get through.
        self._check_lengths()
        self._check_ranges()
        object.__setattr__(self, "own_numbers", tuple(self._checked(*each) for each in self.own_numbers))
        self._check_calendars()
        self._check_resources()
        self.job_order  # noqa: B018  # refuses a cycle

    def _normalised(self, field: str, layout: Layout) -> np.ndarray | None:
        if getattr(self, field) is None and layout.words:
            return None
        given = np.asarray(getattr(self, field))
        try:
            with np.errstate(invalid="ignore"):
                array = given.astype(np.int64)
            is_whole = np.array_equal(array, given)
        except (TypeError, ValueError, OverflowError):
            is_whole = False
        if not is_whole:
            raise InputError(f"{self.name}: {field} must hold whole numbers. For times with decimals, use from_lists.")
        if layout.words and not array.size:
            return None
        width = () if len(layout.columns) == 1 else (len(layout.columns),)
        if not array.ndim or array.shape[1:] != width:
            raise InputError(f"{self.name}: {field} has the shape {array.shape}, which does not fit its meaning.")
        if width:
            check_entries(self.name, len(array), layout.words)
            array = distinct_rows(array)
        elif layout.words and (array == self._blank(field)).all():
            return None
        array.flags.writeable = False
        return array

    def _blank(self, field: str) -> int:
        return 10**self.weight_decimals if field == "job_weight" else LAYOUTS[field].blank

    @property
    def _counts(self) -> dict[str, int]:
        return {
            "job": self.num_jobs,
            "operation": self.num_operations,
            "option": len(self.option_time),
            "machine": self.num_machines,
            "family": len(self.family_names),
            "resource": len(self.resource_names),
            "unit": self.num_units,
            "asset": self.num_machines + self.num_units,
            "pool": self.num_pools,
        }

    def _check_lengths(self) -> None:
        for ptr, size in ((self.job_ptr, self.num_operations), (self.option_ptr, len(self.option_time))):
            if len(ptr) < 2 or ptr[0] != 0 or ptr[-1] != size or np.diff(ptr).min() < 1:
                raise InputError(f"{self.name}: a shop needs a job, each job an operation and each of those a machine.")
        sized = {field: LAYOUTS[field].per for field in self.arrays()}
        sized |= {f"{per}_names": per for per in ("job", "operation", "machine")}
        if any(per and len(getattr(self, field)) != self._counts[per] for field, per in sized.items()):
            raise InputError(f"{self.name}: the arrays and names differ in length.")

    def _check_ranges(self) -> None:
        machines = self.option_machine
        if machines.min() < 0 or machines.max() >= self.num_machines or (np.diff(self._option_keys) <= 0).any():
            raise InputError(f"{self.name}: an operation's machines must exist, and be listed once in rising order.")
        limits = self._counts | {"flag": 2, "moment": 10**MAX_PLAN_TIME_DIGITS, "due": 10**MAX_PLAN_TIME_DIGITS}
        for field, array in self.arrays().items():
            for holds, column in zip(LAYOUTS[field].columns, array.reshape(len(array), -1).T):
                if column.min() < min(0, LAYOUTS[field].blank):
                    raise InputError(f"{self.name}: a value in {field} is negative.")
                if column.max() >= limits.get(holds, 10**MAX_TIME_DIGITS):
                    raise InputError(
                        f"{self.name}: {field} names a {holds.replace('asset', 'machine')} that does not exist."
                        if holds in (*self._counts, "flag")
                        else f"{self.name}: a time is past the limit of {MAX_TIME_DIGITS} digits, decimals included."
                    )
        for field in ("changeovers", "transport"):
            if (np.diff(self.array(field)[:, :-1], axis=0) == 0).all(1).any():
                raise InputError(f"{self.name}: {field} gives two times for one pair.")

    def _checked(self, per: str, name: str, given: Any) -> OwnNumbers:
        try:
            values = np.array(given, float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if not isinstance(name, str) or values.shape != (self._counts[per],) or not np.isfinite(values).all():
            raise InputError(f"{self.name}: {quoted(name)} needs a number for each of the {self._counts[per]} {per}s.")
        values.flags.writeable = False
        return OwnNumbers(per, name, values)

    def _check_calendars(self) -> None:
        repeating = self.array("repeating_breaks")
        if any((rows[:, 2] <= rows[:, 1]).any() for rows in (self.array("breaks"), self.array("overtime"), repeating)):
            raise InputError(f"{self.name}: a break must end after it starts.")
        if not len(repeating):
            return
        same_machine = np.diff(repeating[:, 0]) == 0
        other_period = np.diff(repeating[:, 3]) != 0
        if (repeating[:, 2] > repeating[:, 3]).any() or (same_machine & other_period).any():
            raise InputError(f"{self.name}: a machine's repeating breaks must share one period, and lie within it.")
        longest = np.array([calendar.longest_window for calendar in self.asset_calendars])
        if not longest.all():
            raise InputError(f"{self.name}: {self.describe_asset(longest.argmin())} never works.")
        unbroken = self.array("operation_pauses")[self.option_operation] == 0
        for option in np.flatnonzero(unbroken & (self.option_time > longest[self.option_machine])):
            machine = self.option_machine[option]
            raise InputError(
                f"{self.name}: {self.describe(self.option_operation[option])} may not pause and takes "
                f"{self.time(self.option_time[option])} on {quoted(self.machine_names[machine])}, whose longest shift "
                f"is {self.time(longest[machine])}. Let it pause, or lengthen a shift."
            )

    def _check_resources(self) -> None:
        for machine in np.flatnonzero(self.array("machine_unlimited")):
            if machine in self.array("changeovers")[:, 0]:
                raise InputError(f"{self.name}: {self.describe_asset(machine)} is unlimited, so it has no changeovers.")
        if self.option_setup is not None and (self.option_setup > self.option_time).any():
            raise InputError(f"{self.name}: a setup is part of its operation's time, so it cannot be longer than that.")
        if self.resource_count is not None and not self.resource_count.all():
            raise InputError(f"{self.name}: each resource needs a count of at least 1.")
        if self.resource_names and len(set(self.asset_names)) < len(self.asset_names):
            twice = [name for name, count in Counter(self.asset_names).items() if count > 1]
            raise InputError(f"{self.name}: {listed(twice)} names more than one machine, person or tool. Rename one.")
        if self.has_needs:
            self.crews  # noqa: B018  # refuses what nobody can do

    def arrays(self) -> dict[str, np.ndarray]:
        """Those that are present, by field."""
        return {field: array for field in LAYOUTS if (array := getattr(self, field)) is not None}

    def array(self, field: str) -> np.ndarray:
        """An optional array, filled in if it is absent."""
        if (array := getattr(self, field)) is not None:
            return array
        layout = LAYOUTS[field]
        if layout.per is None:
            return np.zeros((0, len(layout.columns)), np.int64)
        return np.full(self._counts[layout.per], self._blank(field))

    @property
    def num_jobs(self) -> int:
        return len(self.job_ptr) - 1

    @property
    def num_operations(self) -> int:
        return len(self.option_ptr) - 1

    @property
    def num_machines(self) -> int:
        return len(self.machine_ready)

    @property
    def num_units(self) -> int:
        return len(self.resource_names) if self.resource_count is None else int(self.resource_count.sum())

    @property
    def num_pools(self) -> int:
        return 0 if self.pools is None else len(np.unique(self.pools[:, 0]))

    @cached_property
    def unit_resource(self) -> np.ndarray:
        return groups(pointers(self.array("resource_count")))

    @cached_property
    def unit_names(self) -> tuple[str, ...]:
        counts = zip(self.resource_names, self.array("resource_count").tolist())
        return tuple(own for name, count in counts for own in copies(name, count))

    @cached_property
    def asset_names(self) -> tuple[str, ...]:
        return (*self.machine_names, *self.unit_names)

    @property
    def unlimited_names(self) -> list[str]:
        return [self.machine_names[machine] for machine in np.flatnonzero(self.array("machine_unlimited"))]

    @property
    def has_needs(self) -> bool:
        return self.machine_needs is not None or self.operation_needs is not None

    @cached_property
    def crews(self) -> Crews:
        return Crews(self)

    @cached_property
    def operation_job(self) -> np.ndarray:
        return groups(self.job_ptr)

    @cached_property
    def option_operation(self) -> np.ndarray:
        return groups(self.option_ptr)

    @cached_property
    def least_time(self) -> np.ndarray:
        return np.minimum.reduceat(self.option_time, self.option_ptr[:-1])

    @cached_property
    def calendars(self) -> list[Calendar]:
        """By machine."""
        return self.asset_calendars[: self.num_machines]

    @cached_property
    def asset_calendars(self) -> list[Calendar]:
        """Those with the same hours share one."""
        fields = "breaks", "repeating_breaks", "overtime"
        tables = (split_by_first(self.array(field), self._counts["asset"]) for field in fields)
        hours = [tuple(tuple(map(tuple, rows.tolist())) for rows in own) for own in zip(*tables)]
        distinct = {own: Calendar(*own) for own in dict.fromkeys(hours)}
        return [distinct[own] for own in hours]

    def spreads(self, usual: float) -> np.ndarray:
        """By operation: the standard deviation of its time, as a share of that. It is `usual` unless it has its own."""
        own = self.array("operation_spread")
        return np.where(own == NONE, usual, own / SPREAD_TICKS)

    def job_ends(self, end: np.ndarray) -> np.ndarray:
        """From the operations' ends."""
        return self.with_all_lots(np.maximum.reduceat(end, self.job_ptr[:-1]))

    def with_all_lots(self, job_end: np.ndarray) -> np.ndarray:
        """An order ends when all its lots do. The last axis is by job, and is changed in place."""
        owners = self.particulars.owners if self.particulars else ()
        for lot, owner in enumerate(owners, self.num_jobs - len(owners)):
            job_end[..., owner] = np.maximum(job_end[..., owner], job_end[..., lot])
        return job_end

    @property
    def usual_objective(self) -> str:
        return self.stated_objective or ("makespan" if self.job_due is None else "tardiness")

    @property
    def has_breaks(self) -> bool:
        return self.breaks is not None or self.repeating_breaks is not None

    @cached_property
    def parts(self) -> dict[int, list[int]]:
        """For each job that waits, the jobs that it waits for."""
        parts: dict[int, list[int]] = {}
        for job, part in self.array("after").tolist():
            parts.setdefault(job, []).append(part)
        return parts

    @cached_property
    def job_order(self) -> np.ndarray:
        """The jobs, each after those that it waits for."""
        try:
            linked = np.array(list(graphlib.TopologicalSorter(self.parts).static_order()), np.int64)
        except graphlib.CycleError as error:
            cycle = listed([self.job_names[job] for job in error.args[1][::-1]], 12)
            raise InputError(f"{self.name}: these jobs wait for each other in a cycle: {cycle}.") from None
        return np.concatenate([linked, np.delete(np.arange(self.num_jobs), linked)])

    @property
    def ticks_per_unit(self) -> int:
        return 10**self.decimals * self.subticks

    def time(self, ticks: int) -> int | Decimal:
        """In the user's units."""
        return from_ticks(ticks, self.ticks_per_unit)

    def moment(self, ticks: int) -> int | Decimal | str:
        """As `time`, but a date if the shop has dates."""
        return date_text(self.dates.moment_of(ticks, self.ticks_per_unit)) if self.dates else self.time(ticks)

    def common_divisor(self, kinds: Iterable[str]) -> int:
        """Of all times in the columns of these kinds."""
        divisor = 0
        for field, array in self.arrays().items():
            times = array.reshape(len(array), -1)[:, [holds in kinds for holds in LAYOUTS[field].columns]]
            divisor = np.gcd.reduce(np.maximum(times, 0), axis=None, initial=divisor)
        return int(divisor) or 1

    def refined(self, times: Iterable[Time]) -> Self:
        """The same shop, in ticks that can also count these times."""
        decimals, subticks = common_ticks(times, self.ticks_per_unit)
        factor = 10**decimals * subticks // self.ticks_per_unit
        if factor == 1:
            return self
        finer: dict[str, Any] = {}
        for field, array in self.arrays().items():
            factors = [factor if holds in ("duration", "moment", "due") else 1 for holds in LAYOUTS[field].columns]
            if int(array.max()) * max(factors) >= 10**MAX_PLAN_TIME_DIGITS:
                raise InputError(
                    f"{self.name}: a time is past the limit of {MAX_TIME_DIGITS} digits, decimals included."
                )
            finer[field] = np.where(array < 0, array, array * factors)
        return dataclasses.replace(self, decimals=decimals, subticks=subticks, **finer)

    def labelled(self, **labels: Any) -> Self:
        """A copy with another name, source or reading option. Those need no second check."""
        other = copy.copy(self)
        vars(other).update(labels)
        return other

    def with_breaks(self, rows: np.ndarray) -> Self:
        """The same shop with more breaks, given as rows of asset, from and to."""
        if not len(rows):
            return self
        by_asset = split_by_first(np.unique(np.vstack([self.array("breaks"), rows]), axis=0), self._counts["asset"])
        breaks = [(asset, *span) for asset, spans in enumerate(by_asset) for span in merged(spans.tolist())]
        return dataclasses.replace(self, breaks=np.array(breaks))

    def part(self, kept: np.ndarray) -> Self:
        """The shop with only the operations in a mask."""
        jobs, lengths = np.unique(self.operation_job[kept], return_counts=True)
        chosen = {"job": jobs, "operation": kept, "option": kept[self.option_operation]}
        changes: dict[str, Any] = {
            field: array[chosen[per]] for field, array in self.arrays().items() if (per := LAYOUTS[field].per) in chosen
        }
        after, needs = self.array("after"), self.array("operation_needs")
        needs = needs[kept[needs[:, 0]]]
        needs[:, 0] = (np.cumsum(kept) - 1)[needs[:, 0]]
        return dataclasses.replace(
            self,
            job_ptr=pointers(lengths),
            option_ptr=pointers(np.diff(self.option_ptr)[kept]),
            own_numbers=tuple(
                each._replace(values=each.values[chosen.get(each.per, ...)]) for each in self.own_numbers
            ),
            after=np.searchsorted(jobs, after[np.isin(after, jobs).all(1)]),
            operation_needs=needs,
            job_names=tuple(self.job_names[job] for job in jobs),
            operation_names=tuple(self.operation_names[operation] for operation in np.flatnonzero(kept)),
            particulars=None,
            **changes,
        )

    @property
    def _option_keys(self) -> np.ndarray:
        return self.option_operation * self.num_machines + self.option_machine

    def options_on(self, machine: np.ndarray) -> np.ndarray:
        """Each operation's option on the machine given for it, or -1 where it cannot run there."""
        keys = self._option_keys
        wanted = np.arange(self.num_operations) * self.num_machines + machine
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where((keys[found] == wanted) & (machine >= 0) & (machine < self.num_machines), found, -1)

    def describe(self, operation: int | np.integer) -> str:
        job = self.job_names[self.operation_job[operation]]
        return f"job {quoted(job)} operation {quoted(self.operation_names[operation])}"

    def describe_asset(self, asset: int | np.integer) -> str:
        name = quoted(self.asset_names[asset])
        return f"machine {name}" if asset < self.num_machines else name

    @cached_property
    def digest(self) -> str:
        """Of all that a plan depends on, which leaves out the names."""
        whole = hashlib.sha256()
        for field, array in self.arrays().items():
            whole.update((field * bool(LAYOUTS[field].words)).encode() + array.tobytes())
        for per, name, values in self.own_numbers:
            whole.update(f"{per}.{name}".encode() + values.tobytes())
        scales = (self.subticks, self.weight_decimals)
        whole.update(repr(self.decimals if scales == (1, 0) else (self.decimals, *scales)).encode())
        return whole.hexdigest()[:24]

    @property
    def source(self) -> str:
        return self._source

    @property
    def title(self) -> str:
        return f"{self.name}: {self.num_jobs} jobs, {self.num_machines} machines, {self.num_operations} operations"

    def __repr__(self) -> str:
        return f"<Instance {self.title}>"


LAYOUTS: dict[str, Layout] = {
    field.name: field.metadata["layout"] for field in dataclasses.fields(InstanceData) if field.metadata
}
