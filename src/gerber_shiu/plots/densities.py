"""The densities against simulation (the paper's Figures 2 and 3), and their residuals."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gerber_shiu.plots.style import FIT_COLOURS, GREY, INK, RED, fit_label, legend, note, panels
from gerber_shiu.study.wording import FIT_NAMES, Settings, case_titles

_AXIS_LABELS = {"overshoot": "Deficit at ruin, $a$", "undershoot": "Surplus before ruin, $b$"}


def density_figure(quantity: str, study: Settings, evaluated: Settings, bins: pd.DataFrame) -> Figure:
    """The line is the case's first fit, or the one that `study` names."""
    cases, titles = _ordered(study)
    figure, axes = panels([titles[case["id"]] for case in cases], study.get("columns"))
    all_fits = [evaluated[case["id"]]["fits"] for case in cases]
    drawn = [study["drawn"] if study.get("drawn") in fits else next(iter(fits)) for fits in all_fits]
    line_label = f"Closed form ({' or '.join(FIT_NAMES[name] for name in dict.fromkeys(drawn))})"
    for panel, case, fits, name in zip(axes, cases, all_fits, drawn, strict=True):
        rows = bins[(bins["case"] == case["id"]) & (bins["quantity"] == quantity) & (bins["fit"] == name)]
        _draw_curve(panel, fits[name]["curves"][quantity], line_label)
        masses = fits[name]["masses"][quantity]
        if masses[-1] > 0.2 * sum(masses):
            beyond = f"{masses[-1] / sum(masses):.0%} of the mass lies further right"
            panel.text(1, 1, beyond, transform=panel.transAxes, ha="right", va="bottom", fontsize=8)
        centres = (rows["bin_left"] + rows["bin_right"]) / 2
        if rows["simulated"].any():
            marks: Any = {"fmt": "o", "markersize": 2, "markeredgewidth": 0, "elinewidth": 0.6, "color": RED}
            label = "Simulation, with 95% intervals"
            panel.errorbar(centres, rows["simulated"], 1.96 * rows["standard_error"], label=label, zorder=3, **marks)
        else:
            note(panel, "no simulated path\nended in this range")
        if quantity == "undershoot" and fits[name]["atom"]:
            level = case["dividends"]["level"]
            held = ((rows["bin_left"] < level) | (rows["bin_left"] == 0)) & (level <= rows["bin_right"])
            square: Any = {"markerfacecolor": "none", "markeredgewidth": 0.7, "markersize": 5, "color": INK}
            panel.plot(
                centres[held], rows["closed_form"][held], "s", label="Closed form of the bin with the atom", **square
            )
        panel.set(xlabel=_AXIS_LABELS[quantity], ylabel="Discounted density" if case["q"] else "Density")
        panel.set_xlim(-0.01 * rows["bin_right"].max(), rows["bin_right"].max())
        panel.set_ylim(bottom=-0.015 * panel.get_ylim()[1])
    legend(figure)
    return figure


def residual_figure(study: Settings, bins: pd.DataFrame) -> Figure:
    cases, titles = _ordered(study)
    laws = dict.fromkeys(case["law"] for case in cases)
    layout = [(case, quantity) for law in laws for quantity in _AXIS_LABELS for case in cases if case["law"] == law]
    figure, axes = panels([titles[case["id"]] for case, _ in layout], min(2 * len(cases) // len(laws), 4))
    for panel, (case, quantity) in zip(axes, layout, strict=True):
        rows = bins[(bins["case"] == case["id"]) & (bins["quantity"] == quantity)]
        panel.axhspan(-1.96, 1.96, color=GREY, linewidth=0, label="95% band of the noise")
        for name, fit in rows.groupby("fit", sort=False):
            marks: Any = {"marker": "^" if name == "feldmann_whitt" else "o", "markersize": 2.8, "markeredgewidth": 0}
            centres = (fit["bin_left"] + fit["bin_right"]) / 2
            panel.plot(centres, fit["z"], linestyle="", color=FIT_COLOURS[name], label=fit_label(name), **marks)
        reach = 1.1 * np.fmax(rows["z"].abs().max(), 4)
        panel.set(xlim=(0, rows["bin_right"].max()), ylim=(-reach, reach), xlabel=_AXIS_LABELS[quantity])
        panel.set_ylabel("(Closed form − simulated) / s.e.")
    legend(figure)
    return figure


def _ordered(study: Settings) -> tuple[list[Settings], dict[str, str]]:
    """Each controlled process has a row of its own."""
    processes = list(dict.fromkeys(case["process"] for case in study["cases"]))
    cases = sorted(study["cases"], key=lambda case: processes.index(case["process"]))
    return cases, case_titles(cases, study["names"])


def _draw_curve(panel: Axes, pieces: list[Settings], label: str) -> None:
    """A jump is a dotted line at its full height, between an open and a filled end."""
    for piece in pieces:
        panel.plot(piece["at"], piece["density"], color=INK, label=label)
    top = max(max(piece["density"]) for piece in pieces)
    for before, after in itertools.pairwise(pieces):
        at, ends = after["at"][0], [before["density"][-1], after["density"][0]]
        if abs(ends[1] - ends[0]) > 1e-6 * top:
            panel.plot([at, at], ends, color=INK, linestyle=":", linewidth=0.8, label="Jump")
            panel.scatter([at, at], ends, s=9, c=["white", INK], edgecolors=INK, linewidths=0.6, zorder=2.5)
