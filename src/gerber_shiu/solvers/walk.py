"""The total under renewal arrivals for bounded claims, such as a table, a sample or a limit, which no fit follows well.

At the claims the loss is a random walk with the steps claim - premium wait, here put on a lattice. Let p be the
discounted generating function of a step, and G that of the first rise above 0. Then log(1 - G) is the part of
log(1 - p) in positive powers (Wiener and Hopf), and the totals have the generating function
(G(1) - G) / ((1 - z) (1 - G)). All is done by FFT on a circle half way to Lundberg's root, where nothing vanishes.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, cast

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.laws.base import Law
from gerber_shiu.numerics.staircase import common_span
from gerber_shiu.solvers.waits import Waits
from gerber_shiu.theory.interface import Ladder, Outflow, Solver
from gerber_shiu.theory.resolvent import Resolvent

CELLS = (2**12, 2**13, 2**15, 2**16, 2**18, 2**19, 2**20)  # by resolution
_E_FOLDS = 100  # of Lundberg's bound along the lattice
_MOST_DOUBLINGS = 5  # of the lattice for a large x; beyond that the total has underflowed
_STEEPEST = 30  # e-folds across the claims' range, beyond which a tilt would lose the small claims


class Walk:
    """If the claims and the premiums between them are all multiples of one span, the lattice is exact."""

    def __init__(self, claims: Law, waits: Law, premium: float) -> None:
        self._claims, self._waits, self._premium, self._top = claims, Waits(waits, 12), premium, claims.support[1]
        sizes = np.union1d(claims.atoms[0], premium * waits.atoms[0])
        self._span = common_span(sizes) if claims.is_discrete and waits.is_discrete else 0.0
        self._has_jumps = bool(claims.atoms[0].size and waits.atoms[0].size)
        self._longest = premium * float(waits.isf(1e-18))
        self._root, self._totals = lru_cache(64)(self._new_root), lru_cache(4)(self._new_totals)
        self._parts = lru_cache(4)(lambda step, count: (self._of_claims(step), self._of_waits(step, count)))
        self._sizes = self._top / 4096 * np.arange(4098), self._of_claims(self._top / 4096)

    def serves(self, q: float) -> bool:
        """With hardly any loading or discount, the lattice would be too long to resolve a claim."""
        sizes, chances = self._sizes
        step = max(math.sqrt(chances @ sizes**2) / 100, self._span)
        return self._root(q) > 0 and self._length(q) <= CELLS[-1] * step

    def total(self, x: Array, q: complex, resolution: int) -> Array:
        length = self._length(q.real)
        doublings = np.ceil(np.log2(np.maximum(2.5 * x / length, 1)))
        result = np.zeros(x.shape, type(q))
        for count in np.unique(doublings[doublings <= _MOST_DOUBLINGS]):
            step, totals = self._totals(q, length * 2**count, resolution)
            place = x[doublings == count] / step
            if step == self._span:
                result[doublings == count] = totals[(place * (1 + 1e-15)).astype(int)]
                continue
            # A node stands for the middle of its cell. The total may jump, and is read from the right.
            nodes, shift = np.arange(len(totals)) + 0.5, 3 if self._has_jumps else 0.5
            near, far = (np.interp(place + cells, nodes, totals) for cells in (shift, 2 * shift))
            result[doublings == count] = 2 * near - far
        return result

    def _length(self, q: float) -> float:
        return self._top * 2.0 ** math.ceil(math.log2(max(_E_FOLDS / (self._root(q) * self._top), 4)))

    def _new_root(self, q: float) -> float:
        """Lundberg's, to within a tenth below; 0 if it is too small to find."""
        (sizes, chances), rates = self._sizes, _STEEPEST / self._top * 2.0 ** (-np.arange(200) / 8)
        discounts = self._waits.rule(q).transforms(q + self._premium * rates)[0]
        return float(rates[np.exp(np.outer(rates, sizes)) @ chances * discounts < 1].max(initial=0))

    def _new_totals(self, q: complex, length: float, resolution: int) -> tuple[float, Array]:
        from scipy.special import log1p  # NumPy's loses the digits of a small complex number

        count = CELLS[resolution]
        step = length / count
        if self._span and length <= CELLS[-1] * self._span:
            step, count = self._span, 1 << math.ceil(math.log2(length / self._span))
        claims, spread = self._parts(step, count)
        times, chances = self._waits.law.atoms
        waits = _shared(self._premium * times / step, chances * np.exp(-q * times), len(spread))
        waits = waits + spread * np.exp(-q * step / self._premium * np.arange(len(spread)))
        # Each resolution has a circle of its own, so that their difference shows the rounding too.
        tilt, k = self._root(q.real) * step * (0.5 + 0.01 * resolution), np.arange(count)
        up = np.fft.fft(claims * np.exp(tilt * k[: len(claims)]), count)
        down = np.fft.ifft(waits * np.exp(-tilt * k[: len(waits)]), count) * count
        series = np.fft.ifft(log1p(-up * down)) * ((k > 0) & (k < count // 2))
        rises = -np.expm1(np.fft.fft(series))
        first = np.fft.ifft(rises)[1 : len(claims)] * np.exp(-tilt * k[1 : len(claims)])
        beyond = np.cumsum(first[::-1])[::-1] * np.exp(tilt * k[: len(first)])
        totals = (np.fft.ifft(np.fft.fft(beyond, count) / (1 - rises)) * np.exp(-tilt * k))[: count // 2]
        return step, totals if q.imag else totals.real

    def _of_claims(self, step: float) -> Array:
        claims, count = self._claims, math.ceil(self._top / step - 1e-9) + 2
        return _shared(claims.atoms[0] / step, claims.atoms[1], count) + _spread(claims, step, count)

    def _of_waits(self, step: float, count: int) -> Array:
        """Of their continuous part. Beyond the lattice the tilt has left nothing."""
        return _spread(self._waits.law, step / self._premium, int(min(self._longest / step + 3, count)))


class WalkSolver(Solver):
    """A walk at one resolution. It gives the total and nothing else, so its ladder has only what that needs."""

    least_error = 1e-11

    def __init__(self, walk: Walk, resolution: int, unit: float) -> None:
        self.walk, self._resolution, self.unit = walk, resolution, unit

    def ladder(self, q: complex, reach: float, dividend_rate: float = 0.0) -> Ladder:
        return cast(Ladder, _Passage(lambda x: self.walk.total(np.asarray(x), q, self._resolution)))

    def outflow(self, resolvent: Resolvent) -> Outflow:
        raise NotImplementedError("the parts of the measure come from a RenewalSolver")


class _Passage(NamedTuple):
    passage: Callable[[Array], Array]
    killing: bool = True  # a walk serves only where ruin is not certain, or is discounted
    rounding: float = 0.0


def _shared(places: Array, chances: Array, count: int) -> Array:
    """Atoms on `count` nodes. Each is shared between its two neighbours, which keeps its mean."""
    inside, result = places < count - 1, np.zeros(count, chances.dtype)
    nodes, shares = np.divmod(np.round(places[inside], 9), 1)
    np.add.at(result, nodes.astype(int), chances[inside] * (1 - shares))
    np.add.at(result, np.minimum(nodes.astype(int) + 1, count - 1), chances[inside] * shares)
    return result


def _spread(law: Law, step: float, count: int) -> Array:
    """The continuous part, shared likewise: by differences of the survival function's averages over the cells."""
    if law.is_discrete:
        return np.zeros(count)
    nodes = (np.arange(count)[:, None] + 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)) * step
    return -np.diff(law.continuous_sf(nodes).mean(axis=1), prepend=law.continuous_sf(0.0))
