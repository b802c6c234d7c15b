"""From the steps of a plan to a sequence that keeps its people and tools."""

from collections.abc import Iterable, Sequence

import numpy as np

from fjsp_pyg.shop.instance_data import InstanceData


def with_crews(shop: InstanceData, options: Iterable[int], units: Iterable[Sequence[int]]) -> np.ndarray:
    """A row for each step: its option and, if the shop has needs, its units in their slots."""
    steps = zip(options, units)
    return np.array([[option, *(shop.crews.in_slots(option, own) if shop.has_needs else ())] for option, own in steps])
