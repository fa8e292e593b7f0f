"""Reads a CSV file of contracts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tariffdsl.files import read_bytes
from tariffdsl.portfolio.columns import input_for, match_columns, rate_sign
from tariffdsl.portfolio.values import read_value
from tariffdsl.runtime.inputs import ContractError, InputSpec, contracts_error
from tariffdsl.text import cells
from tariffdsl.text.decoding import GUESSED_ENCODING, text_and_encoding
from tariffdsl.text.grid import Row, read_grid, refuse_workbook
from tariffdsl.text.spelling import folded, suggestion

_MOST_TITLE_ROWS = 30
_FINER_THAN_CENTS = re.compile(r"[.,][0-9]{3,}[^0-9.,]*$")
_YEAR = InputSpec(("the year",), "", "years")


@dataclass(frozen=True)
class Contracts:
    ids: Sequence[str]
    inputs: Mapping[str, Any]
    at: Any = None
    file: str = ""
    lines: Sequence[int] = field(default=(), repr=False)
    notes: Sequence[str] = ()

    def place(self, position: int) -> str:
        if self.file:
            return f"{self.file}, line {self.lines[position]}, contract {self.ids[position]}"
        shown = (
            f"{name}={value:.15g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in self.inputs.items()
        )
        return f"contract ({', '.join(shown)})"


def read_contracts(
    path: Path,
    specs: Sequence[InputSpec],
    given: Mapping[str, Any],
    at: int | str | None = None,
    mark: cells.DecimalMark | None = None,
) -> Contracts:
    """`given` holds the inputs that are the same for all contracts; `at` is a year or a column's name."""
    refuse_workbook(path)
    text, encoding = text_and_encoding(read_bytes(path), str(path))
    grid = read_grid(text, str(path))
    header, rows = _header_and_rows(grid.rows, specs, path)
    try:
        at_column = _column_named(at, header.cells) if isinstance(at, str) else None
        columns = match_columns(header.cells, specs, given, [] if at_column is None else [at_column])
    except ContractError as problem:
        raise ContractError(
            "\n".join(f"{path}, line {header.line}: {line}" for line in str(problem).split("\n"))
        ) from None
    wanted = [(spec, columns.by_input[spec.name]) for spec in specs if spec.name in columns.by_input]
    wanted += [] if at_column is None else [(_YEAR, at_column)]
    reader = _ColumnReader(header, rows, wanted, mark)
    reader.problems.update(_slipped_rows(header, rows, grid.delimiter))
    inputs = {spec.name: reader.read(spec, position) for spec, position in wanted}
    ids = (
        [str(number) for number in range(1, len(rows) + 1)]
        if columns.id is None
        else reader.texts(columns.id)
    )
    at_values = inputs.pop(_YEAR.name) if at_column is not None else at
    shared = {name: value if inputs else np.full(len(rows), value) for name, value in given.items()}
    notes = [columns.note] if columns.note else []
    if encoding == GUESSED_ENCODING and (unsure := next((id_ for id_ in ids if not id_.isascii()), None)):
        notes.append(f"{path} is read as Windows-1252; if the id '{unsure}' looks wrong, save it as UTF-8")
    contracts = Contracts(ids, {**inputs, **shared}, at_values, str(path), [row.line for row in rows], notes)
    if reader.problems:
        raise contracts_error(reader.problems, contracts.place)
    return contracts


def _header_and_rows(rows: list[Row], specs: Sequence[InputSpec], path: Path) -> tuple[Row, list[Row]]:
    """The header is the first row that names most of the inputs found; any above it are titles."""
    if not rows:
        raise ContractError(
            f"{path} is empty; it needs a header such as: id,{','.join(spec.name for spec in specs)}"
        )
    scores = [
        sum(input_for(cell, specs) is not None for cell in set(row.cells)) for row in rows[:_MOST_TITLE_ROWS]
    ]
    start = next((at for at, score in enumerate(scores) if 2 * score > max(scores)), 0)
    return rows[start], rows[start + 1 :]


def _slipped_rows(header: Row, rows: list[Row], delimiter: str) -> dict[int, str]:
    """With a cell too many or too few, the others may stand in the wrong columns."""
    width = max(position for position, cell in enumerate(header.cells) if cell) + 1
    # Some exports end every row with a delimiter. An extra comma may as well come from 100,000.
    is_padded = delimiter != "," and len({len(row.cells) for row in rows}) == 1
    return {
        position: f"the row has {len(row.cells)} cells and the header {len(header.cells)}; "
        "give one per column, and put a number with a comma in quotation marks"
        for position, row in enumerate(rows)
        if len(row.cells) < width
        or any(row.cells[width:])
        or (len(row.cells) > len(header.cells) and not is_padded)
    }


def _column_named(name: str, headers: list[str]) -> int:
    matches = [position for position, header in enumerate(headers) if header == name]
    matches = matches or [
        position for position, header in enumerate(headers) if folded(header) == folded(name)
    ]
    if len(matches) != 1:
        remedy = suggestion(name, headers, f"The columns are: {', '.join(headers)}")
        raise ContractError(f"--at {name} is neither a whole number nor the name of one column. {remedy}")
    return matches[0]


class _ColumnReader:
    def __init__(
        self,
        header: Row,
        rows: list[Row],
        wanted: list[tuple[InputSpec, int]],
        mark: cells.DecimalMark | None,
    ) -> None:
        self.header, self.rows, self.given_mark = header, rows, mark
        self.problems: dict[int, str] = {}
        numeric = [position for spec, position in wanted if not spec.choices and spec.kind != "date"]
        self.marks = {position: cells.certain_marks(set(self.texts(position))) for position in numeric}

    def texts(self, position: int) -> list[str]:
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def read(self, spec: InputSpec, position: int) -> Any:
        texts, heading = self.texts(position), self.header.cells[position]
        sign, distinct = rate_sign(heading, spec), set(texts) - {""}
        mark, doubted = (self.given_mark, "") if self.given_mark else self._mark(spec, position, distinct)
        known: dict[str, Any] = {"": None}
        refused: dict[str, str] = {}
        for text in distinct:
            cell = text + sign if sign and not cells.suffix_kind(text) else text
            try:
                known[text] = read_value(
                    spec, cell, None if doubted and cells.open_mark(cell) == doubted else mark
                )
            except cells.CellError as problem:
                known[text], refused[text] = None, f"column {heading}: {problem}"
                if isinstance(problem, cells.AmbiguousNumberError):
                    refused[text] += ", or give --decimal point or --decimal comma"
        for row, text in enumerate(texts) if refused else ():
            if text in refused:
                self.problems.setdefault(row, refused[text])
        return np.array([known[text] for text in texts])

    def _mark(self, spec: InputSpec, position: int, texts: set[str]) -> tuple[cells.DecimalMark | None, str]:
        """The column's decimal mark, and the sign before three digits that it still leaves open."""
        own = self.marks.get(position, set())
        found = own or {mark for marks in self.marks.values() for mark in marks}
        if len(found) != 1:
            return None, ""
        (mark,) = found
        if spec.kind == "money":
            # A 2500.50 elsewhere does not make 100.000 a hundred; a 2500.500 in this column does.
            fine = cells.certain_marks(
                text for text in texts if _FINER_THAN_CENTS.search(text) and mark in text
            )
            return mark, "" if fine else mark
        # Nor does a 2500,50 in another column make a factor of 1.125 a thousand.
        return mark, "" if own else "." if mark == "," else ","
