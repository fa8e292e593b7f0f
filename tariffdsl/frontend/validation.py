"""Errors that show only once the whole tariff is read."""

from collections.abc import Iterable, Iterator
from itertools import islice, product

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import Diagnostic, Span
from tariffdsl.base.limits import MAX_DEFINITION_CHAIN, MAX_EXPANDED_NESTING
from tariffdsl.frontend.definitions import chain_too_long
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.reader import FormulaReader, YearRead
from tariffdsl.model import nodes as n
from tariffdsl.model.build import op
from tariffdsl.model.simplify import in_dependency_order, reads
from tariffdsl.model.size import Sizes, too_deep
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.walk import descendants, substitute

_ROUND_IT = "Round it with floor(…), ceil(…) or round(…)."


def fractional_years(years: Iterable[tuple[Span, n.Node]], analysis: Analysis) -> Iterator[Diagnostic]:
    for span, node in years:
        if not analysis.is_whole(node):
            yield Diagnostic("a year must be a whole number, and this may not be one", _ROUND_IT, span)


def reads_outside_years(year_reads: Iterable[YearRead], analysis: Analysis) -> Iterator[Diagnostic]:
    """Reads that are certain to miss, in the first or last year of the formula that makes them."""
    for read in year_reads:
        target = analysis.model.definitions.get(read.key)
        if target is None or target.first is None:
            continue
        limits = [
            ("<", target.first, "before its first year", "name[m in 1..n]"),
            (">", target.last, "after its last year", "name[m in 0..n - 1]"),
        ]
        steps = "years"
        if target.is_monthly:
            steps, limits = (
                "months",
                [
                    ("<", target.first, "before its first month", "name[month in 1..12 * n]"),
                    (">", target.last, "after its last month", "name[month in 0..12 * n - 1]"),
                ],
            )
        for sign, limit, where, example in limits:
            if limit and _certain_at_an_end(op(sign, read.year, limit), read, analysis):
                remedy = (
                    f"Narrow the formula's {steps}, as in {example}, or give that {steps[:-1]} its own line."
                )
                yield read.scope.located(Diagnostic(f"'{target.name}' is read {where}", remedy, read.span))


def _certain_at_an_end(miss: n.Node, read: YearRead, analysis: Analysis) -> bool:
    ranges = read.scope.ranges
    if analysis.general_facts.given(
        *(op("<=", *pair) for r in ranges for pair in ((r[1], r[0]), (r[0], r[2])))
    ).implies(op("not", miss)):
        return False
    for ends in islice(product(*(dict.fromkeys((first, last)) for _, first, last in ranges)), 16):
        chosen: dict[n.Var, n.Node] = {}
        facts = analysis.facts
        for (variable, first, last), end in zip(ranges, ends, strict=True):
            facts = facts.given(substitute(op("<=", first, last), chosen))
            chosen[variable] = substitute(end, chosen)
        needed = (substitute(condition, chosen) for condition in (miss, *read.scope.conditions))
        if all(map(facts.implies, needed)) and not facts.are_contradictory():
            return True
    return False


def needed_but_invalid(model: Model) -> Iterator[Diagnostic]:
    formulas = [*nodes_of(model), *nodes_of(tuple(model.definitions.values()))]
    return (node.diagnostic for node in descendants(*formulas) if isinstance(node, n.Invalid))


def refuse_long_chains(model: Model, sizes: Sizes) -> None:
    """Reading finds a chain only if its end comes first in the file."""
    length: dict[str, int] = {}
    depth: dict[str, int] = {}
    for group in in_dependency_order(model):
        members = [model.definitions[key] for key in group]
        for member in members:
            sizes.refuse_too_large(member.body, member.span)
        read = [name for key in group for name in reads(model, key) if name in length]
        # As the module runs, a sum or present value takes as much of Python's stack as a value does.
        links = len(group) + max(sizes.of(member.body).nested_loops for member in members)
        longest = links + max((length[name] for name in read), default=0)
        own_depth = max(sizes.of(member.body).depth for member in members)
        deepest = own_depth + max((depth[name] for name in read), default=0)
        if longest > MAX_DEFINITION_CHAIN:
            raise chain_too_long(members[0].span)
        if deepest > MAX_EXPANDED_NESTING:
            raise too_deep(members[0].span)
        length |= dict.fromkeys(group, longest)
        depth |= dict.fromkeys(group, deepest)


def fractional_years_in_copies(model: Model, analysis: Analysis) -> Iterator[Diagnostic]:
    for definition in model.definitions.values():
        parts = descendants(*nodes_of(definition))
        if not all(analysis.is_whole(year) for part in parts for year in _years_in(part, model)):
            message = (
                f"under 'with' or 'solve', '{definition.name}' uses a year that may not be a whole number"
            )
            yield Diagnostic(message, _ROUND_IT, definition.span)


def _years_in(node: n.Node, model: Model) -> list[n.Node]:
    if isinstance(node, n.Over | n.PresentValue):
        return [node.first, node.last, *([node.at] if isinstance(node, n.PresentValue) else [])]
    if isinstance(node, n.Ref) and node.name in model.definitions and model.definitions[node.name].is_yearly:
        return [node.arguments[0]]
    return []


def misdirected_replacements(reader: FormulaReader, analysis: Analysis) -> Iterator[Diagnostic]:
    """In "parent.V with (B = 0)", B is this tariff's, and the parent's would stay as it is."""
    for span, key, body in reader.replaced if reader.inner else ():
        reached = analysis.reached(body)
        owner = next((owner for owner in reader.inner if f"{owner}.{key}" in reached), None)
        if owner and key not in reached and not is_standard_library(span.source):
            name = owner.replace("^", "")
            message = f"this changes nothing: the formula reads the '{span.text}' of {name}"
            yield Diagnostic(message, f"Write {name}.{span.text} here.", span)


def misordered_defaults(model: Model, analysis: Analysis) -> Iterator[Diagnostic]:
    for position, item in enumerate(model.inputs):
        later = {other.key: other.name for other in model.inputs[position:]}
        for key in analysis.inputs_read(item.default) if item.default else ():
            if key in later:
                message = f"the default of '{item.name}' needs '{later[key]}'"
                yield Diagnostic(message, "A default may use only the inputs above it.", item.span)
