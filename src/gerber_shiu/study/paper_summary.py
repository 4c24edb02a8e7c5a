"""The reviewer's page: each numerical claim of the paper beside what this run measured."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gerber_shiu.inputs.cases import Settings
from gerber_shiu.study.comparison import AGREES, DIFFERS, FAIL, PASS, QUANTITIES, UNTESTED
from gerber_shiu.study.reproduction import CLOSED_FORM_TOLERANCE
from gerber_shiu.study.summary import method_note
from gerber_shiu.study.wording import FIT_NAMES, case_titles, escaped, markdown_table

_PRECISE = 0.05

Row = list[str]  # where, the claim, what was measured, the verdict


@dataclass(frozen=True)
class PaperResults:
    study: Settings
    fits: Settings
    evaluated: Settings
    bins: pd.DataFrame
    checks: pd.DataFrame
    table1_matches: pd.Series
    scale_functions: pd.DataFrame
    expected: pd.DataFrame

    def title(self, case: str) -> str:
        return escaped(case_titles(self.study["cases"], self.study["names"])[case])


def paper_summary(results: PaperResults) -> tuple[str, list[str]]:
    """The page, and those of its rows that fail."""
    spikes = _spikes(results)
    rows = [
        _table1(results),
        _scale_function(results),
        *_agreement(results, "exact", "Figures 2, 3", "For Exp(1) claims the simulation confirms the exact formula"),
        _jump(results),
        *_agreement(results, "feldmann_whitt", "Figures 2, 3", "The fit captures the Weibull and Pareto densities"),
        *_spike_rows(results, spikes),
        *_agreement(results, "accurate", "Ours", "The accurate fit passes the same test as Exp(1)"),
        _reproduction(results),
    ]
    failures = [f"{claim}: {measured}" for _, claim, measured, verdict in rows if verdict == FAIL]
    study = results.study
    outcome = f"{FAIL}. See the rows so marked." if failures else "reproduced; no check failed."
    if not failures and (results.checks["verdict"] == UNTESTED).any():
        outcome = "no check failed, but some had too few ruined paths to test anything."
    if not failures and not results.expected.loc[results.expected["fit"] != "simulated", "applies"].all():
        outcome = "no check failed, but these are not the paper's parameters; `run.json` has them."
    sections = [
        "# Phase-type Approximation of the Gerber-Shiu Function: a reproduction",
        f"**Verdict: {outcome}** {study['paths']:,} paths a case, seed {study['seed']}.",
        _finding(results, spikes),
        markdown_table(["Where", "Claim", "Measured", "Verdict"], [[*row[:3], f"**{row[3]}**"] for row in rows]),
        "## Each panel",
        markdown_table(
            ["Case", "Fit", "Overshoot", "Undershoot", "Mass balance", "Total", "Verdict"], _panels(results)
        ),
        "Each density has its largest error in a bin, its largest z-score and the p-value of its goodness of fit. The "
        "mass balance is (bins + the rest + creeping) / total - 1. An exact law or an accurate fit must **pass**. The "
        f"paper's fit **agrees** or **differs**, which is a finding and no failure. {method_note()}",
    ]
    return "\n\n".join(section for section in sections if section) + "\n", failures


def _overall(checks: pd.DataFrame) -> str:
    return next((word for word in (FAIL, DIFFERS, UNTESTED, AGREES) if (checks["verdict"] == word).any()), PASS)


def _table1(results: PaperResults) -> Row:
    matches, expected = results.table1_matches, results.expected
    has_papers_settings = expected.loc[expected["fit"] == "feldmann_whitt", "applies"].all()
    verdict = PASS if matches.all() else FAIL if has_papers_settings else DIFFERS
    measured = f"{matches.sum()} of {len(matches)} numbers match to their printed rounding"
    return ["Table 1", "The Feldmann-Whitt weights and rates", measured, verdict]


def _scale_function(results: PaperResults) -> Row:
    at_zero = results.scale_functions[results.scale_functions["x"] == 0]
    parts, holds = [], True
    for row in at_zero.itertuples():
        sigma, premium = row.sigma, row.premium
        stated = (0, 2 / sigma**2) if sigma else (1 / premium, (row.q + row.claim_rate) / premium**2)
        holds &= all(math.isclose(*pair, rel_tol=1e-9) for pair in zip((row.W, row.derivative), stated, strict=True))
        parts.append(f"σ = {sigma:g}: {row.W:.6g} and {row.derivative:.6g}")
    claim = "W(0) and W′(0+) are 0 and 2/σ², or 1/μ and (q + λ)/μ² if σ = 0"
    return ["Figure 1", claim, "; ".join(parts), PASS if holds else FAIL]


def _agreement(results: PaperResults, fit: str, where: str, claim: str) -> list[Row]:
    checks = results.checks[results.checks["fit"] == fit]
    if checks.empty:
        return []
    panels = checks[checks["quantity"].isin(QUANTITIES)]
    agreeing = panels["verdict"].isin([PASS, AGREES]).sum()
    measured = f"{agreeing} of {len(panels)} panels agree; largest z-score in a bin {panels['z'].abs().max():.1f}"
    measured = measured if panels["z"].notna().any() else measured.split(";")[0]
    for row in (
        checks[~checks["quantity"].isin(QUANTITIES) & (checks["verdict"] != AGREES)]
        .drop_duplicates("verdict")
        .itertuples()
    ):
        measured += "" if row.verdict == PASS else f"; a check of the {row.quantity}: {row.verdict}"
    totals = checks.loc[checks["quantity"] == "total", "relative_error"].abs().dropna()
    return [
        [
            where,
            claim,
            measured + (f"; totals within {totals.max():.1e}, relative" if len(totals) else ""),
            _overall(checks),
        ]
    ]


def _jump(results: PaperResults) -> Row:
    jumps: dict[float, list[float]] = {}
    holds = True
    for case in results.study["cases"]:
        pieces = next(iter(results.evaluated[case["id"]]["fits"].values()))["curves"]["undershoot"]
        for before, after in zip(pieces, pieces[1:], strict=False):
            if after["at"][0] == case["x"]:
                jump = after["density"][0] - before["density"][-1]
                holds &= (jump > 1e-9 * after["density"][0]) == (case["sigma"] == 0) or not after["density"][0]
                jumps.setdefault(case["sigma"], []).append(round(abs(jump), 9))
    measured = "; ".join(f"σ = {sigma:g}: jumps of {', '.join(f'{j:.3g}' for j in js)}" for sigma, js in jumps.items())
    claim = "The undershoot density jumps at x if σ = 0, and is continuous if σ > 0"
    return ["Figure 3", claim, measured or "x is outside the bins", UNTESTED if not jumps else PASS if holds else FAIL]


def _spikes(results: PaperResults) -> pd.DataFrame:
    """The bin just after x, without diffusion, for the laws that have both fits; the worst first."""
    bins = results.bins[results.bins["quantity"] == "undershoot"]
    x = bins["case"].map({case["id"]: case["x"] for case in results.study["cases"] if not case["sigma"]})
    bins = bins[(bins["bin_left"] <= x) & (x < bins["bin_right"])]
    truth = bins.loc[bins["fit"] == "accurate", ["case", "closed_form"]].rename(columns={"closed_form": "truth"})
    spikes = bins[bins["fit"] == "feldmann_whitt"].merge(truth[truth["truth"] > 0], on="case")
    return spikes.assign(error=spikes["closed_form"] / spikes["truth"] - 1).sort_values(
        "error", key=abs, ascending=False
    )


def _spike_rows(results: PaperResults, spikes: pd.DataFrame) -> list[Row]:
    return [
        [
            "Figure 3",
            f"The spike is precisely realized (to {_PRECISE:.0%}, say): {results.title(row.case)}",
            f"over ({row.bin_left:g}, {row.bin_right:g}) the fit gives {row.closed_form:.4f}, the true law "
            f"{row.truth:.4f} ({row.error:+.1%}), the simulation {row.simulated:.4f} ± {row.standard_error:.4f}",
            DIFFERS if abs(row.error) > _PRECISE else AGREES,
        ]
        for row in spikes.itertuples()
    ]


def _finding(results: PaperResults, spikes: pd.DataFrame) -> str:
    if spikes.empty:
        return ""
    spike = spikes.iloc[0]
    records = results.fits[next(case["law"] for case in results.study["cases"] if case["id"] == spike["case"])]
    accurate = records["accurate"]
    return (
        f"The paper's {records['feldmann_whitt']['terms']}-term fit misses the spike of the undershoot density by "
        f"{abs(spike['error']):.0%} ({results.title(spike['case'])}). Our {accurate['terms']}-term fit has an error of "
        f"{accurate['error']:.0e} in the survival function, where the paper's has "
        f"{records['feldmann_whitt']['error']:.0e}."
    )


def _reproduction(results: PaperResults) -> Row:
    expected = results.expected
    applicable = expected[expected["applies"]]
    measured = f"{applicable['is_met'].sum()} of {len(applicable)} values are met"
    if len(applicable) < len(expected):
        measured += f"; {len(expected) - len(applicable)} more hold only for the project's own config"
    for row in applicable[~applicable["is_met"]].head(3).itertuples():
        measured += f"; {results.title(row.case)}, {row.quantity}: {row.value_found:.10g} for {row.value:.10g}"
    tolerances = f"closed forms to {CLOSED_FORM_TOLERANCE:g}, simulations to one standard error"
    claim = f"This run gave the project's numbers ({tolerances})"
    return ["Ours", claim, measured, UNTESTED if applicable.empty else PASS if applicable["is_met"].all() else FAIL]


def _density_text(row: Any) -> str:
    largest = "" if math.isnan(row.z) else f"{row.largest_error:+.4f}, z {row.z:+.1f}, "
    return "too rare" if row.verdict == UNTESTED else f"{largest}p {row.p_value:.2g}"


def _panels(results: PaperResults) -> list[list[str]]:
    rows = []
    for (case, fit), checks in results.checks.groupby(["case", "fit"], sort=False):
        by_quantity = checks.set_index("quantity")
        densities = [_density_text(row) for row in by_quantity.loc[list(QUANTITIES)].itertuples()]
        balance, total = checks["mass_balance"].abs().max(), by_quantity.loc["total"]
        compared = f"{total['closed_form']:.5f} (z {total['z']:+.1f})".replace(" (z +nan)", "")
        rows.append([results.title(case), FIT_NAMES[fit], *densities, f"{balance:.0e}", compared, _overall(checks)])
    return rows
