"""The direct solver beside a plain FFT, its growth with the sample, and a horizon beside simulation."""

import dataclasses
from collections.abc import Iterator

import numpy as np
from measuring import Result, peak_bytes, require, timed, timed_in_turn
from scipy import stats

import gerber_shiu as gs

_LOADING = 0.2


def results() -> Iterator[Result]:
    yield _beside_a_plain_fft()
    yield from _variants()
    yield from _growth()
    yield from _horizon()


def _claims(count: int) -> np.ndarray:
    """As heavy as fire claims, and like them recorded only above a threshold."""
    return 500 * stats.pareto(1.4).rvs(count, random_state=count)


def _curve(claims: np.ndarray) -> np.ndarray:
    return gs.Surplus(claims, 1, loading=_LOADING).ruin_probability(_starts(claims))


def _starts(claims: np.ndarray) -> np.ndarray:
    return np.linspace(0, 300 * claims.mean(), 200)


def _plain_fft(claims: np.ndarray, cells: int = 2**18) -> np.ndarray:
    """Pollaczek and Khinchine's formula, with the ladder heights rounded to a grid and damped against wrapping."""
    claims, x = np.sort(claims), _starts(claims)
    step, damping = 4 * x[-1] / cells, np.exp(-24 * np.arange(cells) / cells)
    edges = np.maximum(np.arange(cells + 1) - 0.5, 0) * step
    below = claims.searchsorted(edges)
    ladder = np.diff(np.append(0, claims.cumsum())[below] + edges * (len(claims) - below)) / claims.sum()
    share = 1 / (1 + _LOADING)
    maximum = np.fft.irfft((1 - share) / (1 - share * np.fft.rfft(ladder * damping))) / damping
    return np.interp(x, edges, np.append(share, 1 - maximum.cumsum()))


def _beside_a_plain_fft() -> Result:
    claims = _claims(2000)
    (ours, found), (plain, expected) = timed_in_turn([lambda: _curve(claims), lambda: _plain_fft(claims)], 7)
    require(np.allclose(found, expected, rtol=1e-4), "the plain FFT gives other ruin probabilities")
    what = "A ruin curve for 2,000 claims: ours / a plain FFT on 2^18 cells"
    return Result(what, ours / plain, f"{ours * 1e3:.0f} ms / {plain * 1e3:.0f} ms", ("≤", 5))


def _variants() -> Iterator[Result]:
    """A model is solved only when asked, so the variant is timed both alone and with one ruin probability."""
    claims = _claims(2000)

    def first() -> gs.Surplus:
        model = gs.Surplus(claims, 1, 1.2 * claims.mean())
        model.ruin_probability(1e5)
        return model

    seconds, model = timed(first, 7)
    alone = timed(lambda: dataclasses.replace(model, premium=1.3 * model.premium), 7)[0]
    solved = timed(lambda: dataclasses.replace(model, premium=1.3 * model.premium).ruin_probability(1e5), 7)[0]
    what = "`dataclasses.replace` of a premium / the first model with a ruin probability"
    yield Result(what, alone / seconds, f"{alone * 1e3:.2f} ms / {seconds * 1e3:.1f} ms", ("≤", 0.1))
    yield Result(
        "The same, with the variant's own ruin probability", solved / seconds, f"{solved * 1e3:.1f} ms", ("≤", 0.1)
    )


def _growth() -> Iterator[Result]:
    few, many = _claims(20_000), _claims(200_000)
    (small, _), (large, _) = timed_in_turn([lambda: _curve(few), lambda: _curve(many)], 5)
    what = "A ruin curve for 200,000 claims / 20,000"
    yield Result(f"{what}: time", large / small, f"{large * 1e3:.0f} ms / {small * 1e3:.0f} ms", ("≤", 10))
    small, large = peak_bytes(lambda: _curve(few)), peak_bytes(lambda: _curve(many))
    yield Result(f"{what}: memory", large / small, f"{large / 1e6:.0f} MB", ("≤", 10))


def _horizon() -> Iterator[Result]:
    def model() -> gs.Surplus:
        return gs.Surplus(stats.lomax(2), 1, 1.1)

    x = np.arange(1, 201) / 4
    model().simulate(10, 0, paths=2, horizon=100)  # compiles
    works = [lambda: model().ruin_probability(x, 100), lambda: model().simulate(10, 0, horizon=100).total]
    (ours, curve), (paths, simulated) = timed_in_turn(works, 5)
    require(abs(curve[39] - simulated.value) < 5 * simulated.standard_error, "the simulation gives another value")
    what = "Pareto claims within 100 claims: a curve of 200 x / 500,000 paths from one"
    yield Result(what, ours / paths, f"{ours:.2f} s / {paths:.2f} s", ("≤", 1))
    exponential, x, times = (
        gs.Surplus(gs.Hyperexponential([1], [1]), 1, 1.1),
        np.linspace(0, 20, 2000),
        np.linspace(50, 100, 50),
    )
    peak = peak_bytes(lambda: exponential.ruin_probability(x[:, None], times))
    what = "2,000 x by 50 horizons, of about 200 terms each: peak memory / the result's"
    yield Result(what, peak / (8 * x.size * times.size), f"{peak / 1e6:.0f} MB")
