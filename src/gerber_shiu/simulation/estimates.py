"""Sums over simulated paths, and the estimates that they give."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gerber_shiu.checks import Array, warn_accuracy

# The rows of the sums: these, then the overshoot's bins, then the undershoot's. Each has a last bin for the rest.
TOTAL, CREEPING, DIVIDENDS, INJECTIONS, FIRST_BIN = range(5)

UNSETTLED_INJECTIONS = "the claims' tail is too heavy for an average of injections to settle"


def injections_settle(tail_index: float, q: float) -> bool:
    """An average of deficits is near normal only with a third moment, and at q = 0 a deficit has one less."""
    return tail_index >= (3 if q else 4)


class Estimate(NamedTuple):
    value: Any
    standard_error: Any


@dataclass(frozen=True, eq=False)
class Run:
    """Unbiased estimates from independent paths. Densities are averages over the bins between `edges`."""

    paths: int
    edges: Array
    sums: Array  # columns: of the paths' values, and of their squares
    steps: int
    _divergent: dict[int, str]
    _injections_settle: bool

    def __repr__(self) -> str:
        return f"<Run of {self.paths:,} paths, total {self.total.value:.6g} ± {self.total.standard_error:.2g}>"

    @property
    def total(self) -> Estimate:
        return self._scalar(TOTAL)

    @property
    def creeping(self) -> Estimate:
        return self._scalar(CREEPING)

    @property
    def dividends(self) -> Estimate:
        return self._scalar(DIVIDENDS)

    @property
    def injections(self) -> Estimate:
        injections = self._scalar(INJECTIONS)
        if not self._injections_settle:
            warn_accuracy(f"{UNSETTLED_INJECTIONS}, so its standard error is too small; use expected_injections")
        return injections

    @property
    def overshoot_density(self) -> Estimate:
        return self._density(FIRST_BIN)

    @property
    def undershoot_density(self) -> Estimate:
        """The bin that holds a barrier includes the atom there."""
        return self._density(FIRST_BIN + len(self.edges))

    def _scalar(self, slot: int) -> Estimate:
        if slot in self._divergent:
            raise ValueError(self._divergent[slot])
        return Estimate(*map(float, estimate(self.sums[slot, 0], self.sums[slot, 1], self.paths)))

    def _density(self, first: int) -> Estimate:
        sums, squares = self.sums[first : first + len(self.edges) - 1].T
        value, error = estimate(sums, squares, self.paths)
        return Estimate(value / np.diff(self.edges), error / np.diff(self.edges))


def estimate(sums: Any, squares: Any, paths: Any) -> Estimate:
    mean = sums / paths
    return Estimate(mean, np.sqrt(np.maximum(squares / paths - mean**2, 0) / (paths - 1)))
