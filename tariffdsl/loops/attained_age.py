"""Lets all ages at entry share their tables, where rates depend only on the age reached.

If a formula reads the year m only in m + x, for one input x, then it is a formula of y = m + x that does not
read x. On a generation table that leaves a column for each year of birth, in place of one for each life.
"""

from dataclasses import replace
from functools import cache

from tariffdsl.analysis.factoring import factored
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.limits import MAX_YEARS
from tariffdsl.loops.shapes import MOST_SHAPES, Shapes
from tariffdsl.loops.steps import Shortcut
from tariffdsl.model import build, units
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, const, mul, op, sub
from tariffdsl.model.inequalities import Form, linear_form
from tariffdsl.model.nodes import ONE, ZERO, Lambda, M, Node, Op, Ref, Var
from tariffdsl.model.tariff import Definition, Model, with_nodes
from tariffdsl.model.walk import abstract, apply, bottom_up, descendants, free_in_order, rebuilt, substitute

# The tables of fewer lives fit the processor's cache as they are.
_LEAST_LIVES = 1000
_FIRST, _LAST, _AT = (Var(f"{name}#attained", True) for name in ("first", "last", "at"))


class _ReadsEntryAgeError(Exception):
    pass


def by_attained_age(model: Model) -> Model:
    """Present values must be factored and split already."""
    analysis, added = Analysis(model), dict[str, Definition]()
    shapes, ages = Shapes(analysis), (Ref(item.key, ()) for item in model.inputs if item.kind == "years")
    shifts = [_Shift(analysis, age, added) for age in ages if analysis.facts.implies(op(">=", age, ZERO))]

    def shifted(node: Node) -> Node:
        if isinstance(node, n.LastYear | n.PresentValue) and not getattr(node, "is_monthly", False):
            rates = [part for part in node.children if isinstance(part, Lambda)]
            if not any(part.free for part in rates) and _LEAST_LIVES <= shapes.count(*rates) <= MOST_SHAPES:
                for shift in (shift for shift in shifts if shift.age.name in shapes.keys(*rates)):
                    try:
                        return (
                            shift.of_last_year(node) if isinstance(node, n.LastYear) else shift.of_value(node)
                        )
                    except _ReadsEntryAgeError:
                        continue
        return node

    change = bottom_up(shifted)
    for shift in shifts:
        shift.change = change
    definitions = {key: with_nodes(definition, change) for key, definition in model.definitions.items()}
    requirements = with_nodes(model.requirements, change)
    return replace(model, requirements=requirements, definitions=definitions | added)


class _Shift:
    """Writes formulas of the year as formulas of M = year + age, for years from 1."""

    def __init__(self, analysis: Analysis, age: Ref, added: dict[str, Definition]) -> None:
        self._analysis, self.age, self._added = analysis, age, added
        self._facts = analysis.facts.given(op(">=", M, ONE))
        self._of, self._open = cache(self._shifted), set[str]()
        # The age at which a table ends is found from the age at entry, but takes few values. It is passed in.
        self._ends: dict[Node, Var] = {}
        self.change = bottom_up(lambda node: node)

    def of_last_year(self, node: n.LastYear) -> Node:
        rate = substitute(self._of(apply(node.rates, M)), {M: add(M, self.age)})
        return n.LastYear(abstract(M, substitute(rate, self._passed(rate))))

    def of_value(self, value: n.PresentValue) -> Node:
        amount = substitute(apply(value.amount, M), {M: sub(M, self.age)})
        discount, staying, leaving = (
            abstract(M, self._of(apply(x, M))) for x in (value.discount, value.staying, value.leaving)
        )
        parts = abstract(M, amount), discount, staying, leaving
        moved = n.PresentValue(value.basis, value.event, value.payday, _FIRST, _LAST, _AT, *parts)
        body = factored(
            moved.during(_FIRST, _FIRST if value.first is value.last else _LAST, _AT), self._analysis
        )
        if any(
            self._reads_age(part.amount) for part in descendants(body) if isinstance(part, n.PresentValue)
        ):
            raise _ReadsEntryAgeError
        ends = self._passed(body)
        given = {
            x: add(year, self.age)
            for x, year in ((_FIRST, value.first), (_LAST, value.last), (_AT, value.at))
        } | ends
        parameters = tuple(dict.fromkeys(free_in_order(body)))
        key = self._define(f"{value.basis} by attained age", parameters, body)
        fits = op("<=", add(op("max", value.last, value.at), self.age), const(MAX_YEARS))
        tests = [
            op(">=", value.at, ZERO),
            op(">=", value.first, ONE),
            fits,
            *(op(">=", end, ZERO) for end in ends.values()),
        ]
        return Shortcut(build.all_of(tests), Ref(key, tuple(given[x] for x in parameters)), value)

    def _passed(self, formula: Node) -> dict[Var, Node]:
        return {
            variable: self.change(end) for end, variable in self._ends.items() if variable in formula.free
        }

    def _reads_age(self, node: Node) -> bool:
        return self.age.name in self._analysis.inputs_read(node)

    def _shifted(self, node: Node) -> Node:
        if M not in node.free:
            if self._reads_age(node):
                raise _ReadsEntryAgeError
            return node
        match node:
            case Ref(name, (year,)) if year is M:
                return self._call(self._analysis.model.definitions[name])
            case n.Cases(conditions, values, otherwise):
                decided = [self._decided(condition) for condition in conditions]
                open_cases = build.cases(decided, values, otherwise)
                return rebuilt(open_cases, self._of) if open_cases is node else self._of(open_cases)
            case Op(sign, (left, right)) if (
                sign in build.COMPARISONS and left is M and isinstance(right, n.LastYear)
            ):
                end = add(right, self.age)
                return op(sign, M, self._ends.setdefault(end, Var(f"end#{len(self._ends)}", True)))
            case Op("+" | "-") if (form := linear_form(node)).get(M) and form.get(M) == form.get(self.age):
                del form[self.age]
                return self._sum(form)
            case Op() | n.Lookup() | n.Fail():
                return rebuilt(node, self._of)
        raise _ReadsEntryAgeError

    def _decided(self, condition: Node) -> Node:
        is_about_years = all(isinstance(part, n.Const | Op) or part is M for part in descendants(condition))
        holds = self._facts.decide(condition) if is_about_years else None
        return condition if holds is None else const(holds)

    def _sum(self, form: Form) -> Node:
        if not all(
            self._analysis.is_whole(term) and weight.denominator == 1 for term, weight in form.items()
        ):
            raise _ReadsEntryAgeError  # In another order, its last digit could change.
        return build.total(
            mul(const(weight), term if term is M else self._of(term)) for term, weight in form.items()
        )

    def _call(self, definition: Definition) -> Node:
        begins_in_time = definition.first in (None, ZERO, ONE)
        if definition.key in self._open or definition.last or not (definition.is_yearly and begins_in_time):
            raise _ReadsEntryAgeError
        self._open.add(definition.key)
        try:
            body = self._of(definition.body)
        finally:
            self._open.remove(definition.key)
        parameters = (M, *(variable for variable in self._ends.values() if variable in body.free))
        return Ref(self._define(definition.name, parameters, body, definition), parameters)

    def _define(
        self, name: str, parameters: tuple[Var, ...], body: Node, original: Definition | None = None
    ) -> str:
        known = (x.key for x in self._added.values() if (x.name, x.body) == (name, body))
        key, span = next(known, f"attained {len(self._added)}"), (original or self._analysis.model).span
        self._added[key] = Definition(key, name, span, units.NUMBER, parameters, body)
        return key
