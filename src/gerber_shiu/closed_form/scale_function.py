"""The scale function and the two-sided exit identities (the paper's Section 2.2)."""

from typing import Any

import numpy as np

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.closed_form.ladder import Ladder
from gerber_shiu.numerics.arrays import plain


class ScaleFunction:
    """W, whose Laplace transform is 1 / (psi(s) - q). It grows as exp(Phi x), and is inf where that overflows."""

    def __init__(self, ladder: Ladder, q: float) -> None:
        self._ladder, self._q = ladder, q
        self.Phi = ladder.phi

    def __call__(self, x: Any) -> Any:
        x = checks.array("x", x)
        return plain(self._undamp(x, self._ladder.damped_scale(np.maximum(x, 0))))

    def derivative(self, x: Any) -> Any:
        """W', from the right at 0."""
        x = checks.array("x", x)
        return plain(self._undamp(x, self._ladder.damped_scale_slope(np.maximum(x, 0))))

    def Z(self, x: Any) -> Any:
        """1 + q times the integral of W over (0, x)."""
        x = checks.array("x", x)
        if not self._q:
            return plain(np.ones(x.shape))
        ladder, inside = self._ladder, np.maximum(x, 0)
        growing = self._undamp(x, ladder.killing * ladder.damped_scale(inside))
        return plain(np.where(x > 0, np.maximum(ladder.passage(inside) + growing, 1), 1))

    def exit_above(self, x: Any, level: Any) -> Any:
        """E[exp(-q tau); the surplus reaches `level` before ruin], which is W(x) / W(level)."""
        x, level = self._interval(x, level)
        scale = self._ladder.damped_scale
        return plain(np.minimum(np.exp(-self.Phi * (level - x)) * scale(x) / scale(level), 1))

    def exit_below(self, x: Any, level: Any) -> Any:
        """E[exp(-q tau); ruin comes before `level`], which is Z(x) - Z(level) W(x) / W(level)."""
        x, level = self._interval(x, level)
        passage = self._ladder.passage
        return plain(np.clip(passage(x) - passage(level) * self.exit_above(x, level), 0, 1))

    def _undamp(self, x: Array, damped: Array) -> Array:
        with np.errstate(over="ignore"):
            half = np.exp(self.Phi * x / 2)  # in halves, since a small unit of money can offset the growth
            return np.where(x < 0, 0, half * np.maximum(damped, 0) * half)

    @staticmethod
    def _interval(x: Any, level: Any) -> tuple[Array, Array]:
        x, level = np.broadcast_arrays(checks.array("x", x, least=0), checks.array("level", level))
        bad = (x > level) | (level <= 0)
        if bad.any():
            raise ValueError(f"level must be positive and at least x, not {level[bad][0]:g} with x = {x[bad][0]:g}")
        return x, level
