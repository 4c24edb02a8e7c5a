"""What every pipeline job does around its work: logging, limiting threads, and failing in one clear line."""

import logging
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from gerber_shiu.checks import AccuracyWarning

log = logging.getLogger("gerber_shiu")

_SECONDS_BETWEEN_REPORTS = 5


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Messages go to the rule's log and to the terminal."""
    file, terminal = logging.FileHandler(snakemake.log[0], "w", "utf-8"), logging.StreamHandler()
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    terminal.setLevel(logging.INFO)
    log.handlers, log.propagate = [file, terminal], False
    log.setLevel(logging.DEBUG)
    log.debug("%s: started, with %d thread(s)", snakemake.rule, snakemake.threads)
    try:
        # One BLAS thread, so that the last digits do not depend on the cores.
        with threadpool_limits(1):
            yield
    except ValueError as error:
        log.error("Error: %s", error)
        sys.exit(1)
    except Exception:
        log.exception("%s failed", snakemake.rule)
        sys.exit(1)
    log.debug("%s: finished", snakemake.rule)


@contextmanager
def collecting_doubts(doubts: list[str]) -> Iterator[None]:
    """Keeps the library's warnings about accuracy, for the summary."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield
    for warning in caught:
        log.debug("warning: %s", warning.message)
        if warning.category is AccuracyWarning and str(warning.message) not in doubts:
            doubts.append(str(warning.message))


def progress(name: str, total: int) -> Callable[[int], None]:
    """Reports every few seconds, so a short job says nothing."""
    started = reported = time.monotonic()
    done = 0

    def report(paths: int) -> None:
        nonlocal reported, done
        now, done = time.monotonic(), done + paths
        if now - reported >= _SECONDS_BETWEEN_REPORTS:
            reported, left = now, (now - started) * (total - done) / done
            log.info(f"{name}: {done:,} of {total:,} paths ({done / total:.0%}), about {left:.0f} s left")

    return report
