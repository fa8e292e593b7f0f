"""What `run --scenarios --summary` writes: statistics for each contract, or for the totals."""

from collections.abc import Sequence

import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.workflows.scenarios.statistics import over_scenarios
from tariffdsl.workflows.valuation.partitions import Partition
from tariffdsl.workflows.valuation.selection import Selection

_POSITION = "contract's position"


class ScenarioSummary:
    """With `is_kept`, it keeps what it has summed up, which must then be one contract's or the totals'."""

    def __init__(
        self, selection: Selection, has_steps: bool, quantiles: Sequence[float], is_kept: bool
    ) -> None:
        self._values, self._quantiles, self._is_kept = list(selection.columns), quantiles, is_kept
        self._steps = [selection.step] if selection.yearly else []
        self._once = [name for name in self._values if has_steps and name not in selection.yearly]
        self._contracts = 0
        self.kept: pl.DataFrame | None = None

    def of_contracts(self, partition: Partition) -> pl.DataFrame:
        self._contracts += len(set(partition.contract[:: max(1, len(partition.contract) - 1)].tolist()))
        if self._is_kept and self._contracts > 1:
            raise error("a chart shows one contract, or the totals", "Add --totals.")
        # Ids may repeat.
        rows = partition.rows.with_columns(pl.Series(_POSITION, partition.contract))
        return self.of_groups(rows, [_POSITION, "id"]).sort(_POSITION, maintain_order=True).drop(_POSITION)

    def of_groups(self, rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        groups = rows.select(name for name in (*keys, *self._steps) if name in rows.columns)
        found = over_scenarios(groups, rows.select(self._values), self._quantiles, self._once)
        self.kept = found if self._is_kept and found.height else self.kept
        return found
