"""The Gerber-Shiu function of any penalty: the measure's double integral, by adaptive quadrature."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gerber_shiu.checks import Array, warn_accuracy
from gerber_shiu.closed_form.resolvent import Resolvent
from gerber_shiu.numerics.quadrature import half_line_edges, integrate

_TOLERANCE = 1e-9
_WARN_ABOVE = 1e-6
_ROWS_AT_ONCE = 256
_NEGLIGIBLE = 1e-30
# Whatever is still contributed near the limits of floats would go on beyond them unseen, so it counts as error.
_LIMIT = 1e270


class Penalty:
    """A user's function of (overshoot, undershoot), which may or may not take arrays."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise ValueError(f"the penalty must be a function of (overshoot, undershoot), not {function!r}")
        self._function = function
        try:
            # A function that reduces its arguments, as np.max([a, b]) does, must be called point by point too.
            probe = np.array([0.5, 1.0, 2.0]), np.array([3.0, 0.25, 1.0])
            with np.errstate(all="ignore"):
                self._takes_arrays = np.allclose(function(*probe), self._one_by_one(*probe), rtol=1e-9, atol=0)
        except (TypeError, ValueError, IndexError, AttributeError):
            self._takes_arrays = False

    def __call__(self, overshoot: Array, undershoot: Array) -> Array:
        with np.errstate(all="ignore"):
            raw = (self._function if self._takes_arrays else self._one_by_one)(overshoot, undershoot)
        return np.broadcast_to(np.asarray(raw, dtype=float), overshoot.shape)

    def finite(self, overshoot: Array, undershoot: Array, excused: Array | bool = False) -> Array:
        """Its values, in the arguments' shape. Where it is `excused` for overflowing, it counts as 0."""
        values = self(overshoot.ravel(), undershoot.ravel()).reshape(overshoot.shape)
        lost = ~np.isfinite(values)
        if (bad := lost & ~np.asarray(excused)).any():
            raise ValueError(
                f"the penalty must be finite, but is {values[bad][0]} at overshoot {overshoot[bad][0]:g} and "
                f"undershoot {undershoot[bad][0]:g}; its expectation may be infinite"
            )
        return np.where(lost, 0, values)

    def _one_by_one(self, overshoot: Array, undershoot: Array) -> Array:
        def one(a: Any, b: Any) -> float:
            try:
                return self._function(a, b)
            except OverflowError:
                return np.inf

        return np.array([one(a, b) for a, b in zip(overshoot, undershoot, strict=True)], dtype=float)


def expected_jump_penalty(
    penalty: Penalty, resolvent: Resolvent, pdf: Callable[[Array], Array], support: tuple[float, float], unit: float
) -> float:
    """The integral of penalty(a, z) pdf(a + z) da resolvent(dz), which the claim rate then multiplies."""
    resolvent = resolvent.for_quadrature()
    first_edges = half_line_edges(unit, 0.0, np.inf, [])

    def over_overshoot(z: Array, weight: Array) -> tuple[Array, Array]:
        """Weighted, so that the integrals that matter most set the accuracy."""

        def integrand(row: Array, a: Array) -> tuple[Array, Array]:
            undershoot = np.broadcast_to(z[row, None], a.shape)
            density = pdf(a + undershoot)
            live = density != 0
            values = np.zeros(a.shape)
            # Far out, a penalty such as exp(a) may overflow where it no longer matters. If it does matter, the
            # last finite values show it.
            values[live] = penalty.finite(a[live], undershoot[live], excused=density[live] * unit < _NEGLIGIBLE)
            heights = values * density * weight[row, None]
            at_the_limit = (density * unit < 1 / _LIMIT) | (np.abs(values) > _LIMIT) | (a > 1e200 * unit)
            return heights, np.where(at_the_limit, np.abs(heights), 0)

        edges = np.clip(first_edges, np.maximum(support[0] - z, 0)[:, None], (support[1] - z)[:, None])
        result = integrate(integrand, edges, unit, _TOLERANCE / 10)
        return result.value, result.error

    def over_undershoot(_: Array, z: Array) -> tuple[Array, Array]:
        flat = z.ravel()
        density, values, errors = resolvent.density(flat), np.zeros(flat.size), np.zeros(flat.size)
        live = np.flatnonzero(density)
        for start in range(0, len(live), _ROWS_AT_ONCE):
            rows = live[start : start + _ROWS_AT_ONCE]
            stretch = flat[rows] + unit
            values[rows], errors[rows] = np.divide(over_overshoot(flat[rows], density[rows] * stretch), stretch)
        return values.reshape(z.shape), errors.reshape(z.shape)

    top = min(support[1], np.inf if resolvent.above else resolvent.level)
    edges = half_line_edges(unit, 0.0, top, [*resolvent.breakpoints, support[0]])
    with np.errstate(over="ignore", invalid="ignore"):
        value, size, error = (part[0] for part in integrate(over_undershoot, edges[None], unit, _TOLERANCE))
        if resolvent.atom and resolvent.level < support[1]:
            held, held_error = over_overshoot(np.array([resolvent.level]), np.array([resolvent.atom]))
            value, size, error = value + held[0], size + abs(held[0]), error + held_error[0]
    if not np.isfinite(value):
        raise ValueError("the expected penalty is infinite: its integral overflows")
    warn_unless_converged(error, size, _WARN_ABOVE)
    return float(value)


def warn_unless_converged(error: float, size: float, tolerance: float) -> None:
    if error > tolerance * size:
        warn_accuracy(
            f"the quadrature of the penalty has not converged (estimated relative error {error / size:.1e}); "
            "the penalty may be too rough, or its expectation infinite"
        )
