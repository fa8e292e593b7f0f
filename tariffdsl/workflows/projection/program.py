"""A tariff, compiled for a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import Evaluation
from tariffdsl.compiler.execution import Code
from tariffdsl.model.history import History
from tariffdsl.model.variant import apart
from tariffdsl.workflows.valuation.results import evaluate

# Names in tariffs/lib/projection/columns.tariff, as the module has them. Messages show the titles.
START, YEARS = "the valuation's anniversary", "the end"
PHASE, SHARE, IN_FORCE = map(apart, ("projection_phase", "projection_share", "projected_in_force"))
WAITING = apart("projection_years_ahead")
TITLES = {
    "projection_start": START,
    **dict.fromkeys(("projection_surrender", "projection_lapse_value"), "what a lapse pays"),
    **{f"projected_{role}": f"the total of {role}" for role in ("premiums", "benefits", "costs")},
}


@dataclass(frozen=True)
class Program:
    code: Code
    # For each column, the module's value and its unit. One that only other tariffs of a mix have has no unit.
    columns: dict[str, str]
    units: dict[str, str]
    # The inputs that the projection adds to the tariff's own.
    added_inputs: tuple[str, ...]
    # The inputs in which all columns are affine, and those that no column depends on.
    amounts: tuple[str, ...]
    unread: tuple[str, ...]
    # Each column's degree, 0 or 1, if there is one amount and all columns are constant in it or proportional.
    degrees: dict[str, int]
    # The values that can fail for some amounts and not for their mean.
    guards: tuple[str, ...]
    # Whether the columns count only contracts in force, whose future is the same from any valuation.
    is_memoryless: bool
    messages: tuple[str, ...]
    # The name and SHA-256 of each file that went in.
    digests: tuple[tuple[str, str], ...]
    history: History | None = None
    # Whether events after the valuation are projected too.
    follows_events: bool = False

    def evaluate(
        self, values: Sequence[str], inputs: Mapping[str, Any], time: int | None = None
    ) -> Evaluation:
        return evaluate(self.code, values, time, inputs)

    def evaluate_rows(
        self, values: Sequence[str], inputs: Mapping[str, Any], count: int, time: int | None = None
    ) -> Evaluation:
        """Gives `count` rows, even if all inputs are scalars."""
        given = dict(inputs)
        for name in (START, PHASE):  # As scalars, they spare the module a calendar for each row.
            if np.ndim(given[name]) and not np.ptp(given[name]):
                given[name] = given[name][0]
        if not any(map(np.ndim, given.values())):
            given[START] = np.full(count, given[START])
        return self.evaluate(values, given, time)
