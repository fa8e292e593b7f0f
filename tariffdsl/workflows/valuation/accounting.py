"""Accounts for every row of a contract file: it is calculated, not in force, or rejected."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from tariffdsl.backends.numpy.runtime.inputs import ContractError
from tariffdsl.io.contracts.batch import Batch, Problem
from tariffdsl.io.results.writing import Writer
from tariffdsl.workflows.valuation.standing import STANDINGS

_MOST_SHOWN = 10
_MOST_NAMED = 3
_ADDED_COLUMNS = {"rejected_line": pl.Int64, "rejected_column": pl.String, "rejected_because": pl.String}


class Account:
    """Without a writer for rejects, `close` raises the first problems.

    Unless all must be in force, contracts that have ended or not begun are no problems, and only counted.
    """

    def __init__(self, rejects: Writer | None, must_be_in_force: bool = True) -> None:
        self.read = self.rejected = 0
        self.not_in_force = dict.fromkeys(STANDINGS.values(), 0)
        self._standings = {} if must_be_in_force else STANDINGS
        self._first_places: dict[str, list[str]] = {standing: [] for standing in self.not_in_force}
        self._rejects = rejects
        self._messages: list[str] = []
        self._id_hashes: list[pl.Series] = []

    @property
    def calculated(self) -> int:
        return self.read - self.rejected - sum(self.not_in_force.values())

    @property
    def is_failing(self) -> bool:
        return bool(self._messages)

    def add(self, batch: Batch, problems: Mapping[int, Problem]) -> None:
        self.read += len(batch)
        positions = []
        for position in sorted(problems):
            if (standing := self._standings.get(problems[position].reason)) is None:
                positions.append(position)
                continue
            self.not_in_force[standing] += 1
            if len(places := self._first_places[standing]) < _MOST_NAMED:
                places.append(batch.place(position))
        self.rejected += len(positions)
        self._id_hashes.append(batch.ids.hash())
        if self._rejects:
            self._rejects.add(_rejected_rows(batch, positions, problems))
            return
        for position in positions[: _MOST_SHOWN - len(self._messages)]:
            problem = problems[position]
            names_itself = problem.reason.startswith(f"{problem.column} ")
            self._messages.append(f"{batch.place(position)}: {problem.reason if names_itself else problem}")

    def notes(self) -> list[str]:
        return [
            f"{count:,} of the contracts {'has' if count == 1 else 'have'} {standing.replace('_', ' ')} "
            f"and {'is' if count == 1 else 'are'} left out: {'; '.join(self._first_places[standing])}"
            + "; ..."
            * (count > _MOST_NAMED)
            for standing, count in self.not_in_force.items()
            if count
        ]

    def close(self, remedy: str = "Correct these rows, or set them aside with --rejects FILE.csv.") -> None:
        if self._messages:
            more = self.rejected - len(self._messages)
            rest = [f"... and {more:,} more contracts"] if more else []
            raise ContractError("\n".join([*self._messages, *rest, f"  Nothing is written. {remedy}"]))

    def repeated_ids(self) -> int:
        """How many rows have the id of an earlier row. Eight bytes a row are kept for this."""
        hashes = np.concatenate([np.zeros(0, np.uint64), *self._id_hashes])
        hashes.sort()
        return int(np.count_nonzero(hashes[1:] == hashes[:-1]))


def _rejected_rows(batch: Batch, positions: list[int], problems: Mapping[int, Problem]) -> pl.DataFrame:
    # The cells cannot hold a row that has too many of them.
    written = {position: f"; the row reads: {text}" for position, text in batch.raw_texts.items()}
    reasons = [
        (int(batch.lines[at]), problems[at].column, problems[at].reason + written.get(at, ""))
        for at in positions
    ]
    cells = batch.cells.drop(_ADDED_COLUMNS, strict=False)[positions]
    return cells.hstack(pl.DataFrame(reasons, _ADDED_COLUMNS, orient="row"))
