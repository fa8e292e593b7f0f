"""Picks the columns and rows of a table file that a tariff asks for."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, compress, pairwise, product

from tariffdsl.base.diagnostics import error
from tariffdsl.base.spelling import folded
from tariffdsl.io.cells.delimited import Row
from tariffdsl.io.cells.numbers import DecimalMark, decimal_mark
from tariffdsl.io.cells.words import means
from tariffdsl.io.tables.headings import FITS, fits_in_short, headings_by_column, listed, quoted
from tariffdsl.io.tables.keys import AGE, UNNAMED, is_key_heading, key_kind, read_key
from tariffdsl.io.tables.layout import BLANK, Block, Layout, is_figure, is_number

_OLDEST = 200
_TERM = re.compile(r"[0-9]{1,3} ?(?:[YJMWD]|Jahre?|years?)", re.IGNORECASE)
_ROW_NUMBERS = {"", "nr", "lfdnr", "nummer", "no", "id", "index", "zeile", "row"}
_OTHER_HEADINGS = {"sex": ("Geschlecht", "gender")}


@dataclass(frozen=True, eq=False)
class Part:
    """A block of the file, down to the rows that were asked for. `fixed` are the columns that chose them."""

    block: Block
    lead: int
    rows: list[Row]
    fixed: frozenset[int] = frozenset()

    @property
    def width(self) -> int:
        return len(self.block.body[0].cells)

    @cached_property
    def headings(self) -> list[list[str]]:
        return headings_by_column(self.block.header, self.width)

    @cached_property
    def wide_headings(self) -> list[list[str]]:
        return headings_by_column(self.block.header, self.width, widely=True)

    def own_headings(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.block.header if row.cells[column]]

    def name_of(self, column: int) -> str:
        own = self.own_headings(column)
        return next((heading for heading in own if key_kind(heading)), own[-1] if own else UNNAMED)

    def cells(self, column: int) -> set[str]:
        return {row.cells[column] for row in self.rows} - BLANK

    @cached_property
    def numeric(self) -> list[int]:
        """The columns that hold any figure, as opposed to labels or flags."""
        free = (column for column in range(self.width) if column not in self.fixed)
        return [column for column in free if any(is_figure(row.cells[column]) for row in self.rows)]

    @cached_property
    def text_columns(self) -> list[int]:
        taken = {*self.numeric, *self.fixed}
        return [column for column in range(self.width) if column not in taken and self.cells(column)]

    @cached_property
    def decimal_mark(self) -> DecimalMark | None:
        return decimal_mark(cell for row in self.block.body for cell in row.cells)

    def holds_keys(self, column: int) -> bool:
        figures = [cell for cell in self.cells(column) if is_figure(cell)]
        return 2 * sum(read_key(cell) is not None for cell in figures) > len(figures)

    @cached_property
    def key_columns(self) -> list[int]:
        """Curves may stand side by side, each with terms of its own."""
        if not (keys := self._evident_keys()):
            return []
        names = {self.name_of(at) for at in keys if self.own_headings(at)} - {"m", "M"}
        later = [at for at in self.numeric if at > keys[0]]
        twins = (at for at in later if self.name_of(at) in names and self.holds_keys(at))
        return sorted({*keys, *twins, *filter(self._holds_terms, later)})

    def _holds_terms(self, column: int) -> bool:
        """Terms that repeat are labels."""
        cells = [row.cells[column] for row in self.rows if row.cells[column] not in BLANK]
        return 2 * len(set(filter(_TERM.fullmatch, cells))) > max(len(cells), 2)

    def _evident_keys(self) -> list[int]:
        columns = [column for column in self.numeric if column >= self.lead]
        if not columns:
            return []
        first = columns[0]
        if named := [column for column in columns if self._is_named_key(column, column == first)]:
            return named
        own = self.own_headings(first)[-1:]
        if len(columns) > 2 and self.own_headings(columns[1]) and self._counts_up(columns[1]):
            # pandas, R and databases write row numbers before the ages.
            is_by_age = re.search(r"(?i)alter|\bage", self.name_of(columns[1]))
            if not own or (is_by_age and folded(own[0]) in _ROW_NUMBERS):
                return columns[:2]
        twins = (at for at in columns[1:] if own and self.own_headings(at)[-1:] == own)
        return [first, *filter(self.holds_keys, twins)]

    def _is_named_key(self, column: int, is_first: bool) -> bool:
        # A heading alone in its row is that of the values. Further to the right, m stands for men.
        own = [row.cells[column] for row in (self.block.header if is_first else self._full_header)]
        if any(is_key_heading(heading) and (is_first or folded(heading) != "m") for heading in own):
            return self.holds_keys(column)
        keys = {cell: key for cell in self.cells(column) if (key := read_key(cell))}
        if not keys or any(key.number > _OLDEST for key in keys.values()) or not self.holds_keys(column):
            return False
        in_words = 2 * sum(not is_number(cell) for cell in keys) > len(keys)
        return AGE in map(key_kind, own) or (in_words and (is_first or self._lead_repeats))

    @cached_property
    def _full_header(self) -> list[Row]:
        return [row for row in self.block.header if sum(map(bool, row.cells)) > 1]

    @cached_property
    def _lead_repeats(self) -> bool:
        return len(self.cells(self.lead)) < len(self.rows)

    def _counts_up(self, column: int) -> bool:
        keys = [key.number for row in self.rows if (key := read_key(row.cells[column]))]
        return len(keys) > 2 and all(later == earlier + 1 for earlier, later in pairwise(keys))

    @cached_property
    def value_columns(self) -> list[int]:
        keys = set(self.key_columns)
        return [column for column in self.numeric if column not in keys and keys]

    def key_for(self, column: int) -> int:
        """Men and women may stand side by side, each with an age column of their own."""
        keys, values = self.key_columns, self.value_columns
        nearest = max(1, bisect_left(keys, column))
        before = bisect_left(values, keys[nearest - 1])
        group = keys[bisect_left(keys, values[before - 1]) if before else 0 : nearest][::-1]
        # Of a year and an age, the key is the one that tells the rows apart.
        group.sort(key=lambda at: not any(map(is_key_heading, self.own_headings(at))))
        if column < keys[0]:
            group = keys[: bisect_left(keys, next((at for at in values if at > keys[0]), self.width))]
        rows = [row for row in self.rows if row.cells[column] not in BLANK]
        unique = (at for at in group if len({row.cells[at] for row in rows}) == len(rows))
        return next(unique, next((at for at in group if key_kind(self.name_of(at)) == AGE), group[0]))


@dataclass(frozen=True)
class Column:
    part: Part
    at: int

    @property
    def headings(self) -> list[str]:
        return [*self.part.block.titles, *self.part.headings[self.at]]


def pick_rows(layout: Layout, labels: Sequence[str]) -> tuple[list[Part], list[str]]:
    """The rows that have the labels which are no headings, and the labels that are left."""
    parts = [Part(block, layout.lead, block.body) for block in layout.blocks]
    texts = {text for block in layout.blocks for text in block.titles}
    texts |= {cell for block in layout.blocks for row in block.header for cell in row.cells if cell}
    headings = []
    for label in labels:
        is_heading = any(fits_in_short(label, text) for text in texts)
        if not is_heading and (narrowed := _having(parts, label, layout.place)):
            parts = narrowed
        else:
            headings.append(label)
    return parts, headings


def _having(parts: list[Part], label: str, place: str) -> list[Part]:
    """For a label such as "male", or "sex=1" with its column's heading."""
    name, is_named, wanted = (text.strip() for text in label.partition("="))
    for fits in (*FITS, means) if is_named else FITS:
        narrowed = []
        for part in parts:
            columns = _columns_headed(part, name) if is_named else _label_columns(part)
            chosen = {}
            for column in columns:
                fitting = {cell for cell in part.cells(column) if fits(wanted if is_named else label, cell)}
                # Punctuation is ignored, but the rows of A+ are not those of A-.
                if len({cell.lower() for cell in fitting}) == 1:
                    chosen[column] = _rows_with(part.rows, column, fitting)
            rows = next(iter(chosen.values()), [])
            if any(other != rows for other in chosen.values()):
                ways = quoted(f"{part.name_of(column)}={wanted or label}" for column in chosen)
                raise error(f'{place} has "{label}" in several columns', f"Write one of: {ways}")
            if rows:
                narrowed.append(replace(part, rows=rows, fixed=part.fixed | set(chosen)))
        if narrowed:
            return narrowed
    known = sorted({cell for part in parts for at in _columns_headed(part, name) for cell in part.cells(at)})
    if is_named and known:
        remedy = f"It has: {listed([quoted([cell]) for cell in known], ', ')}"
        raise error(f'{place} has no row with "{label}"', remedy)
    return []


