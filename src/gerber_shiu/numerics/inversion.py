"""Laplace inversion of a function that rises with time, to relative accuracy however small it is.

The input is G(p), the transform of its increments. The Bromwich integral along Re p = damping is summed by the
trapezoid rule, which is a Fourier series of some period, and the series is tapered by an error function, which makes it
converge as fast as the function is smooth near t. It has three errors:

- Aliasing: the function one period later, damped. Chernoff's bound f(t) <= exp(p t) G(p) limits it, for any real p.
- Rounding, which grows with that same bound at p = damping. So the damping lies just past the bound's minimum, and
  for a rare event that is far from the usual choice.
- Truncation: terms are added until two tapers agree. A steady ripple could lie beyond both, so the caller names the
  frequencies at which there may be one, and the terms around those are taken in as well.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array

_PERIOD = 4.0  # in units of the longest time that shares a series
_SPREAD = 2.5  # the longest such time over the shortest
# Dampings, in units of 1 / time. The bound's minimum widens as the square root of the damping.
_DAMPINGS = [0.25, 1, 2.25, 4, 5, 6.25, 7.5, 9, 11, 13, 16, *(np.arange(9, 45) / 2) ** 2]
_GROWTH, _MOST_LEVELS = 1.5, 12  # of the tapers' lengths
_THINNING = 3  # every third term gives a third of the period: enough for the first digits of a difference
_AFTER_A_STRONGER = 0.02  # of a ripple's size still counts as error, since the stronger may have been small by chance
_SMALLEST = 1e-150
_erfc = np.vectorize(math.erfc, otypes=[float])


class Effort(NamedTuple):
    tolerance: float  # relative
    enough: float  # in its place once the terms are many, as for a function with kinks
    most_terms: int
    rounding: float  # relative, in G


class Ripples(NamedTuple):
    """Each may add about strength exp(-decay t) times the function's slope to it, at an angular frequency."""

    frequencies: Array
    decays: Array
    strengths: Array

    def in_steps(self, step: float) -> "Ripples":
        """On a staircase the faster ones mirror the slower. They only keep the choice of terms symmetric."""
        return self._replace(strengths=self.strengths * (self.frequencies * step <= math.pi * (1 + 1e-3)))


class Series(NamedTuple):
    """f(t) is the real part of the sum of weights G(points), for one t."""

    points: Array
    weights: Array

    def __call__(self, transform: Callable[[complex], Array]) -> Array:
        terms = (
            transform(complex(p) if p.imag else p.real) * w for p, w in zip(self.points, self.weights, strict=True)
        )
        return sum(terms, start=next(terms)).real


class Inverse(NamedTuple):
    value: Array
    error: Array
    series: list[Series]  # the last two tapers at the last time, the longer first
    spot_check: Array | float = 0.0  # what the rival transform would change


def invert(
    transform: Callable[[complex], Array],
    t: Array,
    effort: Effort,
    ripples: Ripples,
    negligible: Array | float,
    is_rate: bool = False,
    rival: Callable[[complex], Array] | None = None,
    highest: float = math.inf,
) -> Inverse:
    """At the times t > 0, which broadcast against G. With `is_rate`, the function's derivative.

    An absolute error of `negligible` is as good as none. A `rival`, another approximation to G, is compared with it on
    some of the terms. G is 0 beyond the frequency `highest`.
    """
    value = error = spot_check = np.zeros(())
    series: list[Series] = []
    times = np.unique(t)
    while times.size:
        longest, shortest = times[-1], times[times.searchsorted(times[-1] / _SPREAD)]
        shared, clipped, times = (
            (shortest <= t) & (t <= longest),
            np.clip(t, shortest, longest),
            times[times < shortest],
        )
        floor = np.maximum(negligible, _SMALLEST)
        for line in _lines(transform, clipped, longest, shared, effort, floor):
            terms = _Sum(transform, clipped, longest, line, effort, floor, is_rate, rival)
            found = terms.with_ripples(ripples, highest)
            value, error = np.where(line.serves, found.value, value), np.where(line.serves, found.error, error)
            series, spot_check = found.series, np.where(line.serves, found.spot_check, spot_check)
    return Inverse(value, error, series, spot_check)


class _Line(NamedTuple):
    damping: float
    serves: Array  # which results
    aliasing: Array
    magnification: float  # the logarithm of the terms' size over the result's, at most


