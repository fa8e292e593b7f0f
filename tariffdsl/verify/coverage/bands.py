"""Arithmetic on bands, which enclose a formula's values over a box of contracts. Their parts are formulas.

A band stands for centre + Σ slope·t ± radius. Each t runs from 0 at one input's upper end to 1 at its lower.
The radius is 0 as long as the formula is a straight line in the box. Wherever a contract in the box might be
an error, the centre is one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, reduce

from tariffdsl.model import build
from tariffdsl.model.build import add, const, if_, mul, op, scaled, sub
from tariffdsl.model.nodes import ONE, ZERO, Const, Node

# The truth of a condition over a box is 0, 1, or this if it may be either.
OPEN = HALF = const(Fraction(1, 2))
# A band is itself calculated in floating point, so it decides a comparison only with this share to spare.
_ROUNDING = const(Fraction(1, 10**12))
# A little over half a step, since rounding takes what misses a step by noise as reaching it.
_HALF_STEP = Fraction(1, 2) + Fraction(2, 10**9)
_UNSETTLED = "this cannot be settled for the whole box"


@dataclass(frozen=True)
class Band:
    centre: Node
    slopes: Mapping[str, Node] = field(default_factory=dict)
    radius: Node = ZERO

    @property
    def is_flat(self) -> bool:
        return self.radius is ZERO and not self.slopes

    @property
    def low(self) -> Node:
        falls = build.total(op("min", slope, ZERO) for slope in self.slopes.values())
        return sub(add(self.centre, falls), self.radius)

    @property
    def high(self) -> Node:
        rises = build.total(op("max", slope, ZERO) for slope in self.slopes.values())
        return add(add(self.centre, rises), self.radius)

    @property
    def spread(self) -> Node:
        """No value lies farther from the centre."""
        return add(build.total(op("abs", slope) for slope in self.slopes.values()), self.radius)

    @property
    def size(self) -> Node:
        return add(op("abs", self.centre), self.spread)

    def provided(self, condition: Node) -> "Band":
        return Band(build.require(self.centre, condition, _UNSETTLED), self.slopes, self.radius)


def linear(
    combine: Callable[..., Node], bands: Sequence[Band], radius: Node, centre: Node | None = None
) -> Band:
    """`combine` is linear in its operands, and so serves for the slopes as it does for the centres."""
    keys = dict.fromkeys(key for band in bands for key in band.slopes)
    slopes = {key: combine(*(band.slopes.get(key, ZERO) for band in bands)) for key in keys}
    centre = centre or combine(*(band.centre for band in bands))
    return Band(centre, {key: slope for key, slope in slopes.items() if slope is not ZERO}, radius)


def between(low: Node, high: Node) -> Band:
    return Band(mul(HALF, add(low, high)), {}, mul(HALF, op("abs", sub(high, low))))


def is_constant(*bands: Band) -> Node:
    """For what bands cannot follow, such as a table's key. It also passes the errors of the centres on."""
    return build.all_of(op("=", add(band.spread, mul(ZERO, band.centre)), ZERO) for band in bands)


def plus(left: Band, right: Band) -> Band:
    return linear(add, (left, right), add(left.radius, right.radius))


def minus(left: Band, right: Band) -> Band:
    return linear(sub, (left, right), add(left.radius, right.radius))


def negative(band: Band) -> Band:
    return linear(partial(op, "neg"), (band,), band.radius)


def times(left: Band, right: Band) -> Band:
    radius = build.total(
        (
            scaled(op("abs", left.centre), right.radius),
            scaled(op("abs", right.centre), left.radius),
            scaled(left.spread, right.spread),
        )
    )

    def slope(first: Node, second: Node) -> Node:
        return add(scaled(first, right.centre), scaled(left.centre, second))

    return linear(slope, (left, right), radius, mul(left.centre, right.centre))


def over(left: Band, right: Band) -> Band:
    """With q the quotient of the centres, left / right = q + (left - q · right) / right."""
    quotient = op("/", left.centre, right.centre)
    rest = minus(left, times(Band(quotient), right))
    rest = Band(ZERO, rest.slopes, rest.radius)
    if right.is_flat:
        return Band(quotient, *_divided(rest, right.centre))
    nearest = op("max", right.low, op("neg", right.high))
    bend = op("/", mul(rest.spread, right.spread), nearest)
    result = Band(quotient, *_divided(Band(ZERO, rest.slopes, add(rest.radius, bend)), right.centre))
    return result.provided(op(">", nearest, mul(_ROUNDING, right.size)))


def _divided(band: Band, divisor: Node) -> tuple[dict[str, Node], Node]:
    radius = band.radius if band.radius is ZERO else op("/", band.radius, op("abs", divisor))
    return {key: op("/", slope, divisor) for key, slope in band.slopes.items()}, radius


