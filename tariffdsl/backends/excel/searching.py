"""The language's root search, unrolled: a row for each trial that the module would make in one direction."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from tariffdsl.analysis.intervals import Interval
from tariffdsl.backends.excel.blocks import ERROR, Block, Book
from tariffdsl.backends.numpy.runtime.roots import DIP_DEPTH, DIP_STEPS, GOLDEN_SHARE
from tariffdsl.loops.form import Search
from tariffdsl.model.build import add, all_of, cases, const, if_, mul, op, sub
from tariffdsl.model.nodes import LARGEST_SOLUTION, ONE, ZERO, Node
from tariffdsl.model.walk import fresh

_Residual = Callable[[Node, Block], Node]

# A direction has rows for the steps through its range, and these more for dips and for narrowing.
SPARE_ROWS = 50
LEAST_ROWS = 110
# Where each row of one search has a whole other search.
MOST_NESTED_ROWS = 80
_GROWTH = Fraction(3, 2)
_HALF = const(Fraction(1, 2))
_NEVER = const(10_000)
_STEPPING, _IN_DIP, _NARROWING = map(const, (1, 2, 3))
_COLUMNS = {
    "trial": "The value that this row tries",
    "miss": "The difference of the equation's two sides there",
    "stage": "What comes next: 1 a step outwards, 2 a look into a dip, 3 narrowing",
    "steps": "The steps outwards so far",
    "count": "The trials so far in this dip, or in narrowing",
    "near": "The inner end of the bracket, or the lowest point of a dip",
    "near_miss": "Its difference",
    "far": "The outer end of the bracket",
    "far_miss": "Its difference",
    "dropped": "The end that the bracket gave up last",
    "dropped_miss": "Its difference",
    "dip_from": "One end of the dip",
    "dip_to": "Its other end",
    "share": "How far across the bracket the next trial lies",
    "tolerated": "A larger difference at the root is a jump",
}
_ONLY_IN = {"dip_from": _IN_DIP, "dip_to": _IN_DIP, "share": _NARROWING, "tolerated": _NARROWING}

_abs, _sign, _holds = (partial(op, name) for name in ("abs", "sign", "holds"))


def search(
    book: Book,
    result: Block,
    loop: Search,
    *,
    limits: tuple[Node, Node],
    reach: tuple[Interval, Interval],
    residual: _Residual,
    is_nested: bool,
) -> None:
    """Gives `result` the root for its formula. `reach` has the intervals of the two limits."""
    result.description, result.heading = f"The root search for {loop.subject}", result.name
    book.known[result.key] = reach[0][0], reach[1][1]
    low, high = limits
    start = op("min", op("max", ZERO, low), high)
    distances = {1: reach[1][1] - max(0, reach[0][0]), -1: min(0, reach[1][1]) - reach[0][0]}
    sides = [
        _Side(book, result, residual, loop.step, sign, start, high if sign > 0 else low, rows)
        for sign, distance in distances.items()
        if distance > 0 or (sign > 0 and distances[-1] <= 0)
        for rows in [_rows(distance, float(loop.step), is_nested)]
    ]
    one, other = sides[0], sides[-1]
    found: Node = one.root
    if one is not other:
        up, down = sub(one.root, start), sub(start, other.root)
        is_tie = op("<=", _abs(sub(up, down)), mul(_number(1e-9), add(up, down)))
        found = cases(
            [op("<", one.rank, other.rank), op(">", one.rank, other.rank), is_tie, op("<", up, down)],
            [one.root, other.root, ERROR, one.root],
            other.root,
        )
    is_flat = if_(op("<", start, high), one.is_zero(ONE), other.is_zero(ONE))
    result.body = cases([op(">", low, high), one.is_zero(ZERO)], [ERROR, if_(is_flat, ERROR, start)], found)


def _rows(distance: float, step: float, is_nested: bool) -> int:
    distance = float(LARGEST_SOLUTION.value) if distance == math.inf else max(distance, step)
    rows = 2 + math.floor(math.log(distance / step, _GROWTH)) + SPARE_ROWS
    return min(rows, MOST_NESTED_ROWS) if is_nested else max(rows, LEAST_ROWS)


def _number(value: float) -> Node:
    return const(Fraction(str(value)))


def _have_other_signs(left: Node, right: Node) -> Node:
    return _holds(op("<=", mul(_sign(left), _sign(right)), ZERO))


class _Side:
    """The search in one direction. `rank` is the earliest step at which it has, or can still have, a root.

    A column that a row has no reason to change keeps its value, so the last row has the outcome.
    """

    def __init__(
        self,
        book: Book,
        owner: Block,
        residual: _Residual,
        step: Fraction,
        sign: int,
        start: Node,
        end: Node,
        rows: int,
    ) -> None:
        direction, row = "up" if sign > 0 else "down", fresh("step")
        self._step, self._others = const(step), owner.parameters
        self._columns = {
            name: book.helper(owner, f"{direction}.{name}", [row, *self._others]) for name in _COLUMNS
        }
        now, was, last = (self._in_row(at) for at in (row, sub(row, ONE), const(rows)))
        self._now, self._was = now, was
        stages = [self._stepping(sign, start, end), self._in_dip(), self._narrowing()]
        at_start: dict[str, Node] = {"stage": _STEPPING, "steps": ZERO, "count": ZERO}
        at_start |= {
            "trial": start,
            "near": start,
            "far": start,
            "near_miss": now["miss"],
            "far_miss": now["miss"],
        }
        for name, block in self._columns.items():
            block.heading, block.description = f"{owner.heading}: the search {direction}wards", _COLUMNS[name]
            changes = [
                (op("=", was["stage"], stage), formulas[name])
                for stage, formulas in zip((_STEPPING, _IN_DIP, _NARROWING), stages, strict=True)
                if name in formulas
            ]
            later = cases([test for test, _ in changes], [formula for _, formula in changes], was[name])
            if name.removesuffix("_miss") in ("near", "far", "dropped"):
                # A trial that cannot be calculated is passed over.
                later = if_(op("defined", now["miss"]), later, was[name])
            if name in _ONLY_IN:
                later = if_(op("=", now["stage"], _ONLY_IN[name]), later, ERROR)
            block.body = if_(op("=", row, ZERO), at_start.get(name, ERROR), later)
        miss = self._columns["miss"]
        miss.body = if_(op("defined", now["trial"]), residual(now["trial"], miss), ERROR)
        at_the_end = if_(op("=", last["far"], end), _NEVER, add(last["steps"], ONE))
        self.rank = if_(op("=", last["stage"], _STEPPING), at_the_end, last["steps"])
        root = book.helper(owner, direction, self._others)
        root.description = f"The root found {direction}wards, unless the equation only jumps over 0"
        root.body, self.root = self._root(last), root.at(*self._others)

    def is_zero(self, row: Node) -> Node:
        return _holds(op("=", self._in_row(row)["miss"], ZERO))

    def _in_row(self, row: Node) -> dict[str, Node]:
        return {name: block.at(row, *self._others) for name, block in self._columns.items()}

    def _moved(self, **sources: str) -> dict[str, Node]:
        """Each named point, with its difference, takes the place of another or that of the trial."""
        moved = {}
        for point, source in sources.items():
            is_new = source == "trial"
            moved[point] = self._now["trial"] if is_new else self._was[source]
            moved[f"{point}_miss"] = self._now["miss"] if is_new else self._was[f"{source}_miss"]
        return moved

    def _either(self, condition: Node, then: dict[str, Node], otherwise: dict[str, Node]) -> dict[str, Node]:
        return {
            name: if_(condition, then.get(name, self._was[name]), otherwise.get(name, self._was[name]))
            for name in then | otherwise
        }

    def _bracketed(self) -> dict[str, Node]:
        """What narrowing starts from, if this row has found a change of sign."""
        near, far = self._now["near_miss"], self._now["far_miss"]
        tolerated = add(mul(_number(1e-10), op("max", _abs(near), _abs(far))), mul(_number(1e-7), self._step))
        return {"share": op("/", far, sub(far, near)), "tolerated": tolerated}

    def _stepping(self, sign: int, start: Node, end: Node) -> dict[str, Node]:
        was, miss = self._was, self._now["miss"]
        distance = mul(self._step, op("^", const(_GROWTH), was["steps"]))
        further = op("min", add(start, distance), end) if sign > 0 else op("max", sub(start, distance), end)
        first, middle, last = map(_abs, (was["near_miss"], was["far_miss"], miss))
        is_deep = op("<", middle, mul(_number(DIP_DEPTH), op("max", first, last)))
        dips = _holds(all_of([op(">", first, middle), op("<=", middle, last), is_deep]))
        return {
            "trial": if_(op("=", was["far"], end), ERROR, further),
            "stage": cases(
                [_have_other_signs(was["far_miss"], miss), dips], [_NARROWING, _IN_DIP], _STEPPING
            ),
            "steps": add(was["steps"], ONE),
            "count": ZERO,
            "dip_from": was["near"],
            "dip_to": self._now["trial"],
            **self._moved(dropped="near", near="far", far="trial"),
            **self._bracketed(),
        }

    def _in_dip(self) -> dict[str, Node]:
        """A dip may hide a pair of roots. Golden sections look for the other sign in it."""
        was, trial, miss = self._was, self._now["trial"], self._now["miss"]
        best, ends = was["near"], (was["dip_from"], was["dip_to"])
        swaps = op(">", *(_abs(sub(end, best)) for end in ends))
        wide, narrow = if_(swaps, *ends), if_(swaps, *ends[::-1])
        crosses = _have_other_signs(was["near_miss"], miss)
        is_lower = _holds(op("<", _abs(miss), _abs(was["near_miss"])))
        counted = add(was["count"], ONE)
        lower = self._either(is_lower, self._moved(near="trial"), {})
        return {
            "trial": add(best, mul(_number(GOLDEN_SHARE), sub(wide, best))),
            "stage": cases([crosses, op("<", counted, const(DIP_STEPS))], [_NARROWING, _IN_DIP], _STEPPING),
            "count": if_(crosses, ZERO, counted),
            "dip_from": if_(is_lower, best, narrow),
            "dip_to": if_(is_lower, wide, trial),
            **self._either(crosses, self._moved(near="dropped", far="trial"), lower),
            **self._bracketed(),
        }

    def _narrowing(self) -> dict[str, Node]:
        """Chandrupatla's method. A difference of 0 counts as the far side."""
        now, was = self._now, self._was
        # The share of the bracket that is too narrow to matter. Each trial keeps that far from its ends.
        margin = op("/", self._noise(was["trial"]), _abs(sub(was["far"], was["near"])))
        share = op("min", op("max", was["share"], margin), sub(ONE, margin))
        onwards = add(was["trial"], mul(sub(self._kept(was, ""), was["trial"]), share))
        latest, kept, dropped = now["miss"], self._kept(now, "_miss"), now["dropped_miss"]
        position = op("/", *(sub(now[name], self._kept(now, "")) for name in ("trial", "dropped")))
        rise = op("/", sub(latest, kept), sub(dropped, kept))
        is_monotone = all_of(
            op("<", op("^", x, const(2)), y)
            for x, y in ((rise, position), (sub(ONE, rise), sub(ONE, position)))
        )
        weights = add(
            op("/", dropped, sub(latest, kept)),
            op("/", mul(sub(ONE, op("/", ONE, position)), kept), sub(dropped, latest)),
        )
        # If interpolation is slow, every fourth trial halves.
        fours = op("/", sub(now["count"], const(3)), const(4))
        halves = op("and", op(">", now["count"], const(8)), op("=", fours, op("truncate", fours)))
        interpolates = _holds(op("and", op("not", halves), is_monotone))
        is_near = op("=", _sign(now["miss"]), _sign(was["near_miss"]))
        return {
            "trial": if_(op("<", margin, _HALF), onwards, ERROR),
            "count": add(was["count"], ONE),
            "share": if_(interpolates, mul(op("/", latest, sub(dropped, kept)), weights), _HALF),
            **self._either(
                is_near, self._moved(dropped="near", near="trial"), self._moved(dropped="far", far="trial")
            ),
        }

    def _kept(self, row: dict[str, Node], suffix: str) -> Node:
        """The end of the bracket that is not the row's trial."""
        is_near = op("=", _sign(row["miss"]), _sign(row["near_miss"]))
        return if_(is_near, row[f"far{suffix}"], row[f"near{suffix}"])

    def _noise(self, value: Node) -> Node:
        return add(mul(_number(1e-14), _abs(value)), mul(_number(1e-13), self._step))

    def _root(self, last: dict[str, Node]) -> Node:
        misses = _abs(last["near_miss"]), _abs(last["far_miss"])
        # Rounding noise can use up the rows, a few trials short of the module's precision.
        is_narrow = op("<=", _abs(sub(last["far"], last["near"])), mul(const(1000), self._noise(last["far"])))
        is_root = all_of(
            [op("=", last["stage"], _NARROWING), is_narrow, op("<=", op("min", *misses), last["tolerated"])]
        )
        return if_(is_root, if_(op("<", *misses), last["near"], last["far"]), ERROR)
