"""Chooses the charts of a worked contract."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest

from tariffdsl.views.report.subject import COMMISSIONS_DUE, LOADING_DUE
from tariffdsl.views.report.worked import WorkedContract

# Each line of the first chart is the first of its candidates that the tariff has.
_RESERVES = (
    ("tariff_reserve", "contractual_reserve", "adequate_reserve", "zillmer_reserve", "net_reserve"),
    ("reserve", "fund_value"),
    ("surrender_value",),
)
_SOURCES = ("interest_profit", "risk_profit", "cost_profit", "lapse_profit", "run_off_profit")
_PREMIUM_PARTS = ("savings_premium", "risk_premium", "cost_premium")
_MOST_SERIES = 5
_MOST_BARS = 12
_LONGEST_LABEL = 42
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Series:
    label: str
    values: Sequence[float]

    @property
    def is_zero(self) -> bool:
        return not any(abs(value) >= _HALF_A_CENT for value in self.values)


@dataclass(frozen=True)
class Chart:
    """By anniversary from 0, unless it has `categories`. `differences` are drawn in a second panel."""

    name: str
    title: str
    caption: str = ""
    lines: Sequence[Series] = ()
    bars: Sequence[Series] = ()
    differences: Sequence[Series] = ()
    categories: Sequence[str] = ()
    unit: str = "money"


@dataclass
class Charts:
    contract: WorkedContract
    drawn: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.language, self.phrase = self.contract.language, self.contract.language.phrase

    def __iter__(self) -> Iterator[Chart]:
        charts = [self.reserves(), self._loading() or self._premium_split(), self._profit()]
        charts.append(self._other_years() if not charts[0] else None)
        return filter(None, charts if any(charts) else [self._amounts()])

    def _has(self, key: str) -> bool:
        return key in self.contract.yearly and self.contract.unit(key) == "money"

    def _label(self, key: str) -> str:
        entry = self.contract.chapter.symbols.entries[key]
        description = self.language.quoted(entry.description).partition(":")[0]
        is_fit = self.language.is_german and 0 < len(description) <= _LONGEST_LABEL
        label = description if is_fit else entry.name.text.replace("_", " ")
        return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"

    def _series(self, keys: Sequence[str]) -> list[Series]:
        series = {key: Series(self._label(key), self.contract.yearly[key]) for key in keys}
        self.drawn.update(key for key in keys if not series[key].is_zero)
        return list(series.values())

    def reserves(self) -> Chart | None:
        keys = [key for names in _RESERVES if (key := next(filter(self._has, names), None))]
        if not keys:
            return None
        if "reserve" not in keys and "net_reserve" not in keys and self._has("net_reserve"):
            keys.insert(1, "net_reserve")
        lines = self._series(keys)
        differences = [
            Series(
                line.label,
                [x - first for x, first in zip_longest(line.values, lines[0].values, fillvalue=math.nan)],
            )
            for line in lines
        ]
        title = self.phrase("Reserves and surrender value" if "surrender_value" in keys else "Reserves")
        if all(line.is_zero for line in differences):
            return Chart("reserves", title, self.phrase("The lines coincide.") * (len(lines) > 1), lines)
        return Chart("reserves", title, lines=lines, differences=differences)

    def _loading(self) -> Chart | None:
        yearly = self.contract.yearly
        loading = yearly.get(LOADING_DUE, yearly.get("loading"))
        if loading is None or COMMISSIONS_DUE not in yearly:
            return None
        lines = [Series(self.phrase("loading"), loading)]
        bars = [Series(self.phrase("commission"), yearly[COMMISSIONS_DUE])]
        if lines[0].is_zero and bars[0].is_zero:
            return None
        caption = self.phrase(
            "What falls due at each anniversary. The commission is the group of cash flows commissions."
        )
        return Chart("loading", self.phrase("Loading against commission"), caption, lines, bars)

    def _premium_split(self) -> Chart | None:
        bars = self._series(_PREMIUM_PARTS) if all(map(self._has, _PREMIUM_PARTS)) else []
        if all(series.is_zero for series in bars):
            return None
        caption = self.phrase("The parts of the premium that is due at each anniversary.")
        return Chart("premium", self.phrase("Split of the premium"), caption, bars=bars)

    def _profit(self) -> Chart | None:
        sources = self._series(list(filter(self._has, _SOURCES)))
        if not sources:
            return None
        total = self._series(["total_profit"] if self._has("total_profit") else [])
        caption = self.phrase("The profit of the year that ends on each anniversary.")
        bars = [series for series in sources if not series.is_zero] or sources
        return Chart("profit", self.phrase("Profit by source"), caption, total, bars)

    def _other_years(self) -> Chart | None:
        """The yearly results that share one unit, money if there is any."""
        model, unit = self.contract.subject.reading.model, self.contract.unit
        keys = [key for key in model.shown if key in self.contract.yearly and key not in self.drawn]
        if not keys:
            return None
        chosen = "money" if "money" in map(unit, keys) else unit(keys[0])
        lines = self._series([key for key in keys if unit(key) == chosen][:_MOST_SERIES])
        return Chart("years", self.phrase("Yearly values"), lines=lines, unit=chosen)

    def _amounts(self) -> Chart | None:
        """For a tariff without yearly values: what its flows are worth, or else its results."""
        values, unit = self.contract.values, self.contract.unit
        title, chosen = "Present values of the cash flows at issue", "money"
        bars = [
            (f"{self.phrase(role)}.{x.name.text}", value) for role, x, value in self.contract.flow_values()
        ]
        if not bars and (keys := [key for key in self.contract.subject.reading.model.shown if key in values]):
            title, chosen = "Results", "money" if "money" in map(unit, keys) else unit(keys[0])
            bars = [(self._label(key), values[key]) for key in keys if unit(key) == chosen]
        if not bars:
            return None
        labels, amounts = zip(*bars[:_MOST_BARS], strict=True)
        categories = [label[:_LONGEST_LABEL] for label in labels]
        return Chart(
            "amounts", self.phrase(title), bars=[Series("", amounts)], categories=categories, unit=chosen
        )
