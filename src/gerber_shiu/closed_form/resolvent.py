"""Resolvents: the discounted time that the surplus spends at each level before ruin.

Every resolvent, free or controlled, is a weighted sum of *pieces*, each the resolvent of a free process. A piece
gives its density, and the integral of that density against the claims' phases. The Gerber-Shiu measure needs no more.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.closed_form.ladder import Ladder, decay_integral


@dataclass(frozen=True, eq=False)
class Piece:
    """The resolvent of a free process that starts at `level`, with the ladder in `state` and an `atom` at depth 0."""

    ladder: Ladder
    level: Any
    state: Array
    atom: float

    @staticmethod
    def starting_at(ladder: Ladder, level: Any) -> "Piece":
        return Piece(ladder, level, ladder.start, ladder.atom)

    @staticmethod
    def entrance(ladder: Ladder) -> "Piece":
        """exp(-Phi z): a start at 0, magnified so that it does not vanish when diffusion ruins at once."""
        return Piece(ladder, 0.0, 0 * ladder.start, 1.0)

    def density(self, z: Any) -> Array:
        """The paper's r(level, z), from the right at its jump."""
        with_atom = self._without_atom(z) + self.atom * (z >= self.level)
        with np.errstate(over="ignore"):
            return np.exp(-self.ladder.phi * np.maximum(z - self.level, 0)) * with_atom

    def creeping(self) -> float:
        return float(self.ladder.sigma**2 / 2 * self.ladder.density(self.state, self.level))

    def minima(self) -> float:
        """u's mass above 0. Over Phi it is the whole discounted time; times `killing`, the chance of no ruin."""
        return float(self.atom + self.ladder.window(self.state, 0.0, self.level, 0.0))

    def claims_above(self, z: float) -> Array:
        """lambda times the integral over (z, inf) of the density times alpha exp(Tz): the paper's kappa_j."""
        if z > self.level:
            return self.ladder.law.advance(self.density(z) * self.ladder.beta, z)
        return self.ladder.law.advance(self._without_atom(z) * self.ladder.beta + self._crossing(z), z)

    def excess_in_layer(self, width: float) -> float:
        """Of a start at 0: the time within `width` of it, less what the density at that distance accounts for."""
        if self.level:
            return 0.0
        phi = self.ladder.phi
        return self.atom * float(decay_integral(np.array([phi]), np.array(width))[0] - width * np.exp(-phi * width))

    def _without_atom(self, z: Any) -> Array:
        depth, length = np.maximum(self.level - z, 0), np.minimum(z, self.level)
        return self.ladder.window(self.state, depth, length, self.ladder.phi)

    def _crossing(self, z: float) -> Array:
        ladder, depth = self.ladder, self.level - z
        return ladder.crossing(self.state, depth) + self.atom * ladder.law.advance(ladder.beta, depth)


class Slope(Piece):
    """The derivative of the free resolvent in its starting level, for z up to that level."""

    @staticmethod
    def starting_at(ladder: Ladder, level: Any) -> "Slope":
        return Slope(ladder, level, ladder.start, ladder.atom)

    def density(self, z: Any) -> Array:
        return self._rising(z) - self.ladder.density(self.state, self.level - z)

    def creeping(self) -> float:
        return float(self.ladder.sigma**2 / 2 * self.ladder.slope(self.level))

    def claims_above(self, z: float) -> Array:
        law = self.ladder.law
        return law.advance(self._rising(z) * self.ladder.beta + self._crossing(z) @ law.generator, z)

    def excess_in_layer(self, width: float) -> float:
        """The same just below the level, where u has a spike if sigma is small."""
        ladder = self.ladder
        return float(width * ladder.density(self.state, width) - ladder.window(self.state, 0.0, width, 0.0))

    def _rising(self, z: Any) -> Array:
        phi = self.ladder.phi
        return phi * self._without_atom(z) + np.exp(-phi * z) * self.ladder.density(self.state, self.level)


Terms = tuple[tuple[float, Piece], ...]


