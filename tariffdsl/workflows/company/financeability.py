"""The test of financeability, its sensitivities, and the highest declared rate that passes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from tariffdsl.model.variant import Variant, apart
from tariffdsl.workflows.company.figures import read_company
from tariffdsl.workflows.valuation.results import Column

# Declared rates are searched in these steps, up to 20%.
RATE_STEP, _MOST_STEPS = 0.0001, 2000
HIGHEST_SEARCHED = RATE_STEP * _MOST_STEPS
_FIRST_GUESS = 400

BOOKS = Variant(used=("company.assets",))
_TEST = Variant(used=BOOKS.used, laid_over=("company.projected_flows",), is_apart=True)
_RESULTS = ("relative_result", "income_value", "outgo_value", "margin", "income", "assets")

Scenario: TypeAlias = Mapping[str, float]


class Flows(NamedTuple):
    """The portfolio's Zillmer premiums and its benefits with surplus, by business year from 0."""

    premiums: Column
    outgo: Column


@dataclass(frozen=True)
class Outcome:
    flows: Flows
    relative_result: float
    income_value: float
    outgo_value: float
    margin: float
    income: Column
    assets: Column

    @property
    def is_financeable(self) -> bool:
        return round(self.margin, 2) >= 0

    @property
    def first_deficit(self) -> int | None:
        """The first business year, counted from 1, that ends with negative assets."""
        return next(
            (year for year, assets in enumerate(self.assets.tolist(), 1) if round(assets, 2) < 0), None
        )


def declaring(rate: float | None) -> Scenario:
    return {} if rate is None else {apart("projection_redeclares"): 1, apart("projection_declared"): rate}


class Financing:
    """`project` gives the flows of the same portfolio in another scenario."""

    def __init__(
        self, path: Path, tables: Path | None, flows: Flows, project: Callable[[Scenario], Flows]
    ) -> None:
        self._flows, self._project = flows, project
        self._company = read_company(path, tables, _TEST)
        self.outcome = self._outcome(flows)

    def sensitivities(self, shocks: Mapping[str, float]) -> list[tuple[str, float, Outcome]]:
        """Each assumption, its change and the outcome. k0 stays as it is."""
        rows = []
        for name, cause in (("interest", ""), ("mortality", "death"), ("lapse", "lapse")):
            for change in (-shocks[f"{name}_shock"], shocks[f"{name}_shock"]):
                stress = {apart(f"projection_{cause}_factor"): max(0, 1 + change)}
                outcome = (
                    self._outcome(self._project(stress)) if cause else self._outcome(self._flows, change)
                )
                rows.append((name, change, outcome))
        return rows

    def highest_rate(self) -> float | None:
        """None if not even 0% passes. The margin falls as the rate rises."""

        def margin(steps: int) -> float:
            return round(self._outcome(self._project(declaring(steps * RATE_STEP))).margin, 2)

        steps = last_not_negative(margin, _FIRST_GUESS, _MOST_STEPS)
        return None if steps is None else round(steps * RATE_STEP, 10)

    def _outcome(self, flows: Flows, shift: float = 0) -> Outcome:
        given = {"years": len(flows.premiums), "reference": self._flows.premiums[0], "shift": shift}
        inputs = {apart(f"financing_{name}"): value for name, value in (given | flows._asdict()).items()}
        found = self._company.calculate([apart(f"financing_{name}") for name in _RESULTS], inputs)
        firsts: list[Any] = [x[0] if x.ndim > 1 else float(x[0]) for x in found.values()]
        return Outcome(flows, *firsts)


def last_not_negative(falling: Callable[[int], float], guess: int, most: int) -> int | None:
    """In 0..most. Each call is a projection, so it aims by the secant, and halves only if that stalls."""
    passing, failing = -1, most + 1
    seen: list[tuple[int, float]] = []
    while failing - passing > 1:
        point = int(np.clip(guess, passing + 1, failing - 1))
        seen.append((point, value := falling(point)))
        passing, failing = (point, failing) if value >= 0 else (passing, point)
        before, earlier = seen[-2] if len(seen) > 1 else (point, value)
        if len(seen) == 1:
            guess = point + (point // 4 + 1) * (1 if value >= 0 else -1)
        elif value != earlier and len(seen) < 8:
            guess = math.floor(np.clip(point - value * (point - before) / (value - earlier), -1, most + 1))
        else:
            guess = (passing + failing) // 2
    return None if passing < 0 else passing
