"""Each equation as it is written, in actuarial notation, and solved."""

from collections.abc import Iterable, Iterator

from tariffdsl.frontend import entries as e
from tariffdsl.model.nodes import Root
from tariffdsl.model.walk import descendants
from tariffdsl.solver.algebra import tidied_solution
from tariffdsl.syntax import tree
from tariffdsl.views.report import mathml as ml
from tariffdsl.views.report.actuarial import Standard, standards
from tariffdsl.views.report.expanded import Expanded
from tariffdsl.views.report.mathml import Box
from tariffdsl.views.report.rows import Line, Row
from tariffdsl.views.report.subject import equation_key
from tariffdsl.views.report.written import Context, Written

# In em: about a dozen lines.
_WIDEST = 400


class Equations:
    """`standards` are the actuarial symbols in the solutions."""

    def __init__(self, unknowns: Iterable[e.UnknownEntry], written: Written, expanded: Expanded) -> None:
        self.written, self.expanded = written, expanded
        self.subject, self.language, self.phrase = written.subject, written.language, written.language.phrase
        self.standards: list[Standard] = []
        systems: dict[tree.Solve, list[e.UnknownEntry]] = {}
        for unknown in unknowns:
            systems.setdefault(unknown.solve, []).append(unknown)
        self.rows = [self._row(solve, system) for solve, system in systems.items()]

    def _row(self, solve: tree.Solve, unknowns: list[e.UnknownEntry]) -> Row:
        descriptions = filter(None, (self.language.quoted(unknown.description) for unknown in unknowns))
        names = ", ".join(unknown.name.text for unknown in unknowns)
        return Row(names, ", ".join(descriptions), solve.span.label, list(self._lines(solve, unknowns)))

    def _lines(self, solve: tree.Solve, unknowns: list[e.UnknownEntry]) -> Iterator[Line]:
        yield Line(self.written(solve.equations, Context(solve.basis)), self.phrase("Equation"))
        for position in range(len(solve.unknowns)):
            equation = self.subject.model.definitions.get(equation_key(unknowns[0].key, position))
            if equation and (box := self.expanded.written_out(equation.body, _WIDEST)):
                yield Line(box, self.phrase("With the present values written out"))
        yield from (self._solution(x) for x in unknowns if x.key in self.subject.solved.definitions)

    def _solution(self, unknown: e.UnknownEntry) -> Line:
        body = self.subject.solved.definitions[unknown.key].body
        symbol = self.written.symbols.entry(unknown, ml.name("m"))
        if any(isinstance(node, Root) for node in descendants(body)):
            remark = self.phrase("Not linear, so solved numerically for the root nearest to 0")
            return Line(self._in_its_range(symbol, unknown), remark)
        formula = self.expanded.in_notation(tidied_solution(body))
        if formula and (box := self.expanded(formula)).width <= _WIDEST:
            self.standards += [x for x in standards(formula) if not (x.free or x.escape)]
            return Line(ml.relation(symbol, "=", box), self.phrase("Solution"), is_result=True)
        if len(unknown.solve.unknowns) > 1:
            return Line(symbol, self.phrase("Linear, so solved by Cramer's rule"))
        at_zero, at_one = (ml.row(ml.name("Δ"), ml.fenced(ml.number(digit))) for digit in "01")
        quotient = ml.infix("/", at_zero, ml.infix("-", at_zero, at_one))
        remark = self.phrase("Solution, where Δ(z) is the left side less the right side if the unknown is z")
        return Line(ml.relation(symbol, "=", quotient), remark, is_result=True)

    def _in_its_range(self, symbol: Box, unknown: e.UnknownEntry) -> Box:
        allowed = unknown.declaration.range
        return self.written.within(symbol, allowed, Context(unknown.solve.basis)) if allowed else symbol
