"""Calls for yearly and monthly values. Each grid has a run of its own, in which `at` counts its steps."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tariffdsl.backends.numpy.runtime.inputs import ContractError, match_names


def _on_both_grids(tariff: Any, values: Sequence[str], at: Any, inputs: Mapping[str, Any]) -> Any:
    given, specs = dict(inputs), match_names(values, tariff.outputs, "value")
    month = None if any("at_month" in x.names for x in tariff.inputs) else given.pop("at_month", None)
    monthly = [name for name, spec in zip(values, specs, strict=True) if spec.is_monthly]
    yearly = [spec.name for spec in specs if spec.last and not spec.is_monthly]
    if month is not None and (at is not None or yearly):
        other = f"the yearly value {yearly[0]}" if yearly else "at"
        raise ContractError(f"at_month does not go with {other}; give the anniversary as 'at' alone")
    if not monthly:
        return tariff._on_one_grid(values, at, given)
    if at is not None:
        try:
            month = 12 * np.asarray(at, np.float64)
        except (TypeError, ValueError):
            raise ContractError("at must be a whole number") from None
    by_month = tariff._on_one_grid(monthly if yearly else values, month, given)
    by_month = by_month._replace(last_year=None, last_month=by_month.last_year)
    if not yearly:
        return by_month
    by_year = tariff._on_one_grid([name for name in values if name not in monthly], at, given)
    found, problems = by_year.values | by_month.values, by_month.problems | by_year.problems
    for result in found.values() if problems else ():
        result[list(problems)] = np.nan
    merged = {name: found[name] for name in values}
    return by_year._replace(values=merged, problems=problems, last_month=by_month.last_month)
