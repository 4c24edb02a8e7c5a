"""The densities against simulation (the paper's Figures 2 and 3), and their residuals."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gerber_shiu.inputs.records import Case, FitName, Study
from gerber_shiu.plots.style import FIT_COLOURS, GREY, INK, RED, fit_label, legend, note, panels
from gerber_shiu.study.results import Curve, Results
from gerber_shiu.study.wording import FIT_NAMES, case_titles

_AXIS_LABELS = {"overshoot": "Deficit at ruin, $a$", "undershoot": "Surplus before ruin, $b$"}


def density_figure(quantity: str, results: Results) -> Figure:
    """The line is the case's first fit; for the controlled processes, the accurate one."""
    study = results.study
    cases, titles = _ordered(study)
    columns = min(len(cases) // len(study.laws), 4) if study.kind in ("paper", "levy") else None
    figure, axes = panels([titles[case.id] for case in cases], columns)
    all_fits = [results.details[case.id].routes for case in cases]
    drawn: list[FitName] = [
        "accurate" if study.kind == "controlled" and "accurate" in fits else next(iter(fits)) for fits in all_fits
    ]
    line_label = f"Closed form ({' or '.join(FIT_NAMES[name] for name in dict.fromkeys(drawn))})"
    for panel, case, fits, name in zip(axes, cases, all_fits, drawn, strict=True):
        rows = results.bins_of(case.id, quantity)[name]
        _draw_curve(panel, fits[name].curves[quantity], line_label)
        masses = fits[name].masses[quantity]
        if masses[-1] > 0.2 * sum(masses):
            beyond = f"{masses[-1] / sum(masses):.0%} of the mass lies further right"
            panel.text(1, 1, beyond, transform=panel.transAxes, ha="right", va="bottom", fontsize=8)
        centres = (rows.left + rows.right) / 2
        if rows.simulated.any():
            marks: Any = {"fmt": "o", "markersize": 2, "markeredgewidth": 0, "elinewidth": 0.6, "color": RED}
            label = "Simulation, with 95% intervals"
            panel.errorbar(centres, rows.simulated, 1.96 * rows.standard_error, label=label, zorder=3, **marks)
        else:
            note(panel, "no simulated path\nended in this range")
        if quantity == "undershoot" and fits[name].atom and case.dividends:
            level = case.dividends.level
            held = ((rows.left < level) | (rows.left == 0)) & (level <= rows.right)
            square: Any = {"markerfacecolor": "none", "markeredgewidth": 0.7, "markersize": 5, "color": INK}
            panel.plot(
                centres[held], rows.closed_form[held], "s", label="Closed form of the bin with the atom", **square
            )
        panel.set(xlabel=_AXIS_LABELS[quantity], ylabel="Discounted density" if case.q else "Density")
        panel.set_xlim(-0.01 * rows.right.max(), rows.right.max())
        panel.set_ylim(bottom=-0.015 * panel.get_ylim()[1])
    legend(figure)
    return figure


def residual_figure(results: Results) -> Figure:
    cases, titles = _ordered(results.study)
    laws = dict.fromkeys(case.law for case in cases)
    layout = [(case, quantity) for law in laws for quantity in _AXIS_LABELS for case in cases if case.law == law]
    figure, axes = panels([titles[case.id] for case, _ in layout], min(2 * len(cases) // len(laws), 4))
    for panel, (case, quantity) in zip(axes, layout, strict=True):
        by_fit = results.bins_of(case.id, quantity)
        panel.axhspan(-1.96, 1.96, color=GREY, linewidth=0, label="95% band of the noise")
        for name, fit in by_fit.items():
            marks: Any = {"marker": "^" if name == "feldmann_whitt" else "o", "markersize": 2.8, "markeredgewidth": 0}
            centres = (fit.left + fit.right) / 2
            panel.plot(centres, fit.z, linestyle="", color=FIT_COLOURS[name], label=fit_label(name), **marks)
        reach = 1.1 * np.nanmax([4, *(abs(z) for fit in by_fit.values() for z in fit.z)])
        panel.set(xlim=(0, results.details[case.id].edges[-1]), ylim=(-reach, reach), xlabel=_AXIS_LABELS[quantity])
        panel.set_ylabel("(Closed form − simulated) / s.e.")
    legend(figure)
    return figure


def _ordered(study: Study) -> tuple[list[Case], dict[str, str]]:
    """Each controlled process has a row of its own."""
    processes = list(dict.fromkeys(case.process for case in study.cases))
    cases = sorted(study.cases, key=lambda case: processes.index(case.process))
    return cases, case_titles(study)


def _draw_curve(panel: Axes, pieces: tuple[Curve, ...], label: str) -> None:
    """A jump is a dotted line at its full height, between an open and a filled end."""
    for piece in pieces:
        panel.plot(piece.at, piece.values, color=INK, label=label)
    top = max(max(piece.values) for piece in pieces)
    for before, after in itertools.pairwise(pieces):
        at, ends = after.at[0], [before.values[-1], after.values[0]]
        if abs(ends[1] - ends[0]) > 1e-6 * top:
            panel.plot([at, at], ends, color=INK, linestyle=":", linewidth=0.8, label="Jump")
            panel.scatter([at, at], ends, s=9, c=["white", INK], edgecolors=INK, linewidths=0.6, zorder=2.5)
