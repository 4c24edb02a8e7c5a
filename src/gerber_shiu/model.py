"""The surplus process: what users call."""

from __future__ import annotations

import copy
import math
import warnings
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.answers.barrier import best_barrier
from gerber_shiu.answers.capital import least_capital
from gerber_shiu.answers.measure import Measure
from gerber_shiu.answers.ruin_time import RuinTime
from gerber_shiu.answers.scale_function import ScaleFunction
from gerber_shiu.answers.start import Start, checked_horizon
from gerber_shiu.checks import Values
from gerber_shiu.controls import DividendRule, Dynamics, Injection
from gerber_shiu.description import describe
from gerber_shiu.fitting.accurate import fit
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.given import ClaimLaw
from gerber_shiu.laws.levy import LevyJumps
from gerber_shiu.lundberg import adjustment_coefficient
from gerber_shiu.numerics.arrays import plain, read_only
from gerber_shiu.reinsurance import Cover, reinsure
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.claim_routes import ClaimChooser
from gerber_shiu.solvers.levy import LevyChooser
from gerber_shiu.solvers.renewal_choice import RenewalChooser

if TYPE_CHECKING:
    from gerber_shiu.simulation.estimates import Run

_PRICES = ("premium", "loading", "drift")


class _Origin(NamedTuple):
    """What `dataclasses.replace` hands on to a variant, so that it can tell what was changed."""

    claims: object
    law: Law | LevyJumps
    prices: dict[str, float | None]
    priced_by: str


