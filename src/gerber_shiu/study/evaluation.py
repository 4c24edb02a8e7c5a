"""The evaluate step: a law's answers, and all that its figures and its checks need from the solvers."""

import dataclasses
import itertools
from collections.abc import Callable

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.inputs.cases import Jumps, Samples, build_edges
from gerber_shiu.inputs.records import Case, FitName
from gerber_shiu.laws.base import Law
from gerber_shiu.model import Surplus
from gerber_shiu.study import paper
from gerber_shiu.study.answers import infinite_if_divergent, law_answers
from gerber_shiu.study.fits import Route, best_route, routes
from gerber_shiu.study.job import collecting_doubts
from gerber_shiu.study.models import Models
from gerber_shiu.study.results import Answer, CaseDetail, Curve, Evaluated, FileReport, Fit, LawDetail, Measured
from gerber_shiu.study.tasks import Evaluation

_CURVE_POINTS = 400


def evaluate(task: Evaluation, samples: Samples, files: tuple[FileReport, ...] = ()) -> Evaluated:
    models, doubts = Models(task.law.spec, samples), list[str]()
    uses_fits = task.kind in ("paper", "controlled")
    with collecting_doubts(doubts):
        ways = routes(task.law, models.jumps, uses_fits)
    if uses_fits:
        models.standing = best_route(ways).claims
    report, answers = law_answers(models, task.cases, files, in_full=task.kind == "own")
    details, curves = {}, dict[str, tuple[Curve | None, bool]]()
    for case in task.cases:
        model, edges, found = models.of(case), build_edges(case, models.jumps), list(answers[case.id].warnings)
        with collecting_doubts(found):
            measured = {name: _measure(models.of(case, way.claims), case, edges, way) for name, way in ways.items()}
        answers[case.id] = dataclasses.replace(answers[case.id], warnings=tuple(found))
        if case.model_key not in curves:
            curves[case.model_key] = _ruin_curve(model, answers[case.id], models.jumps.typical)
        tail_index = models.jumps.tail_index if isinstance(models.jumps, Law) else models.jumps.tail_power
        details[case.id] = CaseDetail(edges, tail_index, measured, *curves[case.model_key])
    detail = dataclasses.replace(
        _law_detail(models.jumps, ways),
        scale_functions=paper.scale_functions(models, ways, task.extras),
        convergence=paper.convergence(models, ways, task.cases, task.extras),
        barriers=paper.barrier_curves(models, ways, task.cases, task.extras),
    )
    return Evaluated(dataclasses.replace(report, warnings=(*report.warnings, *doubts)), detail, answers, details)


def _law_detail(jumps: Jumps, ways: dict[FitName, Route]) -> LawDetail:
    if not isinstance(jumps, Law):
        z = np.geomspace(jumps.typical / 1e3, jumps.size_at_rate(1e-8 * jumps.tail(jumps.typical)), 500)
        return LawDetail(Curve(z, jumps.tail(z)))
    low, high = jumps.isf(np.array([0.999, 1e-8]) * jumps.sf(0.0))
    z = np.geomspace(max(low / 3, 1e-6 * jumps.typical), 1.5 * high, 500)
    fits = {name: way.fitted for name, way in ways.items() if way.fitted}
    return LawDetail(
        Curve(z, jumps.sf(z)), {name: Fit(fit.weights, fit.rates, fit.error, fit.sf(z)) for name, fit in fits.items()}
    )


def _measure(model: Surplus, case: Case, edges: Array, route: Route) -> Measured:
    x, q = case.x, case.q
    ruin = model.at_ruin(x, q)
    scalars = {"total": float(ruin.total), "creeping": float(ruin.creeping)}
    if case.dividends:
        scalars["dividends"] = infinite_if_divergent(lambda: model.expected_dividends(x, q))
    if case.injections:
        scalars["injections"] = infinite_if_divergent(lambda: model.expected_injections(x, q))
    bins = (edges, np.append(edges[1:], np.inf))
    masses = {"overshoot": ruin.mass(overshoot=bins), "undershoot": ruin.mass(undershoot=bins)}
    curves = _densities(ruin.overshoot_density, ruin.undershoot_density, case, edges[-1])
    return Measured(route.is_strict, scalars, np.nan, masses, curves, float(ruin.undershoot_atom))


Density = Callable[[Array], Array]


def _densities(overshoot: Density, undershoot: Density, case: Case, reach: float) -> dict[str, tuple[Curve, ...]]:
    """In pieces that end at each jump, with points that crowd towards the ends, where the densities are steep."""
    rules = (case.dividends, case.injections)
    starts = [case.x, *(getattr(rule, name, 0) for rule in rules for name in ("level", "reset"))]
    breaks = sorted({0, reach, *(start for start in starts if start < reach)})

    def piece(density: Density, low: float, high: float) -> Curve:
        share = (1 - np.cos(np.linspace(0, np.pi, 40 + int(_CURVE_POINTS * (high - low) / reach)))) / 2
        at = np.minimum(low + (high - low) * share, np.nextafter(high, 0))
        return Curve(at, density(at))

    return {
        "overshoot": (piece(overshoot, 0, reach),),
        "undershoot": tuple(piece(undershoot, *ends) for ends in itertools.pairwise(breaks)),
    }


def _ruin_curve(model: Surplus, answer: Answer, unit: float) -> tuple[Curve | None, bool]:
    """And whether its capitals span decades, as they do with a heavy tail."""
    if not answer.capitals or answer.certain_ruin:
        return None, False
    reach = 1.2 * max(capital.amount.value for capital in answer.capitals) or 10 * unit
    with collecting_doubts([]):  # those of the capitals say as much
        is_logarithmic = reach > 50 * max(float(model.capital(model.ruin_probability(0) / 10)), unit)
        x = np.geomspace(unit / 10, 2 * reach, 200) if is_logarithmic else np.linspace(0, reach, 200)
        return Curve(x, model.ruin_probability(x)), bool(is_logarithmic)
