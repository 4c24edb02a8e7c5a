"""Renewal equations on an even grid.

A density is replaced by weights on the nodes that integrate every local polynomial of degree 5 as it does. Convolving
such weights keeps those moments, so the error is of sixth order wherever the *result* is smooth, whatever jumps the
density has, and even if all its mass lies within one cell.

An FFT's rounding is absolute, and a ruin probability may be 1e-80. So sequences are multiplied in blocks that double
in length, arranged so that the large first terms of two sequences never meet in a later block, and each block is
first made level by an exponential factor.
"""

from functools import cache

import numpy as np

from gerber_shiu.checks import Array
from gerber_shiu.numerics.piecewise import Piecewise, gauss_rule

_STENCIL = 6
_BEHIND = _STENCIL // 2 - 1  # nodes of a centred stencil to the left of its cell
SPARE_NODES = _STENCIL + 2  # at the far end, whose weights lack the cells beyond
_BLOCK = 4096  # pieces at a time, so that the work stays in the processor's cache
_DIRECT = 128  # up to this length plain sums are quicker than FFTs


def weights_of(density: Piecewise, step: float, count: int, cautious: bool = False) -> Array:
    """For the nodes 0, step, ..., (count - 1) step. The density must start at 0 or later.

    `cautious` takes only three nodes for the first cell: see `Renewal.of`.
    """
    cells = int(min(count, np.ceil(density.edges[-1] / step)))
    grid = step * np.arange(cells + 1)
    own = density.edges
    edges = np.union1d(grid, own[: own.searchsorted(grid[-1])])
    edges = np.append(edges[(edges >= own[0]) & (edges < min(own[-1], grid[-1]))], min(own[-1], grid[-1]))
    left, widths = edges[:-1], np.diff(edges)
    cell, panel = grid.searchsorted(left, side="right") - 1, own.searchsorted(left, side="right") - 1
    panel_widths = np.diff(own)[panel]
    sums = np.empty((_STENCIL, len(left)), density.coefficients.dtype)
    table = density.coefficients
    planes = np.stack([table.real, table.imag], axis=1) if np.iscomplexobj(table) else table[:, None]
    # Over a small share of its panel a polynomial is nearly one of low degree, and takes fewer nodes.
    is_narrow = widths < panel_widths / 8
    kinds = (np.flatnonzero(is_narrow), min(density.degree, 2)), (np.flatnonzero(~is_narrow), density.degree)
    blocks = [(rows[at : at + _BLOCK], degree) for rows, degree in kinds for at in range(0, len(rows), _BLOCK)]
    for part, degree in blocks:
        nodes, shares = gauss_rule((degree + _STENCIL + 1) // 2)
        offsets, parent = np.outer((1 + nodes) / 2, widths[part]), panel[part]
        t = (left[part] - own[parent] + offsets) * (2 / panel_widths[part]) - 1
        # The real and imaginary parts apart: NumPy would make each real factor complex.
        coefficients = planes.take(parent, axis=2)[:, :, None]
        masses = coefficients[-1] * np.ones(t.shape)
        for row in coefficients[-2::-1]:
            masses *= t
            masses += row
        places = (left[part] - grid[cell[part]] + offsets) / step
        found = np.empty((_STENCIL, planes.shape[1], len(part)))
        for row in found:
            np.matmul(shares, masses, out=row)
            masses *= places
        sums[:, part] = found[:, 0] + 1j * found[:, 1] if planes.shape[1] > 1 else found[:, 0]
    firsts = np.flatnonzero(np.diff(cell, prepend=-1))
    moments = np.zeros((_STENCIL, cells), sums.dtype)
    moments[:, cell[firsts]] = np.add.reduceat(sums * (widths / 2), firsts, axis=1)
    weights = np.zeros(count + _STENCIL, sums.dtype)
    for offset, row in enumerate(_cardinal(_BEHIND, False).T @ moments[:, _BEHIND:]):
        weights[offset : offset + len(row)] += row
    for early in range(min(_BEHIND, cells)):
        used = 3 if cautious and not early else _STENCIL
        weights[:used] += moments[:used, early] @ _cardinal(early, False, used)
    return weights[:count]


def interpolant(values: Array, step: float, first: int, stop: int) -> Piecewise:
    """Through the values at the nodes, on the cells from `first` to before `stop`; it reads 3 nodes beyond them."""
    windows = np.lib.stride_tricks.sliding_window_view(values, _STENCIL)
    early = [_cardinal(cell, True) @ values[:_STENCIL] for cell in range(first, min(_BEHIND, stop))]
    rest = _cardinal(_BEHIND, True) @ windows[max(first - _BEHIND, 0) : max(stop - _BEHIND, 0)].T
    return Piecewise(step * np.arange(first, stop + 1), np.column_stack([*early, rest]) if early else rest)


class Renewal:
    """`later` is g + g^2 + ... as a power series, for weights g whose number is a power of 2."""

    def __init__(self, g: Array) -> None:
        self.g = g
        self._tilts: dict[int, float] = {}
        self.later = sums = np.zeros_like(g)
        sums[0], known = 1 / (1 - g[0]), 1
        while known < len(g):
            # Newton's step: what the known terms feed into the next block, and its own renewals there.
            if known > _DIRECT:
                self._tilts[known] = self._levelling_rate(known)
            fed = self._block(g, sums, known)
            sums[known : 2 * known] = _product(sums[:known], fed, self._tilts.get(known), 0, known)
            known *= 2
        sums[0] *= g[0]  # less 1

    @staticmethod
    def of(kernel: Piecewise, defect: complex, step: float, count: int) -> "Renewal":
        """For a kernel whose whole mass is 1 - defect.

        With nearly all of it in the first cell, the recursion is Gear's backward formula of order 5, which is unstable
        for a wave that is a few cells long and hardly damped. That of order 2 never is.
        """
        g = weights_of(kernel, step, count)
        turn = 5 * defect / g[1] if abs(g[0]) > abs(g[1]) > 0 else 0
        is_unstable = 0.3 < abs(turn) < 40 and abs(turn.imag) > abs(turn.real)
        return Renewal(weights_of(kernel, step, count, cautious=True) if is_unstable else g)

    def repeated(self, first: Array) -> Array:
        """first g + first g^2 + ..."""
        later, head = self.later, min(2 * _DIRECT, len(first))
        blocks = [self._block(first, later, start) for start in self._tilts]
        return np.concatenate([np.convolve(first[:head], later[:head])[:head], *blocks])

    def _block(self, a: Array, b: Array, start: int) -> Array:
        """The terms of the product from `start` to twice that."""
        tilt, half, stop = self._tilts.get(start), start // 2, 2 * start
        if tilt is None:
            return np.convolve(a[:stop], b[:stop])[start:stop]
        early = _product(a[:half], b[half:stop], tilt, half, stop - half)
        return early + _product(a[half:stop], b[: stop - half], tilt, half, stop - half)

    def _levelling_rate(self, known: int) -> float:
        """The rate at which the sums have lately fallen, unless the weights to come say that it cannot last."""
        quarter = known // 4
        before, lately = np.abs(self.later[2 * quarter : known]).reshape(2, quarter).max(axis=1)
        if not (lately > 0 and before > 0):
            return 0.0
        rate = np.clip((np.log(before) - np.log(lately)) / quarter, 0, 300 / known)
        # Blocks of weights, so that the sum costs little; the first, which may not be positive, can do no harm.
        masses = np.abs(self.g[: 2 * known]).reshape(128, -1).sum(axis=1)[1:]
        rates = rate * np.linspace(1, 0, 33)
        is_safe = np.exp(np.outer(rates, np.arange(1, 128) * known / 64)) @ masses < 2
        return float(rates[is_safe.argmax()] if is_safe.any() else 0)


def _product(a: Array, b: Array, tilt: float | None, start: int, stop: int) -> Array:
    """The terms of a b from `start` to before `stop`, computed on sequences multiplied by exp(tilt index)."""
    if tilt is None:
        return np.convolve(a, b)[start:stop]
    if not a.any() or not b.any():
        return np.zeros(stop - start, np.result_type(a, b))
    size = 1 << (max(len(a) + len(b) - 1 - start, stop) - 1).bit_length()
    size = size * 3 // 4 if size * 3 // 4 >= max(len(a) + len(b) - 1 - start, stop) else size
    growth = np.exp(tilt * np.arange(max(len(a), len(b), stop)))
    forward, back = (
        (np.fft.fft, np.fft.ifft) if np.iscomplexobj(a) or np.iscomplexobj(b) else (np.fft.rfft, np.fft.irfft)
    )
    spectrum = forward(a * growth[: len(a)], size) * forward(b * growth[: len(b)], size)
    return back(spectrum, size)[start:stop] / growth[start:stop]


@cache
def _cardinal(behind: int, centred: bool, count: int = _STENCIL) -> Array:
    """[power, node]: Lagrange's polynomials on a cell with `behind` nodes to its left, in (-1, 1) or in (0, 1)."""
    nodes = np.arange(count) - behind
    nodes = 2 * nodes - 1 if centred else nodes
    others = [np.delete(nodes, index) for index in range(count)]
    return np.array([np.poly(rest)[::-1] / np.prod(node - rest) for node, rest in zip(nodes, others, strict=True)]).T