def _rows_with(rows: list[Row], column: int, labels: set[str]) -> list[Row]:
    """A label may be written only in the first row of its group."""
    cells = [row.cells[column] for row in rows]
    carried: Iterator[str] = accumulate(cells, lambda above, cell: cell or above)
    return [row for row, label in zip(rows, carried, strict=True) if label in labels]


def _columns_headed(part: Part, name: str) -> list[int]:
    for wanted in (name, *_OTHER_HEADINGS.get(name, ())):
        fitting = (
            any(fits_in_short(wanted, own) for own in part.own_headings(at)) for at in range(part.width)
        )
        if columns := list(compress(range(part.width), fitting)):
            return columns
    return []


def _label_columns(part: Part) -> list[int]:
    values = set(part.value_columns)
    return [at for at in range(part.width) if at not in values or not all(map(is_number, part.cells(at)))]


def matching(columns: list[Column], headings: Sequence[str], number: int | None) -> list[Column]:
    """Those that have all these headings above them, and this number, counted from 1."""
    columns = [column for column in columns if number in (None, column.at + 1)]
    for widely, fits in product((False, True), FITS):
        found = []
        for column in columns:
            above = [*column.headings, *(column.part.wide_headings[column.at] if widely else [])]
            if all(any(fits(wanted, heading) for heading in above) for wanted in headings):
                found.append(column)
        if found:
            return found
    return []
