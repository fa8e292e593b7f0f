"""Which definitions a report shows: the tariff's own, and those of libraries that they or a result need."""

from collections.abc import Iterator

from tariffdsl.frontend import entries as e
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.syntax import tree
from tariffdsl.views.report.subject import Subject


def shown_entries(subject: Subject) -> dict[Namespace, list[e.Entry]]:
    """By tariff, in the order of declaration. A tariff that is used under a name follows its user."""
    main, model = subject.namespace, subject.reading.model
    pending = [
        (main, entry)
        for entry in main.entries.values()
        if entry.key in model.outputs
        or isinstance(entry, e.InputEntry | e.BasisEntry)
        or (isinstance(entry, e.FlowsEntry) and entry.flows)
        or not is_standard_library(entry.name.span.source)
    ]
    conditions = [
        *subject.requirements(),
        *(x for x in main.checks.values() if not is_standard_library(x.span.source)),
    ]
    pending += [found for condition in conditions for found in _read_by(condition, main, subject)]
    found: dict[Namespace, set[e.Entry]] = {main: set()}
    while pending:
        namespace, entry = pending.pop(0)
        if entry not in found.setdefault(namespace, set()):
            found[namespace].add(entry)
            rates = namespace.states.transitions.values() if isinstance(entry, e.BasisEntry) else ()
            pending += [
                x for formula in (*_formulas(entry), *rates) for x in _read_by(formula, namespace, subject)
            ]
    return {
        namespace: [x for x in (*namespace.entries.values(), *namespace.prelude_entries()) if x in entries]
        for namespace, entries in found.items()
    }


def _formulas(entry: e.Entry) -> list[tree.Syntax]:
    match entry:
        case e.ValueEntry():
            return [entry.declaration, *entry.single_years]
        case e.FunctionEntry() | e.InputEntry():
            return [entry.declaration]
        case e.UnknownEntry():
            return [entry.solve]
        case e.BasisEntry():
            return [*entry.members.values(), *filter(None, [entry.parent])]
        case e.FlowsEntry():
            return list(entry.flows.values())
    return []


def _read_by(
    formula: tree.Syntax, namespace: Namespace, subject: Subject
) -> Iterator[tuple[Namespace, e.Entry]]:
    for part in formula.walk():
        if isinstance(part, tree.Name) and (entry := namespace.find(part)):
            if namespace.declares(part) or part.key not in ("true", "false"):
                yield namespace, entry
        elif isinstance(part, tree.Attribute):
            owner = subject.meaning(part.owner, namespace)
            if isinstance(owner, Namespace) and (entry := owner.named(part.name.text)):
                yield owner, entry
