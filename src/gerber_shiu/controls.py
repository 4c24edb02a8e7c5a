"""Rules that control the surplus: dividends from above, capital injections from below."""

import math
from dataclasses import dataclass, fields

from gerber_shiu import checks
from gerber_shiu.laws.base import Law

# Sums that diverge, as both the closed forms and the simulator report them.
ENDLESS_INJECTIONS = (
    "at q = 0 capital is injected infinitely often, since the surplus always falls below 0 again: the sums diverge, "
    "so q must be positive"
)
ENDLESS_DIVIDENDS = (
    "at q = 0 the expected dividends are infinite, since the surplus does not drift down above the threshold: the "
    "sum diverges, so q must be positive"
)
INFINITE_INJECTIONS = "the expected injections are infinite, because the claims have no finite mean"


def net_drift(premium: float, claim_rate: float, mean_claim: float) -> float:
    """psi'(0+); exactly 0 where only rounding says otherwise."""
    drift = premium - claim_rate * mean_claim
    return 0.0 if abs(drift) <= 1e-15 * abs(premium) else drift


@dataclass(frozen=True)
class _Rule:
    def __post_init__(self) -> None:
        for field in fields(self):
            value = checks.number(f"{type(self).__name__} {field.name}", getattr(self, field.name), least=0)
            object.__setattr__(self, field.name, value)


@dataclass(frozen=True)
class Barrier(_Rule):
    """Pay out whatever would take the surplus above `level`."""

    level: float


@dataclass(frozen=True)
class Threshold(_Rule):
    """Pay dividends at `rate` per unit of time while the surplus is above `level`."""

    level: float
    rate: float


@dataclass(frozen=True)
class LumpSum(_Rule):
    """On reaching `level`, pay the surplus down to `reset`."""

    level: float
    reset: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reset >= self.level:
            raise ValueError(f"LumpSum reset must be below its level {self.level:g}, not {self.reset:g}")


@dataclass(frozen=True)
class Injection(_Rule):
    """On falling below 0, capital lifts the surplus to `reset`; 0 reflects it."""

    reset: float = 0.0


DividendRule = Barrier | Threshold | LumpSum


@dataclass(frozen=True)
class Dynamics:
    """Everything about a surplus process but its claim law, checked for sense. `description.describe` makes one."""

    claim_rate: float  # inf for Levy jumps; with waits, 1 / their mean, which may be 0
    premium: float  # inf for jumps of unbounded variation
    sigma: float
    dividends: DividendRule | None = None
    injections: Injection | None = None
    drift: float | None = None  # the premium less the expected claims, before dividends; -inf if they have no mean
    waits: Law | None = None  # between claims; None for Poisson arrivals

    def __post_init__(self) -> None:
        for name, least in (("claim_rate", 0), ("premium", None), ("sigma", 0)):
            if self.drift is None or name == "sigma" or getattr(self, name) != math.inf:
                object.__setattr__(self, name, checks.number(name, getattr(self, name), least=least))
        if self.sigma and not 1e-100 < self.sigma < 1e100:
            raise ValueError(f"sigma must be 0 or between 1e-100 and 1e100, not {self.sigma:g}")
        if self.sigma == 0 and self.premium <= 0:
            raise ValueError(f"premium must be positive when sigma is 0, not {self.premium:g}: the surplus never rises")
        if not isinstance(self.dividends, DividendRule | None):
            raise ValueError(f"dividends must be a Barrier, a Threshold, a LumpSum or None, not {self.dividends!r}")
        if not isinstance(self.injections, Injection | None):
            raise ValueError(f"injections must be an Injection or None, not {self.injections!r}")
        for name in ("sigma", "dividends", "injections") if self.waits else ():
            if getattr(self, name):
                raise ValueError(
                    f"{name} cannot be combined with waits: renewal arrivals are built for sigma = 0 and no controls"
                )
        if isinstance(self.dividends, Threshold) and self.sigma == 0 and self.dividends.rate >= self.premium:
            raise ValueError(
                f"Threshold rate must be below the premium {self.premium:g} when sigma is 0, not "
                f"{self.dividends.rate:g}; a Barrier pays out the whole premium"
            )
        if self.dividends == Barrier(0) and self.claim_rate == math.inf and self.has_bounded_variation:
            raise ValueError("Barrier level must be positive for Levy jumps, which take a surplus below 0 at once")
        if self.injections and isinstance(self.dividends, Barrier | LumpSum):
            level, reset = self.dividends.level, self.injections.reset
            if reset > level or (reset == level and isinstance(self.dividends, LumpSum)):
                raise ValueError(f"Injection reset must be below the dividend level {level:g}, not {reset:g}")
            if level == 0 and not self.has_bounded_variation:
                cause = "sigma > 0" if self.sigma else "jumps of unbounded variation"
                raise ValueError(f"Barrier level must be positive with injections and {cause}: both would be infinite")

    @property
    def has_claims(self) -> bool:
        return bool(self.claim_rate or self.waits)

    @property
    def has_bounded_variation(self) -> bool:
        """If not, a surplus at 0 is ruined at once, and one at a barrier spends no time there."""
        return not self.sigma and self.premium < math.inf

    @property
    def is_capped(self) -> bool:
        """Whether the dividends keep the surplus below a level."""
        return isinstance(self.dividends, Barrier | LumpSum)

    @property
    def dividend_rate(self) -> float:
        """Far above every level."""
        return self.dividends.rate if isinstance(self.dividends, Threshold) else 0.0

    @property
    def has_atoms(self) -> bool:
        """Whether claims may find the surplus at one exact level: a barrier, or the end of a first, fixed wait."""
        if self.waits:
            return bool(self.waits.atoms[0].size)
        return isinstance(self.dividends, Barrier) and self.has_bounded_variation

    @property
    def top_premium(self) -> float:
        """The premium net of dividends, far above every level."""
        return self.premium - self.dividend_rate

    def top_drift(self, mean_claim: float) -> float:
        """The drift net of dividends, far above every level. `mean_claim` serves only if no drift was given."""
        if self.drift is None:
            return net_drift(self.top_premium, self.claim_rate, mean_claim)
        if not isinstance(self.dividends, Threshold):
            return self.drift
        drift = self.drift - self.dividends.rate
        terms = abs(self.premium) if self.premium < math.inf else self.dividends.rate
        return 0.0 if abs(drift) <= 1e-15 * terms else drift

    def always_falls(self, mean_claim: float) -> bool:
        """Whether the surplus is certain to fall below 0."""
        return bool(self.has_claims or self.sigma) and (self.is_capped or self.top_drift(mean_claim) <= 0)
