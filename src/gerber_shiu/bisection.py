"""Bisection on whole arrays."""

from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array


def bisect(root_is_above: Callable[[Array], Array], most: Array, least: float = 0.0) -> Array:
    """Positive roots to the last digit, whatever their size: floats are ordered as their bit patterns are."""
    low, high = np.full(most.shape, least).view(np.int64), most.view(np.int64)
    while (high - low > 1).any():
        middle = np.asarray(low + (high - low) // 2)
        above = root_is_above(middle.view(float))
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return high.view(float)
