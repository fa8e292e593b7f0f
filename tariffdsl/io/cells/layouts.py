"""How a text file is laid out, and the same lines as plain delimited text without a list's decoration."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from tariffdsl.io.cells.aligned import Alignment, phrases
from tariffdsl.io.cells.delimited import cells_of, find_delimiter, trimmed
from tariffdsl.io.cells.numbers import is_number

MOST_TITLE_ROWS = 50
_SAMPLE_LINES = 200
_WIDEST_LIST = 5000
_RULE_SIGNS = "-=_─═+|:;,┼┬┴├┤┌┐└┘ \t\f"
_QUOTED = re.compile(r'^"([^"]*)"$')
_STROKE = re.compile("---|===|___|───|═══")
_PROPHET_HEADER = re.compile(r"^[!&][0-9]{0,2}([,;\t])", re.MULTILINE)
_PROPHET_KEYWORD = re.compile("VARIABLE_TYPES|OUTPUT_FORMAT|NUMLINES")
# What SQL clients print below their rows.
ROW_COUNT = re.compile(r"\(?[0-9]+ (?:rows?|records?|record\(s\)|Zeilen?|Sätze|Satz/Sätze)\b[^0-9,;|\t]*")


@dataclass(frozen=True)
class Layout:
    """Delimited text as it is."""

    delimiter: str

    def plain(self, text: str, first_line: int = 1) -> str:
        """These whole lines as delimited text. Each keeps its number, and one of decoration is empty."""
        return text

    def stated_rows(self, head: str) -> int | None:
        """How many rows the file says that it has."""
        return None


@dataclass(frozen=True)
class _ByLine(Layout):
    def plain(self, text: str, first_line: int = 1) -> str:
        lines = enumerate(text.split("\n"), first_line)
        return "\n".join(
            self._line(line, number) if line and not _is_rule(line) else "" for number, line in lines
        )

    def _line(self, line: str, number: int) -> str:
        return line

    def _joined(self, cells: Sequence[str]) -> str:
        line = self.delimiter.join(cells)
        if '"' not in line and line.count(self.delimiter) < len(cells):
            return line
        return self.delimiter.join('"' + cell.replace('"', '""') + '"' if cell else "" for cell in cells)


@dataclass(frozen=True)
class _Framed(_ByLine):
    """A list of SAP or of a database, with a bar before and after each cell."""

    def _line(self, line: str, number: int) -> str:
        inner = line.strip()
        if inner.startswith("|"):
            inner = inner[1:].removesuffix("|")
        return self._joined([cell.strip() for cell in inner.split("|")])


@dataclass(frozen=True)
class _Prophet(_ByLine):
    """A ! stands before the header and a * before each row. The lines above describe the file."""

    header_line: int

    def stated_rows(self, head: str) -> int | None:
        stated = re.search(r"^NUMLINES[,;\t] *+([0-9]{1,12})", head, re.MULTILINE)
        return int(stated[1]) if stated else None

    def _line(self, line: str, number: int) -> str:
        if number < self.header_line or _PROPHET_KEYWORD.match(line):
            return ""
        marker, _, rest = line.partition(self.delimiter)
        if number == self.header_line or marker.strip() == "*":
            return rest
        if line.startswith("##"):
            return line.rstrip(self.delimiter)
        return line


@dataclass(frozen=True)
class _Aligned(_ByLine):
    alignment: Alignment

    def _line(self, line: str, number: int) -> str:
        line = line.lstrip("\f").expandtabs()
        is_remark = ROW_COUNT.fullmatch(line.strip()) or len(line) > _WIDEST_LIST
        cells = [line.strip()] if is_remark else self.alignment.cells(line)
        return self._joined([_QUOTED.sub(r"\1", cell) for cell in cells] if '"' in line else cells)


def _is_rule(line: str) -> bool:
    return not line.strip(_RULE_SIGNS) and _STROKE.search(line) is not None


def find_layout(head: str, is_name: Callable[[str], bool] | None = None) -> Layout:
    """From the start of a file. `is_name` knows the headings that the file should have."""
    lines = head.split("\n")
    filled = [line for line in lines if line.strip() and not _is_rule(line)][:_SAMPLE_LINES]
    if (marked := _PROPHET_HEADER.search(head)) and f"\n*{marked[1]}" in head[marked.end() :]:
        return _Prophet(marked[1], head.count("\n", 0, marked.start()) + 1)
    framed = sum(line.lstrip().startswith("|") and line.rstrip().endswith("|") for line in filled)
    if 2 * framed >= len(filled) and framed and any(map(_is_rule, lines[:_SAMPLE_LINES])):
        return _Framed("|")
    delimiter = find_delimiter(head)
    short = [line.lstrip("\f").expandtabs() if len(line) <= _WIDEST_LIST else "" for line in lines]
    header = _named_header(lines, short, delimiter, is_name) if is_name else _header(filled, short, delimiter)
    if header is not None:
        title, *below = short[header:]
        rule = below[0] if below and below[0].strip() and not below[0].strip("-=_ ") else ""
        rows = [line for line in below if line.strip() and line != title and not _is_rule(line)]
        rows = [line for line in rows if not ROW_COUNT.fullmatch(line.strip())]
        return _Aligned("\t", Alignment(title, rule, rows, is_name or (lambda _: False)))
    has_rules = any(map(_is_rule, lines[: MOST_TITLE_ROWS + 1]))
    return _ByLine(delimiter) if has_rules else Layout(delimiter)


def _named_header(
    lines: list[str], short: list[str], delimiter: str, is_name: Callable[[str], bool]
) -> int | None:
    """The line that shows most names if it is cut at blanks, unless the delimiter brings out as many."""
    top = [at for at, line in enumerate(lines) if line.strip()][:MOST_TITLE_ROWS]

    def count(cells: Sequence[str]) -> int:
        return sum(map(is_name, set(map(trimmed, cells))))

    delimited = [cells_of(lines[at], delimiter) for at in top]
    best = max(map(count, delimited), default=0)
    if any(len(cells) > 1 and count(cells) == best > 0 for cells in delimited):
        return None
    scores = {
        at: max(count(phrases(short[at])), count(short[at].split()))
        for at, cells in zip(top, delimited, strict=True)
        if len(cells) == 1 or delimiter == ","
    }
    header = max(scores, key=lambda at: (scores[at], len(phrases(short[at]))), default=None)
    if header is None or scores[header] <= best:
        return None
    below = [lines[at] for at in top if at > header and not _is_rule(lines[at])]
    # A title may hold some names, above rows that are delimited.
    return header if _are_spaced(below, delimiter) or not below else None


def _header(filled: list[str], short: list[str], delimiter: str) -> int | None:
    """The line above the first one of numbers, or else that one, if blanks part the cells."""
    if not _are_spaced(filled, delimiter):
        return None
    used = [at for at, line in enumerate(short) if line.strip() and not _is_rule(line)]
    counts = Counter(len(short[at].split()) for at in used[:_SAMPLE_LINES] if _is_numbers(short[at]))
    if not counts:
        return None
    first = next(at for at in used if _is_numbers(short[at]))
    above = max((at for at in used if at < first), default=first)
    words, ((usual, _),) = short[above].split(), counts.most_common(1)
    return above if len(phrases(short[above])) > 1 or len(words) == usual else first


def _is_numbers(line: str) -> bool:
    words = line.split()
    return len(words) > 1 and is_number(words[-1]) and 2 * sum(map(is_number, words)) >= len(words) - 1 > 0


def _are_spaced(lines: Sequence[str], delimiter: str) -> bool:
    """Whether most lines are parted by blanks, as opposed to the delimiter."""
    if delimiter != ",":
        spaced = sum(delimiter not in line and len(line.split()) > 1 for line in lines)
        return 2 * spaced > len(lines)
    for line, below in pairwise(lines[:MOST_TITLE_ROWS]):
        if line.count(",") == below.count(",") > 0 and not re.search("[0-9]|[^ ,]  +[^ ,]", line):
            return False  # The header of a CSV file, whatever blanks its cells hold.
    return 2 * sum(map(_has_more_gaps_than_commas, lines)) > len(lines)


def _has_more_gaps_than_commas(line: str) -> bool:
    pieces = re.split("(?<![0-9]),|,(?![0-9])", line)
    return sum(max(0, len(piece.split()) - 1) for piece in pieces) >= len(pieces)
