"""The best dividend barrier: the level at which W' is least, for q > 0."""

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.numerics.bisection import bisect
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.question import Goal, Question
from gerber_shiu.theory.interface import Ladder

_POINTS_PER_DOUBLING = 512
_DOUBLINGS = 30
_FEW_ATOMS = 100
_DIPS = 4  # of the grid, that are followed down to their minima


def best_barrier(chooser: Chooser, q: float) -> float:
    """W' may have many local minima, and drops at each atom of the claims. So all are looked at."""
    phi = float(chooser.draft(Question(lambda process: np.asarray(process.ladder.phi), q, chooser.unit)).value)
    reach = min(chooser.unit, 1 / phi)
    while not chooser.draft(Question(lambda p, reach=reach: _is_past_the_least(p.ladder, reach), q, reach)).value:  # type: ignore[misc]
        reach *= 2
    atoms = chooser.law.atoms[0]
    grid = np.union1d(_grid(reach, _POINTS_PER_DOUBLING), atoms[atoms <= reach])
    question = Question(lambda process: _least(process.ladder, grid), q, reach, goal=Goal(1e-5, 3e-5))
    found = chooser.answer(question)
    best = float(found.checked("the optimal barrier"))
    # W' has a corner at each sum of two atoms, which a grid rounds off.
    corners = np.add.outer(atoms, atoms).ravel() if len(atoms) <= _FEW_ATOMS else np.zeros(0)
    near = corners[np.abs(corners - best) <= found.error]
    return float(near[0]) if near.size else best


def _grid(reach: float, points_per_doubling: int) -> Array:
    return np.append(0, reach * 2 ** np.linspace(-_DOUBLINGS, 0, _DOUBLINGS * points_per_doubling))


def _log_slope(ladder: Ladder, b: Array | float) -> Array:
    return ladder.phi * b + np.log(np.maximum(ladder.damped_scale_slope(b).real, 1e-320))


def _is_past_the_least(ladder: Ladder, reach: float) -> Array:
    """Phi W increases, and is below W'. So the search can stop where it has passed the least W' so far."""
    floor = ladder.phi * reach + np.log(ladder.phi * ladder.damped_scale(reach).real)
    return np.asarray(floor >= _log_slope(ladder, _grid(reach, 8)).min(), dtype=float)


def _least(ladder: Ladder, grid: Array) -> Array:
    def is_falling(b: Array) -> Array:
        """W'' = Phi W' + u' < 0."""
        return (ladder.phi * ladder.damped_scale_slope(b) + np.exp(-ladder.phi * b) * ladder.slope(b)).real < 0

    height = _log_slope(ladder, grid)
    dips = 1 + np.flatnonzero((height[1:-1] <= height[:-2]) & (height[1:-1] <= height[2:]))
    dips = dips[np.argsort(height[dips])[:_DIPS]]
    bottoms = [bisect(is_falling, np.array(grid[dip + 1]), least=grid[dip - 1], parts=32) for dip in dips]
    # A point of the grid wins only by more than rounding: as an atom does, where W' jumps and has no bottom.
    candidates = np.array([0, *bottoms, *grid[dips]])
    handicap = np.repeat([-1e-13, 0, 1e-13], [1, len(dips), len(dips)])
    return np.asarray(candidates[(_log_slope(ladder, candidates) + handicap).argmin()])
