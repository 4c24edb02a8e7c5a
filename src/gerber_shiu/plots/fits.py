"""How well the claims are fitted."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from gerber_shiu.plots.style import FIT_COLOURS, GREY, INK, fit_label, legend, note, panels
from gerber_shiu.study.wording import Settings


def fit_figure(names: Settings, fits: Settings) -> Figure:
    """For each law, its tail on log-log axes and the error of each fit."""
    titles = [f"{names[law]['label']}: {what}" for law in fits for what in ("tail", "error of the fit")]
    figure, axes = panels(titles, 2 if len(fits) < 4 else 4)
    for tail_panel, error_panel, records in zip(axes[::2], axes[1::2], fits.values(), strict=True):
        tail = next(iter(records.values()))["tail"]
        sf = np.array(tail["sf"])
        tail_panel.plot(tail["z"], sf, color="#bbbbbb", linewidth=3.5, label="Claim law")
        for name, record in records.items():
            line: Settings = {"color": FIT_COLOURS[name], "linewidth": 0.9}
            tail_panel.plot(tail["z"], record["tail"]["fitted_sf"], label=fit_label(name), **line)
            if name == "exact":
                note(error_panel, "the law is phase-type,\nand is used exactly")
                error_panel.set_axis_off()
            else:
                error = np.array(record["tail"]["error"])
                error_panel.loglog(tail["z"], np.where(error > 0, error, np.nan), **line)
                error_panel.set_ylim(bottom=1e-6 * min(max(other["tail"]["error"]) for other in records.values()))
        tail_panel.set(xscale="log", yscale="log", ylim=(max(sf[sf > 0].min() / 5, 1e-9), 2))
        tail_panel.set(xlabel="Claim size, $z$", ylabel="P(claim > $z$)")
        error_panel.set(xlabel="Claim size, $z$", ylabel="Absolute error in P(claim > $z$)")
    legend(figure)
    return figure


def convergence_figure(study: Settings, errors: pd.DataFrame, bins: pd.DataFrame) -> Figure:
    tables = dict(list(errors.groupby("claims", sort=False)))
    noise = bins.groupby(bins["case"].map({case["id"]: case["law"] for case in study["cases"]}))["standard_error"].max()
    figure, axes = panels([study["names"][law]["label"] for law in tables] or ["No law has both fits"])
    for panel, (law, table) in zip(axes, tables.items(), strict=False):
        panel.grid(axis="y", color=GREY, linewidth=0.4)
        for name, rows in table.groupby("fit"):
            marks = {"marker": "^" if name == "feldmann_whitt" else "o", "markersize": 3.5}
            panel.semilogy(
                rows["terms"], rows["density_error"], color=FIT_COLOURS[name], label=fit_label(name), **marks
            )
        panel.axhline(
            noise[law], color=INK, linestyle="--", linewidth=0.8, label=f"Standard error of {study['paths']:,} paths"
        )
        panel.set(xlabel="Terms in the fit", ylabel="Largest error in the densities", xlim=(0, None))
    legend(figure)
    return figure
