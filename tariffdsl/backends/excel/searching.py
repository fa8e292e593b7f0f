"""The language's root search, unrolled: rows step outwards until the sign changes, then halve."""

import math
from collections.abc import Callable
from fractions import Fraction

from tariffdsl.backends.excel.blocks import ERROR, Block, Book, variables_of
from tariffdsl.backends.excel.bounds import Interval
from tariffdsl.backends.numpy.runtime.roots import DIP_DEPTH
from tariffdsl.model import build
from tariffdsl.model.build import add, all_of, const, if_, mul, op, sub
from tariffdsl.model.nodes import LARGEST_SOLUTION, ONE, ZERO, Node, Root
from tariffdsl.model.walk import fresh

_Residual = Callable[[Node, Block], Node]

_GROWTH = Fraction(3, 2)
_HALVINGS = 48
_NEVER = const(1000)


def search(
    book: Book,
    owner: Block,
    root: Root,
    limits: tuple[Node, Node],
    reach: tuple[Interval, Interval],
    residual: _Residual,
) -> Block:
    """The block that holds the root. `reach` has the intervals of the two limits."""
    others = variables_of(root)
    result = book.helper(owner, "root", others)
    result.description, result.heading = f"The root search for {root.search.subject}", result.name
    low, high = limits
    start = op("min", op("max", ZERO, low), high)
    distances = {1: reach[1][1] - max(0, reach[0][0]), -1: min(0, reach[1][1]) - reach[0][0]}
    sides = [
        _Side(book, result, residual, root.search.step, sign, start, high if sign > 0 else low, distance)
        for sign, distance in distances.items()
        if distance > 0 or (sign > 0 and distances[-1] <= 0)
    ]
    one, other = sides[0], sides[-1]
    found = one.root
    if one is not other:
        up, down = sub(one.root, start), sub(start, other.root)
        is_tie = op("<=", op("abs", sub(up, down)), mul(const(Fraction(1, 10**9)), add(up, down)))
        found = build.cases(
            [op("<", one.rank, other.rank), op(">", one.rank, other.rank), is_tie, op("<", up, down)],
            [one.root, other.root, ERROR, one.root],
            other.root,
        )
    is_flat = if_(op("<", start, high), one.is_zero(1), other.is_zero(1))
    result.body = build.cases(
        [op(">", low, high), one.is_zero(0)], [ERROR, if_(is_flat, ERROR, start)], found
    )
    return result


