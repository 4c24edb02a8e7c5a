"""Renewal arrivals: a wait and a claim at each step, both from their own laws. heights.py says how paths end."""

import math
from typing import NamedTuple

from gerber_shiu.checks import Array
from gerber_shiu.simulation.compiling import inlined
from gerber_shiu.simulation.descent import undercut
from gerber_shiu.simulation.draws import BLOCK, Draws, Sizes, look_up, next_draws, refill, uniform
from gerber_shiu.simulation.heights import Heights
from gerber_shiu.simulation.motion import PLAIN_CLAIMS, discounted
from gerber_shiu.simulation.tally import ENDLESS, NONE_YET, ONCE, Tally, add_ruin, must_give_up

# Waits and claims in round numbers can add up to exactly the horizon, or to a surplus of exactly 0. Rounding must not
# decide those ties, so this much of the horizon, or of the claim, is forgiven.
_TIE = 1e-10


class Renewal(NamedTuple):
    x: float
    premium: float
    q: float
    horizon: float


def run_paths(
    state: Array, draws: Draws, paths: int, tally: Tally, model: Renewal, heights: Heights, claims: Sizes, waits: Sizes
) -> int:
    refill(draws, claims, False)
    look_up(waits, draws.rise)
    steps = NONE_YET
    for path in range(1, paths + 1):
        steps = _one_path(state, draws, path, steps, tally, model, heights, claims, waits)
        if steps == ENDLESS:
            break
    return steps


@inlined
def _one_path(
    state: Array,
    draws: Draws,
    path: int,
    steps: int,
    tally: Tally,
    model: Renewal,
    heights: Heights,
    claims: Sizes,
    waits: Sizes,
) -> int:
    """Returns the steps so far."""
    y, weight, time, stage, last_plain_step = model.x, 1.0, 0.0, 0, steps + PLAIN_CLAIMS
    while not must_give_up(tally, path, steps):
        _, wait, claim = next_draws(draws, claims, False, steps)
        steps += 1
        if steps % BLOCK == 0:
            look_up(waits, draws.rise)
        while y > heights.levels[stage]:
            if uniform(state) >= heights.chances[stage]:
                return steps
            weight, stage = weight / heights.chances[stage], stage + 1
        if y > heights.far:
            if uniform(state) >= heights.descent.chance:
                return steps
            undershoot, y = undercut(state, claims, heights.descent, y)
        else:
            time += wait
            discount = math.exp(-model.q * wait) if model.q else 1.0
            weight, goes_on = discounted(state, weight, discount, steps > last_plain_step)
            if not goes_on or time > model.horizon * (1 + _TIE):
                return steps
            undershoot = y + model.premium * wait
            y = undershoot - claim
        if y < -_TIE * undershoot:
            add_ruin(tally, ONCE, weight, -y, undershoot)
            return steps
    return ENDLESS
