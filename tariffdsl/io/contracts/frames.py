"""Contracts from a pandas or Polars frame. Polars is imported only for columns of text."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import ContractError, InputSpec, contracts_error, match_names
from tariffdsl.io.contracts.header_units import money_shift, rate_sign
from tariffdsl.io.contracts.headers import Columns


def is_frame(value: object) -> bool:
    return hasattr(type(value), "columns")


def inputs_from_frame(
    frame: Any, specs: Sequence[InputSpec], given: Mapping[str, Any], at: Any
) -> tuple[dict[str, Any], Any]:
    frame = frame.collect() if hasattr(type(frame), "collect") else frame
    columns = Columns([str(label).strip() for label in frame.columns], specs)
    labels = dict(zip(columns.headers, frame.columns, strict=True))
    year = columns.named([at]) if isinstance(at, str) else None
    if isinstance(at, str) and year is None:
        raise ContractError(f"the frame has no column '{at}'; it has: {', '.join(labels)}")
    fixed = [spec.name for spec in match_names([name for name in given if name != "id"], specs, "input")]
    headers, notes = columns.of_inputs(specs, fixed)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    cells = {header: frame[labels[header]] for header in headers.values()}
    ids = None if columns.id is None else frame[labels[columns.id]].to_numpy()
    inputs = _inputs([spec for spec in specs if spec.name in headers], headers, cells, ids)
    if not inputs:  # The result still has one entry per row.
        given = {name: np.broadcast_to(value, len(frame)) for name, value in given.items()}
    if ids is not None:
        inputs["id"] = ids
    return {**inputs, **given}, _values(frame[labels[year]]) if year else at


def _inputs(
    specs: Sequence[InputSpec], headers: Mapping[str, str], cells: Mapping[str, Any], ids: Any
) -> dict[str, Any]:
    written = [spec for spec in specs if _holds_text(cells[headers[spec.name]])]
    inputs = _read_texts(written, headers, cells, ids) if written else {}
    for spec in specs:
        if spec.name not in inputs:
            header = headers[spec.name]
            # read_excel gives a cell that shows 1% as 0.01, and one that shows 1 as 1.
            if sign := rate_sign(header, spec):
                raise ContractError(
                    f"the column '{header}' is in {sign}; name it {spec.name}, and give 1% as 0.01"
                )
            if money_shift(header, spec):
                raise ContractError(
                    f"the column '{header}' is not in euros; convert it, and name it {spec.name}"
                )
            inputs[spec.name] = _values(cells[header])
    return inputs


def _is_polars(column: Any) -> bool:
    return hasattr(type(column), "is_null")


def _holds_text(column: Any) -> bool:
    if _is_polars(column):
        from tariffdsl.io.cells.vectorised import is_text

        return is_text(column) or str(column.dtype) == "Boolean"
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "b")
    return all(isinstance(cell, str) for cell in column.dropna().unique())


def _read_texts(
    specs: Sequence[InputSpec], headers: Mapping[str, str], cells: Mapping[str, Any], ids: Any
) -> dict[str, Any]:
    """Texts are read like the cells of a file."""
    import polars as pl

    from tariffdsl.io.contracts.conventions import Conventions
    from tariffdsl.io.contracts.parsing import parse
    from tariffdsl.io.contracts.source import Rows

    columns = {header: cells[header] for header in (headers[spec.name] for spec in specs)}
    texts = pl.DataFrame(
        {
            header: column
            if _is_polars(column)
            else column.astype(object).where(column.notna(), None).tolist()
            for header, column in columns.items()
        }
    )
    conventions = Conventions(None, lambda: [Rows(texts, np.arange(len(texts)))], [], None)
    inputs: dict[str, Any] = {}
    problems: dict[int, str] = {}
    for spec in specs:
        parsed = parse(texts[headers[spec.name]], spec, conventions, None)
        inputs[spec.name] = parsed.masked()
        for row, reason in parsed.reasons.items():
            problems.setdefault(row, f"column {headers[spec.name]}: {reason}")
    if problems:
        raise contracts_error(
            problems, lambda row: f"contract at position {row}" if ids is None else f"contract {ids[row]}"
        )
    return inputs


def _values(column: Any) -> Any:
    """An empty cell is masked, so that the input's default applies."""
    empty = (column.is_null() if _is_polars(column) else column.isna()).to_numpy()
    values = column.to_numpy()
    if values.dtype == np.float32:  # By way of its digits, 0.0275 stays 0.0275.
        values = values.astype(str).astype(np.float64)
    if not empty.any():
        return values
    # The NA of pandas cannot be compared with anything.
    return np.ma.masked_array(
        np.where(empty, np.array(None), values) if values.dtype == object else values, empty
    )
