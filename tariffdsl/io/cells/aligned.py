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
_MOST_WORDS = 6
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
        figures = sum(map(_has_digit, words))
        is_prose = ": " in line or (2 * figures < len(words) and (cells is None or figures < 2))
        if is_prose and len(parts) == 1 and (len(words) > 1 or not self._columns):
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
        """The stretches between positions that are blank throughout, but for remarks and slipped rows."""
        masks = list(map(_mask, rows))
        titles = self._titles(masks)
        gaps = [_bits((left[1], right[0])) for left, right in pairwise(titles)]
        filled, fitting = 0, []
        for mask in dict.fromkeys(masks):
            if mask | filled == filled or all(gap & ~(filled | mask) for gap in gaps):
                filled |= mask
                fitting.append(mask)
        columns = _runs(_mask(self._header) | filled)
        for title in titles:
            inside = [at for at, span in enumerate(columns) if _bits(span) & _bits(title)]
            if self._is_name(self._text(title)):
                columns[inside[0] : inside[-1] + 1] = [(columns[inside[0]][0], columns[inside[-1]][1])]
        at = 0
        while at < len(columns):
            other = self._partner(columns, at, fitting, gaps)
            if other is None:
                at += 1
            else:
                at = min(at, other)
                columns[at : at + 2] = [(columns[at][0], columns[at + 1][1])]
        return columns

    def _titles(self, masks: Sequence[int]) -> list[_Span]:
        """The header's stretches that are surely apart: by a wide gap, or as a known name from the rest."""
        titles = []
        for start, end in _spans(_PHRASE, self._header):
            words = [found.span() for found in _WORD.finditer(self._header, start, end)]
            parts: list[tuple[_Span, bool]] = []
            while words:
                spans = [(words[0][0], last) for _, last in words[:_MOST_WORDS]]
                name = next((span for span in reversed(spans) if self._is_name(self._text(span))), None)
                span = name or words[0]
                is_crossed = 2 * sum(mask >> max(0, span[0] - 1) & 1 for mask in masks) > len(masks)
                if parts and (is_crossed or not (name or parts[-1][1])):
                    parts[-1] = (parts[-1][0][0], span[1]), False
                else:
                    parts.append((span, name is not None))
                words = [word for word in words if word[0] > span[1]]
            titles += [span for span, _ in parts]
        return titles

    def _partner(self, columns: list[_Span], at: int, masks: list[int], gaps: list[int]) -> int | None:
        """The neighbour that a stretch belongs to, if it lacks either a title or cells."""
        own = columns[at]
        beside = [other for other in (at - 1, at + 1) if 0 <= other < len(columns)]

        def between(other: int) -> _Span:
            return columns[min(at, other)][1], columns[max(at, other)][0]

        near = [other for other in beside if between(other)[1] - between(other)[0] == 1]
        rows = [mask for mask in masks if mask & _bits(own)]
        if self._text(own):
            # A word of a longer title, as opposed to an empty column.
            joined = [x for x in near if self._text(columns[x])]
            joined = [x for x in joined if not any(_bits(between(x)) & gap for gap in gaps)]
            return joined[0] if joined and not rows else None
        # Cells that are aligned otherwise than their title, or the further words of a cell.
        apart = [other for other in beside if not any(mask & _bits(columns[other]) for mask in rows)]
        near.sort(key=lambda other: self._is_name(self._text(columns[other])))
        unfilled = [other for other in apart if not any(mask & _bits(columns[other]) for mask in masks)]
        return next(iter([x for x in unfilled if x < at] or near or apart), None)

    def _text(self, span: _Span) -> str:
        return self._header[span[0] : span[1]].strip()


def _has_digit(word: str) -> bool:
    return _DIGIT.search(word) is not None
