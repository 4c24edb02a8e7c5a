"""Every SciPy family at three scales, and a choice among retentions."""

import time
import warnings
from collections.abc import Iterator

import numpy as np
from measuring import Result, require, timed_in_turn
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete  # the shapes with which SciPy tests each family

import gerber_shiu as gs
from gerber_shiu.laws.given import as_law

SCALES = [1, 1e-3, 1e7]


def results() -> Iterator[Result]:
    yield from _families()
    yield _retentions()


def _families() -> Iterator[Result]:
    spreads, seconds, refused, warned = {}, {}, [], set()
    for name, shapes in [*distcont, *distdiscrete]:
        family = getattr(stats, name)
        if family.support(*shapes)[0] < 0:
            continue
        try:
            law = as_law(family(*shapes))
        except ValueError:
            refused.append(name)
            continue
        start = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("error")
            warnings.simplefilter("always", gs.AccuracyWarning)
            answers = np.array([_answers(*_scaled(family, shapes, scale), law.typical) for scale in SCALES])
        require(np.isfinite(answers).all(), f"{name} gives an answer that is not a number")
        spread = np.ptp(answers, axis=0) / np.maximum(answers.max(axis=0), 1e-300)
        spreads[name], seconds[name] = max(spread.max(), spreads.get(name, 0)), time.perf_counter() - start
        warned |= {name} if caught else set()
    worst, slowest = max(spreads, key=spreads.get), max(seconds, key=seconds.get)
    detail = (
        f"{worst}; {len(spreads)} families, none with NaN or a crash; refused by name: {', '.join(refused) or 'none'}; "
        f"with a warning: {', '.join(sorted(warned)) or 'none'}"
    )
    yield Result("Every SciPy family: the largest change with the unit of money", spreads[worst], detail, ("≤", 1e-6))
    yield Result(
        "Median seconds for a family at three scales",
        float(np.median(list(seconds.values()))),
        f"the slowest is {slowest}, {seconds[slowest]:.1f} s",
    )


def _scaled(family, shapes: tuple, scale: float) -> tuple[object, float]:
    """The claims, and their unit. A discrete family has no scale, so it is made smaller by a share."""
    if isinstance(family, stats.rv_continuous):
        return family(*shapes, scale=scale), scale
    share = min(scale, 1 / scale)
    return gs.Layer(family(*shapes), share=share), share


def _answers(claims: object, unit: float, typical: float) -> list[float]:
    mean, x = as_law(claims).mean(), unit * typical * np.array([0.7, 4.3, 20.1])
    premium = 1.3 * mean if mean < np.inf else 5 * unit * typical
    plain, diffusive = gs.Surplus(claims, 1, premium), gs.Surplus(claims, 1, premium, unit * typical / 2)
    ruin = diffusive.at_ruin(x, 0.05)
    capital = plain.capital(0.01) / unit if mean < np.inf else 0
    return [*plain.ruin_probability(x), *ruin.total, *ruin.creeping, capital]


def _retentions() -> Result:
    claims = stats.lognorm(1.3, scale=2000).rvs(10_000, random_state=1)
    retentions, x = np.geomspace(*np.quantile(claims, [0.9, 0.9999]), 20), np.linspace(0, 150 * claims.mean(), 200)

    def capitals() -> list[float]:
        model = gs.Surplus(claims, 100, loading=0.2)
        return [model.reinsured(retention, loading=0.3).capital(0.005) for retention in retentions]

    (curve, _), (sweep, found) = timed_in_turn(
        [lambda: gs.Surplus(claims, 100, loading=0.2).ruin_probability(x), capitals], 3
    )
    kept = np.minimum(claims, retentions[7])
    by_hand = gs.Surplus(kept, 100, 100 * (1.2 * claims.mean() - 1.3 * (claims - kept).mean()))
    require(abs(by_hand.ruin_probability(found[7]) / 0.005 - 1) < 1e-5, "a capital does not give its probability")
    detail = f"{sweep:.2f} s / {curve * 1e3:.0f} ms"
    return Result("The capital at 20 retentions for 10,000 claims / one ruin curve", sweep / curve, detail, ("≤", 60))
