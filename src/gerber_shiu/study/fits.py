"""The fit step: each fit of a law as a record, with its errors."""

from typing import Any

import numpy as np

from gerber_shiu.fitting.accurate import fit
from gerber_shiu.fitting.feldmann_whitt import feldmann_whitt
from gerber_shiu.inputs.cases import Settings, build_law
from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.exact import exact_form
from gerber_shiu.laws.exponential_sum import ExponentialSum
from gerber_shiu.study.job import collecting_doubts

_USUAL_FELDMANN_WHITT_TERMS = 10


def fit_law(law: Law, spec: Settings, settings: Settings) -> dict[str, Settings]:
    """By name of fit, in the config's order. A phase-type law has the one fit `exact`."""
    exact = exact_form(law)
    records = {}
    for name in ["exact"] if exact else settings["fit"]:
        doubts: list[str] = []
        with collecting_doubts(doubts):
            fitted = exact or _fit(name, law, spec, dict(settings.get(name, {})))
        records[name] = {
            "terms": len(fitted.start),
            "error": fitted.error,
            "doubts": doubts,
            "tail": _tail(law, fitted),
        }
        if not exact:
            records[name]["law"] = _stored(fitted)
    return records


def restored(record: Settings, law: Law) -> MatrixLaw:
    fitted = _loaded(record["law"]) if "law" in record else exact_form(law)
    assert fitted
    fitted.error = record["error"]
    return fitted


def best_fit(records: dict[str, Settings]) -> str:
    return min(records, key=lambda name: records[name]["error"])


def _fit(name: str, law: Law, spec: Settings, options: Settings) -> MatrixLaw:
    if name == "accurate":
        return fit(law, **options)
    target = build_law(spec | {"scale": spec["scale"] * options.pop("rescale", 1)})
    return feldmann_whitt(target, **{"terms": _USUAL_FELDMANN_WHITT_TERMS} | options)


def _tail(law: Law, fitted: MatrixLaw) -> Settings:
    """For the diagnostic plot."""
    low, high = law.isf(np.array([0.999, 1e-8]) * law.sf(0.0))
    z = np.geomspace(max(low / 3, 1e-6 * law.typical), 1.5 * high, 500)
    sf, fitted_sf = law.sf(z), fitted.sf(z)
    return {"z": z, "sf": sf, "fitted_sf": fitted_sf, "error": np.abs(fitted_sf - sf)}


def _stored(fitted: Any) -> Settings:
    parts = {
        name: [values.real, values.imag] for name, values in (("weights", fitted.weights), ("rates", fitted.rates))
    }
    return parts | {"coarser": fitted.coarser and _stored(fitted.coarser)}


def _loaded(stored: Settings) -> ExponentialSum:
    weights, rates = (np.array(stored[name][0]) + 1j * np.array(stored[name][1]) for name in ("weights", "rates"))
    fitted = ExponentialSum(weights, rates) if rates.imag.any() else ExponentialSum(weights.real, rates.real)
    fitted.coarser = stored["coarser"] and _loaded(stored["coarser"])
    return fitted
