"""Messages to stderr."""

import sys
from contextlib import suppress

from tariffdsl.base.text_layout import printable


def say(message: str) -> None:
    with suppress(OSError):  # There is nowhere left to report that.
        print(printable(message), file=sys.stderr)
