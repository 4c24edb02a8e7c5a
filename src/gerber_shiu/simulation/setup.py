"""From a model to the constants and tables that the kernel takes."""

import math

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Barrier, Dynamics, LumpSum, Threshold
from gerber_shiu.simulation import kernel
from gerber_shiu.simulation.draws import Claims
from gerber_shiu.simulation.quantiles import QuantileTable

_RULES = {type(None): kernel.NO_RULE, Barrier: kernel.BARRIER, Threshold: kernel.THRESHOLD, LumpSum: kernel.LUMP_SUM}


def motion(dynamics: Dynamics, x: float, q: float) -> kernel.Motion:
    rule, variance = dynamics.dividends, dynamics.sigma**2
    level = rule.level if rule else math.inf
    length = (level if rule else 0) or x or 1.0
    claim_rate = dynamics.claim_rate or q or abs(dynamics.premium) / length + variance / length**2
    ring_rate = claim_rate + q

    def fall_and_rise(premium: float) -> tuple[float, float]:
        total = math.hypot(premium, dynamics.sigma * math.sqrt(2 * ring_rate)) + abs(premium)
        against, along = variance / total, total / (2 * ring_rate)
        return (against, along) if premium >= 0 else (along, against)

    return kernel.Motion(
        x,
        1 / ring_rate,
        claim_rate / ring_rate,
        float(dynamics.claim_rate > 0),
        *fall_and_rise(dynamics.premium),
        *fall_and_rise(dynamics.top_premium),
        _RULES[type(rule)],
        level,
        rule.reset if isinstance(rule, LumpSum) else 0.0,
        rule.rate if isinstance(rule, Threshold) else 0.0,
        bool(dynamics.injections),
        dynamics.injections.reset if dynamics.injections else 0.0,
    )


def descent(table: QuantileTable, mean: float, dynamics: Dynamics, q: float) -> kernel.Descent:
    """Phi comes from quadrature over the table, not from the closed forms."""
    sizes, weights = table.quadrature()
    rate, premium, half_variance = dynamics.claim_rate, dynamics.top_premium, dynamics.sigma**2 / 2

    def tilt(claims: Array, s: float) -> Array:
        return -np.expm1(-s * claims) / s if s else claims

    def tilted_mean(s: float) -> float:
        return float((weights * tilt(sizes, s)).sum())

    def largest_root() -> float:
        """Newton's steps fall to it from above, as psi is convex. They start where psi = q if claims were infinite."""
        s = 1 / motion(dynamics, 0.0, q).top_rise
        for _ in range(2000):
            excess = s * (premium + half_variance * s - rate * tilted_mean(s)) - q
            slope = premium + 2 * half_variance * s - rate * (weights * sizes * np.exp(-s * sizes)).sum()
            if not (slope > 0 and excess > 1e-13 * s * slope):
                break
            s = max(s - excess / slope, 1e-6 * s)  # a longer step would be all rounding
        return float(s)

    with np.errstate(over="ignore"):
        phi = largest_root() if q or premium < rate * tilted_mean(0) * (1 - 1e-9) else 0.0
        within, envelope = tilted_mean(phi), np.cumsum(table.probabilities * tilt(table.largest, phi))
    # A tail as heavy as Pareto(1.01) keeps part of its mean beyond the largest float.
    beyond = max(min(mean, premium / rate) - within, 0.0) if rate and not phi else 0.0
    undercutting = rate * (within + beyond)
    total = undercutting + (q / phi if phi else max(premium - undercutting, 0.0))
    fall = half_variance / total if total else math.inf
    time = 1 / (phi * (half_variance or total)) if phi else 0.0
    return kernel.Descent(phi, fall, undercutting / total if total else 0.0, time, envelope / (envelope[-1] + beyond))


def claims(table: QuantileTable) -> Claims:
    """The exponent and the first bits of a float e index a guide, which leaves few cells to search."""
    shift = 52 - int(np.clip(np.log2(len(table.largest)), 9, 15))
    smallest = max(table.hazards[table.hazards > 0].min(initial=1.0), 2.0**-24)
    first_key, last_key = (np.array([smallest / 2, 1024.0]).view(np.int64) >> shift).tolist()
    starts = (np.arange(first_key, last_key + 1, dtype=np.int64) << shift).view(float)
    guide = np.searchsorted(table.hazards, starts, side="right") - 1
    guide[0] = 0  # the first key also takes every smaller e
    return Claims(table.hazards, table.coefficients, table.largest, guide.astype(np.uint32), shift, first_key)
