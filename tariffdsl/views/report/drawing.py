"""Draws a chart as SVG, with Matplotlib."""

import io
import re
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tariffdsl.views.report.charts import Chart, Series
from tariffdsl.views.report.language import Language

# They differ in lightness too, and the lines in their dashes, for print in black and white.
_COLOURS = ("#2f7fc1", "#e08214", "#1b9e77", "#b0529f", "#8a8a8a")
_DASHES = ("solid", (0, (5, 2)), (0, (1.2, 1.4)), (0, (6, 1.5, 1.2, 1.5)), (0, (3, 3)))
_INK = "#39424e"
_MOST_DECIMALS = 8


def draw(chart: Chart, language: Language, size: tuple[float, float] = (7.2, 2.9), ink: str = _INK) -> str:
    """A whole SVG document. The same chart always gives the same text."""
    with matplotlib.style.context(["default", _style(chart.name, ink)]), warnings.catch_warnings():
        # Text is only measured here. The browser draws it, in a font that has the glyphs.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(size, layout="constrained")
        (_draw_categories if chart.categories else _draw_years)(figure, chart, language)
        buffer = io.StringIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(buffer, format="svg", transparent=True, metadata=metadata)
    svg = buffer.getvalue()
    return svg[svg.index("<svg") :]


def inline(svg: str, name: str) -> str:
    """For a page that has several charts: the ids of each get a prefix, and HTML implies the namespaces."""

    def changed(tag: re.Match[str]) -> str:
        return re.sub(r'( id="|href="#|url\(#)', rf"\1{name}-", re.sub(r' xmlns(:\w+)?="[^"]*"', "", tag[0]))

    return re.sub(r"<[^>]*>", changed, svg)


def _style(salt: str, ink: str) -> dict[str, Any]:
    return {
        **{"svg.fonttype": "none", "svg.hashsalt": salt, "text.parse_math": False},
        **{"font.size": 8.5, "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"], "axes.titlesize": 8.5},
        **dict.fromkeys(
            ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), ink
        ),
        **{
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.linewidth": 0.6,
            "axes.axisbelow": True,
        },
        **{"grid.color": ink, "grid.alpha": 0.22, "grid.linewidth": 0.5, "legend.frameon": False},
    }


def _draw_years(figure: Figure, chart: Chart, language: Language) -> None:
    panels = figure.subplots(1, 2 if chart.differences else 1, squeeze=False)[0]
    handles = _stack(panels[0], chart.bars)
    if chart.bars:
        for series in chart.lines:
            if len(chart.bars) == 1:
                handles += panels[0].plot(
                    series.values, color=_COLOURS[1], drawstyle="steps-mid", linewidth=2
                )
            else:
                handles += panels[0].plot(series.values, "o", color=panels[0].title.get_color(), markersize=3)
    else:
        handles += _plot(panels[0], chart.lines)
    if chart.differences:
        _plot(panels[1], chart.differences)
        panels[0].set_title(language.phrase("Amount"), loc="left")
        panels[1].set_title(language.phrase("Difference from the solid line"), loc="left")
    for axes in panels:
        axes.set_xlabel(language.phrase("Anniversary m"))
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        axes.margins(x=0.02)
        axes.grid(axis="y")
        _format(axes.yaxis, chart.unit, language)
    labels = [_safe(series.label) for series in (*chart.bars, *chart.lines)]
    columns = len(labels) if sum(len(label) + 8 for label in labels) < 14 * figure.get_figwidth() else 2
    figure.legend(handles, labels, loc="outside upper left", ncols=columns, handlelength=2.6)


def _plot(axes: Axes, lines: Sequence[Series]) -> list[Any]:
    handles: list[Any] = []
    for series, colour, dashes in zip(lines, _COLOURS, _DASHES, strict=False):
        marker = "o" if np.isfinite(series.values).sum() < 3 else ""
        handles += axes.plot(series.values, color=colour, linestyle=dashes, linewidth=1.8, marker=marker)
    return handles


def _stack(axes: Axes, bars: Sequence[Series]) -> list[Any]:
    """Gains upwards from 0, losses downwards."""
    length = max((len(series.values) for series in bars), default=0)
    above, below, handles = np.zeros(length), np.zeros(length), []
    for series, colour in zip(bars, _COLOURS, strict=False):
        heights = np.pad(np.nan_to_num(series.values), (0, length - len(series.values)))
        bottom = np.where(heights >= 0, above, below)
        handles.append(axes.bar(range(length), heights, 0.8, bottom, color=colour, linewidth=0))
        above, below = above + np.maximum(heights, 0), below + np.minimum(heights, 0)
    if bars:
        axes.use_sticky_edges = False
        axes.axhline(0, color=axes.title.get_color(), linewidth=0.6)
    return handles


def _draw_categories(figure: Figure, chart: Chart, language: Language) -> None:
    places = range(len(chart.categories))
    figure.set_figheight(0.6 + 0.28 * len(places))
    axes = figure.subplots()
    axes.barh(places, chart.bars[0].values, 0.6, color=_COLOURS[0])
    axes.set_yticks(places, [_safe(label) for label in chart.categories])
    axes.invert_yaxis()
    axes.grid(axis="x")
    _format(axes.xaxis, chart.unit, language)


def _format(axis: Any, unit: str, language: Language) -> None:
    """With as many decimals as the ticks need."""
    scale, sign = (100, "%") if unit == "rate" else (1, "")
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))

    def label(value: float, _position: int) -> str:
        ticks = scale * axis.get_majorticklocs()
        fitting = (
            n for n in range(_MOST_DECIMALS) if np.allclose(ticks.round(n), ticks, rtol=1e-9, atol=1e-12)
        )
        decimals = next(fitting, _MOST_DECIMALS)
        return language.localised(f"{round(scale * value, decimals) + 0.0:,.{decimals}f}{sign}")

    axis.set_major_formatter(FuncFormatter(label))


def _safe(label: str) -> str:
    """Matplotlib hides a label that begins with an underscore."""
    return "".join(character if character.isprintable() else " " for character in label).lstrip("_")
