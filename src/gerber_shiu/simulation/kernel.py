"""The compiled paths. The kernel and all that it calls stay in this file: numba's cache sees changes to no other.

There is no time step. A clock rings at the rate lambda + q; each ring brings a claim and multiplies the path's
weight by lambda / (lambda + q), which is the discounting. Until a ring, a Brownian motion with drift falls to its
minimum and rises from it by two independent exponentials. Between two boundaries the same draw is kept with the
probability that the path met neither, and from a boundary it leaves by its excursion law. All of this is exact.

With a safety loading most paths never end. So after `PLAIN_CLAIMS` claims, a path with nothing above it jumps from
each new minimum straight to the next, or ends if there is none. That too is exact, by time reversal. Under a cap
or with injections, Russian roulette takes over from a weight that has become small.
"""

import math
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import binding

from gerber_shiu.checks import Array
from gerber_shiu.simulation.estimates import CREEPING, DIVIDENDS, FIRST_BIN, INJECTIONS, TOTAL

PLAIN_CLAIMS = 128
BLOCK = 256
_ROULETTE_BELOW = 0.05
NO_RULE, BARRIER, THRESHOLD, LUMP_SUM = range(4)

# Nothing here allocates, and without reference counting an array is passed for free. `contract` allows
# fused multiply-adds, and nothing else.
_OPTIONS: Any = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "fastmath": {"contract"}}
_INNER: Any = _OPTIONS | {"no_cpython_wrapper": True}
_helper, _routine = numba.njit(forceinline=True, **_INNER), numba.njit(**_INNER)
_BITS_OF_ONE, _BITS_OF_ROOT_HALF, _BITS_OF_2_TO_52 = np.array([1, math.sqrt(0.5), 2.0**52]).view(np.uint64)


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


class Claims(NamedTuple):
    hazards: Array
    coefficients: Array
    largest: Array
    guide: Array  # the cell for the leading bits of e
    shift: int
    first_key: int


class Draws(NamedTuple):
    """The random numbers of the next BLOCK steps, made in loops that the compiler turns into vector instructions."""

    lanes: Array  # the states of BLOCK generators, one in each column
    fall: Array  # standard exponentials
    rise: Array
    claim: Array


def new_streams(sequence: np.random.SeedSequence) -> tuple[Array, Draws]:
    """One generator for the occasional draw, and those for the blocks."""
    seeds = np.random.SFC64(sequence).random_raw((4, BLOCK + 1))
    state = np.zeros(36, np.uint64)[16:20]  # padded, so that two threads' states never share a cache line
    state[:] = seeds[:, -1]
    return state, Draws(seeds[:, :-1].copy(), *np.zeros((3, BLOCK)))


@_helper
def sfc64(a: Any, b: Any, c: Any, counter: Any) -> tuple[Any, Any, Any, Any, Any]:
    """One step of NumPy's SFC64: 64 random bits, and the next state. A call to NumPy costs more than the draw."""
    bits = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return bits, b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + bits, counter + np.uint64(1)


@_helper
def _to_uniform(bits: Any) -> float:
    """In (0, 1), ends excluded."""
    return np.uint64((bits >> np.uint64(12)) | _BITS_OF_ONE).view(np.float64) - (1 - 2.0**-53)


@_helper
def minus_log(u: float) -> float:
    """To 1e-13, by the series of 2 atanh((m - 1) / (m + 1)), where u = m 2^k. math.log cannot be vectorised."""
    bits = np.float64(u).view(np.uint64)
    exponent = (bits + (_BITS_OF_ONE - _BITS_OF_ROOT_HALF)) >> np.uint64(52)
    m = np.uint64(bits - (exponent << np.uint64(52)) + _BITS_OF_ONE).view(np.float64)
    k = np.uint64(exponent | _BITS_OF_2_TO_52).view(np.float64) - (2.0**52 + 1023)
    s = (m - 1) / (m + 1)
    t = s * s
    t2 = t * t
    series = 2 + 2 / 3 * t + t2 * (2 / 5 + 2 / 7 * t) + t2 * t2 * (2 / 9 + 2 / 11 * t + t2 * (2 / 13 + 2 / 15 * t))
    return -k * math.log(2) - s * series


@_helper
def _uniform(state: Array) -> float:
    bits, state[0], state[1], state[2], state[3] = sfc64(state[0], state[1], state[2], state[3])
    return _to_uniform(bits)


@_helper
def _exponential(state: Array) -> float:
    return minus_log(_uniform(state))


@_routine
def _fill_exponentials(lanes: Array, out: Array) -> None:
    a, b, c, counter = lanes[0], lanes[1], lanes[2], lanes[3]
    for lane in range(len(out)):
        bits, a[lane], b[lane], c[lane], counter[lane] = sfc64(a[lane], b[lane], c[lane], counter[lane])
        out[lane] = minus_log(_to_uniform(bits))


