"""Text for a terminal."""

import io
from collections.abc import Iterable, Sequence

_UNLIMITED_WIDTH = 100_000


def printable(text: str) -> str:
    """Keeps a file's control characters from steering the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)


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
