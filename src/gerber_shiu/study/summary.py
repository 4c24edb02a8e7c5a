"""The summary of a study of the user's own cases, or of the controlled processes."""

import math
from collections import Counter, defaultdict

from gerber_shiu.inputs.records import Case
from gerber_shiu.laws.base import CLOSE_FIT
from gerber_shiu.study.results import (
    AGREES,
    DIFFERS,
    FAIL,
    FALSE_ALARM,
    PASS,
    QUANTITIES,
    UNTESTED,
    Answer,
    Check,
    Results,
)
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


def study_summary(results: Results) -> tuple[str, list[str]]:
    """The page, and the checks that fail."""
    study = results.study
    titles = {case: escaped(text) for case, text in case_titles(study).items()}
    rows, verdicts = [], defaultdict[str, Counter[str]](Counter)
    for case in study.cases:
        for name in results.details[case.id].routes:
            own = results.checks_of(case.id, name)
            verdict = _case_verdict(case, results.cases[case.id], own)
            verdicts[name][verdict] += 1
            rows.append([titles[case.id], FIT_NAMES[name], *_findings(own), f"**{verdict}**"])
    used = [f"- **{word}**: {meaning}." for word, meaning in _MEANINGS.items() if any(word in row[-1] for row in rows)]
    sections = [
        f"# {escaped(study.title)}",
        f"{study.paths:,} paths a case, seed {study.seed}. {escaped(study.source)}",
        "\n".join(_headline(name, counts, results) for name, counts in verdicts.items()),
        "## Closed form against simulation",
        markdown_table(["Case", "Fit", "Total", "Simulated", "Largest z in a bin", "Least p", "Verdict"], rows),
        f"The total is E[exp(-qτ); ruin]; with injections it counts every fall below 0. A z-score is the closed "
        f"form's distance from the simulation, in standard errors; noise alone gives up to about 4. {method_note()}",
        "\n".join(used),
        *_controls_section(results, titles),
        *_capital_section(results, titles),
        "## Claims",
        markdown_table(["Claims", "Fit", "Terms", "Largest error in sf"], _fit_rows(results)),
        "\n".join(_count_lines(results)),
        *_doubts_section(results, titles),
    ]
    return "\n\n".join(section for section in sections if section) + "\n", failures(results)


def failures(results: Results) -> list[str]:
    titles = case_titles(results.study)
    failed = [check for check in results.checks if check.verdict == FAIL]
    return [f"{titles[check.case]}: the {check.quantity} disagrees with the simulation" for check in failed]


def method_note() -> str:
    return f"A correct run fails with a probability below {FALSE_ALARM:g}. `checks.csv` lists every check."


def _headline(fit: str, verdicts: Counter[str], results: Results) -> str:
    cases = verdicts.total()
    tally = "; ".join(f"**{verdict}** in {count} of {cases}" for verdict, count in verdicts.most_common())
    totals = [
        abs(c.relative_error) for c in results.checks if (c.fit, c.quantity, c.verdict) == (fit, "total", DIFFERS)
    ]
    off = f" Its totals are off by up to {max(totals):.1%}." if totals else ""
    subject = "phase-type claims, used exactly" if fit == "exact" else f"the {FIT_NAMES[fit]} fit"
    return f"- With {subject}: {tally} case{'s' * (cases > 1)}.{off}"


def _case_verdict(case: Case, answer: Answer, checks: list[Check]) -> str:
    verdicts = {check.quantity: check.verdict for check in checks}
    for verdict in (FAIL, DIFFERS):
        if any(check.verdict == verdict for check in checks):
            return verdict
    # Under dividends certain ruin is the design, and the discounted quantities are the question.
    is_at_once = not case.x and case.sigma and not case.injections
    if is_at_once or (answer.certain_ruin and not (case.q and case.dividends)):
        return CERTAIN
    return TOO_RARE if UNTESTED in (verdicts["total"], verdicts["overshoot"]) else verdicts["total"]


def _findings(checks: list[Check]) -> list[str]:
    total = next(check for check in checks if check.quantity == "total")
    densities = [check for check in checks if check.quantity in QUANTITIES and not math.isnan(check.z)]
    error = f"{max(abs(check.z) for check in densities):.1f}" if densities else "-"
    for check in densities:
        error += f"; {check.quantity} off by {check.relative_error:+.1%}" if check.verdict in (FAIL, DIFFERS) else ""
    tested = [check.p_value for check in checks if check.verdict != UNTESTED]
    return [f"{total.closed_form:.6g}", _estimate(total), error, f"{min(tested):.2g}" if tested else "-"]


def _estimate(check: Check) -> str:
    return "-" if math.isnan(check.simulated) else f"{amount(check.simulated, 6)} ± {amount(check.standard_error, 2)}"


def _controls_section(results: Results, titles: dict[str, str]) -> list[str]:
    rows = [
        [titles[check.case], check.quantity, amount(check.closed_form, 6), _estimate(check)]
        + [f"{check.verdict}: {check.note}" if check.note else check.verdict]
        for check in results.checks
        if check.quantity in ("dividends", "injections")
        and (check.fit != "feldmann_whitt" or len(results.details[check.case].routes) == 1)
    ]
    header = ["Case", "Expected, discounted", "Closed form", "Simulated", "Verdict"]
    return ["## Dividends and injections", markdown_table(header, rows)] if rows else []


def _capital_section(results: Results, titles: dict[str, str]) -> list[str]:
    rows = []
    for case in results.study.cases:
        answer = results.cases[case.id]
        if case.process or not answer.ruin_probability:
            continue
        capital = "; ".join(
            f"{need.level:g}: {amount(need.amount.value)}{' (doubtful)' * bool(need.note)}" for need in answer.capitals
        )
        capital = f"none is enough: ruin is certain, as {answer.certain_ruin}" if answer.certain_ruin else capital
        premium = "-" if answer.premium is None else amount(answer.premium, 6)
        rows.append([titles[case.id], premium, amount(case.x, 6), f"{answer.ruin_probability.value:.4g}", capital])
    header = ["Case", "Premium", "x", "Ruin probability from x", "Capital for a ruin probability of"]
    return ["## Ruin probability and capital", markdown_table(header, rows)] if rows else []


def _fit_rows(results: Results) -> list[list[str]]:
    return [
        [escaped(results.study.laws[law].label), FIT_NAMES[name], str(len(fit.rates)), f"{fit.error:.1g}"]
        for law, detail in results.law_details.items()
        for name, fit in detail.fits.items()
    ]


def _count_lines(results: Results) -> list[str]:
    return [
        f"- The file of {escaped(results.study.laws[law].label)}: "
        + "; ".join(f"{what}: {amount(value, 9)}" for what, value in file.description.items())
        + ". Zero claims are kept, and count towards the claim rate; empty cells and rows are left out."
        for law, report in results.laws.items()
        for file in report.files
    ]


def _doubts_section(results: Results, titles: dict[str, str]) -> list[str]:
    names = {"": "The config"} | {law.id: escaped(law.label) for law in results.study.laws.values()} | titles
    lines = [f"- {names[where]}: {escaped(doubt)}." for where, doubt in results.warnings]
    return ["## Warnings", "\n".join(lines)] if lines else []
