"""Searches over the closed forms: the capital for a ruin probability, and the best dividend barrier."""

from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.closed_form.ladder import Ladder
from gerber_shiu.numerics.bisection import bisect

_POINTS_PER_DOUBLING = 512


def least_capital(ruin_probability: Callable[[Array], Array], targets: Array, unit: float) -> Array:
    """The least x whose ruin probability is no greater than each target."""
    reach = np.full(targets.shape, unit)
    while (short := ruin_probability(reach) > targets).any():
        if reach.max() > 1e290:
            raise ValueError(f"no capital that a float can hold gives the ruin probability {targets[short][0]:g}")
        reach = np.where(short, 16 * reach, reach)
    capital = bisect(lambda x: ruin_probability(x) > targets, reach)
    return np.where(ruin_probability(np.zeros(())) <= targets, 0.0, capital)


def best_barrier(ladder: Ladder) -> float:
    """The level at which W' is least; for q > 0.

    W' may have several local minima, so all are found. The search can stop where Phi W, which increases and is
    below W', has passed the least W' so far.
    """

    def log_slope(b: Array) -> Array:
        return ladder.phi * b + np.log(ladder.damped_scale_slope(b))

    def is_falling(b: Array) -> Array:
        """W'' = Phi W' + u' < 0."""
        return ladder.phi * ladder.damped_scale_slope(b) + np.exp(-ladder.phi * b) * ladder.slope(b) < 0

    grids, heights = [np.zeros(1)], [log_slope(np.zeros(1))]
    reach = 1e-6 * min(ladder.law.typical, 1 / ladder.phi)
    while True:
        grids.append(np.linspace(grids[-1][-1], reach, _POINTS_PER_DOUBLING + 1)[1:])
        heights.append(log_slope(grids[-1]))
        if ladder.phi * reach + np.log(ladder.phi * ladder.damped_scale(reach)) >= min(map(min, heights)):
            break
        reach *= 2
    grid, height = np.concatenate(grids), np.concatenate(heights)
    dips = 1 + np.flatnonzero((height[1:-1] <= height[:-2]) & (height[1:-1] <= height[2:]))
    lowest = dips[np.argsort(height[dips])[:4]]
    candidates = np.array([0, *(bisect(is_falling, np.array(grid[dip + 1]), least=grid[dip - 1]) for dip in lowest)])
    return float(candidates[log_slope(candidates).argmin()])
