"""Renewal arrivals: closed forms for claims of a matrix law or a fit, with the waits as a quadrature rule."""

import math
from collections.abc import Callable, Iterator
from functools import cache, cached_property, lru_cache

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.laws.exponential_sum import ExponentialSum
from gerber_shiu.numerics.inversion import Inverse, Ripples
from gerber_shiu.numerics.quadrature import half_line_edges, integrate
from gerber_shiu.numerics.staircase import common_span, on_staircase
from gerber_shiu.solvers.choice import Chooser, Question
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.phase_ladder import PhaseLadder, build_ladder
from gerber_shiu.solvers.pre_claim import PreClaim, Rises
from gerber_shiu.solvers.renewal_ladder import FirstMinimum
from gerber_shiu.solvers.waits import Waits
from gerber_shiu.theory.interface import Outflow, Solver
from gerber_shiu.theory.process import Process, each_start
from gerber_shiu.theory.resolvent import Resolvent
from gerber_shiu.theory.ripples import arrival_ripples

_ORDERS = (12, 16, 20, 28)  # of Gauss's rule over the waits, by resolution


class RenewalSolver(Solver):
    """`law` is the matrix law that stands for `claims`, or is their exact form."""

    least_error = 1e-11

    def __init__(self, claims: Law, law: MatrixLaw, dynamics: Dynamics, resolution: int) -> None:
        assert dynamics.waits
        assert dynamics.drift is not None
        self.claims, self.law, self.unit, self._resolution = claims, _distinct(law), claims.typical, resolution
        self.waits, self._drift = Waits(dynamics.waits, _ORDERS[resolution]), dynamics.drift
        # The coarsest is moved by a few roundings, so that comparing it with the next shows those too.
        self.premium = dynamics.premium * (1 if resolution else 1 + 2e-15)
        drift = (
            max(self._drift, self.premium - dynamics.claim_rate * law.mean())
            if math.isinf(self._drift)
            else self._drift
        )
        drift = drift if dynamics.claim_rate else self.premium / 2
        self._poisson = ClosedForms(
            self.law, (self.premium - drift) / (law.mean() or 1), self.premium, drift, 0.0, False
        )
        self._ladder, self._rises = lru_cache(256)(self._new_ladder), lru_cache(256)(self._new_rises)

    def ladder(self, q: complex, reach: float, dividend_rate: float = 0.0) -> PhaseLadder:
        """It counts new minima, and has an atom of 1 at the start. No scale function comes from it."""
        return self._ladder(q)

    def outflow(self, resolvent: Resolvent) -> Outflow:
        raise NotImplementedError("a RenewalProcess makes its own")

    def pre_claim(self, q: complex, x: float) -> PreClaim:
        if self.law.atoms[0].size and self.waits.law.atoms[0].size:
            raise ValueError("the undershoot is not built for claims that may be 0 together with waits that have atoms")
        return PreClaim(self._rises(q), x, self._poisson.ladder(q, math.inf).phi)

    def _new_ladder(self, q: complex) -> PhaseLadder:
        equation = FirstMinimum(self.law, self.waits.rule(q), self.premium, q, not q and self._drift <= 0)
        return build_ladder(equation.factors(self._poisson.ladder(q, math.inf)))

    def _new_rises(self, q: complex) -> Rises:
        return Rises(self._ladder(q), self.waits, self.premium, q, self._resolution)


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
        return each_start(x, lambda start, z: self.exposure(start).density(z), z)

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


class RenewalChooser(Chooser):
    """Claims that are not phase-type are solved on two fits, whose difference gives the error."""

    law: Law
    _process_type = RenewalProcess

    def __init__(self, law: Law, dynamics: Dynamics, is_draft: bool = False) -> None:
        super().__init__(law, dynamics, is_draft)
        assert dynamics.waits
        self._waits = dynamics.waits
        self._solver = cache(lambda form, resolution: RenewalSolver(law, form, dynamics, resolution))

    def _drafter(self, question: Question) -> Solver:
        return self._solver(*self._resolutions[0])

    def _routes(self, question: Question, with_rounding: bool) -> Iterator[Iterator[Solver]]:
        yield (self._solver(*resolution) for resolution in self._resolutions)

    @cached_property
    def _resolutions(self) -> list[tuple[MatrixLaw, int]]:
        is_safe = self.law.support[1] <= self.dynamics.premium * self._waits.support[0]
        form = ExponentialSum(np.zeros(1), np.ones(1)) if is_safe else exact_form(self.law)
        return (
            [(form, resolution) for resolution in range(len(_ORDERS))]
            if form
            else [*zip(best_fits(self.law), (1, 2), strict=True)]
        )

    def _inverted(self, invert: Callable[..., Inverse], transform: Callable[[complex], Array], t: Array) -> Inverse:
        """Claims that come only at the multiples of one span make every result a staircase in time."""
        if self._waits.is_discrete and self._span:
            return on_staircase(invert, transform, t, self._span)
        found, (times, chances) = invert(transform, t), self._waits.atoms
        if not times.any():
            return found
        # Exactly at a step, an inversion gives its middle. Only a run of waits that are all atoms can end there.
        counts = t[..., None] / (np.array([self._span]) if self._span else times[times > 0])
        is_at_step = np.isclose(counts, counts.round(), 1e-9, 0).any(axis=-1)
        step = chances.sum() ** np.ceil(t / times[-1]) * (1 if self._span else min(10 * chances.max(), 1))
        return found._replace(error=found.error + is_at_step * step * np.abs(found.value))

    @cached_property
    def _span(self) -> float:
        return common_span(self._waits.atoms[0])

    @cached_property
    def _ripples(self) -> Ripples:
        return arrival_ripples(self._waits, self._span if self._waits.is_discrete else 0.0)

    @property
    def _has_kinks(self) -> bool:
        waits = self._waits
        return not (waits.is_discrete and self._span) and bool(waits.kinks.size or waits.atoms[0].any())


def _distinct(law: MatrixLaw) -> MatrixLaw:
    """A sum of exponentials with no rate twice and no weight of 0, so that each of its poles has one root."""
    if np.count_nonzero(law.generator) > len(law.start) or not law.start.any():
        return law
    rates, term = np.unique(law.exits, return_inverse=True)
    weights = np.zeros(len(rates), law.start.dtype)
    np.add.at(weights, term, law.start)
    return ExponentialSum(weights[weights != 0], rates[weights != 0])
