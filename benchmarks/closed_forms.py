"""Ruin probabilities beside R's actuar, many phases, and many points."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measuring import Result, peak_bytes, require, timed

import gerber_shiu as gs

_ACTUAR = """
suppressMessages(library(actuar))
alpha <- scan("alpha", quiet = TRUE); x <- scan("x", quiet = TRUE); T <- as.matrix(read.table("T"))
seconds <- system.time({
  psi <- ruin("phase-type", list(prob = alpha, rates = T), WAITS, scan("premium", quiet = TRUE))
  values <- psi(x)
})[["elapsed"]]
cat(format(c(seconds, values), digits = 17), sep = "\\n")
"""


def results() -> Iterator[Result]:
    if has_actuar():
        yield from (_beside_actuar(phases, points) for phases, points in ((14, 100_000), (50, 1_000)))

    def solve() -> object:
        ruin = gs.Surplus(gs.PhaseType(*dense_law(200)), 1, 3, 0.5).at_ruin(5, 0.05)
        return ruin.total, ruin.overshoot_density(1), ruin.undershoot_density(1)

    yield Result("Seconds to solve a dense law of 200 phases", timed(solve)[0], "total and both densities", ("≤", 1))
    x, model = np.linspace(0, 100, 1_000_000), gs.Surplus(gs.PhaseType(*dense_law(50)), 1, 3)
    peak = peak_bytes(lambda: model.ruin_probability(x))
    yield Result("A million points at 50 phases: peak memory / the result's", peak / x.nbytes, f"{peak / 1e6:.0f} MB")


def has_actuar() -> bool:
    """Says so in the table if not."""
    if (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", "library(actuar)"], capture_output=True).returncode
    ):
        return True
    print("| Skipped: R with actuar (Debian's r-cran-actuar) is not installed | | | |")
    return False


def by_actuar(alpha: np.ndarray, T: np.ndarray, x: np.ndarray, premium: float, waits: str) -> tuple[float, list[float]]:
    """Its seconds and its ruin probabilities. `waits` is R code for its arguments on them."""
    with tempfile.TemporaryDirectory() as folder:
        for name, content in {"alpha": alpha, "T": T, "x": x, "premium": [premium]}.items():
            np.savetxt(Path(folder) / name, content)
        output = subprocess.check_output(["Rscript", "-"], input=_ACTUAR.replace("WAITS", waits), cwd=folder, text=True)
    seconds, *values = map(float, output.split())
    return seconds, values


def dense_law(phases: int) -> tuple[np.ndarray, np.ndarray]:
    """Every phase leads to every other, so nothing is diagonal."""
    rng = np.random.default_rng(phases)
    moves = rng.random((phases, phases)) * 4 / phases * (1 - np.eye(phases))
    return rng.dirichlet(np.ones(phases)), moves - np.diag(moves.sum(axis=1) + rng.uniform(0.2, 2, phases))


def _beside_actuar(phases: int, points: int) -> Result:
    alpha, T = dense_law(phases)
    mean = gs.PhaseType(alpha, T).mean()
    x, premium = np.linspace(0, 100 * mean, points), 1.2 * mean
    ours, values = timed(lambda: gs.Surplus(gs.PhaseType(alpha, T), 1, premium).ruin_probability(x))
    theirs, expected = by_actuar(alpha, T, x, premium, '"exponential", list(rate = 1)')
    require(np.allclose(values, expected, rtol=1e-8, atol=0), "actuar gives other ruin probabilities")
    what = f"{points:,} ruin probabilities at {phases} phases: actuar / ours"
    return Result(what, theirs / ours, f"{theirs:.2f} s / {ours * 1e3:.1f} ms", ("≥", 100))
