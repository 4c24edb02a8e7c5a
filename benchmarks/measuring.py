"""Timing and reporting, for all the benchmarks."""

import operator
import time
import tracemalloc
from collections.abc import Callable
from typing import Any, NamedTuple


class Result(NamedTuple):
    what: str
    value: float
    detail: str = ""
    target: tuple[str, float] | None = None

    def __str__(self) -> str:
        target = ""
        if self.target:
            sign, bound = self.target
            is_met = {"≥": operator.ge, "≤": operator.le}[sign](self.value, bound)
            target = f"{sign} {bound:g}{'' if is_met else ' **missed**'}"
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        return f"| {self.what} | {value} | {target} | {self.detail} |"


def timed(work: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    return timed_in_turn([work], repeats)[0]


def timed_in_turn(works: list[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """The least time of each, and its result. They take turns, so that other load disturbs them alike."""
    best = [(float("inf"), None)] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            start = time.perf_counter()
            result = work()
            best[index] = (min(time.perf_counter() - start, best[index][0]), result)
    return best


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def require(condition: Any, fault: str) -> None:
    """A fast wrong answer is no result."""
    if not condition:
        raise SystemExit(f"the benchmark is void: {fault}")
