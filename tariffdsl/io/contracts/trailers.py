"""Knows a trailer record (Nachsatz): a last row like a contract, which holds the sums or the count."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from tariffdsl.io.cells.words import EMPTY
from tariffdsl.io.contracts.batch import Batch
from tariffdsl.io.contracts.odd_rows import OddRow
from tariffdsl.io.contracts.running_sums import RunningSums

_RESERVED_ID = re.compile(r"[^0-9]*(?:9{2}[-9./]*|0{2}[-0./]*)|[ZX]+")
# Among fewer rows than these, a round amount may well equal the sum of the others by chance.
_FEWEST_ROWS, _FEWEST_WITH_TRAITS = 3, 5


class Trailer:
    """`sample` holds the first rows. `traits` are the headers of such inputs as sex and age."""

    def __init__(self, sample: Batch, label: str | None, traits: Sequence[str], amounts: list[str]) -> None:
        self._label, self._traits, self._amounts = label, traits, amounts
        self._lines, self._sample = sample.lines, self._amounts_in(sample)

    def may_end(self, batch: Batch) -> bool:
        """A glance at the last row, which spares adding up an ordinary file."""
        return any(self._signs(batch.take([len(batch) - 1])))

    def is_one(self, last: Batch, row: OddRow, headers: list[str], sums: RunningSums) -> bool:
        """The values of `row`, which is `last`, stand under `headers`. `sums` are those of all above it."""
        is_odd, is_large = self._signs(last)
        is_odd, values = is_odd or (row.kind == "odd" and row.is_in_words), row.values
        is_amount = np.isin(headers, self._amounts)
        is_given = is_amount & (np.nan_to_num(values) != 0)
        # An amount may also count the header and the trailer, while a row number always does.
        is_count = (values == sums.count) | (is_amount & np.isin(values - sums.count, (1, 2)))
        fewest = _FEWEST_WITH_TRAITS if self._traits else _FEWEST_ROWS
        if is_odd or (values[is_given] % 10).any():
            fewest = 2
        for _, is_sum in sums.matching(values, fewest, is_rounded=False):
            if (is_odd or is_large) and is_sum[is_given].any() and (is_sum | is_count)[is_given].all():
                return True
        return is_odd and sums.count > 1 and bool(is_count.any() and is_count[is_given].all())

    def _amounts_in(self, batch: Batch) -> NDArray[np.float64]:
        columns = [batch.values(name, "money")[0] for name in self._amounts]
        return np.asarray(np.nan_to_num(np.array(columns).reshape(len(columns), len(batch)).T))

    def _signs(self, row: Batch) -> tuple[bool, bool]:
        """Whether the row is unlike a contract, and whether an amount is large enough for the sum."""
        above = self._sample[self._lines < row.lines[0]]
        if len(above) < 2 or not self._amounts or row.problems:
            return False, False
        own = np.abs(self._amounts_in(row)[0])
        gaps = sum(row.texts(name)[0] in (*EMPTY, "0") for name in self._traits)
        is_odd = (
            2 * gaps >= len(self._traits) > 0
            or bool(self._label and _RESERVED_ID.fullmatch(row.texts(self._label)[0]))
            or bool((10 * own < np.abs(above).min(axis=0)).all())
        )
        is_large = (own >= 0.999 * np.abs(above.sum(axis=0))) & (own > np.abs(above).max(axis=0))
        return is_odd, bool(is_large.any())
