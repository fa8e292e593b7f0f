"""The tariff that a report describes, with the formulas that only the report asks for."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.mixed_recursions import on_one_grid
from tariffdsl.analysis.specialise import specialise
from tariffdsl.base.diagnostics import Source, TariffError
from tariffdsl.base.files import Files
from tariffdsl.frontend import entries as e
from tariffdsl.frontend.builder import read_tariff
from tariffdsl.frontend.monthly_files import monthly_key
from tariffdsl.frontend.namespace import ROLES, Namespace
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import BROKEN, Basis, Flows, Scope, Typed, Value
from tariffdsl.frontend.settings import apply_setting
from tariffdsl.frontend.variants import library_word
from tariffdsl.model import units
from tariffdsl.model.build import mul, op
from tariffdsl.model.nodes import ONE, ZERO, Invalid, Lookup, M, Node, Op, Ref, Solution, With
from tariffdsl.model.simplify import only_needed, simplify
from tariffdsl.model.table import Table
from tariffdsl.model.tariff import Definition, nodes_of
from tariffdsl.model.walk import apply, descendants
from tariffdsl.solver.solve import solve
from tariffdsl.syntax import tree

# The keys of the report's own formulas. No name in a tariff has a space.
LOADING_DUE, COMMISSIONS_DUE = "loading due", "commissions due"


def flow_value_key(role: str, flow: str) -> str:
    return f"value of {role}.{flow}"


def member_value_key(member: str) -> str:
    return f"value of member {member}"


def equation_key(unknown: str, position: int) -> str:
    return f"equation {position} of {unknown}"


class Subject:
    """`model` has every definition, needed or not. `solved` has what the worked contract calculates."""

    def __init__(self, path: Path, tables: Path | None = None, settings: Sequence[str] = ()) -> None:
        self.files = Files(tables)
        self.reading = read_tariff(path, self.files, settings)
        self.namespace, written = self.reading.namespace, self.reading.written
        self.reader = FormulaReader(self.namespace.loader)
        self._scope = Scope(self.reader, self.namespace)
        for setting in settings:
            apply_setting(setting, self._scope, self.reader)
        figures = [*self._flow_values(), *self._loading_and_commissions()]
        own = {item.key: item for item in (*figures, *self._equations())}
        self.as_written = {**written.definitions, **self.reader.definitions.defined}
        definitions = {**self.as_written, **own}
        self.model = simplify(specialise(replace(written, definitions=definitions, checks=(), examples=())))
        self.analysis = Analysis(self.model)
        members = {item.key: item for item in self._member_values()}
        extended = replace(self.model, definitions={**self.model.definitions, **members})
        unknowns = [key for key, item in written.definitions.items() if item.is_solved]
        wanted = [*(item.key for item in figures), *members, *unknowns]
        extra = (key for key in wanted if self._is_valid(extended.definitions[key]))
        self.solved = solve(
            only_needed(
                replace(on_one_grid(extended), outputs=tuple(dict.fromkeys((*written.outputs, *extra))))
            )
        )

    def meaning(self, formula: tree.Syntax, namespace: Namespace) -> Value:
        return Scope(self.reader, namespace).evaluate(formula)

    def requirements(self) -> list[tree.Require]:
        """Those that concern a contract. A library's others have been decided for the whole tariff."""
        asked = {rule.span for rule in self.reading.written.requirements}
        return [rule for rule in self.namespace.requirements if rule.span in asked]

    def bases(self, namespace: Namespace) -> list[Basis]:
        return [Basis(namespace, x) for x in namespace.entries.values() if isinstance(x, e.BasisEntry)]

    def main_basis(self, namespace: Namespace) -> Basis | None:
        bases = self.bases(namespace)
        named = (basis for basis in bases if basis.entry.name.key == "pricing")
        return next(named, bases[0] if len(bases) == 1 else None)

    def sources(self) -> list[Source]:
        namespaces = (self.namespace, *self.reader.inner.values())
        return [file.source for namespace in namespaces for file in namespace.files]

    def tables(self) -> list[Table]:
        formulas = nodes_of(tuple(self.reading.model.definitions.values()))
        return list(dict.fromkeys(node.table for node in descendants(*formulas) if isinstance(node, Lookup)))

    def _is_valid(self, definition: Definition) -> bool:
        """A member or flow that nothing uses may need a name that the tariff lacks."""
        known = self.model.definitions
        reached = (known[key] for key in self.analysis.reached(*nodes_of(definition)) if key in known)
        return not any(isinstance(node, Invalid) for node in descendants(*nodes_of((definition, *reached))))

    def _own(self, key: str, value: Typed, first: Node | None = None) -> Definition:
        span, last = self.namespace.file.header.span, self.reading.written.horizon if first else None
        return Definition(key, key, span, value.unit, (M,) if first else (), value.node, first, last)

    def _flows(self, name: str) -> Flows | None:
        entry = self.namespace.named(name)
        value = self.reader.read_entry(entry, self._scope, entry.name.span) if entry else None
        return value if isinstance(value, Flows) else None

    def _valued(self, function: str, paid: Flows, basis: Basis, at: Node) -> Typed:
        """As the built-in function gives it, which knows about states."""
        callee, flows, time = (library_word(name, self.namespace.file) for name in (function, "paid", "time"))
        call = tree.Call(callee.span, callee, (flows, tree.Keyword(time.span, "at", time)))
        scope = replace(self._scope, basis=basis, local={"paid": paid, "time": Typed(at, units.YEARS)})
        if (value := scope.typed(call)) is BROKEN:
            raise TariffError([])
        return value

    def _flow_values(self) -> Iterator[Definition]:
        basis = self.main_basis(self.namespace)
        for role in ROLES if basis else ():
            for payment in (self._flows(role) or Flows(())).payments:
                assert basis and payment.name
                with suppress(TariffError):  # A basis that values nothing need not state an interest rate.
                    value = self._valued("pv", Flows((payment,)), basis, ZERO)
                    yield self._own(flow_value_key(role, payment.name.key), Typed(value.node, units.MONEY))

    def _loading_and_commissions(self) -> Iterator[Definition]:
        """What falls due of each at an anniversary. The loading is a part of each premium."""
        written = self.reading.written.definitions
        loading, premium = written.get("loading"), written.get("gross_premium")
        commissions, premiums = self._flows("commissions"), self._flows("premiums")
        reserving = (basis for basis in self.bases(self.namespace) if basis.entry.name.key == "reserving")
        basis = next(reserving, self.main_basis(self.namespace))
        if not (loading and loading.unit == units.MONEY and commissions and premiums and basis):
            return
        with suppress(TariffError):
            yield self._own(COMMISSIONS_DUE, self._valued("due", commissions, basis, M), ZERO)
            if premium and not (loading.is_yearly or premium.is_yearly):
                share = op("/", self._valued("due", premiums, basis, M).node, Ref(premium.key, ()))
                yield self._own(LOADING_DUE, Typed(mul(Ref(loading.key, ()), share), units.MONEY), ZERO)

    def _equations(self) -> Iterator[Definition]:
        for key, definition in self.reading.written.definitions.items():
            if isinstance(system := definition.body, Solution):
                for position, residual in enumerate(system.residuals):
                    trial = apply(residual, *[ZERO] * len(system.searches))
                    assert isinstance(trial, With)
                    is_difference = isinstance(trial.body, Op) and trial.body.operator == "-"
                    sides = trial.body.children if is_difference else (trial.body, ZERO)
                    yield self._own(equation_key(key, position), Typed(Op("=", sides), units.CONDITION))

    def _member_values(self) -> Iterator[Definition]:
        """The members that a basis states itself, unless they change with the time of valuation."""
        for basis in self.bases(self.namespace):
            for name in self.reader.bases.own_members(basis):
                member = self.model.definitions[f"{basis.entry.key}.{name}"]
                if name.endswith(monthly_key("")):
                    continue
                is_yearly = member.parameters == (M,) and self.model.horizon is not ZERO
                if member.unit.is_numeric and (is_yearly or not member.parameters):
                    value = Typed(Ref(member.key, member.parameters), member.unit)
                    own = self._own(member_value_key(member.key), value, ONE if is_yearly else None)
                    yield replace(own, last=self.model.horizon if is_yearly else None)
