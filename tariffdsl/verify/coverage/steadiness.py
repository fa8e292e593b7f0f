"""Finds the formulas that one contract settles for a whole box: they stay put, or scale with one amount."""

from collections.abc import Collection

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.analysis.scaling import Growth, Power, Scaling
from tariffdsl.model import nodes as n
from tariffdsl.model.build import op
from tariffdsl.model.nodes import LARGEST_SOLUTION, ZERO, Node
from tariffdsl.model.walk import apply, fresh
from tariffdsl.verify.checks.thresholds import threshold_at
from tariffdsl.verify.checks.tolerance import gap_of

_NO_LIMITS = (ZERO, LARGEST_SOLUTION, op("neg", LARGEST_SOLUTION))


class Steadiness(Scaling):
    """For boxes over the `wide` inputs that no threshold cuts, and in which `amount` is positive."""

    def __init__(self, analysis: Analysis, wide: Collection[str], amount: str | None) -> None:
        self.analysis, self.wide, self.amount = analysis, wide, amount
        self._known: dict[Node, Power] = {}
        super().__init__(analysis, [amount] if amount else [])

    def power(self, formula: Node) -> int | None:
        """That of the amount, if the formula has one. It then fails in all of the box or nowhere."""
        growth = self._growth(formula)
        return 0 if growth is Growth.ZERO else growth if isinstance(growth, int) else None

    def fails_alike(self, formula: Node) -> bool:
        return self._growth(formula) is not Growth.UNKNOWN

    def _growth(self, formula: Node) -> Power:
        growth = self._of(formula, self._known)
        while not self._is_settled:  # It has met a recursion with new arguments.
            self._is_settled, self._read_early, self._done, self._known = True, set(), {}, {}
            growth = self._of(formula, self._known)
        return growth

    def _derived(self, node: Node, known: dict[Node, Power]) -> Power:
        if threshold_at(node, self.analysis):
            return 0
        if gap := gap_of(node):
            # A gap that grows with the amount stands out most at the box's upper end, where it is measured.
            growth = self._of(gap, known)
            return 0 if growth is Growth.ZERO or (isinstance(growth, int) and growth >= 0) else Growth.UNKNOWN
        match node:
            case n.Ref(name, _) if name in self.wide and name != self.amount:
                return Growth.UNKNOWN
            case n.Root() if not node.escape:
                return self._of_root(node, known)
        return super()._derived(node, known)

    def _of_root(self, root: n.Root, known: dict[Node, Power]) -> Power:
        """A yield does not depend on the amount, and a premium may be proportional to it."""
        limits = root.search.low, root.search.high
        if any(self._of(limit, known) not in (0, Growth.ZERO) for limit in limits):
            return Growth.UNKNOWN
        trial = fresh("trial", whole=False)
        variables: dict[Node, Power] = {name: known[name] for name in root.free if name in known}
        for power in (0, 1) if all(limit in _NO_LIMITS for limit in limits) else (0,):
            if isinstance(self._of(apply(root.residual, trial), {**variables, trial: power}), int):
                return power
        return Growth.UNKNOWN
