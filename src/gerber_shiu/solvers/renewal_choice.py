"""The routes for renewal arrivals, and the errors that comparing their resolutions would miss."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import CLOSE_FIT, Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.laws.exponential_sum import ExponentialSum
from gerber_shiu.numerics.inversion import Effort, Inverse, Ripples
from gerber_shiu.numerics.staircase import common_span, on_staircase
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.claim_routes import ClaimChooser
from gerber_shiu.solvers.question import Answer, Goal, Question
from gerber_shiu.solvers.renewal import RESOLUTIONS, RenewalProcess, RenewalSolver, as_poisson
from gerber_shiu.solvers.walk import CELLS, Walk, WalkSolver
from gerber_shiu.theory.interface import Solver
from gerber_shiu.theory.ripples import arrival_ripples, ripples

_WALKED = Goal(wanted=2e-5, promised=1e-4)


class RenewalChooser(Chooser):
    """Phase-type claims are solved as they are, and others on two fits; but the total of bounded ones on a lattice."""

    law: Law
    _process_type = RenewalProcess

    def __init__(self, law: Law, dynamics: Dynamics, is_draft: bool = False) -> None:
        super().__init__(law, dynamics, is_draft)
        assert dynamics.waits
        self._waits = dynamics.waits
        self._solver = cache(self._new_solver)

    def answer(self, question: Question, with_rounding: bool = False) -> Answer:
        """Two poor fits may agree. But under Poisson arrivals the truth is known, and shows what the fit misses."""
        found = super().answer(question)
        if self._is_walked(question):
            return found
        fitted = self._resolutions[-1][0]
        if self.is_draft or fitted is self._form or fitted.error <= CLOSE_FIT:
            return found
        true, approximate = (np.abs(chooser.answer(question).value) for chooser in self._under_poisson)
        share = np.abs(true - approximate) / np.maximum(np.minimum(true, approximate), 1e-30 * true + 1e-300)
        # A fit rounds off the claims' atoms, and so do the waits, unless they are nearly all alike.
        share = 3 * share + (share > 0) * fitted.error * (0.02 + self._sharpness)
        return found._replace(error=found.error + np.minimum(share * np.abs(found.value), true + approximate))

    def _new_solver(self, form: MatrixLaw, resolution: int) -> RenewalSolver:
        coarser = self._solver(form, resolution - 1) if resolution and form is self._form else None
        return RenewalSolver(self.law, form, self.dynamics, resolution, coarser)

    def _is_walked(self, question: Question) -> bool:
        if self._form or self.law.support[1] == np.inf or not question.is_total:
            return False
        longest = np.inf if question.horizon is None else question.horizon.max(initial=0) or np.inf
        return self._walks[0].walk.serves(question.q + 0.25 / longest)

    @cached_property
    def _walks(self) -> list[WalkSolver]:
        walk = Walk(self.law, self._waits, self.dynamics.premium)
        return [WalkSolver(walk, resolution, self.unit) for resolution in range(len(CELLS))]

    def _goal(self, question: Question) -> Goal:
        return _WALKED if self._is_walked(question) else super()._goal(question)

    def _drafter(self, question: Question) -> Solver:
        if self._is_walked(question):
            return self._walks[1 if question.is_in_time else 3]
        return self._solver(self._resolutions[-1][0], 0)

    def _routes(self, question: Question, with_rounding: bool) -> Iterator[Iterator[Solver]]:
        if self._is_walked(question):
            walks = self._walks[:4] if question.is_in_time else self._walks[2:]
            yield iter(walks[1:2] if self.is_draft else walks)
            return
        resolutions = self._resolutions
        if question.is_in_time:  # a hundred values of q or more, each with its own lattices
            resolutions = [(form, number) for number, (form, _) in enumerate(resolutions[:2])]
        yield (self._solver(*resolution) for resolution in resolutions)

    @cached_property
    def _form(self) -> MatrixLaw | None:
        """Claims that the premium always covers are as good as claims of 0."""
        if self.law.support[1] > self.dynamics.premium * self._waits.support[0]:
            return exact_form(self.law)
        nothing = ExponentialSum(np.zeros(1), np.array([1 / self.unit]))
        nothing.typical = self.unit
        return nothing

    @cached_property
    def _resolutions(self) -> list[tuple[MatrixLaw, int]]:
        if self._form:
            return [(self._form, resolution) for resolution in range(RESOLUTIONS)]
        coarse, fine = best_fits(self.law)
        return [(coarse, 1), (fine, 2)]

    @cached_property
    def _under_poisson(self) -> list[Chooser]:
        return [ClaimChooser(law, as_poisson(law, self.dynamics)) for law in (self.law, self._resolutions[-1][0])]

    @cached_property
    def _sharpness(self) -> float:
        """The largest chance that a wait brings a premium within a fiftieth of a typical claim."""
        waits, width = self._waits, 0.01 * self.unit / self.dynamics.premium
        centres = waits.isf(np.linspace(0.02, 0.98, 25))
        return float((waits.sf(centres - width) - waits.sf(centres + width)).max())

    def _effort(self, solver: Solver, is_draft: bool) -> Effort:
        effort = super()._effort(solver, is_draft)
        if is_draft:
            return effort
        if isinstance(solver, WalkSolver):
            return Effort(1e-7, 1e-5, most_terms=400, rounding=1e-14)
        # Each further term needs a finer rule over the waits.
        return effort._replace(enough=5e-6, most_terms=600) if self._has_kinks else effort

    def _inverted(self, invert: Callable[..., Inverse], transform: Callable[[complex], Array], t: Array) -> Inverse:
        """Nothing happens before the shortest wait is over."""
        least = self._waits.support[0]
        is_early = (t < least * (1 - 1e-12)) | ((t <= least) & (self._waits.cdf(least) == 0))
        found = self._by_steps(invert, transform, np.where(is_early, max(t.max(), 2 * least), t))
        series = [part._replace(weights=part.weights * ~is_early.all()) for part in found.series]
        return found._replace(value=found.value * ~is_early, error=found.error * ~is_early, series=series)

    def _by_steps(self, invert: Callable[..., Inverse], transform: Callable[[complex], Array], t: Array) -> Inverse:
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
        span = self._span if self._waits.is_discrete else 0.0
        of_waits = arrival_ripples(self._waits, span)
        if span or self._form or self.law.support[1] == np.inf:
            return of_waits
        # A fit has lost those that come of the claims' own sizes, but a lattice has not.
        return Ripples(*map(np.append, of_waits, ripples(self.law, as_poisson(self.law, self.dynamics))))

    @property
    def _has_kinks(self) -> bool:
        waits = self._waits
        return not (waits.is_discrete and self._span) and bool(waits.kinks.size or waits.atoms[0].any())
