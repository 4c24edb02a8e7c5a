"""The accurate fit: its time and error over each family, and a density beside Laplace inversion."""

import warnings
from collections.abc import Iterator
from functools import partial

import mpmath
import numpy as np
from measuring import Result, require, timed
from scipy import stats

import gerber_shiu as gs

FAMILIES = [
    ("Weibull, shape 0.2 to 0.95", stats.weibull_min, [0.2, 0.35, 0.6, 0.8, 0.95]),
    ("Weibull, shape 1.1 to 3", stats.weibull_min, [1.1, 1.5, 2, 3]),
    ("Pareto, shape 0.5 to 5", stats.lomax, [0.5, 1, 1.2, 2, 3, 5]),
    ("Gamma, shape 0.1 to 0.9", stats.gamma, [0.1, 0.3, 0.5, 0.9]),
    ("Gamma, shape 1.1 to 9.9", stats.gamma, [1.1, 2.5, 5.5, 9.9]),
    ("Lognormal, shape 0.3 to 2", stats.lognorm, [0.3, 0.6, 1, 1.5, 2]),
    ("Pareto of type I, shape 0.5 to 5", stats.pareto, [0.5, 1.2, 2, 5]),
    ("Uniform", lambda _, scale: stats.uniform(scale=scale), [None]),
]
SCALES = [1e-3, 1, 1e7]


def results() -> Iterator[Result]:
    with warnings.catch_warnings(action="ignore", category=gs.AccuracyWarning):  # the errors are reported
        for name, family, shapes in FAMILIES:
            runs = [timed(partial(gs.fit, family(shape, scale=scale)), 1) for shape in shapes for scale in SCALES]
            errors, terms = [fit.error for _, fit in runs], max(len(fit.rates) for _, fit in runs)
            detail = f"error {min(errors):.0e} to {max(errors):.0e}; up to {terms} terms"
            yield Result(
                f"Seconds for the slowest default fit: {name}", max(time for time, _ in runs), detail, ("≤", 3)
            )
    seconds, fit = timed(partial(gs.fit, stats.lomax(1.5).rvs(1_000_000, random_state=1)), 1)
    yield Result("Seconds to fit a million Pareto(1.5) claims", seconds, f"error {fit.error:.0e}")

    b = np.linspace(0.01, 4.99, 200)
    ours, curve = timed(
        lambda: gs.Surplus(stats.lomax(1.2, scale=0.2), 10, 1, 1).at_ruin(5, 0.05).undershoot_density(b)
    )
    theirs, inverted = timed(lambda: _by_inversion(b), 1)
    require((difference := np.abs(curve / inverted - 1).max()) < 1e-8, "Laplace inversion gives another curve")
    detail = f"{theirs:.1f} s / {ours:.2f} s; they agree to {difference:.0e}"
    yield Result("200 points of the Pareto undershoot density: mpmath / ours", theirs / ours, detail)


def _by_inversion(b: np.ndarray) -> np.ndarray:
    """The paper's Pareto case with sigma = 1, by Talbot's method, with the growing exponential taken out first."""

    def excess(s: mpmath.mpc) -> mpmath.mpc:
        return s + s**2 / 2 - 10 * 0.2 * s * mpmath.exp(0.2 * s) * mpmath.expint(1.2, 0.2 * s) - 0.05

    with mpmath.workdps(25):
        phi = mpmath.findroot(excess, 2)
        residue = 1 / mpmath.diff(excess, phi)

    def decaying(y: float) -> mpmath.mpf:
        return mpmath.invertlaplace(lambda s: residue / (s - phi) - 1 / excess(s), y, method="talbot", degree=20)

    at_x = decaying(5)
    return np.array([float(10 * (1 + 5 * z) ** -1.2 * (decaying(5 - z) - mpmath.exp(-phi * z) * at_x)) for z in b])
