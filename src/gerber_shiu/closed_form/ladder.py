"""The descending ladder of the free surplus, from which every closed form follows without cancellation.

Write psi(s) - q = (s - Phi) kappa(s), where, with beta = lambda alpha (Phi - T)^-1,

    kappa(s) = killing + s (sigma^2 / 2 + beta (s - T)^-1 1),    killing = q / Phi, or psi'(0+) if Phi = 0.

1 / kappa is the Laplace transform of a positive measure u: how much the surplus dwells at new minima, by their depth
below the start. It has the density W' - Phi W and, if sigma = 0, an atom at 0. Then

    W(x) = integral over (0, x) of exp(Phi (x - y)) u(dy),
    r(x, z) = integral over (x - z, x) of exp(-Phi (z - x + y)) u(dy).

These are the paper's Proposition 3.1 and resolvent with the terms of size exp(Phi x) cancelled on paper. They hold
unchanged when Phi = 0 and when the root at 0 is double.

Going down through the depths, the surplus is in a phase of a claim or is diffusing. That is a Markov chain with a
sub-generator G, whose eigenvalues are the roots -xi, so u has the density v exp(Gy) w. A *state* is such a row v.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.closed_form import roots
from gerber_shiu.controls import net_drift
from gerber_shiu.laws.base import MatrixLaw
from gerber_shiu.laws.exponential_sum import ExponentialSum, exponents
from gerber_shiu.numerics.arrays import in_blocks
from gerber_shiu.numerics.matrix_exponential import MatrixExponential


class Factors(NamedTuple):
    """psi(s) - q = (s - phi) kappa(s)."""

    law: MatrixLaw
    sigma: float
    phi: float
    killing: float
    beta: Array

    @property
    def total_rate(self) -> float:
        """premium + sigma^2 Phi / 2, as a sum of positive terms."""
        return float(self.killing + self.beta.sum().real)

    def kappa(self, s: float) -> float:
        return float(self.killing + s * (self.sigma**2 / 2 + self.law.resolve(self.beta, s).sum().real))

    def chain(self) -> Array:
        """G. With diffusion, its first state is the diffusing one."""
        law = self.law
        if not self.sigma:
            return law.generator + np.outer(law.exits, self.beta / self.total_rate)
        diffusing = np.append(-self.total_rate, self.beta) * 2 / self.sigma**2
        return np.vstack([diffusing, np.column_stack([law.exits, law.generator])])


class Ladder(ABC):
    start: Array  # the state of a surplus that is not in the middle of a claim

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        self.law, self.sigma, self.phi, self.killing, self.beta = factors
        self.atom = 0.0 if self.sigma else 1 / factors.total_rate
        # The mean depth that diffusion reaches before a claim or the killing.
        self.layer = self.sigma**2 / 2 / factors.total_rate if factors.total_rate else np.inf

    @abstractmethod
    def mid_claim(self, row: Array) -> Array:
        """The state of a surplus that is falling by a claim in the phases `row`."""

    @abstractmethod
    def density(self, state: Array, depth: Any) -> Array:
        """u(depth), its atom apart."""

    @abstractmethod
    def slope(self, depth: Any) -> Array:
        """u'(depth), from `start`."""

    @abstractmethod
    def window(self, state: Array, depth: Any, length: Any, rate: float) -> Array:
        """The integral over s in (0, length) of exp(-rate s) u(depth + s)."""

    @abstractmethod
    def beyond(self, depth: float, rate: float) -> float:
        """The window of infinite length, from `start`."""

    @abstractmethod
    def crossing(self, state: Array, depth: float) -> Array:
        """The row of phases in which a new claim passes `depth`: u's density convolved with beta exp(Ty)."""

    @abstractmethod
    def _passage(self, x: Array) -> Array: ...

    def passage(self, x: Any) -> Array:
        """E[exp(-q tau); tau < inf], the paper's Z - (q / Phi) W."""
        x = np.asarray(x)
        if not self.killing:
            return np.ones(x.shape)
        return np.where(x == 0, 1.0, self._passage(x)) if self.sigma else self._passage(x)

    def creeping(self, x: Any) -> Array:
        if not self.sigma:
            return np.zeros(np.shape(x))
        return np.where(np.equal(x, 0), 1.0, self.sigma**2 / 2 * self.density(self.start, x))

    def damped_scale(self, x: Any) -> Array:
        """exp(-Phi x) W(x), which cannot overflow."""
        return self.atom + self.window(self.start, 0.0, x, self.phi)

    def damped_scale_slope(self, x: Any) -> Array:
        """exp(-Phi x) W'(x)."""
        return self.phi * self.damped_scale(x) + np.exp(-self.phi * x) * self.density(self.start, x)


