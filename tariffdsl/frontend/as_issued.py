"""Checks and equations speak of a contract that stays in its first state, unless they name its state."""

from tariffdsl.frontend.namespace import Namespace
from tariffdsl.model.nodes import ZERO, Label, Node, With
from tariffdsl.model.walk import referenced_names
from tariffdsl.syntax import tree


def as_issued(formula: Node, statement: tree.Syntax, namespace: Namespace) -> Node:
    inputs = namespace.state_inputs()
    if not (inputs and referenced_names(formula)):
        return formula
    if any(isinstance(part, tree.Name) and namespace.find(part) in inputs for part in statement.walk()):
        return formula
    return With(tuple(entry.key for entry in inputs), (Label(namespace.states.first), ZERO), formula)
