"""Figures of closed forms alone: the scale function, the ruin probability and the choice of a barrier."""

import itertools
from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

from gerber_shiu.plots.style import BLUE, INK, RED, legend, note, panels
from gerber_shiu.study.results import Results
from gerber_shiu.study.wording import amount, case_titles


def scale_function_figure(results: Results) -> Figure:
    """The paper's Figure 1."""
    curves = [curve for detail in results.law_details.values() for curve in detail.scale_functions]
    figure, axes = panels(["The scale function", "Its derivative"])
    for panel, column, label in zip(axes, ("W", "derivative"), ("$W^{(q)}(x)$", r"${W^{(q)}}'(x)$"), strict=True):
        for curve, line in _by_sigma(curves):
            line["label"] = f"{'Unbounded' if curve.sigma else 'Bounded'} variation, {line['label']}"
            panel.plot(curve.x, getattr(curve, column), **line)
        panel.set(xlabel="$x$", ylabel=label, xlim=(0, curves[0].x[-1]), ylim=(0, None))
    legend(figure)
    return figure


def ruin_figure(results: Results) -> Figure:
    """One panel for each model, on which alone the ruin probability depends."""
    cases = list({case.model_key: case for case in results.study.cases}.values())
    figure, axes = panels(list(case_titles(results.study, cases, ["sigma", "horizon"]).values()))
    for panel, case in zip(axes, cases, strict=True):
        answer, detail = results.cases[case.id], results.details[case.id]
        panel.set(xlabel="Initial capital, $x$", ylabel="Ruin probability")
        if not (curve := detail.ruin_curve):
            is_certain = answer.certain_ruin
            note(
                panel, "ruin is certain,\nfrom any capital" if is_certain else "with injections\nthere is no final ruin"
            )
            panel.set(xticks=[], yticks=[])
            continue
        capital = [need.amount.value for need in answer.capitals]
        panel.semilogy(curve.at, curve.values, color=INK, label="Closed form")
        panel.plot(capital, case.ruin_levels, "o", color=BLUE, markersize=3.5, label="Capital needed")
        listed = [f"{level:g}: {amount(x, 3)}" for level, x in zip(case.ruin_levels, capital, strict=True)]
        panel.text(0.03, 0.03, "\n".join(listed[:6]), transform=panel.transAxes, color=BLUE, fontsize=8.5, va="bottom")
        panel.set(xscale="log" if detail.is_logarithmic else "linear", xlim=(curve.at[0], curve.at[-1]))
        panel.set_ylim(min(case.ruin_levels) / 5, 1.2)
    legend(figure)
    return figure


def barrier_figure(results: Results) -> Figure:
    quantities = {
        "dividends": "Expected discounted dividends",
        "discounted_ruin_probability": "Discounted ruin probability",
    }
    layout = list(itertools.product(results.law_details, quantities))
    figure, axes = panels([results.study.laws[law].label for law, _ in layout], 2)
    for panel, (law, column) in zip(axes, layout, strict=True):
        curves = results.law_details[law].barriers
        for curve, line in _by_sigma(curves):
            panel.plot(curve.levels, getattr(curve, column), **line)
        best = [getattr(curve, column)[curve.levels == curve.best][0] for curve in curves]
        marks: Any = {"color": INK, "markersize": 3.5, "label": "Optimal barrier", "clip_on": False}
        panel.plot([curve.best for curve in curves], best, "D", **marks)
        panel.set(xlabel="Barrier, $b$", ylabel=quantities[column], xlim=(0, max(c.levels[-1] for c in curves)))
    legend(figure)
    return figure


def _by_sigma(curves: Iterable[Any]) -> list[tuple[Any, dict[str, Any]]]:
    """Red without diffusion and blue with it, as in the paper; dashes tell them apart in grey too."""
    dashes = itertools.cycle(["--", "-.", ":"])
    return [
        (
            curve,
            {
                "color": BLUE if curve.sigma else RED,
                "linestyle": next(dashes) if curve.sigma else "-",
                "label": f"σ = {amount(curve.sigma)}",
            },
        )
        for curve in sorted(curves, key=lambda curve: curve.sigma)
    ]
