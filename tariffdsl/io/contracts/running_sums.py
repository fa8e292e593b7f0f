"""The sums that a row of totals may be equal to."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

_MOST_OPEN_SUMS = 200
_Floats = NDArray[np.float64]


class RunningSums:
    """The running sums of some columns, and where a run of rows that has a total may have begun."""

    def __init__(self, width: int) -> None:
        # The last entry counts the rows. A row of `_since` has the sums from one such beginning on.
        self._since = np.zeros((1, width + 1))

    @property
    def count(self) -> int:
        return int(self._since[0, -1])

    def add(self, values: _Floats) -> None:
        self._since += [*np.nansum(values, axis=0), len(values)]

    def whole(self, without: _Floats | None = None) -> "RunningSums":
        sums = RunningSums(self._since.shape[1] - 1)
        sums._since += self._since[0] - (0 if without is None else np.append(np.nan_to_num(without), 1))
        return sums

    def is_below(self, values: _Floats) -> bool:
        """Whether several rows have been added, and each of the values is more than their sum."""
        is_given = ~np.isnan(values)
        return self.count > 1 and bool(is_given.any() and (values > self._since[0, :-1])[is_given].all())

    def matching(
        self, values: _Floats, fewest: int, is_rounded: bool
    ) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """The runs of which any of the values is the sum, from the shortest on, and which values are."""
        sums, counts = self._since[:, :-1], self._since[:, -1:]
        # Each row and the total may be rounded to the cent, or to a whole unit if the total shows none.
        unit = np.where(is_rounded & (values == np.round(values)), 1, 0.01)
        rounding = np.minimum(
            unit * (0.5 + np.sqrt(counts)), (0.005 if is_rounded else 1e-5) * np.abs(values)
        )
        matches = (np.abs(sums - values) <= rounding + 1e-11 * np.abs(values)) & (values != 0)
        for start in np.flatnonzero(matches.any(axis=1) & (counts[:, 0] >= fewest))[::-1].tolist():
            yield start, matches[start]

    def close(self, start: int) -> None:
        """The next run begins here. A total of a higher level may still go back to `start` or before."""
        kept = self._since[: min(start + 1, _MOST_OPEN_SUMS)]
        self._since = np.vstack([kept, np.zeros_like(kept[:1])])
