"""Results as CSV, JSON or Parquet, at full precision."""

import io
from collections.abc import Sequence

import polars as pl

from tariffdsl.portfolio.results import Results
from tariffdsl.portfolio.summary import Summary


def encode(results: Results, kind: str) -> bytes:
    columns = [pl.Series("id", results.ids, pl.String).gather(results.contract)]
    if results.m is not None:
        columns.append(pl.Series("m", results.m, pl.Int64))
    # Adding 0.0 turns -0.0 into 0.0.
    columns += [pl.Series(name, column + 0.0, nan_to_null=True) for name, column in results.values.items()]
    frame = pl.DataFrame(columns)
    if kind == "csv":
        # A spreadsheet would run an id that looks like a formula.
        frame = frame.with_columns(pl.col("id").str.replace(r"^([=@]|[-+].*[^0-9])", "'$1"))
    return _encoded(frame, kind)


def encode_summary(summaries: Sequence[Summary], kind: str) -> bytes:
    return _encoded(pl.DataFrame([summary._asdict() for summary in summaries]).fill_nan(None), kind)


def _encoded(frame: pl.DataFrame, kind: str) -> bytes:
    buffer = io.BytesIO()
    if kind == "csv":
        frame.write_csv(buffer)
    elif kind == "json":
        frame.write_json(buffer)
        buffer.write(b"\n")
    else:
        frame.write_parquet(buffer)
    return buffer.getvalue()
