"""Rewrites the notations of some publishers and programs as plain rows of a table."""

import re
from dataclasses import replace
from itertools import pairwise

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.limits import MAX_TABLE_HEADING_ROWS
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.tables.headings import listed
from tariffdsl.io.tables.keys import FIRST_CALENDAR_YEAR, key_kind, read_key
from tariffdsl.io.tables.layout import is_number

_EUROSTAT_CORNER = re.compile(r"(\w+(?:,\w+)+)\\(?:TIME_PERIOD|time)")
_FLAGS = re.compile(r" [a-z]{1,4}$")
_R_HEADER = re.compile(r'"?[\w.]+"?(?: "?[\w.]+"?)+')
_BIRTH_YEAR = re.compile(r"geb(?:urts|\.)[ -]*jahr|jahrg|birth|cohort|kohorte|generation", re.IGNORECASE)
_YEAR_BAND = re.compile(r"([0-9]{2})([0-9]{2}) ?(?:[-–—]|bis|to) ?([0-9]{2})?([0-9]{2})")
_FROM = re.compile(r"(?<![a-z])(?:von|ab|from)(?![a-z])|(?-i:Von|From)$", re.IGNORECASE)
_TO = re.compile(r"(?<![a-z])(?:bis|to|until)(?![a-z])|(?-i:Bis|To)$", re.IGNORECASE)
_YEAR = re.compile(r"(?:1[7-9]|2[01])[0-9]{2}")
_TENOR = re.compile(r"([0-9]{1,3}) ?([YJMWD])", re.IGNORECASE)


def in_plain_notation(rows: list[Row], place: str) -> tuple[list[Row], list[Diagnostic]]:
    """Also the warnings for rows that are left out."""
    if len(rows) < 2:
        return rows, []
    rows = _with_birth_years(_without_row_names(_from_eurostat(rows)))
    return _by_whole_years(_with_years_from_and_to(rows), place)


def _with_cell(row: Row, column: int, cell: str) -> Row:
    return replace(row, cells=[*row.cells[:column], cell, *row.cells[column + 1 :]])


def _from_eurostat(rows: list[Row]) -> list[Row]:
    """Its first column holds several labels, and a flag may follow a value."""
    if not (corner := _EUROSTAT_CORNER.fullmatch(rows[0].cells[0])):
        return rows
    return [
        replace(row, cells=[*row.cells[0].split(","), *(_FLAGS.sub("", cell) for cell in row.cells[1:])])
        for row in [_with_cell(rows[0], 0, corner[1]), *rows[1:]]
    ]


def _without_row_names(rows: list[Row]) -> list[Row]:
    """R numbers the rows, and writes no heading above those numbers."""
    header, *body = rows
    names, is_quoted = header.cells, False
    if len(names) == 1 and _R_HEADER.fullmatch(names[0]):
        names, is_quoted = names[0].replace('"', "").split(), names[0].startswith('"')
    if len(names) < 2 or any(len(row.cells) != len(names) + 1 for row in body):
        return rows
    keys = [read_key(row.cells[1]) for row in body]
    counts_up = all(key and later and later.number == key.number + 1 for key, later in pairwise(keys))
    if is_quoted and not (counts_up or any(map(key_kind, names))):
        return [replace(header, cells=["", *names]), *body]  # The rows are named by their keys.
    # Without a decimal mark, the cell too many may come from a number with a comma.
    has_marks = any(is_number(cell) and not read_key(cell) for row in body for cell in row.cells[2:])
    is_plain = len(body) > 2 and counts_up and has_marks and key_kind(names[0]) and not key_kind(names[1])
    if not (is_quoted or (is_plain and body[0].cells[0] == "1")):
        return rows
    return [replace(header, cells=names), *(replace(row, cells=row.cells[1:]) for row in body)]


def _with_birth_years(rows: list[Row]) -> list[Row]:
    """Under other headings, 2020-2022 is the period of a table, and no key."""
    top = [row for row in rows[:MAX_TABLE_HEADING_ROWS] if sum(map(bool, row.cells)) > 1]
    headed = {at: row.line for row in top for at, cell in enumerate(row.cells) if _BIRTH_YEAR.search(cell)}
    for column, line in headed.items():
        cells = ["".join(row.cells[column : column + 1]) * (row.line > line) for row in rows]
        bands = {at: found for at, cell in enumerate(cells) if (found := _YEAR_BAND.fullmatch(cell))}
        if not bands or len({band[0] for band in bands.values()}) < len(bands):
            continue  # Bands that repeat are the labels of a long table.
        keys = map(read_key, filter(is_number, cells))
        if all(key and key.number >= FIRST_CALENDAR_YEAR for key in keys):
            rows = list(rows)
            for at, band in bands.items():
                century = band[3] or int(band[1]) + (band[4] < band[2])
                rows[at] = _with_cell(rows[at], column, f"{band[1]}{band[2]}..{century}{band[4]}")
    return rows


def _with_years_from_and_to(rows: list[Row]) -> list[Row]:
    """Two columns such as "Geburtsjahr von" and "Geburtsjahr bis" give bands of years."""
    columns = {
        at
        for row in rows[:MAX_TABLE_HEADING_ROWS]
        for at, (left, right) in enumerate(pairwise(row.cells))
        if _FROM.search(left) and _TO.search(right)
    }
    for column in columns:
        pairs = {at: row.cells[column : column + 2] for at, row in enumerate(rows) if row.cells[column + 1 :]}
        bands = {at: pair for at, pair in pairs.items() if _YEAR.fullmatch(pair[0])}
        starts = {first for first, _ in bands.values()}
        rows = list(rows)
        for at, (first, last) in bands.items():
            if last == "9999":
                rows[at] = _with_cell(rows[at], column, f"{first}+")
            # A year that ends one band and begins the next belongs to the next.
            elif _YEAR.fullmatch(last) and (end := int(last) - (last in starts)) > int(first):
                rows[at] = _with_cell(rows[at], column, f"{first}..{end}")
    return rows


def _by_whole_years(rows: list[Row], place: str) -> tuple[list[Row], list[Diagnostic]]:
    """For a curve with terms such as 6M, 12M and 2Y in its first column."""
    tenors = {row.line: found for row in rows if (found := _TENOR.fullmatch(row.cells[0]))}
    if not any(tenor[2] in "YJyj" for tenor in tenors.values()):
        return rows, []
    kept, dropped = [], []
    for row in rows:
        if (tenor := tenors.get(row.line)) is None or tenor[2] in "YJyj":
            kept.append(row)
        elif tenor[2] in "Mm" and int(tenor[1]) % 12 == 0:
            kept.append(_with_cell(row, 0, f"{int(tenor[1]) // 12}Y"))
        else:
            dropped.append(tenor[0])
    message = f"{place} is read by whole years, without its rows {listed(dropped, ', ')}"
    remedy = "To read these too, write all terms as numbers of months, under the heading 'month'."
    return kept, [Diagnostic(message, remedy, severity="warning")] if dropped else []
