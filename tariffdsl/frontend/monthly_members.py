"""How the yearly and the monthly members of a basis belong together."""

from collections.abc import Mapping

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.frontend.bases import Bases
from tariffdsl.frontend.scope import Basis
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import M, Node, Ref
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import bottom_up, referenced_names
from tariffdsl.syntax import tree


def is_level(key: str, defined: Mapping[str, Definition], seen: frozenset[str] = frozenset()) -> bool:
    """Whether the member is the same in all years."""
    if key not in defined or key in seen or not defined[key].is_member:
        return False

    def without_year(node: Node) -> Node:
        is_read = isinstance(node, Ref) and node.arguments and is_level(node.name, defined, seen | {key})
        return Ref(key, ()) if is_read else node

    return M not in bottom_up(without_year)(defined[key].body).free


def require_link(
    member: tree.Member, body: Node, stating: list[Basis], bases: Bases, defined: Mapping[str, Definition]
) -> None:
    """Else a change of the yearly member would not reach the months. `stating` ends with its basis."""
    name, yearly = member.name.text, stating[0].namespace.key(member.name)
    if any(yearly in bases.own_members(step) for step in stating):
        read = reachable(referenced_names(body), lambda x: defined[x].names_read if x in defined else ())
        if f"{stating[0].entry.key}.{yearly}" not in read:
            remedy = f"Derive it by a rule, as in {name}[month] = {_usual_rule(name)}, or remove one of them."
            message = (
                f"{name}[month] does not follow from the yearly {name} of '{stating[0].entry.name.text}'"
            )
            raise error(message, remedy, member.span)


def lacks_twin(basis: Basis, member: Definition, monthly: bool) -> TariffError:
    """For a rate that is needed on the other grid."""
    name, title = member.name.rpartition(".")[2], basis.entry.name.text
    if not monthly:
        remedy = f"State a yearly {name} too, or write the flows in months and value them 'at month'."
        return error(
            f"a yearly {name} is needed, but the basis '{title}' has a monthly one", remedy, member.span
        )
    remedy = f"Add the rule to the basis, such as: {name}[month] = {_usual_rule(name)}"
    return error(f"the basis '{title}' does not say how its {name} becomes monthly", remedy, member.span)


def _usual_rule(name: str) -> str:
    return f"{'monthly_interest' if name == 'interest' else 'constant_force'}({name})"
