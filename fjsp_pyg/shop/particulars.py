"""What a shop's tables say that no rule needs, but that people do."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fjsp_pyg.shop.times import Time


class Particulars(NamedTuple):
    items: Sequence[str]  # by job
    quantities: Sequence[Time | None]  # by job, if the tables have any
    overdue: Mapping[int, Time]  # by job: a due date before the start, which the rules count as the start
    step_names: Mapping[tuple[str, str], str]  # by job and operation
    centres: Mapping[str, Sequence[str]]  # their machines
    options: Mapping[str, Any]  # that the tables were read with


NO_PARTICULARS = Particulars((), (), {}, {}, {}, {})
