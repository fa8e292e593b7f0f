"""Draws how values spread over the scenarios as time goes on (Fächerdiagramm)."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.workflows.scenarios.statistics import COUNT, MEAN, VALUE, quantile_name

FORMATS = (".svg", ".png", ".pdf")
_BLUE, _ORANGE = "#2f7fc1", "#e08214"
_TIMES = {"m": "year", "year": "year", "month": "month"}


def require_chart_format(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise error(f"the format of the chart {path} is not known", f"End its name in {', '.join(FORMATS)}.")


def fan_chart(
    statistics: pl.DataFrame, quantiles: Sequence[float], units: Mapping[str, str], suffix: str
) -> bytes:
    """A panel for each value that runs over time, with bands between the quantiles from the outside in."""
    import matplotlib.style
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

    time = next((name for name in _TIMES if name in statistics.columns), "")
    panels = statistics.drop_nulls(time).partition_by(VALUE) if time else []
    if not (panels := [rows for rows in panels if rows.height > 1]):
        remedy = "Name a yearly or monthly one in --values, and leave out --at."
        raise error("a fan chart needs a value that runs over time", remedy)
    with matplotlib.style.context(["default", {"svg.hashsalt": "fan", "text.parse_math": False}]):
        figure = Figure((7.2, 3.2 * len(panels)), layout="constrained")
        for rows, axes in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
            name, steps, bands = rows[VALUE][0], rows[time].to_numpy(), len(quantiles) // 2
            for at, (low, high) in enumerate(zip(quantiles[:bands], reversed(quantiles), strict=False)):
                edges = rows[quantile_name(low)].to_numpy(), rows[quantile_name(high)].to_numpy()
                label, shade = f"{100 * low:g}% to {100 * high:g}%", 0.15 + 0.25 * at / bands
                axes.fill_between(steps, *edges, color=_BLUE, alpha=shade, linewidth=0, label=label)
            for level in quantiles[bands : len(quantiles) - bands]:
                label = "median" if level == 0.5 else f"{100 * level:g}%"
                axes.plot(steps, rows[quantile_name(level)].to_numpy(), color=_BLUE, label=label)
            axes.plot(steps, rows[MEAN].to_numpy(), color=_ORANGE, linestyle="dashed", label="mean")
            axes.set(title=f"{name} in {rows[COUNT][0]:,} scenarios", xlabel=_TIMES[time])
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.yaxis.set_major_formatter(
                PercentFormatter(1) if units[name] == "rate" else StrMethodFormatter("{x:,.12g}")
            )
            axes.spines[["top", "right"]].set_visible(False)
            axes.legend(loc="best", frameon=False)
        buffer = io.BytesIO()
        undated = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}}.get(suffix.lower())
        figure.savefig(buffer, format=suffix[1:].lower(), dpi=150, metadata=undated)
    return buffer.getvalue()
