"""The figures of two tariffs side by side, for the same contracts."""

from dataclasses import dataclass

import polars as pl

from tariffdsl.workflows.valuation.results import Column
from tariffdsl.workflows.valuation.selection import Selection

# Two spellings of one formula differ by no more than this share in floating point, or this much around 0.
_NOISE, _NOISE_AT_ZERO = 1e-10, {"money": 1e-6}
_POSITION = "#"


@dataclass
class ValueEffect:
    """The totals cover the contracts that both tariffs calculate. A value of all years has none."""

    name: str
    unit: str
    has_total: bool
    old: float = 0.0
    new: float = 0.0
    changed: int = 0
    largest: float = 0.0
    largest_at: str = ""


class Effect:
    def __init__(self, selection: Selection, all_years: bool) -> None:
        self._keys = [_POSITION, "id", *([selection.step] if selection.yearly else [])]
        self._all_years = selection.yearly if all_years else []
        self.values = [
            ValueEffect(name, spec.unit, spec.unit != "rate" and not (all_years and spec.last))
            for name, spec in selection.columns.items()
        ]
        self.contracts = 0
        # For "old" and "new": how many contracts only that tariff refuses, and the first of them.
        self.refused: dict[str, tuple[int, str]] = {}

    @property
    def is_nil(self) -> bool:
        return not self.refused and not any(value.changed for value in self.values)

    def refuse(self, side: str, count: int, first: str) -> None:
        known, earlier = self.refused.get(side, (0, first))
        self.refused[side] = known + count, earlier

    def add(self, old: tuple[pl.DataFrame, Column], new: tuple[pl.DataFrame, Column]) -> pl.DataFrame:
        """Takes each side's rows and their contracts. Returns old, new and change for every value."""
        before, after = (
            rows.rename({value.name: f"{value.name}_{side}" for value in self.values}).with_columns(
                pl.Series(_POSITION, contract, pl.Int64)
            )
            for side, (rows, contract) in {"old": old, "new": new}.items()
        )
        in_both = pl.col(_POSITION).is_in(before[_POSITION].implode()) & pl.col(_POSITION).is_in(
            after[_POSITION].implode()
        )
        rows = before.join(after, self._keys, "full", coalesce=True).sort(self._keys)
        rows = rows.with_columns(
            (pl.col(f"{x.name}_new") - pl.col(f"{x.name}_old")).alias(f"{x.name}_change") for x in self.values
        )
        common = rows.filter(in_both)
        once = common.unique(_POSITION, keep="first", maintain_order=True)
        self.contracts += once.height
        for value in self.values:
            self._measure(value, once if value.has_total else common)
        sides = [f"{value.name}_{side}" for value in self.values for side in ("old", "new", "change")]
        return rows.select(*self._keys[1:], *sides)

    def _measure(self, value: ValueEffect, rows: pl.DataFrame) -> None:
        """Outside its years, a value counts as 0."""
        old, new = (rows[f"{value.name}_{side}"].fill_null(0).to_numpy() for side in ("old", "new"))
        size = abs(new - old)
        differs = size > _NOISE * abs(old) + _NOISE_AT_ZERO.get(value.unit, _NOISE)
        value.old, value.new = value.old + float(old.sum()), value.new + float(new.sum())
        value.changed += rows[_POSITION].filter(differs).n_unique()
        if differs.any() and size.max() > abs(value.largest):
            at = int(size.argmax())
            year = f", {self._keys[-1]} = {rows[self._keys[-1]][at]}" if value.name in self._all_years else ""
            value.largest, value.largest_at = float(new[at] - old[at]), f"{rows['id'][at]}{year}"
