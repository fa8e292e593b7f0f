"""Prints the functions of the loop form as Java."""

from collections.abc import Iterator, Sequence

from tariffdsl.backends import layout
from tariffdsl.backends.procedural import faults
from tariffdsl.backends.procedural.statements import INDENT, StatementPrinter
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n

# Methods lie in a class within the tariff's class.
IN_CLASS = 2 * INDENT


class MethodPrinter(StatementPrinter):
    constant, condition_type = "final", "boolean"

    def method(
        self, name: str, parameters: Sequence[n.Var], body: f.Block, *, gives_rows: bool = False
    ) -> str:
        declared = [*["double[] rows"] * gives_rows, *(f"double {self.declared(x)}" for x in parameters)]
        heading = (
            f"static {'void' if gives_rows else 'double'} {name}({', '.join(['Contract c', *declared])})"
        )
        return "\n".join(
            [f"{IN_CLASS}{heading} {{", *self.returning(body, IN_CLASS + INDENT), f"{IN_CLASS}}}"]
        )

    def search(self, search: f.Search, indent: str) -> Iterator[str]:
        residual = self.locals.claim("residual")
        yield f"{indent}final Residual {residual} = {self.declared(search.residual.counter)} -> {{"
        yield from self.returning(search.residual.block, indent + INDENT)
        yield f"{indent}}};"
        messages = map(self.fault, faults.of_search(search))
        equation = layout.call("new Equation", residual, layout.number(search.step), *messages)
        root = layout.call("find_root", equation, self.number(search.low), self.number(search.high))
        yield from layout.closed_statement("return ", root, indent)
