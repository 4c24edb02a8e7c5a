"""The roots of psi(s) = q, with psi the Laplace exponent (the paper's equations 2.6 and 3.2 to 3.7)."""

from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import net_drift
from gerber_shiu.laws.base import MatrixLaw
from gerber_shiu.numerics.bisection import bisect


class Modes(NamedTuple):
    """The roots -xi with negative real part, and the residues of 1/kappa there (see `ladder`)."""

    roots: Array
    gaps: Array  # rates[j] - roots[i], to full relative precision
    residues: Array


def largest_root(law: MatrixLaw, claim_rate: float, premium: float, sigma: float, q: float) -> float:
    """Phi(q)."""
    drift = net_drift(premium, claim_rate, law.mean())
    if q == 0 and drift >= 0:
        return 0.0
    residual_life = law.resolve(law.start, 0)

    def excess(s: float) -> float:
        """(psi(s) - q) / s, which increases."""
        if abs(drift) < premium:
            # The premium nearly cancels the claims, so take their difference once, as a constant.
            net = drift + claim_rate * s * law.resolve(residual_life, s).sum().real
        else:
            net = premium - claim_rate * law.resolve(law.start, s).sum().real
        return net + sigma**2 * s / 2 - q / s

    with np.errstate(over="ignore"):
        return float(bisect(lambda s: np.array(excess(float(s)) < 0), np.array(1e300), least=1e-300))


def interlacing_modes(rates: Array, weights: Array, killing: float, sigma: float) -> Modes:
    """For hyperexponential claims, with distinct increasing rates and positive weights.

    kappa(-xi) = 0 reads sum of w / (pole - xi) + sigma^2 / 2 = 0, over the rates and a pole at 0 of weight
    `killing`. The left side rises from -inf to inf between neighbouring poles. Each root is found as an offset from
    its nearer pole, since that offset decides its residue and may be far below the pole's last digit.
    """
    half_variance = sigma**2 / 2
    poles, strengths = (np.append(0, rates), np.append(killing, weights)) if killing else (rates, weights)
    widths = np.diff(poles)

    def secular(gaps: Array) -> Array:
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            return (strengths / gaps).sum(axis=1) + half_variance

    from_left = secular(poles - (poles[:-1] + widths / 2)[:, None]) > 0
    origins, signs, reach = np.where(from_left, poles[:-1], poles[1:]), np.where(from_left, 1, -1), widths / 2
    if sigma and poles.size:
        origins, signs = np.append(origins, poles[-1]), np.append(signs, 1)
        reach = np.append(reach, 2 * strengths.sum() / half_variance)
    distances = poles - origins[:, None]
    offsets = signs * bisect(lambda size: signs * secular(distances - (signs * size)[:, None]) < 0, reach)
    roots, gaps = origins + offsets, distances - offsets[:, None]
    with np.errstate(over="ignore"):
        residues = 1 / (strengths / gaps * (roots[:, None] / gaps)).sum(axis=1)
    if killing:
        return Modes(roots, gaps[:, 1:], residues)
    at_zero = 1 / (half_variance + (weights / rates).sum())
    return Modes(np.append(0, roots), np.vstack([rates, gaps]), np.append(at_zero, residues))


def complex_modes(rates: Array, weights: Array, killing: float, sigma: float, guesses: Array) -> Modes | None:
    """For a sum of complex exponentials, by Aberth's iteration on the offsets from the nearest poles.

    None if the roots are too close to each other for their residues to be trusted.
    """
    half_variance = sigma**2 / 2
    poles = np.append(0, rates)
    # Off the real axis by a little, so that a real pair of guesses can become a conjugate pair of roots.
    guesses = guesses * (1 + 1e-7j * np.arange(1, len(guesses) + 1)) + 1e-9 * np.abs(rates).min()
    origins, offsets = np.zeros_like(guesses), guesses
    with np.errstate(all="ignore"):
        for _ in range(200):
            nearest = poles[np.abs(poles - origins[:, None] - offsets[:, None]).argmin(axis=1)]
            origins, offsets = nearest, offsets + (origins - nearest)
            roots, gaps = origins + offsets, rates - origins[:, None] - offsets[:, None]
            kappa = killing - roots * (half_variance + (weights / gaps).sum(axis=1))
            slope = half_variance + (weights / gaps * rates / gaps).sum(axis=1)
            apart = origins[:, None] - origins + (offsets[:, None] - offsets)
            np.fill_diagonal(apart, np.inf)
            step = kappa / (kappa * ((1 / gaps).sum(axis=1) + (1 / apart).sum(axis=1)) + slope)
            if np.all(np.abs(step) <= 1e-12 * np.abs(offsets) + 1e-200):
                break
            offsets = offsets + step
        roots = np.where(np.abs(roots) < 1e-199, 0, roots)
        s = np.abs(roots[roots != 0])[:, None]
        kappa = killing + s[:, 0] * (half_variance + (weights / (s + rates)).sum(axis=1))
        atom = 0 if sigma else 1 / (killing + weights.sum())
        mismatch = np.abs(kappa * (atom + (1 / slope / (s + roots)).sum(axis=1)) - 1)
    return Modes(roots, gaps, 1 / slope) if np.all(mismatch < 1e-10) and roots.real.min() >= 0 else None
