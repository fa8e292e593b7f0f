"""The options with which `run` and `project` sum up scenarios."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from tariffdsl.api.arguments import File, one_or_more, read_path, read_rate
from tariffdsl.base.diagnostics import error
from tariffdsl.base.overwriting import claim
from tariffdsl.base.writing import writing

if TYPE_CHECKING:
    import polars as pl

Quantiles: TypeAlias = str | Sequence[float | str] | None


@dataclass(frozen=True)
class Spread:
    quantiles: tuple[float, ...]
    chart: Path | None

    def draw(self, statistics: "pl.DataFrame", units: Mapping[str, str]) -> None:
        from tariffdsl.views.fan_chart import fan_chart

        if self.chart:
            content = fan_chart(statistics, self.quantiles, units, self.chart.suffix)
            with writing(self.chart) as file:
                file.write(content)


def read_spread(
    has_scenarios: bool, summary: bool, quantiles: Quantiles, chart: File | None, has_groups: bool
) -> Spread | None:
    """None if the results are to come by scenario. --quantiles and --chart imply --summary."""
    if not has_scenarios and (quantiles is not None or chart):
        raise error(f"{'--chart' if chart else '--quantiles'} needs scenarios", "Add --scenarios FILE.")
    if not has_scenarios or not (summary or chart or quantiles is not None):
        return None
    from tariffdsl.views.fan_chart import require_chart_format
    from tariffdsl.workflows.scenarios.statistics import USUAL_QUANTILES

    if path := read_path(chart):
        if has_groups:
            raise error("a chart shows one contract or the totals, and no groups", "Leave out --by.")
        require_chart_format(path)
        claim("--chart", path)
    listed = quantiles.split(",") if isinstance(quantiles, str) else one_or_more(quantiles)
    levels = sorted({read_rate("--quantiles", level, 0, 1) for level in listed})
    return Spread(tuple(levels) or USUAL_QUANTILES, path)
