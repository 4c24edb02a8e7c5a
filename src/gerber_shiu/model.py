"""The surplus process: what users call."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.closed_form.measure import Measure, for_each_start, resolvent_density
from gerber_shiu.closed_form.optimal import best_barrier, least_capital
from gerber_shiu.closed_form.process import Process
from gerber_shiu.closed_form.scale_function import ScaleFunction
from gerber_shiu.controls import INFINITE_INJECTIONS, Barrier, DividendRule, Dynamics, Injection
from gerber_shiu.fitting.accurate import fit
from gerber_shiu.laws.base import CLOSE_FIT, Law, MatrixLaw
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.given import as_law
from gerber_shiu.numerics.arrays import plain

if TYPE_CHECKING:
    from gerber_shiu.simulation.estimates import Run

_REMEMBERED_PROCESSES = 16
_FITS_MAY_DIFFER_BY = 0.01


@dataclass(frozen=True, eq=False)
class Surplus:
    """X(t) = x + premium t + sigma B(t) - the claims so far, which arrive at `claim_rate` (the paper's equation 3.1).

    `claims` is a Hyperexponential, a PhaseType, a frozen scipy.stats distribution or an array of observed claims.
    """

    claims: Any
    claim_rate: float
    premium: float
    sigma: float = 0.0
    dividends: DividendRule | None = None
    injections: Injection | None = None

    _dynamics: Dynamics = field(init=False, repr=False)
    _law: Law = field(init=False, repr=False)
    _processes: dict[tuple[float, MatrixLaw], Process] = field(init=False, repr=False, default_factory=dict)

    def __post_init__(self) -> None:
        dynamics = Dynamics(self.claim_rate, self.premium, self.sigma, self.dividends, self.injections)
        law = None if self.claims is None and not dynamics.claim_rate else as_law(self.claims)
        if isinstance(law, MatrixLaw) and law.target and not isinstance(law, Hyperexponential) and dynamics.claim_rate:
            # A fit with complex terms is no law in its own right; it stands behind the one that it was made for.
            law = with_fit(self, law).fitted.target
        object.__setattr__(self, "_dynamics", dynamics)
        # With no claims any law will do, and this one needs no fit.
        object.__setattr__(self, "_law", law if dynamics.claim_rate else Hyperexponential([1], [1]))

    @cached_property
    def fitted(self) -> MatrixLaw:
        """The law behind the closed forms: the claim law itself if it is phase-type, else its accurate fit."""
        return self._law if isinstance(self._law, MatrixLaw) else fit(self._law)

    def scale_function(self, q: float) -> ScaleFunction:
        """W of the free process, whatever the controls."""
        process = self._process(q)
        return ScaleFunction(process.ladder, process.q)

    def resolvent(self, x: Any, z: Any, q: float) -> Any:
        """The density in z of the discounted time spent at z before ruin."""
        return plain(resolvent_density(self._process(q), _start(x), checks.array("z", z, finite=False)))

    def resolvent_atom(self, x: Any, q: float) -> Any:
        """The discounted time spent exactly at a barrier, which is positive only if sigma = 0."""
        return plain(for_each_start(self._process(q), _start(x), lambda resolvent: resolvent.atom))

    def at_ruin(self, x: Any, q: float) -> Measure:
        """The Gerber-Shiu measure from the initial surplus x."""
        x, process = _start(x), self._process(q)
        if x.size and not process.is_free:
            process.resolvent(float(x.flat[0]))  # a sum that diverges is refused now
        return Measure(process, self._law, x, partial(self._check_fit, x, q))

    def ruin_probability(self, x: Any) -> Any:
        x = _start(x)
        return plain(np.ones(x.shape)) if self._ruin_is_certain() else self.at_ruin(x, 0).total

    def capital(self, probability: Any) -> Any:
        """The least x whose ruin probability is no greater than `probability`."""
        target = checks.array("probability", probability)
        if (outside := (target <= 0) | (target > 1)).any():
            raise ValueError(f"probability must be above 0 and at most 1, not {target[outside][0]:g}")
        if self._ruin_is_certain():
            if (target < 1).any():
                cause = "dividends cap the surplus" if self._dynamics.is_capped else "the premium has no safety loading"
                raise ValueError(f"no capital gives the probability {target.min():g}: ruin is certain, as {cause}")
            return plain(np.zeros(target.shape))
        capital = least_capital(lambda x: self._unchecked_total(x, 0, self.fitted), target, self._law.typical)
        self.ruin_probability(capital)  # warns if the fit cannot resolve it
        return plain(capital)

    def expected_dividends(self, x: Any, q: float) -> Any:
        """Discounted at q, until ruin; with injections, for ever."""
        return self._vectorised(self._process(q).dividends, x) if self.dividends else plain(0 * _start(x))

    def expected_injections(self, x: Any, q: float) -> Any:
        """Discounted at q."""
        if self.injections and self._true_mean == np.inf:
            raise ValueError(INFINITE_INJECTIONS)
        return self._vectorised(partial(self._process(q).injections, claims=self._law), x)

    def optimal_barrier(self, q: float) -> float:
        """The Barrier level with the greatest expected dividends until ruin, from any x at or below it."""
        if self.injections:
            raise ValueError("optimal_barrier needs injections=None: with injections it depends on their cost")
        return best_barrier(self._process(checks.number("q", q, above=0)).ladder)

    def simulate(
        self,
        x: float,
        q: float,
        paths: int = 500_000,
        seed: int = 1,
        *,
        edges: Any = None,
        threads: int = 1,
        horizon: float | None = None,
        rare: bool = False,
    ) -> Run:
        """Estimates from simulated paths, with claims drawn from the law as given. No solver takes part.

        Args:
            x: the initial surplus, one number.
            q: the discount rate.
            paths: how many. The standard errors fall as its square root.
            seed: fixes the result, which is the same for any number of threads.
            edges: of the densities' bins; by default round numbers that cover most claims.
            threads: how many run at once.
            horizon: count only what happens up to this time; None is for ever.
            rare: estimate only the total, to the same relative error however small it is. For the free surplus with
                no waits and no horizon.
        """
        from gerber_shiu.simulation.run import simulate  # numba is slow to import

        return simulate(self._law, self._dynamics, x, q, paths, seed, edges, threads, horizon, rare)

    @property
    def _true_mean(self) -> float:
        return (getattr(self._law, "target", None) or self._law).mean()

    def _process(self, q: float, law: MatrixLaw | None = None) -> Process:
        key = (checks.number("q", q, least=0), law or self.fitted)
        if process := self._processes.get(key):
            return process
        process = Process(key[1], self._dynamics, key[0])
        if key[1] is self.fitted:
            self._check_barrier(process)
        if len(self._processes) >= _REMEMBERED_PROCESSES:
            self._processes.clear()
        self._processes[key] = process
        return process

    def _ruin_is_certain(self) -> bool:
        dynamics = self._dynamics
        if dynamics.injections:
            raise ValueError(
                "with injections there is no final ruin; at_ruin(x, q).total counts the discounted falls below 0, and "
                "the same model with injections=None gives the probability that one is ever needed"
            )
        return dynamics.always_falls(self._law.mean())

    def _unchecked_total(self, x: Array, q: float, law: MatrixLaw) -> Array:
        return np.asarray(Measure(self._process(q, law), self._law, x).total)

    def _check_fit(self, x: Array, q: float, total: Array) -> None:
        """A fit's error is absolute, so a ruin that is rare enough may be all error. A coarser fit shows where."""
        fitted = self.fitted
        suspect = total < 1e4 * fitted.error
        if fitted.coarser is None or not suspect.any():
            return
        # A few hundred points, from the nearest to the farthest, show it as well as a million.
        chosen = np.flatnonzero(suspect)[np.argsort(x[suspect])]
        chosen = chosen[np.linspace(0, len(chosen) - 1, min(len(chosen), 200)).astype(int)]
        starts, totals = x.ravel()[chosen], np.ravel(total)[chosen]
        second = self._unchecked_total(starts, q, fitted.coarser)
        differs = np.abs(second - totals) > _FITS_MAY_DIFFER_BY * totals
        differs |= (totals == 0) & (self._law.sf(starts) > 1e-280)  # beyond the reach of both
        if differs.any():
            first = differs.argmax()
            checks.warn_accuracy(
                f"ruin from x = {starts[first]:g} is too rare for the fit of the claims to resolve: its total is "
                f"{totals[first]:.3g}, and {second[first]:.3g} with fewer terms"
            )

    def _check_barrier(self, process: Process) -> None:
        """The surplus waits at a barrier, so the fit's error at that one point counts for all that time."""
        if not isinstance(self.dividends, Barrier) or process.ladder.layer > 0.01 * self._law.typical:
            return
        ladder, level = process.ladder, self.dividends.level
        miss = self.claim_rate * abs(process.law.sf(level) - self._law.sf(level)) * ladder.damped_scale(level)
        leaving = ladder.factors.total_rate * ladder.damped_scale_slope(level)
        if process.law.error > CLOSE_FIT and miss > 0.005 * leaving > 0:
            checks.warn_accuracy(
                f"the fit of the claims is poor at the barrier {level:g}, where the surplus waits: results may be off "
                f"by about {miss / leaving:.1%}; simulate, or move the barrier"
            )

    @staticmethod
    def _vectorised(function: Callable[[float], float], x: Any) -> Any:
        return plain(np.vectorize(function, otypes=[float])(_start(x)))


def with_fit(model: Surplus, fitted: MatrixLaw) -> Surplus:
    """The model with a fit that was made earlier, in place of the one that it would make."""
    vars(model)["fitted"] = fitted
    return model


def _start(x: Any) -> Array:
    return checks.array("x", x, least=0)
