"""Finds the values of an input on which the differing contracts gather."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

# Twice the gain in log-likelihood that chance gives once in a thousand tries, for a range fixed in advance.
_BEYOND_CHANCE = 10.8
_MOST_ROUNDS = 10
_SIGNIFICANT_DIGITS = 3


@dataclass(frozen=True)
class Cluster:
    input: str
    values: str
    contracts: int
    differing: int
    other_contracts: int
    other_differing: int
    strength: float


class Tally:
    """Counts the contracts, and those that differ, for each value of one input. Amounts fall into classes."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._counts = pl.DataFrame()

    def add(self, values: pl.Series, differs: NDArray[np.bool_]) -> None:
        value = pl.col("low")
        rows = pl.DataFrame({"low": values, "high": values, "differing": differs.astype(np.int64)})
        rows = rows.drop_nulls().with_columns(
            contracts=pl.repeat(1, pl.len(), dtype=pl.Int64),
            group=value.round_sig_figs(_SIGNIFICANT_DIGITS) if values.dtype.is_float() else value,
        )
        self._counts = (
            pl.concat([rows, self._counts], how="diagonal")
            .group_by("group")
            .agg(pl.min("low"), pl.max("high"), pl.sum("differing", "contracts"))
        )

    def cluster(self, contracts: int, differing: int) -> Cluster | None:
        """The range that best divides the differing contracts from the rest, if it is more than chance."""
        if not 0 < differing < contracts or not self._counts.height:
            return None
        counts = self._counts.sort("group")
        sizes, hits = counts["contracts"].to_numpy(), counts["differing"].to_numpy()
        if counts["group"].dtype == pl.String:
            ranges = [slice(position, position + 1) for position in range(len(sizes))]
        else:
            ranges = _likely_ranges(sizes, hits, contracts, differing)
        found = []
        for chosen in ranges:
            inside, differ = int(sizes[chosen].sum()), int(hits[chosen].sum())
            cells = (inside, differ, contracts - inside, differing - differ)
            if differ * contracts > differing * inside:
                strength = 2 * (_fit(*cells[:2]) + _fit(*cells[2:]) - _fit(contracts, differing))
                found.append(Cluster(self._name, _wording(counts[chosen]), *cells, strength))
        best = max(found, key=lambda cluster: cluster.strength, default=None)
        return best if best and _is_more_than_chance(best, len(sizes)) else None


def _wording(counts: pl.DataFrame) -> str:
    low, high = (
        f"{x:.15g}" if isinstance(x, float) else str(x) for x in (counts["low"][0], counts["high"][-1])
    )
    return low if low == high else f"{low} to {high}"


def _is_more_than_chance(cluster: Cluster, classes: int) -> bool:
    # A small extract cannot reach the threshold, but an exact fit is worth a look there too.
    is_exact = cluster.contracts == cluster.differing > 2 and not cluster.other_differing
    return is_exact or cluster.strength > _BEYOND_CHANCE + 4 * math.log(max(1, classes / 2))


def _fit(contracts: int, differing: int) -> float:
    """The log-likelihood of these contracts, if each differs with the same chance."""
    return sum(count * math.log(count / contracts) for count in (differing, contracts - differing) if count)


def _likely_ranges(
    sizes: NDArray[np.int64], hits: NDArray[np.int64], contracts: int, differing: int
) -> list[slice]:
    """Takes turns: the best range for two rates of difference, then the rates in and outside it."""
    ranges = [_heaviest(hits - sizes * differing / contracts)]
    for _ in range(_MOST_ROUNDS):
        inside, differ = sizes[ranges[-1]].sum(), hits[ranges[-1]].sum()
        high, low = (
            (differ + 0.01) / (inside + 0.02),
            (differing - differ + 0.01) / (contracts - inside + 0.02),
        )
        ranges.append(
            _heaviest(hits * math.log(high / low) + (sizes - hits) * math.log((1 - high) / (1 - low)))
        )
    return ranges


def _heaviest(weights: NDArray[np.float64]) -> slice:
    """The run of weights with the largest sum."""
    running = np.concatenate([[0], np.cumsum(weights)])
    end = int(np.argmax(running[1:] - np.minimum.accumulate(running)[:-1])) + 1
    return slice(int(np.argmin(running[:end])), end)