@_helper
def _truncated_exponential(state: Array, rate: float, most: float) -> float:
    u = _uniform(state)
    return -math.log1p(u * math.expm1(-rate * most)) / rate if rate * most > 1e-200 else u * most


@_helper
def _quantile(claims: Claims, cell: Any, offset: float) -> float:
    row = np.uint64(cell)  # unsigned, so that numba does not test for a negative index
    c = claims.coefficients
    if c.shape[1] == 1:
        return c[row, 0]
    square = offset * offset
    high = c[row, 2] + offset * c[row, 3] + square * (c[row, 4] + offset * c[row, 5])
    return c[row, 0] + offset * c[row, 1] + square * high


@_routine
def refill(draws: Draws, claims: Claims, diffuses: bool) -> None:
    if diffuses:
        _fill_exponentials(draws.lanes, draws.fall)
    _fill_exponentials(draws.lanes, draws.rise)
    _fill_exponentials(draws.lanes, draws.claim)
    sizes, guide, hazards = draws.claim, claims.guide, claims.hazards
    for index in range(len(sizes)):
        e = sizes[index]
        leading_bits = int(np.float64(e).view(np.int64)) >> claims.shift
        key = np.uint64(max(leading_bits - claims.first_key, 0))
        cell = np.uint64(guide[key])
        if hazards[cell + np.uint64(1)] <= e:
            low, high = np.int64(cell), np.int64(guide[key + np.uint64(1)])
            while low < high:
                middle = (low + high + 1) >> 1
                low, high = (middle, high) if hazards[middle] <= e else (low, middle - 1)
            cell = np.uint64(low)
        sizes[index] = _quantile(claims, cell, e - hazards[cell])


@_helper
def _draw_undercutting_claim(state: Array, claims: Claims, descent: Descent) -> float:
    """A claim that makes a new minimum: the law is tilted by (1 - exp(-Phi claim)) / Phi."""
    while True:
        u = _uniform(state)
        cell, last = 0, len(descent.envelope)
        while cell < last:
            middle = (cell + last) >> 1
            if descent.envelope[middle] <= u:
                cell = middle + 1
            else:
                last = middle
        if cell == len(descent.envelope):
            return 1e300
        offset = _truncated_exponential(state, 1.0, claims.hazards[cell + 1] - claims.hazards[cell])
        claim, largest = _quantile(claims, cell, offset), claims.largest[cell]
        share = (
            math.expm1(-descent.phi * claim) / math.expm1(-descent.phi * largest) if descent.phi else claim / largest
        )
        if _uniform(state) < share:
            return claim


@_helper
def _between(state: Array, y: float, end: float, top: float, fall: float, rise: float) -> float:
    """From y in (0, top), with the free position `end` at the ring: that, or the boundary that comes first."""
    both = 1 / fall + 1 / rise
    if 0 < end < top:
        stays = math.expm1(-both * min(y, end)) * math.expm1(-both * (top - max(y, end))) / -math.expm1(-both * top)
        if _uniform(state) < stays:
            return end
    log_odds = (top - y) / rise - y / fall + math.log(math.expm1(-both * (top - y)) / math.expm1(-both * y))
    return top if _uniform(state) * (1 + math.exp(log_odds)) < 1 else 0.0


@_helper
def _leaving_rate(width: float, away: float, back: float) -> float:
    """Of the excursions from a boundary that last until the ring or cross the strip, per unit of local time."""
    both = 1 / away + 1 / back
    return 1 / back + both / math.expm1(both * width)


@_helper
def _excursion(state: Array, width: float, away: float, back: float) -> float:
    """How far such an excursion ends from the boundary; `width` if it crosses."""
    both = 1 / away + 1 / back
    if _uniform(state) * _leaving_rate(width, away, back) < both * math.exp(-width / away) / -math.expm1(-both * width):
        return width
    while True:
        distance = _truncated_exponential(state, 1 / away, width)
        if _uniform(state) < math.expm1(-both * (width - distance)) / math.expm1(-both * width):
            return distance


@_helper
def _add(tally: Array, slot: int, path: int, amount: float) -> None:
    """Columns: the sum, the sum over paths of squares, this path's sum so far, and which path that is."""
    row = np.uint64(slot)
    before = tally[row, 2] if tally[row, 3] == path else 0.0
    tally[row, 0] += amount
    tally[row, 1] += amount * (2 * before + amount)
    tally[row, 2], tally[row, 3] = before + amount, path


@_helper
def _bins_per_unit(edges: Array) -> float:
    return (len(edges) - 1) / (edges[-1] - edges[0])


@_helper
def _bin(edges: Array, per_unit: float, value: float) -> int:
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


@_helper
def _add_once(tally: Array, slot: int, amount: float) -> None:
    """As `_add`, for a path that adds to the slot only once."""
    tally[np.uint64(slot), 0] += amount
    tally[np.uint64(slot), 1] += amount * amount


