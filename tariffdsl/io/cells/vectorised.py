"""Whole columns of cells, with Polars."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.base.diagnostics import error
from tariffdsl.io.cells.delimited import PADDING
from tariffdsl.io.cells.numbers import Layout


@contextmanager
def refusing_damaged_parquet(place: str) -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as problem:
        cause = str(problem).partition("\n")[0]
        raise error(f"{place} cannot be read as Parquet: {cause}", "Export the file again.") from None


def is_text(column: pl.Series) -> bool:
    return column.dtype in (pl.String, pl.Categorical, pl.Enum, pl.Binary)


def as_texts(column: pl.Series) -> pl.Series:
    """Trimmed, and "" for an empty cell. A whole number has no decimals."""
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Duration, pl.Binary):
        texts = pl.Series(column.name, map(_text, column.to_list()), pl.String)
    else:
        texts = column.cast(pl.String)
    if column.dtype.is_float() or column.dtype.is_decimal():
        texts = texts.str.replace(r"\.0+$", "")
    return (texts if column.dtype.is_numeric() else texts.str.strip_chars(PADDING)).fill_null("")


def _text(item: object) -> str:
    return item.decode(errors="replace") if isinstance(item, bytes) else "" if item is None else str(item)


def shifted(numbers: pl.Series, digits: int) -> pl.Series:
    """Times a power of ten by way of the digits, so that 1.1 % is the same float as 0.011."""
    exact = (numbers.cast(pl.String) + f"e{digits}").cast(pl.Float64, strict=False)
    return exact.fill_null(numbers * 10.0**digits)


def alike(texts: pl.Series) -> Iterator[tuple[str, NDArray[np.uint32]]]:
    """Groups the texts that differ only in their digits: one of each group, and the positions of all."""
    text = pl.col("text")
    groups = (
        pl.DataFrame({"text": texts})
        .with_row_index()
        # 0.125 is a fraction, and 1.125 may be a thousand.
        .group_by(
            shape=text.str.replace_many(list("023456789"), ["1"] * 9), zero=text.str.contains("^[^1-9]*0")
        )
        .agg(text.first(), "index")
    )
    sizes = groups["index"].list.len().to_numpy()
    positions = groups["index"].explode().to_numpy()
    for sample, end, size in zip(groups["text"], np.cumsum(sizes).tolist(), sizes.tolist(), strict=True):
        yield sample, positions[end - size : end]


def read_alike(texts: pl.Series, layout: Layout) -> NDArray[np.float64]:
    """Numbers of one layout. Each is rounded once, so that 1,1% is the same float as 0.011."""

    def part(span: tuple[int, int]) -> pl.Series:
        return texts.str.slice(span[0], span[1] - span[0])

    digits = part(layout.digits)
    for sign in set(digits[0]) - set("0123456789" + layout.mark):
        digits = digits.str.replace_all(sign, "", literal=True)
    if layout.mark == ",":
        digits = digits.str.replace(",", ".", literal=True)
    if layout.exponent:
        digits = digits + "e" + (part(layout.exponent).cast(pl.Int64) + layout.shift).cast(pl.String)
    elif layout.shift:
        digits = digits + f"e{layout.shift}"
    numbers: NDArray[np.float64] = digits.cast(pl.Float64).to_numpy()
    return -numbers if layout.is_negative else numbers