def decay_integral(rates: Array, length: Array) -> Array:
    """The integral of exp(-rate s) over (0, length), for each pair of a length and a rate."""
    flat = rates == 0
    return np.where(flat, length[..., None], -np.expm1(exponents(length, rates)) / np.where(flat, 1, rates))


class ModalLadder(Ladder):
    """For sums of exponentials. G is diagonalised, so u(y) = sum of state exp(-roots y)."""

    def __init__(self, factors: Factors, rates: Array, modes: roots.Modes) -> None:
        super().__init__(factors)
        self.rates = rates
        self.roots, self.gaps, self.start = modes

    def mid_claim(self, row: Array) -> Array:
        return self.start * (row * self.rates / self.gaps).sum(axis=1)

    def density(self, state: Array, depth: Any) -> Array:
        return in_blocks(lambda y: np.exp(exponents(y, self.roots)) @ state, len(state), depth)

    def slope(self, depth: Any) -> Array:
        return self.density(-self.roots * self.start, depth)

    def window(self, state: Array, depth: Any, length: Any, rate: float) -> Array:
        def block(depth: Array, length: Array) -> Array:
            return (np.exp(exponents(depth, self.roots)) * decay_integral(self.roots + rate, length)) @ state

        return in_blocks(block, len(state), depth, length)

    def beyond(self, depth: float, rate: float) -> float:
        return float(self.density(self.start / (self.roots + rate), depth))

    def crossing(self, state: Array, depth: float) -> Array:
        # The paper's (exp(-xi d) - exp(-eta d)) / (eta - xi), with the slower exponential taken out.
        root_is_slower = self.gaps.real > 0
        slower = np.where(root_is_slower, self.roots[:, None], self.rates)
        excess = np.where(root_is_slower, self.gaps, -self.gaps)
        convolved = np.exp(exponents(np.asarray(depth), slower)) * decay_integral(excess, np.asarray(depth))
        return self.beta * (state @ convolved)

    def _passage(self, x: Array) -> Array:
        return self.density(self.killing * self.start / self.roots, x)


