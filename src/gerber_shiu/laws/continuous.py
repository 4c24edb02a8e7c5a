"""SciPy's continuous distributions as claim laws."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.from_density import IntegratedDensity
from gerber_shiu.numerics.arrays import plain
from gerber_shiu.numerics.quadrature import half_line_edges, integrate

_TAIL = 1e-3


class ContinuousLaw(Law):
    """A frozen continuous distribution of scipy.stats."""

    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self.support = checked_support(frozen)
        self.family = frozen.dist.name if type(frozen.dist).__module__.startswith("scipy.") else None
        self.has_pdf = _defines(frozen, "_pdf") or _defines(frozen, "_logpdf")
        self._has_sf, self._has_cdf = _defines(frozen, "_sf"), _defines(frozen, "_cdf")

    def __repr__(self) -> str:
        given = [*map(str, self.frozen.args), *(f"{name}={value}" for name, value in self.frozen.kwds.items())]
        return f"{self.family or type(self.frozen.dist).__name__}({', '.join(given)})"

    @property
    def parameters(self) -> dict[str, float]:
        """By SciPy's names, however they were passed."""
        names = [*(self.frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        return {"loc": 0, "scale": 1} | dict(zip(names, self.frozen.args, strict=False)) | self.frozen.kwds

    def sf(self, z: Any) -> Any:
        if not self._has_sf and not self._has_cdf:
            return plain(np.clip(self._integrated.sf(np.asarray(z, dtype=float)) / self._integrated.total, 0, 1))
        values = np.array(np.clip(self._call("sf", z, far_out=0), 0, 1))
        if (in_tail := values < _TAIL).any() and self._has_noisy_tail:
            values[in_tail] = self._integrated.sf(np.asarray(z, dtype=float)[in_tail])
        return plain(values)

    def cdf(self, z: Any) -> Any:
        return np.clip(self._call("cdf", z, far_out=1), 0, 1) if self._has_cdf else 1 - self.sf(z)

    def pdf(self, z: Any) -> Any:
        """0 at the very point where it is infinite."""
        if not self.has_pdf:
            z = np.asarray(z, dtype=float)
            step = 1e-6 * np.maximum(z, 1e-3 * self.typical)
            return self.continuous_sf(z) / step - self.continuous_sf(z + step) / step
        return np.nan_to_num(self._call("pdf", z, far_out=0), posinf=0)

    @cached_property
    def tail_power(self) -> float:
        near, far, farther = self.isf(np.array([1e-30, 1e-60, 1e-90]))
        if self.support[1] < np.inf or not farther / far > (far / near) ** 0.9 > 1:
            return math.inf
        return round(math.log(1e30) / math.log(farther / far), 9)

    def _tail_area(self, low: float, rate: float) -> float:
        return self.tail_integral(low, np.ones_like)

    def mean(self) -> float:
        return self._mean

    def tail_integral(self, low: float, weight: Callable[[Array], Array]) -> float:
        """Of weight(z) sf(z) from `low` on. Beyond where sf can be evaluated, the integrand goes on as a power."""
        unit, top = self.typical, self.support[1]
        end = top if top < np.inf else max(float(self.isf(1e-8)), 10 * low) if self.noise else 1e70 * unit
        edges = half_line_edges(unit, min(low, end), end, [self.support[0]])
        body = integrate(lambda _, z: (weight(z) * self.sf(z), self.noise * weight(z)), edges[None], unit, 1e-14)
        z = end * np.array([1, math.e])
        far, farther = weight(z) * self.sf(z)
        power = math.log(far / farther) if farther else math.inf
        return (
            float(body.value[0] + end * far / (power - 1)) if power > 1 + (1e-6 if self.noise else 1e-9) else math.inf
        )

    @cached_property
    def _mean(self) -> float:
        """SciPy has formulas for its own families, but some give a number where there is no mean."""
        if not self.family:
            return self.tail_integral(0.0, np.ones_like)
        with warnings.catch_warnings(action="ignore"):
            mean = float(self.frozen.mean())
        z = 1e70 * self.typical
        return mean if mean > z * self.sf(z) else math.inf

    @cached_property
    def _has_noisy_tail(self) -> bool:
        """Whether sf is 1 - cdf in a tail without end, which the pdf can then mend."""
        if not self.has_pdf or self.support[1] < np.inf:
            return False
        values = self._call("sf", self.support[0] + 2.0 ** np.arange(-300, 300, 1 / 16), far_out=0)
        return bool(values[values > 0].min(initial=1) > 1e-18)

    @cached_property
    def _integrated(self) -> IntegratedDensity:
        integrated = IntegratedDensity(self.frozen.pdf, *self.support)
        if not self._has_sf and not self._has_cdf and not abs(integrated.total - 1) < 1e-9:
            raise ValueError(
                f"claims has only a pdf, whose integral comes to {integrated.total:.10g} and not to 1: it is no "
                "density, or has a jump or a spike; define its _sf or _cdf"
            )
        return integrated

    def _call(self, method: str, z: Any, far_out: float) -> Any:
        """Some of SciPy's formulas overflow to NaN at arguments so extreme that the answer is plain."""
        z = np.asarray(z, dtype=float)
        with np.errstate(all="ignore"):
            values = getattr(self.frozen, method)(z)
            failed = np.isnan(values)
            if failed.any():
                ratio = z / self.frozen.median()
                doubtful = failed & ~((ratio > 1e2) | (ratio < 1e-6))
                if doubtful.any():
                    raise ValueError(f"claims: the law's {method} is NaN at {z[doubtful].flat[0]:g}")
                near_zero = {"sf": 1, "cdf": 0, "pdf": 0}[method]
                values = np.where(failed, np.where(ratio > 1, far_out, near_zero), values)
        return plain(values)


def _defines(frozen: Any, method: str) -> bool:
    """Whether the law's class has its own formula, and not SciPy's numerical stand-in."""
    from scipy.stats import rv_continuous  # loaded already, by whoever made the law

    return getattr(type(frozen.dist), method, None) is not getattr(rv_continuous, method)


def checked_support(frozen: Any) -> tuple[float, float]:
    low, high = frozen.support()
    if np.ndim(low) or np.ndim(high):
        raise ValueError("claims must be one distribution, but its parameters are arrays")
    if np.isnan(low) or np.isnan(high):
        raise ValueError(
            f"claims has parameters that scipy.stats.{frozen.dist.name} refuses: {frozen.args} {frozen.kwds}"
        )
    if low < 0:
        raise ValueError(f"claims must not be negative, but the law has mass below 0: its support starts at {low:g}")
    return float(low), float(high)
