"""Reads a curve of spot rates (Zinsstrukturkurve), from any file that a table can come from."""

from collections.abc import Sequence
from pathlib import Path

from tariffdsl.base.diagnostics import error
from tariffdsl.base.files import read_bytes
from tariffdsl.base.notes import tell_all
from tariffdsl.io.tables.figures import Request
from tariffdsl.io.tables.reading import read_figures
from tariffdsl.io.tables.table_files import table_rows

_HIGHEST_RATE = 0.25


def read_curve(path: Path, headings: Sequence[str]) -> dict[int, float]:
    """The yearly compounded rate by its term in years."""
    rows, place, labels = table_rows(read_bytes(path), str(path), headings)
    figures = read_figures(rows, place, Request(tuple(labels)))
    tell_all(figures.warnings)
    if len(figures.axes) != 1:
        raise error(
            f"{figures.title} has more than one key", "Give a column of terms in years, and one of rates."
        )
    if figures.axes[0].name in ("month", "week"):
        raise error(f"{figures.title} runs by {figures.axes[0].name}", "Give its terms in years.")
    unit = float(figures.unit.size) if figures.unit else 1.0
    rates = {term: float(rate) * unit for (term,), rate in sorted(figures.values.items()) if term > 0}
    if not rates:
        raise error(f"{figures.title} has no term above 0", "Give spot rates by their term in years.")
    for term, rate in rates.items():
        if abs(rate) > _HIGHEST_RATE:
            message = f"{figures.title} has a rate of {100 * rate:g}% for {term} years"
            raise error(message, "Write 2% as 0.02, or put % into the column's heading.")
    return rates
