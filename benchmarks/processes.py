"""Levy jumps beside mpmath's Laplace inversion, and renewal arrivals beside R's actuar."""

from collections.abc import Iterator

import mpmath
import numpy as np
from closed_forms import by_actuar, dense_law, has_actuar
from measuring import Result, require, timed
from scipy import stats

import gerber_shiu as gs


def results() -> Iterator[Result]:
    yield _beside_talbot()
    if has_actuar():
        yield _beside_actuar()


def _beside_talbot() -> Result:
    intensity, index, tempering, drift, q = 0.3, 1.5, 1, 0.2, 0.05
    x = np.linspace(0.05, 10, 200)

    def by_talbot() -> list[float]:
        factor = intensity * mpmath.gamma(-index)

        def excess(s: mpmath.mpc) -> mpmath.mpc:
            jumps = (tempering + s) ** index - tempering**index - index * s * tempering ** (index - 1)
            return drift * s + factor * jumps - q

        return [float(mpmath.invertlaplace(lambda s: 1 / excess(s), point, method="talbot")) for point in x]

    ours, values = timed(
        lambda: gs.Surplus(gs.TemperedStable(intensity, index, tempering), drift=drift).scale_function(q)(x)
    )
    theirs, expected = timed(by_talbot)
    require(np.allclose(values, expected, rtol=1e-10, atol=0), "Talbot's inversion gives another scale function")
    what = "200 points of a CGMY scale function: mpmath's Talbot inversion / ours"
    return Result(what, theirs / ours, f"{theirs:.2f} s / {ours * 1e3:.1f} ms", ("≥", 50))


def _beside_actuar() -> Result:
    """With a premium of 1, the only one for which actuar 3.3-2 is right under renewal arrivals."""
    alpha, T = dense_law(14)
    mean = gs.PhaseType(alpha, T).mean()
    x, rate = np.linspace(0, 100 * mean, 100_000), 2 / (1.2 * mean)
    ours, values = timed(
        lambda: gs.Surplus(gs.PhaseType(alpha, T), premium=1, waits=stats.gamma(2, scale=1 / rate)).ruin_probability(x)
    )
    theirs, expected = by_actuar(alpha, T, x, 1, f'"Erlang", list(shape = 2, rate = {rate!r}), tol = 1e-13')
    require(np.allclose(values, expected, rtol=1e-8, atol=0), "actuar gives other ruin probabilities")
    what = "100,000 ruin probabilities at 14 phases, Erlang waits: actuar / ours"
    return Result(what, theirs / ours, f"{theirs:.2f} s / {ours * 1e3:.1f} ms", ("≥", 100))
