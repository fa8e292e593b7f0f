"""Puts the yearly members of a monthly recursion on its grid, such as a bonus that a fund earns each year."""

from dataclasses import replace

from tariffdsl.model import months
from tariffdsl.model.build import if_
from tariffdsl.model.nodes import ZERO, M, Node, Ref
from tariffdsl.model.simplify import in_dependency_order
from tariffdsl.model.tariff import Definition, Model, with_nodes
from tariffdsl.model.walk import bottom_up, substitute


def on_one_grid(model: Model) -> Model:
    """Each such member gets a monthly twin, which has its value in the months that end a year."""
    definitions = dict(model.definitions)
    for group in in_dependency_order(model):
        members = [definitions[key] for key in group]
        if any(member.is_monthly for member in members):
            definitions |= _with_twins(members)
    return replace(model, definitions=definitions)


def _with_twins(members: list[Definition]) -> dict[str, Definition]:
    twins = {x.key: f"{x.key}:monthly" for x in members if x.is_yearly and not x.is_monthly}

    def of_twin(node: Node) -> Node:
        if isinstance(node, Ref) and node.name in twins:
            return Ref(twins[node.name], (months.in_months(node.arguments[0]), *node.arguments[1:]))
        return node

    changed = {}
    for member in members if twins else ():
        if member.key in twins:
            changed[member.key] = replace(member, body=of_twin(Ref(member.key, member.parameters)))
            body = if_(months.ends_a_year(M), substitute(member.body, {M: months.year_around(M)}), ZERO)
            first, last = (end and months.in_months(end) for end in (member.first, member.last))
            member = replace(
                member,
                key=twins[member.key],
                body=body,
                first=first,
                last=last,
                origin=member.origin or member.key,
                is_monthly=True,
            )
        changed[member.key] = with_nodes(member, bottom_up(of_twin))
    return changed
