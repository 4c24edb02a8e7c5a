"""What the measure needs of the jumps themselves, which is taken from them as given, whatever the solver."""

import math

import numpy as np

from gerber_shiu.answers.penalty import Penalty, TimeSpent, expected_jump_penalty
from gerber_shiu.answers.start import Start
from gerber_shiu.checks import Array, warn_accuracy
from gerber_shiu.fitting.accurate import best_fits
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.levy import LevyJumps
from gerber_shiu.numerics.piecewise import gauss_rule

_SMALL = 1e-7  # jumps, as a share of the amounts at hand, over which everything else is a power of their size


class Claims:
    """Claims that come one by one. Under renewal arrivals the process counts them itself, so their rate is 1."""

    least = 0.0  # stands for 0 in a limit that is an infinite rate times no time
    is_endless = False  # whether the falls below 0 are infinitely many

    def __init__(self, law: Law, start: Start) -> None:
        self._law, self._rate = law, 1.0 if start.dynamics.waits else start.dynamics.claim_rate

    def tail(self, z: Array) -> Array:
        """The rate of jumps above z."""
        return self._rate * self._law.sf(z)

    def density(self, z: Array) -> Array:
        if not self._law.is_discrete:
            return self._rate * self._law.pdf(z)
        warn_accuracy(
            "a table or a sample of claims has no joint density, as overshoot + undershoot is one of its sizes: this "
            "is that of a smooth fit, and may be off by more than itself; use mass, or the two marginal densities"
        )
        return self._rate * best_fits(self._law)[-1].pdf(z)

    def expected(self, penalty: Penalty, time: TimeSpent) -> tuple[float, float]:
        """The penalty of the jumps that ruin, and the same of its absolute value."""
        return expected_jump_penalty(penalty, time, self._law, self._rate)

    def with_pole(self, values: Array, is_at_zero: Array, density: str) -> Array:
        """The values of the "overshoot", "undershoot" or "joint" density, with its limit at 0."""
        return values


class SmallJumps:
    """Levy jumps, with the same methods. There are so many small ones that a density may be infinite at 0."""

    def __init__(self, jumps: LevyJumps, start: Start) -> None:
        self._jumps, self._start, lift = jumps, start, start.dynamics.injections
        self._is_reflected = bool(lift and not lift.reset)
        self.is_endless = self._is_reflected and not jumps.has_bounded_variation
        self.least = 0.0 if jumps.index < 0 else _SMALL**1.5 * jumps.typical

    def tail(self, z: Array) -> Array:
        return self._jumps.tail(np.where(z > 0, z, self.least))

    def density(self, z: Array) -> Array:
        return self._jumps.density(np.where(z > 0, z, self.least or 1e-60 * self._jumps.typical))

    def expected(self, penalty: Penalty, time: TimeSpent) -> tuple[float, float]:
        """Below a cut-off, what each size of jump adds is a power of that size, which is integrated as such."""
        jumps, (nodes, weights) = self._jumps, gauss_rule(16)
        unit = min([jumps.typical, *(start for start in time.starts if start)])
        cutoff = _SMALL * unit
        value, size = expected_jump_penalty(penalty, time, jumps.above(cutoff, unit), float(jumps.tail(cutoff)))
        sizes = cutoff * np.array([[1], [0.25]])
        z = sizes * (1 + nodes) / 2
        upper, lower = (penalty.finite(sizes - z, z) * time.density(z) * sizes) @ weights / 2
        if not upper * lower > 0:
            return value, size
        power = math.log(upper / lower, 4)
        # The power is whole for a smooth penalty, and must be exact where it nearly cancels the index.
        excess = (round(power) if abs(power - round(power)) < 1e-5 else power) - jumps.index
        if excess <= 0:
            raise ValueError("the expected penalty is infinite: it diverges over the smallest jumps")
        small = float(cutoff * jumps.density(cutoff) * upper / excess)
        return value + small, size + abs(small)

    def with_pole(self, values: Array, is_at_zero: Array, density: str) -> Array:
        """The time at z is about z, unless the surplus can rest at 0 and then leave it."""
        start, index = self._start, self._jumps.index
        rests = self._is_reflected | (start.dynamics.has_bounded_variation & (start.after_dividends == 0))
        growth = (index + 1 if density == "joint" else index) - np.where(rests, 0, 1)
        # Where the powers cancel, a tail's integral still has a logarithm.
        is_infinite = (growth > 0) | ((growth == 0) & ((density == "overshoot") | (rests & (density == "undershoot"))))
        is_ruined = (start.falls_at_once > 0) & (not start.dynamics.injections)
        values = np.where(is_at_zero & (growth < 0) & ~rests & (density != "overshoot"), 0, values)
        return np.where(is_at_zero & is_infinite & ~is_ruined & (start.horizon != 0), np.inf, values)


def jumps_of(start: Start) -> Claims | SmallJumps:
    law = start.chooser.law
    return SmallJumps(law, start) if isinstance(law, LevyJumps) else Claims(law, start)
