"""Where a fit is made, where it is judged, and whether a law is completely monotone."""

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu.checks import Array
from gerber_shiu.laws.base import Law, MatrixLaw


def span(law: Law, head: float, tail: float) -> tuple[float, float]:
    """The claim sizes beyond which only the probabilities `head` and `tail` lie."""
    low, high = law.isf(np.array([law.sf(0.0) - head, tail]))
    return max(low, law.typical * 1e-120), min(high, law.typical * 1e120)


def geometric_grid(low: float, high: float, per_decade: float) -> Array:
    return np.geomspace(low, high, int(np.log10(high / low) * per_decade) + 2)


class Judge:
    """The largest error in sf, over points that no fit is made on."""

    def __init__(self, law: Law) -> None:
        low, high = span(law, 1e-15, 1e-16)
        low = min(low, law.typical * 1e-6)
        # Ratios that no fitting grid has; the quantiles follow a law that is narrow.
        points: list[ArrayLike] = [
            [0.0],
            geometric_grid(low / 1.2345, high * 123.45, 47.3),
            law.isf(np.arange(0.37, 500) / 500),
        ]
        values, probabilities = law.atoms
        corners = [*law.kinks, *values[np.argsort(probabilities)[-500:]], *values[:: len(values) // 2000 + 1]]
        points += [corners, np.nextafter(corners, 0)]
        self.points = np.unique(np.concatenate(points))
        self.truth = law.sf(self.points)

    def error(self, fitted: MatrixLaw) -> float:
        rounding = np.finfo(float).eps * np.abs(fitted.start).sum()  # which other points may meet
        return float(np.abs(fitted.sf(self.points) - self.truth).max() + rounding)


def is_smooth(law: Law) -> bool:
    """Whether sf has no known jump or kink at any positive size."""
    return law.support == (0, np.inf) and not law.kinks.size and not law.atom_sf(0.0)


def is_completely_monotone(law: Law) -> bool:
    """By Widder's theorem, exactly when every matrix sf(s_i + s_j) is positive semidefinite."""
    if not is_smooth(law):
        return False
    s = geometric_grid(*span(law, 1e-9, 1e-3 if law.noise else 1e-12), 4)
    s = np.append(0, s if 40 < len(s) < 300 else np.geomspace(s[0], s[-1], np.clip(len(s), 40, 300))) / 2
    kernel = law.sf(s[:, None] + s)
    scale = np.sqrt(kernel.diagonal())
    return bool(scale.min() > 0 and np.linalg.eigvalsh(kernel / np.outer(scale, scale))[0] > -1e-11)
