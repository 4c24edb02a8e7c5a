"""Roots in brackets, for whole arrays at once."""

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


def falling_root(function: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The least x in each bracket at which a falling function is not positive, to a few roundings.

    For a function that is slow to work out. It is false position, with the weight of an end that stays halved each
    time (the Illinois rule); and it returns the right end, so that the inequality holds as computed.
    """
    above, below = function(low), function(high)
    high, last_moved = np.where(above <= 0, low, high), np.zeros(low.shape)
    for _ in range(300):
        if not (is_open := (high - low > 1e-14 * high) & (below < -1e-15)).any():
            break
        share = np.where(is_open, above / np.where(is_open, above - below, 1), 1)
        trial = np.clip(low + share * (high - low), np.nextafter(low, high), high)
        found = function(trial)
        moved = np.where(found > 0, 1, -1) * is_open
        halving = np.where(moved == last_moved, 0.5, 1)
        low, above = np.where(moved > 0, trial, low), np.where(moved > 0, found, above * halving)
        high, below = np.where(moved < 0, trial, high), np.where(moved < 0, found, below * halving)
        last_moved = moved
    return high


def crossing(x: Array, heights: Array) -> float:
    """Where heights on a fine grid first fall to 0, by the parabola through three of them."""
    if not (first := int(np.argmax(heights <= 0))):
        return float(x[0])
    near = slice(first - 1, first + 2) if first + 1 < len(x) else slice(first - 2, first + 1)
    parabola = np.polyfit((x[near] - x[first - 1]) / (x[first] - x[first - 1]), heights[near], 2)
    share = falling_root(lambda place: np.polyval(parabola, place), np.zeros(()), np.ones(()))
    return float(x[first - 1] + share * (x[first] - x[first - 1]))
