"""The routes for claims at a Poisson rate.

Phase-type claims have an exact one. Other claims are solved directly; failing that, in closed form from a fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import CLOSE_FIT, Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.numerics.inversion import Effort, Ripples
from gerber_shiu.numerics.staircase import common_span
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.direct import Direct, Exponent
from gerber_shiu.solvers.question import USUAL, Answer, Goal, Quantity, Question, Recipe
from gerber_shiu.solvers.tail import tail_of
from gerber_shiu.theory.interface import Solver
from gerber_shiu.theory.process import Process
from gerber_shiu.theory.ripples import ripples
from gerber_shiu.theory.steps import Delayed

_CELLS_FOR_DRAFTS = [2**8, 2**9, 2**10, 2**12, 2**14]
_CELLS = [2**10, 2**12, 2**14, 2**16, 2**18, 2**20]
_CELLS_IN_TIME = [2**9, 2**10, 2**12, 2**14, 2**16]  # a horizon needs a hundred ladders or more
_MANY_ATOMS = 200
_FEWEST_CLAIMS = 1e-10  # in a horizon; rounding grows as they get fewer
_MOST_SPANS = 200  # in the largest claim; a finer lattice costs more than the kinks that it takes out
_AT_KINKS = Goal(wanted=2e-6, promised=1e-5)


class ClaimChooser(Chooser):
    """For claims that come at a Poisson rate."""

    law: Law

    def __init__(self, law: Law, dynamics: Dynamics, is_draft: bool = False) -> None:
        super().__init__(law, dynamics, is_draft)
        self.exact = exact_form(law)
        self._closed_forms, self._exponent = cache(self._new_closed_forms), cache(self._new_exponent)
        self._direct = cache(lambda cells, variant: Direct(self._exponent(variant if law.noise else 0), cells))

    def _drafter(self, question: Question) -> Solver:
        return self._closed_forms(self.exact) if self.exact else self._direct(_CELLS_IN_TIME[0], 0)

    def _routes(self, question: Question, with_rounding: bool) -> Iterator[Iterator[Solver]]:
        grids = _CELLS_FOR_DRAFTS if self.is_draft else _CELLS_IN_TIME if question.is_in_time else _CELLS
        if self.exact:
            yield (self._closed_forms(self.exact, nudge) for nudge in ((2e-15, 0.0) if with_rounding else (0.0,)))
        else:
            yield (self._direct(cells, number % 2) for number, cells in enumerate(grids))
            if not (self._is_rough or self.is_draft) and (fits := best_fits(self.law))[-1].error <= CLOSE_FIT:
                yield map(self._closed_forms, fits)

    def _by(self, solver: Solver, question: Question, is_draft: bool = False, rival: Solver | None = None) -> Answer:
        if not (speeds := self._speeds(question)).any():
            return super()._by(solver, question, is_draft, rival)
        assert question.horizon is not None
        found: Answer | None = None
        for speed in np.unique(speeds).tolist():
            chosen = speeds == speed
            own = replace(question, horizon=np.where(chosen, question.horizon, question.horizon[chosen].max()))
            part = self._in_steps(solver, own, is_draft, speed) if speed else super()._by(solver, own, is_draft)
            if found:
                part = Answer(np.where(chosen, part.value, found.value), np.where(chosen, part.error, found.error), [])
            found = part
        assert found
        return found

    def _speeds(self, question: Question) -> Array:
        """For each horizon, the speed at which `theory.steps` makes a staircase of it; 0 for a plain inversion."""
        if question.horizon is None or question.is_rate or not self._span:
            return np.zeros(())
        steps = question.horizon * self.dynamics.premium / self._span
        is_served = (question.horizon * self.dynamics.claim_rate > _FEWEST_CLAIMS) & (steps < np.inf)
        speeds = 2 ** np.floor(-np.log2(np.where(is_served, np.minimum(steps, 1), 1)))
        return speeds * (is_served & (question.is_total | (speeds == 1)))

    def _in_steps(self, solver: Solver, question: Question, is_draft: bool, speed: float) -> Answer:
        t = question.horizon
        assert t is not None

        def delayed(quantity: Quantity) -> Quantity:
            def at(process: Process, t: Array | float) -> Array:
                return quantity(Delayed(process, self.law, self._span, process.q - question.q, t, speed))

            if question.is_total or not t.ndim:
                return lambda process: at(process, t)
            return lambda process: sum((t == one) * at(process, one) for one in np.unique(t))

        def after_delay(recipe: Recipe) -> Recipe:
            return lambda quantity: recipe(delayed(quantity))

        step, reach = self._span / (self.dynamics.premium * speed), question.reach + self._span * (speed > 1)
        stepped = replace(question, quantity=delayed(question.quantity), reach=reach, step=step)
        found = super()._by(solver, stepped, is_draft)
        rounding = 1e-14 * np.abs(found.value) / (self.dynamics.claim_rate * t)
        return Answer(found.value, found.error + rounding, list(map(after_delay, found.recipes)))

    def _is_slow_to_invert(self, question: Question) -> bool:
        return question.is_only_in_time and not self._speeds(question).any()

    @cached_property
    def _span(self) -> float:
        """Of the lattice that the claims lie on, if the surplus stays on one too."""
        law, dynamics = self.law, self.dynamics
        is_free = not (dynamics.sigma or dynamics.dividends or dynamics.injections)
        if self.exact or not (is_free and law.is_discrete and len(law.atoms[0]) <= _MOST_SPANS + 1):
            return 0.0
        span = common_span(law.atoms[0])
        return span if law.support[1] < (_MOST_SPANS + 0.5) * span else 0.0

    def _effort(self, solver: Solver, is_draft: bool) -> Effort:
        if is_draft or isinstance(solver, ClosedForms):
            return super()._effort(solver, is_draft)
        return (
            Effort(1e-6, 7e-6, 2500, 1e-13)
            if self._is_rough
            else Effort(1e-8, 3e-6 if self._has_kinks else 1e-8, 1000, 1e-13)
        )

    @cached_property
    def _ripples(self) -> Ripples:
        return ripples(self.law, self.dynamics)

    @cached_property
    def _is_rough(self) -> bool:
        return bool(self.law.kinks.size or self.law.atoms[0].any())

    @property
    def _has_kinks(self) -> bool:
        return self._is_rough or super()._has_kinks

    def _goal(self, question: Question) -> Goal:
        # At a kink a grid gains digits slowly. A dividend level may lie on one, and a sample has them everywhere.
        is_slow = (self._is_rough and self.dynamics.dividends) or len(self.law.atoms[0]) > _MANY_ATOMS
        return max(super()._goal(question), _AT_KINKS if is_slow else USUAL)

    def _rounded_up(self, reach: float) -> float:
        """To one of a few values, so that questions share their grids; and off the round numbers, where atoms lie."""
        if self.exact:
            return math.inf
        unit = 1.0371 * self.unit
        return unit * 2 ** (math.ceil(2 * math.log2(max(reach / unit, 1e-30))) / 2) * (1 + 1e-12)

    def _new_closed_forms(self, law: MatrixLaw, nudge: float = 0.0) -> ClosedForms:
        """A `nudge` moves the model by a few roundings."""
        dynamics = self.dynamics
        premium, drift = dynamics.premium, self._drift
        drift = drift + nudge * abs(premium) * np.sign(drift)
        drift = drift if drift > -math.inf else premium - dynamics.claim_rate * law.mean()
        sigma = dynamics.sigma * (1 + nudge)
        return ClosedForms(law, dynamics.claim_rate, premium * (1 + nudge), float(drift), sigma, law is self.exact)

    def _new_exponent(self, variant: int) -> Exponent:
        dynamics = self.dynamics
        return Exponent(tail_of(self.law, variant), dynamics.claim_rate, dynamics.premium, self._drift, dynamics.sigma)
