"""Whether a run gave the project's own numbers."""

import json
import zlib

import numpy as np
import pandas as pd

from gerber_shiu.inputs.cases import Settings
from gerber_shiu.study.comparison import Comparison

CLOSED_FORM_TOLERANCE = 1e-8
_KEY = ["case", "fit", "quantity", "settings"]


def key_values(study: Settings, comparison: Comparison) -> pd.DataFrame:
    """Totals, and each density in the bin after x. `settings` is a checksum of all that the value depends on.

    A simulated value may differ by one standard error: rounding can turn one path, and with it the rest of a chunk.
    """
    rows = []
    for case in study["cases"]:
        checks, bins = (table[table["case"] == case["id"]] for table in (comparison.checks, comparison.bins))
        at_x = bins[(bins["bin_left"] <= case["x"]) & (case["x"] < bins["bin_right"])]
        values = pd.concat([checks.dropna(subset="simulated"), at_x])
        model = [case, study["laws"][case["law"]]]
        for row in values.itertuples():
            settings = _checksum([model, study["fits"][case["law"]]])
            rows.append(
                (case["id"], row.fit, row.quantity, settings, row.closed_form, CLOSED_FORM_TOLERANCE * row.closed_form)
            )
        for row in values.drop_duplicates("quantity").itertuples():
            settings = _checksum([model, study["paths"], study["seed"]])
            rows.append((case["id"], "simulated", row.quantity, settings, row.simulated, row.standard_error))
    return pd.DataFrame(rows, columns=[*_KEY, "value", "tolerance"])


def against_expected(values: pd.DataFrame, expected: pd.DataFrame) -> pd.DataFrame:
    """The expected values, each with whether it applies to this run's settings and whether it is met."""
    table = expected.merge(values[[*_KEY, "value"]], on=_KEY, how="left", suffixes=("", "_found"), indicator=True)
    return table.assign(
        applies=table["_merge"] == "both", is_met=np.abs(table["value_found"] - table["value"]) <= table["tolerance"]
    )


def _checksum(settings: object) -> str:
    return f"s{zlib.crc32(json.dumps(settings, sort_keys=True).encode()):08x}"
