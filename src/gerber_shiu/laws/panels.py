"""A function as a polynomial on each of many panels. Where they have to be very narrow, the function has a break."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from gerber_shiu.checks import Array

_DEGREE = 16
_NODES = chebyshev.chebpts2(_DEGREE + 1)  # with both ends, so that no step can hide beside them
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TOLERANCE = 1e-13
_MOST_HALVINGS = 200
_MOST_OPEN_PANELS = 20_000
_NARROW = 1e-4


class Panels:
    """Interpolates `function` between `edges`, to an accuracy that is relative to its size on each panel.

    Widths count as narrow relative to their position, or to `least_scale` if that is larger.
    """

    def __init__(self, function: Callable[[Array], Array], edges: Array, least_scale: float) -> None:
        self._least_scale = least_scale
        left, right, parents_errors = edges[:-1], edges[1:], np.full(len(edges) - 1, np.inf)
        finished = []
        for halving in range(_MOST_HALVINGS + 1):
            points = np.clip(left[:, None] + (right - left)[:, None] * (1 + _NODES) / 2, left[:, None], right[:, None])
            values = function(points)
            coefficients = values @ _TO_COEFFICIENTS.T
            errors, sizes = np.abs(coefficients[:, -3:]).max(axis=1), np.abs(values).max(axis=1)
            done = (errors <= _TOLERANCE * sizes) | (right - left <= 1e-15 * self._scale(right))
            if halving:
                # A break spoils one half of a panel. If neither half gains, the function itself is that noisy.
                stalled = (errors > parents_errors / 30).reshape(2, -1).all(axis=0)
                done |= np.tile(stalled, 2) & ((errors < 1e-7 * sizes) | (errors < 1e-15))
            if halving == _MOST_HALVINGS or len(left) > _MOST_OPEN_PANELS:
                done[:] = True
            finished.append((left[done], right[done], coefficients[done], errors[done], np.full(done.sum(), halving)))
            if done.all():
                break
            middle = (left + right)[~done] / 2
            left, right = np.append(left[~done], middle), np.append(middle, right[~done])
            parents_errors = np.tile(errors[~done], 2)
        left, right, coefficients, errors, halvings = (np.concatenate(part) for part in zip(*finished, strict=True))
        order = np.argsort(left)
        self.edges = np.append(left[order], edges[-1])
        self.widths = np.diff(self.edges)
        self.coefficients, self.errors, self._halvings = coefficients[order], errors[order], halvings[order]

    def evaluate(self, coefficients: Array, x: Array) -> Array:
        """The Chebyshev series with a row of `coefficients` for each panel, at x. It is constant beyond the edges."""
        panel = np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, len(self.widths) - 1)
        twice = 4 * (np.clip(x, self.edges[0], self.edges[-1]) - self.edges[panel]) / self.widths[panel] - 2
        later = latest = np.zeros(np.shape(x))
        for column in coefficients.T[:0:-1]:  # Clenshaw's recurrence, a column at a time to save memory
            later, latest = column[panel] + twice * later - latest, later
        return coefficients[panel, 0] + twice / 2 * later - latest

    def breaks(self) -> tuple[Array, Array]:
        """The two ends of a short interval around each jump or kink between the edges."""
        widths = self.widths
        is_least = (widths < 1.5 * np.append(widths[1:], 0)) & (widths < 1.5 * np.append(0, widths[:-1]))
        # The neighbours of a break are far wider a few panels on; those of a narrow peak or of noise are not.
        padded = np.pad(widths, 8, mode="edge")
        stands_out = np.maximum(padded[:-16], padded[16:]) > 50 * widths
        found = is_least & stands_out & (self._halvings > 3) & (widths < _NARROW * self._scale(self.edges[1:]))
        steps = np.diff(found.astype(int), prepend=0, append=0)
        return self.edges[steps > 0], self.edges[steps < 0]

    def _scale(self, x: Array) -> Array:
        return np.maximum(np.abs(x), self._least_scale)


def roundest(low: Array, high: Array) -> Array:
    """The number with the fewest digits in or just beside each interval, where a break most likely is."""
    choices = np.array([[float(f"{x:.{digits}e}") for digits in range(17)] for x in (low + high) / 2]).reshape(-1, 17)
    near = np.abs(choices - (low + high)[:, None] / 2) <= 2 * (high - low)[:, None]
    return choices[np.arange(len(low)), near.argmax(axis=1)]


def between(landmarks: Array) -> Array:
    """Edges that follow the landmarks but avoid them, since a kink that lies on an edge would go unnoticed."""
    points = np.unique(landmarks)
    return points[:-1] + 0.381966 * np.diff(points)
