"""The resolvent under any upper and lower rule (the paper's Section 6).

Below the dividend level b the surplus moves freely, and it reaches b continuously. So under every upper rule

    R(x, .) = r(x, .) + exp(-Phi b) W(x) correction    on (0, b),

with one `correction` for all x: what the rule does at b, less what the free process would have done. The lower rule
is then a renewal: each fall below 0 starts the process again from the reset level.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gerber_shiu.checks import Array, warn_accuracy
from gerber_shiu.closed_form.ladder import Ladder, build_ladder, decay_integral
from gerber_shiu.closed_form.resolvent import Piece, Resolvent, Slope, Terms
from gerber_shiu.controls import ENDLESS_DIVIDENDS, ENDLESS_INJECTIONS, Barrier, Dynamics, LumpSum, Threshold
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.given import ContinuousLaw
from gerber_shiu.numerics.quadrature import half_line_edges, integrate

# A difference this much smaller than its terms has lost too many digits, and is integrated from a density instead.
CANCELLATION = 1e-4


class Process:
    """A surplus with closed forms, discounted at q."""

    def __init__(self, law: MatrixLaw, dynamics: Dynamics, q: float) -> None:
        if isinstance(dynamics.dividends, Threshold) and not dynamics.dividends.rate:
            dynamics = replace(dynamics, dividends=None)
        self.law, self.dynamics, self.q = law, dynamics, q
        self.ladder = build_ladder(law, dynamics.claim_rate, dynamics.premium, dynamics.sigma, q)
        self.level = dynamics.dividends.level if dynamics.dividends else np.inf
        self.is_free = not dynamics.dividends and not dynamics.injections

    def resolvent(self, x: float) -> Resolvent:
        until_ruin = self._until_ruin(x)
        if not self.dynamics.injections:
            return until_ruin
        falls = self.total(until_ruin) if self.dynamics.dividends else float(self.ladder.passage(x))
        return until_ruin + self._after_injection * falls

    def claims(self, resolvent: Resolvent, low: float = 0.0, high: float = np.inf) -> tuple[Array, float]:
        """The phases in which claims pass 0 from an undershoot in (low, high], and the size of the terms added."""
        row, size = resolvent.claims_between(low, high)
        at_level = resolvent.atom if self.holds_level(low, high) else 0.0
        held = self.law.advance(self.law.start, self.level) if at_level else self.law.start
        return row + self.dynamics.claim_rate * at_level * held, size

    def holds_level(self, low: float, high: float) -> bool:
        return low < self.level <= high or low == self.level == 0

    def total(self, resolvent: Resolvent) -> float:
        return max(resolvent.creeping + float(self.claims(resolvent)[0].sum().real), 0.0)

    def dividends(self, x: float) -> float:
        resolvent, rule = self.resolvent(x), self.dynamics.dividends
        if not isinstance(rule, Threshold) or not resolvent.above:
            return resolvent.paid
        if not self._upper.phi:
            raise ValueError(ENDLESS_DIVIDENDS)
        return rule.rate * sum(weight * piece.minima() for weight, piece in resolvent.above) / self._upper.phi

    def injections(self, x: float, claims: Law) -> float:
        rule = self.dynamics.injections
        if not rule:
            return 0.0
        resolvent = self.resolvent(x)
        deficits = self._deficits(resolvent, claims)
        if deficits == np.inf:
            raise ValueError("at q = 0 the expected injections diverge, as the claims have no finite variance")
        return max(float(deficits + rule.reset * self.total(resolvent) + resolvent.pushed), 0.0)

    def integrate(self, resolvent: Resolvent, weight: Callable[[Array], Array], low: float, high: float) -> float:
        """Of a positive weight against the resolvent over (low, high], for where a closed form cancels."""
        unit, resolvent = self.law.typical, resolvent.for_quadrature()
        edges = half_line_edges(unit, low, high, resolvent.breakpoints)
        result = integrate(lambda _, z: (resolvent.density(z) * weight(z), 0.0), edges[None], unit, 1e-11)
        is_held = resolvent.atom and self.holds_level(low, high)
        return float(result.value[0] + (resolvent.atom * weight(np.array(self.level)) if is_held else 0))

    def _deficits(self, resolvent: Resolvent, claims: Law) -> float:
        """The integral of the overshoot. As q falls it tends to a second moment, which no fit of a power tail keeps."""
        if not isinstance(claims, ContinuousLaw) or self.dynamics.is_capped:
            return float(self.law.resolve(self.claims(resolvent)[0], 0).sum().real)
        # Above every breakpoint the resolvent is one exponential, and the law as given is integrated against it.
        top = max(point for point in resolvent.breakpoints if point < np.inf) * (1 + 1e-15)
        phi = np.array([(self._upper if resolvent.above else self.ladder).phi])
        tail = claims.tail_integral(top, lambda z: decay_integral(phi, np.maximum(z - top, 0))[..., 0])
        near = self.law.resolve(self.claims(resolvent, 0.0, top)[0], 0).sum().real
        return (
            float(near + self.dynamics.claim_rate * resolvent.density(np.array(top)) * tail) if tail < np.inf else tail
        )

    def _until_ruin(self, x: float) -> Resolvent:
        rule = self.dynamics.dividends
        if x <= self.level:
            return self._regulate(Piece.starting_at(self.ladder, x))
        if not isinstance(rule, Threshold):
            landing = rule.reset if isinstance(rule, LumpSum) else self.level
            return self._until_ruin(landing) + Resolvent(paid=x - landing)
        # Run with the lower premium until below the level: by creeping, or in the middle of a claim.
        top = Piece.starting_at(self._upper, x - self.level)
        falling = Piece(self.ladder, self.level, self.ladder.mid_claim(top.claims_above(0.0)), 0.0)
        creeping = self._until_ruin(self.level) * top.creeping()
        return Resolvent(self.level, above=((1.0, top),)) + creeping + self._regulate(falling)

    def _regulate(self, piece: Piece) -> Resolvent:
        free = Resolvent(self.level, below=((1.0, piece),))
        if not self.dynamics.dividends:
            return free
        return free + self._correction * float(piece.density(self.level))

    @cached_property
    def _correction(self) -> Resolvent:
        rule = self.dynamics.dividends
        assert rule
        if isinstance(rule, Barrier):
            change, scale_change = self._reflection()
        elif isinstance(rule, LumpSum):
            change, scale_change = self._payment(rule)
        else:
            change, scale_change = self._refraction()
        if not scale_change > 1e-280 * self.ladder.damped_scale(self.level):
            raise ValueError(
                f"at q = {self.q:g} the surplus stays near the dividend level {self.level:g} for longer than floats "
                "can hold; q must be larger or the level lower"
            )
        return change * (1 / scale_change)

    def _reflection(self) -> tuple[Resolvent, float]:
        """A barrier: every expectation is flat in x at the level. Also returns exp(-Phi b) W'(b)."""
        change = Resolvent(
            self.level, below=((-1.0, Slope.starting_at(self.ladder, self.level)),), atom=self.ladder.atom, paid=1.0
        )
        return change, float(self.ladder.damped_scale_slope(self.level))

    def _payment(self, rule: LumpSum) -> tuple[Resolvent, float]:
        """A lump sum: expectations agree at the level and at the reset. Also returns exp(-Phi b) (W(b) - W(c))."""
        ladder, lump = self.ladder, rule.level - rule.reset
        if lump < 1e-7 * rule.level:
            warn_accuracy(f"a lump sum of {lump:g} at the level {rule.level:g} leaves few digits; use a Barrier")
        ends = ((1.0, Piece.starting_at(ladder, rule.reset)), (-1.0, Piece.starting_at(ladder, rule.level)))
        between = np.exp(-ladder.phi * rule.reset) * ladder.window(ladder.start, rule.reset, lump, ladder.phi)
        rise = between - np.expm1(-ladder.phi * lump) * ladder.damped_scale(rule.reset)
        return Resolvent(self.level, below=ends, paid=lump), float(rise)

    def _refraction(self) -> tuple[Resolvent, float]:
        """A threshold: expectations are continuous at the level, and smooth there if sigma > 0.

        With theta the Phi of the process above the level, this also returns exp(-Phi b) rate times the integral of
        exp(-theta y) W'(b + y), in a form that has no subtraction.
        """
        ladder, upper, level = self.ladder, self._upper, self.level
        below = [
            (1.0, Piece(ladder, level, ladder.mid_claim(upper.beta), 0.0)),
            (-upper.factors.total_rate, Piece.starting_at(ladder, level)),
        ]
        if ladder.sigma:
            below.append((-(ladder.sigma**2) / 2, Slope.starting_at(self.ladder, self.level)))
        change = Resolvent(level, below=tuple(below), above=((1.0, Piece.entrance(upper)),))
        ratio = ladder.phi / upper.phi if upper.phi else upper.killing / ladder.killing
        deeper = np.exp(-ladder.phi * level) * ladder.beyond(level, upper.phi)
        return change, float(ladder.factors.kappa(upper.phi) * (ratio * ladder.damped_scale(level) + deeper))

    @cached_property
    def _upper(self) -> Ladder:
        """The ladder of the process above a threshold."""
        dynamics = self.dynamics
        return build_ladder(self.law, dynamics.claim_rate, dynamics.top_premium, dynamics.sigma, self.q)

    @cached_property
    def _after_injection(self) -> Resolvent:
        """The resolvent from the reset level, summed over all renewals."""
        rule, ladder = self.dynamics.injections, self.ladder
        assert rule
        if rule.reset or not ladder.sigma:
            cycle = self._until_ruin(rule.reset)
            survival = self._survival(cycle, 1.0)
        else:
            # A reset at e, with weight sigma^2 / 2e, as e goes to 0. Nearly every cycle creeps and costs e.
            cycle = self._regulate(Piece.entrance(ladder))
            survival = self._survival(cycle, ladder.factors.total_rate)
            cycle = replace(cycle, pushed=ladder.sigma**2 / 2, reflected=True)
        if not survival > 0:
            raise ValueError(ENDLESS_INJECTIONS)
        return cycle * (1 / survival)

    def _survival(self, cycle: Resolvent, whole: float) -> float:
        """`whole` less the cycle's total: the discounted chance that it is the last cycle."""
        if not self.dynamics.dividends:
            return _chance_of_no_ruin(cycle.below)
        if (survival := whole - self.total(cycle)) > CANCELLATION * whole and self.q:
            return survival
        # The top pieces' chances of no ruin are known in closed form, so only the others are integrated.
        time_below = self.integrate(replace(cycle, above=()), np.ones_like, 0.0, self.level) if self.q else 0.0
        return self.q * time_below + _chance_of_no_ruin(cycle.above)


def _chance_of_no_ruin(terms: Terms) -> float:
    """For pieces with nothing above them."""
    return sum(weight * piece.ladder.killing * piece.minima() for weight, piece in terms)
