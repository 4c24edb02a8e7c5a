"""Many adaptive integrals at once.

SciPy's Gauss-Kronrod rules take one point per call and cannot see a step that lies between a panel's end and its
first node. Penalties are often steps, so panels here take Chebyshev points, ends included, and are judged by their
last Chebyshev coefficients, which any step inflates.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from gerber_shiu.checks import Array

_DEGREE = 16
# The ends are moved in by a hair, so that an integrand may jump or be infinite at a breakpoint.
_NODES = chebyshev.chebpts2(_DEGREE + 1) * (1 - 2e-12)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_WEIGHTS = np.array([0 if k % 2 else 2 / (1 - k * k) for k in range(_DEGREE + 1)]) @ _TO_COEFFICIENTS
_MOST_HALVINGS = 150
_MOST_PANELS_EACH = 1500

# Edges in log1p(z / unit): nodes are 2.5% apart out to 3,000 units and 5% out to millions; the rest reach across the
# range of floats.
_LOG_EDGES = np.concatenate(
    [[0, 0.1], np.arange(0.25, 8, 0.25), np.arange(8, 16, 0.5), [16, 20, 24, 32, 64, 128, 256, 512]]
)

Integrand = Callable[[Array, Array], tuple[Array, Array | float]]


class Integrals(NamedTuple):
    value: Array
    size: Array  # the integral of the absolute value
    error: Array


def half_line_edges(unit: float, low: float, high: float, breakpoints: list[float]) -> Array:
    """First panels for an integrand on (low, high) that changes on the scale `unit` and at the breakpoints."""
    with np.errstate(over="ignore"):
        edges = np.concatenate([unit * np.expm1(_LOG_EDGES), breakpoints, [low, high]])
    return np.unique(np.clip(edges, low, min(high, 1e300, unit * 1e250)))


def integrate(integrand: Integrand, edges: Array, unit: float, tolerance: float) -> Integrals:
    """One integral for each row of `edges`, over the panels between its entries.

    `integrand(row, z)` gets the row of each panel and its nodes, and returns the values and their uncertainty.
    Panels are halved in log1p(z / unit), in which power tails are smooth.
    """
    count = len(edges)
    logs = np.log1p(edges / unit)
    rows, panels = np.nonzero(np.diff(logs) > 0)
    left, right = logs[rows, panels], logs[rows, panels + 1]
    value, size, error = np.zeros((3, count))
    for halving in range(_MOST_HALVINGS + 1):
        if not rows.size:
            break
        half = (right - left)[:, None] / 2
        z = unit * np.expm1(left[:, None] + half * (1 + _NODES))
        heights, uncertainty = integrand(rows, z)
        stretch = half * (z + unit)
        heights = heights * stretch
        errors = np.abs(heights @ _TO_COEFFICIENTS[-4:].T).max(axis=1)
        noise = (uncertainty * stretch) @ _WEIGHTS
        scale = size + np.bincount(rows, np.abs(heights[:, 1:-1]) @ _WEIGHTS[1:-1], count)
        # The integrals are parts of one sum, so a negligible one need not be accurate by itself.
        allowed = tolerance * np.maximum(scale, 1e-3 * scale.max())[rows] + noise + 1e-305
        crowded = np.bincount(rows, minlength=count)[rows] > _MOST_PANELS_EACH
        gives_up = (errors > allowed) & (crowded | (right - left <= 4e-16 * right) | (halving == _MOST_HALVINGS))
        # Beside a singularity the end nodes say nothing of the panel.
        heights[np.ix_(gives_up, [0, -1])] = heights[np.ix_(gives_up, [1, -2])]
        errors[gives_up] = np.minimum(errors[gives_up], 10 * (np.abs(heights[gives_up]) @ _WEIGHTS))
        done = gives_up | (errors <= allowed)
        areas = heights[done] @ _WEIGHTS
        value = value + np.bincount(rows[done], areas.real, count)
        if np.iscomplexobj(areas):
            value = value + 1j * np.bincount(rows[done], areas.imag, count)
        size += np.bincount(rows[done], np.abs(heights[done]) @ _WEIGHTS, count)
        error += np.bincount(rows[done], (errors + noise)[done], count)
        rows, left, right = rows[~done], left[~done], right[~done]
        middle = (left + right) / 2
        rows, left, right = np.tile(rows, 2), np.concatenate([left, middle]), np.concatenate([middle, right])
    return Integrals(value, size, error)
