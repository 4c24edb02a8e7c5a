"""Figures of closed forms alone: the scale function, the ruin probability and the choice of a barrier."""

import itertools

import pandas as pd
from matplotlib.figure import Figure

from gerber_shiu.plots.style import BLUE, INK, RED, legend, note, panels
from gerber_shiu.study.wording import Settings, amount, case_titles


def scale_function_figure(table: pd.DataFrame) -> Figure:
    """The paper's Figure 1."""
    figure, axes = panels(["The scale function", "Its derivative"])
    for panel, column, label in zip(axes, ("W", "derivative"), ("$W^{(q)}(x)$", r"${W^{(q)}}'(x)$"), strict=True):
        for rows, line in _by_sigma(table):
            variation = "Unbounded" if rows["sigma"].iloc[0] else "Bounded"
            line["label"] = f"{variation} variation, {line['label']}"
            panel.plot(rows["x"], rows[column], **line)
        panel.set(xlabel="$x$", ylabel=label, xlim=(0, table["x"].max()), ylim=(0, None))
    legend(figure)
    return figure


def ruin_figure(study: Settings, evaluated: Settings) -> Figure:
    """One panel for each law and sigma, on which alone the ruin probability depends."""
    cases = list({(case["law"], case["sigma"]): case for case in study["cases"]}.values())
    figure, axes = panels(list(case_titles(cases, study["names"], ["sigma"]).values()))
    for panel, case in zip(axes, cases, strict=True):
        result = evaluated[case["id"]]
        panel.set(xlabel="Initial capital, $x$", ylabel="Ruin probability")
        if "ruin" not in result:
            note(
                panel,
                "ruin is certain,\nfrom any capital"
                if result["ruin_is_certain"]
                else "with injections\nthere is no final ruin",
            )
            panel.set(xticks=[], yticks=[])
            continue
        ruin = result["ruin"]
        panel.semilogy(ruin["x"], ruin["probability"], color=INK, label="Closed form")
        panel.plot(ruin["capital"], case["ruin_levels"], "o", color=BLUE, markersize=3.5, label="Capital needed")
        listed = [f"{level:g}: {amount(x, 3)}" for level, x in zip(case["ruin_levels"], ruin["capital"], strict=True)]
        panel.text(0.03, 0.03, "\n".join(listed[:6]), transform=panel.transAxes, color=BLUE, fontsize=8.5, va="bottom")
        panel.set(xscale="log" if ruin["is_logarithmic"] else "linear", xlim=(ruin["x"][0], ruin["x"][-1]))
        panel.set_ylim(min(case["ruin_levels"]) / 5, 1.2)
    legend(figure)
    return figure


def barrier_figure(names: Settings, table: pd.DataFrame) -> Figure:
    tables = dict(list(table.groupby("claims", sort=False)))
    quantities = {
        "dividends": "Expected discounted dividends",
        "discounted_ruin_probability": "Discounted ruin probability",
    }
    layout = list(itertools.product(tables, quantities))
    figure, axes = panels([names[law]["label"] for law, _ in layout], 2)
    for panel, (law, column) in zip(axes, layout, strict=True):
        for rows, line in _by_sigma(tables[law]):
            panel.plot(rows["level"], rows[column], **line)
        best = tables[law][tables[law]["is_optimal"]]
        panel.plot(best["level"], best[column], "D", color=INK, markersize=3.5, label="Optimal barrier", clip_on=False)
        panel.set(xlabel="Barrier, $b$", ylabel=quantities[column], xlim=(0, tables[law]["level"].max()))
    legend(figure)
    return figure


def _by_sigma(table: pd.DataFrame) -> list[tuple[pd.DataFrame, Settings]]:
    """Red without diffusion and blue with it, as in the paper; dashes tell them apart in grey too."""
    dashes = itertools.cycle(["--", "-.", ":"])
    return [
        (
            rows,
            {
                "color": BLUE if sigma else RED,
                "linestyle": next(dashes) if sigma else "-",
                "label": f"σ = {amount(sigma)}",
            },
        )
        for sigma, rows in table.groupby("sigma")
    ]
