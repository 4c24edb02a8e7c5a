"""The compare step: closed forms beside simulation, bin by bin, and a verdict on each check."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from gerber_shiu.checks import Array
from gerber_shiu.inputs.cases import Settings
from gerber_shiu.laws.base import CLOSE_FIT
from gerber_shiu.simulation import estimates
from gerber_shiu.study.agreement import ENOUGH_HITS, binned_agreement, scalar_agreement, typical_weight

# The chance that a correct run fails, shared equally among its checks.
FALSE_ALARM = 2e-5
_MOST_IMBALANCE = 1e-6
PASS, FAIL, AGREES, DIFFERS, UNTESTED = "pass", "FAIL", "agrees", "differs", "not tested"
QUANTITIES = ("overshoot", "undershoot")

_SLOTS = {
    "total": estimates.TOTAL,
    "creeping": estimates.CREEPING,
    "dividends": estimates.DIVIDENDS,
    "injections": estimates.INJECTIONS,
}
_CHECK_COLUMNS = [
    *("case", "fit", "quantity", "closed_form", "simulated", "standard_error", "largest_error", "relative_error"),
    *("z", "p_value", "mass_balance", "verdict", "note"),
]


class Comparison(NamedTuple):
    bins: pd.DataFrame
    checks: pd.DataFrame


def added_up(parts: Iterable[Settings]) -> dict[str, Array]:
    """The jobs' sums, by case; always in the same order, so that the rounding is too."""
    sums: dict[str, Array] = {}
    for part in parts:
        for case, values in part.items():
            sums[case] = sums.get(case, 0) + np.array(values)
    return sums


def compare(
    cases: list[Settings], fits: Settings, evaluated: Settings, sums: dict[str, Array], paths: int
) -> Comparison:
    """`fits` is by law; `evaluated` and `sums` are by case."""
    bins, rows = [], []
    for case in cases:
        result, tally = evaluated[case["id"]], sums[case["id"]]
        for name, closed in result["fits"].items():
            key = {"case": case["id"], "fit": name}
            # A close fit is held to the same test as an exact law. A coarser one may differ, which is a finding.
            strict = {"is_strict": fits[case["law"]][name]["error"] <= CLOSE_FIT}
            for row in _scalar_checks(case, closed["scalars"], tally, paths, result["tail_index"]):
                rows.append(key | strict | row)
            for quantity, binned in zip(QUANTITIES, np.split(tally[estimates.FIRST_BIN :], 2), strict=True):
                table, row = _density_check(case, closed, quantity, np.array(result["edges"]), binned, paths)
                bins.append(table.assign(**key))
                rows.append(key | strict | row)
    checks = pd.DataFrame(rows)
    rejected = (checks["p_value"] < FALSE_ALARM / len(checks)) | (checks["mass_balance"].abs() > _MOST_IMBALANCE)
    checks["verdict"] = np.select(
        [rejected & checks["is_strict"], rejected, checks["note"] != "", checks["is_strict"]],
        [FAIL, DIFFERS, UNTESTED, PASS],
        AGREES,
    )
    return Comparison(pd.concat(bins, ignore_index=True), checks[_CHECK_COLUMNS])


def _scalar_checks(
    case: Settings, scalars: Settings, tally: Array, paths: int, tail_index: float
) -> Iterator[Settings]:
    for quantity, expected in scalars.items():
        if quantity == "creeping" and not expected and not tally[estimates.CREEPING, 0]:
            continue  # the surplus cannot creep
        row = {"quantity": quantity, "closed_form": expected}
        if expected == np.inf:
            yield row | {"note": "the expectation is infinite"}
            continue
        total, squares = tally[_SLOTS[quantity]]
        value, error = estimates.estimate(total, squares, paths)
        row |= {"simulated": value, "standard_error": error}
        if quantity == "injections" and not estimates.injections_settle(tail_index, case["q"]):
            yield row | {"note": estimates.UNSETTLED_INJECTIONS}
            continue
        is_bounded = quantity in ("total", "creeping") and "injections" not in case
        agreement = scalar_agreement(expected, total, squares, paths, is_bounded)
        yield row | {
            "largest_error": expected - value,
            "relative_error": expected / value - 1 if value else np.nan,
            "z": (expected - value) / error if error else np.nan,
            "p_value": agreement.p_value,
            "note": "" if agreement.is_testable else "too rare for this many paths",
        }


def _density_check(
    case: Settings, closed: Settings, quantity: str, edges: Array, binned: Array, paths: int
) -> tuple[pd.DataFrame, Settings]:
    """The last entry of the masses and of the sums is what lies beyond the bins."""
    masses, (sums, squares), width = np.array(closed["masses"][quantity]), binned.T, np.diff(edges)
    value, error = estimates.estimate(sums[:-1], squares[:-1], paths)
    is_dense = (masses[:-1] * paths >= ENOUGH_HITS * typical_weight(sums, squares)) & (error > 0)
    table = pd.DataFrame(
        {
            "quantity": quantity,
            "bin_left": edges[:-1],
            "bin_right": edges[1:],
            "closed_form": masses[:-1] / width,
            "simulated": value / width,
            "standard_error": error / width,
            "z": (masses[:-1] - value) / np.where(is_dense, error, np.nan),
        }
    )
    agreement = binned_agreement(masses, sums, squares, paths, hits_repeat="injections" in case)
    total, creeping = closed["scalars"]["total"], closed["scalars"]["creeping"]
    row = {
        "quantity": quantity,
        "p_value": agreement.p_value,
        "mass_balance": (masses.sum() + creeping) / total - 1 if total > 1e-290 else 0.0,
        "note": "" if agreement.is_testable else "too rare for this many paths",
    }
    if is_dense.any():
        difference = (table["closed_form"] - table["simulated"]).to_numpy()
        worst = np.abs(np.where(is_dense, difference, 0)).argmax()
        row |= {
            "largest_error": difference[worst],
            "relative_error": difference[worst] / table["simulated"][worst],
            "z": table["z"][table["z"].abs().idxmax()],
        }
    return table, row
