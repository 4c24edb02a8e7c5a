"""How cases, fits and numbers are named in tables, summaries and figures."""

import re
from collections.abc import Iterable, Sequence

from gerber_shiu.inputs.records import Case, Study

FIT_NAMES = {"exact": "exact", "feldmann_whitt": "Feldmann-Whitt", "accurate": "accurate"}
_SYMBOLS = {"sigma": "σ", "x": "x", "q": "q", "horizon": "horizon"}


def amount(value: float, digits: int = 4) -> str:
    """Money in full, with separators, rather than with an exponent."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e13 else f"{rounded:,.{digits}g}"


def case_titles(
    study: Study, cases: Sequence[Case] = (), keys: Sequence[str] = ("sigma", "x", "q", "horizon")
) -> dict[str, str]:
    """The law's label, and those of the `keys` that tell its cases apart."""
    titles, cases = {}, cases or study.cases
    for case in cases:
        siblings = [other for other in cases if other.law == case.law]
        swept = [key for key in keys if len({getattr(other, key) for other in siblings}) > 1]
        parts = [study.laws[case.law].label, case.process]
        parts += [f"{_SYMBOLS[key]} = {amount(getattr(case, key), 6)}" for key in swept]
        titles[case.id] = ", ".join(" ".join(part.split()) for part in parts if part)
    return titles


def escaped(text: str) -> str:
    """So that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.split()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
