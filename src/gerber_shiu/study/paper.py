"""What only the paper's study computes: Table 1, Figure 1, the fitters' convergence and the best barrier."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from gerber_shiu.checks import Array
from gerber_shiu.fitting.accurate import fits_by_terms
from gerber_shiu.fitting.feldmann_whitt import feldmann_whitt
from gerber_shiu.inputs.cases import Settings, build_edges, build_law
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.study.evaluation import build_model
from gerber_shiu.study.fits import best_fit, restored


def table1(names: Settings, fits: Settings, published_file: str) -> tuple[pd.DataFrame, pd.Series]:
    """Our Feldmann-Whitt terms in the printed order, and whether each printed number is ours, rounded."""
    published = pd.read_csv(published_file, dtype=str).astype({"term": int})
    tables = [pd.DataFrame(columns=["claims", "term", "weight", "rate"]).astype({"term": int})]
    for law, records in fits.items():
        if "feldmann_whitt" in records:
            name, terms = names[law]["name"], records["feldmann_whitt"]["law"]
            printed_rates = published.loc[published["claims"] == name, "published_rate"].astype(float)
            order = slice(None, None, 1 if printed_rates.is_monotonic_increasing else -1)
            weights, rates = terms["weights"][0][order], terms["rates"][0][order]
            tables.append(
                pd.DataFrame({"claims": name, "term": range(1, len(rates) + 1), "weight": weights, "rate": rates})
            )
    table = pd.concat(tables[1:] or tables).merge(published, how="left", on=["claims", "term"])
    printed = published.merge(table[["claims", "term", "weight", "rate"]], how="left", on=["claims", "term"])
    matches = [
        (printed[column] - printed[f"published_{column}"].astype(float)).abs()
        <= printed[f"published_{column}"].map(lambda text, column=column: _last_place(text, column)) / 2
        for column in ("weight", "rate")
    ]
    return table, pd.concat(matches)


def _last_place(text: str, column: str) -> float:
    """Rates in plain notation were rounded to three decimals, and then padded with zeros."""
    return 1e-3 if column == "rate" and "E" not in text else 10.0 ** int(Decimal(text).as_tuple().exponent)


def for_each_law(
    compute: Callable[..., pd.DataFrame], specs: Settings, fits: Settings, cases: list[Settings], option: Any
) -> pd.DataFrame:
    """One table, whose first column is the law."""
    tables = {
        law: compute(build_law(spec), fits[law], [case for case in cases if case["law"] == law], option)
        for law, spec in specs.items()
    }
    return pd.concat(tables, names=["claims"]).reset_index(level=0) if tables else pd.DataFrame(columns=["claims"])


def scale_functions(law: Law, records: Settings, cases: list[Settings], up_to: float) -> pd.DataFrame:
    name = next(iter(records))
    x, tables = np.linspace(0, up_to, 301), []
    for case in cases:
        model = build_model(case, law, name, restored(records[name], law))
        W = model.scale_function(case["q"])
        parameters = {"sigma": model.sigma, "premium": model.premium, "claim_rate": model.claim_rate, "q": case["q"]}
        tables.append(pd.DataFrame(parameters | {"x": x, "W": W(x), "derivative": W.derivative(x)}))
    return pd.concat(tables)


def convergence(law: Law, records: Settings, cases: list[Settings], orders: list[int]) -> pd.DataFrame:
    """The largest error of the densities at the bins' centres, against the most accurate fit."""

    def densities(fitted: MatrixLaw) -> Array:
        curves = []
        for case in cases:
            edges = build_edges(case, law)
            ruin = build_model(case, law, "feldmann_whitt", fitted).at_ruin(case["x"], case["q"])
            centres = (edges[1:] + edges[:-1]) / 2
            curves += [ruin.overshoot_density(centres), ruin.undershoot_density(centres)]
        return np.concatenate(curves)

    truth = densities(restored(records[best_fit(records)], law))
    accurate = {len(fitted.rates): fitted for fitted in fits_by_terms(law, max(orders))}
    fits = [("accurate", terms, accurate[terms]) for terms in sorted(orders) if terms in accurate]
    fits += [("feldmann_whitt", terms, feldmann_whitt(law, terms)) for terms in sorted(orders)]
    rows = [(name, terms, np.abs(densities(fitted) - truth).max()) for name, terms, fitted in fits]
    return pd.DataFrame(rows, columns=["fit", "terms", "density_error"])


def barrier_curves(law: Law, records: Settings, cases: list[Settings], up_to: float) -> pd.DataFrame:
    """The value of dividends and the discounted ruin probability, from the cases' x, for each sigma."""
    name, rows = best_fit(records), []
    fitted = restored(records[name], law)
    for case in {case["sigma"]: case for case in cases}.values():
        free = {key: value for key, value in case.items() if key not in ("dividends", "injections")}
        best = build_model(free, law, name, fitted).optimal_barrier(case["q"])
        for level in np.union1d(up_to * np.linspace(0, 1, 81) ** 2, [best]):
            model = build_model(free | {"dividends": {"rule": "barrier", "level": level}}, law, name, fitted)
            value, ruin = model.expected_dividends(case["x"], case["q"]), model.at_ruin(case["x"], case["q"]).total
            rows.append((case["sigma"], level, value, ruin, level == best))
    return pd.DataFrame(rows, columns=["sigma", "level", "dividends", "discounted_ruin_probability", "is_optimal"])
