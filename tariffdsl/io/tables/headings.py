"""Which headings stand above which column, and which of them a tariff means."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from itertools import pairwise, zip_longest

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import canonical, folded
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.keys import key_kind
from tariffdsl.io.tables.stated_units import without_unit

_MOST_LISTED = 30
_LONGEST_LISTED = 60
# Before a year or "1. Ordnung", it is a dash.
_MINUS = r"(?<![^\s(=])-(?=[0-9])(?!(?:19|20)[0-9]{2}|[0-9]\. ?[A-Za-z])"


@lru_cache(maxsize=4096)
def loosely(heading: str) -> str:
    """Without case and punctuation, but 2.5% is not 25%, -1 is not +1, and qx is not qx in ‰."""
    marks = re.findall(rf"[%‰]|[0-9][.,][0-9]|{_MINUS}", re.sub("[−–]", "-", heading))
    return folded(heading) + "".join(marks).replace(",", ".")


@lru_cache(maxsize=4096)
def short_forms(heading: str) -> frozenset[str]:
    """Also without its unit, and either half of "Sterbewahrscheinlichkeit [q(x)]"."""
    words, _, symbol = heading.removesuffix("]").rpartition(" [") if heading.endswith("]") else ("", "", "")
    return frozenset(map(loosely, filter(None, (heading, without_unit(heading), words, symbol))))


def fits_exactly(wanted: str, heading: str) -> bool:
    """Also the symbol in brackets, where l(x) is not L(x)."""
    return canonical(wanted) == canonical(heading) or heading.endswith(f" [{wanted}]")


def fits_loosely(wanted: str, heading: str) -> bool:
    return loosely(wanted) == loosely(heading)


def fits_in_short(wanted: str, heading: str) -> bool:
    return loosely(wanted) in short_forms(heading)


# Tried in this order, so that q and q' are told apart if the file has both.
FITS: tuple[Callable[[str, str], bool], ...] = (fits_exactly, fits_loosely, fits_in_short)


def headings_by_column(header: list[Row], width: int, widely: bool = False) -> list[list[str]]:
    """Top to bottom. A heading also covers the empty cells to its right, as a merged cell does.

    It ends where a heading above it does. Read `widely`, it goes on below headings of one column each.
    """
    headings: list[list[str]] = [[] for _ in range(width)]
    starts: set[int] = set()
    headed = {column for row in header for column, cell in enumerate(row.cells) if cell}
    for row, below in zip_longest(header, header[1:]):
        current, cells = "", _from_the_left(row.cells, below.cells) if below else row.cells
        for column, cell in enumerate(cells):
            is_single = column - 1 in starts and (column + 1 in starts or column + 1 not in headed)
            if cell or (column in starts and not (widely and is_single)):
                current = cell
            if current:
                headings[column].append(current)
        starts.update(column for column, cell in enumerate(cells) if cell)
    return headings


def _from_the_left(cells: list[str], below: list[str]) -> list[str]:
    """Moves headings that were typed above the middle of their groups to the first column of each.

    The groups show in the headings `below`, which repeat, and end before they would from where they stand.
    """
    corner = next((at for at, heading in enumerate(below) if heading), 0)
    filled = [at for at, cell in enumerate(cells) if cell and at > corner and not key_kind(cell)]
    if len(steps := {right - left for left, right in pairwise(filled)}) != 1:
        return cells
    (step,), first, last, shift = steps, filled[0], filled[-1], 0
    while shift < min(first, step - 1) and (heading := below[first - shift - 1]):
        if cells[first - shift - 1] or any(below[at - shift - 1] != heading for at in filled):
            break
        shift += 1
    if not shift or below[last : last + step] == below[first : first + step]:
        return cells
    moved = list(cells)
    for at in filled:
        moved[at - shift], moved[at] = cells[at], ""
    return moved


def quoted(texts: Iterable[str]) -> str:
    return ", ".join(f'"{text[:_LONGEST_LISTED]}{"…" * (len(text) > _LONGEST_LISTED)}"' for text in texts)


def listed(items: Sequence[str], separator: str = "; ", most: int = _MOST_LISTED) -> str:
    return separator.join([*items[:most], *([f"and {len(items) - most:,} more"] if items[most:] else [])])


def no_single_column(
    place: str,
    labels: Sequence[str],
    number: int | None,
    found: int,
    columns: Iterable[tuple[int, list[str]]],
) -> TariffError:
    """`columns` are those to choose from, each with its headings."""
    listing = listed(list(dict.fromkeys(f"{at + 1}: {quoted(headings)}" for at, headings in columns)))
    asked = ", ".join(filter(None, [quoted(labels), "" if number is None else str(number)]))
    problem = f"{found} columns" if found else "no column"
    return error(
        f"{place} has {problem} {'for ' + asked if asked else 'of values'}",
        f"Name one by its headings or its number. {listing}",
    )
