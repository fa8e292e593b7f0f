"""The C that the native engine builds: a tariff's own, and loops that calculate many contracts at once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from tariffdsl.backends import layout
from tariffdsl.backends.c.generator import OPTIONS, Writer
from tariffdsl.backends.c.runtime import part, runtime
from tariffdsl.backends.layout import Code
from tariffdsl.backends.native import lanes
from tariffdsl.backends.native.lanes import (
    AsWritten,
    Cell,
    Entry,
    Given,
    Head,
    Kept,
    Lanes,
    NeedsLoopError,
    Place,
)
from tariffdsl.backends.native.stages import Stage, Work, in_each_step, operands, staged
from tariffdsl.backends.native.stepping import Near, Noted, Recalled, Rolled, Stepping, Steps, follows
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
# Each takes a kilobyte for each thread.
_MOST_NOTED_STEPS = 100_000


def kernel_source(solved: Model) -> str:
    writer = Writer(lower(solved, replace(OPTIONS, fuse=True)))
    own = writer.source("", "", runtime()[1])
    return "\n".join([own, _Printer(writer).source(), part("engine")])


def _roots(program: f.Program, graph: Lanes) -> list[list[Node]]:
    """First what admits a contract, then each result with its years. One that needs a loop has no nodes."""
    stepped, roots = Stepping(program, graph), [list[Node]() for _ in range(1 + len(program.results))]
    try:
        inputs = [graph(n.Ref(item.key, ())) for item in program.source.inputs]
        is_admitted = lanes.all_hold(
            [test for x in program.arguments for test in _rules(x, graph)]
            + [Op("=", (graph.of(rule), n.ONE)) for rule, _ in program.requirements]
        )
        admission = n.Cases((is_admitted,), (n.ZERO,), lanes.FAILURE)
        roots[0] = list(map(stepped, (admission, graph.of(program.horizon), *inputs)))
    except NeedsLoopError:
        return roots
    nodes = set(descendants(*roots[0]))
    if _is_per_unit(nodes, program) or not _fits(nodes):
        return [[] for _ in roots]
    for position, result in enumerate(program.results, 1):
        with suppress(NeedsLoopError):
            value = graph(n.Ref(result.function.key, (graph.at,) * result.function.is_yearly))
            found = [value, *(graph.of(bound) for bound in (result.first, result.last) if bound)]
            found = list(map(stepped, found))
            own = set(descendants(*found))
            if _fits(nodes | own) and (result.per or not _is_per_unit(own, program)):
                roots[position], nodes = found, nodes | own
    return roots


def _fits(nodes: set[Node]) -> bool:
    noted = sum(node.most * len(node.notes) for node in nodes if isinstance(node, Steps))
    return len(nodes) <= _MOST_NODES and noted <= _MOST_NOTED_STEPS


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
        stage_of = {node: x for stage in self._stages for x in (stage, *stage.inner) for node in x.nodes}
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
            if not isinstance(node, Steps):
                columns = self._columns[_array(node)]
                columns.setdefault(node, len(columns))
        # Each member's first row among the notes, and the number of its loop.
        self._notes: dict[int, tuple[int, int]] = {}
        self._loops = {x: at for at, x in enumerate(node for node in stage_of if isinstance(node, Steps))}
        self._noted_steps = 0
        for loop, number in self._loops.items():
            for note in (note for note in loop.notes if note in stage_of):
                self._notes[note.member] = self._noted_steps, number
                self._noted_steps += loop.most + 3
        self._local: dict[Node, str] = {}

    def source(self) -> str:
        numbers, groups = self._columns["number"], self._writer.groups
        kept = {node.leader: node for node in self._columns["rows"] if isinstance(node, Kept)}
        return rendered(
            "c/lanes.c",
            input_count=len(self._program.arguments),
            sizes={name: max(1, len(columns)) for name, columns in self._columns.items()},
            noted_steps=max(1, self._noted_steps),
            loops=max(1, len(self._loops)),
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
        if isinstance(loop := stage.nodes[0], Steps):
            yield from self._stepping(loop, stage.inner)
            return
        if stage.work is Work.FINDING:
            yield from (self._finding(node) for node in stage.nodes if isinstance(node, Kept))
            return
        yield f"    {'IN_VECTORS' if stage.work is Work.ARITHMETIC else 'LANE_BY_LANE'} {{"
        for node in stage.nodes:
            for operand in operands(node):
                # Loaded ahead of any branch, which can then be a blend.
                if operand not in self._local and not isinstance(operand, Steps):
                    yield from self._declared(operand, self._cell(operand))
            if isinstance(node, Noted):
                yield f"        {self._noted(node.member, 'step')} = {layout.flat(self.number(node.value))};"
                continue
            yield from (
                self._rolled(node) if isinstance(node, Rolled) else self._declared(node, self._value(node))
            )
            if node in self._columns[_array(node)]:
                yield f"        {self._cell(node)} = {self._local[node]};"
        yield "    }"

    def _stepping(self, loop: Steps, inner: list[Stage]) -> Iterator[str]:
        if isinstance(loop.last, n.Const):
            last = str(max(-1, min(int(loop.last.value), loop.most)))
        else:
            last = f"last_step(b->number[{self._columns['number'][loop.last]}], {loop.most})"
        yield f"    const int last = b->last_steps[{self._loops[loop]}] = {last};"
        for note in (note for note in loop.notes if note.member in self._notes):
            yield f"    begin_notes(b->notes + {self._notes[note.member][0]}, last);"
        steps = "0; step <= last; step++" if loop.is_forward else "last; step >= 0; step--"
        yield f"    for (int step = {steps}) {{"
        for stage in inner:
            yield from self._stage(stage)
        yield "    }"

    def _rolled(self, loop: Rolled) -> Iterator[str]:
        """The terms of all steps are worked out in vectors, from entries that lie side by side."""
        last, at = (layout.flat(self.number(bound)) for bound in (loop.last, loop.at))
        yield from self._declared(loop, "0.0")
        yield f"        if (!failed({last})) {{"
        yield f"        const int step = {at}, end = step, count = {last} - end + 1;"
        yield f"        double payments[{loop.most + 1}], carries[{loop.most + 1}];"
        outside, nodes, strips = dict(self._local), in_each_step(loop), dict[Node, str]()
        for node in nodes:
            if isinstance(node, Entry) and node.place and follows(node.place.year, loop.counter):
                rows, first = self.code(node.rows), layout.flat(self.number(node.place.year))
                name = strips[node] = f"strip{len(strips)}"
                yield f"        double spare_{name}[{loop.most + 1}];"
                arguments = f"{rows}, {node.place.width}, {node.member}, {first}, count, spare_{name}"
                yield f"        const double *const {name} = strip_of({arguments});"
        yield '        _Pragma("omp simd") for (int k = 0; k < count; k++) {'
        yield "        const int step = end + k;"
        for node in nodes:
            yield from self._declared(node, f"{strips[node]}[k]" if node in strips else self._value(node))
        yield f"        payments[k] = {layout.flat(self.number(loop.payment))};"
        yield f"        carries[k] = {layout.flat(self.number(loop.carry))};"
        yield "        }"
        yield f"        {outside[loop]} = rolled(payments, carries, count);"
        yield "        }"
        self._local = outside

    def _noted(self, member: int, step: str, is_anywhere: bool = False) -> str:
        first, loop = self._notes[member]
        row = f"row_of_step({step}, b->last_steps[{loop}])" if is_anywhere else f"{step} + 1"
        return f"b->notes[{first} + {row}][i]"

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
            case n.Var():
                return "(double)step" if node.whole else node.name
            case AsWritten(operator, left, right):
                return super().code(Op(operator, (left, right)))
            case Near(member, _, distance):
                return self._noted(member, f"step + {distance}", is_anywhere=True)
            case Recalled(member, step):
                return self._noted(member, layout.flat(self.number(step)), is_anywhere=True)
            case Given(position, row, first, step):
                column = f"&b->columns[{position}]"
                return layout.call("given_entry", column, self.number(row), str(first), self.number(step))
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
