"""Calculates contracts, and arranges the results as rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tariffdsl.portfolio.reading import Contracts
from tariffdsl.runtime.engine import CompiledTariff, OutputSpec
from tariffdsl.runtime.inputs import ContractError, contracts_error, match_names
from tariffdsl.text.spelling import canonical


@dataclass(frozen=True)
class Results:
    """One row per contract, or per contract and year. `contract` is each row's position in `ids`."""

    ids: Sequence[str]
    contract: Any
    m: Any
    values: dict[str, Any]
    specs: dict[str, OutputSpec]


def calculate(tariff: CompiledTariff, contracts: Contracts, names: Sequence[str]) -> Results:
    count = len(contracts.ids)
    try:
        specs = dict(
            zip(names, match_names([canonical(name) for name in names], tariff.outputs, "value"), strict=True)
        )
        evaluation = tariff.evaluate([spec.name for spec in specs.values()], contracts.at, contracts.inputs)
    except ValueError as problem:  # The module has a ContractError of its own.
        if type(problem).__name__ != "ContractError":
            raise
        raise ContractError(str(problem)) from None
    if evaluation.problems and count:
        raise contracts_error(evaluation.problems, contracts.place)
    columns = {name: evaluation.values[spec.name] for name, spec in specs.items()}
    columns = {name: np.broadcast_to(column, (count, *column.shape[1:])) for name, column in columns.items()}
    if evaluation.last_year is None:
        is_yearly = any(spec.last for spec in specs.values())
        m = np.broadcast_to(contracts.at, count).astype(np.int64) if is_yearly else None
        return Results(contracts.ids, np.arange(count), m, columns, specs)
    last_year = np.broadcast_to(evaluation.last_year, count)
    contract, m = np.nonzero(np.arange(last_year.max(initial=-1) + 1) <= last_year[:, None])
    values = {
        name: column[contract, m] if column.ndim == 2 else column[contract]
        for name, column in columns.items()
    }
    return Results(contracts.ids, contract, m, values, specs)
