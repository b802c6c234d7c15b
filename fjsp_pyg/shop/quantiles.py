"""Quantiles that are promises about days still to come."""

import math
from fractions import Fraction

import numpy as np


def upper_quantile(samples: np.ndarray, share: float) -> np.ndarray | None:
    """Along the first axis: a value that a fresh sample stays within with at least this chance. None for too few.

    A fresh sample is equally likely to fall into each of the n + 1 gaps among n others, whatever their distribution.
    """
    rank = math.ceil(Fraction(str(share)) * (len(samples) + 1))
    return np.partition(samples, rank - 1, axis=0)[rank - 1] if rank <= len(samples) else None
