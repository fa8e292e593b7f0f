"""Solves an event's equation for all its slices, by the secant method. A linear one takes one step."""

from collections.abc import Mapping

import numpy as np

from tariffdsl.model.history import Equation
from tariffdsl.workflows.history.slices import SliceModule, Slices
from tariffdsl.workflows.valuation.results import Column

_MOST_STEPS = 40
# A gap below this share of the amounts involved is rounding noise.
_NOISE = 1e-12


def solved(
    module: SliceModule,
    equation: Equation,
    slices: Slices,
    further: Mapping[str, Column],
    goal: Column,
    applies: Column,
) -> Column:
    """The unknown of each slice. Where the equation does not apply, or holds already, it stays as it is."""
    name, held = equation.unknown, module.history.held[equation.unknown]

    def gaps(rows: Column, trial: Column) -> Column:
        tried, given = slices.take(rows).holding({name: trial}), {key: x[rows] for key, x in further.items()}
        gap: Column = module.values([equation.measure], tried, given)[equation.measure] - goal[rows]
        return gap

    unknown = slices.held[name].copy()
    if len(fresh := np.flatnonzero(np.isnan(unknown) & applies)):
        given = {key: x[fresh] for key, x in further.items()}
        unknown[fresh] = module.values([held.current], slices.take(fresh), given)[held.current]
    amounts = [np.nan_to_num(x) for key, x in slices.held.items() if _is_amount(module, key)]
    noise = _NOISE * np.maximum.reduce([np.ones(len(goal)), abs(goal), *map(abs, amounts)])
    rows = np.flatnonzero(applies)
    gap = gaps(rows, unknown[rows])
    rows, gap = rows[abs(gap) > noise[rows]], gap[abs(gap) > noise[rows]]
    earlier = np.where(unknown[rows] == 0, 1, 1.5 * unknown[rows])
    earlier_gap = gaps(rows, earlier)
    for step in range(_MOST_STEPS):
        is_flat = ~(abs(gap - earlier_gap) > (noise[rows] if step == 0 else 0))
        for row in rows[is_flat] if step or not equation.is_optional else ():
            module.blame(slices.contract[row], f"no {held.title} solves its equation")
        rows, gap, earlier, earlier_gap = (x[~is_flat] for x in (rows, gap, earlier, earlier_gap))
        if not len(rows):
            break
        present = unknown[rows]
        unknown[rows] = present - gap * (present - earlier) / (gap - earlier_gap)
        earlier, earlier_gap, gap = present, gap, gaps(rows, unknown[rows])
        is_open = abs(gap) > 1000 * noise[rows] + _NOISE * abs(earlier_gap)
        rows, gap, earlier, earlier_gap = (x[is_open] for x in (rows, gap, earlier, earlier_gap))
    for row in rows:
        module.blame(slices.contract[row], f"no {held.title} solves its equation")
    return unknown


def _is_amount(module: SliceModule, name: str) -> bool:
    held = module.history.held.get(name)
    return held is not None and held.is_money and not held.is_carried
