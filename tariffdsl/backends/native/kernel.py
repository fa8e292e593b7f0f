"""The C that the native engine builds: a tariff's own, and loops that calculate many contracts at once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tariffdsl.backends import layout
from tariffdsl.backends.c.generator import OPTIONS, Writer
from tariffdsl.backends.c.runtime import part, runtime
from tariffdsl.backends.layout import Code
from tariffdsl.backends.native import lanes
from tariffdsl.backends.native.lanes import Cell, Entry, Head, Kept, Lanes, NeedsLoopError, Place
from tariffdsl.backends.native.stages import Stage, Work, operands, staged
from tariffdsl.backends.procedural.expressions import FUNCTIONS, ExpressionPrinter
from tariffdsl.backends.templating import rendered
from tariffdsl.loops import form as f
from tariffdsl.loops.lowering import lower
from tariffdsl.model import nodes as n
from tariffdsl.model.build import const, op
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.tariff import Model
from tariffdsl.model.walk import descendants

# The values beyond this size go contract by contract, to keep the time of compiling short.
_MOST_NODES = 3000


def kernel_source(solved: Model) -> str:
    writer = Writer(lower(solved, replace(OPTIONS, fuse=True)))
    own = writer.source("", "", runtime()[1])
    return "\n".join([own, _Printer(writer).source(), part("engine")])


def _roots(program: f.Program, graph: Lanes) -> list[list[Node]]:
    """First what admits a contract, then each result with its years. One that needs a loop has no nodes."""
    at, roots = Cell(len(program.arguments)), [list[Node]() for _ in range(1 + len(program.results))]
    try:
        inputs = [graph(n.Ref(item.key, ())) for item in program.source.inputs]
        is_admitted = lanes.all_hold(
            [test for x in program.arguments for test in _rules(x, graph)]
            + [Op("=", (graph.of(rule), n.ONE)) for rule, _ in program.requirements]
        )
        roots[0] = [n.Cases((is_admitted,), (n.ZERO,), lanes.FAILURE), graph.of(program.horizon), *inputs]
    except NeedsLoopError:
        return roots
    nodes = set(descendants(*roots[0]))
    if _is_per_unit(nodes, program):
        return [[] for _ in roots]
    for position, result in enumerate(program.results, 1):
        with suppress(NeedsLoopError):
            value = graph(n.Ref(result.function.key, (at,) * result.function.is_yearly))
            found = [value, *(graph.of(bound) for bound in (result.first, result.last) if bound)]
            own = set(descendants(*found))
            if len(nodes | own) <= _MOST_NODES and (result.per or not _is_per_unit(own, program)):
                roots[position], nodes = found, nodes | own
    return roots


def _is_per_unit(nodes: set[Node], program: f.Program) -> bool:
    shapes = (program.functions[node.leader].shape for node in nodes if isinstance(node, Kept))
    return any(shape and shape.per for shape in shapes)


def _rules(argument: f.Argument, graph: Lanes) -> Iterator[Node]:
    """The runtime tests that a cell is finite and whole, but not that a default is."""
    item = argument.source
    value = graph(n.Ref(item.key, ()))
    if argument.default and not isinstance(argument.default.result, n.Const | n.Label):
        yield (
            Op("=", (op("floor", value), value))
            if item.is_whole
            else Op("=", (Op("-", (value, value)), n.ZERO))
        )
    if item.listed:
        yield lanes.any_holds([Op("=", (value, const(allowed))) for allowed in item.listed])
    for sign, bound in ((">=", argument.low), ("<=", argument.high)):
        if bound:
            yield Op(sign, (value, graph.of(bound)))


class _Printer(ExpressionPrinter):
    def __init__(self, writer: Writer) -> None:
        super().__init__(writer.names, "")
        self._writer, self._program = writer, writer.program
        self._roots = _roots(self._program, Lanes(self._program, writer.keeping))
        count = len(self._program.arguments)
        self._stages = staged(self._roots, Cell(count))
        # What later stages or the runtime read has a column, of numbers unless it is rows or a place.
        stage_of = {node: stage for stage in self._stages for node in stage.nodes}
        read_later = [
            x for node, stage in stage_of.items() for x in operands(node) if stage_of.get(x) is not stage
        ]
        kept = [node for node in stage_of if isinstance(node, Kept)]
        self._columns: dict[str, dict[Node, int]] = {"number": {}, "place": {}, "rows": {}}
        for node in (
            *map(Cell, range(count + 1)),
            *(x for nodes in self._roots for x in nodes),
            *read_later,
            *kept,
            *map(Head, kept),
        ):
            columns = self._columns[_array(node)]
            columns.setdefault(node, len(columns))
        self._local: dict[Node, str] = {}

    def source(self) -> str:
        numbers, groups = self._columns["number"], self._writer.groups
        kept = {node.leader: node for node in self._columns["rows"] if isinstance(node, Kept)}
        return rendered(
            "c/lanes.c",
            input_count=len(self._program.arguments),
            sizes={name: max(1, len(columns)) for name, columns in self._columns.items()},
            lanes=part("lanes"),
            tables=[
                (groups[key], len(shape.keys), len(shape.levels))
                for key in kept
                if (shape := self._program.functions[key].shape)
            ],
            stages=[
                (
                    "\n".join(self._stage(stage)),
                    "".join("01"[stage.roots >> at & 1] for at in range(len(self._roots))),
                    stage.reads_at,
                )
                for stage in self._stages
            ],
            roots=[[numbers[node] for node in nodes] for nodes in self._roots],
        )

    def _stage(self, stage: Stage) -> Iterator[str]:
        self._local = {}
        if stage.work is Work.FINDING:
            yield from (self._finding(node) for node in stage.nodes if isinstance(node, Kept))
            return
        yield f"    {'IN_VECTORS' if stage.work is Work.ARITHMETIC else 'LANE_BY_LANE'} {{"
        for node in stage.nodes:
            for operand in operands(node):
                if operand not in self._local:  # Loaded ahead of any branch, which can then be a blend.
                    yield from self._declared(operand, self._cell(operand))
            yield from self._declared(node, self._value(node))
            if node in self._columns[_array(node)]:
                yield f"        {self._cell(node)} = {self._local[node]};"
        yield "    }"

    def _finding(self, rows: Kept) -> str:
        numbers, table = self._columns["number"], f"TABLE_{self._writer.groups[rows.leader].name}"
        keys = ", ".join(str(numbers[key]) for key in rows.keys) or "0"
        columns = f"{self._columns['rows'][rows]}, {numbers[Head(rows)]}"
        return f"    locate(b, &{table}, (const int[]){{{keys}}}, {columns});"

    def _cell(self, node: Node) -> str:
        return f"b->{_array(node)}[{self._columns[_array(node)][node]}][i]"

    def _declared(self, node: Node, value: Code) -> list[str]:
        kind = {"number": "double", "place": "int32_t", "rows": "const double *"}[_array(node)]
        self._local[node] = f"t{len(self._local)}"
        return [f"        {kind} {self._local[node]} = {layout.flat(value)};"]

    def code(self, node: Node) -> Code:
        return self._local.get(node) or self._value(node)

    def number(self, node: Node) -> Code:
        return self._local.get(node) or super().number(node)

    def _value(self, node: Node) -> Code:
        match node:
            case n.Fail():
                return "NAN"
            case n.Var(name):
                return name
            case Place(head, year, width):
                return f"place_of({layout.flat(self.number(year))}, {self.code(head)}, {width})"
            case Entry(rows, place, member):
                return f"{self.code(rows)}[{f'{self.code(place)} + ' if place else ''}{1 + member}]"
            case f.Checked(operator, parts):
                return layout.call(FUNCTIONS[operator], *map(self.number, parts), "0")
            case Op("and" | "or" as operator, (left, right)):
                sides = (layout.flat(layout.bracketed(self.code(side))) for side in (left, right))
                return layout.bracketed(f" {'&' if operator == 'and' else '|'} ".join(sides))
        return super().code(node)


def _array(node: Node) -> str:
    return "rows" if isinstance(node, Kept) else "place" if isinstance(node, Place) else "number"
