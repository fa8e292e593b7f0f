"""At a date, a result of the kind `payable` is taken after the payments since its anniversary."""

from dataclasses import replace

from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import Scope
from tariffdsl.frontend.variants import formula_of
from tariffdsl.model.kinds import Kind
from tariffdsl.model.nodes import M
from tariffdsl.model.tariff import Model
from tariffdsl.model.variant import Library
from tariffdsl.syntax import tree


def with_values_as_owed(model: Model, scope: Scope, reader: FormulaReader) -> Model:
    """Each such result goes through the function as_owed of the library balance_date."""
    defined, namespace, keys = reader.definitions.defined, scope.namespace, {}
    function = formula_of(Library("as_owed"), namespace.file)
    for entry in namespace.entries.values():
        if (
            entry.key in model.outputs
            and (value := defined[entry.key]).kind == Kind.PAYABLE
            and not value.is_monthly
        ):
            call = tree.Call(function.span, function, (tree.Name(entry.name.span, entry.name.text),))
            keys[entry.key] = key = f"{entry.key}:as owed"
            defined[key] = replace(value, key=key, body=scope.at_step(M).typed(call).node)
    outputs, shown = (tuple(keys.get(key, key) for key in group) for group in (model.outputs, model.shown))
    return replace(model, outputs=outputs, shown=shown)
