"""Which basis derives from which, and what each of them states."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

from tariffdsl.base.diagnostics import Diagnostic, error
from tariffdsl.base.limits import MAX_BASIS_DEPTH
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import Namespace
from tariffdsl.frontend.scope import Basis, Reader, Scope, Typed, mismatch
from tariffdsl.model import units
from tariffdsl.model.nodes import Cases, Const, Node, Ref
from tariffdsl.model.size import TooLargeError
from tariffdsl.model.tariff import Definition
from tariffdsl.syntax import tree

_IMPLAUSIBLE_INTEREST = Fraction(1, 4)


class Bases:
    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        # Members given with --set, by the basis's key.
        self.settings: dict[str, dict[str, tree.Member]] = {}
        self._parents: dict[Basis, Basis | None] = {}

    def lineage(self, basis: Basis) -> list[Basis]:
        """The basis and those that it derives from, nearest first."""
        chain = [basis]
        while parent := self._parent(chain[-1]):
            if parent in chain:
                # Named from the same basis wherever it is entered, so that it is reported once.
                circle = chain[chain.index(parent) :]
                at = circle.index(min(circle, key=lambda step: step.entry.name.span.start))
                names = " → ".join(step.entry.name.text for step in (*circle[at:], *circle[: at + 1]))
                span = circle[at].entry.name.span
                raise error(f"bases derive from each other: {names}", "Remove one 'from'.", span)
            if len(chain) > MAX_BASIS_DEPTH:
                message = f"this basis derives from more than {MAX_BASIS_DEPTH} others"
                raise TooLargeError(message, "Derive it from an earlier one.", basis.entry.name.span)
            chain.append(parent)
        return chain

    def _parent(self, basis: Basis) -> Basis | None:
        if basis not in self._parents:
            formula = basis.entry.parent
            self._parents[basis] = None  # "basis a from a.x" asks for a's members while this is open.
            try:
                parent = Scope(self.reader, basis.namespace).as_basis(formula) if formula else None
            finally:
                del self._parents[basis]
            self._parents[basis] = parent
        return self._parents[basis]

    def with_states(self, basis: Basis) -> Namespace | None:
        """The tariff whose states apply on this basis: its own, or that of one which it derives from."""
        return next((step.namespace for step in self.lineage(basis) if step.namespace.states), None)

    def own_members(self, basis: Basis) -> dict[str, tree.Member]:
        return {
            **basis.entry.members,
            **self._settings_of(basis.namespace, basis.namespace.key(basis.entry.name)),
        }

    def _settings_of(self, namespace: Namespace, name: str) -> Mapping[str, tree.Member]:
        """--set means the same basis in the tariff's parent too."""
        own = self.settings.get(namespace.prefix + name, {})
        if namespace.outer and namespace.is_parent:
            return {**self._settings_of(namespace.outer, name), **own}
        return own

    def members(self, basis: Basis) -> list[tree.Member]:
        """Own and inherited, nearest first."""
        return [member for step in self.lineage(basis) for member in self.own_members(step).values()]

    def member_keys(self, basis: Basis) -> list[str]:
        return list(dict.fromkeys(key for step in self.lineage(basis) for key in self.own_members(step)))

    def member_names(self, basis: Basis) -> list[str]:
        return list(dict.fromkeys(member.name.text for member in self.members(basis)))

    def passes_on(self, basis: Basis, name: str) -> bool:
        """Whether the member is merely the tariff's value of that name, as in "interest = interest"."""
        stated = map(self.own_members, self.lineage(basis))
        formula = next(own[key] for own in stated for key in (name, monthly_key(name)) if key in own).formula
        return isinstance(formula, tree.Name) and basis.namespace.key(formula) == name


def misspelt_member(member: tree.Member, meant: str) -> Diagnostic:
    return Diagnostic(f"nothing reads '{member.name.text}'", f"Did you mean '{meant}'?", member.name.span)


def check_rate(member: tree.Member, value: Typed, defined: Mapping[str, Definition]) -> None:
    span = member.formula.span
    if units.common(value.unit, units.RATE) is None:
        raise mismatch(value, "a rate", "Write it like 1.25%.", span)
    if member.name.key == "interest" and value.unit == units.PLAIN:
        for rate in map(float, _possible_figures(value.node, defined)):
            if abs(rate) >= _IMPLAUSIBLE_INTEREST:
                message = f"an interest rate of {rate:g} is {100 * rate:g}%"
                raise error(message, f"Write {rate:g}%, or {100 * rate:g}% if you mean it.", span)
    if not isinstance(value.node, Const):
        return
    if member.name.key == "interest" and value.node.value <= -1:
        raise error("interest must be above -100%", "Correct the rate.", span)
    if member.name.key != "interest" and not 0 <= value.node.value <= 1:
        remedy = "Write a rate with % or ‰, and an SOA id as table(ID)."
        raise error(f"{member.name.text} must lie between 0 and 1", remedy, span)


def _possible_figures(formula: Node, defined: Mapping[str, Definition]) -> Iterator[Fraction]:
    """The figures that the formula chooses among, directly or through named values."""
    pending, seen = [formula], set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        if isinstance(node, Const):
            yield node.value
        elif isinstance(node, Cases):
            pending += [node.otherwise, *reversed(node.values)]
        elif isinstance(node, Ref) and node.name in defined:
            pending.append(defined[node.name].body)
