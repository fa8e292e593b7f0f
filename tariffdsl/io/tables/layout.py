"""Tells the rows of data in a file from its titles, headings and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.limits import MAX_TABLE_CELLS, MAX_TABLE_HEADING_ROWS, MAX_TABLE_PARTS
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells import numbers
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.keys import FIRST_CALENDAR_YEAR, key_kind, read_key

BLANK = {"", "-", "–", ".", "...", "…", ":", "NA", "N/A", "#N/A", "#NV"}
# EIOPA lists these between the headings and the curve.
_CURVE_PARAMETERS = {"couponfreq", "llp", "convergence", "ufr", "alpha", "cra", "va"}
_SURE_ROWS = 3
_OTHER_KEYS = {
    r"[0-9]{4} ?[-–] ?[0-9]{2,4}": "Bands of years need a heading such as 'Geburtsjahr' or 'birth year'.",
    r"[0-9]+ ?[Mm]": "Write all terms as whole numbers, under the heading 'month' or 'year'.",
}
# Census tables give the first year of life by weeks and by months, above the years.
_SPANS = ("day", "week", "month", "year")

is_number = lru_cache(maxsize=4096)(numbers.is_number)


@dataclass(frozen=True)
class Block:
    """Rows of data with what stands above them. A file may hold several, one below the other."""

    titles: list[str]
    header: list[Row]
    body: list[Row]
    # Where its title stands, if that is a row between the headings and the data.
    subtitle_columns: list[int] | None = None


@dataclass(frozen=True)
class Layout:
    """All rows have one width. `lead` is the first column of keys."""

    place: str
    lead: int
    blocks: list[Block]
    footer: list[Row]


def find_layout(written: list[Row], place: str) -> Layout:
    rows = _of_one_width(written, place)
    if turned := _turned(rows):
        rows = written = turned
    lead = _lead_column(rows, place)
    rows = _without_curve_parameters(rows, lead)
    start = _first_data_row(rows, lead)
    end = max(at for at, row in enumerate(rows) if _has_key(row, lead)) + 1
    while end < len(rows) and _may_be_data(rows[end], lead):
        end += 1
    _refuse_long_rows(written, rows[start].line, rows[end - 1].line, place)

    blocks: list[Block] = []
    above = rows[:start]
    marked = zip(rows[start:end], [*rows[start + 1 : end], rows[end - 1]], strict=True)
    for is_between, group in groupby(marked, lambda pair: _stands_between(pair[0], pair[1], lead)):
        found = [row for row, _ in group]
        if is_between and blocks:
            above = found
            if len(blocks) == 1 and _is_subtitle(found, blocks[0], lead):
                blocks[0] = _with_subtitle(blocks[0])
        else:
            blocks.append(_block(above, found, blocks[-1] if blocks else None, lead, place))
        if len(blocks) > MAX_TABLE_PARTS:
            remedy = "Save the part that you need in a file of its own."
            raise error(f"{place} has more than {MAX_TABLE_PARTS:,} parts, one below the other", remedy)
    return Layout(place, lead, blocks, rows[end:])


def is_figure(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or read_key(cell) is not None)


def not_a_key(row: Row, column: int, name: str, place: str) -> TariffError:
    return error(
        f"{row.place(place)}: {name} '{row.cells[column]}' is not a whole number",
        _key_remedy([row.cells[column]]) or "Correct the row, or remove it if it is no part of the table.",
    )


def _key_remedy(cells: list[str]) -> str:
    return next((text for key, text in _OTHER_KEYS.items() for cell in cells if re.fullmatch(key, cell)), "")


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell not in BLANK]


def _of_one_width(rows: list[Row], place: str) -> list[Row]:
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > MAX_TABLE_CELLS:
        raise error(
            f"{place} has {len(rows):,} rows of up to {width:,} cells; a table may have {MAX_TABLE_CELLS:,}",
            "Save the part that you need in a file of its own.",
        )
    return [
        row if len(row.cells) == width else replace(row, cells=row.cells + [""] * (width - len(row.cells)))
        for row in rows
    ]


def _turned(rows: list[Row]) -> list[Row]:
    """The columns as rows, if the keys run from left to right and the rows below them have only names."""
    for at, row in enumerate(rows[:MAX_TABLE_HEADING_ROWS]):
        first = next((column for column, cell in enumerate(row.cells) if cell), 0)
        corner, *cells = row.cells[first:]
        filled = list(filter(None, cells))
        if key_kind(corner) and len(filled) >= _SURE_ROWS and all(map(read_key, cells[: len(filled)])):
            names = [below.cells[first] for below in rows[at + 1 :]]
            if not any(map(is_figure, names)):
                titles = [cell for other in rows[:at] for cell in other.cells if cell]
                data = [other for other in rows[at:] if any(map(is_figure, other.cells[first + 1 :]))]
                notes = [cell for other in rows[at:] if other not in data for cell in other.cells if cell]
                columns = list(zip(*(other.cells for other in data), strict=True))
                return [
                    *(Row(0, [text, *[""] * (len(data) - 1)], "column") for text in [*titles, *notes]),
                    *(Row(n, list(c), "column") for n, c in enumerate(columns, 1) if n > first and any(c)),
                ]
            break
    return []


def _lead_column(rows: list[Row], place: str) -> int:
    """A title may hold numbers too, so one row does not decide."""
    keyed: Counter[int] = Counter()
    for row in rows:
        if sum(map(is_figure, row.cells)) > 1:
            keyed.update(at for at, cell in enumerate(row.cells) if cell and read_key(cell))
            if keyed[0] >= _SURE_ROWS:
                return 0
    if not keyed:
        raise error(
            f"{place} holds no table",
            _key_remedy([row.cells[0] for row in rows[:MAX_TABLE_HEADING_ROWS]])
            or "It needs a column of ages or years and one of values, parted by commas, semicolons or tabs.",
        )
    most = max(keyed.values())
    return min(at for at, count in keyed.items() if count >= _SURE_ROWS or 2 * count >= most)


def _without_curve_parameters(rows: list[Row], lead: int) -> list[Row]:
    parameters = [row for row in rows[:50] if folded(row.cells[lead]) in _CURVE_PARAMETERS]
    if len(parameters) < 2:
        return rows
    *dropped, last = parameters
    heading = replace(last, cells=["maturity" if at == lead else "" for at in range(len(last.cells))])
    return [heading if row is last else row for row in rows if row not in dropped]


def _holds_data(row: Row, lead: int) -> bool:
    return _has_key(row, lead) and any(is_figure(cell) for at, cell in enumerate(row.cells) if at != lead)


def _has_key(row: Row, lead: int) -> bool:
    return read_key(row.cells[lead]) is not None


def _may_be_data(row: Row, lead: int) -> bool:
    """Below the last sure row: the rest of a longer table to the right, or a key that cannot be read."""
    first = row.cells[lead]
    figures = sum(map(is_figure, row.cells[lead + 1 :]))
    return figures > 0 if any(map(str.isdigit, first[:2])) else not first and figures > 1


def _first_data_row(rows: list[Row], lead: int) -> int:
    sure = [at for at, row in enumerate(rows) if _holds_data(row, lead)]
    start = sure[0]
    # A title such as "2020; 4 %" stands above the headings.
    if len(sure) > 1 and not any(key_kind(row.cells[lead]) for row in rows[:start]):
        start = sure[1] if any(key_kind(row.cells[lead]) for row in rows[start : sure[1]]) else start
    if _is_heading(rows, start, lead) and start < sure[-1]:
        start = next(at for at in sure if at > start)
    headed = {at for row in rows[:start] for at, cell in enumerate(row.cells) if cell and key_kind(cell)}
    # The youngest ages may lack their values, and a table further right may begin earlier.
    while start > 1:
        row = rows[start - 1]
        begins_earlier = all(map(is_figure, _filled(row))) and any(read_key(row.cells[at]) for at in headed)
        if not (_has_key(row, lead) or begins_earlier) or _is_heading(rows, start - 1, lead):
            break
        if _stands_between(row, rows[start], lead):
            break
        start -= 1
    return start


def _is_heading(rows: list[Row], at: int, lead: int) -> bool:
    """For a row that begins like data: "2020; men; women", or the 1, 2, 3 that number official columns."""
    row, below = rows[at], rows[min(at + 1, len(rows) - 1)]
    key, following, cells = read_key(row.cells[lead]), read_key(below.cells[lead]), _filled(row)
    if key is None or following is None or following.number == key.number + 1:
        return False
    if len(cells) > 2 and cells == [str(number) for number in range(1, len(cells) + 1)]:
        return at > 0 and following.number == 0
    pairs = zip(row.cells, below.cells, strict=True)
    has_words = any(cell[:1].isalpha() and cell not in BLANK and is_number(under) for cell, under in pairs)
    return has_words and not any(key_kind(above.cells[lead]) for above in rows[:at])


def _stands_between(row: Row, following: Row, lead: int) -> bool:
    """Whether a row that follows data is a title or heading."""
    if (key := read_key(row.cells[lead])) is None:
        return key_kind(row.cells[lead]) is not None or not any(map(is_figure, row.cells))
    if key.number < FIRST_CALENDAR_YEAR or len(set(_filled(row))) > 1:
        return False
    below = read_key(following.cells[lead])
    return below is None or below.number < FIRST_CALENDAR_YEAR


def _is_title(row: Row, lead: int) -> bool:
    """One text, which may be merged across the table."""
    texts = [cell for cell in row.cells if cell]
    return (
        len(set(texts)) == 1
        and len(texts) != 2
        and row.cells.index(texts[0]) <= lead
        and not key_kind(texts[0])
    )


def _filled_columns(rows: list[Row]) -> list[int]:
    return [at for row in rows for at, cell in enumerate(row.cells) if cell]


def _is_subtitle(above: list[Row], first: Block, lead: int) -> bool:
    """Such as "Frauen" in the middle of a row, where "Männer" stood below the first block's headings."""
    if (
        len(above) != 1
        or len(first.header) < 2
        or _filled_columns(above) != _filled_columns(first.header[-1:])
    ):
        return False
    corner, *others = above[0].cells[lead:]
    is_headed = any(row.cells[lead] and any(row.cells[lead + 1 :]) for row in first.header[:-1])
    heads_keys = bool(corner) and (corner == first.header[-1].cells[lead] or key_kind(corner) not in _SPANS)
    return is_headed and not heads_keys and len(set(filter(None, others))) == 1


