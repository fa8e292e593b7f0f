"""Spreads the parts of a job over the processor's cores."""

import contextlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

_MOST_THREADS = 8
_REUSED_BYTES = 32_000_000


def _usable_cores() -> list[int]:
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def _start_on(core: int) -> None:
    """Moves this thread, and frees it again. Linux may else leave short-lived threads on a single core."""
    if hasattr(os, "sched_setaffinity"):
        with contextlib.suppress(OSError):
            allowed = os.sched_getaffinity(0)
            os.sched_setaffinity(0, {core})
            os.sched_setaffinity(0, allowed)


def _keep_freed_memory() -> None:
    """Once it has freed this much at a time, glibc hands one block's memory on to the next block.

    Otherwise it returns the memory to the system, and fetching it again takes as long as the calculation.
    """
    np.empty(_REUSED_BYTES, np.uint8)


def _on_threads(job: Callable[[Any], Any], parts: Sequence[Any], most: int = _MOST_THREADS) -> list[Any]:
    def quietly(part: Any) -> Any:
        with np.errstate(all="ignore"):
            return job(part)

    if len(parts) > 1:
        _keep_freed_memory()
    if min(len(parts), most) < 2 or len(cores := _usable_cores()) < 2:
        return [quietly(part) for part in parts]
    count = min(most, len(cores))
    with ThreadPoolExecutor(count, initializer=lambda: _start_on(cores.pop())) as pool:
        return list(pool.map(quietly, parts))
