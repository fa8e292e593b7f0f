"""Slips that leave a valid tariff, but not the one that was meant."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from tariffdsl.base.diagnostics import Diagnostic
from tariffdsl.base.spelling import closest
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.bases import misspelt_member
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Scope
from tariffdsl.frontend.unknown_names import unknown_name
from tariffdsl.syntax import tree

_ALWAYS_KNOWN = (*tree.FIXED_NAMES, "month", "survival", "duration", "first_state", "states")


def find_slips(namespace: Namespace, reader: FormulaReader) -> list[Diagnostic]:
    bases = [entry for entry in namespace.entries.values() if isinstance(entry, e.BasisEntry)]
    members = {key.partition("[")[0] for basis in bases for key in basis.members}
    rates = {"interest", *(decrement.rate.key for decrement in namespace.decrements.values())}
    slips = [*_unknown_in_unused_code(namespace, reader, members), *_nameless_flows(namespace, members)]
    slips += _unindented_inputs(namespace)
    files = reader.loader.loaded.values()
    if not any(file.unparsed_names for file in files):
        parts = [part for file in files for statement in file.statements for part in statement.walk()]
        read = {part.key for part in parts if isinstance(part, tree.Name)}
        read |= {part.name.key for part in parts if isinstance(part, tree.Attribute)}
        slips += _unread_members(bases, read | rates, sorted(read & members | rates))
        slips += _misspelt_bases(bases, read)
        slips += _unindented_members(namespace, bases, members | rates)
    return slips


def _unknown_in_unused_code(
    namespace: Namespace, reader: FormulaReader, members: set[str]
) -> Iterator[Diagnostic]:
    """No calculation runs into a misspelling in a function or flow that is never used."""
    reported = {diagnostic.span for diagnostic in reader.diagnostics}
    known = {*members, *namespace.labels, *namespace.decrements, *BUILTINS, *_ALWAYS_KNOWN}
    for entry in namespace.entries.values():
        # A tariff need not supply the rates of a library's flow that it never values.
        for name in (name for name in _names_read_late(entry) if not is_standard_library(name.span.source)):
            if not namespace.find(name) and name.key not in known and name.span not in reported:
                yield from unknown_name(name, Scope(reader, namespace)).diagnostics


def _names_read_late(entry: e.Entry) -> list[tree.Name]:
    formulas: list[tree.Syntax] = []
    if isinstance(entry, e.FunctionEntry):
        formulas = [entry.declaration]
    elif isinstance(entry, e.FlowsEntry):
        formulas = list(entry.flows.values())
    parts = [part for formula in formulas for part in formula.walk()]
    local = {part.name.key for part in parts if isinstance(part, tree.Parameter)}
    local |= {part.variable.key for part in parts if isinstance(part, tree.Ranged | tree.Each)}
    tables = (x for x in parts if isinstance(x, tree.Call) and x.function.span.text == "table")
    headings = {x.key for call in tables for x in call.arguments if isinstance(x, tree.Pair)}
    return [x for x in parts if isinstance(x, tree.Name) and x.key not in local and x not in headings]


def _nameless_flows(namespace: Namespace, members: set[str]) -> Iterator[Diagnostic]:
    """The line "S + bonus in year n" parses as a flow called S that pays +bonus."""
    for flow in namespace.flows():
        span = flow.payment.amount.span
        sign = span.source.text[flow.name.span.end : span.start + 1].strip()
        is_value = namespace.find(flow.name) or flow.name.key in members
        if sign == "+" or (sign in ("-", "−", "–") and is_value):
            message = f"'{flow.name.text}' is read as the flow's name, and only '{span.text}' as its amount"
            remedy = "Begin the line with a name for the flow. If this is meant, put the amount in brackets."
            yield Diagnostic(message, remedy, flow.name.span)


def _unread_members(bases: list[e.BasisEntry], read: set[str], wanted: list[str]) -> Iterator[Diagnostic]:
    for basis in bases:
        for member in basis.members.values():
            if member.name.key in read:
                continue
            # What another file states for this basis may be what this line is meant to replace.
            beside = {key for key, other in basis.members.items() if other.span.source == member.span.source}
            meant = _meant(member.name.key, (name for name in wanted if name not in beside))
            if meant:
                yield misspelt_member(member, meant)
            else:
                message = f"nothing reads '{member.name.text}' of the basis '{basis.name.text}'"
                remedy = "Use it in a flow or formula, or remove it."
                yield Diagnostic(message, remedy, member.name.span, severity="warning")


def _misspelt_bases(bases: list[e.BasisEntry], read: set[str]) -> Iterator[Diagnostic]:
    for basis in bases:
        if basis.name.key not in read:
            others = (other.name.key for other in bases if other.name.span.source != basis.name.span.source)
            if meant := _meant(basis.name.key, others):
                message = f"nothing reads the basis '{basis.name.text}'"
                yield Diagnostic(message, f"Did you mean '{meant}'?", basis.name.span)


def _meant(name: str, candidates: Iterable[str]) -> str | None:
    meant = closest(name, candidates, cutoff=0.8)
    # Neither γ3 beside γ2 nor pricing_old beside pricing is a misspelling.
    if meant and (meant.rstrip("0123456789") == name.rstrip("0123456789") or name.startswith(f"{meant}_")):
        return None
    return meant


def _unindented_inputs(namespace: Namespace) -> Iterator[Diagnostic]:
    """As a value, "term : years = 30" would silently stand in for each contract's own term."""
    for value in (line for file in namespace.files for line in file.statements):
        if (
            isinstance(value, tree.Definition)
            and value.unit
            and not value.kind
            and isinstance(value.formula, tree.Number)
        ):
            remedy = f"Indent an input below 'contract'. For a fixed value, remove ': {value.unit}'."
            yield Diagnostic(f"'{value.name.text}' reads like an input, but is none", remedy, value.name.span)


def _unindented_members(
    namespace: Namespace, bases: list[e.BasisEntry], member_names: set[str]
) -> Iterator[Diagnostic]:
    formulas = [member.formula for basis in bases for member in basis.members.values()]
    passed_on = {formula.key for formula in formulas if isinstance(formula, tree.Name)}
    for file in namespace.files:
        for basis, value in pairwise(file.statements):
            if not (isinstance(basis, tree.Basis) and isinstance(value, tree.Definition)):
                continue
            adjacent = value.span.line - (basis, *basis.entries)[-1].span.line == 1
            if adjacent and not value.yearly and value.name.key in member_names - passed_on:
                message = (
                    f"'{value.name.text}' is not indented, so it is no part of the basis '{basis.name.text}'"
                )
                remedy = "Indent it. If it is a value of the tariff, leave a blank line above it."
                yield Diagnostic(message, remedy, value.name.span)