def _chord(band: Band) -> tuple[Node, Node]:
    """max(0, x) lies between share · x and that plus twice the sag."""
    low, high = band.low, band.high
    share = build.cases(
        [op(">=", low, ZERO), op("<=", high, ZERO)], [ONE, ZERO], op("/", high, sub(high, low))
    )
    return share, mul(mul(HALF, share), op("max", op("neg", low), ZERO))


def larger(left: Band, right: Band) -> Band:
    share, sag = _chord(minus(left, right))

    def blend(first: Node, second: Node) -> Node:
        return add(scaled(share, first), scaled(sub(ONE, share), second))

    radius = add(blend(left.radius, right.radius), sag)
    return linear(blend, (left, right), radius, add(blend(left.centre, right.centre), sag))


def smaller(left: Band, right: Band) -> Band:
    return negative(larger(negative(left), negative(right)))


def absolute(band: Band) -> Band:
    share, sag = _chord(band)
    factor, sag = sub(mul(const(2), share), ONE), mul(const(2), sag)
    radius = add(scaled(op("abs", factor), band.radius), sag)
    return linear(partial(scaled, factor), (band,), radius, add(mul(factor, band.centre), sag))


def rising(name: str, band: Band) -> Band:
    return between(op(name, band.low), op(name, band.high))


def rounded(name: str, band: Band, *digits: Band) -> Band:
    places = [part.centre for part in digits]
    step = Fraction(10) ** -int(places[0].value) if places and isinstance(places[0], Const) else Fraction(1)
    shift = const({"floor": -step / 2, "ceil": step / 2, "round": Fraction(0)}[name])
    margin = if_(op("=", band.spread, ZERO), ZERO, mul(_ROUNDING, band.size))
    lowest, highest = op(name, sub(band.low, margin), *places), op(name, add(band.high, margin), *places)
    line = Band(add(band.centre, shift), band.slopes, add(band.radius, const(step * _HALF_STEP)))
    # Across a step or two their two ends say more than the line does.
    return chosen([op("<=", sub(highest, lowest), const(step * 3 / 2))], [between(lowest, highest)], line)


def power(base: Band, exponent: Band) -> Band:
    if isinstance(exponent.centre, Const) and exponent.is_flat and exponent.centre.value in (2, 3, 4):
        return reduce(times, [base] * int(exponent.centre.value))
    corners = [op("^", x, y) for x in (base.low, base.high) for y in (exponent.low, exponent.high)]
    result = between(reduce(partial(op, "min"), corners), reduce(partial(op, "max"), corners))
    return result.provided(op("or", op(">", base.low, ZERO), is_constant(base, exponent)))


def chosen(conditions: Sequence[Node], values: Sequence[Band], otherwise: Band) -> Band:
    """For conditions that are the same in all of the box."""

    def choose(*parts: Node) -> Node:
        return ZERO if set(parts) == {ZERO} else build.cases(conditions, parts[:-1], parts[-1])

    bands = [*values, otherwise]
    centre = build.cases(conditions, [band.centre for band in values], otherwise.centre)
    return linear(choose, bands, choose(*(band.radius for band in bands)), centre)


def either(truth: Node, then: Band, otherwise: Band) -> Band:
    apart = minus(Band(then.centre, then.slopes), Band(otherwise.centre, otherwise.slopes))
    radius = add(op("max", then.radius, otherwise.radius), mul(HALF, apart.size))
    both = linear(lambda first, second: scaled(HALF, add(first, second)), (then, otherwise), radius)
    return chosen([op("=", truth, ONE), op("=", truth, ZERO)], [then, otherwise], both)


def of_truth(truth: Node) -> Band:
    return Band(truth, {}, op("min", truth, sub(ONE, truth)))


def compared(sign: str, left: Band, right: Band, are_whole: bool) -> Node:
    """The truth of the comparison."""
    if sign in ("<>", ">", ">="):
        return sub(ONE, compared({"<>": "=", ">": "<=", ">=": "<"}[sign], left, right, are_whole))
    gap = minus(left, right)
    margin = mul(_ROUNDING, add(left.size, right.size))
    margin = if_(op("=", gap.spread, ZERO), ZERO, margin)
    low, high = sub(gap.low, margin), add(gap.high, margin)
    if are_whole:
        low, high = op("ceil", low), op("floor", high)
    if sign == "=":
        surely = op("and", op("=", low, ZERO), op("=", high, ZERO))
        never = op("or", op(">", low, ZERO), op("<", high, ZERO))
    else:
        surely, never = op(sign, high, ZERO), op(">" if sign == "<=" else ">=", low, ZERO)
    return build.cases([surely, never], [ONE, ZERO], OPEN)
