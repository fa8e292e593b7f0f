"""Writes to files and standard output: whole or not at all, and with a failure named for what it is."""

import errno
import os
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.overwriting import refuse_if_read
from tariffdsl.base.text_layout import printable

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A reader sees the old file or the new one, never a part of it. After an exception it is the old one."""
    stream = _own_stream(path)
    if stream or (path.exists() and not path.is_file()):  # A pipe or a device is written to, not replaced.
        with tempfile.TemporaryFile() as spool:
            yield spool
            spool.seek(0)
            with open(os.dup(stream) if stream else path, "wb") as device:
                shutil.copyfileobj(spool, device)
        return
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _own_stream(path: Path) -> int | None:
    """/dev/stdout may lead to a log that the shell appends to, and replacing that would lose its lines."""
    for descriptor in (1, 2):
        with suppress(OSError):
            found = path.stat()
            if found.st_ino and os.path.samestat(found, os.fstat(descriptor)):
                return descriptor
    return None


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def cannot_write(place: Path | str, problem: OSError) -> TariffError:
    remedy = (
        "The disk is full. Free some space, or write to another one; TMPDIR moves temporary files."
        if problem.errno in DISK_FULL
        else "Check the path and its permissions, and close the file in other programs."
    )
    return error(f"cannot write {place}: {problem.strerror or problem}", remedy)


@contextmanager
def writing_to(place: Path | str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # The reader, such as `head`, has what it wants.
        raise
    except OSError as problem:
        raise cannot_write(place, problem) from None


@contextmanager
def writing(path: Path, in_place: bool = False) -> Iterator[BinaryIO]:
    """A command's output. Only with `in_place` may it be a file that the command has read."""
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            yield file
            if not in_place:
                refuse_if_read(path)


@contextmanager
def standard_output() -> Iterator[None]:
    """Flushes what is printed within, so that a failure shows here and not when Python ends."""
    with writing_to("the standard output"):
        try:
            yield
            sys.stdout.flush()
        except OSError:
            discard_output()
            raise


def discard_output() -> None:
    """After a failed write, Python would try the rest again as it ends, and complain."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def deliver(content: bytes | str, output: Path | None = None) -> None:
    """To the file, or else to standard output."""
    if output is not None:
        with writing(output) as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        return
    with standard_output():
        if isinstance(content, str):
            sys.stdout.write(printable(content))
        else:
            sys.stdout.buffer.write(content)
