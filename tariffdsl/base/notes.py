"""What a command has to say beside its result. The command line prints it, and Python gets warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from tariffdsl.base.writing import deliver

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_told: ContextVar[set[str] | None] = ContextVar("told", default=None)


class TariffWarning(UserWarning):
    """A note or warning, as the command line would print it."""


@contextmanager
def listening(listener: Callable[[str], None] | None = None) -> Iterator[None]:
    """Within, each message is told once: to `listener`, or else to whoever listened before."""
    told = _told.get()
    listener_before = _listener.set(listener or _listener.get())
    told_before = _told.set(set() if listener or told is None else told)
    try:
        yield
    finally:
        _told.reset(told_before)
        _listener.reset(listener_before)


def note(text: str) -> None:
    tell(f"note: {text}")


def tell_all(messages: Iterable[object]) -> None:
    for message in messages:
        tell(str(message))


def tell(message: str) -> None:
    """For a message that says itself whether it is a note or a warning."""
    if (told := _told.get()) is not None:
        if message in told:
            return
        told.add(message)
    (_listener.get() or _warn)(message)


def inform(message: str, is_result: bool = False) -> None:
    """For what a Python caller sees from the result, such as the name of a written file."""
    if listener := _listener.get():
        if is_result:
            deliver(f"{message}\n")
        else:
            listener(message)


def _warn(message: str) -> None:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("tariffdsl", "contextlib"):
        frame = frame.f_back
    file, line = (frame.f_code.co_filename, frame.f_lineno) if frame else ("tariffdsl", 0)
    # Unlike warnings.warn, this is not silent when a notebook's cell runs a second time.
    module = frame.f_globals.get("__name__", file) if frame else file
    warnings.warn_explicit(message, TariffWarning, file, line, module)
