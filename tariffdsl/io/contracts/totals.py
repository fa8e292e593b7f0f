"""Finds the rows that are totals of other rows, by their sums.

A glance at each batch picks the rows that are unlike a contract. Only a file that has any is added up.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.io.cells.numbers import is_number
from tariffdsl.io.cells.vectorised import as_texts, is_text
from tariffdsl.io.cells.words import EMPTY
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.dialect import SumRows
from tariffdsl.io.contracts.id_shapes import unlike, usual_shape
from tariffdsl.io.contracts.running_sums import RunningSums

_TOTAL_WORD = (
    r"(?i)summen?\b|gesamt(?:bestand|betrag|ergebnis|portfolio|unternehmen|wert)?\b|totals?\b"
    r"|\b(?:end|teil|zwischen)?ergebnis\b|\b(?:sum|overall|zusammen)\b|^(?:ü|ue)bertrag\b|^[*Σ∑]"
)
_STATISTIC = re.compile(
    r"(?i)(?:mittel(?:wert)?|durchschnitt|[ø⌀]|average|mean|median|anzahl|count|(?:min|max)(?:imum)?|davon)(?!\w)"
)
# The kinds of input that say who is insured and for how long. A total has none of these, or their sum.
_TRAITS = ("choice", "date", "years", "integer")
SAMPLE_ROWS = 200
_MOST_NUMBER_COLUMNS = 100
_MOST_FALSE_ALARMS = 1000
_Floats = NDArray[np.float64]
_Label = Literal["word", "blank", "odd", "usual"]


@dataclass
class Verdicts:
    """By line, each with its label."""

    totals: dict[int, str] = field(default_factory=dict)
    # They equal a sum, and nothing else tells them from a contract.
    doubtful: dict[int, str] = field(default_factory=dict)
    # They are called totals, and equal no sum.
    mismatched: dict[int, str] = field(default_factory=dict)
    # They have little but amounts or are called a mean, and equal no sum.
    unlabelled: dict[int, str] = field(default_factory=dict)


class Totals:
    """`kinds` has the kind of input for the headers that stand for one."""

    def __init__(
        self,
        read_all: Callable[[], Iterator[Batch]],
        first: Batch,
        id_column: str | None,
        kinds: Mapping[str, str],
        choice: SumRows | None,
    ) -> None:
        self._read_all, self._choice, self._kinds = read_all, choice, kinds
        self._sample = sample = first.take(np.arange(min(len(first), SAMPLE_ROWS)))
        # Where most rows are totals, those with an id still show what a contract is like.
        if id_column and len(with_id := np.flatnonzero(~_blanks(sample.cells[id_column]))):
            self._sample = sample = sample.take(with_id)
        headers = sample.cells.columns
        self._traits = [name for name, kind in kinds.items() if kind in _TRAITS and self._is_usual(name)]
        leading = next((name for name in headers[:3] if self._is_usual(name)), headers[0])
        is_name = leading not in kinds and leading not in self._numbers_among([leading])
        self._label = id_column if id_column and self._is_usual(id_column) else leading if is_name else None
        # SAP marks a total with a star in a column of its own.
        self._worded = [name for name in dict.fromkeys([self._label, headers[0], leading]) if name]
        self._shape = usual_shape(sample.texts(self._label)) if self._label else None

    def concern(self, batch: Batch) -> bool:
        """Whether `verdicts` may have anything on this batch."""
        return self._choice != "keep" and (self._is_plain_list or bool(self._suspects(batch).any()))

    @property
    def _is_plain_list(self) -> bool:
        """Of amounts, with names or nothing beside them. Its total looks like any other row."""
        return not self._traits and self._shape is None

    def _is_usual(self, header: str) -> bool:
        return 2 * int((~_blanks(self._sample.cells[header])).sum()) >= len(self._sample)

    def _numbers_among(self, headers: list[str]) -> list[str]:
        def has_numbers(header: str) -> bool:
            texts = [text for text in self._sample.texts(header).head(20) if text not in EMPTY]
            return 2 * sum(map(is_number, texts)) > len(texts)

        return [header for header in headers if self._kinds.get(header) == "money" or has_numbers(header)]

    def _suspects(self, batch: Batch) -> NDArray[np.bool_]:
        found = np.zeros(len(batch), bool)
        if self._has_fixed_traits:
            # A row with a sex or a date is no total unless it has a gap, and most batches have none.
            gapped = np.flatnonzero(self._gap_counts(batch.cells))
            if len(gapped):
                names = dict.fromkeys([*self._worded, *self._traits])
                found[gapped] = self._are_odd(batch.cells.select(batch.cells[name] for name in names)[gapped])
        else:
            found = self._are_odd(batch.cells)
        found[list(batch.problems)] = False
        return found

    def _gap_counts(self, cells: pl.DataFrame) -> NDArray[np.int16]:
        counts = np.zeros(len(cells), np.int16)
        for name in self._traits:
            if _may_have_blanks(cells[name]):
                counts += _blanks(cells[name])
        return counts

    def _are_odd(self, cells: pl.DataFrame) -> NDArray[np.bool_]:
        found = np.zeros(len(cells), bool)
        for name in self._worded:
            is_input = name in self._kinds and self._label is not None
            if is_text(cells[name]) and not is_input and (name != self._label or self._shape is None):
                found |= as_texts(cells[name]).str.contains(_TOTAL_WORD).to_numpy()
        if self._label and self._shape and not cells[self._label].dtype.is_numeric():
            found |= unlike(cells[self._label], self._shape)
        elif self._label:
            found |= _blanks(cells[self._label])
        if self._traits and self._shape is None:
            found |= 2 * self._gap_counts(cells) >= len(self._traits)
        return found

    @property
    def _has_fixed_traits(self) -> bool:
        return any(self._kinds[name] in ("choice", "date") for name in self._traits)

    @cached_property
    def _summed(self) -> list[str]:
        """The columns that are added up, with the inputs' first."""
        headers = sorted(self._sample.cells.columns, key=lambda name: name not in self._kinds)
        free = [name for name in headers if name != self._label and self._kinds.get(name) not in _TRAITS[:2]]
        return self._numbers_among(free[:_MOST_NUMBER_COLUMNS])

    @cached_property
    def verdicts(self) -> Verdicts:
        found, sums = Verdicts(), RunningSums(len(self._summed))
        first = last = None
        judged, above = 0, self._totals_above() if self._summed else {}
        for batch in self._read_all() if self._summed else ():
            values, is_above = self._values(batch), np.isin(batch.lines, list(above))
            values[is_above] = np.nan
            is_suspect, done = self._suspects(batch) & ~is_above, 0
            positions = np.flatnonzero(is_suspect)
            if first is None:
                (first,) = self._rows(batch, np.array([0]), values)
            for position, row in zip(positions.tolist(), self._rows(batch, positions, values), strict=True):
                # Where so many rows are odd and none is a total, only the last one may still be.
                is_odd_file = judged > _MOST_FALSE_ALARMS and not found.totals
                if not is_odd_file or row.kind == "word" or position == len(batch) - 1:
                    sums.add(values[done:position])
                    done, judged = position + self._judge(row, sums, found), judged + 1
            if not is_suspect[-1]:
                sums.add(values[done:-1])
                (row,) = self._rows(batch, np.array([len(batch) - 1]), values)
                last, done = (row, sums.whole()), len(batch) - 1
            else:
                last = None
            sums.add(values[done:])
        if last and self._is_plain_list and not found.totals:
            self._judge(*last, found)
        if first and not found.totals:  # A total may also stand above its rows.
            own = None if first.line in found.mismatched else first.values
            self._judge(first, sums.whole(without=own), found, is_first=True)
        found.totals |= above
        return found if sums.count else Verdicts()  # If all rows look like totals, none is one.

    def _values(self, batch: Batch) -> _Floats:
        return np.column_stack([batch.values(name, "money")[0] for name in self._summed])

    def _totals_above(self) -> dict[int, str]:
        """A pivot table begins each group with its total, so its first row is unlike a contract."""
        found, head, sums = Verdicts(), None, RunningSums(len(self._summed))
        judged = 0
        for batch in self._read_all():
            positions = np.flatnonzero(self._suspects(batch))
            if head is None and 0 not in positions[:1]:
                return {}
            values, done = self._values(batch), 0
            for position, row in zip(positions.tolist(), self._rows(batch, positions, values), strict=True):
                if head:
                    sums.add(values[done:position])
                    self._judge(head, sums, found, is_first=True)
                head, sums, done = row, RunningSums(len(self._summed)), position + 1
                if (judged := judged + 1) > _MOST_FALSE_ALARMS and not found.totals:
                    return {}
            sums.add(values[done:])
        if head:
            self._judge(head, sums, found, is_first=True)
        return found.totals

    def _rows(self, batch: Batch, positions: NDArray[np.intp], values: _Floats) -> Iterator["_Row"]:
        chosen = batch.take(positions)
        texts = pl.DataFrame({"": chosen.lines}).with_columns(
            chosen.texts(name) for name in dict.fromkeys([*self._worded, *self._traits])
        )
        is_worded = np.any(
            [texts[name].str.contains(_TOTAL_WORD).to_numpy() for name in self._worded], axis=0
        )
        fits = texts[self._label].str.contains(self._shape or "") if self._label else [True] * len(chosen)
        for cells, numbers, has_word, is_usual in zip(
            texts.iter_rows(named=True), values[positions], is_worded, fits, strict=True
        ):
            label = cells[self._label] if self._label else None
            kind: _Label = "blank" if label in EMPTY else "usual" if is_usual else "odd"
            if has_word and not (self._shape and is_usual):
                kind = "word"
            gaps = {name for name in self._traits if cells[name] in EMPTY}
            yield _Row(cells[""], label or cells[self._worded[0]], kind, gaps, numbers)

    def _judge(self, row: "_Row", sums: RunningSums, found: Verdicts, is_first: bool = False) -> bool:
        """Whether the row is a total. If so, the rows that it adds up are closed."""
        is_marked = row.kind in ("word", "blank")
        fewest = 1 if row.kind == "word" or (is_marked and row.gaps) or found.totals else 2
        for start, matches in sums.matching(row.values, fewest, is_rounded=row.kind == "word"):
            matched = set(compress(self._summed, matches))
            filled = set(compress(self._summed, np.nan_to_num(row.values) != 0))
            amounts = {name for name in filled if self._kinds.get(name) == "money"}
            amounts = amounts or (set() if row.gaps else filled)
            explained = row.gaps | (matched & set(self._traits))
            # A contract without an id has all its traits, and one with an odd id at least most of them.
            if self._traits and not (explained if is_marked else 2 * len(explained) >= len(self._traits)):
                continue
            if not (matched - set(self._traits)) or (row.kind != "word" and not amounts <= matched):
                continue
            if row.kind == "usual" and self._shape:
                continue
            is_sure = row.kind != "usual" or len(explained) > 1 or self._choice == "skip"
            (found.totals if is_sure else found.doubtful)[row.line] = row.label
            if is_sure:
                found.mismatched.pop(row.line, None)
                found.unlabelled.pop(row.line, None)
                sums.close(start)
            return is_sure
        is_bare = 2 * len(row.gaps) >= len(self._traits) and (row.kind == "word" or bool(row.gaps))
        if not is_first and ((is_marked and is_bare) or self._is_summary(row, sums)):
            unsummed = found.mismatched if row.kind == "word" else found.unlabelled
            (found.totals if self._choice == "skip" else unsummed)[row.line] = row.label
            return self._choice == "skip" or row.kind == "word"
        return False

    def _is_summary(self, row: "_Row", sums: RunningSums) -> bool:
        """A mean, a part of the total, or the total of a list that was filtered before its export."""
        if row.kind == "blank":
            return not self._traits and sums.is_below(row.values)
        if row.kind != "odd":
            return False
        is_in_words = len(row.label) > 2 and not any(map(str.isdigit, row.label))
        return bool(_STATISTIC.match(row.label)) or (is_in_words and 2 * len(row.gaps) >= len(self._traits))


@dataclass(frozen=True)
class _Row:
    line: int
    label: str
    kind: _Label
    gaps: set[str]
    values: _Floats


def _may_have_blanks(column: pl.Series) -> bool:
    """Blanks sort before any text, so the least cell tells."""
    if column.has_nulls() or column.dtype != pl.String:
        return column.has_nulls()
    return not str(column.min()).strip() or column.is_in(EMPTY).any()


def _blanks(column: pl.Series) -> NDArray[np.bool_]:
    return (as_texts(column).is_in(EMPTY) if is_text(column) else column.is_null()).to_numpy()