def _lines(
    transform: Callable[[complex], Array], t: Array, unit: float, wanted: Array, effort: Effort, floor: Array
) -> Iterator[_Line]:
    """As few lines as serve all the wanted results."""
    period, spare = _PERIOD * unit, max(math.log(0.1 * effort.tolerance / effort.rounding), 9)
    least = later = before = np.asarray(np.inf)
    line = _Line(0.0, np.asarray(False), least, 0.0)
    for number, damping in enumerate(np.divide(_DAMPINGS, unit).tolist(), start=1):
        bound = damping * t + np.log(np.abs(transform(damping)) + floor / effort.tolerance)
        if (line.serves & (bound - least > spare)).any():
            yield line
            wanted, line = wanted & ~line.serves, line._replace(serves=np.asarray(False))
        least, aliasing = np.minimum(least, bound), later - damping * period
        is_good = (bound >= before) & (aliasing <= least + math.log(0.1 * effort.tolerance))
        serves = wanted & (line.serves | is_good | (number == len(_DAMPINGS)))
        line = _Line(damping, serves, np.exp(aliasing), (bound - least).max(initial=0, where=serves))
        if not (wanted & ~serves).any():
            break
        later, before = np.minimum(later, bound + damping * period), bound
    yield line


class _Sum:
    """The Fourier series along one line."""

    def __init__(
        self,
        transform: Callable[[complex], Array],
        t: Array,
        unit: float,
        line: _Line,
        effort: Effort,
        floor: Array,
        is_rate: bool,
        rival: Callable[[complex], Array] | None,
    ) -> None:
        self._rival = rival
        self._transform, self._t, self._line, self._effort, self._is_rate = transform, t, line, effort, is_rate
        self._period, self._floor = _PERIOD * unit, floor / t if is_rate else floor
        # A taper blurs time by a Gaussian, which must have died by so many e-folds at the distance of the origin.
        self._e_folds = min(line.magnification, 15) - math.log(effort.tolerance)
        self._most_terms = effort.most_terms * unit / t.min()

    def with_ripples(self, ripples: Ripples, highest: float) -> Inverse:
        shortest, spacing = self._t.min(), 2 * math.pi / self._period
        found, width = self._settled(4 * self._e_folds / (spacing * shortest), np.ones_like)
        # The function's relative slope is about the damping at which Chernoff's bound is least.
        slope = max(self._line.damping - 4 / shortest, 2 / shortest)
        lasting = np.exp(-ripples.decays * shortest / 2)
        sizes = ripples.strengths * lasting * (ripples.frequencies if self._is_rate else slope)
        centres = ripples.frequencies / spacing

        def unseen(length: float) -> Array:
            """What each ripple may add beyond a taper, unless a stronger one has shown between it and the last."""
            longer, shorter = self._taper(centres, length), self._taper(centres, length / _GROWTH)
            left_out = sizes * (1 - longer)
            is_judged = left_out.max(initial=0) < (sizes * (longer - shorter)).max(initial=0)
            return left_out * (_AFTER_A_STRONGER if is_judged else 1)

        def is_long_enough(length: float) -> bool:
            return not unseen(length).max(initial=0) > 5 * self._effort.enough

        def with_unseen(found: Inverse, length: float) -> Inverse:
            return found._replace(error=found.error + unseen(length).max(initial=0) * np.abs(found.value))

        if is_long_enough(width):
            return with_unseen(found, width)
        if (count := highest / spacing + 1) <= self._most_terms:  # then all the terms, under a taper that is still 1
            return self._settled(20 * count, lambda k: 1.0 * (k < count))[0]
        first, kept = 4 * centres[unseen(width).argmax()], np.append(0, centres[lasting > 1e-3 * self._effort.enough])

        def near_ripples(k: Array) -> Array:
            missing = np.ones(len(k))
            for centre in kept:
                near = slice(*k.searchsorted([centre - width, centre + width]))
                missing[near] *= 1 - self._taper(np.abs(k[near] - centre), width)
            # Beyond the last that is known, one may lie anywhere.
            is_cut_short = kept.max() > 0.9 * centres.max() and len(kept) > 30
            return 1 - missing * (self._taper(np.maximum(k - kept.max(), 0), width) if is_cut_short else 1)

        return with_unseen(*self._settled(max(first, width), near_ripples, 2, is_long_enough))

    def _taper(self, k: Array, count: float) -> Array:
        return _erfc(2 * math.sqrt(self._e_folds + 3) * (k / count - 0.5)) / 2

    def _settled(
        self,
        first: float,
        mask: Callable[[Array], Array],
        least_level: int = 1,
        is_long_enough: Callable[[float], bool] = lambda length: True,
    ) -> tuple[Inverse, float]:
        """Under ever longer tapers, and the length of the last. All are summed as the terms come, so none is kept."""
        t, line, effort = self._t, self._line, self._effort
        lengths = [first, *(1.2 * first * _GROWTH ** np.arange(_MOST_LEVELS))]
        scale = np.exp(line.damping * t)
        sums: Array = np.zeros(())
        values: list[Array] = []
        size, gap, gaps, used = np.zeros(()), np.zeros(()), np.zeros(()), np.zeros((2, 0))
        for level, (start, stop) in enumerate(itertools.pairwise([0, *lengths])):
            indices = np.arange(math.ceil(start), stop)
            terms = np.array([indices, mask(indices)])
            terms = terms[:, terms[1] > 1e-3 * effort.tolerance]
            if level > least_level and used.shape[1] + terms.shape[1] > self._most_terms:
                break
            used, tapers = np.hstack([used, terms]), [self._taper(terms[0], length) for length in lengths[level:]]
            for k, p, factor, shares in zip(
                terms[0], *self._points_and_factors(*terms), np.transpose(tapers), strict=True
            ):
                point, turned = complex(p) if p.imag else p.real, factor * np.exp(1j * p.imag * t)
                transformed = self._transform(point)
                sums = sums + np.multiply.outer(shares, transformed * turned)
                size = size + np.abs(transformed * factor) * shares[0]
                if self._rival and not k % _THINNING:
                    gaps = gaps + np.multiply.outer(shares, (self._rival(point) - transformed) * turned * _THINNING)
            if self._rival and gaps.ndim:
                gap, gaps = np.abs(gaps[0]), gaps[1:]
            values, sums, last = [*values[-3:], sums[0] * scale], sums[1:], level
            if level >= least_level:
                value, truncation, lead = _limit(values, level)
                rounding = effort.rounding * size * scale
                allowed = 10 * (effort.tolerance if level < 3 else effort.enough) * np.abs(value)
                agree = ((truncation <= allowed + rounding + self._floor) | ~line.serves).all()
                if agree and is_long_enough(lengths[level]):
                    break
        points, factors = self._points_and_factors(*used)
        weights = factors * np.exp(points * t.flat[-1])
        longer, shorter = (weights * self._taper(used[0], length) for length in (lengths[last], lengths[last - 1]))
        series = [Series(points, longer + np.max(lead) * (longer - shorter)), Series(points, shorter)]
        aliasing = line.aliasing * (line.damping if self._is_rate else 1)
        return Inverse(value, truncation + rounding + aliasing, series, gap * scale), lengths[last]

    def _points_and_factors(self, k: Array, kept: Array) -> tuple[Array, Array]:
        points = self._line.damping + 2j * math.pi / self._period * k
        return points, kept * np.where(k, 2, 1) / self._period / (1 if self._is_rate else points)


def _limit(values: list[Array], level: int) -> tuple[Array, Array, Array | float]:
    """Of the sums under the last tapers: the value, its error, and how many last changes it lies beyond the last.

    The sums are complex. Their real parts may agree by chance, but a change in both parts has the size of the terms
    that it added.
    """
    changes = np.diff(values, axis=0)
    error = 4 * np.abs(changes[-1])
    if level < 3:
        return values[-1].real, error, 0.0
    error = np.minimum(error, 8 * np.maximum(np.abs(changes[-1].real), np.abs(changes[-2].real) / 2))
    # Exactly at a kink the error falls as 1 / length, and can be taken out. If the kink is only near, the imaginary
    # part of the change does not fall, and is about a quarter of the mistake.
    earlier, latest = np.abs((_GROWTH * changes[1:] - changes[:-1]).real)
    departure = np.maximum(latest, earlier / 16)  # one ratio may fit by chance
    lasting = np.abs((_GROWTH**2 * changes[-1] - changes[-2]).imag) / (_GROWTH**2 - 1)
    at_kink = 4 * departure + 8 * lasting
    lead = np.where(at_kink < error, 1 / (_GROWTH - 1), 0)
    return (values[-1] + lead * changes[-1]).real, np.minimum(error, at_kink), lead
