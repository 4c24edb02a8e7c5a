"""A survival function from a density, to relative accuracy in the tail.

SciPy's own integration of a density misses the mass once z is far beyond it, and an sf computed as 1 - cdf has no
digits below 1e-16, where a heavy tail still holds part of the mean.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from gerber_shiu.checks import Array
from gerber_shiu.numerics.arrays import in_blocks

_NODES, _WEIGHTS = legendre.leggauss(16)
_STEPS = 2.0 ** np.arange(-500, 500, 1 / 8)


class IntegratedDensity:
    def __init__(self, pdf: Callable[[Array], Array], low: float, high: float) -> None:
        self._pdf = pdf
        near_ends = np.concatenate([[low], low + _STEPS, high - _STEPS, [high]])
        self._edges = np.unique(near_ends[(low <= near_ends) & (near_ends <= high) & np.isfinite(near_ends)])
        masses = self._between(self._edges[:-1], self._edges[1:])
        self._tails = np.append(np.cumsum(masses[::-1])[::-1], [0, 0])
        self.total = float(self._tails[0])

    def sf(self, z: Array) -> Array:
        z = np.clip(z, self._edges[0], self._edges[-1])
        following = np.searchsorted(self._edges, z)
        return self._tails[following] + in_blocks(self._between, len(_NODES), z, self._edges[following])

    def _between(self, low: Array, high: Array) -> Array:
        half = (high - low) / 2
        with np.errstate(all="ignore"):
            heights = self._pdf(low[:, None] + half[:, None] * (1 + _NODES))
        return half * (np.nan_to_num(heights, nan=0, posinf=0) @ _WEIGHTS)
