"""The order of a job's steps."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from fjsp_pyg.problem.builder import numbers_in

_NUMBER = re.compile(r"-?\d{1,18}([.,]\d{1,18})?")


def step_order(names: list[str], rows_in_order: bool = True) -> list[str] | None:
    """Numbered steps go by number, and named steps by row. None if that leaves a doubt."""
    numbers = [Decimal(name.replace(",", ".")) for name in names if _NUMBER.fullmatch(name)]
    keys: Sequence[Any] | None = numbers if len(numbers) == len(names) else numbers_in(names)
    if keys is None:
        return names if len(names) == 1 or (rows_in_order and numbers == sorted(numbers)) else None
    return [name for _, name in sorted(zip(keys, names))] if len(set(keys)) == len(keys) else None
