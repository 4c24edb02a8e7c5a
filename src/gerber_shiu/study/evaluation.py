"""The evaluate step: everything that the closed forms say about a law's cases."""

import itertools
from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.closed_form.measure import Measure
from gerber_shiu.fitting.accurate import fit
from gerber_shiu.inputs.cases import Settings, build_dynamics, build_edges
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.model import Surplus, with_fit
from gerber_shiu.study.fits import best_fit, restored
from gerber_shiu.study.job import collecting_doubts

_CURVE_POINTS = 400


def evaluate(law: Law, records: dict[str, Settings], cases: list[Settings], with_capital: bool) -> Settings:
    fits = {name: restored(record, law) for name, record in records.items()}
    best, results = fits[best_fit(records)], {}
    # No check covers the capital, which rests on the far tail. So it never comes from a fit of limited terms.
    with collecting_doubts([]):  # a coarse fit of the user's choice is no better, and is reported
        precise = fit(law) if with_capital and best.error and best.coarser is None else best
    ruin_by_model: dict[object, Settings] = {}
    for case in cases:
        dynamics, edges = build_dynamics(case, law.mean()), build_edges(case, law)
        doubts: list[str] = []
        with collecting_doubts(doubts):
            models = {name: build_model(case, law, name, fitted) for name, fitted in fits.items()}
            precise_model = build_model(case, law, "accurate", precise)
            is_certain = not dynamics.injections and dynamics.always_falls(law.mean())
            result = {
                "premium": dynamics.premium,
                "ruin_is_certain": is_certain,
                "tail_index": law.tail_index,
                "edges": edges,
                "fits": {name: _measure(model, case, edges, law) for name, model in models.items()},
            }
            if not dynamics.injections:
                result["ruin_probability"] = precise_model.ruin_probability(case["x"])
            if with_capital and not is_certain and not dynamics.injections:
                if dynamics not in ruin_by_model:
                    ruin_by_model[dynamics] = _ruin_curve(precise_model, case["ruin_levels"], law.typical)
                result["ruin"] = ruin_by_model[dynamics]
        results[case["id"]] = result | {"doubts": doubts}
    return results


def build_model(case: Settings, law: Law, name: str, fitted: MatrixLaw) -> Surplus:
    """The paper's fit replaces the law throughout, as in the paper; ours stands behind it, as in the library."""
    dynamics = build_dynamics(case, law.mean())
    return with_fit(Surplus(fitted if name == "feldmann_whitt" else law, **vars(dynamics)), fitted)


def _measure(model: Surplus, case: Settings, edges: Array, law: Law) -> Settings:
    x, q = case["x"], case["q"]
    ruin = model.at_ruin(x, q)
    scalars = {"total": ruin.total, "creeping": ruin.creeping}
    if model.dividends:
        scalars["dividends"] = _infinite_if_refused(lambda: model.expected_dividends(x, q))
    if model.injections:
        scalars["injections"] = model.expected_injections(x, q) if law.mean() < np.inf else np.inf
    bins = (edges, np.append(edges[1:], np.inf))
    return {
        "scalars": scalars,
        "masses": {"overshoot": ruin.mass(overshoot=bins), "undershoot": ruin.mass(undershoot=bins)},
        "atom": ruin.undershoot_atom,
        "curves": _curves(ruin, model, x, edges[-1]),
    }


def _infinite_if_refused(expectation: Callable[[], float]) -> float:
    """The measure is known to exist, so the one refusal left is of a sum that diverges."""
    try:
        return expectation()
    except ValueError:
        return np.inf


def _curves(ruin: Measure, model: Surplus, x: float, reach: float) -> Settings:
    """In pieces that end at each jump, with points that crowd towards the ends, where the densities are steep."""
    rules = (model.dividends, model.injections)
    starts = [x, *(getattr(rule, name, 0) for rule in rules for name in ("level", "reset"))]
    breaks = sorted({0, reach, *(start for start in starts if start < reach)})

    def piece(density: Callable[[Array], Array], low: float, high: float) -> Settings:
        share = (1 - np.cos(np.linspace(0, np.pi, 40 + int(_CURVE_POINTS * (high - low) / reach)))) / 2
        at = np.minimum(low + (high - low) * share, np.nextafter(high, 0))
        return {"at": at, "density": density(at)}

    return {
        "overshoot": [piece(ruin.overshoot_density, 0, reach)],
        "undershoot": [piece(ruin.undershoot_density, *ends) for ends in itertools.pairwise(breaks)],
    }


def _ruin_curve(model: Surplus, levels: list[float], unit: float) -> Settings:
    capital, doubts = [], []
    for level in levels:
        found: list[str] = []
        with collecting_doubts(found):
            capital.append(float(model.capital(level)))
        doubts.append("; ".join(found))
    reach = 1.2 * max(capital) or 10 * unit
    # With a heavy tail the levels are decades apart.
    is_logarithmic = reach > 50 * max(float(model.capital(model.ruin_probability(0) / 10)), unit)
    x = np.geomspace(unit / 10, 2 * reach, 200) if is_logarithmic else np.linspace(0, reach, 200)
    with collecting_doubts([]):  # those of the levels, above, say as much
        probability = model.ruin_probability(x)
    return {"x": x, "probability": probability, "is_logarithmic": is_logarithmic, "capital": capital, "doubts": doubts}
