"""Some rows of a file of contracts, and their cells as ids, texts, numbers and inputs."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.io.cells.delimited import shortened
from tariffdsl.io.cells.vectorised import as_texts
from tariffdsl.io.contracts.conventions import Conventions
from tariffdsl.io.contracts.parsing import Parsed, parse
from tariffdsl.io.contracts.source import Rows


class Problem(NamedTuple):
    """`column` is a header, or "" if the fault lies with the whole row."""

    column: str
    reason: str

    def __str__(self) -> str:
        reason = re.sub(r"^'[^']{80,}", lambda cell: shortened(cell[0]), self.reason)
        return f"column {self.column}: {reason}" if self.column else reason


@dataclass(frozen=True)
class Batch:
    """Positions count from 0 within the batch. A bad cell never raises; it is returned as a problem."""

    _rows: Rows
    # Each row's number among all contracts, from 1.
    _ordinals: NDArray[np.int64]
    _id_column: str | None
    _row_label: str
    _conventions: Conventions

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def cells(self) -> pl.DataFrame:
        """As in the file."""
        return self._rows.cells

    @property
    def lines(self) -> NDArray[np.int64]:
        """The line or row numbers that the user sees."""
        return self._rows.lines

    @cached_property
    def ids(self) -> pl.Series:
        if self._id_column is None:
            return pl.Series("id", self._ordinals).cast(pl.String)
        ids = self.texts(self._id_column).alias("id")
        if ids.str.starts_with("'").any():  # As in a file of rejects, where it guards a spreadsheet.
            ids = ids.str.replace(r"^'([=+\-@])", "$1")
        # Some exports write ="007" to keep a spreadsheet from dropping the zeros.
        return ids.str.replace(r'^="([^"]*)"$', "$1") if ids.str.starts_with('="').any() else ids

    @property
    def problems(self) -> dict[int, Problem]:
        """The rows that cannot be cut into one cell for each column."""
        return {position: Problem("", reason) for position, (reason, _) in self._rows.broken.items()}

    @property
    def raw_texts(self) -> dict[int, str]:
        """The rows in `problems` as they are written, since `cells` cannot hold them."""
        return {position: text for position, (_, text) in self._rows.broken.items()}

    def row(self, position: int) -> str:
        return f"{self._row_label} {self.lines[position]}"

    def place(self, position: int) -> str:
        contract = shortened(self.ids[int(position)])
        return self.row(position) + (f", contract {contract}" if contract else "")

    def take(self, positions: ArrayLike) -> "Batch":
        chosen = np.asarray(positions, np.intp)
        return replace(self, _rows=self._rows.take(chosen), _ordinals=self._ordinals[chosen])

    def texts(self, header: str) -> pl.Series:
        """Trimmed, and "" for an empty cell."""
        return as_texts(self.cells[header])

    def values(self, header: str, kind: str) -> tuple[NDArray[Any], dict[int, Problem]]:
        """Floats or days, with NaN or NaT for the cells that are empty or bad."""
        parsed = self._parse(header, InputSpec((header,), "", kind))
        values = parsed.values if kind == "date" else parsed.values.astype(np.float64, copy=False)
        if parsed.missing is not None:
            values = np.where(
                parsed.missing, np.array("NaT" if kind == "date" else "NaN", values.dtype), values
            )
        return values, {position: Problem(header, reason) for position, reason in parsed.reasons.items()}

    def inputs(
        self, specs: Sequence[InputSpec], columns: Mapping[str, str]
    ) -> tuple[dict[str, Any], dict[int, Problem]]:
        """Ready for `evaluate`, with empty and bad cells masked, and the first problem of each bad row."""
        inputs, problems = {}, self.problems
        for spec in specs:
            if header := columns.get(spec.name):
                parsed = self._parse(header, spec)
                inputs[spec.name] = parsed.masked()
                for position, reason in parsed.reasons.items():
                    problems.setdefault(position, Problem(header, reason))
                if spec.default is None and parsed.missing is not None:
                    empty = Problem(header, f"{spec.name} is empty and has no default; give a value")
                    for position in np.flatnonzero(parsed.missing).tolist():
                        problems.setdefault(position, empty)
        return inputs, problems

    def _parse(self, header: str, spec: InputSpec) -> Parsed:
        return parse(self.cells[header], spec, self._conventions, self._rows.numbers.get(header))
