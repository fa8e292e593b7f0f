"""Finds the order in which monthly contracts share most of their work."""

from collections import Counter

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops import form as f
from tariffdsl.model.nodes import Node, Ref


def nests_months(program: f.Program) -> bool:
    nested = (x for x in program.functions.values() if x.reads_recurrence and isinstance(x.loop, f.Sweep))
    return any(function.is_monthly for function in nested)


def sorting_inputs(program: f.Program) -> list[str]:
    """The last one counts most."""
    return _table_keys(program) if nests_months(program) else _timing_inputs(program)


def _table_keys(program: f.Program) -> list[str]:
    """Such tables are too large to keep for all shapes at once. The key of most of them comes last."""
    shapes = (function.shape for function in program.functions.values() if function.shape)
    uses = Counter(key for shape in shapes for key in (*shape.keys, *shape.levels))
    return sorted((item.key for item in program.source.inputs if item.key in uses), key=uses.__getitem__)


def _timing_inputs(program: f.Program) -> list[str]:
    """The whole numbers that the bounds of monthly loops read. Those of the last month come last."""
    bounds: list[Node] = []
    for function in program.functions.values():
        calls = (
            x for x in f.expressions(function.body) if isinstance(x, Ref) and x.name in program.functions
        )
        for called in calls:
            if isinstance(sweep := program.functions[called.name].loop, f.Sweep) and sweep.is_monthly:
                bounds += called.arguments
        if function.recurrence and function.is_monthly:
            bounds.append(f.formula_of(function.recurrence.last))
    analysis = Analysis(program.source)
    read = dict.fromkeys(key for bound in bounds for key in analysis.inputs_read(bound))
    return [key for key in read if analysis.inputs[key].kind in ("years", "integer")]
