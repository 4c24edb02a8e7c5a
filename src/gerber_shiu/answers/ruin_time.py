"""The law of the time of ruin, given that ruin comes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.answers.start import Start
from gerber_shiu.checks import Array, Values
from gerber_shiu.numerics.arrays import plain
from gerber_shiu.numerics.bisection import falling_root
from gerber_shiu.numerics.extrapolation import limit
from gerber_shiu.solvers.choice import Answer, Chooser, Question, Recipe

_HALVINGS = 26  # of q, from which the derivatives at 0 are extrapolated
_NEGLIGIBLE = 1e-13


class RuinTime:
    """The time of ruin from one initial surplus, given that ruin comes. Its methods are those of scipy.stats."""

    def __init__(self, chooser: Chooser, x: float) -> None:
        self._chooser, self._x = chooser, np.asarray(checks.number("x", x, least=0))
        self._start = Start(chooser, self._x, 0.0)
        self._is_at_once = bool(self._start.falls_at_once)
        self._ever = chooser.answer(self._question(None))
        self._probability = float(self._ever.checked("the ruin probability"))
        if not self._probability > 1e-100:
            raise ValueError(f"ruin from x = {x:g} is too rare to have a time: its probability is below 1e-100")

    def __repr__(self) -> str:
        return f"<RuinTime from x = {self._x:g}, given a ruin of probability {self._probability:.6g}>"

    def cdf(self, t: ArrayLike) -> Values:
        """The probability that ruin has come by the time `t`."""
        return plain(np.clip(self._by(t).checked("the ruin time's cdf"), 0, 1))

    def sf(self, t: ArrayLike) -> Values:
        """The probability that ruin comes after the time `t`. Far out, its accuracy is only absolute."""
        by = self._by(t)
        return plain(np.clip(by._replace(value=1 - by.value).checked("the ruin time's sf"), 0, 1))

    def pdf(self, t: ArrayLike) -> Values:
        """The density at the time `t`."""
        t = checks.array("t", t, finite=False)
        if self._is_at_once:
            raise ValueError("the ruin time has no density: from this surplus ruin comes at once")
        if self._chooser.dynamics.waits and self._chooser.dynamics.has_atoms:
            raise ValueError("the ruin time has no density, as the waits have atoms; use its cdf")
        inside = (t >= 0) & (t < np.inf)
        # At 0 it is the limit from the right.
        times = np.where(inside, np.where(t > 0, t, 1e-12 * self._scale), 0)
        found = self._chooser.answer(replace(self._question(times), is_rate=True))
        found = found._replace(value=found.value / self._probability, error=found.error / self._probability)
        negligible = 1e4 * _NEGLIGIBLE / np.maximum(times, self._scale)
        return plain(np.maximum(found.checked("the ruin time's pdf", negligible), 0))

    def ppf(self, probability: ArrayLike) -> Values:
        """The time by which ruin has come with this `probability`."""
        target = checks.array("probability", probability, least=0)
        if (target > 1).any():
            raise ValueError(f"probability must be at most 1, not {target.max():g}")
        result = np.where((target == 1) & (not self._is_at_once), np.inf, 0.0)
        if (inside := (target > 0) & (target < 1) & (not self._is_at_once)).any():
            result[inside] = self._quantiles(target[inside])
        return plain(result)

    def mean(self) -> float:
        """The mean, which is inf if it does not exist."""
        return self._cumulant(1, "the ruin time's mean")

    def std(self) -> float:
        """The standard deviation, which is inf if it does not exist."""
        return math.sqrt(self._cumulant(2, "the ruin time's variance"))

    def _question(self, horizon: Array | None, q: float = 0.0) -> Question:
        start = Start(self._chooser, self._x, q, horizon)
        return start.question(lambda process: process.total(self._x), start.falls_at_once)

    def _by(self, t: ArrayLike) -> Answer:
        t = checks.array("t", t, finite=False)
        found = self._chooser.answer(self._question(np.maximum(t, 0)))
        value = np.where(t == np.inf, 1, (t >= 0) * found.value / self._probability)
        error = (found.error + value * self._ever.error) / self._probability
        return Answer(value, error * ((t > 0) & (t < np.inf)), [])

    def _quantiles(self, targets: Array) -> Array:
        def excess(t: Array) -> Array:
            """In the odds, which are near linear in a light tail or a heavy one; 0 where it is within the error."""
            found = self._by(t)
            cdf = np.clip(found.value, 1e-300, 1 - 1e-16)
            gap = np.log(targets / cdf) - np.log((1 - targets) / (1 - cdf))
            return np.where(np.abs(cdf - targets) <= found.error / 4, 0, gap)

        low = high = np.full(targets.shape, self._scale)
        while (is_late := excess(low) <= 0).any():
            low, high = np.where(is_late, low / 8, low), np.where(is_late, low, high)
        while (is_early := excess(high) > 0).any():
            low, high = np.where(is_early, high, low), np.where(is_early, 8 * high, high)
        times = falling_root(excess, low, high)
        error = self._by(times).error
        Answer(np.minimum(targets, 1 - targets), error, []).checked("the probability beyond the ruin time's quantile")
        return times

    @cached_property
    def _scale(self) -> float:
        """A typical time of ruin: 1 / q, where discounting at q halves the total, to within a factor of 4."""
        dynamics, unit = self._chooser.dynamics, self._chooser.unit

        def is_halved(q: float) -> bool:
            return bool(self._chooser.draft(self._question(None, q)).value < self._probability / 2)

        q = dynamics.claim_rate if 0 < dynamics.claim_rate < np.inf else 1 / unit
        while not is_halved(q):
            q *= 16
        while is_halved(q / 4) and q > 1e-280:
            q /= 4
        return 1 / q

    def _cumulant(self, order: int, what: str) -> float:
        if self._is_at_once:
            return 0.0
        if not self._has_moment(order):
            return math.inf
        found = [self._derivative(order, recipe) for recipe in self._ever.recipes]
        error = found[0][1] + max((abs(value - found[0][0]) for value, _ in found[1:]), default=0.0)
        return float(Answer(np.asarray(found[0][0]), np.asarray(error), []).checked(what))

    def _has_moment(self, order: int) -> bool:
        """A surplus that drifts up is ruined late only by one huge claim; one with no drift wanders for long."""
        dynamics, claims = self._chooser.dynamics, self._chooser.law
        drift = dynamics.top_drift(claims.mean())
        if dynamics.is_capped or drift < 0:
            return not dynamics.waits or dynamics.waits.tail_power > order
        return drift > 0 and claims.tail_power > order + 1

    def _derivative(self, order: int, recipe: Recipe) -> tuple[float, float]:
        """Of log E[exp(-q tau)] at 0, with its error.

        Under a power tail the differences converge as a fractional power of q, which the extrapolation removes too.
        """
        q = np.append(0.5 ** np.arange(_HALVINGS) / self._scale, 0)
        totals = [recipe(lambda process, q=rate: process.at(q).total(self._x)) for rate in q.tolist()]  # type: ignore[misc]
        slopes, noise = -np.log(np.divide(totals[:-1], totals[-1])) / q[:-1], 1e-15 / q[:-1]
        if order == 1:
            return limit(slopes, noise)
        return limit(2 * np.diff(slopes) / -np.diff(q[:-1]), 4 * noise[1:] / q[1:-1])
