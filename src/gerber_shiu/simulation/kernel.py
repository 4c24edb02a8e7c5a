"""The compiled paths.

There is no time step. A clock rings at the rate lambda + q; each ring brings a claim and multiplies the path's
weight by lambda / (lambda + q), which is the discounting. Until a ring, a Brownian motion with drift falls to its
minimum and rises from it by two independent exponentials. This is exact.

With a safety loading most paths never end. So after `PLAIN_CLAIMS` claims, a path with nothing above it jumps from
each new minimum straight to the next, or ends if there is none. That too is exact, by time reversal. Under a cap
or with injections, Russian roulette takes over from a weight that has become small.
"""

import math
from typing import NamedTuple

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.simulation.compiling import inlined, routine
from gerber_shiu.simulation.draws import (
    BLOCK,
    Claims,
    Draws,
    exponential,
    quantile,
    refill,
    truncated_exponential,
    uniform,
)
from gerber_shiu.simulation.estimates import CREEPING, DIVIDENDS, FIRST_BIN, INJECTIONS, TOTAL
from gerber_shiu.simulation.strip import between, excursion, leaving_rate
from gerber_shiu.simulation.tally import add, add_once, bin_of, bins_per_unit

PLAIN_CLAIMS = 128
_ROULETTE_BELOW = 0.05
NO_RULE, BARRIER, THRESHOLD, LUMP_SUM = range(4)


class Motion(NamedTuple):
    x: float
    mean_wait: float  # for a ring
    discount: float  # at each ring
    claim_size: float  # 1; or 0 if the rings only keep a surplus without claims moving
    fall: float  # the mean fall and rise until a ring; without diffusion there is no fall
    rise: float
    top_fall: float  # above a threshold
    top_rise: float
    rule: int
    level: float
    reset: float  # of a lump sum
    dividend_rate: float
    injects: bool
    lift: float  # the level to which an injection lifts


class Descent(NamedTuple):
    """From one minimum to the next, for the process with the top premium."""

    phi: float
    fall: float  # the mean descent by diffusion
    chance: float  # that a claim then makes a new minimum
    time: float  # the discounted time that goes with a step; with diffusion, with a unit of descent
    envelope: Array  # cumulative over the cells of the claims' table; what is short of 1 lies beyond the table


@inlined
def _draw_undercutting_claim(state: Array, claims: Claims, descent: Descent) -> float:
    """A claim that makes a new minimum: the law is tilted by (1 - exp(-Phi claim)) / Phi."""
    while True:
        u = uniform(state)
        cell, last = 0, len(descent.envelope)
        while cell < last:
            middle = (cell + last) >> 1
            if descent.envelope[middle] <= u:
                cell = middle + 1
            else:
                last = middle
        if cell == len(descent.envelope):
            return 1e300
        offset = truncated_exponential(state, 1.0, claims.hazards[cell + 1] - claims.hazards[cell])
        claim, largest = quantile(claims, cell, offset), claims.largest[cell]
        share = (
            math.expm1(-descent.phi * claim) / math.expm1(-descent.phi * largest) if descent.phi else claim / largest
        )
        if uniform(state) < share:
            return claim


@inlined
def _move_below_level(state: Array, m: Motion, y: float, fall: float, rise: float) -> tuple[float, bool, float, float]:
    """From y at or below the dividend level, until a ring or a boundary; `fall` and `rise` are standard exponentials.

    Returns the position, whether the clock rang, and what was paid out and injected on the way.
    """
    if not m.fall:
        y += m.rise * rise
        if y <= m.level:
            return y, True, 0.0, 0.0
        if m.rule == THRESHOLD:
            return m.level + (y - m.level) * m.top_rise / m.rise, True, 0.0, 0.0
        left = (y - m.level) % (m.level - m.reset) + m.reset if m.rule == LUMP_SUM else m.level
        return left, True, y - left, 0.0
    if 0 < y < m.level:
        y = between(state, y, y + m.rise * rise - m.fall * fall, m.level, m.fall, m.rise)
        return y, 0 < y < m.level, 0.0, 0.0
    at_top = y > 0
    away, back = (m.fall, m.rise) if at_top else (m.rise, m.fall)
    rate = leaving_rate(m.level, away, back)
    if at_top and m.rule == THRESHOLD and uniform(state) * (1 + rate * m.top_fall) < 1:
        return y + m.top_rise * rise, True, 0.0, 0.0
    local_time, distance = exponential(state) / rate, excursion(state, m.level, away, back)
    if at_top:
        return m.level - distance, distance < m.level, local_time if m.rule == BARRIER else 0.0, 0.0
    return distance, distance < m.level, 0.0, local_time


