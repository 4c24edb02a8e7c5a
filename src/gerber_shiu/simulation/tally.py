"""Adding what paths do to the sums, inside compiled code."""

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.simulation.compiling import inlined


@inlined
def add(tally: Array, slot: int, path: int, amount: float) -> None:
    """Columns: the sum, the sum over paths of squares, this path's sum so far, and which path that is."""
    row = np.uint64(slot)
    before = tally[row, 2] if tally[row, 3] == path else 0.0
    tally[row, 0] += amount
    tally[row, 1] += amount * (2 * before + amount)
    tally[row, 2], tally[row, 3] = before + amount, path


@inlined
def add_once(tally: Array, slot: int, amount: float) -> None:
    """As `_add`, for a path that adds to the slot only once."""
    tally[np.uint64(slot), 0] += amount
    tally[np.uint64(slot), 1] += amount * amount


@inlined
def bins_per_unit(edges: Array) -> float:
    return (len(edges) - 1) / (edges[-1] - edges[0])


@inlined
def bin_of(edges: Array, per_unit: float, value: float) -> int:
    """Bins are (low, high], as the closed form's are. One more bin takes whatever is in none."""
    count = len(edges) - 1
    index = int(min(max((value - edges[0]) * per_unit, 0), count - 1))
    if edges[np.uint64(index)] < value <= edges[np.uint64(index + 1)]:
        return index
    if not edges[0] <= value <= edges[count]:
        return count
    while index and value <= edges[index]:
        index -= 1
    while value > edges[index + 1]:
        index += 1
    return index
