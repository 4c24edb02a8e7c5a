"""From the arguments of a Surplus to its jumps and its dynamics, with a clear error for what makes no sense."""

import math

from gerber_shiu import checks
from gerber_shiu.controls import DividendRule, Dynamics, Injection, net_drift
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.given import ClaimLaw, as_law
from gerber_shiu.laws.levy import LevyJumps, TemperedStable

# A negative index is a finite rate of gamma claims. Nearer 0 than this, most of them are so small that they are
# better solved and simulated as Levy jumps.
_GAMMA_CLAIMS_UP_TO = -0.5


def describe(
    claims: ClaimLaw | LevyJumps | None,
    claim_rate: float | None = None,
    premium: float | None = None,
    sigma: float = 0.0,
    dividends: DividendRule | None = None,
    injections: Injection | None = None,
    loading: float | None = None,
    drift: float | None = None,
    waits: ClaimLaw | None = None,
) -> tuple[Law | LevyJumps, Dynamics]:
    """The arguments are those of `Surplus`. The dynamics hold both the premium and the drift, whichever was given."""
    if isinstance(waits, LevyJumps):
        raise ValueError("waits must be the law of the time between claims, not a Levy density")
    between = None if waits is None else _waits(waits)
    jumps, rate = _jumps(claims, claim_rate, between)
    premium, drift = _income(jumps, rate, premium, loading, drift)
    return jumps, Dynamics(rate, premium, sigma, dividends, injections, drift, between)


def _waits(waits: ClaimLaw) -> Law:
    if isinstance(waits, int | float) and not isinstance(waits, bool):
        waits = [checks.number("waits", waits, above=0)]
    try:
        return as_law(waits, "waits")
    except ValueError as error:
        message = str(error)
        raise ValueError("waits" + message[6:] if message.startswith("claims") else message) from None


def _jumps(
    claims: ClaimLaw | LevyJumps | None, claim_rate: float | None, waits: Law | None
) -> tuple[Law | LevyJumps, float]:
    """With their rate in the long run."""
    if isinstance(claims, LevyJumps):
        if claim_rate is not None or waits:
            name = "waits" if claim_rate is None else "claim_rate"
            raise ValueError(
                f"{name} must be left out beside a {type(claims).__name__}: a Levy density already says how often "
                "jumps of each size come"
            )
        if isinstance(claims, TemperedStable) and claims.index <= _GAMMA_CLAIMS_UP_TO:
            return _gamma_claims(claims)
        return claims, math.inf
    if waits:
        if claim_rate is not None:
            raise ValueError("give claim_rate or waits, not both: waits is the law of the time between claims")
        law = as_law(claims)
        if law.mean() == waits.mean() == math.inf:
            raise ValueError("claims and waits that both have no finite mean are not supported: there is no drift")
        return law, 1 / waits.mean()
    if claim_rate is None:
        raise ValueError("claim_rate is missing: give it, or waits, the law of the time between claims")
    rate = checks.number("claim_rate", claim_rate, least=0)
    given = None if claims is None and not rate else as_law(claims)
    # With no claims any law will do, and this one has closed forms.
    return given if given and rate else Hyperexponential([1], [1]), rate


def _gamma_claims(jumps: TemperedStable) -> tuple[Law, float]:
    from scipy import stats  # slow to import

    shape = -jumps.index
    return as_law(stats.gamma(shape, scale=1 / jumps.tempering)), jumps.mean() * jumps.tempering / shape


def _income(
    jumps: Law | LevyJumps, rate: float, premium: float | None, loading: float | None, drift: float | None
) -> tuple[float, float]:
    """The premium and the drift."""
    ways = {"premium": premium, "loading": loading, "drift": drift}
    given = [name for name, value in ways.items() if value is not None]
    if len(given) != 1:
        raise ValueError(f"give one of premium, loading and drift, not {' and '.join(given) or 'none of them'}")
    name, value = given[0], checks.number(given[0], ways[given[0]])
    if isinstance(jumps, LevyJumps) and not jumps.has_bounded_variation:
        if jumps.tail_power <= 1:
            raise ValueError(
                "jumps of unbounded variation with no finite mean are not supported: they have neither a premium nor "
                "a drift; temper them, or take an index above 1"
            )
        if name != "drift":
            raise ValueError(
                f"{name} has no meaning for jumps of unbounded variation (index {jumps.index:.4g}, which is 1 or "
                "more), whose sum is infinite: give drift, the expected gain in a unit of time"
            )
        return math.inf, value
    outgo = jumps.mean() * (1 if isinstance(jumps, LevyJumps) else rate)
    if name == "premium":
        return value, net_drift(value, 1, outgo)
    if outgo == math.inf:
        raise ValueError(f"{name} has no meaning for claims with no finite mean: give premium")
    if name == "drift":
        return outgo + value, value
    if not outgo:
        raise ValueError("loading has no meaning when the expected claims in a unit of time are 0: give premium")
    return (1 + value) * outgo, value * outgo
