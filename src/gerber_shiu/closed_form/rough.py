"""The measure for a law that no fit follows closely: one with a kink or a jump, or observed claims.

The measure is the claim law times the resolvent. The resolvent smooths a fit's error away, but the other factor
shows it in full, down to ruin by claims larger than any that exist. So here the resolvent is the fit's and the other
factor is the law as given, summed over cells so narrow that the resolvent is constant on each.
"""

import itertools
from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.closed_form.penalty import Penalty, warn_unless_converged
from gerber_shiu.closed_form.process import Process
from gerber_shiu.closed_form.resolvent import Resolvent
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.given import Atoms, ContinuousLaw
from gerber_shiu.numerics.quadrature import half_line_edges, integrate

_CELL_GROWTH = 0.005
_MOST_SIZES = 2000
_TOLERANCE = 1e-5


class RoughMeasure:
    def __init__(self, process: Process, resolvent: Resolvent, claims: Law) -> None:
        total, resolvent = process.total(resolvent) - resolvent.creeping, resolvent.for_quadrature()
        self._process, self._claims, self._atom = process, claims, resolvent.atom
        self._breakpoints = resolvent.breakpoints
        edges = _cells(resolvent.breakpoints, min(claims.support[1], 1e30 * claims.typical), claims.typical)
        heights = resolvent.density((edges[1:] + edges[:-1]) / 2)
        count = np.flatnonzero(heights).max(initial=0) + 1
        self._edges, self._heights = edges[: count + 1], heights[:count]
        # Scaled to the fit's total, which is the more accurate, so that the masses and the creeping add up to it.
        self._rate = 1.0
        whole = self.mass(0.0, np.inf, 0.0, np.inf)
        self._rate = total / whole if whole else 0.0

    def mass(self, a_low: float, a_high: float, low: float, high: float) -> float:
        if low >= self._claims.support[1] or a_low >= self._claims.support[1]:
            return 0.0
        first, last = max(np.searchsorted(self._edges, low) - 1, 0), np.searchsorted(self._edges, high)
        edges, heights = np.clip(self._edges[first : last + 1], low, high), self._heights[first:last]
        areas = self._claims.sf_areas(edges + a_low) - (self._claims.sf_areas(edges + a_high) if a_high < np.inf else 0)
        mass = float((heights * areas).sum())
        if self._atom and self._process.holds_level(low, high):
            mass += self._atom * float(np.subtract(*self._claims.sf(self._process.level + np.array([a_low, a_high]))))
        return self._rate * mass

    def overshoot_density(self, a: Array) -> Array:
        spread = np.array([(self._heights * -np.diff(self._claims.sf(self._edges + value))).sum() for value in a])
        held = self._atom * claim_pdf(self._claims, self._process)(self._process.level + a) if self._atom else 0
        return self._rate * (spread + held)

    def expect_over_atoms(self, penalty: Penalty, claims: Atoms) -> float:
        """For each claim size, the penalty over the undershoots from which that claim ruins."""
        sizes, chances = claims.merged(_MOST_SIZES)
        centres = (self._edges[1:] + self._edges[:-1]) / 2

        def integrand(row: Array, z: Array) -> tuple[Array, float]:
            overshoot = np.maximum(sizes[row, None] - z, 1e-16 * z)
            return chances[row, None] * np.interp(z, centres, self._heights) * penalty.finite(overshoot, z), 0.0

        edges = half_line_edges(claims.typical, 0.0, self._edges[-1], self._breakpoints)
        result = integrate(integrand, np.minimum(edges, sizes[:, None]), claims.typical, _TOLERANCE)
        value = result.value.sum()
        if self._atom and (over := sizes > self._process.level).any():
            level = np.full(over.sum(), self._process.level)
            value += self._atom * chances[over] @ penalty.finite(sizes[over] - level, level)
        warn_unless_converged(result.error.sum(), result.size.sum(), 100 * _TOLERANCE)
        return self._rate * float(value)


def claim_pdf(claims: Law, process: Process) -> Callable[[Array], Array]:
    """The fit's stands in for a law that has none."""
    return claims.pdf if isinstance(claims, ContinuousLaw) and claims.has_pdf else process.law.pdf


def _cells(breakpoints: list[float], top: float, unit: float) -> Array:
    """Narrowest beside each breakpoint, where a small sigma leaves a thin layer."""
    breaks = sorted({0.0, top, *(point for point in breakpoints if point < top)})
    edges = [np.array(breaks)]
    for low, high in itertools.pairwise(breaks):
        reach = high - low if high == top else (high - low) / 2
        nearest = 1e-3 * min(unit, reach)
        steps = np.geomspace(nearest, reach, int(np.log(reach / nearest) / _CELL_GROWTH) + 2)
        steps = np.append(np.geomspace(1e-9 * nearest, nearest, 400, endpoint=False), steps)
        edges += [low + steps] if high == top else [low + steps, high - steps]
    return np.unique(np.minimum(np.concatenate(edges), top))
