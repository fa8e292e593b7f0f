"""Tells the contracts that a tariff admits from those that it does not, and from those on which it fails."""

import re
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.numpy.runtime.engine import CompiledTariff
from tariffdsl.backends.numpy.runtime.series import BEYOND_LAST_YEAR, _on_grid
from tariffdsl.model import build
from tariffdsl.model.nodes import ONE, ZERO, M, Node, Over, Ref, Solution
from tariffdsl.model.table import NOT_IN_TABLE
from tariffdsl.model.tariff import Model
from tariffdsl.model.walk import abstract
from tariffdsl.verify.checks.probes import Probes, reason
from tariffdsl.verify.checks.ranges import Contracts

_OUT_OF_RANGE = re.compile(r"\S+ = \S+ must be (at least|at most|one of) ")
_LIMITS = (NOT_IN_TABLE, *(_on_grid(BEYOND_LAST_YEAR, x).partition("{}")[2] for x in (False, True)))


class Standing(IntEnum):
    ADMITTED = 0
    # It breaks a range or a `require`.
    UNDECLARED = 1
    # Its premium needs an age that the table lacks, or more years than can be calculated.
    PAST_TABLE = 2
    # It has no premium, since it insures nothing or runs for no year.
    EMPTY = 3
    UNPRICED = 4


def is_past_table(problem: str) -> bool:
    return any(limit in problem for limit in _LIMITS)


def premiums_of(unsolved: Model) -> list[Node]:
    """The solved premiums of the contract itself, also those of a tariff that it uses."""
    return [
        Ref(definition.key, ())
        for definition in unsolved.definitions.values()
        if isinstance(body := definition.body, Solution)
        and body.searches[body.index].is_premium
        and not definition.origin
    ]


def _rates_read(model: Model, premiums: Sequence[Node]) -> Node:
    """0, or an error if a member of a basis that the premiums read has no value in some year."""
    read = (model.definitions.get(key) for key in Analysis(model).reached(*premiums))
    members = [
        x.key for x in read if x and x.is_member and x.parameters == (M,) and not (x.origin or x.is_monthly)
    ]
    rates = build.total(build.mul(ZERO, Ref(key, (M,))) for key in members)
    return Over("sum", ONE, model.horizon, abstract(M, rates)) if members else ZERO


class Admission:
    """Registers its formulas when it is made. `first_refusal` says why a contract was left out."""

    def __init__(self, probes: Probes, premiums: Sequence[Node]) -> None:
        model = probes.model
        self.premiums = premiums
        self._premium = probes.add(build.total(premiums), model.span)
        self._rates = probes.add(_rates_read(model, premiums), model.span)
        self._horizon = probes.add(model.horizon, model.span)
        read = Analysis(model).inputs_read(*premiums)
        self._amounts = [item.name for item in model.inputs if item.key in read and item.kind == "money"]
        self._has_years = model.horizon is not ZERO
        self._refusals = {rule.message for rule in model.requirements}
        self.first_refusal = ""

    def standings(self, tariff: CompiledTariff, contracts: Contracts, priced: bool = True) -> Any:
        """Without `priced`, only the inputs are validated."""
        result = np.zeros(contracts.size, dtype=np.int8)
        for row, problem in self._problems(tariff, [self._premium] if priced else [], contracts):
            self.first_refusal = self.first_refusal or reason(problem)
            if problem in self._refusals or _OUT_OF_RANGE.match(problem):
                result[row] = Standing.UNDECLARED
            else:
                result[row] = Standing.PAST_TABLE if is_past_table(problem) else Standing.UNPRICED
        if len(rows := np.flatnonzero(result == Standing.UNPRICED)):
            result[rows[self._is_empty(tariff, contracts[rows])]] = Standing.EMPTY
        return result

    def _problems(
        self, tariff: CompiledTariff, names: list[str], contracts: Contracts
    ) -> Iterator[tuple[int, str]]:
        if contracts.size:
            yield from sorted(tariff.evaluate(names, None, contracts.inputs()).problems.items())

    def _is_empty(self, tariff: CompiledTariff, contracts: Contracts) -> Any:
        is_empty = np.full(contracts.size, bool(self._amounts))
        for name in self._amounts:
            is_empty &= contracts.columns.get(name, 0) == 0
        return is_empty | (self._has_years & (self.years(tariff, contracts) == 0))

    def outlives_table(self, tariff: CompiledTariff, contracts: Contracts) -> Any:
        """Whether each has years for which the premium's bases have no rates. Without a premium, any may."""
        problems = self._problems(tariff, [self._rates], contracts)
        rows = [row for row, problem in problems if is_past_table(problem)]
        return np.isin(np.arange(contracts.size), rows) | (not self.premiums)

    def years(self, tariff: CompiledTariff, contracts: Contracts) -> Any:
        """Each contract's horizon, or NaN."""
        return tariff.evaluate([self._horizon], None, contracts.inputs()).values[self._horizon]