class _Side:
    """The search in one direction. `rank` is the step at which it stopped."""

    def __init__(
        self,
        book: Book,
        owner: Block,
        residual: _Residual,
        step: Fraction,
        sign: int,
        start: Node,
        end: Node,
        distance: float,
    ) -> None:
        self._book, self._owner, self._residual, self._step = book, owner, residual, step
        self._name, self._row = "up" if sign > 0 else "down", fresh("step")
        distance = min(max(distance, float(step)), 2 * float(LARGEST_SOLUTION.value))
        steps = const(2 + math.floor(math.log(distance / step, _GROWTH)))
        self._step_outwards(sign, start, end)
        stop = self._read(self._stop, steps)
        self.rank = if_(op("=", stop, ZERO), _NEVER, op("abs", stop))
        self.root = self._halve(stop, steps)

    def is_zero(self, row: int) -> Node:
        return op("holds", op("=", self._read(self._miss, const(row)), ZERO))

    def _column(self, stage: str, name: str, description: str) -> Block:
        block = self._book.helper(self._owner, f"{self._name}.{name}", [self._row, *self._owner.parameters])
        block.heading, block.description = f"{self._owner.heading}: {stage} {self._name}wards", description
        return block

    def _read(self, block: Block, row: Node | None = None) -> Node:
        return block.at(row or self._row, *self._owner.parameters)

    def _before(self, block: Block, rows: int = 1) -> Node:
        return self._read(block, sub(self._row, const(rows)))

    def _starting(self, first: Node, later: Node) -> Node:
        return if_(op("=", self._row, ZERO), first, later)

    def _trials(self, stage: str, name: str, description: str) -> tuple[Block, Block]:
        trial = self._column(stage, name, description)
        miss = self._column(stage, f"{name}_miss", "The difference of the equation's two sides there")
        tried = self._read(trial)
        miss.body = if_(op("defined", tried), self._residual(tried, miss), ERROR)
        return trial, miss

    def _step_outwards(self, sign: int, start: Node, end: Node) -> None:
        trial, self._miss = self._trials("steps", "trial", "Half as far again from the start each time")
        self._good = self._column("steps", "good", "The latest trial that could be calculated")
        self._good_miss = self._column("steps", "good_miss", "Its difference")
        stop = self._stop = self._column(
            "steps", "stop", "The step at which the sign changed; negative for a dip"
        )
        distance = mul(const(self._step), op("^", const(_GROWTH), sub(self._row, ONE)))
        further = op("min", add(start, distance), end) if sign > 0 else op("max", sub(start, distance), end)
        has_room = op("<" if sign > 0 else ">", self._before(trial), end)
        goes_on = op("and", op("=", self._before(stop), ZERO), has_room)
        trial.body = self._starting(start, if_(goes_on, further, ERROR))
        miss = self._read(self._miss)
        for kept, latest in ((self._good, trial), (self._good_miss, self._miss)):
            kept.body = if_(op("defined", miss), self._read(latest), self._before(kept))
        crosses = op("<=", mul(op("sign", miss), op("sign", self._before(self._good_miss))), ZERO)
        # A dip may hide a pair of roots. The module looks into it; here the search ends in an error.
        first, middle, last = (
            op("abs", part)
            for part in (self._before(self._good_miss, 2), self._before(self._good_miss), miss)
        )
        is_deep = op("<", middle, mul(const(Fraction(str(DIP_DEPTH))), op("max", first, last)))
        dips = all_of([op(">", self._row, ONE), op(">", first, middle), op("<=", middle, last), is_deep])
        stop.body = self._starting(
            ZERO,
            build.cases(
                [op("<>", self._before(stop), ZERO), op("holds", crosses), op("holds", dips)],
                [self._before(stop), self._row, op("neg", self._row)],
                ZERO,
            ),
        )

    def _halve(self, stop: Node, steps: Node) -> Node:
        near, near_miss, far, far_miss = (
            self._column("halving", name, description)
            for name, description in (
                ("near", "The end of the bracket that is nearer to the start"),
                ("near_miss", "Its difference"),
                ("far", "The end with the other sign"),
                ("far_miss", "Its difference"),
            )
        )
        middle, middle_miss = self._trials("halving", "middle", "The middle of the bracket")
        middle.body = op("/", add(self._read(near), self._read(far)), const(2))
        is_near = op("=", op("sign", self._before(middle_miss)), op("sign", self._before(near_miss)))
        for good, ends, new in (
            (self._good, (near, far), middle),
            (self._good_miss, (near_miss, far_miss), middle_miss),
        ):
            starts = self._read(good, sub(op("min", stop, steps), ONE)), self._read(good, steps)
            moves = (self._before(new), self._before(ends[0])), (self._before(ends[1]), self._before(new))
            for end, first, move in zip(ends, starts, moves, strict=True):
                end.body = self._starting(if_(op(">", stop, ZERO), first, ERROR), if_(is_near, *move))

        def misses(row: int) -> list[Node]:
            return [op("abs", self._read(block, const(row))) for block in (near_miss, far_miss)]

        root = self._book.helper(self._owner, self._name, self._owner.parameters)
        root.description = f"The root found {self._name}wards, unless the equation only jumps over 0"
        tolerated = add(mul(const(Fraction(1, 10**10)), op("max", *misses(0))), const(self._step / 10**7))
        better = if_(op("<", *misses(_HALVINGS)), *(self._read(end, const(_HALVINGS)) for end in (near, far)))
        root.body = if_(op("<=", op("min", *misses(_HALVINGS)), tolerated), better, ERROR)
        return root.at(*root.parameters)
