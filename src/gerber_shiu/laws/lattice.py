"""SciPy's discrete distributions as claim laws."""

import math
from functools import partial

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.blend import Blend
from gerber_shiu.laws.continuous import ContinuousLaw
from gerber_shiu.laws.discrete import Atoms
from gerber_shiu.laws.formulas import Formulas, Function
from gerber_shiu.laws.from_density import IntegratedDensity

_LOG_OF_NEGLIGIBLE = math.log(1e-100)
_MOST_ATOMS = 4**10
_MOST_ATOMS_IF_BOUNDED = 10_000_000
# A longer tail is smoothed from here on, which changes its probabilities by about one part in this number squared.
_ATOMS_BEFORE_A_LONG_TAIL = 4**7


def lattice_law(formulas: Formulas) -> Law:
    """A law on the whole numbers, shifted by its `loc`."""
    log_pmf, shift = formulas.log_pdf, formulas.parameters["loc"]
    assert log_pmf
    low, high = np.round(np.subtract(formulas.support, shift))
    count, most = 64, _MOST_ATOMS_IF_BOUNDED if high - low < _MOST_ATOMS_IF_BOUNDED else _MOST_ATOMS
    while count <= 4 * most and (most > _MOST_ATOMS or count <= most):
        if low + count > high or not (log_pmf(low + count - np.arange(8.0)) > _LOG_OF_NEGLIGIBLE).any():
            numbers = low + np.arange(min(count, high - low + 1))
            logs = log_pmf(numbers)
            kept = logs > _LOG_OF_NEGLIGIBLE
            if abs(np.exp(logs[kept]).sum() - 1) < 1e-8:
                return Atoms(numbers[kept] + shift, np.exp(logs[kept]))
        count *= 4

    numbers = low + np.arange(_ATOMS_BEFORE_A_LONG_TAIL)
    weights = np.nan_to_num(np.exp(log_pmf(numbers)))
    support = (numbers[-1] + 0.5 + shift, high + 0.5 + shift)
    smoothed = Formulas(formulas.name, formulas.label, support, partial(_interpolated, log_pmf, shift, high))
    assert smoothed.log_pdf
    tail = IntegratedDensity(smoothed.log_pdf, support, np.zeros(0), certain=True)
    if not abs(weights.sum() + tail.total - 1) < 1e-7 or tail.error > 1e-7:
        raise formulas.refusal(
            f"its probabilities add up to {weights.sum() + tail.total:.10g} and not to 1, or are spread too unevenly "
            "over too many values; give a Discrete or a continuous law"
        )
    if not weights.any():
        return ContinuousLaw(smoothed, tail)
    shares = np.array([weights.sum(), tail.total])
    return Blend([Atoms(numbers + shift, weights), ContinuousLaw(smoothed, tail)], shares / shares.sum())


def _interpolated(log_pmf: Function, shift: float, high: float, z: Array) -> Array:
    """The parabola through the logarithms at the three nearest whole numbers."""
    nearest = np.minimum(np.round(z - shift), high - 1)
    before, at, after = (log_pmf(nearest + step) for step in (-1, 0, 1))
    with np.errstate(invalid="ignore"):
        offset = z - shift - nearest
        return at + offset * (after - before) / 2 + offset**2 * (after - 2 * at + before) / 2
