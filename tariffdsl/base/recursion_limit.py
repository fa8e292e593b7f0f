"""Runs recursive work with room for the deepest tariff that the limits allow."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_FRAMES = 30_000
_lock = threading.RLock()


@contextmanager
def deep_recursion() -> Iterator[None]:
    # The limit belongs to the process, so compilations take turns.
    with _lock:
        before = sys.getrecursionlimit()
        sys.setrecursionlimit(max(before, _FRAMES))
        try:
            yield
        finally:
            sys.setrecursionlimit(before)
