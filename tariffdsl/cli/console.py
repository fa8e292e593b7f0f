"""Results to stdout or a file, messages to stderr."""

import io
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import replacing

_UNLIMITED_WIDTH = 100_000


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def printable(text: str) -> str:
    """Keeps a file's control characters from steering the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


def deliver(content: bytes | str, output: Path | None = None) -> None:
    if output is not None:
        write_file(output, content.encode(errors="replace") if isinstance(content, str) else content)
    elif isinstance(content, str):
        sys.stdout.write(printable(content))
    else:
        sys.stdout.buffer.write(content)


def write_file(path: Path, content: bytes) -> None:
    with writing(path) as file:
        file.write(content)


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            yield file
    except OSError as problem:
        remedy = "Check the path and its permissions, and close the file in other programs."
        raise error(f"cannot write {path}: {problem.strerror or problem}", remedy) from None


def text_table(rows: Iterable[Sequence[str]], alignment: str, headers: Sequence[str] = ()) -> str:
    """`alignment` has an l or r for each column. Figures are never wrapped or cut to fit the screen."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        box=box.SIMPLE_HEAD if headers else None, show_header=bool(headers), show_edge=False, pad_edge=False
    )
    for position, side in enumerate(alignment):
        table.add_column(
            Text(headers[position] if headers else ""), justify="left" if side == "l" else "right"
        )
    for row in rows:
        table.add_row(*map(Text, row))
    buffer = io.StringIO()
    Console(file=buffer, width=_UNLIMITED_WIDTH, color_system=None).print(table)
    return "".join(line.rstrip() + "\n" for line in buffer.getvalue().splitlines())
