"""Tests of a closed form against sums over simulated paths.

Every p-value errs on the large side. Paths carry weights, so hits are counted in units of their typical weight, and
each variance is widened as in Bernstein's inequality, which keeps the test honest where hits are few.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gerber_shiu.checks import Array
from gerber_shiu.simulation.estimates import estimate

ENOUGH_HITS = 100


class Agreement(NamedTuple):
    p_value: float
    is_testable: bool


def typical_weight(sums: Array, squares: Array) -> float:
    """Of a hit. With no hit at all, the most that one could have weighed."""
    return float(np.sum(squares) / np.sum(sums)) if np.sum(squares) > 0 else 1.0


def guarded_z(difference: Any, variance: Any, weight: float, paths: int) -> Any:
    return difference / np.sqrt(variance + np.abs(difference) * weight / paths + 1e-300)


def scalar_agreement(expected: float, total: float, squares: float, paths: int, is_bounded: bool) -> Agreement:
    """`is_bounded` says that no path counts for more than 1."""
    value, error = estimate(total, squares, paths)
    weight = typical_weight(np.array(total), np.array(squares))
    hits = min(expected, value) * paths / weight
    # A few paths that are ruined early may carry most of the weight, and may not have been drawn.
    guard = 1.0 if is_bounded and hits < ENOUGH_HITS else weight
    z = guarded_z(value - expected, error**2, guard, paths)
    return Agreement(math.erfc(abs(z) / math.sqrt(2)), hits >= ENOUGH_HITS)


def binned_agreement(expected: Array, sums: Array, squares: Array, paths: int, hits_repeat: bool) -> Agreement:
    """Goodness of fit, with neighbouring bins pooled until each expects enough hits.

    If a path hits one bin at most, bins are negatively correlated and Pearson's statistic is at most a chi-square.
    If `hits_repeat`, the correlations are unknown, and Bonferroni's bound on the worst pool is used.
    """
    weight = typical_weight(sums, squares)
    pools = _pools(expected * paths / weight)
    if len(pools) < 2:  # one pool would only test the total again
        return Agreement(1.0, False)
    difference = np.add.reduceat(sums / paths - expected, pools)
    if hits_repeat:
        variance = np.add.reduceat(estimate(sums, squares, paths).standard_error, pools) ** 2
    else:
        variance = np.add.reduceat(squares, pools) / paths**2
    z = guarded_z(difference, variance, weight, paths)
    if hits_repeat:
        return Agreement(min(len(z) * math.erfc(np.abs(z).max() / math.sqrt(2)), 1.0), True)
    return Agreement(float(special.chdtrc(len(z), (z**2).sum())), True)


def _pools(expected_hits: Array) -> Array:
    """The first bin of each pool. Bins left over at the end join the last."""
    firsts, first, hits = [], 0, 0.0
    for index, more in enumerate(expected_hits):
        hits += more
        if hits >= ENOUGH_HITS:
            firsts.append(first)
            first, hits = index + 1, 0.0
    return np.array(firsts, dtype=int)
