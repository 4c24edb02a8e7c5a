"""What every claim law offers, and what the closed forms need of one."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.numerics.arrays import plain
from gerber_shiu.numerics.bisection import bisect

# A fit whose error in sf is no larger is as good as the law itself, for a plot or a test against simulation.
CLOSE_FIT = 1e-6


class Law(ABC):
    """A probability law on [0, inf). Its functions broadcast."""

    support: tuple[float, float] = (0.0, np.inf)

    @abstractmethod
    def sf(self, z: Any) -> Any:
        """P(claim > z)."""

    @abstractmethod
    def cdf(self, z: Any) -> Any:
        """P(claim <= z), accurate also where it is tiny."""

    @abstractmethod
    def mean(self) -> float:
        """The mean claim, which may be infinite."""

    @property
    def atoms(self) -> tuple[Array, Array]:
        """The sizes that have a probability of their own, increasing, and those probabilities."""
        return np.zeros(0), np.zeros(0)

    @property
    def kinks(self) -> Array:
        """The positive sizes at which `continuous_sf` is known not to be smooth, increasing."""
        return np.array([end for end in self.support if 0 < end < np.inf])

    def continuous_sf(self, z: Any) -> Any:
        """P(claim > z and the claim is no atom)."""
        return self.sf(z)

    def isf(self, probability: Any) -> Any:
        """The least z whose sf is no greater, from sf alone."""
        target = np.asarray(probability, dtype=float)
        parts = 64 if target.size <= 10 else 2  # for a few points, a call costs more than the points do
        return plain(bisect(lambda z: self.sf(z) > target, np.full(target.shape, 1e300), parts=parts))

    def sf_areas(self, edges: Array) -> Array:
        """The integrals of sf between neighbouring edges that are close together."""
        return np.diff(edges) * self.sf((edges[1:] + edges[:-1]) / 2)

    @cached_property
    def tail_index(self) -> float:
        """The order up to which the claims have moments, as far as any simulation can tell."""
        far, farther = self.isf(np.array([1e-6, 1e-9]))
        return float(np.log(1e3) / np.log(farther / far)) if farther > far else np.inf

    @cached_property
    def typical(self) -> float:
        """The median of the positive claims: a unit of money that every law has."""
        return float(self.isf(self.sf(0.0) / 2))

    @cached_property
    def noise(self) -> float:
        """The absolute rounding error in a tail that was computed as 1 - cdf; else 0."""
        tail = np.geomspace(1e-10, 2e-10, 8)
        return 2.0**-52 if np.abs(self.sf(self.isf(tail)) - tail).max() > 1e-19 else 0.0


class MatrixLaw(Law):
    """A law with sf(z) = start exp(generator z) 1, for which the closed forms hold.

    A *row* is a vector of weights on the phases, as `start` is.
    """

    start: Array
    exits: Array  # -generator 1

    # Set on a fit: its largest error in sf, the law that it stands for, and a coarser fit to check results against.
    error: float = 0.0
    target: Law | None = None
    coarser: "MatrixLaw | None" = None

    @property
    @abstractmethod
    def generator(self) -> Array: ...

    @abstractmethod
    def advance(self, row: Array, z: float) -> Array:
        """row exp(generator z)."""

    @abstractmethod
    def resolve(self, row: Array, s: float) -> Array:
        """row (s - generator)^-1."""

    @abstractmethod
    def project(self, row: Array, column: Array, z: Array) -> Array:
        """The real part of row exp(generator z) column, for finite z >= 0 of any shape."""

    @abstractmethod
    def absorbed(self, row: Array, z: Array) -> Array:
        """row (1 - exp(generator z) 1), without the subtraction."""

    @abstractmethod
    def passing(self, low: float, high: float) -> Array:
        """The column of each phase's chance to last for between `low` and `high`."""

    def sf(self, z: Any) -> Any:
        return self._on_half_line(z, lambda z: self.project(self.start, np.ones(len(self.start)), z), 1, 0, 1)

    def cdf(self, z: Any) -> Any:
        at_zero = 1 - self.start.sum().real
        at_zero = at_zero if at_zero > 1e-12 else 0
        return self._on_half_line(z, lambda z: at_zero + self.absorbed(self.start, z), 0, 1, 1)

    def pdf(self, z: Any) -> Any:
        return self._on_half_line(z, lambda z: self.project(self.start, self.exits, z), 0, 0, np.inf)

    def mean(self) -> float:
        return float(self.resolve(self.start, 0).sum().real)

    @staticmethod
    def _on_half_line(z: Any, function: Any, below: float, at_infinity: float, most: float) -> Any:
        z = checks.array("z", z, finite=False)
        inside = np.clip(function(np.where(np.isfinite(z) & (z > 0), z, 0)), 0, most)
        return plain(np.where(z < 0, below, np.where(z == np.inf, at_infinity, inside)))
