"""Adding what paths do to the sums, inside compiled code."""

from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.simulation import estimates
from gerber_shiu.simulation.compiling import inlined

# These are NumPy's integers because numba compiles a function anew for each plain one that it is called with.
TOTAL, CREEPING, DIVIDENDS, INJECTIONS = np.array(
    [estimates.TOTAL, estimates.CREEPING, estimates.DIVIDENDS, estimates.INJECTIONS]
)
ONCE, NONE_YET = np.array([-1, 0])  # ONCE takes the place of the number of a path that adds to a sum only once

ENDLESS = -1  # in place of a number of steps
STEPS_PER_PATH = 200_000
SPARE_STEPS = 1e8


class Tally(NamedTuple):
    sums: Array  # columns: the sum, the sum over paths of squares, this path's sum so far, and which path that is
    edges: Array
    bins_per_unit: float
    spare_steps: Array  # one number, which another thread may lower to stop the run


def new_tally(edges: Array, spare_steps: Array) -> Tally:
    sums = np.zeros((estimates.FIRST_BIN + 2 * len(edges), 4))
    return Tally(sums, edges, (len(edges) - 1) / float(edges[-1] - edges[0]), spare_steps)


@inlined
def must_give_up(tally: Tally, path: int, steps: int) -> bool:
    return steps > tally.spare_steps[0] + STEPS_PER_PATH * path


@inlined
def add(sums: Array, slot: int, path: int, amount: float) -> None:
    row, before = np.uint64(slot), 0.0
    sums[row, 0] += amount
    if path == ONCE:
        sums[row, 1] += amount * amount
        return
    if sums[row, 3] == path:
        before = sums[row, 2]
    sums[row, 1] += amount * (2 * before + amount)
    sums[row, 2], sums[row, 3] = before + amount, path


@inlined
def bin_of(edges: Array, per_unit: float, value: float) -> int:
    """Bins are (low, high], as the solvers' are. One more bin takes whatever is in none."""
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


@inlined
def add_ruin(tally: Tally, path: int, weight: float, overshoot: float, undershoot: float) -> None:
    """By a claim."""
    sums, edges, per_unit = tally.sums, tally.edges, tally.bins_per_unit
    add(sums, TOTAL, path, weight)
    add(sums, estimates.FIRST_BIN + bin_of(edges, per_unit, overshoot), path, weight)
    add(sums, estimates.FIRST_BIN + len(edges) + bin_of(edges, per_unit, undershoot), path, weight)


@inlined
def add_creeping(tally: Tally, path: int, weight: float, true_share: float) -> None:
    """Where diffusion stands in for small Levy jumps, their share is ruin by a jump that is too small to see."""
    sums, count = tally.sums, len(tally.edges)
    add(sums, TOTAL, path, weight)
    if true_share == 1:
        add(sums, CREEPING, path, weight)
        return
    slot = estimates.FIRST_BIN + (count - 1 if tally.edges[0] else 0)
    add(sums, CREEPING, path, weight * true_share)
    add(sums, slot, path, weight * (1 - true_share))
    add(sums, slot + count, path, weight * (1 - true_share))


@inlined
def add_payments(tally: Tally, path: int, paid: float, injected: float) -> None:
    """A whole path's dividends and injections."""
    if paid:
        add(tally.sums, DIVIDENDS, path, paid)
    if injected:
        add(tally.sums, INJECTIONS, path, injected)
