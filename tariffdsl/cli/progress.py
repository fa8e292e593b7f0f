"""Shows on standard error how far a long run has come: as a bar on a terminal, and as lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tariffdsl.cli.console import say

_SECONDS_BEFORE_THE_BAR = 1.0
_SECONDS_BETWEEN_LINES = 10.0


@contextmanager
def progress(expected: int | None) -> Iterator[Callable[[int], None]]:
    """Gives a function that takes the number of contracts done so far."""
    if not sys.stderr.isatty():
        yield _lines(expected)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task, begun = bar.add_task("contracts", total=expected), time.monotonic()

    def advance(done: int) -> None:
        bar.update(task, completed=done)
        if time.monotonic() - begun > _SECONDS_BEFORE_THE_BAR:
            bar.start()

    try:
        yield advance
    finally:
        if bar.live.is_started:
            bar.stop()


def _lines(expected: int | None) -> Callable[[int], None]:
    last = time.monotonic()

    def advance(done: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{done:,} {f'of about {expected:,} ' if expected else ''}contracts done")

    return advance
