"""Levy jumps: the closed forms, on sums of exponentials that get finer and reach farther."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.levy import RESOLUTIONS, exponentials
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.levy import LevyJumps
from gerber_shiu.numerics.inversion import Ripples
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.question import Question
from gerber_shiu.theory.interface import Ladder, Outflow, Solver
from gerber_shiu.theory.resolvent import Resolvent
from gerber_shiu.theory.ripples import lump_sum_ripples

_DECADES = 40  # on either side of a typical jump, within which every amount that matters must lie
_THIN = 1e-14  # the stand-in diffusion's reach, as a share of the smallest jumps


class _Deferred(Solver):
    """Closed forms that are set up when first asked, since the finer resolutions are slow and seldom needed."""

    least_error = ClosedForms.least_error

    def __init__(self, build: Callable[[], ClosedForms], unit: float) -> None:
        self._build, self.unit = build, unit

    @cached_property
    def closed_forms(self) -> ClosedForms:
        return self._build()

    def ladder(self, q: complex, reach: float, dividend_rate: float = 0.0) -> Ladder:
        return self.closed_forms.ladder(q, reach, dividend_rate)

    def outflow(self, resolvent: Resolvent) -> Outflow:
        return self.closed_forms.outflow(resolvent)


class LevyChooser(Chooser):
    """Under unbounded variation a surplus at 0 is ruined at once, and one at a barrier spends no time there.

    A sum of exponentials approaches that only slowly. With any diffusion at all it is exact, so if sigma is 0 the
    solvers get one that is far too weak to change anything else. What it creeps is only that ruin at once.
    """

    law: LevyJumps

    def __init__(self, law: LevyJumps, dynamics: Dynamics, is_draft: bool = False) -> None:
        super().__init__(law, dynamics, is_draft)
        self._solver = lru_cache(20)(lambda *settings: _Deferred(partial(self._new_solver, *settings), self.unit))

    def _drafter(self, question: Question) -> Solver:
        return self._solver(0, *self._span(question))

    def _routes(self, question: Question, with_rounding: bool) -> Iterator[Iterator[Solver]]:
        span = self._span(question)
        yield (self._solver(resolution, *span) for resolution in range(RESOLUTIONS))

    def _span(self, question: Question) -> tuple[float, float]:
        """The least and the greatest amount that the answer turns on, rounded so that questions share solvers."""
        times = np.ravel(np.inf if question.horizon is None else question.horizon)
        times = times[times > 0]
        rates = question.q + 1 / np.array([times.max(initial=0) or np.inf, times.min(initial=np.inf) / 100])
        amounts = [self.unit, question.reach, min(question.nearest, question.reach), *self._root_sizes(rates)]
        near, far = np.log10(np.array([min(amounts), max(amounts)]) / self.unit)
        if self.law.tempering:
            far = min(far, math.log10(1e3 / (self.law.tempering * self.unit)))  # no jump is larger
        if near < -_DECADES:
            raise ValueError(
                f"this result turns on amounts below {self.unit * 10.0**-_DECADES:.0e}, which is too small"
            )
        return self.unit * 100.0 ** math.floor(near / 2 - 0.25), self.unit * 100.0 ** math.ceil(min(far, _DECADES) / 2)

    def _root_sizes(self, rates: Array) -> Iterator[float]:
        """About 1 / Phi(q) for each of these q, with and without a threshold's dividends."""
        sizes, exponent = self._rough_exponent
        for paid in {0.0, self.dynamics.dividend_rate}:
            for q in rates:
                if (is_past := exponent - paid / sizes <= q).any():
                    yield sizes[is_past.argmax()]

    @cached_property
    def _rough_exponent(self) -> tuple[Array, Array]:
        """Sizes z, and about psi(1 / z): jumps below z count by their first moments, and the others by their rate."""
        jumps, dynamics, z = self.law, self.dynamics, self.unit * 10.0 ** np.arange(-_DECADES - 1, _DECADES + 1)
        if jumps.tail_power > 1:
            slope = self._drift + jumps.moment_above(1, z) + jumps.moment_below(2, z) / (2 * z) - z * jumps.tail(z) / 2
        else:
            slope = dynamics.premium - jumps.moment_below(1, z) - z * jumps.tail(z)
        return z, (slope + dynamics.sigma**2 / (2 * z)) / z

    def _new_solver(self, resolution: int, near: float, far: float) -> ClosedForms:
        intensities, rates = exponentials(self.law, resolution, near, far)
        premium, drift, sigma, outgo = (
            self.dynamics.premium,
            self._drift,
            self.dynamics.sigma,
            (intensities / rates).sum(),
        )
        if drift == -math.inf:
            if outgo < 2 * premium:  # jumps with no mean outweigh any premium, if only beyond the reach of the terms
                slowest = rates.min() / 1e3
                intensities, rates = np.append(intensities, 2 * premium * slowest), np.append(rates, slowest)
            drift = premium - (intensities / rates).sum()
        elif premium == math.inf:
            premium = drift + outgo
            sigma = sigma or math.sqrt(_THIN * outgo / rates.max())
        rate = float(intensities.sum())
        law = Hyperexponential(intensities / rate, rates)
        law.typical = self.unit  # its median is a tiny jump, and slow to find
        return ClosedForms(law, rate, float(premium), float(drift), sigma, is_exact=False)

    @cached_property
    def _ripples(self) -> Ripples:
        return lump_sum_ripples(
            lambda s: self._solver(0, self.unit / 100, self.unit * 100).closed_forms.exponent(s), self.dynamics
        )
