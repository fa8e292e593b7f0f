"""Prints the statements and expressions of the loop form as NumPy code."""

from collections.abc import Mapping
from dataclasses import dataclass

from tariffdsl.backends import layout
from tariffdsl.backends.layout import Brackets, Chain, Code, call, number
from tariffdsl.backends.names import NameSet, identifier
from tariffdsl.backends.numpy import quoting
from tariffdsl.backends.numpy.embedding import RESERVED_NAMES
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, add
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.table import Table

_PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, **dict.fromkeys(COMPARISONS, 0)}
_PYTHON_SIGNS = {"=": "==", "<>": "!="}
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FUNCTIONS = {
    **{"min": "np.minimum", "max": "np.maximum", "abs": "np.abs", "arctan": "np.arctan"},
    **{"floor": "round_down", "ceil": "round_up", "and": "both", "or": "either", "not": "negate"},
    **{"^": "np.power", "exp": "np.exp", "log": "np.log", "sqrt": "np.sqrt"},
    **{"sum": "np.add", "product": "np.multiply"},
}
_OF_NO_TERMS = {"sum": "0.0", "product": "1.0"}
_MONTHLY = ("monthly=True",)
_INDENT = "    "


@dataclass(frozen=True)
class Names:
    """`members` has the attribute of the block for each input and function."""

    members: Mapping[str, str]
    labels: Mapping[str, str]
    tables: Mapping[Table, str]


