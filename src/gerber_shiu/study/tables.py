"""The tidy tables that users take away, with each case spelled out."""

import pandas as pd

from gerber_shiu.inputs.cases import Settings
from gerber_shiu.study.comparison import Comparison
from gerber_shiu.study.wording import rule_text

_DENSITY_COLUMNS = ["quantity", "fit", "bin_left", "bin_right", "closed_form", "simulated", "standard_error"]


def result_tables(
    cases: list[Settings], names: Settings, evaluated: Settings, comparison: Comparison, is_paper: bool
) -> dict[str, pd.DataFrame]:
    """Each starts with `claims` and `sigma`. The rest of the case follows at the end, except in the paper's."""
    described = pd.DataFrame(
        {
            "case": case["id"],
            "claims": names[case["law"]]["name"],
            **{key: case[key] for key in ("sigma", "x", "q", "claim_rate")},
            "premium": evaluated[case["id"]]["premium"],
            **{key: rule_text(case, key) for key in ("dividends", "injections")},
        }
        for case in cases
    )
    rest = [] if is_paper else list(described.columns[3:])

    def spelled_out(
        table: pd.DataFrame, columns: list[str] | None = None, without: tuple[str, ...] = ()
    ) -> pd.DataFrame:
        own = columns or [column for column in table.columns if column != "case"]
        wanted = ["claims", "sigma", *own, *(column for column in rest if column not in without)]
        return table.merge(described, on="case")[wanted].drop_duplicates()

    curves = [
        pd.DataFrame({"case": case, "quantity": quantity, "fit": name} | piece)
        for case, result in evaluated.items()
        for name, closed in result["fits"].items()
        for quantity, pieces in closed["curves"].items()
        for piece in pieces
    ]
    probabilities, capital = _ruin_rows(cases, evaluated)
    return {
        "densities": spelled_out(comparison.bins, _DENSITY_COLUMNS),
        "checks": spelled_out(comparison.checks),
        "curves": spelled_out(pd.concat(curves)),
        "ruin_probability": spelled_out(probabilities, without=("x", "q")),
        "capital": spelled_out(capital, without=("x", "q")),
    }


def fit_table(names: Settings, fits: Settings) -> pd.DataFrame:
    """The terms of sf(z) = sum of weight exp(-rate z). An exact law has none to list."""
    columns = ["claims", "fit", "term", "weight", "weight_imaginary", "rate", "rate_imaginary"]
    rows = [
        (names[law]["name"], name, term, *values)
        for law, records in fits.items()
        for name, record in records.items()
        if "law" in record
        for term, values in enumerate(zip(*record["law"]["weights"], *record["law"]["rates"], strict=True), start=1)
    ]
    return pd.DataFrame(rows, columns=columns)


def _ruin_rows(cases: list[Settings], evaluated: Settings) -> tuple[pd.DataFrame, pd.DataFrame]:
    probabilities, capital = [], []
    for case in cases:
        result, levels = evaluated[case["id"]], case["ruin_levels"]
        if ruin := result.get("ruin"):
            probabilities += [(case["id"], *point) for point in zip(ruin["x"], ruin["probability"], strict=True)]
            capital += [(case["id"], *row) for row in zip(levels, ruin["capital"], ruin["doubts"], strict=True)]
        elif result["ruin_is_certain"]:
            probabilities.append((case["id"], case["x"], 1.0))
            capital += [(case["id"], level, float("inf"), "ruin is certain") for level in levels]
    return (
        pd.DataFrame(probabilities, columns=["case", "initial_capital", "ruin_probability"]),
        pd.DataFrame(capital, columns=["case", "ruin_probability", "capital", "note"]),
    )
