"""The Gerber-Shiu measure: the claim law times the resolvent (the paper's equation 2.4 and Proposition 4.1)."""

import reprlib
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.answers.jumps import jumps_of
from gerber_shiu.answers.penalty import Penalty, TimeSpent
from gerber_shiu.answers.start import Start
from gerber_shiu.checks import Array, Values
from gerber_shiu.numerics.arrays import plain
from gerber_shiu.solvers.question import Answer, Goal, Quantity, Question
from gerber_shiu.theory.process import Process, each_start

Interval = tuple[ArrayLike, ArrayLike]

# Beside the total, a part this small is as good as 0.
_NEGLIGIBLE_SHARE, _NEGLIGIBLE_IN_TIME = 1e-13, 1e-11
_ENDLESS_FALLS = (
    "the number of falls below 0 is infinite, as jumps of unbounded variation leave a surplus that is reflected at 0 "
    "no rest; the expected injections are finite, and so is the total for an Injection with a positive reset"
)
_PARTS = Goal(wanted=2e-6, promised=1e-5)
# Under renewal arrivals the undershoot is summed on lattices, which gain digits slowly.
_RENEWAL_UNDERSHOOT = 1e-8, Goal(wanted=1e-5, promised=3e-5)


class Measure:
    """The discounted law of the overshoot and the undershoot at ruin, as `Surplus.at_ruin` returns it.

    The overshoot is the deficit at ruin, and the undershoot the surplus just before. With injections the measure is
    the discounted sum over all falls below 0, so its total may exceed 1. Arguments broadcast against x and the horizon.
    """

    def __init__(self, start: Start) -> None:
        self._start, self._x, self._chooser = start, start.x, start.chooser
        self._claims, self._dynamics = start.chooser.law, start.chooser.dynamics
        self._jumps = jumps_of(start)
        self._most = np.inf if self._dynamics.injections else 1.0

    def __repr__(self) -> str:
        return f"<Measure at ruin {self._start}>"

    @property
    def total(self) -> Values:
        """E[exp(-q tau); ruin], with tau the time of ruin. At q = 0 it is the ruin probability."""
        return plain(np.clip(self._checked_total, 0, self._most))

    @property
    def error(self) -> Values:
        """A bound on the absolute error of `total`, with its shape."""
        return plain(self._error.copy())

    @property
    def creeping(self) -> Values:
        """The part of the total that ends exactly at 0, by diffusion. It is in neither density."""
        return plain(self._at_zero * bool(self._dynamics.sigma))

    @property
    def undershoot_atom(self) -> Values:
        """The part of the total that is in no density of the undershoot.

        It lies at a barrier, where a surplus with sigma = 0 waits; or at the end of a first wait that is an atom.
        """
        rule = self._dynamics.dividends
        rate = float(self._jumps.tail(np.asarray(rule.level))) if rule else 0.0
        return plain(self._start.held("the undershoot's atom", self._jumps.tail, rate))

    def overshoot_density(self, a: ArrayLike) -> Values:
        """The density of the deficit at ruin, at `a`."""
        a = checks.array("a", a, finite=False)
        inside = (a >= 0) & (a < self._claims.support[1])
        is_at_zero, a = a == 0, np.where(inside, a, 0)
        inside = inside & np.isfinite(self._jumps.with_pole(a, is_at_zero, "overshoot"))

        def density(process: Process) -> Array:
            return inside * each_start(self._x, lambda x, a: process.outflow(x).overshoot_density(a), a)

        values = self._part("the overshoot's density", density, 1 / self._chooser.unit, is_undershoot=False)
        return plain(self._jumps.with_pole(values, is_at_zero, "overshoot"))

    def undershoot_density(self, b: ArrayLike) -> Values:
        """The density of the surplus just before ruin, at `b`; continuous from the right."""
        b = checks.array("b", b, finite=False)
        return plain(self._times_resolvent("undershoot", self._jumps.tail(b), b, b == 0))

    def joint_density(self, a: ArrayLike, b: ArrayLike) -> Values:
        """The density of the overshoot at `a` and the undershoot at `b`. The claims' atoms are left out of it."""
        a, b = checks.array("a", a, finite=False), checks.array("b", b, finite=False)
        density = np.where(a >= 0, self._jumps.density(np.maximum(a, 0) + np.maximum(b, 0)), 0)
        return plain(self._times_resolvent("joint", density, b, (a == 0) & (b == 0)))

    def mass(self, overshoot: Interval = (0, np.inf), undershoot: Interval = (0, np.inf)) -> Values:
        """The paper's h_q: ruin by a claim, with `overshoot` and `undershoot` each in its (low, high].

        Bounds may be arrays.
        """
        bounds = (*_bounds("overshoot", overshoot), *_bounds("undershoot", undershoot))

        def mass(process: Process) -> Array:
            return each_start(self._x, lambda x, *box: process.outflow(x).mass(*box), *bounds)

        holds_zero = (bounds[0] == 0) & (bounds[1] > 0) & (bounds[2] == 0) & (bounds[3] > 0)
        if self._jumps.is_endless and holds_zero.any():
            raise ValueError(_ENDLESS_FALLS)
        at_once = 0 if self._dynamics.sigma else holds_zero * self._at_zero
        is_undershoot = bool(bounds[2].any() or (bounds[3] < np.inf).any())
        return plain(np.minimum(self._part("the mass", mass, 1.0, is_undershoot) + at_once, self._most))

    def expect(self, penalty: Callable[..., Any]) -> Values:
        """The Gerber-Shiu function of `penalty(overshoot, undershoot)`, with the creeping mass at (0, 0)."""
        function = Penalty(penalty)
        result = np.zeros(self._start.shape)
        for index, start in self._start.each() if self._dynamics.has_claims else ():
            alone = Measure(start) if self._start.shape else self
            result[index] = alone._over_jumps(function) if start.horizon != 0 else 0.0
        if self._at_zero.any():
            result = result + self._at_zero * function.finite(np.zeros(1), np.zeros(1))[0]
        return plain(result)

    def _over_jumps(self, penalty: Penalty) -> float:
        """For one start and one horizon. The quadrature is slow, so the resolution is settled on a mass first."""
        x, claims, chooser = float(self._x), self._claims, self._chooser
        edges = np.array([0, x / 2, x, np.inf]) + self._jumps.is_endless * chooser.unit / 100
        box = np.zeros(3), np.full(3, np.inf), edges[:-1], edges[1:]
        settled = chooser.answer(self._question(lambda process: process.outflow(x).mass(*box)))
        tolerance = None if self._start.horizon is None else 1e-11 if chooser.exact else 1e-9
        times = TimeSpent.by_each(settled.recipes, x, claims, tolerance)
        (value, size), *rivals = (self._jumps.expected(penalty, time) for time in times)
        error = max((abs(value - other) for other, _ in rivals), default=0.0)
        error = max(error, size * settled.error.sum() / (np.abs(settled.value).sum() + 1e-300) / 3)
        found = Answer(np.asarray(value), np.asarray(error), [])
        return float(found.checked("the expected penalty", 1e-6 * size + _NEGLIGIBLE_SHARE * abs(value)))

    @cached_property
    def _total(self) -> Answer:
        if self._jumps.is_endless:
            raise ValueError(_ENDLESS_FALLS)
        return self._chooser.answer(self._start.total())

    @cached_property
    def _checked_total(self) -> Array:
        what = "the total" if self._start.q or self._dynamics.injections else "the ruin probability"
        return self._total.checked(what)

    @cached_property
    def _error(self) -> Array:
        answer = self._chooser.answer(self._start.total(), with_rounding=True) if self._chooser.exact else self._total
        return np.array(answer.error + np.finfo(float).tiny * (self._start.horizon != 0))

    @cached_property
    def _at_zero(self) -> Array:
        """Ruin exactly at 0: by creeping, or at once from there under jumps of unbounded variation."""
        if self._dynamics.has_bounded_variation or self._jumps.is_endless:
            return np.zeros(self._start.shape)
        if not self._dynamics.sigma and getattr(self._dynamics.dividends, "reset", None) != 0:
            return self._start.falls_at_once + np.zeros(self._start.shape)
        question = self._start.question(lambda process: process.creeping(self._x), at_once=self._start.falls_at_once)
        question = replace(question, negligible=1e-7 * _NEGLIGIBLE_SHARE * np.abs(self._total.value))
        creeping = self._chooser.answer(question).checked("the creeping mass", question.negligible)
        return np.array(np.clip(creeping, 0, np.clip(self._total.value, 0, self._most)))

    def _times_resolvent(self, density: str, rate: Array, b: Array, is_at_zero: Array) -> Array:
        what, dimension = ("the joint density", 2) if density == "joint" else ("the undershoot's density", 1)
        rate = np.where(self._jumps.with_pole(np.ones(()), is_at_zero, density) == 1, rate, 0)
        time = self._start.time_density(np.where(is_at_zero, self._jumps.least, b))
        values = self._part(what, lambda process: rate * time(process), self._chooser.unit**-dimension)
        return self._jumps.with_pole(values, is_at_zero, density)

    def _question(self, quantity: Quantity, scale: float = 1.0, is_undershoot: bool = True) -> Question:
        share, goal = _RENEWAL_UNDERSHOOT if self._dynamics.waits and is_undershoot else (_NEGLIGIBLE_SHARE, _PARTS)
        share = share if self._start.horizon is None else max(share, _NEGLIGIBLE_IN_TIME)
        negligible = share * scale * (1 if self._jumps.is_endless else np.abs(self._total.value))
        return replace(self._start.question(quantity), negligible=negligible, goal=goal)

    def _part(self, what: str, quantity: Quantity, scale: float = 1.0, is_undershoot: bool = True) -> Array:
        """`scale` is the part's usual size, for a total of 1."""
        question = self._question(quantity, scale, is_undershoot)
        return np.maximum(self._chooser.answer(question).checked(what, 1e3 * question.negligible), 0)


def _bounds(name: str, interval: Interval) -> tuple[Array, Array]:
    try:
        low, high = interval
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), not {reprlib.repr(interval)}") from None
    low, high = np.broadcast_arrays(*(checks.array(name, end, least=0, finite=False) for end in (low, high)))
    if (backwards := low > high).any():
        raise ValueError(f"{name} must have low <= high, not ({low[backwards][0]:g}, {high[backwards][0]:g})")
    return low, high
