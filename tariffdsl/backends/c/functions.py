"""Prints the functions of the loop form as C."""

from collections.abc import Iterator, Sequence

from tariffdsl.backends import layout
from tariffdsl.backends.procedural import faults
from tariffdsl.backends.procedural.expressions import Names
from tariffdsl.backends.procedural.statements import INDENT, StatementPrinter
from tariffdsl.loops import form as f
from tariffdsl.model import nodes as n


class FunctionPrinter(StatementPrinter):
    constant, condition_type = "const", "bool"

    def __init__(self, names: Names, owner: str) -> None:
        super().__init__(names, owner)
        # A search calls back a function, which must stand ahead of the one that searches.
        self._ahead: list[str] = []

    def function(
        self, name: str, parameters: Sequence[n.Var], body: f.Block, *, gives_rows: bool = False
    ) -> str:
        declared = [*["double *rows"] * gives_rows, *(f"double {self.declared(x)}" for x in parameters)]
        heading = (
            f"static {'void' if gives_rows else 'double'} {name}({', '.join(['Contract *c', *declared])})"
        )
        lines = list(self.returning(body, INDENT))
        used = set(f.expressions(body))
        unused = [self.variables[variable] for variable in parameters if variable not in used]
        return "\n".join(
            [*self._ahead, *self._braced(heading, lines, [*self._unused_context(used, body), *unused])]
        )

    def terms(self, name: str, held: Sequence[n.Var], body: f.Block) -> str:
        """The payment and carry of a commuted sweep at one anniversary."""
        *before, sweep = body.statements
        assert isinstance(sweep, f.Sweep)
        payment, carry, m = sweep.payment.block, sweep.carry.block, self.declared(sweep.payment.counter)
        lines = [*self._unpacked(held), *self.next_year(sweep, INDENT)]
        lines += self.statements((*before, *payment.statements, *carry.statements), INDENT)
        terms = layout.Brackets("(Terms){", (self.number(payment.result), self.number(carry.result)), "}")
        lines += layout.closed_statement("return ", terms, INDENT)
        used = set(f.expressions(body))
        has_year = not used.isdisjoint((sweep.payment.counter, sweep.carry.counter))
        unused = [*self._unused_context(used), *[m] * (not has_year), *["held"] * (not held)]
        return "\n".join(
            self._braced(f"static Terms {name}(Contract *c, double {m}, const double *held)", lines, unused)
        )

    def search(self, search: f.Search, indent: str) -> Iterator[str]:
        block, trial = search.residual.block, search.residual.counter
        used = set(f.expressions(block))
        held = [variable for variable in self.variables if variable in used]
        inner, name = FunctionPrinter(self.names, self._owner), f"residual_of_{self._owner}"
        heading = f"static double {name}(Contract *c, double {inner.declared(trial)}, const double *held)"
        lines = [*inner._unpacked(held), *inner.returning(block, INDENT)]
        unused = [
            *self._unused_context(used),
            *["held"] * (not held),
            *[inner.variables[trial]] * (trial not in used),
        ]
        self._ahead = [*self._braced(heading, lines, unused), ""]
        if held:
            yield f"{indent}const double held[] = {{{', '.join(self.variables[x] for x in held)}}};"
        parts = (
            name,
            "c",
            "held" if held else "NULL",
            layout.number(search.step),
            *map(self.fault, faults.of_search(search)),
        )
        yield from layout.closed_statement(
            "const Equation equation = ", layout.Brackets("{", parts, "}"), indent
        )
        root = layout.call("find_root", "&equation", self.number(search.low), self.number(search.high))
        yield from layout.closed_statement("return ", root, indent)

    def _unpacked(self, held: Sequence[n.Var]) -> list[str]:
        kinds = ("bool" if f.is_condition(variable) else "double" for variable in held)
        declared = (f"{kind} {self.declared(variable)}" for kind, variable in zip(kinds, held, strict=True))
        return [f"{INDENT}const {variable} = held[{at}];" for at, variable in enumerate(declared)]

    def _unused_context(self, used: set[n.Node], body: f.Block | None = None) -> list[str]:
        members = self.names.members
        reads = (node.name for node in used if isinstance(node, n.Ref))
        is_used = any(key in self.names.functions or members[key].startswith("c->") for key in reads)
        searches = body and any(isinstance(statement, f.Search) for statement in body.statements)
        return [] if is_used or searches else ["c"]

    @staticmethod
    def _braced(heading: str, lines: list[str], unused: Sequence[str]) -> list[str]:
        return [f"{heading} {{", *(f"{INDENT}(void){name};" for name in unused), *lines, "}"]
