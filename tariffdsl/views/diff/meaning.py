"""The changes between two tariffs, once parents and libraries are merged and spelling is set aside."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, fields
from typing import Literal

from tariffdsl.base.diagnostics import Span
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.builder import Reading
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model.nodes import Lookup
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import nodes_of
from tariffdsl.model.walk import descendants
from tariffdsl.syntax import tree

# What a statement says to people only.
_WORDING = {"span", "symbol", "description", "override", "last_digit", "pays_own_name"}
_WORDING |= {"title", "advice", "citation", "reason", "message"}
_IN_ANY_ORDER = ("+", "*")
_MOST_NESTED_TARIFFS = 5


@dataclass(frozen=True)
class Change:
    kind: Literal["changed", "added", "removed"]
    # Such as "flow costs.admin".
    subject: str
    old: tuple[Span, ...] = ()
    new: tuple[Span, ...] = ()
    detail: str = ""


@dataclass(frozen=True)
class _Statement:
    meaning: Hashable
    spans: tuple[Span, ...]
    is_inherited: bool = False


def changes(old: Reading, new: Reading) -> list[Change]:
    before, after = (dict(_statements(reading.namespace, "")) for reading in (old, new))
    libraries = [_libraries(reading.namespace) for reading in (old, new)]
    only_old, only_new = libraries[0] - libraries[1], libraries[1] - libraries[0]
    found = [Change("removed", f"library {label}") for label in sorted(only_old)]
    found += [Change("added", f"library {label}") for label in sorted(only_new)]
    for key in {**before, **after}:
        # A statement without a name is told apart by a second line, which is not shown.
        was, now, subject = before.get(key), after.get(key), key.partition("\n")[0]
        if all(statement.is_inherited for statement in (was, now) if statement):
            continue
        if was and now and was.meaning != now.meaning:
            found.append(Change("changed", subject, was.spans, now.spans))
        elif was and not now and was.spans[0].source.label not in only_old:
            found.append(Change("removed", subject, old=was.spans))
        elif now and not was and now.spans[0].source.label not in only_new:
            found.append(Change("added", subject, new=now.spans))
    return [*found, *_changed_tables(old, new)]


def _libraries(namespace: Namespace) -> set[str]:
    return {file.source.label for file in namespace.files if is_standard_library(file.source)}


def _statements(namespace: Namespace, prefix: str) -> Iterator[tuple[str, _Statement]]:
    def stated(*parts: tree.Syntax, is_inherited: bool = False) -> _Statement:
        meaning = frozenset(_meaning(part, namespace) for part in parts)
        return _Statement(meaning, tuple(part.span for part in parts), is_inherited)

    for entry in (*namespace.prelude_entries(), *namespace.entries.values()):
        name = prefix + _name(entry)
        match entry:
            case e.InputEntry():
                yield f"input {name}", stated(entry.declaration)
            case e.ValueEntry():
                yield f"value {name}", stated(entry.declaration, *entry.single_years)
            case e.UnknownEntry():
                yield f"value {name}", stated(entry.solve)
            case e.FunctionEntry():
                yield f"function {name}", stated(entry.declaration)
            case e.FlowsEntry():
                yield from ((f"flow {name}.{key}", stated(flow)) for key, flow in entry.flows.items())
            case e.BasisEntry():
                if entry.parent:
                    yield f"parent of basis {name}", stated(entry.parent)
                for key, member in _members(entry, namespace).items():
                    yield f"basis {name}.{key}", stated(member, is_inherited=key not in entry.members)
    for position, (cause, decrement) in enumerate(namespace.decrements.items()):
        yield f"decrement {prefix}{cause}", _Statement((position, decrement.rate.key), (decrement.span,))
    for position, (key, state) in enumerate(namespace.states.states.items()):
        yield f"state {prefix}{key}", _Statement((position == 0, namespace.states.monthly), (state.span,))
    for (source, target), transition in namespace.states.transitions.items():
        yield f"transition {prefix}{source} -> {target}", stated(transition)
    for name, entry in _other_tariffs(namespace).items() if prefix.count(".") < _MOST_NESTED_TARIFFS else ():
        yield from _statements(Namespace(entry.file, namespace.loader), f"{prefix}{name}.")
    if not prefix:
        for rule in namespace.requirements:
            yield f"requirement\n{_meaning(rule, namespace)}", stated(rule)
        yield from ((f"check {key}", stated(check)) for key, check in namespace.checks.items())
        yield from ((f"waiver {waiver.check}", stated(waiver)) for waiver in namespace.waivers)


def _name(entry: e.Entry) -> str:
    source = entry.name.span.source
    is_hidden = entry.name.key.startswith("_") and is_standard_library(source)
    return f"{entry.name.key} of {source.label}" if is_hidden else entry.name.key


def _members(basis: e.BasisEntry, namespace: Namespace) -> dict[str, tree.Member]:
    parent = namespace.find(basis.parent) if isinstance(basis.parent, tree.Name) else None
    return {**(_members(parent, namespace) if isinstance(parent, e.BasisEntry) else {}), **basis.members}


def _other_tariffs(namespace: Namespace) -> dict[str, e.TariffEntry]:
    """Those whose own values the formulas read, as in main.reserve."""
    parts = (part for file in namespace.files for statement in file.statements for part in statement.walk())
    owners = (part.owner for part in parts if isinstance(part, tree.Attribute))
    entries = (namespace.find(owner) for owner in owners if isinstance(owner, tree.Name))
    return {entry.name.key: entry for entry in entries if isinstance(entry, e.TariffEntry)}


def _meaning(part: object, namespace: Namespace) -> Hashable:
    """Equal for two spellings of a formula: by name or symbol, 25‰ or 2.5%, a * b or b * a."""
    match part:
        case tree.Name():
            entry = namespace.find(part)
            return entry.name.key if entry else part.key
        case tree.Word():
            return part.key
        case tree.Number(value=value):
            return value
        case tree.Binary(operator=operator) if operator in _IN_ANY_ORDER:
            operands = (_meaning(operand, namespace) for operand in _operands(part, operator))
            return operator, tuple(sorted(operands, key=repr))
        case tree.Unknown():
            entry = namespace.find(part.name)
            return entry and entry.name.key, _meaning((part.unit, part.range), namespace)
        case tree.Syntax():
            skipped = _WORDING | ({"name"} if isinstance(part, tree.Declaration) else set())
            contents = (getattr(part, field.name) for field in fields(part) if field.name not in skipped)
            return type(part).__name__, _meaning(tuple(contents), namespace)
        case tuple():
            return tuple(_meaning(item, namespace) for item in part)
    return part


def _operands(formula: tree.Syntax, operator: str) -> list[tree.Syntax]:
    if isinstance(formula, tree.Binary) and formula.operator == operator:
        return [*_operands(formula.left, operator), *_operands(formula.right, operator)]
    return [formula]


def _changed_tables(old: Reading, new: Reading) -> Iterator[Change]:
    """The same formula reads other figures if the file beside the tariff differs."""
    before, after = _tables(old), _tables(new)
    for name in (name for name in before if name in after):
        was, now = before[name], after[name]
        keys = range(min(was.first, now.first), max(was.last, now.last) + 1)
        if differing := [key for key in keys if was.get(key) != now.get(key)]:
            key = differing[0]
            first = f"{was.key_name} {key}: {was.get(key)} → {now.get(key)}".replace("None", "none")
            yield Change(
                "changed", f"table {was.title}", detail=f"{len(differing)} of its rows, first {first}"
            )


def _tables(reading: Reading) -> dict[tuple[str, str], Table]:
    model = reading.model
    formulas = [*nodes_of(model), *nodes_of(tuple(model.definitions.values()))]
    tables = (node.table for node in descendants(*formulas) if isinstance(node, Lookup))
    return {(table.name, table.title): table for table in tables}
