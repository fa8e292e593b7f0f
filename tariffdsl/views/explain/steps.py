"""Takes a value apart into a tree of formulas, with the numbers that the interpreter finds for them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from tariffdsl.base.diagnostics import Span
from tariffdsl.base.figures import figure
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract, Term
from tariffdsl.model import nodes as n
from tariffdsl.model.build import add, const
from tariffdsl.model.nodes import Node
from tariffdsl.model.notation import Notation
from tariffdsl.model.states import InState, StateValue
from tariffdsl.model.tariff import Definition
from tariffdsl.model.walk import apply, substitute

_Variables = Mapping[n.Var, float]
_NOT_TAKEN = n.Label("…")


@dataclass
class Step:
    """Below the chosen depth, and where it is repeated, a step has only its name, value and place."""

    name: str
    value: float | str
    shown: str
    description: str = ""
    span: Span | None = None
    # The formula with its functions and present values written out, and the same with numbers.
    formula: str = ""
    numbers: str = ""
    # For a present value, its years. For a sum or product, each index with its term.
    terms: list[Term] = field(default_factory=list)
    is_monthly: bool = False
    items: list[tuple[int, float]] = field(default_factory=list)
    parts: list["Step"] = field(default_factory=list)
    is_opened: bool = False
    is_repeated: bool = False


def number(value: float) -> str:
    """Eight significant digits, and at least the cents."""
    return f"{value:,.2f}" if abs(value) >= 1e6 else f"{value + 0.0:,.8g}"


class Explainer:
    def __init__(self, contract: Contract) -> None:
        self._contract, self._definitions = contract, contract.model.definitions
        self._notation = Notation(contract.model)
        self._units = {key: definition.unit.kind for key, definition in self._definitions.items()}
        self._units |= {item.key: item.unit.kind for item in contract.model.inputs}
        # The depth to which each step has been opened so far.
        self._opened: dict[Node, int] = {}

    def explain(self, part: Node, depth: int, variables: _Variables) -> Step:
        value = self._contract.evaluate_with(part, variables)
        fixed = self._fixed(part, variables)
        step = Step(self._notation(fixed), value, self._shown(part, value))
        definition = self._definitions[part.name] if isinstance(part, n.Ref) else None
        if definition:
            step.name, step.span = self._title(definition, fixed), definition.span
            step.description = definition.description
        elif isinstance(part, n.Lookup):
            step.description = part.table.title
        if depth > 0 and self._opened.get(fixed, 0) >= depth:
            step.is_repeated = True
        elif depth > 0:
            self._opened[fixed], step.is_opened = depth, True
            step.parts = [
                self.explain(inner, depth - 1, own) for inner, own in self._open(step, part, variables)
            ]
        return step

    def _open(self, step: Step, part: Node, variables: _Variables) -> list[tuple[Node, _Variables]]:
        """Fills in the step's own calculation, and returns what that reads."""
        read: list[Node] = []
        match part:
            case n.Ref(name, arguments):
                definition = self._definitions[name]
                values = [self._contract.evaluate_with(argument, variables) for argument in arguments]
                variables = dict(zip(definition.parameters, values, strict=True))
                body = definition.formula or definition.body
                if not isinstance(body, n.Const):
                    named = {n.M: n.Var("month", True)} if definition.is_monthly else {}
                    step.formula = self._notation(substitute(self._taken(body, variables), named))
                    step.numbers = self._notation(self._filled(body, variables, read))
            case n.PresentValue():
                step.terms, step.is_monthly = self._contract.terms(part, variables), part.is_monthly
                # The first year shows where amount, interest and probabilities come from.
                for term in step.terms[:1]:
                    for yearly in (part.amount, part.discount, part.staying, part.leaving):
                        self._filled(apply(yearly, const(term.year)), variables, read)
            case InState():
                step.terms = self._contract.terms(part, variables) if isinstance(part, StateValue) else []
                step.is_monthly = part.chain.is_monthly
                for formula in self._first_year(part, variables):
                    self._filled(formula, variables, read)
            case n.Over(_, first, last, term):
                low, high = (int(self._contract.evaluate_with(end, variables)) for end in (first, last))
                function = self._contract.evaluate_with(term, variables)
                step.items = [(index, function(index)) for index in range(low, high + 1)]
                for index, _ in step.items[:1]:
                    self._filled(apply(term, const(index)), variables, read)
            case n.Root(residual, _):
                trial = n.Var("root", False)
                variables = {**variables, trial: float(step.value)}
                step.formula = f"0 = {self._notation(apply(residual, trial))}"
                step.numbers = f"0 = {self._notation(self._filled(apply(residual, trial), variables, read))}"
            case n.Lookup(_, key):
                self._filled(key, variables, read)
        distinct = {self._fixed(inner, variables): inner for inner in read}
        return [(inner, variables) for inner in distinct.values()]

    def _first_year(self, part: InState, variables: _Variables) -> list[Node]:
        """Where the amount and the chances of the first year come from."""
        state, year = self._contract.evaluate_with(part.state, variables), add(part.at, n.ONE)
        rates = part.chain.rates_of(state) if state in part.chain.states else []
        formulas = [apply(rate, year, part.duration) for rate in rates]
        if isinstance(part, StateValue):
            formulas += [apply(part.amount, year, n.ZERO), apply(part.discount, year)]
        return formulas

    def _taken(self, node: Node, variables: _Variables) -> Node:
        """The formula without the branches that this contract does not take."""
        if isinstance(node, n.Op):
            return n.Op(node.operator, tuple(self._taken(operand, variables) for operand in node.operands))
        if not isinstance(node, n.Cases):
            return node
        for at, condition in enumerate(node.conditions):
            if self._contract.evaluate_with(condition, variables):
                value = self._taken(node.values[at], variables)
                if len(node.conditions) == 1 and isinstance(node.otherwise, n.Fail):
                    return value
                return n.Cases(node.conditions[: at + 1], (*[_NOT_TAKEN] * at, value), _NOT_TAKEN)
        otherwise = self._taken(node.otherwise, variables)
        return n.Cases(node.conditions, (_NOT_TAKEN,) * len(node.values), otherwise)

    def _filled(self, formula: Node, variables: _Variables, read: list[Node]) -> Node:
        """With a number for each name and present value. Those that have a formula go into `read`."""

        def filled(node: Node) -> Node:
            match node:
                case n.Const() | n.Label():
                    return node
                case n.Op(operator, operands):
                    return n.Op(operator, tuple(map(filled, operands)))
                case n.Cases(conditions, values, otherwise):
                    return n.Cases(
                        tuple(map(filled, conditions)), tuple(map(filled, values)), filled(otherwise)
                    )
            try:
                shown = self._shown(node, self._contract.evaluate_with(node, variables))
            except UndefinedError:  # After 'and' or 'or', where it does not count.
                return _NOT_TAKEN
            if not isinstance(node, n.Var) and (
                not isinstance(node, n.Ref) or node.name in self._definitions
            ):
                read.append(node)
            return n.Label(f"({shown})" if shown.startswith("-") else shown)

        try:
            return filled(self._taken(formula, variables))
        except (
            UndefinedError
        ):  # A year of a present value that it does not need, such as the one before the first.
            return _NOT_TAKEN

    def _fixed(self, part: Node, variables: _Variables) -> Node:
        """The part with numbers for its years and other arguments."""

        def known(node: Node) -> Node:
            value = self._contract.evaluate_with(node, variables)
            return n.Label(value) if isinstance(value, str) else const(Fraction(f"{value:.12g}"))

        match part:
            case n.Ref(name, arguments):
                return n.Ref(name, tuple(map(known, arguments)))
            case n.Lookup(table, key):
                return n.Lookup(table, known(key))
            case n.PresentValue():
                part = part.during(known(part.first), known(part.last), known(part.at))
            case InState():
                part = part.changed(state=known(part.state), duration=known(part.duration), at=known(part.at))
        return substitute(part, {variable: known(variable) for variable in part.free})

    def _title(self, definition: Definition, fixed: Node) -> str:
        assert isinstance(fixed, n.Ref)
        arguments = [self._notation(argument) for argument in fixed.arguments]
        year = f"[{arguments.pop(0)}]" if definition.is_yearly else ""
        names = [parameter.stem for parameter in definition.parameters[definition.is_yearly :]]
        details = [f"{name} = {argument}" for name, argument in zip(names, arguments, strict=True)]
        details = ["a variant, under 'with' or 'solve'", *details] if definition.origin else details
        symbol = f" as {definition.symbol}" if definition.symbol else ""
        return definition.name + year + symbol + (f" ({', '.join(details)})" if details else "")

    def _shown(self, part: Node, value: Any) -> str:
        unit = self._units.get(part.name) if isinstance(part, n.Ref) else None
        if isinstance(value, str):
            return value
        if unit == "date":
            return f"{int(value) // 10000:04}-{int(value) // 100 % 100:02}-{int(value) % 100:02}"
        if unit == "condition":
            return "true" if value else "false"
        if unit == "rate":
            return f"{number(100 * value)}%"
        return figure(float(value), unit) if unit in ("money", "years") else number(value)
