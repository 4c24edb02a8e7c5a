"""Renewal arrivals: closed forms for claims of a matrix law or a fit, with the waits as a quadrature rule."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.discrete import Atoms
from gerber_shiu.laws.exponential_sum import ExponentialSum
from gerber_shiu.numerics.quadrature import half_line_edges, integrate
from gerber_shiu.numerics.staircase import common_span
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.phase_ladder import PhaseLadder, build_ladder
from gerber_shiu.solvers.pre_claim import PreClaim, Rises
from gerber_shiu.solvers.renewal_ladder import FirstMinimum
from gerber_shiu.solvers.waits import Waits
from gerber_shiu.theory.interface import Outflow, Solver
from gerber_shiu.theory.process import Process, each_start
from gerber_shiu.theory.resolvent import Resolvent

_ORDERS = (12, 16, 20, 28)  # of Gauss's rule over the waits
RESOLUTIONS = len(_ORDERS)
_REMEMBERED_ROWS = 1000
_MOST_JOINED = 1e6


class RenewalSolver(Solver):
    """`law` is the matrix law that stands for `claims`, or is their exact form. `coarser` gives first guesses."""

    least_error = 1e-11

    def __init__(
        self, claims: Law, law: MatrixLaw, dynamics: Dynamics, resolution: int, coarser: "RenewalSolver | None"
    ) -> None:
        assert dynamics.waits
        assert dynamics.drift is not None
        self.claims, self.law, self.unit, self._resolution = claims, _distinct(law), claims.typical, resolution
        self.waits, self._drift = Waits(dynamics.waits, _ORDERS[resolution]), dynamics.drift
        # The coarsest is moved by a few roundings, so that comparing it with the next shows those too.
        self.premium = dynamics.premium * (1 if resolution else 1 + 2e-15)
        poisson = as_poisson(self.law, dynamics)
        assert poisson.drift is not None
        self._poisson = ClosedForms(self.law, poisson.claim_rate, poisson.premium, poisson.drift, 0.0, False)
        self._coarser = coarser
        self.rows: dict[complex, Array] = {}
        self._ladder, self._rises = lru_cache(256)(self._new_ladder), lru_cache(256)(self._new_rises)

    def ladder(self, q: complex, reach: float, dividend_rate: float = 0.0) -> PhaseLadder:
        """It counts new minima, and has an atom of 1 at the start. No scale function comes from it."""
        return self._ladder(q)

    def outflow(self, resolvent: Resolvent) -> Outflow:
        raise NotImplementedError("renewal arrivals have no resolvent; see `pre_claim`")

    def pre_claim(self, q: complex, x: float) -> PreClaim:
        return PreClaim(self._rises(q), x, self._poisson.ladder(q, math.inf).phi)

    def _new_ladder(self, q: complex) -> PhaseLadder:
        guess = self._coarser.rows.get(q) if self._coarser else None
        equation = FirstMinimum(self.law, self.waits.rule(q), self.premium, q, not q and self._drift <= 0, guess)
        factors = equation.factors(self._poisson.ladder(q, math.inf))
        self.rows = {q: factors.beta} if len(self.rows) > _REMEMBERED_ROWS else self.rows | {q: factors.beta}
        return build_ladder(factors)

    def _new_rises(self, q: complex) -> Rises:
        return Rises(self._ladder(q), *self._between_losses, self.premium, q, self._resolution)

    @cached_property
    def _between_losses(self) -> tuple[Waits, float]:
        """The waits, and how many of the given ones each stands for.

        A claim of 0 after a wait that is an atom leaves the surplus at another atom, so those waits are joined.
        """
        waits, empty = self.waits.law, float(self.law.atoms[1].sum())
        if not empty or not waits.atoms[0].size or not self.law.start.any():
            return self.waits, 1.0
        span = common_span(waits.atoms[0]) if waits.is_discrete else 0.0
        count = waits.support[1] / span * (2 + math.log(1e-16) / math.log(empty)) if span else math.inf
        if count > _MOST_JOINED:
            raise ValueError(
                "the undershoot is not built for claims that may be 0 together with waits that have atoms, unless "
                "every wait is a whole number of one unit, such as a day"
            )
        one = np.fft.rfft(np.bincount(np.rint(waits.atoms[0] / span).astype(int), waits.atoms[1]), 2 * int(count))
        chances = np.fft.irfft((1 - empty) * one / (1 - empty * one))
        kept = np.flatnonzero(chances > 1e-15)
        return Waits(Atoms(span * kept, chances[kept]), 0), 1 / (1 - empty)


class RenewalProcess(Process):
    """In place of the time spent at each level, it counts the claims that come there."""

    solver: RenewalSolver
    ladder: PhaseLadder

    def __init__(self, solver: RenewalSolver, dynamics: Dynamics, q: complex, reach: float) -> None:
        super().__init__(solver, dynamics, q, reach)
        self._pre_claim = lru_cache(1)(lambda x: solver.pre_claim(q, x))

    def exposure(self, x: float) -> PreClaim:
        return self._pre_claim(x)

    def outflow(self, x: float) -> Outflow:
        return _RenewalOutflow(self, x)

    def time_density(self, x: Array, z: Array) -> Array:
        return each_start(x, lambda start, z: self.exposure(start).density(z, is_pointwise=True), z)

    def held(self, x: Array, weight: Callable[[Array], Array]) -> Array:
        return each_start(x, lambda start: weight(self.exposure(start).atoms[0]) @ self.exposure(start).atoms[1])


class _RenewalOutflow(Outflow):
    """The overshoot is in closed form, by the phase in which a claim passes 0. The undershoot needs a quadrature."""

    def __init__(self, process: RenewalProcess, x: float) -> None:
        self._process, self._x, self._law, ladder = process, x, process.solver.law, process.ladder
        self._row = ladder.crossing(ladder.start, ladder.atom, x)

    def mass(self, overshoot_low: Array, overshoot_high: Array, low: Array, high: Array) -> Array:
        law, result = self._law, np.zeros(len(low), self._row.dtype)
        is_whole = (low == 0) & (high == np.inf)
        for index in np.flatnonzero(is_whole & (overshoot_low < overshoot_high)):
            row, width = law.advance(self._row, overshoot_low[index]), overshoot_high[index] - overshoot_low[index]
            result[index] = row.sum() if width == np.inf else law.absorbed(row, np.asarray(width))
        if (rest := ~is_whole & (low < high) & (overshoot_low < overshoot_high)).any():
            result[rest] = self._integrated(overshoot_low[rest], overshoot_high[rest], low[rest], high[rest])
        return result

    def overshoot_density(self, a: Array) -> Array:
        return self._law.project(self._row, self._law.exits, a)

    def deficits(self) -> complex:
        return self._law.resolve(self._row, 0).sum().item()

    def _integrated(self, overshoot_low: Array, overshoot_high: Array, low: Array, high: Array) -> Array:
        claims, before = self._process.solver.claims, self._process.exposure(self._x)

        def ruining(box: Array, z: Array) -> Array:
            return claims.sf(z + overshoot_low[box, None]) - claims.sf(z + overshoot_high[box, None])

        def integrand(box: Array, z: Array) -> tuple[Array, float]:
            chances = ruining(box, z)
            return chances * before.density(np.where(chances > 0, z, 0)), 0.0

        edges = half_line_edges(claims.typical, 0.0, claims.support[1], [*before.starts, *claims.kinks])
        result = integrate(integrand, np.clip(edges, low[:, None], high[:, None]), claims.typical, 1e-8).value
        levels, counts = before.atoms
        inside = ((low[:, None] < levels) | (low[:, None] == 0)) & (levels <= high[:, None])
        return result + (inside * ruining(np.arange(len(low)), levels)) @ counts


def as_poisson(law: Law, dynamics: Dynamics) -> Dynamics:
    """Poisson arrivals at the same rate; or with a good safety loading, if the waits have no mean."""
    assert dynamics.drift is not None
    premium, mean = dynamics.premium, law.mean()
    if dynamics.claim_rate and dynamics.drift > -math.inf and mean:
        return Dynamics((premium - dynamics.drift) / mean, premium, 0.0, drift=dynamics.drift)
    rate = dynamics.claim_rate or premium / (2 * mean or 1)
    return Dynamics(rate, premium, 0.0, drift=premium - rate * mean)


def _distinct(law: MatrixLaw) -> MatrixLaw:
    """A sum of exponentials with no rate twice and no weight of 0, so that each of its poles has one root."""
    if np.count_nonzero(law.generator) > len(law.start) or not law.start.any():
        return law
    rates, term = np.unique(law.exits, return_inverse=True)
    weights = np.zeros(len(rates), law.start.dtype)
    np.add.at(weights, term, law.start)
    return ExponentialSum(weights[weights != 0], rates[weights != 0])