@dataclass(frozen=True, eq=False, repr=False)
class Surplus:
    """X(t) = x + premium t + sigma B(t) - the claims so far (the paper's equation 3.1).

    A model cannot be changed. `dataclasses.replace` makes a variant, and reuses what is known of the claims.

    Args:
        claims: The law of a claim: one of this package's, a SciPy distribution, or an array of observed claims. Or
            jumps with no finite rate: a TemperedStable or a LevyDensity.
        claim_rate: The number of claims in a unit of time, for Poisson arrivals.
        premium: The income in a unit of time. Give one of premium, loading and drift.
        sigma: The volatility of the Brownian part.
        dividends: A Barrier, a Threshold or a LumpSum.
        injections: An Injection, which lifts the surplus whenever it falls below 0.
        loading: The share by which the premium exceeds the expected claims.
        drift: The expected gain in a unit of time, before dividends.
        waits: The law of the time between claims, or one constant time, in place of claim_rate.
    """

    claims: ClaimLaw | LevyJumps | None
    claim_rate: float | None = None
    premium: float | None = None
    sigma: float = 0.0
    dividends: DividendRule | None = None
    injections: Injection | None = None
    _: KW_ONLY
    loading: float | None = None
    drift: float | None = None
    waits: ClaimLaw | float | None = None

    _origin: _Origin | None = None
    _dynamics: Dynamics = field(init=False)
    _law: Law | LevyJumps = field(init=False)

    def __post_init__(self) -> None:
        prices, origin = self._given_prices(), self._origin
        is_known = origin and origin.claims is self.claims and isinstance(origin.law, Law)
        claims = origin.law if origin and is_known and isinstance(self.claims, np.ndarray) else _stood_for(self.claims)
        rules = self.sigma, self.dividends, self.injections
        law, dynamics = describe(
            claims, self.claim_rate, prices["premium"], *rules, prices["loading"], prices["drift"], self.waits
        )
        priced_by = next(name for name in _PRICES if prices[name] is not None)
        prices["premium"] = dynamics.premium if dynamics.premium < math.inf else None
        own = {"claims": self.claims if is_known else _own_copy(self.claims), "waits": _own_copy(self.waits)}
        origin = _Origin(own["claims"] if dynamics.has_claims else object(), law, prices, priced_by)
        for name, value in (prices | own | {"_origin": origin, "_dynamics": dynamics, "_law": law}).items():
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        assert self._origin
        claims = self.claims if self.claims is None or isinstance(self.claims, LevyJumps) else self._law
        shown = {"claims": claims, "claim_rate": self.claim_rate, "waits": self._dynamics.waits}
        if isinstance(self.waits, int | float):
            shown["waits"] = self.waits
        shown |= {name: getattr(self, name) for name in (self._origin.priced_by, "dividends", "injections")}
        shown["sigma"] = self.sigma or None
        parts = [f"{name}={value!r}" for name, value in shown.items() if value is not None or name == "claims"]
        return f"Surplus({', '.join(parts)})"

    def __getstate__(self) -> dict[str, object]:
        """What has been solved is not sent along to another process."""
        return {name: value for name, value in vars(self).items() if name != "_chooser"}

    def ruin_probability(self, x: ArrayLike, horizon: ArrayLike | None = None) -> Values:
        """The probability that the surplus falls below 0.

        Args:
            x: The initial surplus.
            horizon: The time by which it must happen, broadcast against x. None is for ever.
        """
        self._refuse_injections()
        return self.at_ruin(x, 0, horizon).total

    def capital(self, probability: ArrayLike, horizon: ArrayLike | None = None) -> Values:
        """The least initial surplus whose ruin probability is no greater than `probability`.

        Args:
            probability: Above 0 and at most 1.
            horizon: The time for which the capital must last, broadcast against the probability. None is for ever.
        """
        target = checks.array("probability", probability)
        if (outside := (target <= 0) | (target > 1)).any():
            raise ValueError(f"probability must be above 0 and at most 1, not {target[outside][0]:g}")
        self._refuse_injections()
        return plain(least_capital(self._chooser, target, checked_horizon(horizon)))

    def at_ruin(self, x: ArrayLike, q: float, horizon: ArrayLike | None = None) -> Measure:
        """The Gerber-Shiu measure: the discounted law of the deficit at ruin and the surplus before it.

        Args:
            x: The initial surplus.
            q: The discount rate; 0 gives plain probabilities.
            horizon: The time by which ruin must come, broadcast against x. None is for ever.
        """
        return Measure(Start(self._chooser, x, q, horizon))

    def ruin_time(self, x: float) -> RuinTime:
        """The law of the time of ruin from the initial surplus `x`, given that ruin comes."""
        self._refuse_injections()
        return RuinTime(self._chooser, x)

    def expected_dividends(self, x: ArrayLike, q: float, horizon: ArrayLike | None = None) -> Values:
        """The dividends from the initial surplus `x`, discounted at `q`, until ruin or the `horizon`."""
        return plain(Start(self._chooser, x, q, horizon).dividends().value)

    def expected_injections(self, x: ArrayLike, q: float, horizon: ArrayLike | None = None) -> Values:
        """The capital injected from the initial surplus `x`, discounted at `q`, until the `horizon`."""
        return plain(Start(self._chooser, x, q, horizon).injections().value)

    def optimal_barrier(self, q: float) -> float:
        """The Barrier level with the greatest dividends until ruin, discounted at `q`, from any x at or below it."""
        self._refuse_waits("optimal_barrier")
        if self.injections:
            raise ValueError("optimal_barrier needs injections=None: with injections it depends on their cost")
        return best_barrier(self._chooser, checks.number("q", q, above=0))

    def adjustment_coefficient(self) -> float:
        """Lundberg's R, for which the ruin probability from x is at most exp(-R x).

        Where there is none, as for a heavy tail or with no safety loading, a ValueError says why.
        """
        return adjustment_coefficient(self._law, self._dynamics)

    def reinsured(self, retention: float = math.inf, share: float = 1, loading: float = 0) -> Surplus:
        """The insurer's own surplus under a treaty: it keeps min(share * claim, retention) of each claim.

        A treaty that leaves no safety loading makes ruin certain, and a warning says why.

        Args:
            retention: The most that the insurer pays of one claim (excess of loss).
            share: The fraction of each claim that the insurer keeps (quota share).
            loading: The reinsurer's. It is paid (1 + loading) times the expected ceded claims, out of the premium.
        """
        cover = reinsure(self._law, self._dynamics, retention, share, loading)
        if cover.why_certain:
            warnings.warn(f"ruin is certain, as {cover.why_certain}", stacklevel=2)
        if cover.premium <= 0 and not self.sigma:
            return _WithoutPremium(self, cover)
        rate, waits = None if self._dynamics.waits else self._dynamics.claim_rate, self._dynamics.waits
        return Surplus(cover.retained, rate, cover.premium, self.sigma, self.dividends, self.injections, waits=waits)

    def scale_function(self, q: float) -> ScaleFunction:
        """W for the discount rate `q`. It is the free process's, whatever the controls."""
        self._refuse_waits("the scale function")
        return ScaleFunction(self._chooser, q)

    def resolvent(self, x: ArrayLike, z: ArrayLike, q: float) -> Values:
        """The density in `z` of the time spent at z before ruin, from `x` and discounted at `q`."""
        self._refuse_waits("the resolvent")
        return plain(Start(self._chooser, x, q).resolvent(checks.array("z", z, finite=False)))

    def resolvent_atom(self, x: ArrayLike, q: float) -> Values:
        """The time spent exactly at a barrier, from `x` and discounted at `q`. It is positive only if sigma = 0."""
        self._refuse_waits("the resolvent")
        return plain(Start(self._chooser, x, q).held("the time at the barrier", np.ones_like))

    def simulate(
        self,
        x: float,
        q: float,
        paths: int = 500_000,
        seed: int = 1,
        *,
        edges: ArrayLike | None = None,
        threads: int = 1,
        horizon: float | None = None,
        rare: bool = False,
    ) -> Run:
        """Estimates from simulated paths, with claims drawn from the law as given. No solver takes part.

        Args:
            x: The initial surplus, one number.
            q: The discount rate.
            paths: How many. The standard errors fall as its square root.
            seed: Fixes the result, which is the same for any number of threads.
            edges: Of the densities' bins; by default round numbers that cover most claims.
            threads: How many run at once.
            horizon: Count only what happens up to this time. None is for ever.
            rare: Estimate only the total, to the same relative error however small it is. For the free surplus with
                no waits and no horizon.
        """
        from gerber_shiu.simulation.run import simulate  # numba is slow to import

        return simulate(self._as_simulated, self._dynamics, x, q, paths, seed, edges, threads, horizon, rare)

    @cached_property
    def fitted(self) -> MatrixLaw:
        """The claim law itself if it is phase-type or a fit, else `gs.fit` of it. Few results need it."""
        if isinstance(self._law, LevyJumps):
            raise ValueError("jumps with no finite rate have no claim law to fit")
        return self.claims if isinstance(self.claims, MatrixLaw) else fit(self._law)

    @cached_property
    def _chooser(self) -> Chooser:
        return _new_chooser(self._law, self._dynamics)

    @property
    def _as_simulated(self) -> Law | LevyJumps:
        """A complex fit cannot be sampled, so the law that it was made for is."""
        law = self._law
        return (law.target or law) if isinstance(law, MatrixLaw) and not isinstance(law, Hyperexponential) else law

    def _given_prices(self) -> dict[str, float | None]:
        """A variant may inherit both a premium and a loading. The one that was changed counts, or else the given."""
        prices = {name: getattr(self, name) for name in _PRICES}
        if not self._origin:
            return prices
        given = [name for name, value in prices.items() if value is not None]
        changed = [name for name in given if prices[name] != self._origin.prices[name]]
        kept = changed or ([self._origin.priced_by] if self._origin.priced_by in given else given)
        return {name: value if name in kept else None for name, value in prices.items()}

    def _refuse_waits(self, what: str) -> None:
        if self._dynamics.waits:
            raise ValueError(
                f"{what} is built for Poisson arrivals and Levy jumps, and not for waits (renewal arrivals)"
            )

    def _refuse_injections(self) -> None:
        if self.injections:
            raise ValueError(
                "with injections there is no final ruin; at_ruin(x, q).total counts the discounted falls below 0, and "
                "the same model with injections=None gives the probability that one is ever needed"
            )


