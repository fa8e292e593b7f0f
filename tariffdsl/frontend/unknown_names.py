"""Words the error for a name that means nothing where it stands."""

from tariffdsl.base.diagnostics import TariffError, error
from tariffdsl.base.spelling import suggestion
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.builtins import BUILTINS
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Scope
from tariffdsl.syntax import tree

_USUAL_BASES = ("pricing", "reserving")
# Each takes a search through all names.
_MOST_SUGGESTIONS = 100


def unknown_name(word: tree.Word, scope: Scope) -> TariffError:
    namespace = scope.namespace
    if namespace.may_be_unparsed(word):
        return TariffError([])
    if unsolved := _unsolved_flow(word, namespace):
        return unsolved
    bases = [entry for entry in namespace.entries.values() if isinstance(entry, e.BasisEntry)]
    owner = next(
        (basis.name.text for basis in bases if {word.key, monthly_key(word.key)} & basis.members.keys()), None
    )
    if owner and scope.basis:
        basis = scope.basis.entry.name.text
        remedy = f"Add it there, or derive the basis: basis {basis} from {owner}"
        return error(f"the basis '{basis}' has no '{word.text}'", remedy, word.span)
    if owner:
        remedy = f"Write {owner}.{word.text}, or put 'on {owner}' before the '='."
        return error(f"'{word.text}' belongs to a basis, and none is named here", remedy, word.span)
    if word.key.startswith("_") and word.text in namespace.visible_names():
        remedy = "A name that begins with _ is private to its file. Drop the _ there to share it."
        return error(f"'{word.text}' belongs to another file", remedy, word.span)
    if word.key in _USUAL_BASES:
        remedy = (
            f"Add the section 'basis {word.text}', with interest = … and mortality = … indented below it."
        )
        return error(f"there is no basis '{word.text}'", remedy, word.span)
    if word.key in BUILTINS:
        remedy = f"Write it like this: {BUILTINS[word.key][1].replace('NAME', word.key)}"
        return error(f"'{word.text}' is a function", remedy, word.span)
    remedy = "Define it, or add the library that does with 'use'."
    if len(namespace.loader.diagnostics) < _MOST_SUGGESTIONS:
        members = [member.name.text for basis in bases for member in basis.members.values()]
        known = [*namespace.visible_names(), *members, *scope.local, *BUILTINS]
        remedy = suggestion(word.text, known, remedy)
    return error(f"unknown name '{word.text}'", remedy, word.span)


def _unsolved_flow(word: tree.Word, namespace: Namespace) -> TariffError | None:
    """One error at the flow, however often its name or symbol is read."""
    for flow in namespace.flows():
        if flow.pays_own_name and word.key in (flow.name.key, (flow.symbol or flow.name).key):
            unknown = (flow.symbol or flow.name).text
            remedy = (
                f"Give an amount, or add: solve {unknown} on pricing: pv(premiums) = pv(benefits + costs)"
            )
            message = f"the flow '{flow.name.text}' has no amount, and nothing defines or solves it"
            return error(message, remedy, flow.name.span)
    return None
