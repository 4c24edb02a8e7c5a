"""The law of the time of ruin, given that ruin comes."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.answers.start import Start
from gerber_shiu.checks import Array, Values
from gerber_shiu.laws.base import Law
from gerber_shiu.numerics.arrays import plain
from gerber_shiu.numerics.bisection import crossing
from gerber_shiu.numerics.extrapolation import limit
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.question import Answer, Question, Recipe

_MOST_HALVINGS = 120  # of q, from which the derivatives at 0 are extrapolated
_ROUNDING, _DROWNED = 3e-16, 1e-4
_POINTS, _MOST_LOOKS = 300, 40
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
        # At 0 it is the limit from the right, which rounding keeps farther off if the claims have atoms.
        law = self._chooser.law
        soon = (1e-7 if isinstance(law, Law) and law.atoms[0].any() else 1e-12) * self._scale
        times = np.where(inside, np.where(t > 0, t, soon), 0)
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
        return math.sqrt(max(self._cumulant(2, "the ruin time's variance"), 0))

    def _question(self, horizon: Array | None, q: float = 0.0) -> Question:
        return Start(self._chooser, self._x, q, horizon).total()

    def _by(self, t: ArrayLike) -> Answer:
        t = checks.array("t", t, finite=False)
        found = self._chooser.answer(self._question(np.maximum(t, 0)))
        value = np.where(t == np.inf, 1, (t >= 0) * found.value / self._probability)
        error = (found.error + value * self._ever.error) / self._probability
        return Answer(value, error * ((t > 0) & (t < np.inf)), [])

    def _quantiles(self, targets: Array) -> Array:
        """One inversion serves all the times within a factor of 2, so each look takes a fine grid of them."""

        def rough_cdf(t: Array) -> Array:
            return self._chooser.draft(self._question(t)).value / self._probability

        powers = self._scale * 2.0 ** np.arange(-1, 2)
        known = rough_cdf(powers)
        while known[0] >= targets.min() and powers[0] > 1e-100 * self._scale:
            powers, known = np.append(powers[0] / 8, powers), np.append(rough_cdf(powers[:1] / 8), known)
        while known[-1] < min(targets.max(), 0.999):
            powers, known = np.append(powers, 8 * powers[-1]), np.append(known, rough_cdf(8 * powers[-1:]))
        guess = np.exp(np.interp(_odds(targets), np.maximum.accumulate(_odds(known)), np.log(powers)))
        low, high, rows = guess / 1.5, guess * 1.5, np.arange(len(targets))
        for _ in range(_MOST_LOOKS):
            times = np.geomspace(low, high, _POINTS, axis=1)
            found = self._by(times)
            gaps = _odds(targets)[:, None] - _odds(found.value)
            first, is_early, is_late = (gaps <= 0).argmax(axis=1), (gaps > 0).all(axis=1), gaps[:, 0] <= 0
            # A step of the cdf, as under constant waits, is closed in on until it is placed.
            is_fine = (gaps[rows, first - 1] - gaps[rows, first] < 0.02) | (high < (1 + 1e-6) * low)
            if (is_fine & ~is_early & ~is_late).all():
                tail = Answer(np.minimum(targets, 1 - targets), found.error[rows, first], [])
                tail.checked("the probability beyond the ruin time's quantile")
                return np.array(list(map(crossing, times, gaps)))
            margin = (high / low) ** (3 / _POINTS)
            low, high = (
                np.select([is_early, is_late], [high / margin, low / 2.2], times[rows, first] / margin),
                np.select([is_early, is_late], [high * 2.2, low * margin], times[rows, first] * margin),
            )
        raise ValueError(f"the ruin time's quantiles at {targets} are too far out to be located")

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

        def total(q: float) -> float:
            return float(recipe(lambda process: process.at(q).total(self._x)))

        ever, q, slopes = total(0.0), 1 / self._scale, []
        members: list[float] = []
        noise: list[float] = []
        # On until rounding drowns the differences, as a few late ruins may hold most of a moment.
        while len(members) < _MOST_HALVINGS and not (len(members) > 6 and noise[-1] > _DROWNED * abs(members[-1])):
            slopes.append(-math.log(total(q) / ever) / q)
            if len(slopes) >= order:
                members.append(slopes[-1] if order == 1 else 2 * (slopes[-1] - slopes[-2]) / q)
                noise.append(_ROUNDING * (3 / q) ** order)
            q /= 2
        return limit(np.array(members), np.array(noise))


def _odds(probability: Array) -> Array:
    """Their logarithm, which is nearly straight in a light tail and in a heavy one."""
    probability = np.clip(probability, 1e-300, 1 - 1e-16)
    return np.log(probability) - np.log1p(-probability)
