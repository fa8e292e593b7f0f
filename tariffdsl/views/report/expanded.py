"""Typesets a formula of the model, in which functions and flows are written out."""

from tariffdsl.frontend import entries as e
from tariffdsl.model import nodes as n
from tariffdsl.model import units
from tariffdsl.model.build import COMPARISONS, add, const, sub
from tariffdsl.model.nodes import ONE, ZERO, M, Node
from tariffdsl.model.size import Sizes
from tariffdsl.model.states import DURATION
from tariffdsl.model.walk import apply, descendants, fresh
from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.actuarial import Actuarial, Standard, standards
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.symbols import Symbols, standard
from tariffdsl.views.report.terms import tidied

_MOST_OPERATIONS = 1500
_INFIX = ("+", "-", "*", "/", "^", "and", "or")
_TYPESET = (n.Const, n.Label, n.Var, n.Bound, n.Lambda, n.Ref, n.Op, n.Cases, n.Fail, n.Over, Standard)


class Expanded:
    def __init__(self, symbols: Symbols) -> None:
        self.symbols, self.language, self.subject = symbols, symbols.language, symbols.subject
        self._indices: dict[Node, Box] = {}
        self._known = self.subject.as_written.keys() | self.subject.analysis.inputs.keys()
        values = (x for x in symbols.entries.values() if isinstance(x, e.ValueEntry) and not x.single_years)
        self._replaceable = {x.key for x in values if x.key in self._known and symbols.short(x) is None}

    def in_notation(self, body: Node, *conditions: Node) -> Node | None:
        """None if it is too large, or reads a value that `with` has changed: its name would misstate that."""
        if Sizes().of(body).operations > _MOST_OPERATIONS:
            return None
        if self.subject.model.has_months and any(map(self._counts_months, descendants(body))):
            return None
        facts = self.subject.analysis.facts.given(*conditions)
        formula = Actuarial(self.symbols.lives, facts, self._replaceable)(body)
        for node in descendants(formula):
            if not isinstance(node, _TYPESET) or (
                isinstance(node, n.Ref) and not self._has_symbol(node.name)
            ):
                return None
        return formula

    def _counts_months(self, node: Node) -> bool:
        """The actuarial symbols count years."""
        part = self.subject.model.definitions.get(node.name) if isinstance(node, n.Ref) else node
        return getattr(part, "is_monthly", False)

    def _has_symbol(self, key: str) -> bool:
        """The chances that the compiler derives from transitions have none."""
        written = self.subject.as_written.get(key)
        return key in self._known and not (
            written and DURATION in written.parameters and not written.is_member
        )

    def written_out(self, body: Node, widest: float, *conditions: Node) -> Box | None:
        """The formula with its present values in actuarial notation, if it has any and stays readable."""
        formula = self.in_notation(body, *conditions)
        if formula is None:
            return None
        if not (standards(formula) or any(isinstance(node, n.PresentValue) for node in descendants(body))):
            return None
        box = self(formula)
        return box if box.width <= widest else None

    def __call__(self, node: Node) -> Box:
        match node:
            case n.Const(value) if value < 0:
                return ml.negative(self(const(-value)))
            case n.Const(value):
                if digits := self.language.exact(value):
                    return ml.number(digits)
                return ml.infix("/", *(ml.number(str(part)) for part in value.as_integer_ratio()))
            case n.Label(name):
                return ml.label(self.language.choice(self.symbols.namespace.labels.get(name, name)))
            case n.Var():
                return self._indices.get(node) or ml.name(node.stem)
            case n.Ref():
                return self._reference(node)
            case n.Op():
                return self._operation(node)
            case n.Cases((condition,), (value,), otherwise) if otherwise is ZERO:
                self.symbols.used.add("indicator")
                indicator = ml.indicator(self(condition))
                return indicator if value is ONE else ml.infix("*", self(value), indicator)
            case n.Cases(conditions, values, otherwise):
                branches = [(self(value), self(test)) for value, test in zip(values, conditions, strict=True)]
                return self.symbols.cases(
                    branches, None if isinstance(otherwise, n.Fail) else self(otherwise)
                )
            case n.Over(operation, first, last, term):
                bounds, variable = (self(first), self(last)), fresh("k")
                self._indices[variable] = self.symbols.index(len(self._indices))
                body = self(apply(term, variable))
                return ml.over_range(operation, self._indices.pop(variable), *bounds, body)
            case Standard():
                return self._standard(node)
        return ml.text(self.language.phrase("error"))

    def _operation(self, node: n.Op) -> Box:
        name, operands = node.operator, [self(operand) for operand in node.operands]
        if name in COMPARISONS:
            if any(self._is_date(side) for side in node.operands):
                operands = [self._as_date(side) for side in node.operands]
            return ml.infix(name, *operands)
        if name in _INFIX:
            return ml.infix(name, *operands)
        if name in ("neg", "not"):
            return (ml.negative if name == "neg" else ml.negation)(operands[0])
        return self.symbols.function(name, operands)

    def _is_date(self, node: Node) -> bool:
        name = node.name if isinstance(node, n.Ref) else ""
        known = self.subject.analysis.inputs.get(name) or self.subject.model.definitions.get(name)
        return known is not None and known.unit == units.DATE

    def _as_date(self, node: Node) -> Box:
        return ml.number(self.language.date(int(node.value))) if isinstance(node, n.Const) else self(node)

    def _reference(self, node: n.Ref) -> Box:
        symbols, arguments = self.symbols, [self(tidied(argument)) for argument in node.arguments]
        if entry := symbols.entries.get(node.name):
            return symbols.entry(entry, arguments[0] if arguments else ml.name("m"))
        index = ml.listed(arguments, self.language.separator) if arguments else None
        definition = self.subject.model.definitions.get(node.name)
        basis, _, derived = node.name.partition(":")
        if derived == "discount":
            symbols.used.add("v")
            return symbols.plain(symbols.customary("discount"), index, symbols.mark(basis))
        if derived and definition:  # A decrement's chance is its member, checked to be a probability.
            return self._reference(n.Ref(self.subject.as_written[node.name].names_read[0], node.arguments))
        if not (definition and definition.is_member):
            return symbols.plain(symbols.relative(node.name), index)
        basis, _, name = node.name.rpartition(".")
        age = symbols.lives.age
        if name == "mortality" and age and definition.parameters == (M,) and symbols.lives.is_single(basis):
            symbols.used.add("attained")
            index = self(tidied(sub(add(age, node.arguments[0]), ONE)))
        return symbols.member(definition.name.rpartition(".")[2], symbols.mark(basis), index)

    def _standard(self, node: Standard) -> Box:
        symbols, age = self.symbols, self.symbols.lives.age
        symbols.used.add(node.kind.value if node.is_life else f"{node.kind.value} certain")
        symbols.used.add("v")
        if node.deferral is not ZERO:
            symbols.used.add("deferred")
        return standard(
            node.kind,
            self(tidied(add(age, node.at))) if age and node.is_life else None,
            self(node.duration),
            None if node.deferral is ZERO else self(node.deferral),
            symbols.mark(node.basis),
        )
