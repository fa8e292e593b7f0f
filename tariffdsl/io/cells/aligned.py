"""Text whose columns are parted by blanks or stand at fixed positions."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TypeAlias

_Span: TypeAlias = tuple[int, int]

_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_DIGIT = re.compile("[0-9]")
_SAMPLE_ROWS = 2000
_ROW_END = 10**9


def phrases(line: str) -> list[str]:
    """The parts between gaps of two blanks or more."""
    return _PHRASE.findall(line)


def _spans(pattern: re.Pattern[str], line: str) -> list[_Span]:
    return [found.span() for found in pattern.finditer(line)]


def _mask(line: str) -> int:
    """A bit for each position that is not blank."""
    return int("".join("0" if sign.isspace() else "1" for sign in reversed(line)) or "0", 2)


def _runs(mask: int) -> list[_Span]:
    return _spans(re.compile("1+"), f"{mask:b}"[::-1])


def _bits(span: _Span) -> int:
    return (1 << span[1]) - (1 << span[0])


class Alignment:
    """The columns that a header and its rows show, or that a `rule` of dashes under the header states."""

    def __init__(self, header: str, rule: str, rows: Sequence[str], is_name: Callable[[str], bool]) -> None:
        rows = rows[:_SAMPLE_ROWS]
        self._header, self._is_name = header, is_name
        self._columns = _spans(_WORD, rule) if len(rule.split()) > 1 else self._found_in(rows)
        words = len(header.split())
        are_words = 2 * sum(len(row.split()) == words for row in rows) > len(rows)
        is_aligned = 10 * sum(self._by_position(row) is not None for row in rows) >= 7 * len(rows)
        # Rows that are parted by single blanks do not line up, unless by chance.
        if len(rule.split()) < 2 and are_words and not (is_aligned and self._matches_header(words)):
            self._columns = []
        self.width = len(self._columns) or words

    def cells(self, line: str) -> list[str]:
        """A line that does not fit has another number of cells than `width`."""
        cells = self._by_position(line) if self._columns else None
        if cells is not None and all(cells):
            return cells
        words, parts = line.split(), phrases(line)
        if not self._columns and len(words) == self.width:
            return words
        is_prose = len(parts) == 1 and (parts[0].count(": ") or 2 * sum(map(_has_digit, words)) < len(words))
        if is_prose and (len(words) > 1 or not self._columns):
            return parts
        if cells is not None:
            return cells
        return words if len(parts) == 1 or not self._columns else parts

    def _matches_header(self, words: int) -> bool:
        return len(self._columns) == words or len(self._columns) >= len(phrases(self._header)) > 1

    def _by_position(self, line: str) -> list[str] | None:
        """None if a word reaches into two columns."""
        columns = self._columns
        if not any(line[end:start].strip() for (_, end), (start, _) in pairwise(columns)):
            starts = [0, *(start for start, _ in columns[1:]), _ROW_END]
            return [line[start:end].strip() for start, end in pairwise(starts)]
        cells = [""] * len(columns)
        for start, end in _spans(_PHRASE, line):
            touched = [at for at, (left, right) in enumerate(columns) if start < right and left < end]
            if len(touched) != 1 or cells[touched[0]]:
                return None
            cells[touched[0]] = line[start:end]
        return cells

    def _found_in(self, rows: Sequence[str]) -> list[_Span]:
        """The stretches between positions that are blank throughout. A row that joins two does not count."""
        heading, filled, count = _mask(self._header), 0, 0
        for mask in dict.fromkeys(map(_mask, rows)):
            if (more := filled | mask) != filled:
                runs = map(_bits, _runs(heading | more))
                if (found := sum(bool(run & heading and run & more) for run in runs)) >= count:
                    filled, count = more, found
        columns: list[_Span] = []
        for span in _runs(heading | filled):
            if columns and self._is_one_column(columns[-1], span, filled):
                columns[-1] = (columns[-1][0], span[1])
            else:
                columns.append(span)
        return columns

    def _is_one_column(self, left: _Span, right: _Span, filled: int) -> bool:
        """Across one blank, a heading or a cell of several words goes on. An empty column does not."""
        if right[0] - left[1] > 1:
            return False
        titles = [self._header[slice(*span)].strip() for span in (left, right)]
        if not all(titles):
            return True
        if filled & _bits(left) and filled & _bits(right):
            return False
        return self._is_name(self._header[left[0] : right[1]]) or not all(map(self._is_name, titles))


def _has_digit(word: str) -> bool:
    return _DIGIT.search(word) is not None
