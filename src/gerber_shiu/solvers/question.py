"""What is asked of the solvers, and the answer with its error."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gerber_shiu.checks import Array, warn_accuracy
from gerber_shiu.theory.process import Process

WARN_ABOVE = 1e-4  # relative
UNDERFLOW = 1e-290
LOST = 1e-100  # a result below this is given as 0 unless it is resolved

Quantity = Callable[[Process], Any]
# Works out any other quantity as an answer was: by the same solver, and up to the same horizon.
Recipe = Callable[[Quantity], Any]


class Goal(NamedTuple):
    """Relative errors."""

    wanted: float
    promised: float


USUAL = Goal(wanted=1e-7, promised=1e-6)


@dataclass(frozen=True)
class Question:
    quantity: Quantity
    q: float
    reach: float  # the largest initial surplus, or depth, that the quantity looks at
    horizon: Array | None = None  # broadcasts against the quantity
    at_once: Array | float = 0.0  # the quantity at the horizon 0
    negligible: Array | float = 0.0  # an absolute error that is as good as none
    is_rate: bool = False  # for the derivative in the horizon
    goal: Goal = USUAL
    is_total: bool = False  # of the measure, which some solvers give and nothing else
    levels: tuple[Array, ...] = ()  # the surpluses that the quantity starts from
    step: float = 0.0  # if the quantity grows only at the multiples of this time

    @property
    def nearest(self) -> float:
        """The least positive level."""
        return min((part[part > 0].min(initial=math.inf) for part in self.levels), default=math.inf)

    @property
    def is_in_time(self) -> bool:
        return self.horizon is not None and bool((self.horizon < np.inf).any())

    @property
    def is_only_in_time(self) -> bool:
        return self.horizon is not None and bool((self.horizon < np.inf).all())


class Answer(NamedTuple):
    value: Array
    error: Array
    recipes: list[Recipe]  # the one that gave the value, and its rivals; for a single horizon only
    spot_check: Array | float = 0.0  # see `invert`

    def without_lost(self) -> Answer:
        if self.value.min(initial=np.inf) >= LOST:
            return self
        size = np.abs(self.value)
        is_lost = (size + self.error < LOST) & (self.error > WARN_ABOVE * size + UNDERFLOW)
        return self._replace(value=np.where(is_lost, 0, self.value), error=np.where(is_lost, LOST, self.error))

    def checked(self, what: str, negligible: Array | float = 0.0) -> Array:
        """The value, with a warning if it is doubtful."""
        if not np.isfinite(self.value).all():
            raise ValueError(f"{what} is beyond what floats can hold for this model")
        if (self.error <= WARN_ABOVE * self.value).all():
            return self.value
        doubtful = self.error > WARN_ABOVE * np.abs(self.value) + negligible + np.where(self.value, UNDERFLOW, LOST)
        if doubtful.any():
            error, value = np.broadcast_arrays(self.error, np.abs(self.value))
            worst = np.unravel_index(np.argmax(doubtful * error / (value + error + UNDERFLOW)), doubtful.shape)
            share = f"{error[worst] / value[worst]:.1e} of it" if error[worst] < value[worst] else "more than itself"
            others = f" ({doubtful.sum():,} of {doubtful.size:,} values are doubtful)" if doubtful.size > 1 else ""
            warn_accuracy(f"{what} is {value[worst]:.6g}, and may be off by {error[worst]:.2g}, or {share}{others}")
        return self.value
