"""How cases, fits and numbers are named in tables, summaries and figures."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

Settings = dict[str, Any]

FIT_NAMES = {"exact": "exact", "feldmann_whitt": "Feldmann-Whitt", "accurate": "accurate"}
_SYMBOLS = {"sigma": "σ", "x": "x", "q": "q"}


def amount(value: float, digits: int = 4) -> str:
    """Money in full, with separators, rather than with an exponent."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10**digits <= abs(rounded) < 1e13 else f"{rounded:,.{digits}g}"


def rule_text(case: Settings, key: str) -> str:
    rule = case.get(key)
    if rule is None:
        return "none"
    if key == "injections":
        return f"reset {rule.get('reset', 0):.12g}"
    return " ".join(value if name == "rule" else f"{name} {value:.12g}" for name, value in _rule_first(rule))


def case_titles(cases: list[Settings], names: Settings, keys: Sequence[str] = ("sigma", "x", "q")) -> dict[str, str]:
    """The law's label, and those of the `keys` that tell its cases apart."""
    titles = {}
    for case in cases:
        siblings = [other for other in cases if other["law"] == case["law"]]
        swept = [key for key in keys if len({other[key] for other in siblings}) > 1]
        parts = [
            names[case["law"]]["label"],
            case["process"],
            *(f"{_SYMBOLS[k]} = {amount(case[k], 6)}" for k in swept),
        ]
        titles[case["id"]] = ", ".join(" ".join(part.split()) for part in parts if part)
    return titles


def escaped(text: str) -> str:
    """So that Markdown shows it as it is."""
    return re.sub(r"([\\`*_\[\]<>|$&#~])", r"\\\1", " ".join(text.split()))


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def _rule_first(rule: Settings) -> list[tuple[str, Any]]:
    return sorted(rule.items(), key=lambda item: (item[0] != "rule", item[0]))