class MatrixLadder(Ladder):
    """For any phase-type law. exp(Gy) is taken as it stands, so roots may be complex, repeated or nearly so."""

    def __init__(self, factors: Factors) -> None:
        super().__init__(factors)
        self._chain = factors.chain()
        self._flow = MatrixExponential(self._chain)
        self._integrals: dict[float, MatrixExponential] = {}
        if self.sigma:
            self.start = np.eye(len(self._chain))[0]
            self._readout = self.start * 2 / self.sigma**2
        else:
            self.start = self.beta * self.atom
            self._readout = self.law.exits * self.atom

    def mid_claim(self, row: Array) -> Array:
        return np.append(0, row) if self.sigma else row

    def density(self, state: Array, depth: Any) -> Array:
        return self._flow.values(state, self._readout, np.asarray(depth))

    def slope(self, depth: Any) -> Array:
        depth = np.asarray(depth)
        direct = self._flow.values(self.start, self._chain @ self._readout, depth)
        # That subtracts terms of size 1 / layer, so with a tiny sigma a difference quotient loses fewer digits.
        h = 1e-3 * np.minimum(depth, 1 / np.abs(self.law.generator).max())
        if not self.sigma or not (is_better := h > 100 * self.layer).any():
            return direct
        u = [self.density(self.start, depth + k * h) for k in (-2, -1, 1, 2)]
        return np.where(is_better, (u[0] - u[3] + 8 * (u[2] - u[1])) / (12 * np.where(is_better, h, 1)), direct)

    def window(self, state: Array, depth: Any, length: Any, rate: float) -> Array:
        # The last column of exp([[G - rate, w], [0, 0]] s) is the integral of exp((G - rate) s) w.
        size = len(self._chain)
        if rate not in self._integrals:
            bordered = np.column_stack([self._chain - rate * np.eye(size), self._readout / self._border_unit])
            self._integrals[rate] = MatrixExponential(np.vstack([bordered, np.zeros(size + 1)]).T)
        integral, last = self._integrals[rate], np.eye(size + 1)[-1] * self._border_unit
        if np.ndim(depth) == 0:
            row = self._flow.rows(state, np.array([depth]))[0]
            return integral.values(last, np.append(row, 0), np.asarray(length))

        def block(depth: Array, length: Array) -> Array:
            return (self._flow.rows(state, depth) * integral.rows(last, length)[:, :-1]).sum(axis=1)

        return in_blocks(block, size + 16, depth, length)

    def beyond(self, depth: float, rate: float) -> float:
        smoothed = np.linalg.solve(rate * np.eye(len(self._chain)) - self._chain.T, self.start)
        return float(self.density(smoothed, depth))

    def crossing(self, state: Array, depth: float) -> Array:
        phases = slice(1 if self.sigma else 0, None)
        return self._flow.rows(state, np.array([depth]))[0, phases] - self.law.advance(state[phases], depth)

    def _passage(self, x: Array) -> Array:
        return self._flow.values(self.start, np.ones(len(self.start)), x)

    @cached_property
    def _border_unit(self) -> float:
        """Brings w to the size of G, so that the unit of time does not set the step."""
        return float(np.abs(self._readout).max() / np.abs(self._chain).max())


def build_ladder(law: MatrixLaw, claim_rate: float, premium: float, sigma: float, q: float) -> Ladder:
    phi = roots.largest_root(law, claim_rate, premium, sigma, q)
    killing = q / phi if phi else net_drift(premium, claim_rate, law.mean())
    factors = Factors(law, sigma, phi, killing, claim_rate * law.resolve(law.start, phi))
    generator = law.generator
    rates = -generator.diagonal()
    if np.count_nonzero(generator) > len(rates):
        return MatrixLadder(factors)
    if np.isrealobj(factors.beta) and factors.beta.min() >= 0:
        return ModalLadder(factors, rates, _hyperexponential_modes(factors, rates))
    assert isinstance(law, ExponentialSum)
    guesses = -np.linalg.eigvals(factors.chain())
    modes = roots.complex_modes(rates, factors.beta, killing, sigma, guesses) if claim_rate else None
    return ModalLadder(factors, rates, modes) if modes else MatrixLadder(factors)


def _hyperexponential_modes(factors: Factors, rates: Array) -> roots.Modes:
    """Phases of equal rate share one pole, and phases of no weight have none."""
    used = factors.beta > 1e-250 * factors.total_rate
    order = np.flatnonzero(used)[np.argsort(rates[used])]
    is_new = np.diff(rates[order], prepend=0) > 1e-14 * rates[order]
    pole = np.cumsum(is_new) - 1
    weights = np.bincount(pole, factors.beta[order]).astype(float)
    modes = roots.interlacing_modes(rates[order][is_new], weights, factors.killing, factors.sigma)
    gaps = np.ones((len(modes.roots), len(rates)))
    gaps[:, order] = modes.gaps[:, pole]
    return modes._replace(gaps=gaps)