class FormulaPrinter:
    """Prints one function."""

    def __init__(self, names: Names) -> None:
        self._names, self._locals = names, NameSet(RESERVED_NAMES, ["m"])
        self._variables: dict[n.Var, str] = {}

    def declared(self, variable: n.Var) -> str:
        is_year = variable.stem == "m" and "m" not in self._variables.values()
        self._variables[variable] = "m" if is_year else self._locals.claim(identifier(variable.stem))
        return self._variables[variable]

    def block(self, block: f.Block, indent: str, *, commuted: bool = False) -> list[str]:
        """If it is `commuted`, its sweep is returned in parts, for commutation columns."""
        lines: list[str] = []
        for statement in block.statements:
            assert not isinstance(statement, f.Branch), "array code evaluates every branch"
            if not isinstance(statement, f.Let):
                lines += [""] * bool(lines)
                for name, body in f.bodies_of(statement).items():
                    lines += [*self._inner_function(name, body, indent), ""]
                return [*lines, *layout.statement("return ", self._loop(statement, commuted), indent)]
            value = self.code(statement.value)
            lines += layout.statement(f"{self.declared(statement.target)} = ", value, indent)
        return [*lines, *layout.statement("return ", self.code(block.result), indent)]

    def _inner_function(self, name: str, body: f.Body, indent: str) -> list[str]:
        heading = f"{indent}def {name}({self.declared(body.counter)}: Real) -> Real:"
        return [heading, *self.block(body.block, indent + _INDENT)]

    def reserve(self, loop: f.Loop | None) -> None:
        """Keeps the names of the loop's inner functions from any variable."""
        self._locals.taken.update(f.bodies_of(loop) if loop else ())

    def _loop(self, loop: f.Loop, commuted: bool) -> Code:
        code, functions = self.code, list(f.bodies_of(loop))
        match loop:
            case f.Sweep(_, first, last) if commuted:
                return call("_Payments", code(first), code(add(last, n.ONE)), *functions)
            case f.Sweep(_, first, last, _, _, at):
                bounds = code(first), code(last)
                parts = *bounds, *functions, *_MONTHLY * loop.is_monthly
                return call("_roll_back_to", code(at), *parts) if at else call("roll_back", *parts)
            case f.Fold(_, operation, first, last):
                empty = _OF_NO_TERMS.get(operation) or call("fail", quoting.string(loop.no_terms))
                return call("fold_over", _FUNCTIONS[operation], empty, code(first), code(last), *functions)
            case f.Count():
                return call("count_defined_years", *functions)
            case f.Search(_, _, low, high, step, subject):
                return call(
                    "find_root", *functions, code(low), code(high), number(step), quoting.string(subject)
                )

    def code(self, node: Node) -> Code:
        code = self.code
        match node:
            case n.Const(value):
                return number(value)
            case n.Label(name):
                return self._names.labels[name]
            case n.Var():
                return self._variables[node]
            case n.Ref(name, arguments):
                member = f"c.{self._names.members[name]}"
                return call(member, *map(code, arguments)) if arguments else member
            case Op(operator, operands):
                return self._operation(operator, operands)
            case n.Cases():
                return self._cases(node)
            case n.Fail():
                return call("fail", *self._failure(node))
            case n.Lookup(table, key):
                return call(self._names.tables[table], code(key))
            case n.SeriesEntry(row, index):
                return call("_series_entry", "c", quoting.string(self._names.members[row.name]), code(index))
            case f.Row(rows, at):
                return Brackets(f"{layout.flat(code(rows))}[", (code(at),), "]", is_list=False)
            case f.Checked("/", operands, place, message):
                text = f"message={quoting.string(message)}" if message else quoting.string(place)
                return call("divide", *map(code, operands), text)
            case f.Checked(operator, operands, place):
                return call(
                    "checked_call",
                    _FUNCTIONS[operator],
                    *map(code, operands),
                    f"place={quoting.string(place)}",
                )
            case f.Compare(sign, left, right):
                left_code, sign, right_code = self._oriented(sign, left, right)
                return call("compare", left_code, quoting.string(sign), right_code)
            case f.Provided(value, arguments):
                return call("with_faults_of", code(value), *map(code, arguments))
            case f.Within(value, year, first, last, place):
                years = code(year), code(first), code(last) if last else "np.inf"
                return call(
                    "within_years",
                    "c",
                    code(value),
                    *years,
                    quoting.string(place),
                    *_MONTHLY * node.is_monthly,
                )
        raise TypeError(f"{type(node).__name__} is not part of the loop form")

    def _operation(self, operator: str, operands: tuple[Node, ...]) -> Code:
        if operator == "round":
            return call("round_half_away", self.code(operands[0]), str(int(operands[1].contents[0])))
        if operator in _PRECEDENCE:
            return layout.binary(*self._oriented(operator, *operands), _PRECEDENCE[operator])
        codes = [self.code(operand) for operand in operands]
        if operator == "neg":
            simple = not isinstance(codes[0], Chain) and not layout.flat(codes[0]).startswith("-")
            return layout.prefixed("-", codes[0]) if simple else layout.bracketed(codes[0], "-")
        return call(_FUNCTIONS[operator], *codes)

    def _oriented(self, sign: str, left: Node, right: Node) -> tuple[Code, str, Code]:
        if sign in COMPARISONS and isinstance(left, n.Const | n.Label):
            sign, left, right = _MIRRORED.get(sign, sign), right, left
        return self.code(left), _PYTHON_SIGNS.get(sign, sign), self.code(right)

    def _cases(self, node: n.Cases) -> Code:
        if len(node.conditions) > 1:
            pairs = zip(node.conditions, node.values, strict=True)
            cases = [Brackets("(", (self.code(condition), self.code(value))) for condition, value in pairs]
            return call("first_that_holds", *cases, layout.prefixed("otherwise=", self.code(node.otherwise)))
        condition, value = self.code(node.conditions[0]), self.code(node.values[0])
        if isinstance(node.otherwise, n.Fail):
            return call("require", value, condition, *self._failure(node.otherwise))
        return call("where", condition, value, self.code(node.otherwise))

    def _failure(self, failure: n.Fail) -> list[Code]:
        return [
            quoting.string(failure.message),
            *([] if failure.detail is n.ZERO else [self.code(failure.detail)]),
        ]
