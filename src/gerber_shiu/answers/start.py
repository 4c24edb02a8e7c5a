"""An initial surplus, a discount rate and a horizon: what most questions have in common."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.controls import ENDLESS_INJECTIONS, INFINITE_INJECTIONS, Barrier, LumpSum
from gerber_shiu.laws.base import MatrixLaw
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.question import Answer, Goal, Quantity, Question

_AMOUNTS = Goal(wanted=1e-7, promised=1e-6)
_THREE_DIGITS = Goal(wanted=3e-4, promised=1e-3)


def checked_horizon(horizon: ArrayLike | None) -> Array | None:
    """None if it is for ever throughout."""
    if horizon is None:
        return None
    times = np.array(checks.array("horizon", horizon, least=0, finite=False))
    return None if times.ndim == 0 and times == np.inf else times


class Start:
    """x and the horizon broadcast against each other."""

    def __init__(self, chooser: Chooser, x: ArrayLike, q: float, horizon: ArrayLike | None = None) -> None:
        self.chooser, self.dynamics = chooser, chooser.dynamics
        self.x, self.q = np.array(checks.array("x", x, least=0)), checks.number("q", q, least=0)
        self.horizon = checked_horizon(horizon)
        self.shape = checks.common_shape(x=self.x, horizon=self.horizon)
        self.is_endless = self.horizon is None or bool((self.horizon == np.inf).any())
        dynamics = self.dynamics
        if dynamics.injections and not self.q and self.is_endless and dynamics.always_falls(chooser.law.mean()):
            raise ValueError(ENDLESS_INJECTIONS)

    def __str__(self) -> str:
        def brief(values: Array) -> str:
            return f"{values.item():g}" if values.size == 1 else f"{values.size:,} values"

        horizon = "for ever" if self.horizon is None else f"horizon = {brief(self.horizon)}"
        return f"from x = {brief(self.x)}, q = {self.q:g}, {horizon}"

    def each(self) -> Iterator[tuple[tuple[int, ...], Start]]:
        x = np.broadcast_to(self.x, self.shape)
        horizon = np.broadcast_to(np.inf if self.horizon is None else self.horizon, self.shape)
        return ((index, Start(self.chooser, x[index], self.q, horizon[index])) for index in np.ndindex(self.shape))

    def question(self, quantity: Quantity, at_once: Array | float = 0.0) -> Question:
        rule, lift = self.dynamics.dividends, self.dynamics.injections
        farthest = max(self.x.max(initial=0), lift.reset if lift else 0, rule.level if rule else 0)
        reach = rule.level if rule and self.dynamics.is_capped else farthest
        at_once = 0.0 if self.horizon is None else at_once + np.zeros(self.shape)
        levels = (self.x, np.array([rule.level if rule else 0.0, lift.reset if lift else 0.0]))
        return Question(quantity, self.q, reach or self.chooser.unit, self.horizon, at_once, levels=levels)

    def total(self) -> Question:
        at_once = 0.0 if self.horizon is None else self.falls_at_once
        return replace(self.question(lambda process: process.total(self.x), at_once), is_total=True)

    @property
    def falls_at_once(self) -> Array:
        """A surplus at 0 that diffuses is ruined in no time. One that is reflected has no separate falls."""
        lift = self.dynamics.injections
        return (self.after_dividends == 0) * float(
            not self.dynamics.has_bounded_variation and not (lift and not lift.reset)
        )

    def time_density(self, z: Array) -> Quantity:
        inside = (z >= 0) & (z < np.inf)
        return lambda process: inside * process.time_density(self.x, np.where(inside, z, 0))

    def resolvent(self, z: Array) -> Array:
        answer = self.chooser.answer(replace(self.question(self.time_density(z)), goal=_AMOUNTS))
        return np.maximum(answer.checked("the resolvent", 1e-13 * np.abs(answer.value).max(initial=0)), 0)

    def held(self, what: str, weight: Callable[[Array], Array], flow: float = 1.0) -> Array:
        """The time spent exactly at some level, by that level's weight."""
        if not self.dynamics.has_atoms:
            return np.zeros(self.shape)
        return self._amount(what, lambda process: process.held(self.x, weight), 0.0, flow).value

    def dividends(self) -> Answer:
        if not self.dynamics.dividends:
            return self._nothing
        at_once = self.x - self.after_dividends
        return self._amount("the expected dividends", lambda process: process.dividends(self.x), at_once, self._flow)

    def injections(self) -> Answer:
        rule, law = self.dynamics.injections, self.chooser.law
        if not rule:
            return self._nothing
        if ((law.target if isinstance(law, MatrixLaw) else None) or law).tail_power <= 1:
            raise ValueError(INFINITE_INJECTIONS)
        if not self.q and self.is_endless and law.tail_power <= 2:
            raise ValueError("at q = 0 the expected injections diverge, as the claims have no finite variance")
        at_once = rule.reset * self.falls_at_once
        return self._amount("the expected injections", lambda process: process.injections(self.x), at_once, 0.0)

    def deficits(self) -> Answer:
        """The integral of the overshoot, which must be finite. It is for reports, which print it with its error."""
        question = self.question(lambda process: process.deficits(self.x))
        # Kinks in time would make a fourth digit cost as much as all the other answers.
        return self.chooser.answer(replace(question, goal=_AMOUNTS if self.horizon is None else _THREE_DIGITS))

    @property
    def _nothing(self) -> Answer:
        return Answer(np.zeros(self.shape), np.zeros(self.shape), [])

    def _amount(self, what: str, quantity: Quantity, at_once: Array | float, flow: float) -> Answer:
        """It may be 0 until a level can be reached, so it is judged beside `flow` times the horizon."""
        negligible = 0.0 if self.horizon is None else 1e-13 * flow * np.where(self.horizon < np.inf, self.horizon, 0)
        answer = self.chooser.answer(replace(self.question(quantity, at_once), negligible=negligible, goal=_AMOUNTS))
        return answer._replace(value=np.maximum(answer.checked(what, 1e3 * negligible), 0))

    @property
    def _flow(self) -> float:
        """Money per unit of time, for dividends that cannot begin at once."""
        return self.dynamics.premium if self.dynamics.has_bounded_variation else 0.0

    @property
    def after_dividends(self) -> Array:
        """The surplus once what is due at the start has been paid."""
        rule = self.dynamics.dividends
        if isinstance(rule, LumpSum):
            return np.where(self.x >= rule.level, rule.reset, self.x)
        return np.minimum(self.x, rule.level) if isinstance(rule, Barrier) else self.x
