"""Keeps a command from replacing a file that it reads, or one of its outputs by another.

A command claims its outputs first, and every reader protects its file. So a clash shows as soon as the second
of the two is known, and before anything is calculated.
"""

import os
import stat
import sys
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from tariffdsl.base.diagnostics import TariffError, error


@dataclass
class _Ledger:
    """By the identity of each file: how a message calls it, and the option that writes it."""

    read: dict[Hashable, str] = field(default_factory=dict)
    claimed: dict[Hashable, str] = field(default_factory=dict)


_ledger: ContextVar[_Ledger | None] = ContextVar("ledger", default=None)


@contextmanager
def guarding() -> Iterator[None]:
    """The extent of one command. Outside it, nothing is recorded or refused."""
    before = _ledger.set(_ledger.get() or _Ledger())
    try:
        yield
    finally:
        _ledger.reset(before)


def protect(path: Path, content: str = "") -> None:
    """Records a file that the command reads. `content` is such as "the contracts"."""
    if (ledger := _ledger.get()) and (file := _identity(path)):
        ledger.read.setdefault(file, f"{content} in {path}" if content else f"{path}, which this run reads")
        if file in ledger.claimed:
            raise _clash(ledger.claimed[file], ledger.read[file])


def claim(option: str, path: Path | None) -> None:
    """Records the file that an option will write."""
    if path and os.path.isdir(path):
        raise error(f"{option} names the folder {path}", "Give the name of a file.")
    if path and (ledger := _ledger.get()) and (file := _identity(path)):
        if (other := ledger.claimed.setdefault(file, option)) != option:
            raise _clash(option, f"the result of {other} in {path}")
        refuse_if_read(path)


def refuse_if_read(path: Path) -> None:
    if (ledger := _ledger.get()) and (file := _identity(path)) in ledger.read:
        raise _clash(ledger.claimed.get(file, "the output"), ledger.read[file])


def _clash(option: str, victim: str) -> TariffError:
    return error(f"{option} would overwrite {victim}", "Choose another file.")


def _identity(path: Path) -> Hashable:
    """The same for all links to a file and all spellings of its path. A pipe or a device has none."""
    try:
        target = os.path.realpath(path)
    except ValueError:
        return None
    # Only the target exists if the path leads through a folder that is yet to be made.
    for spelling in (path, target):
        with suppress(OSError):
            found = os.stat(spelling)
            if not stat.S_ISREG(found.st_mode):
                return None
            if found.st_ino:  # Some network drives do not number their files.
                return found.st_dev, found.st_ino
    return target.casefold() if sys.platform in ("win32", "darwin") else target
