"""Reads a CSV file of contracts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tariffdsl.files import read_bytes
from tariffdsl.portfolio.columns import input_for, match_columns
from tariffdsl.portfolio.values import read_value
from tariffdsl.runtime.inputs import ContractError, InputSpec, contracts_error
from tariffdsl.text import cells
from tariffdsl.text.decoding import decode
from tariffdsl.text.grid import Row, read_rows
from tariffdsl.text.spelling import folded, suggestion

_MOST_TITLE_ROWS = 30
_YEAR = InputSpec(("the year",), "", "years")


@dataclass(frozen=True)
class Contracts:
    ids: Sequence[str]
    inputs: Mapping[str, Any]
    at: Any = None
    file: str = ""
    lines: Sequence[int] = field(default=(), repr=False)
    note: str = ""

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
    if path.suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet"):
        raise ContractError(f"{path}: contracts are read from CSV; save this file as CSV")
    header, rows = _header_and_rows(read_rows(decode(read_bytes(path), str(path)), str(path)), specs, path)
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
    inputs = {spec.name: reader.read(spec, position) for spec, position in wanted}
    ids = (
        [str(number) for number in range(1, len(rows) + 1)]
        if columns.id is None
        else reader.texts(columns.id)
    )
    at_values = inputs.pop(_YEAR.name) if at_column is not None else at
    shared = {name: value if inputs else np.full(len(rows), value) for name, value in given.items()}
    contracts = Contracts(
        ids, {**inputs, **shared}, at_values, str(path), [row.line for row in rows], columns.note
    )
    if reader.problems:
        raise contracts_error(reader.problems, contracts.place)
    return contracts


def _header_and_rows(rows: list[Row], specs: Sequence[InputSpec], path: Path) -> tuple[Row, list[Row]]:
    """The header is the row that names the most inputs; any above it are titles."""
    if not rows:
        raise ContractError(
            f"{path} is empty; it needs a header such as: id,{','.join(spec.name for spec in specs)}"
        )
    scores = [
        sum(input_for(cell, specs) is not None for cell in set(row.cells)) for row in rows[:_MOST_TITLE_ROWS]
    ]
    start = scores.index(max(scores))
    return rows[start], rows[start + 1 :]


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
        self.marks = {position: mark or cells.decimal_mark(set(self.texts(position))) for position in numeric}
        found = set(self.marks.values()) - {None}
        self.file_mark = found.pop() if len(found) == 1 else None
        width = max(position for position, cell in enumerate(header.cells) if cell) + 1
        needed = max((position + 1 for _, position in wanted), default=0)
        for position, row in enumerate(rows):
            # With a cell too many or too few, the others may have slipped into the wrong columns.
            if len(row.cells) < needed or any(row.cells[width:]):
                self.problems[position] = (
                    f"the row has {len(row.cells)} cells and the header {width}; "
                    "give one per column, and put a number with a comma in quotation marks"
                )

    def texts(self, position: int) -> list[str]:
        return [row.cells[position] if position < len(row.cells) else "" for row in self.rows]

    def read(self, spec: InputSpec, position: int) -> Any:
        texts, heading = self.texts(position), self.header.cells[position]
        sign = next((sign for sign in "%‰" if sign in heading and spec.kind in ("rate", "number")), "")
        mark = self.marks.get(position) or self.file_mark
        known: dict[str, Any] = {"": None}
        refused: dict[str, str] = {}
        for text in set(texts) - {""}:
            try:
                known[text] = read_value(spec, text if cells.suffix_kind(text) else text + sign, mark)
            except cells.CellError as problem:
                option = ", or give --decimal point or --decimal comma" if "two ways" in str(problem) else ""
                known[text], refused[text] = None, f"column {heading}: {problem}{option}"
        for row, text in enumerate(texts) if refused else ():
            if text in refused:
                self.problems.setdefault(row, refused[text])
        return np.array([known[text] for text in texts])