class _WithoutPremium(Surplus):
    """A treaty has taken the whole premium. The solvers need a surplus that can rise, so only ruin itself is known."""

    def __new__(cls, *given: object, **changed: object) -> Self:
        if changed:  # by dataclasses.replace
            raise ValueError("this treaty takes the whole premium; change the model first, and then reinsure it")
        return super().__new__(cls)

    def __init__(self, model: Surplus, cover: Cover) -> None:
        prices = {"premium": cover.premium, "loading": None, "drift": None}
        vars(self).update(model.__getstate__() | prices, claims=cover.retained, _law=cover.retained)
        vars(self).update(_why=f"ruin is certain, as {cover.why_certain}")
        vars(self).pop("fitted", None)

    def __repr__(self) -> str:
        return f"<Surplus for which {vars(self)['_why']}>"

    def ruin_probability(self, x: ArrayLike, horizon: ArrayLike | None = None) -> Values:
        """1 from every `x`. A finite `horizon` is refused."""
        times = checks.array("horizon", np.inf if horizon is None else horizon, least=0, finite=False)
        if self.injections or (times < np.inf).any():
            return super().ruin_probability(x, horizon)
        return plain(np.ones(np.broadcast(checks.array("x", x, least=0), times).shape))

    def _refuse(self) -> NoReturn:
        raise ValueError(f"{vars(self)['_why']}; nothing else is computed for a surplus that never rises")

    _dynamics = _chooser = property(_refuse)  # type: ignore[assignment]


def draft(model: Surplus) -> Surplus:
    """The model solved quickly, to about 1e-3 and with a warning only if it misses that: for drawn curves."""
    quick = copy.copy(model)
    vars(quick)["_chooser"] = _new_chooser(model._law, model._dynamics, is_draft=True)
    return quick


def start_of(model: Surplus, x: float, q: float, horizon: float) -> Start:
    """For reports, which give each amount with its error."""
    return Start(model._chooser, x, q, horizon)


def _new_chooser(law: Law | LevyJumps, dynamics: Dynamics, is_draft: bool = False) -> Chooser:
    if isinstance(law, LevyJumps):
        return LevyChooser(law, dynamics, is_draft)
    return (RenewalChooser if dynamics.waits else ClaimChooser)(law, dynamics, is_draft)


def _stood_for(claims: ClaimLaw | LevyJumps | None) -> ClaimLaw | LevyJumps | None:
    """A default fit with complex terms is not quite a law, and was meant as the one that it was made for."""
    if isinstance(claims, MatrixLaw) and not isinstance(claims, Hyperexponential) and not claims.is_limited:
        return claims.target or claims
    return claims


def _own_copy(law: object) -> object:
    """Of observed values, which the caller may go on to change."""
    return read_only(np.asarray(law, dtype=float)) if hasattr(law, "__len__") else law
