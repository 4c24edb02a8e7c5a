"""How well the claims are fitted."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gerber_shiu.plots.style import FIT_COLOURS, GREY, INK, fit_label, legend, note, panels
from gerber_shiu.study.results import Results


def fit_figure(results: Results) -> Figure:
    """For each law, its tail on log-log axes and the error of each fit."""
    details = results.law_details
    titles = [f"{results.study.laws[law].label}: {what}" for law in details for what in ("tail", "error of the fit")]
    figure, axes = panels(titles, 2 if len(details) < 4 else 4)
    for tail_panel, error_panel, detail in zip(axes[::2], axes[1::2], details.values(), strict=True):
        z, sf = detail.sf.at, detail.sf.values
        tail_panel.plot(z, sf, color="#bbbbbb", linewidth=3.5, label="Claim law")
        for name, fit in detail.fits.items():
            line: Any = {"color": FIT_COLOURS[name], "linewidth": 0.9}
            tail_panel.plot(z, fit.sf, label=fit_label(name), **line)
            error_panel.loglog(z, np.where(fit.sf != sf, np.abs(fit.sf - sf), np.nan), **line)
            error_panel.set_ylim(bottom=1e-6 * min(other.error for other in detail.fits.values()))
        if not detail.fits:
            note(error_panel, "the law is used as it is,\nwith no fit")
            error_panel.set_axis_off()
        tail_panel.set(xscale="log", yscale="log", ylim=(max(sf[sf > 0].min() / 5, 1e-9), 2))
        tail_panel.set(xlabel="Claim size, $z$", ylabel="P(claim > $z$)")
        error_panel.set(xlabel="Claim size, $z$", ylabel="Absolute error in P(claim > $z$)")
    legend(figure)
    return figure


def convergence_figure(results: Results) -> Figure:
    study = results.study
    curves = {law: detail.convergence for law, detail in results.law_details.items() if detail.convergence}
    figure, axes = panels([study.laws[law].label for law in curves] or ["No law has both fits"])
    for panel, (law, by_fit) in zip(axes, curves.items(), strict=False):
        panel.grid(axis="y", color=GREY, linewidth=0.4)
        for name, curve in by_fit.items():
            marks: Any = {"marker": "^" if name == "feldmann_whitt" else "o", "markersize": 3.5}
            panel.semilogy(curve.at, curve.values, color=FIT_COLOURS[name], label=fit_label(name), **marks)
        cases = {case.id for case in study.cases_of(law)}
        noise = max(bins.standard_error.max() for bins in results.bins if bins.case in cases)
        panel.axhline(noise, color=INK, linestyle="--", linewidth=0.8, label=f"Standard error of {study.paths:,} paths")
        panel.set(xlabel="Terms in the fit", ylabel="Largest error in the densities", xlim=(0, None))
    legend(figure)
    return figure
