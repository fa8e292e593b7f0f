"""Errors that show only once the whole tariff is read."""

from collections.abc import Iterable, Iterator
from itertools import islice, product

from tariffdsl.diagnostics import Diagnostic, Span
from tariffdsl.ir import nodes as n
from tariffdsl.ir.build import op
from tariffdsl.ir.walk import descendants, substitute
from tariffdsl.limits import MAX_DEFINITION_CHAIN
from tariffdsl.model import entries as e
from tariffdsl.model.analysis import Analysis
from tariffdsl.model.builtins import BUILTINS
from tariffdsl.model.definitions import chain_too_long
from tariffdsl.model.namespace import Namespace
from tariffdsl.model.reader import FormulaReader, YearRead
from tariffdsl.model.scope import Scope
from tariffdsl.model.simplify import in_dependency_order, reads
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.syntax import tree
from tariffdsl.text.spelling import closest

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
        limits = [("<", target.first, "before its first year"), (">", target.last, "after its last year")]
        for sign, limit, where in limits:
            if limit and _certain_at_an_end(op(sign, read.year, limit), read, analysis):
                remedy = "Narrow the formula's years, as in name[m in 1..n], or give the missing year its own line."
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


def unusable_definitions(model: Model, analysis: Analysis) -> Iterator[Diagnostic]:
    depth: dict[str, int] = {}
    for group in in_dependency_order(model):
        deepest = len(group) + max(
            (depth.get(name, 0) for key in group for name in reads(model, key)), default=0
        )
        depth.update(dict.fromkeys(group, deepest))
        if deepest > MAX_DEFINITION_CHAIN:
            yield from chain_too_long(model.definitions[group[0]].span).diagnostics
            return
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


def misordered_defaults(model: Model, analysis: Analysis) -> Iterator[Diagnostic]:
    for position, item in enumerate(model.inputs):
        later = {other.key: other.name for other in model.inputs[position:]}
        for key in analysis.inputs_read(item.default) if item.default else ():
            if key in later:
                message = f"the default of '{item.name}' needs '{later[key]}'"
                yield Diagnostic(message, "A default may use only the inputs above it.", item.span)


def unread_code(namespace: Namespace, reader: FormulaReader) -> Iterator[Diagnostic]:
    """Misspellings that no calculation runs into: in functions and flows never used, and in members never read."""
    bases = [entry for entry in namespace.entries.values() if isinstance(entry, e.BasisEntry)]
    members = {key: member for basis in bases for key, member in basis.members.items()}
    reported = {diagnostic.span for diagnostic in reader.diagnostics}
    for entry in namespace.entries.values():
        for name in _names_read_late(entry):
            known = (members, namespace.labels, namespace.decrements, BUILTINS, ("m", "valued_at", "issue"))
            if (
                not namespace.find(name)
                and not any(name.key in names for names in known)
                and name.span not in reported
            ):
                yield from reader.unknown_name(name, Scope(reader, namespace)).diagnostics
    files = reader.loader.loaded.values()
    parts = [part for file in files for statement in file.statements for part in statement.walk()]
    read = {part.key for part in parts if isinstance(part, tree.Name)}
    read |= {part.name.key for part in parts if isinstance(part, tree.Attribute)}
    read |= {"interest", *(decrement.rate.key for decrement in namespace.decrements.values())}
    wanted = sorted(key for key in read if key in members or key in ("interest", "mortality", "lapse"))
    for basis in bases:
        for key, member in basis.members.items():
            if key not in read and not any(file.unparsed_names for file in files):
                meant = closest(key, [name for name in wanted if name not in basis.members], cutoff=0.8)
                if meant and meant.rstrip("0123456789") == key.rstrip("0123456789"):
                    meant = None  # γ3 beside γ2 is no misspelling.
                remedy = f"Did you mean '{meant}'?" if meant else "Use it in a flow or formula, or remove it."
                message = f"nothing reads '{member.name.text}' of the basis '{basis.name.text}'"
                yield Diagnostic(message, remedy, member.name.span, severity="error" if meant else "warning")


def _names_read_late(entry: e.Entry) -> list[tree.Name]:
    formulas: list[tree.Syntax] = []
    if isinstance(entry, e.FunctionEntry):
        formulas = [entry.declaration]
    elif isinstance(entry, e.FlowsEntry):
        formulas = list(entry.flows.values())
    parts = [part for formula in formulas for part in formula.walk()]
    local = {part.name.key for part in parts if isinstance(part, tree.Parameter)}
    local |= {part.variable.key for part in parts if isinstance(part, tree.Ranged)}
    return [part for part in parts if isinstance(part, tree.Name) and part.key not in local]
