"""Prints formulas as NumPy code."""

import re
from collections import Counter
from fractions import Fraction
from functools import cache

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.backends.numpy import layout, quoting
from tariffdsl.backends.numpy.layout import Brackets, Chain, Code, call
from tariffdsl.backends.numpy.names import ModuleNames, NameSet, identifier
from tariffdsl.loops.steps import RollBack, Row
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.walk import apply, fresh

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2}
_PYTHON_SIGNS = {"=": "==", "<>": "!="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FUNCTIONS = {
    **{"min": "np.minimum", "max": "np.maximum", "abs": "np.abs", "arctan": "np.arctan"},
    **{"floor": "round_down", "ceil": "round_up", "and": "both", "or": "either", "not": "negate"},
}
_PARTIAL_FUNCTIONS = {"^": "np.power", "exp": "np.exp", "log": "np.log", "sqrt": "np.sqrt"}
_FOLDS = {
    "sum": ("np.add", "0.0"),
    "product": ("np.multiply", "1.0"),
    "min": ("np.minimum", ""),
    "max": ("np.maximum", ""),
}
_MOST_NESTED = 20


def number(value: Fraction) -> str:
    text = repr(float(value))
    return f"{float(value):.0e}".replace("+", "") if re.fullmatch(r"-?\d0{9,}\.0", text) else text


class FormulaPrinter:
    """Prints one function's body. A part that is needed twice becomes a local variable."""

    def __init__(self, names: ModuleNames, analysis: Analysis, place: str, indent: str) -> None:
        self.names, self.analysis, self.place, self.indent = names, analysis, place, indent
        self.lines: list[str] = []
        self._locals = NameSet(["m"])
        self._named: dict[Node, str] = {}
        self._uses: Counter[Node] = Counter()
        self._outer: tuple[FormulaPrinter, n.Var] | None = None
        self._depth = 0
        self._may_fail = cache(analysis.may_fail)

    def parameter(self, variable: n.Var) -> str:
        is_year = variable is n.M or (variable.stem == "m" and "m" not in self._named.values())
        self._named[variable] = "m" if is_year else self._locals.claim(identifier(variable.stem))
        return self._named[variable]

    def body(self, result: Node, first: Node | None = None, last: Node | None = None) -> list[str]:
        """The statements that return `result`, which for a yearly value exists from `first` to `last`."""
        self._count_uses(result)
        code = self._guarded(result)
        if first:
            bounds = self.code(first), self.code(last) if last else "np.inf"
            code = call(
                "within_years", "c", self._assigned("value", code), "m", *bounds, quoting.string(self.place)
            )
        return [*self.lines, *layout.statement("return ", code, self.indent)]

    def payments(self, rows: Node) -> list[str]:
        """The statements that return the parts of a `RollBack`, for commutation columns."""
        assert isinstance(rows, RollBack)
        bounds = self.code(rows.first), self.code(add(rows.last, n.ONE))
        code = call("_Payments", *bounds, *self._payment_and_carry(rows))
        return [*self.lines, *layout.statement("return ", code, self.indent)]

    def _payment_and_carry(self, rows: RollBack) -> tuple[str, str]:
        return self._function("payment", "m", rows.payment), self._function("carry", "year", rows.carry)

    def _guarded(self, node: Node) -> Code:
        """The formula first, and then each of its guards as a statement of its own."""
        match node:
            case n.Cases((condition,), (value,), n.Fail() as fault) if not _guarded_division(node):
                checked = self._named[value] = self._assigned("value", self._guarded(value))
                return call("require", checked, self._guard(condition, fault.detail), *self._fault(fault))
        return self.code(node)

    def _assigned(self, stem: str, code: Code) -> str:
        if isinstance(code, str):
            return code
        name = self._locals.claim(stem)
        self.lines += layout.statement(f"{name} = ", code, self.indent)
        return name

    def _count_uses(self, result: Node) -> None:
        seen, pending = set(), [result]
        while pending:
            node = pending.pop()
            self._uses[node] += 1
            if node not in seen and not isinstance(node, n.Lambda):
                seen.add(node)
                guarded = _guarded_division(node)
                pending.extend(guarded.operands if guarded else node.children)

    def code(self, node: Node) -> Code:
        if node in self._named:
            return self._named[node]
        if isinstance(node, n.Const | n.Label | n.Fail) or (isinstance(node, n.Ref) and not node.arguments):
            return self._expression(node)
        if self._outer and self._outer[1] not in node.free:
            return self._outer[0].local(node)  # It does not change in this loop.
        if (self._uses[node] > 1 and not _is_short(node)) or self._depth > _MOST_NESTED:
            return self.local(node)
        self._depth += 1
        code = self._expression(node)
        self._depth -= 1
        return code

    def local(self, node: Node) -> str:
        if node not in self._named:
            depth, self._depth = self._depth, 0
            code = self._expression(node)
            self._depth = depth
            self._named[node] = self._assigned(self._stem(node), code)
        return self._named[node]

    def _stem(self, node: Node) -> str:
        if isinstance(node, Row):
            when = "_at_issue" if node.at is n.ZERO else "_at_m" if node.at is n.M else ""
            return self._stem(node.rows) + when
        if isinstance(node, n.Ref):
            return self.names.attributes[node.name]
        if isinstance(node, Op) and node.operator in (*COMPARISONS, "and", "or", "not"):
            return "condition"
        return "solution" if _guarded_division(node) else "part"

    def _expression(self, node: Node) -> Code:
        match node:
            case n.Const(value):
                return number(value)
            case n.Label(name):
                return self.names.labels[name]
            case n.Ref():
                return self._reference(node)
            case Op(operator, operands):
                return self._operation(operator, operands)
            case n.Cases():
                return self._cases(node)
            case n.Fail():
                return call("fail", *self._fault(node))
            case n.Lookup(table, key):
                return call(self.names.tables[table], self.code(key))
            case Row(rows, at):
                return Brackets(f"{layout.flat(self.code(rows))}[", (self.code(at),), "]", is_list=False)
        return self._loop(node)

    def _reference(self, node: n.Ref) -> Code:
        attribute = f"c.{self.names.attributes[node.name]}"
        if not node.arguments:
            return attribute
        # A formula takes its parameters as sound. Only a check of its years passes on a faulty one.
        definition = self.analysis.model.definitions[node.name]
        unchecked = () if isinstance(definition.body, RollBack) else node.arguments[bool(definition.first) :]
        doubtful = [self.local(argument) for argument in unchecked if self._may_fail(argument)]
        value = call(attribute, *map(self.code, node.arguments))
        return call("with_faults_of", value, *doubtful) if doubtful else value

    def _operation(self, operator: str, operands: tuple[Node, ...]) -> Code:
        if operator == "round":
            return call("round_half_away", self.code(operands[0]), str(int(operands[1].contents[0])))
        if operator in COMPARISONS:
            return self._comparison(operator, *operands, may_fail=any(map(self._may_fail, operands)))
        codes = [self.code(operand) for operand in operands]
        if operator == "/" and self.analysis.constant(operands[1]) in (None, n.ZERO):
            return call("divide", *codes, quoting.string(self.place))
        if operator in _PRECEDENCE:
            return layout.binary(codes[0], operator, codes[1], _PRECEDENCE[operator])
        if operator == "neg":
            simple = not isinstance(codes[0], Chain) and not layout.flat(codes[0]).startswith("-")
            return layout.prefixed("-", codes[0]) if simple else layout.bracketed(codes[0], "-")
        if operator in _PARTIAL_FUNCTIONS:
            place = f"place={quoting.string(self.place)}"
            return call("checked_call", _PARTIAL_FUNCTIONS[operator], *codes, place)
        return call(_FUNCTIONS[operator], *codes)

    def _comparison(self, sign: str, left: Node, right: Node, *, may_fail: bool) -> Code:
        if isinstance(left, n.Const | n.Label):
            sign, left, right = _MIRRORED.get(sign, sign), right, left
        codes, sign = (self.code(left), self.code(right)), _PYTHON_SIGNS.get(sign, sign)
        if may_fail:
            return call("compare", codes[0], quoting.string(sign), codes[1])
        return layout.binary(codes[0], sign, codes[1], 0)

    def _cases(self, node: n.Cases) -> Code:
        if len(node.conditions) > 1:
            pairs = zip(node.conditions, node.values, strict=True)
            cases = [Brackets("(", (self.code(condition), self.code(value))) for condition, value in pairs]
            return call("first_that_holds", *cases, layout.prefixed("otherwise=", self.code(node.otherwise)))
        (condition,), (value,), otherwise = node.conditions, node.values, node.otherwise
        if not isinstance(otherwise, n.Fail):
            return call("where", self.code(condition), self.code(value), self.code(otherwise))
        if division := _guarded_division(node):
            return call(
                "divide", *map(self.code, division.operands), f"message={quoting.string(otherwise.message)}"
            )
        return call(
            "require", self.code(value), self._guard(condition, otherwise.detail), *self._fault(otherwise)
        )

    def _guard(self, condition: Node, detail: Node) -> Code:
        """A faulty detail fails a plain comparison and then passes on its fault, so needs no compare()."""
        match condition:
            case Op("and", (left, right)) if all(_is_bound_on(detail, part) for part in (left, right)):
                return call("both", self._guard(left, detail), self._guard(right, detail))
            case Op(sign, (left, right)) if _is_bound_on(detail, condition):
                if not any(self._may_fail(side) for side in (left, right) if side is not detail):
                    return self._comparison(sign, left, right, may_fail=False)
        return self.code(condition)

    def _fault(self, fault: n.Fail) -> list[Code]:
        return [quoting.string(fault.message), *([] if fault.detail is n.ZERO else [self.code(fault.detail)])]

    def _loop(self, node: Node) -> Code:
        match node:
            case RollBack(first, last):
                functions = self._payment_and_carry(node)
                return call("roll_back", self.code(first), self.code(last), *functions)
            case n.Over(operation, first, last, term):
                function, empty = _FOLDS[operation]
                nothing = quoting.string(
                    f"{operation} over an empty range in {self.place}; guard it with 'if'"
                )
                bounds = self.code(first), self.code(last)
                return call(
                    "fold_over",
                    function,
                    empty or call("fail", nothing),
                    *bounds,
                    self._function("term", "k", term),
                )
            case n.LastYear(rates):
                return call("count_defined_years", self._function("rate", "year", rates))
            case n.Root(residual, search):
                function = self._function("residual", "trial", residual)
                bounds = self.code(search.low), self.code(search.high)
                return call(
                    "find_root", function, *bounds, number(search.step), quoting.string(search.subject)
                )
        raise TypeError(f"{type(node).__name__} should not have reached the generator")

    def _function(self, stem: str, parameter: str, function: n.Lambda) -> str:
        name, variable = self._locals.claim(stem), fresh(parameter, whole=stem != "residual")
        inner = FormulaPrinter(self.names, self.analysis, self.place, self.indent + "    ")
        inner._locals, inner._named, inner._outer = self._locals, dict(self._named), (self, variable)
        heading = f"{self.indent}def {name}({inner.parameter(variable)}: Real) -> Real:"
        body = inner.body(apply(function, variable))
        self.lines += [*([] if self.lines[-1:] == [""] else [""]), heading, *body, ""]
        return name


def _is_short(node: Node) -> bool:
    """Such as m + 1 or reserve(m), which read better spelt out."""
    leaves = (n.Const, n.Var, n.Label)
    if isinstance(node, n.Ref):
        return all(isinstance(argument, leaves) or _is_short(argument) for argument in node.arguments)
    return (
        isinstance(node, Op)
        and node.operator in ("+", "-")
        and all(isinstance(o, leaves) for o in node.operands)
    )


def _is_bound_on(detail: Node, condition: Node) -> bool:
    return (
        isinstance(condition, Op)
        and condition.operator in ("<", "<=", ">", ">=")
        and detail in condition.operands
    )


def _guarded_division(node: Node) -> Op | None:
    match node:
        case n.Cases((Op("<>", (divisor, n.ZERO)),), (Op("/", (_, below)) as division,), n.Fail(_, n.ZERO)):
            return division if divisor is below else None
    return None
