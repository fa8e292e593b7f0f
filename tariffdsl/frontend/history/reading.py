"""Adds a tariff's events to its model as written."""

from collections.abc import Iterable
from dataclasses import replace

from tariffdsl.frontend.history.additions import Additions
from tariffdsl.frontend.history.conditions import replace_values
from tariffdsl.frontend.history.event_lines import EventLines
from tariffdsl.frontend.history.holding import Holding
from tariffdsl.frontend.history.past import step_of
from tariffdsl.frontend.history.sections import joined_events
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Scope
from tariffdsl.frontend.variants import library_word
from tariffdsl.model import history as h
from tariffdsl.model import units
from tariffdsl.model.build import add, op
from tariffdsl.model.nodes import ZERO, Cases, Ref, SeriesEntry
from tariffdsl.model.tariff import Model
from tariffdsl.syntax import event_tree as events
from tariffdsl.syntax import tree


def with_events(model: Model, scope: Scope, reader: FormulaReader) -> Model:
    namespace, added = scope.namespace, Additions(model.span)
    for name in (h.EVENT_AT, h.BEGAN_AT, h.EVENT_DAY):
        added.input(name, whole=True)
    joined = joined_events(namespace, reader.diagnostics)
    holding = Holding(replace(model, definitions=reader.definitions.defined), scope, reader, added)
    general = (line for event in joined.values() if event.effect != "adds" for line in event.general)
    holding.hold(_targets(line for event in joined.values() for line in event.lines), _targets(general))
    value = scope.at_step(Ref(h.EVENT_AT, ())).number(library_word("contract_value", namespace.file))
    added.value(h.VALUE, value.node)
    added.value(h.HORIZON, reader.definitions.horizon(scope))
    found = {x.header.name.key: EventLines(x, scope, reader, added, holding).read() for x in joined.values()}
    replace_values(namespace, reader)
    holding.take_over_values()
    _supply_the_last_change(scope, reader, added)
    _count_series_from_issue(reader)
    model = added.joined_to(replace(model, definitions=reader.definitions.defined))
    history = h.History(holding.held, found, tuple(added.inputs), tuple(added.values))
    return replace(model, history=history)


def _targets(lines: Iterable[tree.Syntax]) -> list[tree.Name]:
    return [line.target for line in lines if isinstance(line, events.Becomes | events.Solves)]


def _count_series_from_issue(reader: FormulaReader) -> None:
    """A series, such as a scenario, counts the contract's years and not those of a later slice."""
    defined = reader.definitions.defined
    for key, value in defined.items():
        if isinstance(
            entry := value.body.otherwise if isinstance(value.body, Cases) else value.body, SeriesEntry
        ):
            later = SeriesEntry(entry.row, add(entry.index, step_of(Ref(h.BEGAN_AT, ()), value)))
            body = (
                Cases(value.body.conditions, value.body.values, later)
                if isinstance(value.body, Cases)
                else later
            )
            defined[key] = replace(value, body=body)


def _supply_the_last_change(scope: Scope, reader: FormulaReader, added: Additions) -> None:
    """The library `events` has these values as they are for an unchanged contract."""
    changed_at = added.input(h.CHANGED_AT, whole=True, default=-1)
    supplied = {
        "is_changed": op(">=", changed_at, ZERO),
        "changed_at": op("max", changed_at, ZERO),
        "began_at": Ref(h.BEGAN_AT, ()),
        "paid_at_change": added.input(h.PAID, units.MONEY),
        "charged_at_change": added.input(h.CHARGED, units.MONEY),
    }
    defined = reader.definitions.defined
    for name, body in supplied.items():
        read = scope.typed(library_word(name, scope.namespace.file)).node
        if isinstance(read, Ref):
            defined[read.name] = replace(defined[read.name], body=body)
