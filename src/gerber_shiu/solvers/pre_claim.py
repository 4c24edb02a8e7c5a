"""Where the surplus stands when claims come, under renewal arrivals: the undershoot is this times the claims' tail.

Seen at the claims, the surplus is a random walk. By its Wiener-Hopf factorisation, the discounted number of claims
that leave it at z before ruin is the sum over its minima, which have the ladder's density u below x, of rises from
there. One rise has the density g(y) = E[exp(-q wait) m(premium wait - y)], where m is the density of a claim plus the
depth of any later minimum. One more wait then leads to the next claim.

The terms that jump are kept as functions. Only the continuous rest is summed on lattices, which get coarser with z.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.numerics import lattice
from gerber_shiu.numerics.arrays import in_blocks
from gerber_shiu.numerics.piecewise import Piecewise, gauss_rule, tabulated
from gerber_shiu.solvers.phase_ladder import Factors, PhaseLadder, build_ladder
from gerber_shiu.solvers.waits import Waits

_CELLS = (2**10, 2**12, 2**14, 2**16)  # of each lattice, by resolution
_TOLERANCES = (1e-8, 1e-10, 1e-11, 1e-12)
_MOST_PANELS = 500
_SHIFTED_ATOMS = 40  # the likeliest waits, whose jumps in the density are kept sharp
_MERGED_ATOMS = 150  # for each resolution
_FARTHEST = 1e9  # in steps of the walk; from there on the density is one exponential
_BLURRED = np.array([8.0, 12, 16, 20])  # cells from a kink; the first is as far as its rounding reaches
_DAMPING = 7.0  # e-folds along a lattice, which keep a circular convolution from wrapping around


class Rises:
    """What does not depend on the initial surplus. Waits are in money: the premium that they bring."""

    def __init__(self, ladder: PhaseLadder, waits: Waits, premium: float, q: complex, resolution: int) -> None:
        self.ladder, self.cells, self._tolerance = ladder, _CELLS[resolution], _TOLERANCES[resolution]
        times, chances = waits.law.atoms
        self.atoms = premium * times, chances * np.exp(-q * times)
        self.step = ladder.law.typical + premium * waits.law.typical
        self.wait_density = lambda y: waits.law.pdf(y / premium) * np.exp(-q * np.maximum(y, 0) / premium) / premium
        self.gain = Piecewise.steps([0, self.step], [0])  # a table of that
        if waits.edges.size:
            edges = np.unique(np.minimum(waits.edges, waits.edges[0] + 45 / q.real if q else np.inf))
            self.gain = self.table(self.wait_density, premium * edges)
        self.rise = self._rise(*_merged(*self.atoms, _MERGED_ATOMS * (resolution + 1)))
        if not q and ladder.killing:  # the walk is sure to rise, and any error in that would add up over the rises
            self.rise *= 1 / self.rise.integral().real

    def table(self, function: Callable[[Array], Array], edges: Array) -> Piecewise:
        return tabulated(function, edges, self._tolerance, len(edges) + _MOST_PANELS, 1e-40 / self.step, 1e-9)[0]

    def graded(self, end: float) -> Array:
        """Edges from 0 to `end`, for a function that may have any scale near 0."""
        steps = self.step * 4.0 ** np.arange(-10, 100)
        return np.concatenate([[0], steps[steps < end], [end]])

    def _rise(self, sizes: Array, chances: Array) -> Piecewise:
        law, gain, row = self.ladder.law, self.gain, self.ladder.beta
        # A phase that no minimum starts in is still met by the claims, so it must stay in the ladder.
        row = np.where(np.abs(row) < 1e-100, 1e-100 * law.start, row)
        ladder, empty = build_ladder(Factors(law, 0.0, 0.0, self.ladder.killing, row)), law.atoms[1].sum()
        state, top = ladder.mid_claim(law.start + empty * row), max(gain.edges[-1], sizes.max(initial=0))
        depths = self.graded(top)
        if ladder.killing:
            depths = depths[: (np.abs(ladder.passing(state, depths)) > 1e-18).sum() + 1]
        fall = self.table(lambda depth: _like(self.ladder.killing, ladder.density(state, depth)), depths)
        nodes, weights = gauss_rule(8)

        def block(y: Array) -> Array:
            result = fall(sizes - y[:, None]) @ chances + empty * gain(y)
            if gain.coefficients.any():
                cuts = np.column_stack([np.tile(fall.edges, (len(y), 1)), gain.edges - y[:, None]])
                cuts = np.sort(np.clip(cuts, np.maximum(gain.edges[0] - y, 0)[:, None], fall.edges[-1]))
                rows, panels = np.nonzero(np.diff(cuts))
                half = np.diff(cuts)[rows, panels] / 2
                depth = cuts[rows, panels, None] + half[:, None] * (1 + nodes)
                parts = (fall(depth) * gain(depth + y[rows, None])) @ weights * half
                result = result.astype(np.result_type(result, parts))
                np.add.at(result, rows, parts)
            return result

        edges = np.concatenate([[0], gain.edges[:: 1 + len(gain.edges) // 12], [top], sizes])
        width = 8 * (len(fall.edges) + len(gain.edges)) + len(sizes)
        return self.table(lambda y: in_blocks(block, width, y), np.unique(edges))


class PreClaim:
    """The discounted number of claims that find the surplus at z, from x and before ruin.

    Its `atoms` are first claims after a wait that is an atom. `decay` is the rate at which it falls very far out.
    """

    top = math.inf

    def __init__(self, rises: Rises, x: float, decay: complex) -> None:
        self._rises, self._x, self._decay = rises, x, decay
        ladder, (sizes, chances) = rises.ladder, rises.atoms
        self.atoms = x + sizes, chances
        likeliest = np.argsort(-np.abs(chances))
        self._shifts = sizes[likeliest[:_SHIFTED_ATOMS]], chances[likeliest[:_SHIFTED_ATOMS]]
        self._needles = sizes[likeliest[_SHIFTED_ATOMS:]], chances[likeliest[_SHIFTED_ATOMS:]]
        shifts = np.append(self._shifts[0], rises.gain.edges[0])
        pairs = np.add.outer(shifts[:5], shifts[:5]).ravel()
        self.starts = sorted({0.0, x, *shifts, *pairs, *(x + shifts), *(x + pairs)})

        self._first = rises.rise.shifted(x)
        if x:
            minima = rises.table(lambda y: _like(ladder.killing, ladder.density(ladder.start, y)), rises.graded(x))
            self._first += minima.mirrored().shifted(x)
        near = x + 8 * rises.step
        below = (x or near) / 8.0 ** np.arange(0 if x else 1, max(math.log((x or near) / rises.step, 8), 0) + 3)
        above = near * 4.0 ** np.arange(max(math.log(_FARTHEST * rises.step / near, 4), 1))
        self._ends = np.concatenate([below[::-1], above])
        self._lattice = cache(self._new_lattice)

    def density(self, z: Array, is_pointwise: bool = False) -> Array:
        """For finite z >= 0. A lattice rounds off a kink but keeps its integral; `is_pointwise` keeps the kink."""
        summed = self._beside_kinks if is_pointwise else self._summed
        z = np.asarray(z)
        beyond = np.clip(z - self._ends[-1], 0, 800 / self._decay.real if self._decay else 0)
        z = np.minimum(z, self._ends[-1])
        result = self._rises.wait_density(z - self._x) + summed(0, z)
        for size, chance in zip(*self._shifts, strict=True):
            result = result + chance * (self._first(z - size) + summed(1, z - size))
        return result * np.exp(-self._decay * beyond)

    def table(self, unit: float, end: float, corners: Array, tolerance: float, most_panels: int) -> Piecewise:
        """The density up to `end`, or as far as it reaches."""
        last = self._x + self._rises.rise.edges[-1] + 100 / self._decay.real if self._decay else math.inf
        edges = np.unique(np.clip([*self._rises.graded(min(last, end, 1e30 * unit)), *self.starts], 0, end))
        noise = 1e-8 * np.abs(self.density(edges)).max()
        return tabulated(self.density, edges, max(tolerance, 1e-7), most_panels, noise, inset=1e-9)[0]

    def _beside_kinks(self, which: int, z: Array) -> Array:
        """Within a few cells of a kink, by extrapolation from the side on which z lies."""
        result, step = self._summed(which, z), self._ends[self._ends.searchsorted(z)] / self._rises.cells
        kinks = np.array(self.starts)
        kink = kinks[((kinks[1:] + kinks[:-1]) / 2).searchsorted(z)]
        near = (np.abs(z - kink) < _BLURRED[0] * step) & (kink > 0)
        if near.any():
            stride = np.where(z > kink, step, -step)[near]
            values = self._summed(which, kink[near] + np.outer(_BLURRED, stride))
            powers = np.vander((z - kink)[near] / stride, len(_BLURRED))
            result[near] = (powers.T * np.linalg.solve(np.vander(_BLURRED), values)).sum(axis=0)
        return result * (z > 0)

    def _summed(self, which: int, z: Array) -> Array:
        levels, result = self._ends.searchsorted(z), np.zeros(z.shape, self._first.coefficients.dtype)
        for level in np.unique(levels):
            result[levels == level] = self._lattice(level)[which](z[levels == level])
        return result

    def _new_lattice(self, level: int) -> tuple[Piecewise, Piecewise]:
        """The claims that come after a wait which is not shifted, and the surplus after two rises or more."""
        rises, count, end = self._rises, self._rises.cells, self._ends[level]
        cells = count - 2 * lattice.SPARE_NODES
        step = end / (cells - 0.5)
        parts = (self._first, rises.rise, rises.gain)
        first, rise, gain = (
            lattice.weights_of(part.between(0, min(part.edges[-1], step * count)), step, count) for part in parts
        )
        gain = gain + _weights_at(*self._needles, step, count)
        # Up to x the minima get likelier, perhaps by 1e100, and rounding must stay relative to them.
        low, high = np.abs(self._first(np.array([0, end * (1 - 1e-9)])))
        growth = math.log(max(high, 1e-300) / max(low, 1e-300)) if end <= self._x else 0.0
        damping = np.exp(-(_DAMPING + np.clip(growth, 0, 600)) * np.arange(count) / count)
        first_, rise_, gain_ = np.fft.fft(np.array([first, rise, gain]) * damping, 4 * count)
        sums = np.fft.ifft(np.array([gain_, rise_]) * (first_ / (1 - rise_)))[:, :count]
        sums[np.abs(sums) < 1e-14 * np.abs(sums).max(axis=1, keepdims=True)] = 0  # rounding, which a tail would magnify
        start = max(int(self._ends[level - 1] / step) - 1, 0) if level else 0
        unshifted, later = (lattice.interpolant(row, step, start, cells) for row in _like(first, sums) / damping / step)
        return unshifted, later


def _weights_at(sizes: Array, chances: Array, step: float, count: int) -> Array:
    """The lattice's weights for atoms, each taken as a needle."""
    inside = sizes < step * (count - 1)
    if not inside.any():
        return np.zeros(count)
    sizes, width = sizes[inside], step * 2.0**-20
    slots, slot = np.unique(np.floor(sizes / (2 * width)), return_inverse=True)
    edges, heights = width * (2 * slots[:, None] + [0.5, 1.5]), np.zeros((len(slots), 2), chances.dtype)
    np.add.at(heights[:, 0], slot, chances[inside] / np.diff(edges)[slot, 0])
    return lattice.weights_of(Piecewise.steps(np.append(0, edges), np.append(0, heights.ravel()[:-1])), step, count)


def _like(model: Array | complex, values: Array) -> Array:
    """Real if the model is."""
    return values if np.iscomplexobj(model) else values.real


def _merged(sizes: Array, chances: Array, most: int) -> tuple[Array, Array]:
    """A large sample's neighbours are merged at their mean, least so in the tail and never into a likely one."""
    if len(sizes) <= most:
        return sizes, chances
    shares = np.maximum(np.abs(chances) / np.abs(chances).sum(), 1e-300)
    position = most / 3 * (np.cumsum(shares) + 2 * np.sqrt(sizes / sizes[-1]))
    firsts = np.flatnonzero(
        np.diff(np.floor(position), prepend=-1) + (shares > 3 / most) + np.roll(shares > 3 / most, 1)
    )
    return np.add.reduceat(sizes * shares, firsts) / np.add.reduceat(shares, firsts), np.add.reduceat(chances, firsts)
