"""The frequencies at which a result may ripple as the horizon grows.

If all claims are 1, the surplus at time t lies on the lattice x + premium t + the whole numbers, and the rate of ruin
rises and falls as that lattice slides past 0. In general a wave exp(i theta X) dies at the rate -Re psi(i theta) and
turns at the rate Im psi(i theta), so the waves that last are at the peaks of the claims' characteristic function.
"""

from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics, LumpSum
from gerber_shiu.laws.base import Law
from gerber_shiu.numerics.inversion import Ripples

_CELLS, _CELLS_PER_CLAIM = 2**15, 256
_LOWEST_PEAK = 0.02
_MOST_PEAKS = 200
_MOST_WAVES = 8  # of claims; each needs a finer rule over the waits than the one before


def ripples(law: Law, dynamics: Dynamics) -> Ripples:
    rate, rule = dynamics.claim_rate, dynamics.dividends
    theta, heights = peaks(law)
    # The ripple in the rate of ruin is one harmonic of a sawtooth, and integrating it divides by its frequency.
    shares = 4 * heights.real / (theta * law.typical)
    if isinstance(rule, LumpSum):
        # Between claims the surplus climbs the same stretch again and again.
        harmonics = np.arange(1, _MOST_PEAKS + 1)
        theta, heights = (
            np.append(theta, 2 * np.pi * harmonics / (rule.level - rule.reset)),
            np.append(heights, 0 * harmonics),
        )
        shares = np.append(shares, np.full(_MOST_PEAKS, 2))
    speeds = np.unique([dynamics.premium, dynamics.top_premium])[:, None]
    frequencies = np.abs(theta * speeds - rate * heights.imag) + 1e-300
    decays = rate * (1 - heights.real) + (dynamics.sigma * theta) ** 2 / 2 + 0 * speeds
    return Ripples(frequencies.ravel(), np.maximum(decays, 0).ravel(), (shares / frequencies).ravel())


def lump_sum_ripples(exponent: Callable[[complex], complex], dynamics: Dynamics) -> Ripples:
    """The only ones that Levy jumps have. `exponent` is psi."""
    rule = dynamics.dividends
    psi = np.zeros(0, complex)
    if isinstance(rule, LumpSum):
        psi = np.array([exponent(2j * np.pi * k / (rule.level - rule.reset)) for k in range(1, _MOST_PEAKS + 1)])
    return Ripples(np.abs(psi.imag), -psi.real, 2 / np.abs(psi))


def arrival_ripples(waits: Law, span: float) -> Ripples:
    """Waits that are nearly alike bring the claims in waves. On the multiples of a `span`, the faster ones repeat."""
    frequencies, heights = peaks(waits)
    kept = np.flatnonzero(frequencies * span <= 2.002 * np.pi)[: None if span else _MOST_WAVES]
    frequencies, heights = frequencies[kept], np.minimum(np.abs(heights[kept]), 1)
    return Ripples(frequencies, -np.log(heights) / waits.mean(), 2 * heights / frequencies).in_steps(span)


def peaks(law: Law) -> tuple[Array, Array]:
    """The theta > 0 at which the real part of E[exp(i theta claim)] has a peak, and its values there."""
    step, (values, chances) = law.typical / _CELLS_PER_CLAIM, law.atoms
    edges = step * np.maximum(np.arange(_CELLS + 1) - 0.5, 0)
    spread = -np.diff(law.continuous_sf(edges))
    # Each atom is shared between its two nodes, which keeps its phase.
    node, share = np.divmod(values[values < edges[-2]] / step, 1)
    chances, node = chances[: len(node)], node.astype(int)
    masses = spread + np.bincount(node, chances * (1 - share), _CELLS) + np.bincount(node + 1, chances * share, _CELLS)
    spectrum = np.fft.rfft(masses, 2 * _CELLS).conj()[: _CELLS // 2]
    level = spectrum.real - law.cdf(0.0)
    top = 1 + np.flatnonzero((level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:]) & (level[1:-1] > _LOWEST_PEAK))
    top = top[:_MOST_PEAKS]
    theta = np.pi / (_CELLS * step) * top
    if not top.size or len(values) > _MOST_PEAKS:
        return theta, spectrum[top]
    # A table's peaks may be as high as 1, and then last for so long that they must be placed exactly.
    sizes, chances = (
        np.append(values, step * np.flatnonzero(spread > 1e-9)),
        np.append(law.atoms[1], spread[spread > 1e-9]),
    )
    heights = spectrum[top]
    for index in np.flatnonzero(level[top] > 0.25):
        for _ in range(3):
            waves = chances * np.exp(1j * theta[index] * sizes)
            theta[index] -= np.clip(
                (waves.imag @ sizes) / (waves.real @ sizes**2), -theta[0] / top[0], theta[0] / top[0]
            )
        heights[index] = waves.sum()
    return theta, heights
