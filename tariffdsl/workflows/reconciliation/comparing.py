"""Collects the differences and the totals, partition by partition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.workflows.reconciliation.clusters import Cluster, Tally
from tariffdsl.workflows.reconciliation.matching import Compared
from tariffdsl.workflows.valuation.partitions import Partition, Valuation

# 100.01 - 100 is a little more than 0.01 in floating point.
_NOISE = 1e-14
_MOST_CLUSTERS = 3
# Beside a cluster, one with less than this share of its strength is most likely its echo.
_ECHO = 0.25
_DIFFERENCES = {
    **{"id": pl.String, "line": pl.Int64, "m": pl.Float64, "value": pl.String},
    **dict.fromkeys(("system", "tariff", "difference"), pl.Float64),
}


@dataclass(frozen=True)
class ValueTotals:
    value: Compared
    compared: int = 0
    differing: int = 0
    system: float = 0.0
    tariff: float = 0.0
    largest_difference: float = 0.0


@dataclass(frozen=True)
class Reconciliation:
    file: str
    contracts: int
    differing: int
    rejected: int
    totals: Sequence[ValueTotals]
    # One row for each contract and value that differs, the worst first. A difference is system less tariff.
    differences: pl.DataFrame
    clusters: Sequence[Cluster]

    @property
    def agrees(self) -> bool:
        return not self.differing and not self.rejected and all(total.compared for total in self.totals)


class Comparison:
    def __init__(self, valuation: Valuation, values: Sequence[Compared], skip_empty: bool) -> None:
        self._valuation, self._skip_empty = valuation, skip_empty
        valuation.further = {x.header: x.unit if x.unit in ("money", "rate") else "number" for x in values}
        self._totals = [ValueTotals(value) for value in values]
        self._contracts = self._differing = 0
        self._differences = [pl.DataFrame(schema=_DIFFERENCES)]
        self._tallies: dict[tuple[str, pl.DataType], Tally] = {}

    def add(self, partition: Partition) -> None:
        rows, contract = partition.rows, partition.contract
        places = rows.select(
            "id",
            pl.Series("line", partition.batch.lines[contract], pl.Int64),
            m=self._anniversary(rows).cast(pl.Float64),
        )
        differs = np.zeros(len(contract), bool)
        for number, value in enumerate([total.value for total in self._totals]):
            system = partition.further[value.header][contract]
            differs |= self._compare(number, system, rows[value.name].to_numpy(), places)
        self._contracts += len(contract)
        self._differing += int(differs.sum())
        for values, chosen in self._features(partition):
            tally = self._tallies.setdefault((values.name, values.dtype), Tally(values.name))
            tally.add(values, differs[chosen])

    @staticmethod
    def _anniversary(rows: pl.DataFrame) -> pl.Expr:
        # The second column is the time, if any value has one. A value may be called month too.
        if "m" in rows.columns:
            return pl.col("m")
        return pl.col("month") / 12 if rows.columns[1:2] == ["month"] else pl.lit(None)

    def _compare(
        self, number: int, system: NDArray[np.float64], tariff: NDArray[np.float64], places: pl.DataFrame
    ) -> NDArray[np.bool_]:
        """An empty cell counts as 0, and so does a value outside its years."""
        before = self._totals[number]
        compared = ~np.isnan(system) if self._skip_empty else np.ones(len(system), bool)
        theirs, ours = (np.where(compared, np.nan_to_num(x), 0) for x in (system, tariff))
        difference = theirs - ours
        differs: NDArray[np.bool_] = abs(difference) > before.value.tolerance + _NOISE * (1 + abs(ours))
        self._totals[number] = replace(
            before,
            compared=before.compared + int(compared.sum()),
            differing=before.differing + int(differs.sum()),
            system=before.system + float(theirs.sum()),
            tariff=before.tariff + float(ours.sum()),
            largest_difference=max(before.largest_difference, float(abs(difference).max(initial=0))),
        )
        figures = {"system": system, "tariff": tariff, "difference": difference}
        self._differences.append(
            places.filter(differs).with_columns(
                pl.lit(before.value.name).alias("value"),
                *(pl.Series(name, column[differs], nan_to_null=True) for name, column in figures.items()),
            )
        )
        return differs

    def _features(self, partition: Partition) -> Iterator[tuple[pl.Series, Any]]:
        """What the differences may depend on, each with the rows that it is known for."""
        if "m" in partition.rows.columns:
            yield partition.rows["m"].floor().cast(pl.Int64), slice(None)
        if header := self._valuation.tariff_header:
            yield partition.batch.texts(header).gather(partition.contract).alias("tariff"), slice(None)
        for part in partition.parts:
            calculated = np.isin(part.positions, partition.contract)
            rows = np.searchsorted(partition.contract, part.positions[calculated])
            for spec in self._valuation.tariffs[part.tariff].tariff.inputs:
                if spec.name in part.inputs:
                    yield _as_series(spec, part.inputs[spec.name][calculated]), rows

    def result(self, rejected: int) -> Reconciliation:
        differences = pl.concat(self._differences).sort(
            -pl.col("difference").abs(), "line", maintain_order=True
        )
        found = (tally.cluster(self._contracts, self._differing) for tally in self._tallies.values())
        clusters = sorted(filter(None, found), key=lambda cluster: -cluster.strength)[:_MOST_CLUSTERS]
        clusters = [
            cluster
            for cluster in clusters
            if cluster.strength >= _ECHO * clusters[0].strength or not cluster.other_differing
        ]
        if self._valuation.clock.at is None:
            differences = differences.drop("m")
        elif not self._valuation.is_dated:
            differences = differences.cast({"m": pl.Int64})
        file = str(self._valuation.portfolio.path)
        return Reconciliation(
            file, self._contracts, self._differing, rejected, self._totals, differences, clusters
        )


def _as_series(spec: InputSpec, values: Any) -> pl.Series:
    series = pl.Series(spec.name, np.ma.getdata(values))
    series = series.scatter(np.flatnonzero(np.ma.getmaskarray(values)), None)
    if spec.choices:
        return pl.Series(spec.name, list(spec.choices)).gather(series.cast(pl.Int64))
    if spec.kind == "date":
        return series
    return series.cast(pl.Int64 if spec.kind in ("years", "integer") else pl.Float64)
