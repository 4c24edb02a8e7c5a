"""The one place where a solver is chosen, and where an answer gets its error.

A *route* is one solver at rising resolutions. A quantity is worked out at each in turn until two agree, and their
difference gives its error. If a route falls short the next is tried, and whichever has the smaller error is the answer.
Each kind of process lists its own routes: see `claim_routes`, `levy` and `renewal_choice`.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.levy import LevyJumps
from gerber_shiu.numerics.inversion import Effort, Inverse, Ripples, Series, invert
from gerber_shiu.numerics.staircase import on_staircase
from gerber_shiu.solvers.direct import Direct
from gerber_shiu.solvers.question import LOST, UNDERFLOW, USUAL, WARN_ABOVE, Answer, Goal, Quantity, Question, Recipe
from gerber_shiu.theory.interface import Solver
from gerber_shiu.theory.process import Process

_USUAL_RESOLUTIONS = 4  # the finer ones are slow, and are only for what has not reached its promised accuracy
_TOO_RARE_TO_PURSUE = 1e-30
_SAFETY = 3  # times the difference between two resolutions
_DRAFT = Goal(wanted=1e-3, promised=1e-2)
_KINKED_IN_TIME = Goal(wanted=2e-5, promised=1e-4)


class Chooser(ABC):
    """Answers questions about one model. A draft aims at about 1e-3, and states an error only if it misses."""

    exact: MatrixLaw | None = None  # the claims, if one solver is exact for them
    _process_type: type[Process] = Process

    def __init__(self, law: Law | LevyJumps, dynamics: Dynamics, is_draft: bool = False) -> None:
        self.law, self.dynamics, self.is_draft = law, dynamics, is_draft
        self._process = lru_cache(8)(lambda solver, q, reach: self._process_type(solver, dynamics, q, reach))

    @property
    def unit(self) -> float:
        return self.law.typical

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
        return max(_KINKED_IN_TIME, question.goal) if question.is_in_time and self._has_kinks else question.goal

    def _refinements(self, route: list[Solver], question: Question, goal: Goal) -> Iterator[tuple[Answer, bool]]:
        """Ever finer answers with their errors, and whether each meets the goal."""
        if len(route) == 1 or (self.is_draft and not isinstance(route[0], Direct)):
            yield self._by(route[0], question), True
            return
        coarser: Answer | None = None
        for number, (solver, finer) in enumerate(zip(route, [*route[1:], None], strict=True), start=1):
            # An inversion is slow to repeat, so the finer solver is first tried on some of its terms.
            rival = finer if isinstance(finer, Direct) and self._is_slow_to_invert(question) else None
            is_slow = number >= _USUAL_RESOLUTIONS
            if rival and not (coarser or is_slow) and self._is_too_coarse(solver, rival, question, goal):
                continue
            found = self._by(solver, question, rival=rival)
            if rival or coarser:
                change = found.spot_check if rival else np.abs(found.value - coarser.value)  # type: ignore[union-attr]
                change, size = _SAFETY * np.nan_to_num(change, nan=np.inf, posinf=np.inf), np.abs(found.value)
                allowed = (goal.promised if is_slow else goal.wanted) * size + question.negligible + UNDERFLOW
                allowed = allowed + LOST / 100 + is_slow * _TOO_RARE_TO_PURSUE * (size < _TOO_RARE_TO_PURSUE)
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

        if (t := question.horizon) is None:
            with np.errstate(all="ignore"):  # see below
                value = np.asarray(for_ever(question.quantity), dtype=float)
                error = np.abs(value) * (self._process(solver, q, reach).ladder.rounding + solver.least_error)
            return Answer(value, error + solver.noise if solver.noise and question.is_total else error, [for_ever])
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
                    ripples=self._ripples.in_steps(question.step) if question.step else self._ripples,
                    negligible=question.negligible,
                    is_rate=question.is_rate,
                    rival=partial(transform, solver=rival) if rival else None,
                )
                inverted = partial(on_staircase, span=question.step) if question.step else self._inverted
                found = inverted(inverse, transform, np.where(finite, t, longest))
                value, error = np.where(finite, found.value, value), np.where(finite, found.error, error)
                recipes, spot_check = list(map(until, found.series)), np.where(finite, found.spot_check, 0)
            value = value + np.zeros(t.shape if t.any() else np.broadcast_shapes(t.shape, transform(1.0).shape))
            return Answer(
                value,
                error + (solver.least_error * np.abs(value) + solver.noise * question.is_total) * (t > 0),
                recipes,
                spot_check,
            )

    def _is_slow_to_invert(self, question: Question) -> bool:
        return question.is_only_in_time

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


def _better(answer: Answer, other: Answer | None) -> Answer:
    """Value by value; the later one unless it is clearly worse, as its error may have been overstated."""
    if other is None:
        return answer
    keeps = answer.error <= 10 * other.error
    value, error = np.where(keeps, answer.value, other.value), np.where(keeps, answer.error, other.error)
    return Answer(value, error, (answer if keeps.all() else other).recipes)
