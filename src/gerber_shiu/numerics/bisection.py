"""Bisection on whole arrays."""

from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array


def bisect(root_is_above: Callable[[Array], Array], most: Array, least: float = 0.0, parts: int = 2) -> Array:
    """Positive roots to the last digit, whatever their size: floats are ordered as their bit patterns are.

    More than two `parts` take fewer calls, each with a leading axis of trial points.
    """
    low, high = np.full(most.shape, least).view(np.int64), most.view(np.int64)
    cuts = np.arange(1, parts).reshape(-1, *[1] * most.ndim)
    while (high - low > 1).any():
        trials = np.minimum(low + cuts * np.maximum((high - low) // parts, 1), high)
        above = root_is_above((trials if parts > 2 else trials[0, ...]).view(float))
        high = np.where(above, high, trials).min(axis=0)
        low = np.where(above & (trials < high), trials, low).max(axis=0)
    return np.asarray(high).view(float)
