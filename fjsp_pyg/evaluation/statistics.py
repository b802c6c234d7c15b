"""Means and paired differences of costs, given as training seeds by shops.

Both the seeds and the shops are drawn by chance. Their variances are added, which errs on the wide side, and
Student's t gets the degrees of freedom of Welch and Satterthwaite. A method that is not trained has a single row,
and between two of those this is the usual paired t-test.
"""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats


class Estimate(NamedTuple):
    value: float
    half_width: float | None  # of the 95% interval; None if nothing was repeated
    p: float | None  # two-sided, against zero


def _estimate(value: float, samples: Sequence[np.ndarray], most_freedom: float = np.inf) -> Estimate:
    """Each of the `samples` holds the repeats of one source of chance."""
    samples = [each for each in samples if len(each) > 1]
    if not samples:
        return Estimate(value, None, None)
    variances = np.array([stats.sem(each) ** 2 for each in samples])
    if not variances.any():
        return Estimate(value, 0.0, float(value == 0))
    freedom = variances.sum() ** 2 / (variances**2 / [len(each) - 1 for each in samples]).sum()
    error = stats.t(min(freedom, most_freedom), scale=variances.sum() ** 0.5)
    return Estimate(value, float(error.ppf(0.975)), float(2 * error.sf(abs(value))))


def mean_of(costs: np.ndarray, over_shops: bool = True) -> Estimate:
    return _estimate(float(costs.mean()), [costs.mean(1), costs.mean(0)] if over_shops else [costs.mean(1)])


def difference(costs: np.ndarray, baseline: np.ndarray) -> Estimate:
    """Paired by shop. Seeds are not paired, since one seed gives two networks unrelated weights."""
    by_shop = costs.mean(0) - baseline.mean(0)
    fewer, more = sorted((len(costs), len(baseline)))
    # Welch's test finds too much where one side has very few seeds. With that side's freedom it cannot (Hsu, 1938).
    most_freedom = fewer - 1 if 1 < fewer < more else np.inf
    return _estimate(float(by_shop.mean()), [costs.mean(1), baseline.mean(1), by_shop], most_freedom)


def by_unit(costs: np.ndarray, units: Sequence[Hashable]) -> np.ndarray:
    """The mean of the rows of each independent unit."""
    return np.array([costs[[own == unit for own in units]].mean(0) for unit in dict.fromkeys(units)])


def holm(p_values: Sequence[float]) -> np.ndarray:
    """Corrected for their number, so that the chance of any false finding stays below the level (Holm, 1979)."""
    order = np.argsort(p_values)
    corrected = np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)
