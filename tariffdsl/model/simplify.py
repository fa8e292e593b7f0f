"""Decides what is constant, exactly, and drops the parameters and definitions that nothing needs."""

from dataclasses import replace

from tariffdsl.model import build
from tariffdsl.model.graph import components, reachable
from tariffdsl.model.nodes import Cases, Const, Label, M, Node, Op, PresentValue, Ref
from tariffdsl.model.tariff import Check, Definition, Model, nodes_of, rewritten, with_nodes
from tariffdsl.model.walk import rebuilt, referenced_names, under_binders

# Where floating-point noise could flip a result, constants are worked out as fractions.
_DECIDING = {*build.COMPARISONS, "and", "or", "not", "floor", "ceil", "round"}


def simplify(model: Model) -> Model:
    model = _drop_unused_parameters(model)
    while True:
        # Only a definition that has lost its parameters can have become a constant.
        simpler = _drop_unused_parameters(_fold_constants(model))
        if all(
            value.parameters == model.definitions[key].parameters
            for key, value in simpler.definitions.items()
        ):
            return replace(simpler, checks=tuple(_without_unused_years(check) for check in simpler.checks))
        model = simpler


def reads(model: Model, key: str) -> list[str]:
    """The definitions that a definition reads directly."""
    return [name for name in model.definitions[key].names_read if name in model.definitions]


def in_dependency_order(model: Model) -> list[list[str]]:
    return components(model.definitions, lambda key: reads(model, key))


def only_needed(model: Model) -> Model:
    roots = [
        name for name in (*model.outputs, *referenced_names(*nodes_of(model))) if name in model.definitions
    ]
    needed = set(reachable(roots, lambda key: reads(model, key)))
    return replace(
        model, definitions={key: value for key, value in model.definitions.items() if key in needed}
    )


def _drop_unused_parameters(model: Model) -> Model:
    # Starts from nothing, so that a parameter which a recursion only passes on counts as unused.
    used: dict[str, list[int]] = {key: [] for key in model.definitions}

    def drop(node: Node) -> Node:
        if isinstance(node, Ref) and node.name in used:
            return Ref(node.name, tuple(node.arguments[position] for position in used[node.name]))
        return node

    definitions: dict[str, Definition] = {}
    for group in in_dependency_order(model):
        settled = False
        while not settled:
            settled = True
            for key in group:
                trimmed = model.definitions[key]
                if any(
                    len(used[name]) < len(model.definitions[name].parameters) for name in reads(model, key)
                ):
                    trimmed = with_nodes(trimmed, under_binders(drop))
                free = {M} if trimmed.first else set()
                free.update(*(node.free for node in nodes_of(trimmed)))
                positions = [at for at, parameter in enumerate(trimmed.parameters) if parameter in free]
                settled &= positions == used[key] or key not in _recursive(model, group)
                used[key] = positions
                parameters = tuple(trimmed.parameters[at] for at in positions)
                if parameters != trimmed.parameters:
                    is_monthly = trimmed.is_monthly and M in parameters
                    trimmed = replace(trimmed, parameters=parameters, is_monthly=is_monthly)
                definitions[key] = trimmed
    return replace(
        with_nodes(model, under_binders(drop)),
        definitions={key: definitions[key] for key in model.definitions},
    )


def _recursive(model: Model, group: list[str]) -> list[str]:
    return group if len(group) > 1 or group[0] in reads(model, group[0]) else []


def _fold_constants(model: Model) -> Model:
    constants: dict[str, Node] = {}
    inline = under_binders(lambda node: constants.get(node.name, node) if isinstance(node, Ref) else node)

    def constant(node: Node) -> Node:
        return value if isinstance(value := inline(node), Const | Label) else node

    def decide(node: Node) -> Node:
        match node:
            case Op(operator, _) if operator in _DECIDING:
                return rebuilt(node, constant) if operator in ("and", "or") else constant(node)
            case Cases(conditions, values, otherwise):
                return build.cases([constant(condition) for condition in conditions], values, otherwise)
            case PresentValue():
                return node.during(constant(node.first), constant(node.last), constant(node.at))
        return node

    definitions = dict(model.definitions)
    for group in in_dependency_order(model):
        definition = definitions[group[0]]
        if not definition.parameters and isinstance(value := constant(definition.body), Const | Label):
            constants[definition.key] = value
            if not isinstance(definition.body, Ref | Const | Label):
                definitions[definition.key] = replace(definition, body=value, formula=definition.body)
    return rewritten(replace(model, definitions=definitions), under_binders(decide))


def _without_unused_years(check: Check) -> Check:
    yearly = any(M in node.free for node in nodes_of(check.claims))
    return check if yearly else replace(check, first=None, last=None, is_monthly=False)
