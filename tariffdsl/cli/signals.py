"""Lets Ctrl-C and SIGTERM unwind the program, so that its temporary files are removed."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Timer

_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_SECONDS_TO_CLEAN_UP = 2.0
_received: list[int] = []
_unwinding_since: list[float] = []


def was_stopped() -> bool:
    """A library may turn the interruption into an error of its own, which is not worth a message."""
    return bool(_received)


@contextmanager
def stopping_quietly() -> Iterator[None]:
    """After a signal, the exit status is 128 and its number."""
    for number in _STOPPING:
        if signal.getsignal(number) is not signal.SIG_IGN:  # As under nohup.
            signal.signal(number, _stop)
    sys.unraisablehook = _stop_again
    try:
        yield
    except KeyboardInterrupt:
        _received.append(signal.SIGINT)
    finally:
        stop_without_unwinding()
        if _received:
            # Python would wait for every thread that still calculates.
            _later(_SECONDS_TO_CLEAN_UP, os._exit, 128 + _received[0])
            sys.exit(128 + _received[0])


def stop_without_unwinding() -> None:
    """From here on there is nothing to clean up, and a signal ends the program at once."""
    for number in _STOPPING:
        if signal.getsignal(number) is _stop:
            signal.signal(number, signal.SIG_DFL)


def _stop(number: int, _frame: object) -> None:
    _received.append(number)
    # A signal often comes twice, and the second must not break off the cleaning up.
    if not _unwinding_since or time.monotonic() > _unwinding_since[-1] + _SECONDS_TO_CLEAN_UP:
        _unwinding_since.append(time.monotonic())
        raise KeyboardInterrupt


def _stop_again(unraisable: "sys.UnraisableHookArgs") -> None:
    """An interruption cannot leave a finaliser, so the signal is sent once more."""
    if not _received:
        sys.__unraisablehook__(unraisable)
    elif unraisable.exc_type is KeyboardInterrupt:
        _unwinding_since.clear()
        _later(0.01, signal.raise_signal, _received[0])


def _later(seconds: float, function: Callable[[int], object], argument: int) -> None:
    timer = Timer(seconds, function, [argument])
    timer.daemon = True
    timer.start()
