"""Contracts from a pandas or Polars frame. Polars is imported only for columns of text."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.portfolio.columns import Columns, rate_sign
from tariffdsl.runtime.inputs import ContractError, InputSpec, match_names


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
    inputs = {}
    for spec in specs:
        if header := headers.get(spec.name):
            if sign := rate_sign(header, spec.kind):
                raise ContractError(
                    f"the column '{header}' is in {sign}; name it {spec.name}, and give 1% as 0.01"
                )
            inputs[spec.name] = _values(frame[labels[header]])
    if not inputs:  # The result still has one entry per row.
        given = {name: np.broadcast_to(value, len(frame)) for name, value in given.items()}
    if columns.id is not None:
        inputs["id"] = frame[labels[columns.id]].to_numpy()
    return {**inputs, **given}, _values(frame[labels[year]]) if year else at


def _values(column: Any) -> Any:
    """An empty cell is masked, so that the input's default applies."""
    empty = (column.is_null() if hasattr(type(column), "is_null") else column.isna()).to_numpy()
    values = column.to_numpy()
    if not empty.any():
        return values
    # The NA of pandas cannot be compared with anything.
    return np.ma.masked_array(
        np.where(empty, np.array(None), values) if values.dtype == object else values, empty
    )
