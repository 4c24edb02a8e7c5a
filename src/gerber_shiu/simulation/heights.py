"""How a path with renewal arrivals ends when it has a safety loading and no horizon.

No law of the next minimum is known here. So each time the path has doubled its climb, Russian roulette may end it,
and raises its weight if it does not. That is unbiased, and ends every path if the claims have a variance.

With a heavier tail, ruin may come after so many claims that no simulation can step through them. It then comes by one
huge claim, whose chance depends on the waits only through their mean. So above a far level the path goes from
minimum to minimum as if arrivals were Poisson. The level is set so that this changes the total by about 3e-5 of the
ruin probability at most.
"""

import math
from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Dynamics
from gerber_shiu.simulation.descent import Descent, descent
from gerber_shiu.simulation.quantiles import QuantileTable

_BIAS = 3e-5
_CAUTION = 1.5  # so many times more paths are kept than would give the least work, as the risk is only a rough bound
_MOST_STAGES = 200
_SHORTEST_CLIMB, _LONGEST_CLIMB = 16, 1e6  # in claims


class Heights(NamedTuple):
    levels: Array  # increasing, to inf
    chances: Array  # that a path goes on when it first passes each
    far: float
    descent: Descent  # above the far level


def heights(
    claims: QuantileTable, waits: QuantileTable, mean_claim: float, dynamics: Dynamics, x: float, q: float, ends: bool
) -> Heights:
    """`ends` says that paths end without help."""
    poisson = descent(claims, mean_claim, dynamics, q)
    steps, climb = _Steps(claims, waits, mean_claim, dynamics.premium), mean_claim
    while not ends and steps.drift(x + climb) <= 0:
        climb *= 2
        ends = climb > 1e280  # the loading is lost in rounding
    if ends:
        return Heights(np.array([math.inf]), np.ones(1), math.inf, poisson)

    # Every path climbs until its risk has halved. That climb sets the scale of the work.
    climb = max(climb, _SHORTEST_CLIMB * steps.drift(x + climb))
    first_risk = risk = steps.risk(x + climb)
    while risk > first_risk / 2 and climb < 1e100 * mean_claim:
        climb *= 2
        risk = steps.risk(x + climb)
    first_cost = work = climb / steps.drift(x + climb)
    levels, kept = [], [1.0]
    for _ in range(_MOST_STAGES):
        levels.append(x + climb)
        climb, last_risk, last_work = 2 * climb, risk, work
        risk, drift = steps.risk(x + climb), steps.drift(x + climb)
        # For a given variance, work is least when the share of paths that is kept goes as the root of risk over cost.
        share = _CAUTION * math.sqrt(last_risk / first_risk * first_cost * drift / climb)
        kept.append(min(kept[-1], max(share, 1e-100)))
        work = kept[-1] * climb / drift
        # Poisson waits add a variance v to each step, which moves the risk by about its slope times v / (2 drift).
        bias = abs(last_risk - risk) / (climb / 2) * steps.variance_gap(x + climb) / (2 * drift)
        is_costly = (kept[-2] < 1 and work > 0.9 * last_work) or climb / drift > _LONGEST_CLIMB
        if is_costly and bias <= _BIAS * first_risk:
            break
    return Heights(np.array([*levels, math.inf]), np.array(kept[1:]) / kept[:-1], x + climb, poisson)


class _Steps:
    """Rough measures of the walk from one claim to the next, as it looks at a given height."""

    def __init__(self, claims: QuantileTable, waits: QuantileTable, mean_claim: float, premium: float) -> None:
        self.mean_claim = mean_claim
        self._claims, self._claim_weights = claims.quadrature()
        times, self._income_weights = waits.quadrature()
        self._incomes = premium * times

    def drift(self, height: float) -> float:
        return float(self._income_weights @ np.minimum(self._incomes, height)) - self.mean_claim

    def variance_gap(self, height: float) -> float:
        """Between the income in a true wait and in an exponential one; with a floor, for the higher moments."""
        incomes = np.minimum(self._incomes, height)
        mean, square = self._income_weights @ incomes, self._income_weights @ incomes**2
        return float(max(abs(square - 2 * mean**2), 0.1 * square))

    def risk(self, height: float) -> float:
        """About the ruin probability from there: Lundberg's bound for smaller claims, plus that by a larger one."""
        from scipy import optimize, special  # slow to import

        claims, incomes = np.minimum(self._claims / height, 1), np.minimum(self._incomes / height, 1)

        def growth(exponent: float) -> float:
            gain = special.logsumexp(-exponent * incomes, b=self._income_weights)
            return special.logsumexp(exponent * claims, b=self._claim_weights) + gain

        least, most = 0.01, 700.0
        if growth(least) >= 0:
            return 1.0
        exponent = optimize.brentq(growth, least, most, xtol=0.01) if growth(most) > 0 else most
        excess = max(self.mean_claim - self._claim_weights @ np.minimum(self._claims, height), 0)
        if excess < 1e-6 * self.mean_claim:  # the difference has lost its digits
            excess = self._claim_weights @ np.maximum(self._claims - height, 0)
        return min(math.exp(-exponent) + float(excess) / self.drift(height), 1.0)
