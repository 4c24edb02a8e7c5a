"""The one place where a solver is chosen, and where an answer gets its error.

A *route* is one solver at rising resolutions. A quantity is worked out at each in turn until two agree, and their
difference gives its error. Phase-type claims have an exact route. Other claims are solved directly, and if that falls
short, in closed form from a fit; whichever has the smaller error is the answer. Levy jumps and renewal arrivals have
their routes beside their solvers.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from gerber_shiu.checks import Array, warn_accuracy
from gerber_shiu.controls import Dynamics
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import CLOSE_FIT, Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.laws.levy import LevyJumps
from gerber_shiu.numerics.inversion import Effort, Inverse, Ripples, Series, invert
from gerber_shiu.solvers.closed_form import ClosedForms
from gerber_shiu.solvers.direct import Direct, Exponent
from gerber_shiu.solvers.tail import tail_of
from gerber_shiu.theory.interface import Solver
from gerber_shiu.theory.process import Process
from gerber_shiu.theory.ripples import ripples

WARN_ABOVE = 1e-4  # relative
_UNDERFLOW = 1e-290
_LOST = 1e-100  # a result below this is given as 0 unless it is resolved
_CELLS_FOR_DRAFTS = [2**8, 2**9, 2**10, 2**12, 2**14]
_CELLS = [2**10, 2**12, 2**14, 2**16, 2**18, 2**20]
_CELLS_IN_TIME = [2**9, 2**10, 2**12, 2**14, 2**16]  # a horizon needs a hundred ladders or more
_USUAL_RESOLUTIONS = 4  # the finer ones are slow, and are only for what has not reached its promised accuracy
_TOO_RARE_TO_PURSUE = 1e-30
_MANY_ATOMS = 200
_SAFETY = 3  # times the difference between two resolutions

Quantity = Callable[[Process], Any]
# Works out any other quantity as an answer was: by the same solver, and up to the same horizon.
Recipe = Callable[[Quantity], Any]


class Goal(NamedTuple):
    """Relative errors."""

    wanted: float
    promised: float


USUAL = Goal(wanted=1e-7, promised=1e-6)
_AT_KINKS = Goal(wanted=2e-6, promised=1e-5)
_DRAFT = Goal(wanted=1e-3, promised=1e-2)
_KINKED_IN_TIME = Goal(wanted=2e-5, promised=1e-4)


@dataclass(frozen=True)
class Question:
    quantity: Quantity
    q: float
    reach: float  # the largest initial surplus, or depth, that the quantity looks at
    horizon: Array | None = None  # broadcasts against the quantity
    at_once: Array | float = 0.0  # the quantity at the horizon 0
    negligible: Array | float = 0.0  # an absolute error that is as good as none
    is_rate: bool = False  # for the derivative in the horizon
    goal: Goal = USUAL
    rests_on_tail: bool = False  # so that it is no better known than the claims' smallest probabilities
    nearest: float = math.inf  # the least positive initial surplus that the quantity looks at

    @property
    def is_in_time(self) -> bool:
        return self.horizon is not None and bool((self.horizon < np.inf).any())

    @property
    def is_only_in_time(self) -> bool:
        return self.horizon is not None and bool((self.horizon < np.inf).all())


class Answer(NamedTuple):
    value: Array
    error: Array
    recipes: list[Recipe]  # the one that gave the value, and its rivals; for a single horizon only
    spot_check: Array | float = 0.0  # see `invert`

    def without_lost(self) -> Answer:
        size = np.abs(self.value)
        is_lost = (size + self.error < _LOST) & (self.error > WARN_ABOVE * size + _UNDERFLOW)
        return self._replace(value=np.where(is_lost, 0, self.value), error=np.where(is_lost, _LOST, self.error))

    def checked(self, what: str, negligible: Array | float = 0.0) -> Array:
        """The value, with a warning if it is doubtful."""
        if not np.isfinite(self.value).all():
            raise ValueError(f"{what} is beyond what floats can hold for this model")
        doubtful = self.error > WARN_ABOVE * np.abs(self.value) + negligible + np.where(self.value, _UNDERFLOW, _LOST)
        if doubtful.any():
            error, value = np.broadcast_arrays(self.error, np.abs(self.value))
            worst = np.unravel_index(np.argmax(doubtful * error / (value + error + _UNDERFLOW)), doubtful.shape)
            share = f"{error[worst] / value[worst]:.1e} of it" if error[worst] < value[worst] else "more than itself"
            others = f" ({doubtful.sum():,} of {doubtful.size:,} values are doubtful)" if doubtful.size > 1 else ""
            warn_accuracy(f"{what} is {value[worst]:.6g}, and may be off by {error[worst]:.2g}, or {share}{others}")
        return self.value


class Chooser(ABC):
    """Answers questions about one model. A draft aims at about 1e-3, and states an error only if it misses."""

    exact: MatrixLaw | None = None  # the claims, if one solver is exact for them
    _process_type: type[Process] = Process

    def __init__(self, law: Law | LevyJumps, dynamics: Dynamics, is_draft: bool = False) -> None:
        self.law, self.dynamics, self.is_draft = law, dynamics, is_draft
        self.unit = law.typical
        self._process = lru_cache(8)(lambda solver, q, reach: self._process_type(solver, dynamics, q, reach))

    def answer(self, question: Question, with_rounding: bool = False) -> Answer:
        """`with_rounding` measures the rounding of an exact route, which doubles its work."""
        goal = _DRAFT if self.is_draft else self._goal(question)
        best: Answer | None = None
        for route in self._routes(question, with_rounding):
            for found, is_enough in self._refinements(list(route), question, goal):
                best = _better(found, best)
                if is_enough:
                    return best._replace(error=0 * best.error) if self.is_draft else best.without_lost()
        assert best
        return best.without_lost()

    def _goal(self, question: Question) -> Goal:
        return _KINKED_IN_TIME if question.is_in_time and self._has_kinks else question.goal

    def _refinements(self, route: list[Solver], question: Question, goal: Goal) -> Iterator[tuple[Answer, bool]]:
        """Ever finer answers with their errors, and whether each meets the goal."""
        if len(route) == 1 or (self.is_draft and not isinstance(route[0], Direct)):
            yield self._by(route[0], question), True
            return
        coarser: Answer | None = None
        for number, (solver, finer) in enumerate(zip(route, [*route[1:], None], strict=True), start=1):
            # An inversion is slow to repeat, so the finer solver is first tried on some of its terms.
            rival = finer if isinstance(finer, Direct) and question.is_only_in_time else None
            is_slow = number >= _USUAL_RESOLUTIONS
            if rival and not (coarser or is_slow) and self._is_too_coarse(solver, rival, question, goal):
                continue
            found = self._by(solver, question, rival=rival)
            if rival or coarser:
                change = found.spot_check if rival else np.abs(found.value - coarser.value)  # type: ignore[union-attr]
                change, size = _SAFETY * np.nan_to_num(change, nan=np.inf, posinf=np.inf), np.abs(found.value)
                allowed = (goal.promised if is_slow else goal.wanted) * size + question.negligible + _UNDERFLOW
                allowed = allowed + _LOST / 100 + is_slow * _TOO_RARE_TO_PURSUE * (size < _TOO_RARE_TO_PURSUE)
                # A finer resolution cannot take out the other errors, unless they too come of a grid that has failed.
                allowed = allowed + np.minimum(found.error, np.maximum(WARN_ABOVE * size, solver.noise))
                recipes = found.recipes + (coarser.recipes[:1] if coarser and not rival else [])
                yield Answer(found.value, found.error + change, recipes), bool(np.all(change <= allowed))
            coarser = found

    def draft(self, question: Question) -> Answer:
        """A first guess at one coarse resolution, with nothing to judge it by."""
        return self._by(self._drafter(question), question, True)

    @abstractmethod
    def _routes(self, question: Question, with_rounding: bool) -> Iterator[Iterator[Solver]]: ...

    @abstractmethod
    def _drafter(self, question: Question) -> Solver: ...

    @property
    @abstractmethod
    def _ripples(self) -> Ripples: ...

    def _by(self, solver: Solver, question: Question, is_draft: bool = False, rival: Solver | None = None) -> Answer:
        reach, q = self._rounded_up(question.reach), question.q

        def for_ever(quantity: Quantity) -> Any:
            return quantity(self._process(solver, q, reach)).real

        def until(series: Series) -> Recipe:
            return lambda quantity: series(lambda p: quantity(self._process(solver, q + p, reach)))

        def transform(p: complex, solver: Solver = solver) -> Array:
            return np.asarray(question.quantity(self._process(solver, q + p, reach)))

        t = np.asarray(np.inf if question.horizon is None else question.horizon)
        value, error, spot_check = np.asarray(question.at_once), np.zeros(()), np.zeros(())
        recipes: list[Recipe] = [for_ever]
        # A resolution that is far too coarse may overflow. It then differs from the next, which is all that matters.
        with np.errstate(all="ignore"):
            if (endless := t == np.inf).any():
                value = np.where(endless, for_ever(question.quantity), value)
                error = np.abs(value) * endless * self._process(solver, q, reach).ladder.rounding
            if (finite := (t > 0) & ~endless).any():
                effort, longest = self._effort(solver, is_draft or self.is_draft), float(t[finite].max())
                # A part of the measure has kinks in time wherever the surplus first reaches one of its bounds.
                enough = max(effort.enough, question.goal.wanted if question.goal.promised > USUAL.promised else 0)
                rounding = effort.rounding + self._process(solver, q + 4 / longest, reach).ladder.rounding
                effort = effort._replace(enough=enough, rounding=rounding)
                inverse = partial(
                    invert,
                    effort=effort,
                    ripples=self._ripples,
                    negligible=question.negligible,
                    is_rate=question.is_rate,
                    rival=partial(transform, solver=rival) if rival else None,
                )
                found = self._inverted(inverse, transform, np.where(finite, t, longest))
                value, error = np.where(finite, found.value, value), np.where(finite, found.error, error)
                recipes, spot_check = list(map(until, found.series)), np.where(finite, found.spot_check, 0)
            value = value + np.zeros(t.shape if t.any() else np.broadcast_shapes(t.shape, transform(1.0).shape))
            return Answer(
                value,
                error + (solver.least_error * np.abs(value) + solver.noise * question.rests_on_tail) * (t > 0),
                recipes,
                spot_check,
            )

    def _is_too_coarse(self, solver: Solver, finer: Solver, question: Question, goal: Goal) -> bool:
        """Judged at one discount rate, so that no inversion is wasted."""
        assert question.horizon is not None
        if not question.horizon.any():
            return False
        discounted = replace(question, q=question.q + 2 / question.horizon.max(), horizon=None)
        coarse, fine = (self._by(each, discounted).value for each in (solver, finer))
        return bool(np.any(_SAFETY * np.abs(coarse - fine) > goal.wanted * np.abs(fine) + question.negligible + 1e-30))

    def _inverted(self, inverse: Callable[..., Inverse], transform: Callable[[complex], Array], t: Array) -> Inverse:
        return inverse(transform, t)

    def _effort(self, solver: Solver, is_draft: bool) -> Effort:
        if is_draft:
            return Effort(tolerance=1e-4, enough=1e-3, most_terms=300, rounding=1e-13)
        return Effort(1e-10, 2e-6 if self._has_kinks else 1e-10, most_terms=2000, rounding=2e-15)

    @property
    def _has_kinks(self) -> bool:
        """In time. Without diffusion, the first time that the surplus can reach a level is one."""
        return bool(self.dynamics.dividends and self.dynamics.has_bounded_variation)

    def _rounded_up(self, reach: float) -> float:
        """Closed forms serve every reach at once."""
        return math.inf

    @property
    def _drift(self) -> float:
        assert self.dynamics.drift is not None
        return self.dynamics.drift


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


def _better(answer: Answer, other: Answer | None) -> Answer:
    """Value by value; the later one unless it is clearly worse, as its error may have been overstated."""
    if other is None:
        return answer
    keeps = answer.error <= 10 * other.error
    value, error = np.where(keeps, answer.value, other.value), np.where(keeps, answer.error, other.error)
    return Answer(value, error, (answer if keeps.all() else other).recipes)
