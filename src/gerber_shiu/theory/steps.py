"""Claims on a lattice, with no diffusion and no controls: a horizon without kinks.

Every result then has a kink in time whenever x + premium t passes a multiple of the claims' span, and an inversion
needs thousands of terms to follow them. But the surplus can be at z only at times that are one *step*, span / premium,
apart. Delay each such visit to the next time that is a whole number of steps from the horizon. That moves none of them
across the horizon, and leaves a staircase in time, which `numerics.staircase` inverts exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.laws.base import Law
from gerber_shiu.numerics.arrays import in_blocks
from gerber_shiu.numerics.piecewise import Piecewise, gauss_rule, tabulated
from gerber_shiu.numerics.staircase import whole_steps
from gerber_shiu.theory.process import Process
from gerber_shiu.theory.resolvent import Piece, Resolvent

_NODES = 12


class Delay(NamedTuple):
    """In money: a time is the premium that it earns."""

    law: Law
    span: float
    rate: complex  # the variable of the Laplace transform in time
    spare: Any  # the horizon less its whole steps, by which all times are moved back

    def tops(self, x: Array | float, z: Array) -> Array:
        """The next level above z at which the surplus from x can be at the horizon."""
        return x + self.spare + self.span * (np.floor((z - x - self.spare) / self.span) + 1)

    def factor(self, x: Array | float, z: Array, within: Array | None = None) -> Array:
        """The discount for the delay at z. At a jump, it is taken on the side on which `within` lies."""
        return np.exp(-self.rate * (self.tops(x, z if within is None else within) - z - self.spare))

    def lattice(self, through: Array | float) -> Array:
        """Along a last axis, up to the largest claim."""
        largest = self.law.support[1]
        return np.minimum(through % self.span + self.span * np.arange(round(largest / self.span)), largest)


@dataclass(frozen=True, eq=False, kw_only=True)
class DelayedResolvent(Resolvent):
    x: float
    delay: Delay

    def density(self, z: Array) -> Array:
        return super().density(z) * self.delay.factor(self.x, z)

    @property
    def starts(self) -> list[float]:
        return sorted({self.x, *self.delay.lattice(self.x + self.delay.spare)})

    def table(self, unit: float, end: float, corners: Array, tolerance: float, most_panels: int) -> Piecewise:
        edges = np.union1d([0, *self.starts, end], self.delay.lattice(self.x))
        edges = edges[edges <= end]
        # Two edges that differ only by rounding would leave a panel that is all jump.
        edges = np.append(edges[:-1][np.diff(edges) > 1e-9 * self.delay.span], end)
        return tabulated(self.density, edges, tolerance, most_panels, inset=1e-4)[0]


class Delayed(Process):
    """A free process as the horizons t see it, where q is `p` above the discount rate. Only `total` takes several t.

    A horizon far within the first step is ruled by one time alone: when x + premium t first passes a multiple of the
    span. With a `speed` above 1 the premium is so many times larger and x lower, which keeps that time and the total.
    """

    def __init__(self, process: Process, law: Law, span: float, p: complex, t: Array | float, speed: float) -> None:
        vars(self).update(vars(process), _last_outflow=None)
        self._speed, premium = speed, self.dynamics.premium * speed
        self._delay = Delay(law, span, p / premium, premium * t - span * whole_steps(t, span / premium))
        if speed > 1:
            self.ladder = self.solver.ladder(self.q, self._reach, self.dynamics.premium - premium)

    def resolvent(self, x: float) -> Resolvent:
        return DelayedResolvent(below=((1.0, Piece.starting_at(self.ladder, x)),), x=x, delay=self._delay)

    def time_density(self, x: Array, z: Array) -> Array:
        return super().time_density(x, z) * self._delay.factor(x, z)

    def total(self, x: Array) -> Array:
        if self._speed > 1:
            span = self._delay.span
            top = span * (np.floor(x / span) + 1)
            x = top - np.clip((top - x) * self._speed, 0, span)
        width = 2 * self._delay.lattice(0.0).size * (_NODES if self._speed > 1 else 1)
        return in_blocks(self._total, width, x, self._delay.spare)

    def _total(self, x: Array, spare: Array) -> Array:
        """A sum over the stretches of z between two jumps, of the delay or of the claims' tail."""
        x, delay = x[:, None], self._delay._replace(spare=spare[:, None])
        z = np.sort(np.hstack([delay.lattice(x + delay.spare), np.union1d(0, delay.law.atoms[0]) + 0 * x]))
        if self._speed > 1:
            z = np.sort(np.hstack([z, delay.lattice(x)]))
            time = self._time_by_nodes(x, z)
        else:
            time = self._time_by_parts(x, z)
        middle = (z[:, 1:] + z[:, :-1]) / 2
        ruining = self.dynamics.claim_rate * delay.law.sf(middle)
        return (time * delay.factor(x, z[:, 1:], middle) * ruining).sum(axis=1)

    def _time_by_parts(self, x: Array, z: Array) -> Array:
        """The integral of the resolvent r over each stretch, delayed to its top; from r' + Phi r = u(x - z)."""
        ladder, rate, low, high = self.ladder, self._delay.rate, z[:, :-1], z[:, 1:]
        r, below = Piece.starting_at(ladder, x).density(z), np.minimum(high, x)
        minima = ladder.window(ladder.start, x - below, np.maximum(below - low, 0), rate)
        minima = (minima + ladder.atom * ((low < x) & (x <= high))) * np.exp(-rate * (high - np.maximum(below, low)))
        return (r[:, 1:] - r[:, :-1] * np.exp(-rate * (high - low)) - minima) / (rate - ladder.phi)

    def _time_by_nodes(self, x: Array, z: Array) -> Array:
        """The same, more slowly. The formula cancels when a claim within one step is rare."""
        (nodes, weights), halves = gauss_rule(_NODES), np.diff(z) / 2
        rest = halves[..., None] * (1 - nodes)
        r = Piece.starting_at(self.ladder, x[..., None]).density(z[:, 1:, None] - rest)
        return (r * np.exp(-self._delay.rate * rest)) @ weights * halves
