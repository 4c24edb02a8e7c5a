"""Laplace inversion of a function that rises only at the multiples of one span.

Its transform is periodic, and Cauchy's formula over one period gives its values exactly, at the steps too. That is the
usual Bromwich integral with span / (1 - exp(-p span)) in place of 1 / p, cut off at half the period.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.numerics.inversion import Inverse, Series

_FINEST_SPAN = 10_000  # parts of the shortest time


def on_staircase(
    invert: Callable[..., Inverse], transform: Callable[[complex], Array], t: Array, span: float
) -> Inverse:
    """`invert(transform, t)` is the usual inversion, whose period must be a multiple of the longest time."""

    def factor(p: Array) -> Array:
        """With a delay of one span, since a time of 0 cannot be inverted."""
        turns = np.abs(p.imag) * span / math.pi
        share = np.where(np.abs(turns - 1) < 1e-9, 0.5, turns < 1)
        return share * p * span * np.exp(-p * span) / -np.expm1(-p * span)

    shape: tuple[int, ...] = ()

    def cut_off(p: complex) -> Array:
        nonlocal shape
        weight = factor(np.asarray(p))
        values = transform(p) * weight if weight else np.zeros(shape)
        shape = values.shape
        return values

    found = invert(cut_off, span * (whole_steps(t, span) + 1), highest=math.pi / span)
    factors = [factor(series.points) for series in found.series]
    kept = [Series(s.points[f != 0], (s.weights * f)[f != 0]) for s, f in zip(found.series, factors, strict=True)]
    return found._replace(series=kept)


def whole_steps(t: Array | float, span: float) -> Array:
    return np.floor(t / span * (1 + 1e-12))


def common_span(times: Array) -> float:
    """The longest time of which all these are whole multiples; 0 if there is none."""
    times, parts = times[times > 0], 1
    for time in times:
        parts = math.lcm(parts, Fraction(time / times[0]).limit_denominator(_FINEST_SPAN).denominator)
        if parts > _FINEST_SPAN:
            return 0.0
    counts = times / times[:1] * parts
    return float(times[0] / parts) if times.size and np.allclose(counts, counts.round(), 1e-12, 0) else 0.0
