"""The limit of a sequence whose error is a sum of geometric terms of unknown ratios, by Wynn's epsilon algorithm."""

import numpy as np

from gerber_shiu.checks import Array

_MOST_TERMS = 6


def limit(sequence: Array, noise: Array) -> tuple[float, float]:
    """The limit and its error. `noise` is each member's rounding, which grows along the sequence.

    Of all the estimates, the one is taken that agrees best with its neighbours of the same order. One that the
    sequence later moves away from came from a stretch that only seemed to converge.
    """
    best, share = float(sequence[-1]), np.inf
    before, column = np.zeros(len(sequence) + 1), sequence
    with np.errstate(all="ignore"):
        for order in range(2 * _MOST_TERMS + 1):
            if order % 2 == 0 and len(column) > 4:
                windows = np.lib.stride_tricks.sliding_window_view(column, 4)
                middles = np.median(windows, axis=1)
                is_borne_out = (
                    np.abs(middles - sequence[-1]) <= np.abs(middles - sequence[order + 3 :]) + 30 * noise[-1]
                )
                spread = (np.ptp(windows, axis=1) + noise[order + 3 :]) / np.abs(middles)
                spread = np.where(is_borne_out & np.isfinite(spread), spread, np.inf)
                if spread.min() < share:
                    best, share = float(middles[spread.argmin()]), float(spread.min())
            before, column = column, before[1:-1] + 1 / np.diff(column)
    return best, 3 * share * abs(best)