@_routine
def _short_free_paths(
    draws: Draws, path: int, paths: int, steps: int, m: Motion, claims: Claims, edges: Array, tally: Array
) -> tuple[int, int, float, float]:
    """The general step less all that the free surplus does not need.

    Runs until no path is left or one outlives PLAIN_CLAIMS, and returns where that one is.
    """
    y, weight, last_step, per_unit = m.x, 1.0, steps + PLAIN_CLAIMS, _bins_per_unit(edges)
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
            _add_once(tally, CREEPING, weight)
        else:
            weight *= m.discount
            _add_once(tally, FIRST_BIN + _bin(edges, per_unit, -after), weight)
            _add_once(tally, FIRST_BIN + len(edges) + _bin(edges, per_unit, y - fall + rise), weight)
        _add_once(tally, TOTAL, weight)
        y, weight, last_step, path = m.x, 1.0, steps + PLAIN_CLAIMS, path + 1
    return path, steps, y, weight


def _paths(
    state: Array, draws: Draws, paths: int, m: Motion, descent: Descent, claims: Claims, edges: Array, tally: Array
) -> int:
    """Adds `paths` paths to the tally. Returns the number of steps taken, or -1 if the paths do not end."""
    capped = m.rule == BARRIER or m.rule == LUMP_SUM  # noqa: SIM109
    floor = m.level if m.rule == THRESHOLD else 0.0  # above it nothing bounds the surplus, unless it is capped
    diffuses, reflects = m.fall > 0, m.injects and m.lift == 0
    is_free = m.rule == NO_RULE and not m.injects and m.claim_size > 0
    path, steps, per_unit = 0, 0, _bins_per_unit(edges)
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
                _add(tally, TOTAL, path, weight)
                _add(tally, CREEPING, path, weight)
                if not m.injects:
                    break
                injected, y = injected + weight * m.lift, m.lift
                continue

            # Move until a ring. Meeting a boundary starts the step again, as the clock has no memory.
            is_open = not capped and (floor == 0 or y > floor)
            descends = is_old and is_open
            if diffuses and is_open:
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
            elif not diffuses:
                y += (m.top_rise if is_open else m.rise) * next_rise
                if not is_open and y > m.level:
                    excess = y - m.level
                    if m.rule == THRESHOLD:
                        y = m.level + excess * m.top_rise / m.rise
                    else:
                        left = excess % (m.level - m.reset) + m.reset if m.rule == LUMP_SUM else m.level
                        paid, y = paid + weight * (y - left), left
            elif 0 < y < m.level:
                y = _between(state, y, y + m.rise * next_rise - m.fall * next_fall, m.level, m.fall, m.rise)
                if y == 0 or y == m.level:
                    continue
            else:
                at_top = y > 0
                away, back = (m.fall, m.rise) if at_top else (m.rise, m.fall)
                rate = _leaving_rate(m.level, away, back)
                if at_top and m.rule == THRESHOLD and _uniform(state) * (1 + rate * m.top_fall) < 1:
                    y += m.top_rise * next_rise
                else:
                    push = weight * _exponential(state) / rate
                    paid += push if at_top and m.rule == BARRIER else 0.0
                    injected += 0.0 if at_top else push
                    distance = _excursion(state, m.level, away, back)
                    y = m.level - distance if at_top else distance
                    if distance == m.level:
                        continue

            if descends:
                if _uniform(state) >= descent.chance:
                    break
                claim = _draw_undercutting_claim(state, claims, descent)
                climb = _truncated_exponential(state, descent.phi, claim)
                undershoot, y = y + climb, y - (claim - climb)
            else:
                if m.dividend_rate and y > m.level:
                    paid += weight * m.dividend_rate * m.mean_wait
                if weight > _ROULETTE_BELOW or not (is_old or m.injects):
                    weight *= m.discount
                elif _uniform(state) >= m.discount:
                    break
                undershoot, y = y, y - m.claim_size * next_claim

            if y < 0:
                _add(tally, TOTAL, path, weight)
                _add(tally, FIRST_BIN + _bin(edges, per_unit, -y), path, weight)
                _add(tally, FIRST_BIN + len(edges) + _bin(edges, per_unit, undershoot), path, weight)
                if not m.injects:
                    break
                injected, y = injected + weight * (m.lift - y), m.lift
        if paid:
            _add(tally, DIVIDENDS, path, paid)
        if injected:
            _add(tally, INJECTIONS, path, injected)
    return steps


@cache
def compiled(signature: tuple[Any, ...]) -> Callable[..., int]:
    """The kernel, from numba's cache if that can be used."""
    # A cache file for each kind of processor: nodes that share one can overwrite each other's machine code.
    processor = binding.get_host_cpu_name() + binding.get_host_cpu_features().flatten()
    _paths.__qualname__ = f"paths_{zlib.crc32(processor.encode()):08x}"
    try:
        return numba.njit(signature, nogil=True, cache=True, **_OPTIONS)(_paths)
    except Exception:  # nowhere to write, or a damaged file; a fault of the code itself is raised again below
        return numba.njit(signature, nogil=True, **_OPTIONS)(_paths)
