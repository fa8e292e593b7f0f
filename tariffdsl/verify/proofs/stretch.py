"""A stretch of years: bounds on the differences of whole numbers such as m, t and n."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import lru_cache
from itertools import permutations

from tariffdsl.model import build
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import ONE, ZERO, Node, Op, Var


@dataclass(frozen=True)
class Bound:
    """plus - minus <= limit. ZERO stands in where there is only one side."""

    plus: Node
    minus: Node
    limit: int

    @property
    def opposite(self) -> "Bound":
        return Bound(self.minus, self.plus, -self.limit - 1)

    @property
    def condition(self) -> Node:
        if self.plus is ZERO or (isinstance(self.minus, Var) and not isinstance(self.plus, Var)):
            return build.op(">=", self.minus, build.sub(self.plus, build.const(self.limit)))
        return build.op("<=", self.plus, build.add(self.minus, build.const(self.limit)))


@lru_cache(maxsize=10_000)
def at_most(left: Node, right: Node) -> Bound:
    """left <= right, for whole numbers. What is no plain difference counts as one number of its own."""
    form = linear_form(build.sub(left, right))
    limit = math.floor(-form.pop(ONE, Fraction(0)))
    plus, minus = (
        build.total(
            build.mul(build.const(sign * factor), atom) for atom, factor in form.items() if sign * factor > 0
        )
        for sign in (1, -1)
    )
    return Bound(plus, minus, limit)


def _is_sum(number: Node) -> bool:
    return isinstance(number, Op) and number.operator == "+"


@dataclass(frozen=True)
class Stretch:
    """`limits` holds every bound that follows from the known ones, so that a question is one look-up."""

    limits: Mapping[tuple[Node, Node], int] = field(default_factory=dict)
    numbers: tuple[Node, ...] = (ZERO,)
    # Conditions that are not about whole numbers, and have been taken as true or as false.
    assumed: Mapping[Node, bool] = field(default_factory=dict)

    def _limit(self, plus: Node, minus: Node) -> float:
        return 0 if plus is minus else self.limits.get((plus, minus), math.inf)

    def decide(self, bound: Bound) -> bool | None:
        new_sums = [side for side in (bound.plus, bound.minus) if _is_sum(side) and side not in self.numbers]
        return self._with_sums(new_sums)._known(bound)

    def given(self, bound: Bound) -> "Stretch":
        sums = [number for number in (*self.numbers, bound.plus, bound.minus) if _is_sum(number)]
        return self._with_sums(sums)._closed(bound)._with_sums(sums)

    def _known(self, bound: Bound) -> bool | None:
        if self._limit(bound.plus, bound.minus) <= bound.limit:
            return True
        return False if self._limit(bound.minus, bound.plus) < -bound.limit else None

    def _with_sums(self, sums: list[Node]) -> "Stretch":
        """d + g lies at least as far above d as g lies above 0."""
        stretch = self
        for total in sums:
            for part, other in permutations(total.children):
                limit = stretch._limit(ZERO, other)
                if limit < math.inf and stretch._known(bound := Bound(part, total, int(limit))) is None:
                    stretch = stretch._closed(bound)
        return stretch

    def _closed(self, bound: Bound) -> "Stretch":
        numbers = tuple(dict.fromkeys((*self.numbers, bound.plus, bound.minus)))
        limits = dict(self.limits)
        for plus in numbers:
            for minus in numbers:
                through = self._limit(plus, bound.plus) + bound.limit + self._limit(bound.minus, minus)
                if plus is not minus and through < self._limit(plus, minus):
                    limits[plus, minus] = int(through)
        return replace(self, limits=limits, numbers=numbers)

    def assuming(self, condition: Node, holds: bool) -> "Stretch":
        return replace(self, assumed={**self.assumed, condition: holds})

    def representative(self, number: Node) -> Node:
        """One spelling for numbers that are tied together here, such as m as t - 1."""
        for other in self.numbers if number in self.numbers else ():
            if self._limit(number, other) + self._limit(other, number) == 0:
                return build.add(other, build.const(int(self._limit(number, other))))
        return number