@dataclass(frozen=True, eq=False)
class Resolvent:
    """A resolvent from one initial surplus, with what the controls pay on the way. Resolvents add and scale."""

    level: float = np.inf  # where dividends begin
    below: Terms = ()  # counted for z < level
    above: Terms = ()  # for z >= level, and measured from there
    atom: float = 0.0  # time spent exactly at the level
    paid: float = 0.0  # dividends, other than at a threshold's rate
    pushed: float = 0.0  # capital that holds up the diffusion at 0
    reflected: bool = False  # at 0, so that the diffusion does not creep
    layer: float = 0.0  # within this distance of the level the density is held flat; see `for_quadrature`

    def __add__(self, other: "Resolvent") -> "Resolvent":
        return Resolvent(
            min(self.level, other.level),
            _merge(self.below + other.below),
            _merge(self.above + other.above),
            self.atom + other.atom,
            self.paid + other.paid,
            self.pushed + other.pushed,
            self.reflected or other.reflected,
        )

    def __mul__(self, factor: float) -> "Resolvent":
        below, above = (tuple((factor * w, piece) for w, piece in terms) for terms in (self.below, self.above))
        atom, paid, pushed = (factor * amount for amount in (self.atom, self.paid, self.pushed))
        return replace(self, below=below, above=above, atom=atom, paid=paid, pushed=pushed)

    def density(self, z: Array) -> Array:
        """For finite z >= 0."""
        if self.layer:
            z = np.where(abs(z - self.level) < self.layer, self.level + np.copysign(self.layer, z - self.level), z)
        result = np.zeros(z.shape)
        for terms, inside, origin in ((self.below, z < self.level, 0.0), (self.above, z >= self.level, self.level)):
            for weight, piece in terms:
                result[inside] += weight * piece.density(z[inside] - origin)
        return np.maximum(result, 0)

    def for_quadrature(self) -> "Resolvent":
        """With a tiny sigma, the time at the dividend level lies in a layer thinner than floats can resolve there.

        This moves that time into the atom. Only `density`, `atom` and `breakpoints` of the result have meaning.
        """
        slopes = [(weight, piece) for weight, piece in self.below if isinstance(piece, Slope) and piece.ladder.sigma]
        if not slopes or (thickness := slopes[0][1].ladder.layer) > 1e-7 * self.level:
            return self
        width = self.level - (self.level - max(50 * thickness, 1e-12 * self.level))
        held = sum(weight * piece.excess_in_layer(width) for weight, piece in [*slopes, *self.above])
        return replace(self, atom=self.atom + held, layer=width)

    @cached_property
    def creeping(self) -> float:
        return 0.0 if self.reflected else sum(weight * piece.creeping() for weight, piece in self.below)

    @property
    def breakpoints(self) -> list[float]:
        """Where the density may have a jump or a kink."""
        starts = [piece.level for _, piece in self.below] + [self.level + piece.level for _, piece in self.above]
        return [*starts, self.level]

    def claims_between(self, low: float, high: float) -> tuple[Array | float, float]:
        """`Piece.claims_above` for z in (low, high), the atom apart, and the size of the terms that it adds up."""
        parts = []
        for weight, piece in self.below if low < self.level else ():
            ends = [(1, low), (-1, min(high, self.level))]
            parts += [sign * weight * piece.claims_above(z) for sign, z in ends if z < np.inf]
        for weight, piece in self.above if high > self.level else ():
            ends = [(1, max(low, self.level)), (-1, high)]
            rows = [sign * weight * piece.claims_above(z - self.level) for sign, z in ends if z < np.inf]
            parts += [piece.ladder.law.advance(row, self.level) for row in rows]
        return sum(parts, start=0.0), sum(abs(row.sum()) for row in parts)


def _merge(terms: Terms) -> Terms:
    weights: dict[Piece, float] = {}
    for weight, piece in terms:
        weights[piece] = weights.get(piece, 0.0) + weight
    return tuple((weight, piece) for piece, weight in weights.items() if weight)