def _with_subtitle(block: Block) -> Block:
    *header, last = block.header
    return Block([*block.titles, *dict.fromkeys(_filled(last))], header, block.body, _filled_columns([last]))


def _block(above: list[Row], body: list[Row], before: Block | None, lead: int, place: str) -> Block:
    titles = [next(filter(None, row.cells)) for row in above if _is_title(row, lead)]
    header = [row for row in above if not _is_title(row, lead)]
    if before and before.subtitle_columns == _filled_columns(header):
        return Block(
            [*titles, *dict.fromkeys(_filled(header[0]))], before.header, body, before.subtitle_columns
        )
    if before and header:
        corners = {row.cells[lead] for row in before.header}
        key = read_key(body[0].cells[lead])
        last = read_key(before.body[-1].cells[lead])
        goes_on = key is not None and last is not None and key.number > last.number
        if goes_on and not any(row.cells[lead] in corners or key_kind(row.cells[lead]) for row in header):
            raise not_a_key(header[0], lead, "the key", place)
    if before and not _heads_anew(header, before, lead):
        header = [*before.header, *header]
    if len(header) > MAX_TABLE_HEADING_ROWS:
        raise error(
            f"{body[0].place(place)}: the table has more than {MAX_TABLE_HEADING_ROWS} rows of headings",
            "Check that its first column holds whole numbers, such as ages.",
        )
    return Block(titles, header, body)


def _heads_anew(header: list[Row], before: Block, lead: int) -> bool:
    corner = before.header[-1].cells[lead] if before.header else None
    return any(
        row.cells[lead] == corner or any(cell and not is_figure(cell) for cell in row.cells[lead + 1 :])
        for row in header
    )


def _refuse_long_rows(written: list[Row], first: int, last: int, place: str) -> None:
    """With a cell too many, the others may stand in the wrong columns."""
    width, is_headed = 0, False
    for row in written:
        if row.line < first or not any(map(is_figure, row.cells)):
            width, is_headed = max(width, len(row.cells)), is_headed or len(_filled(row)) > 1
        elif is_headed and row.line <= last and any(row.cells[width:]):
            raise error(
                f"{row.place(place)}: the row has {len(row.cells)} cells and the header {width}",
                "Give one per column, and put a number with a comma in quotation marks. "
                "From R, write the file with row.names = FALSE.",
            )
