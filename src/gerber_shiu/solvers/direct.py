"""The direct solver: any claim law, with no fit."""

from functools import cached_property, lru_cache

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.numerics.discounting import discounted_ahead, laplace_transform
from gerber_shiu.numerics.piecewise import Piecewise
from gerber_shiu.solvers.grid_ladder import LOOK_AHEAD, GridLadder, Heights
from gerber_shiu.solvers.largest_root import LargestRoot
from gerber_shiu.solvers.tail import Tail
from gerber_shiu.theory.interface import Ladder, Outflow, Solver
from gerber_shiu.theory.resolvent import Resolvent

_E_FOLDS = 42  # of discounting, beyond which the tail adds nothing to an integral


class Exponent:
    """What the resolutions share: Phi and the law of a ladder height, which need no grid."""

    def __init__(self, tail: Tail, claim_rate: float, premium: float, drift: float, sigma: float) -> None:
        self.tail, self.claim_rate = tail, claim_rate
        self._premium, self._drift, self._sigma = premium, drift, sigma
        self._roots: dict[float, LargestRoot] = {}
        self.heights = lru_cache(4)(self._new_heights)

    def _new_heights(self, q: complex, reach: float, dividend_rate: float) -> Heights:
        premium, drift = self._premium - dividend_rate, self._drift - dividend_rate
        drift = 0.0 if abs(drift) <= 1e-15 * dividend_rate else drift

        def mean_slope(s: complex) -> complex:
            if abs(drift) < 0.01 * premium and abs(s) * self.tail.unit < 0.01:
                # The premium nearly cancels the claims, so take their difference once, as a constant.
                net = drift + self.claim_rate * s * laplace_transform(_near(self.tail.stop_loss, 0, s), s)
            else:
                net = premium - self.claim_rate * laplace_transform(_near(self.tail.whole, 0, s), s)
            return net + self._sigma**2 * s / 2

        phi = self._roots.setdefault(dividend_rate, LargestRoot(mean_slope, drift, self.tail.unit))(q)
        H = discounted_ahead(_near(self.tail.whole, LOOK_AHEAD * reach, phi), phi) if phi else self.tail.stop_loss
        return Heights(H * self.claim_rate, self._sigma, phi, q / phi if phi else drift, reach)


class Direct(Solver):
    """Solves the ladder's renewal equation on grids of `cells` cells, a power of 2."""

    def __init__(self, exponent: Exponent, cells: int) -> None:
        self._exponent, self._cells, self.unit = exponent, cells, exponent.tail.unit
        self.least_error = 1e-10 + 100 * exponent.tail.error
        self.noise = exponent.tail.smallest

    def ladder(self, q: complex, reach: float, dividend_rate: float = 0.0) -> Ladder:
        if reach > self._exponent.tail.farthest:
            raise ValueError(f"a surplus of {reach:.0e} is beyond the reach of the solver for these claims")
        heights = self._exponent.heights(q, reach, dividend_rate)
        # The surplus climbs this far between claims, so the ladder may change within it.
        climb = abs(heights.total_rate) / self._exponent.claim_rate
        ladder = GridLadder(heights, min(self.unit, climb), self._cells)
        # Below each atom lies a layer of width 1 / Phi, which floats place only so finely.
        ladder.rounding += 1e-16 * abs(heights.phi) * min(reach, self._exponent.tail.values.max(initial=0))
        return ladder

    def outflow(self, resolvent: Resolvent) -> Outflow:
        tail, flat = self._exponent.tail, resolvent.for_quadrature()
        tolerance = max(1e-2 / self._cells**2, 1e-12)
        table = flat.table(tail.unit, tail.end, tail.corners, tolerance, 1000 + self._cells // 16)
        return TableOutflow(tail, self._exponent.claim_rate, flat, table)


class TableOutflow(Outflow):
    """Integrates a table of the resolvent against the tail. Both are polynomials, so nothing more is lost."""

    def __init__(self, tail: Tail, claim_rate: float, resolvent: Resolvent, table: Piecewise) -> None:
        self._tail, self._rate, self._resolvent, self._table = tail, claim_rate, resolvent, table

    def mass(self, overshoot_low: Array, overshoot_high: Array, low: Array, high: Array) -> Array:
        masses = np.zeros(len(low), self._table.coefficients.dtype)
        windows, which = np.unique(np.column_stack([low, high]), axis=0, return_inverse=True)
        for index, window in enumerate(windows):
            chosen = np.flatnonzero(which == index)
            ends, place = np.unique([overshoot_low[chosen], overshoot_high[chosen]], return_inverse=True)
            beyond = self._beyond(ends, *window)[place.reshape(2, -1)]
            masses[chosen] = beyond[0] - beyond[1]
        return self._rate * masses

    def overshoot_density(self, a: Array) -> Array:
        tail, table, resolvent = self._tail, self._table, self._resolvent
        result = self._over_atoms(table, a)
        if tail.continuous:
            result = result + [table.inner(self._pdf.shifted(-deficit)) for deficit in a]
            result = result + (resolvent.atom * self._pdf(resolvent.level + a) if resolvent.atom else 0)
        return self._rate * result

    def deficits(self) -> complex:
        stop_loss, resolvent = self._tail.stop_loss, self._resolvent
        held = resolvent.atom * stop_loss(resolvent.level).item() if resolvent.atom else 0
        return self._rate * (self._table.inner(stop_loss) + held)

    def _beyond(self, a: Array, low: float, high: float) -> Array:
        """For each a, the mass with a larger overshoot and an undershoot in (low, high], per unit of claim rate."""
        tail, resolvent, top = self._tail, self._resolvent, min(high, self._table.edges[-1])
        result = np.zeros(len(a), self._table.coefficients.dtype)
        live = a < tail.end
        if low < top:
            table = self._table.between(low, top)
            if tail.values.size:
                time_below = discounted_ahead(table.mirrored(), 0.0).mirrored()
                result[live] = self._over_atoms(time_below, a[live], top)
            if tail.continuous:
                result[live] += [table.inner(tail.continuous.shifted(-deficit)) for deficit in a[live]]
        if resolvent.holds_level(low, high):
            reached = resolvent.level + a
            result += resolvent.atom * tail.whole(reached) * (reached < tail.end)
        return result

    def _over_atoms(self, function: Piecewise, a: Array, most: float = np.inf) -> Array:
        """The mean of function(min(claim - a, most)) over the claims that are atoms; in a, from the right."""
        values, chances = self._tail.values, self._tail.chances
        firsts = values.searchsorted(a + function.edges[0], side="right")
        return np.array(
            [
                function(np.minimum(np.nextafter(values[k:] - deficit, 0), most)) @ chances[k:]
                for k, deficit in zip(firsts, a, strict=True)
            ]
        )

    @cached_property
    def _pdf(self) -> Piecewise:
        assert self._tail.continuous
        return self._tail.continuous.derivative() * -1


def _near(f: Piecewise, reach: float, rate: complex) -> Piecewise:
    """As much of a falling function as its discounted integrals from points up to `reach` can see."""
    return f.covering(reach + _E_FOLDS / rate.real)
