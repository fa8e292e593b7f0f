"""Chooses a sample of contracts, on which every check is tested first."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import InputSpec
from tariffdsl.verify.checks.admission import Standing
from tariffdsl.verify.checks.ranges import OPEN_WIDTHS, Contracts, Ranges, as_days, every_value, is_discrete

_MOST_COMBINATIONS = 120_000
_MOST_CONTRACTS = 12_000
_RANDOM_CONTRACTS = 2000
_MOST_OF_A_KIND = 480
_EDGE_SEEDS = 10
_SEED = 1994
_INNER_DATES = np.array([0.2, 0.4, 0.6, 0.8])
# Everyday business keeps the defaults, and has ages, terms and amounts in these ranges.
_EVERYDAY = {"years": (10, 65), "money": (10_000, 500_000)}
_KEEPS_DEFAULT = 0.8
_WEIGHT_OF_DEFAULT, _WEIGHT_OF_EVERYDAY_YEARS = 30, 4


@dataclass(frozen=True)
class Sample:
    """Smallest contracts first. `priced` marks those whose premium can be calculated."""

    contracts: Contracts
    priced: Any
    method: str


def usualness(ranges: Ranges, contracts: Contracts) -> Any:
    """A weight for each combination of the discrete inputs, which is highest for everyday business."""
    weights, (least, most) = np.ones(contracts.size), _EVERYDAY["years"]
    for spec in (spec for spec in ranges.specs if is_discrete(spec) and not (spec.choices or spec.series)):
        column = contracts.columns[spec.name]
        if spec.default:
            weights[column == ranges.rule(spec.default, contracts)] *= _WEIGHT_OF_DEFAULT
        if spec.kind == "years":
            weights[(least <= column) & (column <= most)] *= _WEIGHT_OF_EVERYDAY_YEARS
    return weights


class Sampler:
    """`standings` tells how the tariff takes each of some contracts."""

    def __init__(
        self,
        ranges: Ranges,
        standings: Callable[[Contracts], Any],
        key_dates: Sequence[datetime.date],
        cost: int,
    ) -> None:
        self.ranges, self.standings, self.specs = ranges, standings, ranges.specs
        self.cost = cost  # A contract that takes this many times as long shrinks the sample as much.
        days = [day - datetime.timedelta(before) for day in key_dates for before in (1, 0)]
        self.key_dates = [float(f"{day:%Y%m%d}") for day in days]
        self.random = np.random.default_rng(_SEED)

    def sample(self) -> Sample:
        varied = [spec for spec in self.specs if spec.name not in self.ranges.held]
        # An age that follows from two dates needs more pairs of them than their corners give.
        has_two_dates = sum(spec.kind == "date" for spec in varied) > 1
        every = None if has_two_dates else self.ranges.expand(self._every_value, 1, _MOST_COMBINATIONS)
        # A table's end rules out most combinations, but hardly ever nine in ten.
        may_fit = every is not None and every.size <= 10 * _MOST_CONTRACTS // self.cost
        found = every[self._counts(every)] if every is not None and may_fit else None
        method = "every combination of the discrete inputs"
        if not all(map(is_discrete, varied)):
            method += ", the others at both ends and in between"
        if found is None or found.size > _MOST_CONTRACTS // self.cost:
            found, method = self._drawn()
        found = found[found.distinct(found.columns)[0]]
        found = found[found.smallest_first()]
        return Sample(found, self.standings(found) == Standing.ADMITTED, method)

    def _counts(self, contracts: Contracts) -> Any:
        """Whether each is a contract of the tariff's, be it one that cannot be priced."""
        return np.isin(self.standings(contracts), (Standing.ADMITTED, Standing.UNPRICED))

    def _drawn(self) -> tuple[Contracts, str]:
        most, tried = _MOST_OF_A_KIND // self.cost, _RANDOM_CONTRACTS // self.cost
        corners = self.ranges.expand(self._corners, 1, _MOST_COMBINATIONS)
        kinds = [self.anywhere(tried), self.everyday(most // 2), *([corners] if corners else [])]
        # One call for all, since a call on a generation table costs more than its contracts do.
        counts = np.split(self._counts(kinds[0].joined(*kinds[1:])), np.cumsum([kind.size for kind in kinds]))
        kinds = [kind[chosen] for kind, chosen in zip(kinds, counts, strict=False)]
        first, *others = (kind[self.random.permutation(kind.size)[:most]] for kind in kinds)
        found = first.joined(*others)
        which = "corners" if corners and 0 < kinds[-1].size <= most else "some corners"
        return found.joined(
            *self._edges(found)
        ), f"{which} and a seeded sample, since there are too many combinations"

    def anywhere(self, count: int) -> Contracts:
        """At most so many, spread over the ranges. Not all of them need be valid."""
        found = self.ranges.expand(self._draw, count, count)
        assert found is not None
        return found

    def everyday(self, count: int) -> Contracts:
        def usual(spec: InputSpec, low: Any, high: Any) -> Any:
            least, most = _EVERYDAY.get(spec.kind, (np.inf, -np.inf))
            fits = np.maximum(low, least) <= np.minimum(high, most)
            ends = np.where(fits, np.maximum(low, least), low), np.where(fits, np.minimum(high, most), high)
            if spec.listed or spec.choices or not fits.any():
                return self._draw(spec, low, high)
            value = self._between(spec, *ends, self.random.random(low.shape))
            return np.clip(np.round(value, -3), *ends) if spec.kind == "money" else value

        found = self.ranges.expand(usual, count, count)
        assert found is not None
        for spec in self.specs:
            if spec.default and not spec.choices and spec.name not in self.ranges.fixed:
                default = self.ranges.rule(spec.default, found)
                share = 1 if spec.name in self.ranges.held else _KEEPS_DEFAULT
                keeps = (self.random.random(found.size) < share) & np.isfinite(default)
                found.columns[spec.name] = np.where(keeps, default, found.columns[spec.name])
        return found

    def _every_value(self, spec: InputSpec, low: Any, high: Any) -> Any:
        if is_discrete(spec):
            return every_value(spec, low, high, 50 * _MOST_COMBINATIONS)
        return self._corners(spec, low, high)

    def _corners(self, spec: InputSpec, low: Any, high: Any) -> Any:
        if spec.listed or spec.choices:
            return np.array(spec.listed or range(len(spec.choices or ())), dtype=float)
        if is_discrete(spec):
            return np.hstack([low, low + 1, high])
        is_date = spec.kind == "date"
        marks = self.key_dates if is_date else [0.0, *self.ranges.landmarks.get(spec.name, ())]
        inner = self._between(spec, low, high, _INNER_DATES if is_date else 0.5)
        return np.hstack([low, high, np.clip(marks, low, high), inner])

    def _draw(self, spec: InputSpec, low: Any, high: Any) -> Any:
        corners = self._corners(spec, low, high)
        corners = np.broadcast_to(corners, (len(low), corners.shape[-1]))
        picked = np.take_along_axis(corners, self.random.integers(corners.shape[1], size=low.shape), axis=1)
        if spec.listed or spec.choices:
            return np.clip(picked, low, high)
        inner = self._between(spec, low, high, self.random.random(low.shape))
        return np.where(self.random.random(low.shape) < 0.3, np.clip(picked, low, high), inner)

    def _between(self, spec: InputSpec, low: Any, high: Any, share: Any) -> Any:
        if spec.kind == "date":
            first, last = as_days(low), as_days(high)
            return spec.convert(first + (last - first) * share)[0]
        if spec.kind == "money":  # Evenly over the orders of magnitude.
            return np.clip(np.round(low + np.maximum(high - low + 1, 1) ** share - 1), low, high)
        return np.clip(np.round(low + share * (high - low), 0 if is_discrete(spec) else 4), low, high)

    def _edges(self, contracts: Contracts) -> list[Contracts]:
        """The corners at a table's end: one input at a time, as far as the contract is still priced."""
        seeds = self.random.permutation(contracts.size)[: _EDGE_SEEDS // self.cost + 1]
        steps, parts = np.arange(OPEN_WIDTHS["years"] + 1), []
        for spec in self.specs:
            if (
                spec.kind == "years"
                and spec.high is None
                and spec.name not in self.ranges.held
                and len(seeds)
            ):
                line = contracts[np.repeat(seeds, len(steps))]
                longer = line.columns[spec.name] + np.tile(steps, len(seeds))
                parts.append(replace(line, columns={**line.columns, spec.name: longer}))
        if not parts:
            return []
        lines = parts[0].joined(*parts[1:])
        priced = (self.standings(lines) == Standing.ADMITTED).reshape(-1, len(steps))
        return [lines[np.arange(len(priced)) * len(steps) + (priced * steps).argmax(axis=1)]]
