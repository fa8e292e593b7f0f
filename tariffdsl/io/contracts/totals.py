"""Finds the rows that are totals of other rows, by their sums.

A glance at each batch picks the rows that are unlike a contract. Only a file that has any is added up.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from tariffdsl.io.cells.words import EMPTY
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.dialect import SumRows
from tariffdsl.io.contracts.odd_rows import Likeness, OddRow
from tariffdsl.io.contracts.running_sums import RunningSums
from tariffdsl.io.contracts.trailers import Trailer

_MOST_FALSE_ALARMS = 1000
_MOST_AMOUNTS = 5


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
    # The last row, if it holds the sums or the count of the others.
    trailer: dict[int, str] = field(default_factory=dict)

    def has(self, line: int) -> bool:
        return any(line in lines for lines in vars(self).values())


class Totals:
    def __init__(
        self, read_all: Callable[[], Iterator[Batch]], like: Likeness, choice: SumRows | None
    ) -> None:
        self._read_all, self._like, self._choice = read_all, like, choice

    def concern(self, batch: Batch) -> bool:
        """Whether `verdicts` may have anything on this batch."""
        if self._choice == "keep":
            return False
        return self._like.is_plain_list or bool(
            self._like.suspects(batch).any() or self._trailer.may_end(batch)
        )

    @cached_property
    def _trailer(self) -> Trailer:
        like = self._like
        amounts = [name for name, kind in like.kinds.items() if kind == "money"]
        amounts = amounts or [name for name in like.summed if name not in like.traits]
        return Trailer(like.sample, like.label, like.traits, amounts[:_MOST_AMOUNTS])

    @cached_property
    def verdicts(self) -> Verdicts:
        found, sums = Verdicts(), RunningSums(len(self._like.summed))
        first = last = end = None
        foot: list[int] = []
        judged, above = 0, self._totals_above() if self._like.summed else {}
        for batch in self._read_all() if self._like.summed else ():
            values, is_above = self._values(batch), np.isin(batch.lines, list(above))
            values[is_above] = np.nan
            is_suspect, done = self._like.suspects(batch) & ~is_above, 0
            positions = np.flatnonzero(is_suspect)
            if first is None:
                (first,) = self._like.rows(batch, np.array([0]), values)
            for position, row in zip(
                positions.tolist(), self._like.rows(batch, positions, values), strict=True
            ):
                # Where so many rows are odd and none is a total, only the last one may still be.
                is_odd_file = judged > _MOST_FALSE_ALARMS and not found.totals
                if not is_odd_file or row.kind == "word" or position == len(batch) - 1:
                    sums.add(values[done:position])
                    done, judged = position + self._judge(row, sums, found), judged + 1
            if not is_suspect[-1]:
                sums.add(values[done:-1])
                (row,) = self._like.rows(batch, np.array([len(batch) - 1]), values)
                last, done = (row, sums.whole()), len(batch) - 1
            else:
                last = None
            sums.add(values[done:])
            end = batch.take([len(batch) - 1])
            foot = self._unnamed_foot(batch, foot)
        if last and self._like.is_plain_list and not found.totals:
            self._judge(*last, found)
        if first and not found.totals:  # A total may also stand above its rows.
            own = None if first.line in found.mismatched else first.values
            self._judge(first, sums.whole(without=own), found, is_first=True)
        found.totals |= above
        unsure = {line: "" for line in foot if not found.has(line)}
        (found.totals if self._choice == "skip" else found.unlabelled).update(unsure)
        if end is not None:
            self._judge_trailer(end, sums, found)
        return found if sums.count else Verdicts()  # If all rows look like totals, none is one.

    def _unnamed_foot(self, batch: Batch, before: list[int]) -> list[int]:
        """The last lines without an id, where the totals by sex of an unsorted list stand."""
        if not (self._like.label and self._like.shape and self._like.has_only_choices):
            return []
        named = np.flatnonzero(~batch.texts(self._like.label).is_in(EMPTY).to_numpy())
        return [*batch.lines[named[-1] + 1 :].tolist()] if len(named) else [*before, *batch.lines.tolist()]

    def _judge_trailer(self, end: Batch, sums: RunningSums, found: Verdicts) -> None:
        (row,) = self._like.rows(end, np.array([0]), self._values(end))
        if not found.has(row.line) and self._trailer.is_one(
            end, row, self._like.summed, sums.whole(row.values)
        ):
            (found.totals if self._choice == "skip" else found.trailer)[row.line] = row.label

    def _values(self, batch: Batch) -> NDArray[np.float64]:
        return np.column_stack([batch.values(name, "money")[0] for name in self._like.summed])

    def _totals_above(self) -> dict[int, str]:
        """A pivot table begins each group with its total, so its first row is unlike a contract."""
        found, head, sums = Verdicts(), None, RunningSums(len(self._like.summed))
        judged = 0
        for batch in self._read_all():
            positions = np.flatnonzero(self._like.suspects(batch))
            if head is None and 0 not in positions[:1]:
                return {}
            values, done = self._values(batch), 0
            for position, row in zip(
                positions.tolist(), self._like.rows(batch, positions, values), strict=True
            ):
                if head:
                    sums.add(values[done:position])
                    self._judge(head, sums, found, is_first=True)
                head, sums, done = row, RunningSums(len(self._like.summed)), position + 1
                if (judged := judged + 1) > _MOST_FALSE_ALARMS and not found.totals:
                    return {}
            sums.add(values[done:])
        if head:
            self._judge(head, sums, found, is_first=True)
        return found.totals

    def _judge(self, row: OddRow, sums: RunningSums, found: Verdicts, is_first: bool = False) -> bool:
        """Whether the row stays out of the sums. The rows that a total adds up are closed."""
        is_marked = row.kind in ("word", "blank")
        # Among names, one with the word Total may be a company's.
        is_called_so = row.kind == "word" and bool(self._like.shape or row.gaps or not self._like.traits)
        fewest = 1 if is_called_so or (is_marked and row.gaps) or found.totals else 2
        is_titled = row.kind == "odd" and row.is_in_words and self._like.has_only_choices
        is_subtotal = row.is_grouped and (is_marked or is_titled)
        # A row without an id that repeats the first one is its subtotal, or a second life.
        is_echo = is_subtotal and sums.count < fewest and not is_first
        for start, matches in sums.matching(
            row.values, 1 if is_echo else fewest, is_rounded=row.kind == "word"
        ):
            matched = set(compress(self._like.summed, matches))
            filled = set(compress(self._like.summed, np.nan_to_num(row.values) != 0))
            amounts = {name for name in filled if self._like.kinds.get(name) == "money"}
            amounts = amounts or (set() if row.gaps else filled)
            explained = row.gaps | (matched & set(self._like.traits))
            # A contract without an id has all its traits, and one with an odd id at least most of them.
            is_explained = explained if is_marked else 2 * len(explained) >= len(self._like.traits)
            if self._like.traits and not (is_explained or is_subtotal):
                continue
            if not (matched - set(self._like.traits)) or (row.kind != "word" and not amounts <= matched):
                continue
            if row.kind == "usual" and self._like.shape:
                continue
            is_unsure = is_echo or (is_titled and not is_explained)
            is_sure = (row.kind != "usual" and not is_unsure) or len(explained) > 1 or self._choice == "skip"
            (found.totals if is_sure else found.doubtful)[row.line] = row.label
            if is_sure or is_unsure:
                found.mismatched.pop(row.line, None)
                found.unlabelled.pop(row.line, None)
                sums.close(start)
            return is_sure or is_unsure
        is_bare = 2 * len(row.gaps) >= len(self._like.traits) and (row.kind == "word" or bool(row.gaps))
        if not is_first and ((is_marked and is_bare) or self._is_summary(row, sums)):
            unsummed = found.mismatched if row.kind == "word" and is_bare else found.unlabelled
            (found.totals if self._choice == "skip" else unsummed)[row.line] = row.label
            return self._choice == "skip" or row.kind in ("word", "statistic")
        return False

    def _is_summary(self, row: OddRow, sums: RunningSums) -> bool:
        """A mean, a part of the total, or the total of a list that was filtered before its export."""
        if row.kind == "blank":
            return not self._like.traits and sums.is_below(row.values)
        if row.kind == "odd":
            return row.is_in_words and 2 * len(row.gaps) >= len(self._like.traits)
        if row.kind == "statistic":
            return bool(self._like.shape or row.gaps) or sums.count > 1
        return row.kind == "word" and row.is_in_words and bool(self._like.shape)
