"""Matches the two extracts by id, a share of the ids at a time, and finds what is unexplained."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from tariffdsl.base.diagnostics import error
from tariffdsl.workflows.closing import layout as x
from tariffdsl.workflows.closing.extract import Contracts
from tariffdsl.workflows.closing.rolling import Figures

_IDS_AT_A_TIME = 250_000
# Sums of many cells carry this much noise, and a count is never off by less.
_NOISE = 1e-6
_SIDES = ("opening", "closing")


class Matching:
    """Each side holds what it expects of the other: the opening with its movements, the closing without."""

    def __init__(self, folder: Path, contracts: int, keys: Sequence[str]) -> None:
        self._folder, self._keys = folder, list(keys)
        self._shares = contracts // _IDS_AT_A_TIME + 1
        self._files: dict[tuple[str, int], list[Path]] = {}

    def add(self, side: str, contracts: Contracts, cells: Figures) -> None:
        sign, columns = 1 if side == "opening" else -1, {}
        for measure in x.MEASURES:
            moved = sum(cells.get(x.cell(line, measure), 0) for line in x.MOVEMENTS)
            columns[measure] = contracts.weights * (cells.get(x.cell(side, measure), 0) + sign * moved)
        exits = (cells.get(x.cell(line, x.COUNT), 0) for line in x.EXITS)
        columns["has_left"] = sum(exits, np.zeros(contracts.count)) < 0
        rows = pl.DataFrame(
            {"id": contracts.ids, **dict(zip(self._keys, contracts.groups, strict=True)), **columns}
        )
        shares = (contracts.ids.hash() % self._shares).to_numpy()
        for share in np.unique(shares).tolist():
            files = self._files.setdefault((side, share), [])
            files.append(self._folder / f"{side} {share} {len(files)}")
            with files[-1].open("wb") as file:
                rows.filter(shares == share).write_ipc(file)

    def matched(self, names: Sequence[object]) -> Iterator[pl.DataFrame]:
        """The closing side's columns, and the opening's with " before". A side that lacks the id is null."""
        for share in range(self._shares):
            opening, closing = (
                self._rows(side, share, name) for side, name in zip(_SIDES, names, strict=True)
            )
            yield closing.join(opening, "id", "full", suffix=" before", coalesce=True).sort("id")

    def _rows(self, side: str, share: int, name: object) -> pl.DataFrame:
        types = {**dict.fromkeys(["id", *self._keys], pl.String), **dict.fromkeys(x.MEASURES, pl.Float64)}
        parts = (pl.read_ipc(file.read_bytes()) for file in self._files.get((side, share), ()))
        rows = pl.concat([pl.DataFrame(schema={**types, "has_left": pl.Boolean}), *parts])
        if len(repeated := rows["id"].filter(rows["id"].is_duplicated())):
            remedy = "Give each row an id of its own, so that it can be matched."
            raise error(f"the {side} extract {name} has the id '{repeated[0]}' more than once", remedy)
        return rows


def rests(matched: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each contract's rest and its cause, in the group in which it closes."""
    cause = (
        pl.when(pl.col(x.COUNT).is_null())
        .then(pl.lit("is missing in the closing extract, and has no exit"))
        .when(pl.col("has_left") | pl.col("has_left before"))
        .then(pl.lit("has left, but is still in the closing extract"))
        .when(pl.col(f"{x.COUNT} before").is_null())
        .then(pl.lit("is not in the opening extract, and is neither new nor has an entry"))
        .otherwise(pl.lit("has other terms in the closing extract, and no change"))
    )
    return matched.select(
        "id",
        *(pl.coalesce(key, f"{key} before") for key in keys),
        *(pl.col(y).fill_null(0) - pl.col(f"{y} before").fill_null(0) for y in x.MEASURES),
        cause=cause,
    )


def beyond(rows: pl.DataFrame, tolerance: float) -> pl.DataFrame:
    amounts = [pl.sum_horizontal(x.PARTS), *map(pl.col, (x.SUM, *x.PARTS))]
    differs = pl.any_horizontal(amount.abs() > tolerance + _NOISE for amount in amounts)
    return rows.filter(differs | (pl.col(x.COUNT).abs() > _NOISE))


def transfers(matched: pl.DataFrame, keys: Sequence[str]) -> Iterator[pl.DataFrame]:
    """What the contracts whose group has changed take out of the old one, and into the new one."""
    moved = matched.filter(
        pl.any_horizontal(False, *(pl.col(key) != pl.col(f"{key} before") for key in keys))
    )
    for suffix, sign in ((" before", -1), ("", 1)):
        groups = (pl.col(f"{key}{suffix}").alias(key) for key in keys)
        yield moved.select(*groups, *((sign * pl.col(f"{y} before")).alias(y) for y in x.MEASURES))
