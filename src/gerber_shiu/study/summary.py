"""The summary of a study of the user's own cases, or of the controlled processes."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from gerber_shiu.inputs.cases import Settings
from gerber_shiu.laws.base import CLOSE_FIT
from gerber_shiu.study.comparison import (
    AGREES,
    DIFFERS,
    FAIL,
    FALSE_ALARM,
    PASS,
    QUANTITIES,
    UNTESTED,
)
from gerber_shiu.study.fits import best_fit
from gerber_shiu.study.wording import FIT_NAMES, amount, case_titles, escaped, markdown_table

CERTAIN, TOO_RARE = "ruin is certain", "too rare to test"

_MEANINGS = {
    PASS: "the closed form and the simulation agree, and a disagreement would have failed the run",
    FAIL: "they disagree by more than chance allows; do not use these numbers",
    AGREES: f"they agree, with a fit whose error is above {CLOSE_FIT:g}",
    DIFFERS: "the simulation can see the fit's error, so trust the simulation",
    CERTAIN: "the ruin probability is 1, so there is nothing to test about it",
    TOO_RARE: "too few paths are ruined within the bins; raise `paths` or `bin_range`, or lower `x`",
}


def study_summary(title: str, study: Settings, fits: Settings, evaluated: Settings, checks: pd.DataFrame) -> str:
    """`study` holds the cases, the laws' names, the paths, the seed and the counts of each claims file."""
    cases = study["cases"]
    titles = {case: escaped(text) for case, text in case_titles(cases, study["names"]).items()}
    best = {law: best_fit(records) for law, records in fits.items()}
    rows, verdicts = [], defaultdict[str, Counter[str]](Counter)
    for case in cases:
        for name in fits[case["law"]]:
            own = checks[(checks["case"] == case["id"]) & (checks["fit"] == name)]
            verdict = _case_verdict(case, evaluated[case["id"]], own)
            verdicts[name][verdict] += 1
            rows.append([titles[case["id"]], FIT_NAMES[name], *_findings(own), f"**{verdict}**"])
    used = [f"- **{word}**: {meaning}." for word, meaning in _MEANINGS.items() if any(word in row[-1] for row in rows)]
    sections = [
        f"# {escaped(title)}",
        f"{study['paths']:,} paths a case, seed {study['seed']}.",
        "\n".join(_headline(name, counts, checks) for name, counts in verdicts.items()),
        "## Closed form against simulation",
        markdown_table(["Case", "Fit", "Total", "Simulated", "Largest z in a bin", "Least p", "Verdict"], rows),
        f"The total is E[exp(-qτ); ruin]; with injections it counts every fall below 0. A z-score is the closed "
        f"form's distance from the simulation, in standard errors; noise alone gives up to about 4. {method_note()}",
        "\n".join(used),
        *_controls_section(cases, titles, checks, best),
        *_capital_section(cases, titles, evaluated),
        "## Claims",
        markdown_table(["Claims", "Fit", "Terms", "Largest error in sf"], _fit_rows(study["names"], fits)),
        "\n".join(_count_lines(study)),
        *_doubts_section(study, titles, fits, evaluated),
    ]
    return "\n\n".join(section for section in sections if section) + "\n"


def failures(study: Settings, checks: pd.DataFrame) -> list[str]:
    titles = case_titles(study["cases"], study["names"])
    failed = checks[checks["verdict"] == FAIL]
    return [f"{titles[row.case]}: the {row.quantity} disagrees with the simulation" for row in failed.itertuples()]


def method_note() -> str:
    return f"A correct run fails with a probability below {FALSE_ALARM:g}. `checks.csv` lists every check."


def _headline(fit: str, verdicts: Counter[str], checks: pd.DataFrame) -> str:
    cases = verdicts.total()
    tally = "; ".join(f"**{verdict}** in {count} of {cases}" for verdict, count in verdicts.most_common())
    totals = checks[(checks["fit"] == fit) & (checks["quantity"] == "total") & (checks["verdict"] == DIFFERS)]
    off = f" Its totals are off by up to {totals['relative_error'].abs().max():.1%}." if len(totals) else ""
    subject = "phase-type claims, used exactly" if fit == "exact" else f"the {FIT_NAMES[fit]} fit"
    return f"- With {subject}: {tally} case{'s' * (cases > 1)}.{off}"


