"""What laws that are made of other laws have in common."""

from gerber_shiu.laws.base import Law, MatrixLaw
from gerber_shiu.laws.exponential_sum import Hyperexponential
from gerber_shiu.laws.given import ClaimLaw, as_part

_LONGEST_REPR = 200


def part(claims: ClaimLaw, name: str) -> Law:
    """A fit with negative or complex terms is not a probability law, so the law that it was fitted to is used."""
    law = as_part(claims, name)
    return law.target if isinstance(law, MatrixLaw) and law.target and not isinstance(law, Hyperexponential) else law


def shortened(text: str, law: Law) -> str:
    """`text` as the law's repr, unless it is too long to read."""
    return text if len(text) <= _LONGEST_REPR else f"<{type(law).__name__}, mean {law.mean():.6g}>"
