"""Finds the cells that any valid contract can need, and calculates each for the contract that is shown."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from tariffdsl.analysis.intervals import Interval
from tariffdsl.backends.excel.blocks import (
    EMPTY,
    ERROR,
    TESTS,
    Block,
    Book,
    CellBounds,
    Fold,
    Role,
    Slice,
    is_static,
)
from tariffdsl.backends.excel.evaluation import Evaluator, Function, Position, Value, attempt, index_function
from tariffdsl.model import build
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS, if_, op
from tariffdsl.model.nodes import Node
from tariffdsl.model.walk import descendants, rebuilt

MOST_CELLS = 800_000
MOST_CELLS_IN_BLOCK = 100_000
_MOST_COLUMNS = 16_000
_FARTHEST_INDEX = 10_000
# The rows on either side of 0 for a range that nothing bounds, if it takes one column. Otherwise the years'.
UNBOUNDED_ROWS = 1000
_PARTIAL = {"/", "^", "log", "sqrt", "exp", "to_digits", "to_date"}

_Cell = tuple[Block, Position]


class InexpressibleError(Exception):
    def __init__(self, block: Block, reason: str) -> None:
        super().__init__(reason)
        self.block, self.reason = block, reason


class Rows(NamedTuple):
    """The rows of one column that a read can reach. If it `may_fall_short`, it can ask for an earlier one."""

    column: Position
    first: int
    last: int
    may_fall_short: bool = False
    is_past_the_end: bool = False


@dataclass(eq=False)
class Variant:
    """A block's formula without the branches that a cell's position rules out."""

    formula: Node
    reads: dict[n.Ref | Slice, tuple[Block, Callable[[Position], Rows]]]
    function: Function


class Grid:
    def __init__(self, book: Book) -> None:
        self.blocks, self._last_row = book.blocks, book.last_row
        self.bounds = CellBounds(book)
        self.values: dict[str, dict[Position, Value]] = defaultdict(dict)
        self.variants: dict[str, dict[Position, Variant]] = defaultdict(dict)
        self._evaluator = Evaluator(book, self.values)
        self._refused: dict[Block, InexpressibleError] = {}
        self._count = 0
        self._limits = cache(self._row_limits)
        self._chooser = cache(self._variant_chooser)
        self._failing: dict[Node, bool] = {}

    def demand(self, block: Block) -> None:
        """Adds the block's cells and all that they read, or none if Excel cannot hold them."""
        positions: list[Position] = [()]
        if block.parameters:
            first, last = self._limits(block, ())
            positions = [(row,) for row in range(first, min(last, block.last_year) + 1)]
        added: list[_Cell] = []
        try:
            self._visit([(block, position) for position in positions], added)
            for wide in {owner for owner, _ in added if len(owner.parameters) > 1}:
                if len({position[1:] for position in self.variants[wide.key]}) > _MOST_COLUMNS:
                    raise self._refusal(wide, f"needs more than {_MOST_COLUMNS:,} columns")
        except InexpressibleError:
            for owner, position in added:
                del self.variants[owner.key][position]
                self.values[owner.key].pop(position, None)
            self._count -= len(added)
            raise

    def _visit(self, cells: list[_Cell], added: list[_Cell]) -> None:
        """Depth first, so that a cell is calculated after those it reads. Chains are too long to recurse."""
        values, variants = self.values, self.variants
        stack: list[tuple[_Cell | None, Iterator[_Cell]]] = [(None, iter(cells))]
        while stack:
            for cell in stack[-1][1]:
                block, position = cell
                if position in values[block.key]:
                    continue
                if position in variants[block.key]:
                    raise self._refusal(block, "reads its own rows in an order that Excel takes for a circle")
                self._make_room(block)
                variant = variants[block.key][position] = self._chooser(block)(position)
                added.append(cell)
                stack.append((cell, _cells_read(variant, position)))
                break
            else:
                if finished := stack.pop()[0]:
                    block, position = finished
                    values[block.key][position] = attempt(variants[block.key][position].function, position)

    def _make_room(self, block: Block) -> None:
        if block in self._refused:
            raise self._refused[block]
        if len(self.variants[block.key]) >= MOST_CELLS_IN_BLOCK:
            indices = len(block.parameters)
            reason = f"runs over {indices} indices at once, and needs more than {MOST_CELLS_IN_BLOCK:,} cells"
            raise self._refusal(block, reason)
        if self._count >= MOST_CELLS:
            raise self._refusal(block, f"takes the workbook beyond {MOST_CELLS:,} cells")
        self._count += 1

    def _refusal(self, block: Block, reason: str) -> InexpressibleError:
        return self._refused.setdefault(block, InexpressibleError(block, reason))

    def is_quiet(self, block: Block) -> bool:
        """Whether errors show as empty cells. Such a block has cells that a valid contract does not use."""
        is_column = len(block.parameters) == 1 and block.role is not Role.STEP
        is_used_throughout = is_column and (block.last or block.ends) is not None
        is_loud = is_used_throughout or block.role in (Role.INPUT, Role.FIGURE, Role.RULE, Role.RESULT)
        return not is_loud and self.may_fail(block.body)

    def may_fail(self, node: Node) -> bool:
        if node not in self._failing:
            self._failing[node] = True  # For a cycle among single cells.
            match node:
                case n.Ref(name, ()):
                    block = self.blocks[name]
                    fails = block.role not in (Role.INPUT, Role.FIGURE, Role.RULE) and self.may_fail(
                        block.body
                    )
                case n.Op(operator, _) if operator in TESTS:
                    fails = False
                case n.Op(operator, (*_, right)) if operator in _PARTIAL:
                    fails = operator != "/" or not isinstance(right, n.Const) or right is n.ZERO
                    fails = fails or self.may_fail(node.operands[0])
                case _:
                    fails = isinstance(node, n.Ref | n.Fail | n.Lookup | Fold)
                    fails = fails or any(map(self.may_fail, node.children))
            self._failing[node] = fails
        return self._failing[node]

    def _formula(self, block: Block) -> Node:
        formula = block.body
        if block.first:
            row = block.parameters[0]
            inside = op("and", op(">=", row, block.first), op("<=", row, block.last) if block.last else n.ONE)
            formula = if_(inside, formula, EMPTY)
        if self.is_quiet(block):
            formula = op("quiet", formula)
        return if_(block.gate, formula, ERROR) if block.gate else formula

    def _variant_chooser(self, block: Block) -> Callable[[Position], Variant]:
        formula = self._formula(block)
        tests = [
            node
            for node in descendants(formula)
            if isinstance(node, n.Op) and node.operator in COMPARISONS and is_static(node)
        ]
        functions = [self._evaluator.function(test, block.parameters) for test in tests]

        @cache
        def variant(outcomes: tuple[float | None, ...]) -> Variant:
            decided = {
                test: ERROR if outcome is None else build.const(int(outcome))
                for test, outcome in zip(tests, outcomes, strict=True)
            }
            decide: Callable[[Node], Node] = cache(lambda node: decided.get(node) or rebuilt(node, decide))
            left = decide(formula)
            reads = {
                node: (self.blocks[node.name], self._reach(node, block))
                for node in descendants(left)
                if isinstance(node, n.Ref | Slice)
            }
            return Variant(left, reads, self._evaluator.function(left, block.parameters))

        return lambda position: variant(tuple([attempt(function, position) for function in functions]))

    def _reach(self, read: n.Ref | Slice, reader: Block) -> Callable[[Position], Rows]:
        target = self.blocks[read.name]
        if not target.parameters:
            return lambda _: Rows((), 0, 0)
        start, end = (read.start, read.end) if isinstance(read, Slice) else (read.arguments[0],) * 2
        others = read.column if isinstance(read, Slice) else read.arguments[1:]
        columns = [index_function(other, reader.parameters) for other in others]
        lowest, highest = self._extreme(start, reader, 0), self._extreme(end, reader, 1)
        is_fixed = isinstance(read, n.Ref) and is_static(start)
        is_single_column = not target.is_yearly and len(target.parameters) == 1
        unbounded = max(UNBOUNDED_ROWS * is_single_column, self._last_row)
        # A single column goes on with zeros, so that those who read it have one formula all the way down.
        stops_at_the_end = is_fixed and (reader is target or len(target.parameters) > 1)
        allowed = _allowed_by_recursion(reader, target)

        def rows(position: Position) -> Rows:
            column = tuple([function(position) for function in columns])
            (first, last), low = self._limits(target, column), lowest(position)
            high = low if is_fixed else highest(position)
            if target.ends is not None:
                if stops_at_the_end and last < low and last <= target.last_year:
                    return Rows(column, 1, 0, is_past_the_end=low >= 0)
                last = target.last_year + 1
            if allowed:
                earliest, latest = allowed(position)
                first, last = max(first, earliest), min(last, latest)
            if not is_fixed:
                first = max(first, -unbounded) if low < first == -_FARTHEST_INDEX else first
                last = max(first, 0) + unbounded if high > last == _FARTHEST_INDEX else last
            return Rows(column, int(max(first, low)), int(min(last, high)), low < first)

        return rows

    def _extreme(self, node: Node, reader: Block, side: int) -> Callable[[Position], float]:
        if is_static(node):
            return index_function(node, reader.parameters)
        rounded = math.floor if side else math.ceil

        def extreme(position: Position) -> float:
            end = self._interval(node, reader.parameters, position)[side]
            return rounded(end) if math.isfinite(end) else end

        return extreme

    def _interval(self, node: Node, parameters: tuple[n.Var, ...], position: Position) -> Interval:
        variables = {variable: (at, at) for variable, at in zip(parameters, position, strict=True)}
        # What is always an error reaches no row.
        return self.bounds.of(node, variables) or (_FARTHEST_INDEX + 1, -_FARTHEST_INDEX - 1)

    def _row_limits(self, block: Block, column: Position) -> tuple[int, int]:
        first: float = 0 if block.is_yearly else -_FARTHEST_INDEX
        last: float = _FARTHEST_INDEX
        if block.parameters[0].stem == "step":
            first = 0
        elif block.ends is not None or (block.is_yearly and block.clock):
            last = block.last_year + 1
        if block.first:
            first = max(first, self._interval(block.first, block.parameters[1:], column)[0])
        if end := block.last or block.ends:
            last = min(last, self._interval(end, block.parameters[1:], column)[1])
        return math.ceil(first), math.floor(last)


def _allowed_by_recursion(reader: Block, target: Block) -> Callable[[Position], tuple[int, int]] | None:
    """Excel counts every cell of a range as read, so a recursion may name only the rows that come first."""
    own, other = reader.clock, target.clock
    is_member = target.role not in (Role.STEP, Role.PRESENT_VALUE)
    if not (own and other and is_member and own.recursion == other.recursion):
        return None
    at, gap = reader.parameters.index(own.year), int(other.position >= own.position)
    if own.forward:
        return lambda position: (0, position[at] - gap)
    return lambda position: (position[at] + gap, _FARTHEST_INDEX)


def _cells_read(variant: Variant, position: Position) -> Iterator[_Cell]:
    for block, reach in variant.reads.values():
        if block.parameters:
            rows = reach(position)
            for row in range(rows.first, rows.last + 1):
                yield block, (row, *rows.column)
        else:
            yield block, ()
