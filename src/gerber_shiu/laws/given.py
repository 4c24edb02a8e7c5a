"""Whatever a user may give as a claim law, turned into a Law."""

import reprlib
from functools import lru_cache
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gerber_shiu import checks
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.continuous import ContinuousLaw, checked_support
from gerber_shiu.laws.discrete import Atoms

_MOST_ATOMS = 10_000_000


class SciPyDistribution(Protocol):
    """A distribution of scipy.stats: a frozen one, or one of the newer classes."""

    def support(self) -> tuple[float, float]: ...

    def cdf(self, x: ArrayLike, /) -> ArrayLike: ...


# One of this library's laws, a SciPy distribution, or observed claims.
ClaimLaw: TypeAlias = Law | SciPyDistribution | ArrayLike

# Models that share a distribution share what has been worked out about it.
_continuous = lru_cache(maxsize=8)(ContinuousLaw)


def as_law(claims: ClaimLaw | None, name: str = "claims") -> Law:
    """`claims` as a Law with some positive claims. Errors call it by `name`."""
    law = as_part(claims, name)
    if law.support[1] == 0:
        raise ValueError(f"{name} must hold a positive amount, but all are 0")
    return law


def as_part(claims: Any, name: str) -> Law:
    """As `as_law`, for a part of another law, whose claims may all be 0."""
    if isinstance(claims, Law):
        return claims
    if hasattr(claims, "freeze") and not claims.numargs:
        claims = claims.freeze()
    if hasattr(claims, "freeze"):
        raise ValueError(f"{name} must be a frozen distribution: call scipy.stats.{claims.name} with its parameters")
    if hasattr(claims, "dist") and hasattr(claims, "sf"):
        return _discrete(claims) if hasattr(claims.dist, "pmf") else _continuous(claims)
    if isinstance(claims, str | bytes | dict) or not hasattr(claims, "__len__"):
        raise ValueError(
            f"{name} must be a law of this library (such as a PhaseType or a Layer), a scipy.stats distribution or an "
            f"array of observed claims, not {reprlib.repr(claims)}"
        )
    observed = checks.array(name, claims, least=0)
    if observed.ndim != 1 or not observed.size:
        raise ValueError(f"{name} must be a 1-D array of at least one claim, not one of shape {observed.shape}")
    values, counts = np.unique(observed, return_counts=True)
    return Atoms(values, counts.astype(float), observations=observed.size)


def _discrete(frozen: Any) -> Atoms:
    low, high = checked_support(frozen)
    if hasattr(frozen.dist, "xk"):
        return Atoms(frozen.dist.xk - frozen.dist.xk[0] + low, frozen.dist.pk)
    count = 64
    while low + count <= high and frozen.sf(low + count - 1) > 1e-15:
        count *= 4
        if count > _MOST_ATOMS:
            raise ValueError(f"claims is a discrete law on more than {_MOST_ATOMS:,} values; give a continuous one")
    values = low + np.arange(count)
    return Atoms(values, frozen.pmf(values))
