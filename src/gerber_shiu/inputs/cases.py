"""From a config's description of a law or a case to the library's objects."""

import math
from typing import Any

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.controls import Barrier, Dynamics, Injection, LumpSum, Threshold
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.bins import default_edges
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.given import as_law
from gerber_shiu.laws.phase_type import PhaseType

Settings = dict[str, Any]

# For each law: the keys that it needs, and its family in scipy.stats.
LAWS = {
    "exponential": (["scale"], None),
    "weibull": (["shape", "scale"], "weibull_min"),
    "pareto": (["shape", "scale"], "lomax"),
    "gamma": (["shape", "scale"], "gamma"),
    "lognormal": (["shape", "scale"], "lognorm"),
    "uniform": (["scale"], "uniform"),
    "hyperexponential": (["weights", "rates"], None),
    "phase_type": (["alpha", "T"], None),
    "data": (["file"], None),
}
FILE_OPTIONS = ["column", "sheet", "decimal"]
RULES: dict[str, Any] = {"barrier": Barrier, "threshold": Threshold, "lump_sum": LumpSum}


def build_law(spec: Settings, amounts: list[str] | None = None) -> Law:
    """`amounts` holds the path of the array that was read from the claims file, if the law has one."""
    match spec["law"]:
        case "exponential":
            return Hyperexponential([1], [1 / spec["scale"]])
        case "hyperexponential":
            return Hyperexponential(spec["weights"], spec["rates"])
        case "phase_type":
            return PhaseType(spec["alpha"], spec["T"])
        case "data":
            assert amounts
            return as_law(np.load(amounts[0]))
    from scipy import stats  # slow to import

    shape = [spec["shape"]] if "shape" in spec else []
    return as_law(getattr(stats, str(LAWS[spec["law"]][1]))(*shape, scale=spec["scale"]))


def build_dynamics(case: Settings, mean_claim: float) -> Dynamics:
    if "loading" in case and mean_claim == math.inf:
        raise ValueError("loading needs claims with a finite mean, which this law has not; give premium instead")
    premium = case["premium"] if "premium" in case else (1 + case["loading"]) * case["claim_rate"] * mean_claim
    rule = dict(case.get("dividends", {}))
    dividends = RULES[rule.pop("rule")](**rule) if rule else None
    injections = Injection(**case["injections"]) if "injections" in case else None
    return Dynamics(case["claim_rate"], premium, case["sigma"], dividends, injections)


def build_edges(case: Settings, law: Law) -> Array:
    return default_edges(law, case["x"], case.get("bin_width"), case.get("bin_range"))
