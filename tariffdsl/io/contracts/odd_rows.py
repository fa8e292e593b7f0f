"""What a file's contracts are like, and the glance that picks the rows which are unlike them."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.io.cells.numbers import is_number
from tariffdsl.io.cells.vectorised import as_texts, is_text
from tariffdsl.io.cells.words import EMPTY
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.id_shapes import unlike, usual_shape

_TOTAL_WORD = (
    r"(?i)summen?\b|gesamt(?:bestand|betrag|ergebnis|portfolio|unternehmen|wert)?\b|totals?\b"
    r"|\b(?:end|teil|zwischen)?ergebnis\b|\b(?:sum|overall|zusammen)\b|^(?:ü|ue)bertrag\b|^[*Σ∑]"
)
_STATISTIC = (
    r"(?i)^(?:[ø⌀](?:\s|$)"
    r"|(?:mittelwert|durchschnitt|average|median|standardabweichung|anzahl|(?:min|max)imum|davon)\b)"
)
_SUMMARY_WORD = f"{_TOTAL_WORD}|{_STATISTIC}"
# Among names, these may be a person's.
_SHORT_STATISTICS = "mittel|mean|count|min|max"
_SHORT_STATISTIC = re.compile(rf"(?i)(?:{_SHORT_STATISTICS})(?!\w)")
# The kinds of input that say who is insured and for how long. A total has none of these, or their sum.
_TRAITS = ("choice", "date", "years", "integer")
SAMPLE_ROWS = 200
_MOST_NUMBER_COLUMNS = 100
_Label = Literal["word", "statistic", "blank", "odd", "usual"]


@dataclass(frozen=True)
class OddRow:
    """If it `is_grouped`, its traits are those of a row next to it, as a subtotal by sex has them."""

    line: int
    label: str
    kind: _Label
    gaps: set[str]
    is_grouped: bool
    values: NDArray[np.float64]

    @property
    def is_in_words(self) -> bool:
        return len(self.label) > 2 and not any(map(str.isdigit, self.label))


class Likeness:
    """`kinds` has the kind of input for the headers that stand for one."""

    def __init__(self, first: Batch, id_column: str | None, kinds: Mapping[str, str]) -> None:
        self.kinds = kinds
        self.sample = sample = first.take(np.arange(min(len(first), SAMPLE_ROWS)))
        headers = sample.cells.columns
        # Where most rows are summaries, the others still show what a contract is like.
        labels = sample.texts(id_column or headers[0])
        is_worded = labels.str.contains(f"{_SUMMARY_WORD}|^(?:{_SHORT_STATISTICS})$")
        is_summary = (is_worded & ~labels.str.contains("[0-9]")).to_numpy()
        if len(others := np.flatnonzero(~(is_summary | (_blanks(labels) & bool(id_column))))):
            self.sample = sample = sample.take(others)
        self.traits = [name for name, kind in kinds.items() if kind in _TRAITS and self._is_usual(name)]
        leading = next((name for name in headers[:3] if self._is_usual(name)), headers[0])
        is_name = leading not in kinds and leading not in self._numbers_among([leading])
        self.label = id_column if id_column and self._is_usual(id_column) else leading if is_name else None
        # SAP marks a total with a star in a column of its own.
        self._worded = [name for name in dict.fromkeys([self.label, headers[0], leading]) if name]
        self.shape = usual_shape(sample.texts(self.label)) if self.label else None

    @property
    def is_plain_list(self) -> bool:
        """Of amounts, with names or nothing beside them. Its total looks like any other row."""
        return not self.traits and self.shape is None

    def _is_usual(self, header: str) -> bool:
        return 2 * int((~_blanks(self.sample.cells[header])).sum()) >= len(self.sample)

    def _numbers_among(self, headers: list[str]) -> list[str]:
        def has_numbers(header: str) -> bool:
            texts = [text for text in self.sample.texts(header).head(20) if text not in EMPTY]
            return 2 * sum(map(is_number, texts)) > len(texts)

        return [header for header in headers if self.kinds.get(header) == "money" or has_numbers(header)]

    def suspects(self, batch: Batch) -> NDArray[np.bool_]:
        found = np.zeros(len(batch), bool)
        if self._has_fixed_traits and not self._may_have_words(batch):
            # A row with a sex and an age is no total unless it has a gap, and most batches have none.
            has_gap = self._gap_counts(batch.cells) > 0
            if self.label and _may_have_blanks(batch.cells[self.label]):
                has_gap |= _blanks(batch.cells[self.label])
            if len(gapped := np.flatnonzero(has_gap)):
                names = dict.fromkeys([*self._worded, *self.traits])
                found[gapped] = self._are_odd(batch.cells.select(batch.cells[name] for name in names)[gapped])
        else:
            found = self._are_odd(batch.cells)
        found[list(batch.problems)] = False
        return found

    def _may_have_words(self, batch: Batch) -> bool:
        """A word sorts before or after all ids, so the least and the greatest tell."""
        if not (self.label and self.shape) or (labels := batch.cells[self.label]).dtype != pl.String:
            return False
        return bool(unlike(pl.Series([labels.min(), labels.max()], dtype=pl.String), self.shape).any())

    @property
    def has_only_choices(self) -> bool:
        """Then a subtotal has all the traits of a contract."""
        return {self.kinds[name] for name in self.traits} == {"choice"}

    def _gap_counts(self, cells: pl.DataFrame) -> NDArray[np.int16]:
        counts = np.zeros(len(cells), np.int16)
        for name in self.traits:
            if _may_have_blanks(cells[name]):
                counts += _blanks(cells[name])
        return counts

    def _are_odd(self, cells: pl.DataFrame) -> NDArray[np.bool_]:
        found = np.zeros(len(cells), bool)
        for name in self._worded:
            is_input = name in self.kinds and self.label is not None
            if is_text(cells[name]) and not is_input and (name != self.label or self.shape is None):
                found |= as_texts(cells[name]).str.contains(_SUMMARY_WORD).to_numpy()
        if self.label and self.shape and not cells[self.label].dtype.is_numeric():
            found |= unlike(cells[self.label], self.shape)
        elif self.label:
            found |= _blanks(cells[self.label])
        if self.traits and self.shape is None:
            found |= 2 * self._gap_counts(cells) >= len(self.traits)
        return found

    @property
    def _has_fixed_traits(self) -> bool:
        kinds = {self.kinds[name] for name in self.traits}
        return "date" in kinds or kinds > {"choice"}

    @cached_property
    def summed(self) -> list[str]:
        """The columns that are added up, with the inputs' first."""
        headers = sorted(self.sample.cells.columns, key=lambda name: name not in self.kinds)
        free = [name for name in headers if name != self.label and self.kinds.get(name) not in _TRAITS[:2]]
        return self._numbers_among(free[:_MOST_NUMBER_COLUMNS])

    def rows(
        self, batch: Batch, positions: NDArray[np.intp], values: NDArray[np.float64]
    ) -> Iterator[OddRow]:
        chosen = batch.take(positions)
        texts = pl.DataFrame({"": chosen.lines}).with_columns(
            chosen.texts(name) for name in dict.fromkeys([*self._worded, *self.traits])
        )
        is_worded = np.any(
            [texts[name].str.contains(_TOTAL_WORD).to_numpy() for name in self._worded], axis=0
        )
        fits = texts[self.label].str.contains(self.shape or "") if self.label else [True] * len(chosen)
        is_grouped = self._are_grouped(batch, positions)
        for cells, numbers, has_word, is_usual, repeats in zip(
            texts.iter_rows(named=True), values[positions], is_worded, fits, is_grouped.tolist(), strict=True
        ):
            label = cells[self.label] if self.label else None
            kind: _Label = "blank" if label in EMPTY else "usual" if is_usual else "odd"
            if has_word and not (self.shape and is_usual):
                kind = "word"
            elif label and (re.match(_STATISTIC, label) or (kind == "odd" and _SHORT_STATISTIC.match(label))):
                kind = kind if self.shape and is_usual else "statistic"
            gaps = {name for name in self.traits if cells[name] in EMPTY}
            yield OddRow(cells[""], label or cells[self._worded[0]], kind, gaps, repeats, numbers)

    def _are_grouped(self, batch: Batch, positions: NDArray[np.intp]) -> NDArray[np.bool_]:
        above = np.maximum(positions - 1, 0)
        below = np.where(positions + 1 < len(batch), positions + 1, above)
        is_like = np.ones((2, len(positions)), bool)
        for column in (batch.cells[name] for name in self.traits):
            own = column.gather(positions)
            is_like &= [own.eq_missing(column.gather(others)).to_numpy() for others in (above, below)]
        return np.asarray(is_like.any(axis=0))


def _may_have_blanks(column: pl.Series) -> bool:
    """Blanks sort before any text, so the least cell tells."""
    if column.has_nulls() or column.dtype != pl.String:
        return column.has_nulls()
    return not str(column.min()).strip() or column.is_in(EMPTY).any()


def _blanks(column: pl.Series) -> NDArray[np.bool_]:
    return (as_texts(column).is_in(EMPTY) if is_text(column) else column.is_null()).to_numpy()
