"""Values computed elsewhere; reference/README.md says where."""

import functools
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import gerber_shiu as gs
from gerber_shiu.inputs.cases import build_law
from gerber_shiu.inputs.law_kinds import read_law
from gerber_shiu.inputs.studies import dividend_rule

CASES = [
    pytest.param(case, id=f"{file.stem}: {case['name']}")
    for file in sorted((Path(__file__).parent / "reference").glob("*.json"))
    for case in json.loads(file.read_text())
]


@functools.cache
def law_of(text):
    return build_law(read_law(json.loads(text)))


def tolerance(case):
    law = case["claims"]
    if "rtol" in case or "atol" in case:
        return {"rtol": case.get("rtol", 0), "atol": case.get("atol", 0)}
    if law["law"] in ("hyperexponential", "phase_type"):
        return {"rtol": 1e-9}
    return {"rtol": 1e-8}


@pytest.mark.parametrize("case", CASES)
def test_reference(case):
    dividends = dividend_rule(case["dividends"]) if "dividends" in case else None
    injections = gs.Injection(**case["injections"]) if "injections" in case else None
    numbers = (case[key] for key in ("claim_rate", "premium", "sigma"))
    model = gs.Surplus(law_of(json.dumps(case["claims"])), *numbers, dividends, injections)
    if case["claims"]["law"] == "uniform":
        with pytest.warns(gs.AccuracyWarning, match="kink"):
            model.fitted  # noqa: B018
    warnings.simplefilter("error")
    x = case["x"]
    if "ruin_probability" in case:
        np.testing.assert_allclose(model.ruin_probability(x), case["ruin_probability"], **tolerance(case))
        np.testing.assert_allclose(model.at_ruin(x, 0).creeping, case.get("creeping", 0), **tolerance(case))
        return
    ruin, W = model.at_ruin(x, case["q"]), model.scale_function(case["q"])
    readers = {
        "Phi": lambda: W.Phi,
        "W": lambda: W(x),
        "dW": lambda: W.derivative(x),
        "Z": lambda: W.Z(x),
        "total": lambda: ruin.total,
        "creeping": lambda: ruin.creeping,
        "mean_overshoot": lambda: ruin.expect(lambda overshoot, undershoot: overshoot),
        "dividends": lambda: model.expected_dividends(x, case["q"]),
        "injections": lambda: model.expected_injections(x, case["q"]),
    }
    for name, expected in case["expect"].items():
        if name in readers:
            found = readers[name]()
        else:
            found, expected = getattr(ruin, f"{name}_density")(expected["at"]), expected["density"]
        np.testing.assert_allclose(found, expected, err_msg=name, **tolerance(case))