@routine
def _short_free_paths(
    draws: Draws, path: int, paths: int, steps: int, m: Motion, claims: Claims, edges: Array, tally: Array
) -> tuple[int, int, float, float]:
    """The general step less all that the free surplus does not need.

    Runs until no path is left or one outlives PLAIN_CLAIMS, and returns where that one is.
    """
    y, weight, last_step, per_unit = m.x, 1.0, steps + PLAIN_CLAIMS, bins_per_unit(edges)
    while path < paths and steps < last_step:
        now = np.uint64(steps & (BLOCK - 1))
        fall, rise, claim = m.fall * draws.fall[now], m.rise * draws.rise[now], draws.claim[now]
        steps += 1
        if now == BLOCK - 1:
            refill(draws, claims, m.fall > 0)
        after = y + (rise - fall - claim)
        if min(y - fall, after) >= 0:
            y, weight = after, weight * m.discount
            continue
        if y < fall:
            add_once(tally, CREEPING, weight)
        else:
            weight *= m.discount
            add_once(tally, FIRST_BIN + bin_of(edges, per_unit, -after), weight)
            add_once(tally, FIRST_BIN + len(edges) + bin_of(edges, per_unit, y - fall + rise), weight)
        add_once(tally, TOTAL, weight)
        y, weight, last_step, path = m.x, 1.0, steps + PLAIN_CLAIMS, path + 1
    return path, steps, y, weight


def run_paths(
    state: Array, draws: Draws, paths: int, m: Motion, descent: Descent, claims: Claims, edges: Array, tally: Array
) -> int:
    """Adds `paths` paths to the tally. Returns the number of steps taken, or -1 if the paths do not end."""
    capped = m.rule == BARRIER or m.rule == LUMP_SUM  # noqa: SIM109
    floor = m.level if m.rule == THRESHOLD else 0.0  # above it nothing bounds the surplus, unless it is capped
    diffuses, reflects = m.fall > 0, m.injects and m.lift == 0
    is_free = m.rule == NO_RULE and not m.injects and m.claim_size > 0
    path, steps, per_unit = 0, 0, bins_per_unit(edges)
    refill(draws, claims, diffuses)
    while path < paths:
        y, weight, paid, injected, first_step = m.x, 1.0, 0.0, 0.0, steps
        if is_free:
            path, steps, y, weight = _short_free_paths(draws, path, paths, steps, m, claims, edges, tally)
            first_step = steps - PLAIN_CLAIMS
            if path == paths:
                break
        path += 1
        while True:
            now = np.uint64(steps & (BLOCK - 1))
            next_fall, next_rise, next_claim = draws.fall[now], draws.rise[now], draws.claim[now]
            steps += 1
            if now == BLOCK - 1:
                refill(draws, claims, diffuses)
            is_old = steps - first_step > PLAIN_CLAIMS
            if is_old and steps > 1e8 + 2e5 * path:
                return -1
            if capped and y >= m.level:
                landing = m.reset if m.rule == LUMP_SUM else m.level
                paid, y = paid + weight * (y - landing), landing
            if diffuses and y <= 0 and not reflects:
                add(tally, TOTAL, path, weight)
                add(tally, CREEPING, path, weight)
                if not m.injects:
                    break
                injected, y = injected + weight * m.lift, m.lift
                continue

            # Move until a ring. Meeting a boundary starts the step again, as the clock has no memory.
            is_open = not capped and (floor == 0 or y > floor)
            descends = is_old and is_open
            if not is_open:
                y, has_rung, paid_now, injected_now = _move_below_level(state, m, y, next_fall, next_rise)
                paid, injected = paid + weight * paid_now, injected + weight * injected_now
                if not has_rung:
                    continue
            elif diffuses:
                fall = next_fall * (descent.fall if descends else m.top_fall)
                is_stopped = fall >= y - floor and (floor > 0 or not reflects)
                if descends and m.dividend_rate:
                    paid += weight * m.dividend_rate * descent.time * (y - floor if is_stopped else fall)
                if is_stopped:
                    y = floor
                    continue
                if reflects and fall > y:
                    injected, fall = injected + weight * (fall - y), y
                y += -fall if descends else m.top_rise * next_rise - fall
            elif descends:
                paid += weight * m.dividend_rate * descent.time
            else:
                y += m.top_rise * next_rise

            if descends:
                if uniform(state) >= descent.chance:
                    break
                claim = _draw_undercutting_claim(state, claims, descent)
                climb = truncated_exponential(state, descent.phi, claim)
                undershoot, y = y + climb, y - (claim - climb)
            else:
                if m.dividend_rate and y > m.level:
                    paid += weight * m.dividend_rate * m.mean_wait
                if weight > _ROULETTE_BELOW or not (is_old or m.injects):
                    weight *= m.discount
                elif uniform(state) >= m.discount:
                    break
                undershoot, y = y, y - m.claim_size * next_claim

            if y < 0:
                add(tally, TOTAL, path, weight)
                add(tally, FIRST_BIN + bin_of(edges, per_unit, -y), path, weight)
                add(tally, FIRST_BIN + len(edges) + bin_of(edges, per_unit, undershoot), path, weight)
                if not m.injects:
                    break
                injected, y = injected + weight * (m.lift - y), m.lift
        if paid:
            add(tally, DIVIDENDS, path, paid)
        if injected:
            add(tally, INJECTIONS, path, injected)
    return steps
