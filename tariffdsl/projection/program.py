"""A tariff, compiled for a projection."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tariffdsl.execution import tariff_of
from tariffdsl.runtime.engine import Evaluation
from tariffdsl.runtime.inputs import ContractError

# Names in tariffs/lib/projection.tariff.
START, PHASE, SHARE = "projection_start", "projection_phase", "projection_share"
YEARS, IN_FORCE = "projection_years", "projected_in_force"


@dataclass(frozen=True)
class Program:
    source: str
    basis: str
    # For each column, the module's value and its unit.
    columns: dict[str, str]
    units: dict[str, str]
    # The inputs that the projection adds to the tariff's own.
    added_inputs: tuple[str, ...]
    # The inputs in which all columns are affine, and those that no column depends on.
    amounts: tuple[str, ...]
    unread: tuple[str, ...]
    # The values that can fail for some amounts and not for their mean.
    guards: tuple[str, ...]
    # Whether the columns count only contracts in force, whose future is the same from any valuation.
    is_memoryless: bool
    messages: tuple[str, ...]

    def evaluate(
        self, values: Sequence[str], inputs: Mapping[str, Any], time: int | None = None
    ) -> Evaluation:
        try:
            return tariff_of(self.source).evaluate(list(dict.fromkeys(values)), time, inputs)
        except ValueError as problem:  # The module has a ContractError of its own.
            if type(problem).__name__ != "ContractError":
                raise
            raise ContractError(str(problem)) from None
