"""Runs paths in chunks, each with its own random stream, so that no result depends on who runs which."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

import numba
import numpy as np

from gerber_shiu import checks
from gerber_shiu.checks import Array
from gerber_shiu.controls import ENDLESS_DIVIDENDS, ENDLESS_INJECTIONS, INFINITE_INJECTIONS, Dynamics, Threshold
from gerber_shiu.laws.base import Law
from gerber_shiu.laws.bins import default_edges
from gerber_shiu.simulation import kernel, setup
from gerber_shiu.simulation.compiling import compiled
from gerber_shiu.simulation.draws import new_streams
from gerber_shiu.simulation.estimates import DIVIDENDS, FIRST_BIN, INJECTIONS, Run, injections_settle
from gerber_shiu.simulation.quantiles import tabulate

PATHS_PER_CHUNK = 50_000


class Simulator:
    """One model, start and discount rate, ready to run."""

    def __init__(self, law: Law, dynamics: Dynamics, x: float, q: float, edges: Any = None) -> None:
        x, q = checks.number("x", x, least=0), checks.number("q", q, least=0)
        self.edges = default_edges(law, x) if edges is None else _checked_edges(edges)
        table = tabulate(law)
        descent = setup.descent(table, law.mean(), dynamics, q)
        self._arguments = (setup.motion(dynamics, x, q), descent, setup.claims(table), self.edges)
        self._divergent = _divergent_sums(law, dynamics, q)
        self._injections_settle = not dynamics.injections or injections_settle(law.tail_index, q)

    def run(
        self,
        paths: range,
        seed: int,
        stream: tuple[int, ...] = (),
        threads: int = 1,
        progress: Callable[[int], None] | None = None,
    ) -> Run:
        """The paths with these numbers, of which the first is a multiple of PATHS_PER_CHUNK.

        `progress` is told the number of paths in each chunk as it ends.
        """
        sums, steps = np.zeros((FIRST_BIN + 2 * len(self.edges), 2)), 0
        example = (*new_streams(np.random.SeedSequence(0)), 0, *self._arguments, sums)
        run_paths = compiled(kernel.run_paths, tuple(map(numba.typeof, example)))

        def chunk(first: int) -> tuple[Array, int, int]:
            streams = new_streams(np.random.SeedSequence(seed, spawn_key=(*stream, first // PATHS_PER_CHUNK)))
            tally, count = np.zeros((len(sums), 4)), min(PATHS_PER_CHUNK, paths.stop - first)
            return tally[:, :2], run_paths(*streams, count, *self._arguments, tally), count

        for chunk_sums, chunk_steps, count in _in_order(chunk, paths[::PATHS_PER_CHUNK], threads):
            if chunk_steps < 0:
                raise ValueError(
                    "the paths do not end: they take over 200,000 steps each to reach ruin or be discounted away; "
                    "q must be larger, or x or the dividend level lower"
                )
            sums, steps = sums + chunk_sums, steps + chunk_steps
            if progress:
                progress(count)
        return Run(len(paths), self.edges, sums, steps, self._divergent, self._injections_settle)


def simulate(law: Law, dynamics: Dynamics, x: float, q: float, paths: int, seed: int, edges: Any, threads: int) -> Run:
    paths, seed = checks.whole_number("paths", paths, least=2), checks.whole_number("seed", seed, least=0)
    threads = checks.whole_number("threads", threads, least=1)
    return Simulator(law, dynamics, x, q, edges).run(range(paths), seed, threads=threads)


def _in_order(work: Callable[[int], Any], items: range, threads: int) -> Iterator[Any]:
    """As map, but with only a few results in waiting, so that memory does not grow with their number."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    waiting: deque[Future[Any]] = deque()

    def finished(awaited: Future[Any]) -> Iterator[Any]:
        """Waking for every chunk would take a core from a worker each time; once a second is enough for progress."""
        wait([awaited], timeout=1)
        while waiting and (waiting[0].done() or len(waiting) > 32 * threads):
            yield waiting.popleft().result()

    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > 32 * threads:
                yield from finished(waiting[len(waiting) // 2])
        while waiting:
            yield from finished(waiting[-1])
    finally:
        pool.shutdown(cancel_futures=True)


def _checked_edges(edges: Any) -> Array:
    result = checks.array("edges", edges, least=0).copy()
    if result.ndim != 1 or len(result) < 2 or (np.diff(result) <= 0).any():
        raise ValueError(f"edges must be at least two numbers that increase, not {result}")
    return result


def _divergent_sums(law: Law, dynamics: Dynamics, q: float) -> dict[int, str]:
    """An average of paths is finite even where the expectation is not, so such estimates are refused."""
    reasons = {}
    if not q and dynamics.injections and dynamics.always_falls(law.mean()):
        raise ValueError(ENDLESS_INJECTIONS)
    rule = dynamics.dividends
    if not q and isinstance(rule, Threshold) and rule.rate and dynamics.top_drift(law.mean()) >= 0:
        reasons[DIVIDENDS] = ENDLESS_DIVIDENDS
    if dynamics.injections and law.mean() == np.inf:
        reasons[INJECTIONS] = INFINITE_INJECTIONS
    return reasons
