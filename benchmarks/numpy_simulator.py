"""The yardsticks: two exact simulators, vectorised as well as NumPy allows, for a surplus that drifts down."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Draw = Callable[[np.random.Generator, int], NDArray[np.float64]]

_CHUNK = 50_000  # fits the processor's cache


def by_bridges(rng: np.random.Generator, surplus: NDArray, rate: float, premium: float, sigma: float) -> NDArray:
    """The usual exact step: a waiting time, a normal increment, and the Brownian bridge's chance of touching 0."""
    wait = rng.standard_exponential(surplus.size) / rate
    moved = surplus + premium * wait
    if not sigma:
        return moved
    moved += sigma * np.sqrt(wait) * rng.standard_normal(surplus.size)
    return moved.compress(surplus * moved > sigma**2 / 2 * wait * rng.standard_exponential(surplus.size))


def by_fall_and_rise(rng: np.random.Generator, surplus: NDArray, rate: float, premium: float, sigma: float) -> NDArray:
    """The kernel's own step."""
    root = math.sqrt(premium**2 + 2 * rate * sigma**2)
    if sigma:
        surplus = surplus - sigma**2 / (root + premium) * rng.standard_exponential(surplus.size)
        surplus = surplus.compress(surplus > 0)
    return surplus + (root + premium) / (2 * rate) * rng.standard_exponential(surplus.size)


def simulate(move: Callable[..., NDArray], draw_claims: Draw, sigma: float, paths: int) -> tuple[float, NDArray]:
    """A case of the paper: the total, and for both quantities each bin's sum and sum of squares."""
    claim_rate, premium, x, q, width, bins = 10, 1, 5.0, 0.05, 0.1, 100
    rng = np.random.Generator(np.random.SFC64(1))
    total, sums = 0.0, np.zeros((2, 2, bins + 1))
    for first in range(0, paths, _CHUNK):
        surplus, weight = np.full(min(_CHUNK, paths - first), x), 1.0
        while surplus.size:
            before = move(rng, surplus, claim_rate + q, premium, sigma)
            total += weight * (surplus.size - before.size)  # those that crept
            weight *= claim_rate / (claim_rate + q)
            after = before - draw_claims(rng, before.size)
            is_ruined = after < 0
            ruined = np.flatnonzero(is_ruined)
            for tally, values in zip(sums, (-after.take(ruined), before.take(ruined)), strict=True):
                counts = np.bincount(np.minimum(values / width, bins).astype(np.intp), minlength=bins + 1)
                tally += np.outer([weight, weight**2], counts)
            total, surplus = total + weight * ruined.size, after.compress(~is_ruined)
    return total / paths, sums
