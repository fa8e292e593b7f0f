"""How each of some contracts fares in a check."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.model.table import NOT_IN_TABLE
from tariffdsl.verify.checks.admission import Admission, Standing, is_past_table
from tariffdsl.verify.checks.findings import count_of
from tariffdsl.verify.checks.questions import NO_GAP, Question
from tariffdsl.verify.checks.ranges import Contracts

# The marks beside those of a question's own outcome. A contract that LACKS_RATES has those for its premium.
BROKEN, LACKS_RATES, RUNS_PAST_TABLE = 1, -999, -1000
# These contracts are not admitted, and so none of the check's business.
REQUIRED_AWAY, EMPTY, LEFT_OUT = -1001, -1002, -1003


@dataclass(frozen=True)
class Outcomes:
    contracts: Contracts
    marks: Any
    largest_gap: float

    def count(self, chosen: Any) -> int:
        return int(np.count_nonzero(chosen))

    def share(self, chosen: Any) -> str:
        return self.contracts.share(chosen)

    def failures(self, chosen: Any) -> str:
        return f"fails on {self.share(chosen)}"


@dataclass(frozen=True)
class CombinedOutcomes(Outcomes):
    """Row k is a box of the combination `owners[k]` of the inputs `names`.

    That stands for `weights[owners[k]]` combinations of all inputs. Unless `is_exact`, more of them may
    fail than are marked.
    """

    names: Collection[str]
    owners: Any
    weights: Any
    is_exact: bool

    def count(self, chosen: Any) -> int:
        is_counted = np.zeros(len(self.weights), dtype=bool)
        is_counted[self.owners[chosen]] = True
        return int(self.weights[is_counted].sum())

    def share(self, chosen: Any) -> str:
        count, total = self.count(chosen), int(self.weights.sum())
        of_all = count_of(total, "combination" if self.contracts.lows else "contract")
        share = f"{count:,} of {of_all}" if count < total else f"all {of_all}" if total > 1 else of_all
        return ", ".join([share, *self.contracts.extent(chosen, self.names)])

    def failures(self, chosen: Any) -> str:
        return f"fails on {'' if self.is_exact else 'at least '}{self.share(chosen)}"


class Judge:
    """Asks the tariff itself about each contract that fails, so that none is blamed which it would refuse."""

    def __init__(self, admission: Admission, tariff: CompiledTariff) -> None:
        self._admission, self._tariff = admission, tariff

    def standings(self, contracts: Contracts) -> Any:
        return self._admission.standings(self._tariff, contracts)

    def outcomes(
        self, question: Question, contracts: Contracts, values: Any, problems: Mapping[int, str]
    ) -> Outcomes:
        marks = np.where(values <= 0, values, BROKEN).astype(np.int16)
        if len(rows := np.array([row for row, text in problems.items() if is_past_table(text)], dtype=int)):
            is_excused = self._admission.outlives_table(self._tariff, contracts[rows])
            is_excused |= np.array([NOT_IN_TABLE not in problems[row] for row in rows])
            marks[rows] = np.where(
                is_excused, RUNS_PAST_TABLE, BROKEN if question.is_calculable else LACKS_RATES
            )
        if len(rows := np.flatnonzero(np.isin(marks, (BROKEN, LACKS_RATES, RUNS_PAST_TABLE)))):
            standings = self.standings(contracts[rows])
            counts = standings == Standing.ADMITTED
            counts |= question.is_calculable & (standings == Standing.UNPRICED)
            marks[rows[~counts]] = np.where(standings == Standing.EMPTY, EMPTY, LEFT_OUT)[~counts]
        gaps = values[(marks == BROKEN) & (values > NO_GAP)]
        return Outcomes(contracts, marks, float(gaps.max(initial=0)))
