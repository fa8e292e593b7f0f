"""Makes explicit where a formula can fail, and where a failure must be passed on by hand."""

from dataclasses import replace

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.loops.form import Checked, Compare, Provided, Seldom, Within, is_condition
from tariffdsl.loops.steps import RollBack, Shortcut, Step
from tariffdsl.model import nodes as n
from tariffdsl.model.build import COMPARISONS
from tariffdsl.model.nodes import Cases, Node, Op
from tariffdsl.model.walk import Rewriter, bottom_up

_PARTIAL = ("^", "exp", "log", "sqrt")
_SOUND = (n.Const, n.Label, n.Var, n.Bound, Op, Cases, Compare, Provided)


class Failures:
    """Steps must be `placed` in dependency order."""

    def __init__(self, analysis: Analysis, *, plain_conditions: bool) -> None:
        self.analysis, self._plain_conditions = analysis, plain_conditions
        self._sound: set[str] = set(analysis.inputs)
        self._known: dict[Node, bool] = {}

    def may_fail(self, node: Node) -> bool:
        if node not in self._known:
            is_sound = node.name in self._sound if isinstance(node, n.Ref) else isinstance(node, _SOUND)
            self._known[node] = not is_sound or any(map(self.may_fail, node.children))
        return self._known[node]

    def placed(self, step: Step) -> Step:
        """The step with a body that names the place of each failure, that of a year outside its own too."""
        definition = step.definition
        body = self.at_place(definition.body, step.place)
        if definition.first:
            first = self.at_place(definition.first, step.place)
            last = definition.last and self.at_place(definition.last, step.place)
            body = Within(body, n.M, first, last, step.place, definition.is_monthly)
        if not (step.recursion or self.may_fail(body)):
            self._sound.add(definition.key)
        return replace(step, definition=replace(definition, body=body))

    def at_place(self, formula: Node, place: str) -> Node:
        return _Placing(self, place)(formula)

    def compared(self, formula: Node) -> Node:
        """With `Compare` wherever an operand may have failed."""
        compared = _Comparing(self)(formula)
        return bottom_up(self._with_plain_conditions)(compared) if self._plain_conditions else compared

    def _with_plain_conditions(self, node: Node) -> Node:
        """A condition that is a number, 1, 0 or a failure, is tested as one."""
        match node:
            case Cases(conditions, values, otherwise) if not all(map(is_condition, conditions)):
                arms = [arm for pair in zip(conditions, values, strict=True) for arm in self._arms(*pair)]
                return Cases(tuple(test for test, _ in arms), tuple(value for _, value in arms), otherwise)
            case Op("and" | "or" as operator, (left, right)) if not is_condition(node):
                if is_condition(left):
                    return (
                        Cases((left,), (right,), n.ZERO)
                        if operator == "and"
                        else Cases((left,), (n.ONE,), right)
                    )
                return Cases((Op("=", (left, n.ONE if operator == "and" else n.ZERO)),), (right,), left)
            case Op("not", (operand,)) if not is_condition(node):
                return Op("-", (n.ONE, operand))
        return node

    def _arms(self, condition: Node, value: Node) -> list[tuple[Node, Node]]:
        if is_condition(condition):
            return [(condition, value)]
        holds: tuple[Node, Node] = Op("=", (condition, n.ONE)), value
        return [holds, (Op("<>", (condition, n.ZERO)), condition)] if self.may_fail(condition) else [holds]


class _Placing(Rewriter):
    def __init__(self, failures: Failures, place: str) -> None:
        super().__init__()
        self._failures, self._place = failures, place

    def rewrite(self, node: Node) -> Node:
        analysis = self._failures.analysis
        match node:
            case Cases((Op("<>", (divisor, n.ZERO)),), (Op("/", operands),), n.Fail(message, n.ZERO)) if (
                divisor is operands[1]
            ):
                return Checked("/", tuple(map(self, operands)), self._place, message)
            case Op("/", (_, divisor)) if analysis.constant(divisor) in (None, n.ZERO):
                return Checked("/", tuple(map(self, node.operands)), self._place, "")
            case Op(operator, operands) if operator in _PARTIAL:
                return Checked(operator, tuple(map(self, operands)), self._place, "")
            case n.Ref(name, arguments) if arguments:
                called, callee = n.Ref(name, tuple(map(self, arguments))), analysis.model.definitions[name]
                # A sweep tests its bounds, and a yearly value its year.
                is_sweep = any(isinstance(x, RollBack) for x in (callee.body, *callee.body.children))
                untested = () if is_sweep else called.arguments[bool(callee.first) :]
                doubtful = tuple(filter(self._failures.may_fail, untested))
                return Provided(called, doubtful) if doubtful else called
        return self.descend(node)


class _Comparing(Rewriter):
    def __init__(self, failures: Failures) -> None:
        super().__init__()
        self._may_fail = failures.may_fail

    def rewrite(self, node: Node) -> Node:
        match node:
            case Cases((guard,), (value,), n.Fail(_, detail) as failure) if self._only_bounds(guard, detail):
                return Cases((self._plainly(guard),), (self(value),), self(failure))
            case Shortcut(applies, quick, general):
                return Cases((self._plainly(applies),), (self(quick),), Seldom(self(general)))
            case Op(sign, (left, right)) if sign in COMPARISONS and self._may_fail(node):
                return Compare(sign, self(left), self(right))
        return self.descend(node)

    def _only_bounds(self, condition: Node, detail: Node) -> bool:
        """A failed detail misses any bound, and `Fail` then passes it on. So plain comparisons will do."""
        match condition:
            case Op("and", parts):
                return all(self._only_bounds(part, detail) for part in parts)
            case Op("<" | "<=" | ">" | ">=", sides) if detail in sides:
                return not any(self._may_fail(side) for side in sides if side is not detail)
        return False

    def _plainly(self, condition: Node) -> Node:
        if isinstance(condition, Op) and condition.operator == "and":
            return Op("and", tuple(map(self._plainly, condition.operands)))
        return self.descend(condition)
