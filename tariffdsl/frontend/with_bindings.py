"""The right sides of `with`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from tariffdsl.base.diagnostics import error
from tariffdsl.frontend.bases import check_rate
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Scope, Slot, require_unit
from tariffdsl.model.nodes import Node, Ref
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import abstract_all, bottom_up, fresh
from tariffdsl.syntax import tree


def replacement(binding: tree.Binding, slot: Slot, scope: Scope, defined: Mapping[str, Definition]) -> Node:
    """For a yearly name it is a formula of that name's own year."""
    variables = [fresh("m"), fresh("valued_at"), fresh("duration")][: slot.arity]
    if variables and scope.year and not is_standard_library(binding.span.source):
        _refuse_two_meanings(binding, "m")
        if slot.monthly and scope.month:
            _refuse_two_meanings(binding, "month")
    own = scope.at_step(variables[0], slot.monthly) if variables else scope
    own = replace(own, valued_at=variables[1]) if slot.arity >= 2 else own
    value = (replace(own, duration=variables[2]) if slot.arity == 3 else own).typed(binding.value)
    require_unit(slot.unit, value, binding.value.span)
    name = binding.target.name if isinstance(binding.target, tree.Attribute) else binding.target
    if slot.arity >= 2 and isinstance(name, tree.Word) and name.key == "interest":
        check_rate(tree.Member(binding.span, name, None, "", True, binding.value), value, defined)
    return abstract_all(variables, value.node)


def _refuse_two_meanings(binding: tree.Binding, index: str) -> None:
    names = {part.key: part for part in binding.value.walk() if isinstance(part, tree.Name)}
    if index in names and "valued_at" not in names:
        raise error(
            f"{index} could be the {'year' if index == 'm' else index} of {binding.target.span.text}, "
            "or that of the formula around it",
            "For its own year, define the path apart (table path = …) and write just its name. "
            "For the surrounding year, pass the value to a function that holds the 'with'.",
            names[index].span,
        )


def in_other_preludes(
    replacements: Mapping[str, Node], namespace: Namespace, others: Iterable[Namespace]
) -> dict[str, Node]:
    """Each tariff has its own copy of the prelude, and shifted() must reach a table from any of them."""
    found = {}
    for other in others:
        pairs = zip(namespace.prelude_entries(), other.prelude_entries(), strict=True)
        keys = {own.key: theirs.key for own, theirs in pairs}
        for key in (key for key in replacements if key in keys and keys[key] not in replacements):
            found[keys[key]] = _renamed(replacements[key], key, keys[key])
    return found


def _renamed(formula: Node, old: str, new: str) -> Node:
    def rename(node: Node) -> Node:
        return Ref(new, node.arguments) if isinstance(node, Ref) and node.name == old else node

    return bottom_up(rename)(formula)
