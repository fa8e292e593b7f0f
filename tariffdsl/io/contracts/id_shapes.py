"""How a file's ids are built, which tells them from a label such as Tarif K."""

import re
from collections import Counter

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.io.cells.vectorised import as_texts


def usual_shape(labels: pl.Series) -> str | None:
    """A pattern for the ids, if most are built alike, as 4711, LV-0815 and A are. None for names."""

    def shape(label: str) -> str:
        if len(label) <= 2 and label.isalpha():
            return r"\p{L}{1,2}"
        parts = re.findall(r"[0-9]+|[^\W0-9]+|.", label) if re.search("[0-9]", label) else []
        return "".join(map(_part_shape, parts)) if len(parts) < 20 else ""

    counts = Counter(shape(label) for label in labels if label)
    usual = next((pattern for pattern, count in counts.items() if 2 * count > counts.total()), "")
    return f"^{usual}$" if usual else None


def _part_shape(part: str) -> str:
    if part.isascii() and part.isdigit():
        return "[0-9]+"
    if len(part) > 3:  # "Tarif 1" is not like "Summe 1".
        return part
    return r"[^0-9\s]{1,3}" if part.isalpha() else rf"\x{{{ord(part[0]):x}}}+"


def unlike(labels: pl.Series, shape: str) -> NDArray[np.bool_]:
    if labels.dtype == pl.String and not labels.has_nulls():
        is_number = shape == "^[0-9]+$" and not labels.cast(pl.UInt64, strict=False).has_nulls()
        if is_number or labels.str.contains(shape).all():
            return np.zeros(len(labels), bool)
    return ~as_texts(labels).str.contains(shape).to_numpy()
