"""A tariff that changes another by the libraries `changes.*` has that one's inputs and flows."""

from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from tariffdsl.base.diagnostics import error
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.calls import Call
from tariffdsl.frontend.history.changed_tariffs import is_changed_tariff
from tariffdsl.frontend.inputs import read_input
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Flows, Scope, Value
from tariffdsl.frontend.variants import library_word
from tariffdsl.model import units
from tariffdsl.model.build import const, op, sub
from tariffdsl.model.nodes import Const, Lambda, Node, PresentValue, Ref
from tariffdsl.model.tariff import Input, Model, Requirement, rewritten
from tariffdsl.model.walk import under_binders
from tariffdsl.syntax import tree

if TYPE_CHECKING:
    from tariffdsl.frontend.reader import FormulaReader

_UNCHANGED_FLOWS = "the flows as unchanged"


def unchanged_tariff(scope: Scope) -> Namespace | None:
    """The one that has the flows, if this is a changed tariff."""
    if not is_changed_tariff(scope.namespace):
        return None
    found = scope.evaluate(library_word("unchanged", scope.namespace.file))
    return found if isinstance(found, Namespace) else None


def adopted_inputs(scope: Scope) -> list[tuple[Input, Requirement | None]]:
    """Those of the original that the tariff does not declare again. A contract's cell for one must count."""
    found, chain, outer = [], list[Namespace](), unchanged_tariff(scope)
    while outer is not None and outer is not scope.namespace:
        chain, outer = [*chain, outer], outer.outer
    for at, inner in enumerate(chain):
        for entry in [x for x in inner.entries.values() if isinstance(x, e.InputEntry)]:
            name, above = entry.name.key, [*chain[at + 1 :], scope.namespace]
            if entry.key != inner.prefix + name or any(name in namespace.entries for namespace in above):
                continue
            if _can_be_adopted(entry, inner):
                for namespace in above:
                    namespace.entries[name] = e.InputEntry(
                        namespace.prefix + name, entry.name, entry.declaration, description=entry.description
                    )
                    namespace.labels |= {label.key: label.text for label in entry.declaration.type.choices}
            elif not entry.declaration.default:
                continue
            found.append((entry, replace(scope, namespace=inner)))
    return [_as_own(entry, inner) for entry, inner in found]


def _can_be_adopted(entry: e.InputEntry, inner: Namespace) -> bool:
    """An amount that follows another by its default must go on following it in each slice."""
    item = entry.declaration
    is_money = item.type.kind is not None and item.type.kind.key == "money"
    follows = is_money and item.default is not None and not isinstance(item.default, tree.Number)
    return not (item.yearly or follows or entry in inner.state_inputs())


def _as_own(entry: e.InputEntry, inner: Scope) -> tuple[Input, Requirement | None]:
    """An input that the original goes on taking from its default is read only to refuse another value."""
    item = replace(read_input(entry, inner), key=entry.name.key, name=entry.name.text, symbol="")
    if _can_be_adopted(entry, inner.namespace):
        return item, None
    assert item.default is not None
    given = Ref(item.key, ())
    is_default = op("=", given, item.default)
    if item.unit == units.MONEY:
        is_default = op("<=", op("abs", sub(given, item.default)), const(Fraction(1, 200)))
    message = (
        f"{item.name} differs from its default, which the changed tariff follows; "
        "declare the input there too, or give the change as an event"
    )
    return replace(item, is_state_since=False), Requirement(item.span, is_default, message)


def changed_flows(word: tree.Name, flows: Flows, scope: Scope) -> Flows:
    """In a changed tariff's own files, an empty `benefits` means the original's, as they are changed."""
    if flows.payments or is_standard_library(word.span.source) or not (inner := unchanged_tariff(scope)):
        return flows
    found = replace(scope, namespace=inner, local={}).as_flows(word)
    return Flows(tuple(replace(payment, is_changed=True) for payment in found.payments))


def on_changed_flows(call: Call, reader: "FormulaReader") -> Value | None:
    """The call's value, if it is one on such flows."""
    scope, at = call.scope, call.keyword("at")
    if _UNCHANGED_FLOWS in scope.local or not call.arguments or not is_changed_tariff(scope.namespace):
        return None
    flows = scope.evaluate(call.arguments[-1 if call.name == "due_on" else 0])
    if not (isinstance(flows, Flows) and any(payment.is_changed for payment in flows.payments)):
        return None
    if (
        at is None
        or call.name not in ("pv", "due")
        or not all(payment.is_changed for payment in flows.payments)
    ):
        remedy = (
            "Use pv(…) or due(…) with 'at', on the original's flows alone, or give the change with --events."
        )
        raise error("the flows of a changed tariff cannot be read like this", remedy, call.syntax.span)
    year, span = tree.Name(at.span, "m"), call.syntax.span
    arguments = (
        replace(x, value=year) if isinstance(x, tree.Keyword) and x.keyword == "at" else x
        for x in call.syntax.arguments
    )
    inner = replace(call.syntax, arguments=tuple(arguments))
    changed = tree.Index(
        span, tree.Call(span, library_word("as_changed", scope.namespace.file), (inner,)), at
    )
    return reader.evaluate(changed, replace(scope, local={**scope.local, _UNCHANGED_FLOWS: flows}))


def without_idle_flows(model: Model) -> Model:
    """Those of a paid-up contract pay nothing where the original is not converted."""

    def dropped(node: Node) -> Node:
        amount = (
            node.amount.body if isinstance(node, PresentValue) and isinstance(node.amount, Lambda) else None
        )
        return amount if isinstance(amount, Const) and not amount.value else node

    return rewritten(model, under_binders(dropped))
