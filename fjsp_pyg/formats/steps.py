"""The order of a job's steps."""

import functools
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from fjsp_pyg.shop.builder import numbers_in

_NUMBER = re.compile(r"-?\d{1,18}([.,]\d{1,18})?")
_OUTLINE = re.compile(r"\d{1,18}(\.\d{1,18})*")


def _sorted_by(keys: Sequence[Any], names: Sequence[str]) -> tuple[str, ...] | None:
    return tuple(name for _, name in sorted(zip(keys, names))) if len(set(keys)) == len(keys) else None


@functools.lru_cache(maxsize=1024)
def step_order(names: tuple[str, ...], rows_in_order: bool = True) -> tuple[str, ...] | None:
    """Numbered steps go by number, and named steps by row. None if that leaves a doubt."""
    numbers = [Decimal(name.replace(",", ".")) for name in names if _NUMBER.fullmatch(name)]
    keys: Sequence[Any] | None = numbers if len(numbers) == len(names) else numbers_in(names)
    if keys is None:
        return names if len(names) == 1 or (rows_in_order and numbers == sorted(numbers)) else None
    order = _sorted_by(keys, names)
    if order and keys is numbers and all(map(_OUTLINE.fullmatch, names)):
        # 1.10 follows 1.9 in an outline, and comes before it as a decimal. Only the rows can tell which is meant.
        outline = _sorted_by([tuple(map(int, name.split("."))) for name in names], names)
        if outline not in (None, order):
            return names if names in (outline, order) else None
    return order
