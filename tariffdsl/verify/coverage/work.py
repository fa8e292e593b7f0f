"""Measures work by counting operations, so that verdicts depend on neither the machine nor the engine."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.model import nodes as n
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import descendants

# What a budget of 1 buys.
OPERATIONS_PER_UNIT = 10**9
DEFAULT_BUDGET = 60.0
_TRIALS_OF_A_SEARCH = 40
_LEAST_YEARS = 10


class Work:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._of_formula = analysis, cache(_operations)

    def of(self, formulas: Sequence[Node], years: Any) -> float:
        """For contracts with these horizons. What the formulas share counts once."""
        definitions = self._analysis.model.definitions
        read = [definitions[key] for key in self._analysis.reached(*formulas) if key in definitions]
        parts = [
            *((formula, 0) for formula in formulas),
            *((x.body, _dimensions(x.parameters)) for x in read),
        ]
        # Only some of a monthly tariff's formulas run by months, but those are most of its work.
        years = years * (12 if any(definition.is_monthly for definition in read) else 1)
        factors = sum(self._of_formula(*part) for part in parts)
        return float(np.polynomial.polynomial.polyval(np.maximum(years, _LEAST_YEARS), factors).sum())

    def numbers_kept(self, formulas: Sequence[Node], years: Any) -> Any:
        """For each contract, about how many numbers its yearly values and present values come to."""
        definitions = self._analysis.model.definitions
        read = [definitions[key] for key in self._analysis.reached(*formulas) if key in definitions]
        parts = descendants(*formulas, *(definition.body for definition in read))
        rows = sum(isinstance(part, n.PresentValue) for part in parts)
        rows += sum(12 if definition.is_monthly else definition.is_yearly for definition in read)
        return (rows + 1) * np.maximum(years, _LEAST_YEARS)


def _dimensions(parameters: Sequence[n.Var]) -> int:
    """A whole parameter beside the year runs over the years too."""
    return min(sum(parameter.whole for parameter in parameters), 2)


def _operations(formula: Node, dimensions: int) -> Any:
    """Those done once per contract, once per year, and once per pair of years."""
    counts, seen, pending = np.zeros(3), set(), [(formula, dimensions, 1)]
    while pending:
        entry = node, depth, times = pending.pop()
        if entry in seen or not node.children:
            continue
        seen.add(entry)
        depth = depth if node.free or node.escape or isinstance(node, n.Lambda) else 0
        counts[min(depth, 2)] += 0 if isinstance(node, n.Lambda) else times
        for child in node.children:
            inner, repeats = depth, times
            if isinstance(node, n.Root):
                repeats *= _TRIALS_OF_A_SEARCH
            elif isinstance(child, n.Lambda) and isinstance(node, n.PresentValue):
                inner = max(depth, 1)  # One pass back over the years gives it at each of them.
            elif isinstance(child, n.Lambda) and not _is_short(node):
                inner = depth + 1
            pending.append((child, inner, repeats))
    return counts


def _is_short(node: Node) -> bool:
    return isinstance(node, n.Over) and all(
        isinstance(x, n.Const) for x in descendants(node.first, node.last)
    )
