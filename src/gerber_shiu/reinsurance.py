"""What an insurer keeps of its claims and its premium under a treaty."""

import math
from typing import NamedTuple

from gerber_shiu import checks
from gerber_shiu.controls import Dynamics, net_drift
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.layer import Layer, checked_limit, checked_share
from gerber_shiu.laws.levy import LevyJumps


class Cover(NamedTuple):
    retained: Law  # of min(share * claim, retention)
    premium: float  # what is left of it, which may be 0 or less
    cost: float  # the reinsurer's premium, per unit of time
    profit: float  # the premium that is left less the expected retained claims, per unit of time
    why_certain: str | None  # if the treaty leaves no safety loading, a clause to follow "ruin is certain, as"


def reinsure(
    law: Law | LevyJumps, dynamics: Dynamics, retention: float = math.inf, share: float = 1, loading: float = 0
) -> Cover:
    """The insurer keeps min(share * claim, retention), and pays (1 + loading) times the expected ceded claims."""
    retention, share = checked_limit("retention", retention), checked_share(share)
    loading = checks.number("the reinsurer's loading", loading, least=0)
    if isinstance(law, LevyJumps):
        raise ValueError(f"reinsurance is built for claims, not for the jumps of a {type(law).__name__}")
    # In two steps, so that the atom lies at exactly the retention.
    shared = law if share == 1 else Layer(law, share=share)
    retained = shared if retention >= shared.support[1] else Layer(shared, limit=retention)
    ceded = ((1 - share) * law.mean() if share < 1 else 0) + (0 if retained is shared else shared.area(retention))
    if ceded == math.inf:
        raise ValueError(
            "the treaty has no price, because the ceded claims have no finite mean; give the claims a limit"
        )
    expected = dynamics.claim_rate * ceded
    cost, margin = (1 + loading) * expected, loading * expected
    before = net_drift(dynamics.premium, dynamics.claim_rate, law.mean())
    # The profit is a difference of means that were integrated, so it is 0 wherever it is 0 within their error.
    profit = 0.0 if margin and abs(before - margin) <= 1e-12 * cost else before - margin
    premium = dynamics.premium - cost if profit else dynamics.claim_rate * retained.mean()
    return Cover(retained, premium, cost, profit, _why_certain(dynamics, cost, margin, before, profit))


def _why_certain(dynamics: Dynamics, cost: float, margin: float, before: float, profit: float) -> str | None:
    if profit > 0 or not cost:
        return None
    if before <= 0:
        return "the premium has no safety loading, even before reinsurance"
    if cost >= dynamics.premium:
        return (
            f"the treaty costs {_money(cost)} in a unit of time, which takes the whole premium of "
            f"{_money(dynamics.premium)} and so all of its safety loading"
        )
    return (
        f"the treaty costs {_money(margin)} more than the ceded claims in a unit of time, which uses up the premium's "
        f"safety loading of {_money(before)}"
    )


def _money(value: float) -> str:
    return f"{value:,.0f}" if 1e6 <= value < 1e15 else f"{value:,.6g}"