def _case_verdict(case: Settings, result: Settings, checks: pd.DataFrame) -> str:
    verdicts = checks.set_index("quantity")["verdict"]
    for verdict in (FAIL, DIFFERS):
        if (verdicts == verdict).any():
            return verdict
    # Under dividends certain ruin is the design, and the discounted quantities are the question.
    is_at_once = not case["x"] and case["sigma"] and "injections" not in case
    if is_at_once or (result["ruin_is_certain"] and not (case["q"] and "dividends" in case)):
        return CERTAIN
    return TOO_RARE if UNTESTED in (verdicts["total"], verdicts["overshoot"]) else verdicts["total"]


def _findings(checks: pd.DataFrame) -> list[str]:
    total = checks[checks["quantity"] == "total"].iloc[0]
    densities = checks[checks["quantity"].isin(QUANTITIES)].dropna(subset="z")
    error = f"{densities['z'].abs().max():.1f}" if len(densities) else "-"
    for row in densities[densities["verdict"].isin([FAIL, DIFFERS])].itertuples():
        error += f"; {row.quantity} off by {row.relative_error:+.1%}"
    tested = checks.loc[checks["verdict"] != UNTESTED, "p_value"]
    return [f"{total['closed_form']:.6g}", _estimate(total), error, f"{tested.min():.2g}" if len(tested) else "-"]


def _estimate(row: pd.Series) -> str:
    return "-" if np.isnan(row["simulated"]) else f"{amount(row['simulated'], 6)} ± {amount(row['standard_error'], 2)}"


def _controls_section(cases: list[Settings], titles: Settings, checks: pd.DataFrame, best: Settings) -> list[str]:
    fit_of_case = {case["id"]: best[case["law"]] for case in cases}
    chosen = checks[
        checks["quantity"].isin(["dividends", "injections"]) & (checks["fit"] == checks["case"].map(fit_of_case))
    ]
    rows = [
        [titles[row["case"]], row["quantity"], amount(row["closed_form"], 6), _estimate(row)]
        + [f"{row['verdict']}: {row['note']}" if row["note"] else row["verdict"]]
        for _, row in chosen.iterrows()
    ]
    header = ["Case", "Expected, discounted", "Closed form", "Simulated", "Verdict"]
    return ["## Dividends and injections", markdown_table(header, rows)] if rows else []


def _capital_section(cases: list[Settings], titles: Settings, evaluated: Settings) -> list[str]:
    rows = []
    for case in cases:
        result = evaluated[case["id"]]
        if ruin := result.get("ruin"):
            needs = zip(case["ruin_levels"], ruin["capital"], ruin["doubts"], strict=True)
            capital = "; ".join(f"{level:g}: {amount(x)}{' (doubtful)' if doubt else ''}" for level, x, doubt in needs)
        elif result["ruin_is_certain"] and not case["process"]:
            cause = "these dividends leave" if "dividends" in case else "the premium has"
            capital = f"none is enough: ruin is certain, as {cause} no safety loading"
        else:
            continue
        rows.append(
            [
                titles[case["id"]],
                amount(result["premium"], 6),
                amount(case["x"], 6),
                f"{result['ruin_probability']:.4g}",
                capital,
            ]
        )
    header = ["Case", "Premium", "x", "Ruin probability from x", "Capital for a ruin probability of"]
    return ["## Ruin probability and capital", markdown_table(header, rows)] if rows else []


def _fit_rows(names: Settings, fits: Settings) -> list[list[str]]:
    return [
        [escaped(names[law]["label"]), FIT_NAMES[name], str(record["terms"]), f"{record['error']:.1g}"]
        for law, records in fits.items()
        for name, record in records.items()
    ]


def _count_lines(study: Settings) -> list[str]:
    return [
        f"- The file of {escaped(study['names'][law]['label'])}: "
        + "; ".join(f"{what}: {amount(value, 9)}" for what, value in description.items())
        + ". Zero claims are kept, and count towards the claim rate; empty cells and rows are left out."
        for law, description in study["counts"].items()
    ]


def _doubts_section(study: Settings, titles: Settings, fits: Settings, evaluated: Settings) -> list[str]:
    doubts = [
        (escaped(study["names"][law]["label"]), doubt)
        for law, records in fits.items()
        for record in records.values()
        for doubt in record["doubts"]
    ]
    for case, result in evaluated.items():
        doubts += [(titles[case], doubt) for doubt in [*result["doubts"], *result.get("ruin", {}).get("doubts", [])]]
    lines = [f"- {where}: {escaped(doubt)}." for where, doubt in doubts if doubt]
    return ["## Warnings", "\n".join(lines)] if lines else []
