"""Lets a long run say how far it has come. Only the command line shows that."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias

# Gives a function that takes the number of contracts done so far.
Progress: TypeAlias = AbstractContextManager[Callable[[int], None]]

display: ContextVar[Callable[[int | None], Progress] | None] = ContextVar("display", default=None)


def progress(expected: int | None) -> Progress:
    show = display.get()
    return show(expected) if show else nullcontext(lambda _: None)
