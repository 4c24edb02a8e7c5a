"""Capital: the least initial surplus whose ruin probability is no greater than a target."""

from dataclasses import replace

import numpy as np

from gerber_shiu import checks
from gerber_shiu.answers.start import Start
from gerber_shiu.checks import Array
from gerber_shiu.controls import Barrier, LumpSum
from gerber_shiu.numerics.bisection import crossing, falling_root
from gerber_shiu.solvers.choice import Chooser
from gerber_shiu.solvers.question import Answer, Question

_LARGEST = 1e290
_POINTS = 400
_SPAN = 1e4  # of the first grid within a horizon, from its top down
_MOST_LOOKS = 12
_NARROW = 1.2  # a bracket whose grid is so fine that interpolation loses nothing


def least_capital(chooser: Chooser, targets: Array, horizon: Array | None) -> Array:
    """Targets and horizons broadcast."""
    checks.common_shape(probability=targets, horizon=horizon)
    targets, horizons = np.broadcast_arrays(targets, np.inf if horizon is None else horizon)
    capital = np.zeros(targets.shape)
    for time in np.unique(horizons):
        chosen = (horizons == time) & (targets < 1)
        if chosen.any() and time == np.inf:
            capital[chosen] = _for_ever(chooser, targets[chosen])
        elif chosen.any() and time:
            capital[chosen] = _within(chooser, targets[chosen], time)
    return capital


def _ruin(chooser: Chooser, x: Array, q: float = 0.0, horizon: float | None = None) -> Question:
    return Start(chooser, x, q, horizon).total()


def _enough(chooser: Chooser, targets: Array, q: float) -> float:
    """A surplus whose total at q is below all the targets, and not far beyond the least such."""
    target, reach = targets.min(), 64 * chooser.unit
    while True:
        x = reach * 2 ** np.linspace(-6, 0, 49)
        total = chooser.draft(_ruin(chooser, x, q)).value
        if (is_enough := np.abs(total) <= 0.9 * target).any():
            return float(x[is_enough.argmax()])
        # Where it falls slowly, as under a power tail, the next look is much farther out.
        reach *= 8 if total[-1] < 0.1 * total[-25] else 64
        if reach > min(_LARGEST, 1e66 * chooser.unit if not chooser.exact else _LARGEST):
            raise ValueError(f"no capital below {reach:.0e} gives the ruin probability {target:g}")


def _for_ever(chooser: Chooser, targets: Array) -> Array:
    dynamics = chooser.dynamics
    if dynamics.always_falls(chooser.law.mean()):
        cause = "dividends cap the surplus" if dynamics.is_capped else "the premium has no safety loading"
        raise ValueError(
            f"no capital gives the probability {targets.min():g}: ruin is certain, as {cause}; give a horizon"
        )
    return _below(chooser, targets, _enough(chooser, targets, 0.0))


def _below(chooser: Chooser, targets: Array, reach: float) -> Array:
    """For ever, and about `reach` at most."""
    while True:
        # The resolution is settled on a grid, and the search then stays with it.
        grid = reach * 2 ** np.linspace(-np.log2(max(reach / chooser.unit, 2)) - 2, 0, 20)
        first = np.argmax(chooser.draft(_ruin(chooser, grid)).value <= targets.max())
        grid = grid[max(first - 1, 0) :]
        settled = chooser.answer(_ruin(chooser, grid))
        if settled.value[-1] <= targets.min():
            break
        reach *= 1.5
    recipe = settled.recipes[0]

    def excess(x: Array) -> Array:
        return np.log(np.maximum(recipe(lambda process: process.total(x)), 1e-320)) - np.log(targets)

    capital = falling_root(excess, np.zeros(targets.shape), np.full(targets.shape, reach))
    # Far below the grid the resolution may not serve: Levy jumps have no smallest scale.
    is_tiny = (capital > 0) & (capital < grid[0] / _SPAN) & (not chooser.exact)
    _check(grid[None], Answer(settled.value[None], settled.error[None], []), capital[~is_tiny])
    if is_tiny.any():
        capital[is_tiny] = _below(chooser, targets[is_tiny], 4 * capital[is_tiny].max())
    return capital


def _within(chooser: Chooser, targets: Array, horizon: float) -> Array:
    """Each look costs an inversion, but may hold many x. So a draft brackets it, and one fine grid follows."""
    rule = chooser.dynamics.dividends
    cap = rule.level if isinstance(rule, Barrier | LumpSum) else np.inf
    # By Chernoff's bound, the probability is at most e times the total at q = 1 / horizon.
    top = cap if cap < np.inf else _enough(chooser, targets / np.e, 1 / horizon)
    high = np.full(targets.shape, top or chooser.unit)
    low, rows = high / _SPAN, np.arange(len(targets))
    for turn in range(_MOST_LOOKS):
        x = np.column_stack([0 * low, np.geomspace(low, high, _POINTS, axis=1)])
        question = _ruin(chooser, x if turn else x[:1], 0.0, horizon)
        question = replace(question, negligible=(1e-9 if turn and not chooser.is_draft else 1e-4) * targets.min())
        found = chooser.answer(question) if turn else chooser.draft(question)
        values = np.broadcast_to(found.value, x.shape)
        is_enough = values <= targets[:, None]
        first, is_lacking = is_enough.argmax(axis=1), ~is_enough.any(axis=1)
        if (turn or chooser.is_draft) and (is_lacking & (high >= cap)).any():
            raise ValueError(
                f"no capital gives the probability {targets[is_lacking].max():g} within the horizon {horizon:g}: "
                f"dividends cap the surplus at {cap:g}, and the least that it gives is {values[is_lacking].min():.3g}"
            )
        is_bracketed = (first == 0) | ((first > 1) & (chooser.is_draft | (high <= _NARROW * low)))
        if (is_bracketed & ~is_lacking).all() and (turn or chooser.is_draft):
            capital = np.array(list(map(crossing, x, np.log(np.maximum(values, 1e-300) / targets[:, None]))))
            _check(x, found, capital)
            return capital
        # Around the crossing; or, if it lies off the grid, well beyond that end.
        margin, centre = np.maximum((high / low) ** (2.5 / _POINTS), 1.01), x[rows, np.maximum(first, 1)]
        low = np.where(is_lacking, low, np.where(first == 1, low / _SPAN, centre / margin))
        high = np.minimum(np.where(is_lacking, 4 * high, centre * margin), cap or np.inf)
    raise ValueError(f"the capital for the probability {targets.min():g} within {horizon:g} cannot be located")


def _check(x: Array, found: Answer, capital: Array) -> None:
    """Warns if the probability's error, over its slope, leaves the capital doubtful. Each row of x is a grid."""
    shape = len(capital), x.shape[1]
    x, values, errors = (np.broadcast_to(part, shape) for part in (x, found.value, found.error))
    rows, after = np.arange(len(capital)), np.clip((x < capital[:, None]).sum(axis=1), 1, shape[1] - 1)
    if shape[1] > 1:
        ends = np.maximum([values[rows, after - 1], values[rows, after]], 1e-300)
        relative = (np.array([errors[rows, after - 1], errors[rows, after]]) / ends).max(axis=0)
        slope = np.abs(np.log(ends[0] / ends[1])) / np.maximum(x[rows, after] - x[rows, after - 1], 1e-300)
        Answer(capital, np.where(capital, relative / np.maximum(slope, 1e-300), 0), []).checked("the capital")
