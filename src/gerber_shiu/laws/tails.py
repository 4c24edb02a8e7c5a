"""How fast a tail falls, read from its logarithm as far out as that can be computed.

A slope is taken at three sizes, and Aitken's extrapolation gives its limit. That is exact for the usual corrections:
a power of the size beside an exponential, and a power of its logarithm beside a power.
"""

import math
from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.laws.formulas import Function

_LOG_OF_UNDERFLOW = -750.0
_LOG_NEAR_UNDERFLOW = -650.0


class Tail(NamedTuple):
    power: float  # it falls as z^-power; inf if faster than every power
    decay_rate: float  # it falls as exp(-decay_rate z); 0 if more slowly than every exponential


def tail_of(logarithm: Function, median: float, is_noisy: bool) -> Tail:
    """`logarithm` is that of the density or of the survival function. A noisy one is used down to 1e-10 only."""
    distances = median * 2.0 ** np.arange(-40, 330, 0.25)
    with np.errstate(all="ignore"):
        logs = logarithm(median + distances)
        falls = logs - logs[np.isfinite(logs).argmax()]
        is_own_formula = ((falls < 2 * _LOG_OF_UNDERFLOW) & (falls > -np.inf)).any()
        least = math.log(1e-10) if is_noisy else -1e300 if is_own_formula else _LOG_NEAR_UNDERFLOW
        reach = distances[np.flatnonzero((logs if is_noisy else falls) > least).max(initial=0)]
        shares, precision = np.array([0.25, 0.5, 1]), 1e-5 if is_noisy else 1e-9

        for span in math.log1p(reach / median) * shares[::-1]:
            far, step = median * np.exp(span * shares), min(1, span / 8)
            slopes = (logarithm(far / math.exp(step)) - logarithm(far)) / step
            earlier, later = np.diff(slopes)
            if earlier * later >= 0 or abs(later) < 1e-3 * slopes[-1] or span < 20:
                break  # else the slope turns back, as when a formula has broken down that far out
        power = _limit(slopes, precision, 0.75)
        if power < math.inf:
            return Tail(round(power, round(-math.log10(precision))), 0.0)

        far = reach * shares
        hazards = (logarithm(median + 0.75 * far) - logarithm(median + far)) / (far / 4)
        rate = _limit(hazards, precision, 1)
    return Tail(math.inf, rate if rate > 0.75 * hazards[-1] else 0.0)


def _limit(slopes: Array, precision: float, slowest: float) -> float:
    """Slopes whose changes shrink by a ratio above `slowest` have no limit."""
    earlier, later = np.diff(slopes)
    if not np.isfinite(slopes).all():
        return math.inf
    if abs(later) <= precision * abs(slopes[-1]):
        return float(slopes[-1])
    ratio = later / earlier
    if ratio >= slowest:
        return math.inf if later > 0 else 0.0 if slowest == 1 else float(slopes[-1])
    # Changes that shrink faster than this come from a correction that has all but died out.
    return float(slopes[-1] + (later * ratio / (1 - ratio) if ratio > 0.3 else 0))
