"""The public shop. Its readers and writers are doors to other folders, which load on first use."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop import generators, lists
from fjsp_pyg.shop.instance_data import InstanceData, OwnNumbers

if TYPE_CHECKING:
    import datetime

    import pandas

    from fjsp_pyg.formats.files import PathName


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Instance(InstanceData):
    """A shop: jobs, each a chain of operations, each with its *options*, an eligible machine and a time.

    Make one with `fjsp_pyg.read`, `fjsp_pyg.generate`, `from_lists`, `from_dict` or `from_dataframe`. Jobs, operations,
    options and machines are numbered from 0, and the arrays are read-only. They count whole ticks, of which
    `ticks_per_unit` make one unit of time.

    Raises:
        InputError: If the arrays are not whole numbers, or do not fit together.
    """

    @classmethod
    def from_lists(
        cls,
        jobs: Iterable[Any] | Mapping[Any, Any],
        *,
        release: Sequence[Any] | Mapping[Any, Any] | None = None,
        machine_ready: Mapping[Any, Any] | None = None,
        name: str = "shop",
    ) -> Instance:
        """A plain shop from lists.

        Args:
            jobs: A list of jobs, or a dict of them by name. A job is a list of operations, and an operation is
                `{machine: time}` or a list of `(machine, time)`.
            release: The jobs' earliest starts.
            machine_ready: The machines' earliest starts.
            name: For titles and messages.

        Returns:
            The shop.

        Raises:
            InputError: With the job and operation at fault.
        """
        return public(lists.from_lists(jobs, release, machine_ready, name))

    @classmethod
    def from_dict(cls, shop: Mapping[str, Any], *, name: str = "shop") -> Instance:
        """A shop with any of the rules, laid out as the JSON shop file.

        Args:
            shop: Has `jobs` and `machines`.
            name: For titles and messages.

        Returns:
            The shop.

        Raises:
            InputError: With the job, operation or machine at fault.
        """
        from fjsp_pyg.formats import shop_json

        return public(shop_json.from_dict(shop, name))

    @classmethod
    def from_dataframe(
        cls,
        frame: pandas.DataFrame | Mapping[str, pandas.DataFrame] | Sequence[pandas.DataFrame],
        *,
        name: str = "shop",
        columns: Mapping[str, str] | None = None,
        start: datetime.date | str | None = None,
        unit: str | None = None,
        per_piece: bool = False,
        date_order: str | None = None,
        mapping: PathName | None = None,
    ) -> Instance:
        """A shop from tables laid out as CSV files would be.

        Args:
            frame: The table of operations, or several tables as a list or by name.
            name: For titles and messages.
            columns: As in `fjsp_pyg.read`.
            start: As in `fjsp_pyg.read`.
            unit: As in `fjsp_pyg.read`.
            per_piece: As in `fjsp_pyg.read`.
            date_order: As in `fjsp_pyg.read`.
            mapping: As in `fjsp_pyg.read`. Its sources are the names of the tables.

        Returns:
            The shop.

        Raises:
            InputError: With the table and row at fault.
        """
        from fjsp_pyg.planning.instances import read_dataframes
        from fjsp_pyg.planning.reading import Reading

        reading = Reading(columns=columns, start=start, unit=unit, per_piece=per_piece, date_order=date_order)
        return public(read_dataframes(frame, name, reading, mapping))

    def with_numbers(
        self,
        *,
        job: Mapping[str, Any] | None = None,
        operation: Mapping[str, Any] | None = None,
        machine: Mapping[str, Any] | None = None,
    ) -> Instance:
        """The same shop with numbers of your own, such as each machine's power. No rule of the shop reads them.

        Args:
            job: By name, a number for each job.
            operation: Likewise for the operations.
            machine: Likewise for the machines.

        Returns:
            The shop.

        Raises:
            InputError: If there is not one finite number for each.
        """
        named = {(each.per, each.name): each.values for each in self.own_numbers}
        for per, given in (("job", job), ("operation", operation), ("machine", machine)):
            named |= {(per, name): values for name, values in (given or {}).items()}
        return dataclasses.replace(
            self, own_numbers=tuple(OwnNumbers(*key, named[key]) for key in sorted(named, key=str))
        )

    def numbers(self, per: str, name: str) -> np.ndarray:
        """Numbers of your own, from `with_numbers` or from a JSON shop.

        Args:
            per: `job`, `operation` or `machine`.
            name: Theirs.

        Returns:
            One for each.

        Raises:
            InputError: If the shop has none of that name.
        """
        for each in self.own_numbers:
            if (each.per, each.name) == (per, name):
                return each.values
        raise InputError(f"{self.name}: its {per}s have no number {quoted(name)}. Add it with Instance.with_numbers.")

    def to_dict(self) -> dict[str, Any]:
        """The whole shop, as `from_dict` reads it.

        Returns:
            Dicts and lists of names, ints and `Decimal`s.
        """
        from fjsp_pyg.formats import shop_dict

        return shop_dict.to_dict(self)

    def to_dataframe(self) -> pandas.DataFrame:
        """The shop as one table, as `from_dataframe` reads it.

        Returns:
            A row per option.

        Raises:
            InputError: If the shop has something that one table cannot hold, such as breaks.
        """
        from fjsp_pyg.formats import shop_writers

        return shop_writers.to_dataframe(self)

    def write(self, path: PathName) -> None:
        """Write the shop.

        Args:
            path: Ends in `.json`, `.fjs`, `.csv`, `.tsv` or `.xlsx`. Only `.json` can hold every shop.

        Raises:
            InputError: If the format cannot hold the shop, or the file cannot be written.
        """
        from fjsp_pyg.formats import files, shop_writers

        files.write(path, shop_writers.render_instance(self, path))

    def _repr_html_(self) -> str:
        from fjsp_pyg.planning.reports.notebook import instance_html

        return instance_html(self)


def public(data: InstanceData) -> Instance:
    """The same shop with the public methods. It has been checked already."""
    instance = object.__new__(Instance)
    vars(instance).update(vars(data))
    return instance


class _Sample(Instance):
    def numbers(self, per: str, name: str) -> np.ndarray:
        return np.ones(self._counts[per])


def sample_shop(jobs: int, machines: int, *rules: str) -> Instance:
    """For trying out a policy before it meets a user's shop. It has whichever numbers a user's feature asks for."""
    shop = object.__new__(_Sample)
    vars(shop).update(vars(generators.generate("+".join(["sd2", "due_dates", *rules]), jobs, machines)))
    return shop


def read(
    path: PathName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    instance: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    start: datetime.date | str | None = None,
    unit: str | None = None,
    per_piece: bool = False,
    date_order: str | None = None,
    mapping: PathName | None = None,
) -> Instance:
    """Read a shop. What is assumed or not used is reported as an `InputWarning`.

    Args:
        path: A file, or a folder of CSV files.
        format: Forces a layout. By default it is recognised from the content.
        encoding: Such as `cp1251`. By default it is recognised from the content.
        sheet: Picks among several tables of operations in a workbook.
        instance: Picks among several shops in a text file, by name or by number from 1.
        columns: Headers by role, such as `{"time": "Std_Min"}`, where they are not recognised.
        start: The date and time that counts as 0. By default it is the earliest release.
        unit: `s`, `min`, `h` or `d`, for times whose header names none.
        per_piece: Multiply times by the quantity, even if their header does not say so.
        date_order: `day-first` or `month-first`, for dates such as 03/04/2027.
        mapping: A TOML file that says what the tables mean, so that nothing is guessed. It may hold these options too.

    Returns:
        The shop.

    Raises:
        InputError: If the file cannot be read, or could be read in two ways. The message says where and why.
    """
    from fjsp_pyg.planning import instances
    from fjsp_pyg.planning.reading import Reading

    reading = Reading(format, encoding, sheet, instance, columns, start, unit, per_piece, date_order)
    return public(instances.read(path, reading, mapping))


def generate(kind: str, jobs: int, machines: int, *, seed: int | Generator = 0, late: bool = False) -> Instance:
    """Draw a random shop.

    Args:
        kind: A kind of routing such as `sd2` or `plant`, and after each `+` a rule, as in `sd2+changeovers+due_dates`.
        jobs: How many.
        machines: How many.
        seed: One seed gives one shop.
        late: Let some jobs and machines become ready after time 0.

    Returns:
        The shop.

    Raises:
        InputError: If the kind is unknown, in which case all are listed, or the size is past the limits.
    """
    return public(generators.generate(kind, jobs, machines, seed=seed, late=late))
