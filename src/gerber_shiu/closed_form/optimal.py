"""Searches over the closed forms: the capital for a ruin probability, and the best dividend barrier."""

from collections.abc import Callable

import numpy as np

from gerber_shiu.bisection import bisect
from gerber_shiu.checks import Array
from gerber_shiu.closed_form.ladder import Ladder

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

    candidates = [0.0]
    low, high = 0.0, 1e-6 * min(ladder.law.typical, 1 / ladder.phi)
    while True:
        grid = np.linspace(low, high, _POINTS_PER_DOUBLING + 1)
        falling = is_falling(grid)
        for turn in np.flatnonzero(falling[:-1] & ~falling[1:]):
            candidates.append(float(bisect(is_falling, np.array(grid[turn + 1]), least=grid[turn])))
        heights = log_slope(np.array(candidates))
        if ladder.phi * high + np.log(ladder.phi * ladder.damped_scale(high)) >= heights.min():
            return candidates[heights.argmin()]
        low, high = high, 2 * high
