"""The routes for claims at a Poisson rate.

Phase-type claims have an exact one. Other claims are solved directly; failing that, in closed form from a fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, cached_property

import numpy as np

from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import CLOSE_FIT, Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.numerics.inversion import Effort, Ripples
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.direct import Direct, Exponent
from gerber_shiu.solvers.question import USUAL, Goal, Question
from gerber_shiu.solvers.tail import tail_of
from gerber_shiu.theory.interface import Solver
from gerber_shiu.theory.ripples import ripples

_CELLS_FOR_DRAFTS = [2**8, 2**9, 2**10, 2**12, 2**14]
_CELLS = [2**10, 2**12, 2**14, 2**16, 2**18, 2**20]
_CELLS_IN_TIME = [2**9, 2**10, 2**12, 2**14, 2**16]  # a horizon needs a hundred ladders or more
_MANY_ATOMS = 200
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
