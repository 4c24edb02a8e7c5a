"""The Gerber-Shiu measure: the claim law times the resolvent (the paper's equation 2.4 and Proposition 4.1)."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.closed_form.penalty import Penalty, expected_jump_penalty
from gerber_shiu.closed_form.process import CANCELLATION, Process
from gerber_shiu.closed_form.resolvent import Piece, Resolvent
from gerber_shiu.closed_form.rough import RoughMeasure, claim_pdf
from gerber_shiu.laws.base import CLOSE_FIT, Law
from gerber_shiu.laws.given import Atoms
from gerber_shiu.numerics.arrays import plain


class Measure:
    """The discounted law of the overshoot and the undershoot at ruin, from the initial surplus x.

    With injections it is the discounted sum over all falls below 0, so its total may exceed 1.
    """

    def __init__(self, process: Process, claims: Law, x: Array, check: Callable[[Array], None] | None = None) -> None:
        self._process, self._claims, self._x, self._check = process, claims, x, check
        self._rate = process.dynamics.claim_rate
        self._most = np.inf if process.dynamics.injections else 1.0
        self._is_rough = process.law.error > CLOSE_FIT and claims is not process.law

    @cached_property
    def total(self) -> Any:
        """E[exp(-q tau); tau < inf]."""
        process = self._process
        total = process.ladder.passage(self._x) if process.is_free else self._each(process.total)
        total = np.clip(total, 0, self._most)
        if self._check:
            self._check(total)
        return plain(total)

    @cached_property
    def creeping(self) -> Any:
        """The part of the total that ends exactly at 0, by diffusion. It is in neither density."""
        process = self._process
        creeping = process.ladder.creeping(self._x) if process.is_free else self._each(lambda r: r.creeping)
        return plain(np.clip(creeping, 0, self.total))

    @cached_property
    def undershoot_atom(self) -> Any:
        """The part of the total whose undershoot is exactly the barrier, where a surplus with sigma = 0 waits."""
        return self._finish(self._rate * self._claims.sf(self._process.level) * self._each(lambda r: r.atom))

    def overshoot_density(self, a: Any) -> Any:
        a = checks.array("a", a, finite=False)
        process, law = self._process, self._process.law
        inside = (a >= 0) & (a < self._claims.support[1])

        def densities(resolvent: Resolvent, a: Array) -> Array:
            if self._is_rough:
                return RoughMeasure(process, resolvent, self._claims).overshoot_density(a)
            return law.project(process.claims(resolvent)[0], law.exits, a)

        return self._finish(inside * self._each(densities, np.where(inside, a, 0)))

    def undershoot_density(self, b: Any) -> Any:
        b = checks.array("b", b, finite=False)
        return self._finish(self._rate * self._claims.sf(b) * resolvent_density(self._process, self._x, b))

    def joint_density(self, a: Any, b: Any) -> Any:
        a, b = checks.array("a", a, finite=False), checks.array("b", b, finite=False)
        time = resolvent_density(self._process, self._x, b) * (a >= 0)
        pdf = claim_pdf(self._claims, self._process)(np.maximum(a, 0) + np.maximum(b, 0))
        return self._finish(self._rate * time * np.where(time > 0, pdf, 0))

    def mass(self, overshoot: Any = (0, np.inf), undershoot: Any = (0, np.inf)) -> Any:
        """The paper's h_q: ruin by a claim, with each quantity in its (low, high]. Bounds may be arrays."""

        def masses(resolvent: Resolvent, *bounds: Array) -> Array:
            if self._is_rough:
                rough = RoughMeasure(self._process, resolvent, self._claims)
                return np.array([rough.mass(*rectangle) for rectangle in zip(*bounds, strict=True)])
            rows: dict[tuple[float, float], tuple[Array, float]] = {}
            result = np.empty(len(bounds[0]))
            for index, (a_low, a_high, *window) in enumerate(zip(*bounds, strict=True)):
                if (key := (window[0], window[1])) not in rows:
                    rows[key] = self._process.claims(resolvent, *key)
                result[index] = self._mass(resolvent, *rows[key], (a_low, a_high), key)
            return result

        mass = self._each(masses, *_bounds("overshoot", overshoot), *_bounds("undershoot", undershoot))
        return self._finish(np.minimum(mass, self._most))

    def expect(self, penalty: Callable[..., Any]) -> Any:
        """The Gerber-Shiu function of penalty(overshoot, undershoot), with the creeping mass at (0, 0)."""
        function, claims = Penalty(penalty), self._claims

        def over_jumps(resolvent: Resolvent) -> float:
            if isinstance(claims, Atoms):
                return RoughMeasure(self._process, resolvent, claims).expect_over_atoms(function, claims)
            pdf = claim_pdf(claims, self._process)
            return self._rate * expected_jump_penalty(function, resolvent, pdf, claims.support, claims.typical)

        result = self._each(over_jumps if self._rate else lambda _: 0.0)
        if np.any(self.creeping):
            result = result + self.creeping * function.finite(np.zeros(1), np.zeros(1))[0]
        return plain(result)

    def _mass(
        self, resolvent: Resolvent, row: Array, size: float, overshoot: tuple[float, float], window: tuple[float, float]
    ) -> float:
        process, law = self._process, self._process.law
        (a_low, a_high), (low, high) = overshoot, window
        if a_low == a_high or low == np.inf:
            return 0.0
        if abs(row.sum()) >= CANCELLATION * size:
            row = law.advance(row, a_low)
            return float(row.sum().real if a_high == np.inf else law.absorbed(row, np.asarray(a_high - a_low)))
        # A narrow window is the difference of two nearly equal tails.
        passing = law.passing(a_low, a_high)
        return self._rate * process.integrate(resolvent, lambda z: law.project(law.start, passing, z), low, high)

    def _each(self, function: Callable[..., Any], *arguments: Array) -> Array:
        return for_each_start(self._process, self._x, function, *arguments)

    def _finish(self, values: Array) -> Any:
        self.total  # noqa: B018 - warns if the fit cannot resolve a ruin this rare
        return plain(np.maximum(values, 0))


def for_each_start(process: Process, x: Array, function: Callable[..., Any], *arguments: Array) -> Array:
    """function(resolvent, *flat arguments), broadcast against x, with one resolvent for each distinct x."""
    shape = np.broadcast_shapes(x.shape, *(values.shape for values in arguments))
    flat = [np.broadcast_to(values, shape).ravel() for values in arguments]
    result = np.empty(shape).ravel()
    if x.size == 1:
        result[:] = function(process.resolvent(x.item()), *flat)
    elif result.size:
        starts = np.broadcast_to(x, shape).ravel()
        order = np.argsort(starts)
        for group in np.split(order, np.flatnonzero(np.diff(starts[order])) + 1):
            result[group] = function(process.resolvent(starts[group[0]]), *(values[group] for values in flat))
    return result.reshape(shape)


def resolvent_density(process: Process, x: Array, z: Array) -> Array:
    inside = (z >= 0) & (z < np.inf)
    z = np.where(inside, z, 0)
    if process.is_free:
        return inside * np.maximum(Piece.starting_at(process.ladder, x).density(z), 0)
    return inside * for_each_start(process, x, Resolvent.density, z)


def _bounds(name: str, interval: Any) -> tuple[Array, Array]:
    try:
        low, high = interval
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), not {interval!r}") from None
    low, high = np.broadcast_arrays(*(checks.array(name, end, least=0, finite=False) for end in (low, high)))
    if (backwards := low > high).any():
        raise ValueError(f"{name} must have low <= high, not ({low[backwards][0]:g}, {high[backwards][0]:g})")
    return low, high
