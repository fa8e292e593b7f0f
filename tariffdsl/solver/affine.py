"""Splits a formula into intercept + slope * unknown, where it is linear in the unknown."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

from tariffdsl.model import build
from tariffdsl.model.build import op, scaled
from tariffdsl.model.nodes import ONE, ZERO, Cases, Fail, Lambda, Node, Op, Over, PresentValue, Ref, Var
from tariffdsl.model.states import InState
from tariffdsl.model.tariff import Definition, nodes_of
from tariffdsl.model.walk import abstract, apply, fresh, substitute


class NotLinearError(Exception):
    pass


class Splitter:
    """A sequence that depends on the unknown gets a second sequence for its slope, in `slopes`."""

    def __init__(self, definitions: Mapping[str, Definition]) -> None:
        self.definitions = definitions
        self.slopes: dict[str, Definition] = {}
        self._started: set[str] = set()
        self._done: dict[tuple[Node, Var], tuple[Node, Node]] = {}

    def split(self, node: Node, unknown: Var) -> tuple[Node, Node]:
        if unknown not in node.free:
            return node, node if isinstance(node, Fail) else ZERO
        if (node, unknown) not in self._done:
            self._done[node, unknown] = self._split(node, unknown)
        return self._done[node, unknown]

    def varies(self, slope: Node, unknown: Var) -> bool:
        """Whether a slope depends on an unknown, which a slope sequence may take and only pass on."""
        pending, seen = [(slope, unknown)], set()
        while pending:
            node, variable = item = pending.pop()
            if node is variable:
                return True
            if variable not in node.free or item in seen:
                continue
            seen.add(item)
            if isinstance(node, Ref) and (sequence := self.slopes.get(node.name)):
                year, *others = zip(node.arguments, sequence.parameters, strict=True)
                pending.append((year[0], variable))
                taken = [parameter for argument, parameter in others if variable in argument.free]
                pending.extend(product(nodes_of(sequence), taken))
            else:
                pending.extend((child, variable) for child in node.children)
        return False

    def _split(self, node: Node, unknown: Var) -> tuple[Node, Node]:
        def is_free(*parts: Node) -> bool:
            return all(unknown not in part.free for part in parts)

        match node:
            case Var():
                return ZERO, ONE
            case Op("+" | "-" | "neg" as operator, operands):
                intercepts, slopes = zip(*(self.split(operand, unknown) for operand in operands), strict=True)
                return op(operator, *intercepts), op(operator, *slopes)
            case Op("*", (left, right)) if is_free(left) or is_free(right):
                factor, other = (left, right) if is_free(left) else (right, left)
                intercept, slope = self.split(other, unknown)
                return scaled(factor, intercept), scaled(factor, slope)
            case Op("/", (left, right)) if is_free(right):
                intercept, slope = self.split(left, unknown)
                return ZERO if intercept is ZERO else op("/", intercept, right), op("/", slope, right)
            case Cases(conditions, values, otherwise) if is_free(*conditions):
                intercepts, slopes = zip(
                    *(self.split(value, unknown) for value in (*values, otherwise)), strict=True
                )
                return _cases(conditions, intercepts), _cases(conditions, slopes)
            case Over("sum", first, last, term) if is_free(first, last):
                index = fresh("k")
                intercept, slope = self.split(apply(term, index), unknown)
                return _sum(node, index, intercept), _sum(node, index, slope)
            case PresentValue(amount=amount) if is_free(node.paying(Lambda(ONE))):
                year = fresh("m")
                intercept, slope = self.split(apply(amount, year), unknown)
                return _present_value(node, year, intercept), _present_value(node, year, slope)
            case InState(amount=amount) if is_free(node.paying(Lambda(ONE))):
                running = fresh("m"), fresh("duration")
                intercept, slope = self.split(apply(amount, *running), unknown)
                return _in_state(node, running, intercept), _in_state(node, running, slope)
            case Ref():
                return self._split_reference(node, unknown)
        raise NotLinearError

    def _split_reference(self, node: Ref, unknown: Var) -> tuple[Node, Node]:
        definition = self.slopes.get(node.name) or self.definitions[node.name]
        if not definition.is_yearly:
            arguments = dict(zip(definition.parameters, node.arguments, strict=True))
            return self.split(substitute(definition.body, arguments), unknown)
        position, *others = (at for at, argument in enumerate(node.arguments) if unknown in argument.free)
        if others or position == 0:
            raise NotLinearError
        intercept, slope = self.split(node.arguments[position], unknown)
        before, after = node.arguments[:position], node.arguments[position + 1 :]
        slope_sequence = Ref(self._slope_of(definition, position), (*before, *after))
        return Ref(node.name, (*before, intercept, *after)), scaled(slope, slope_sequence)

    def _slope_of(self, definition: Definition, position: int) -> str:
        key, parameter = f"{definition.key}/{position}", definition.parameters[position]
        if key not in self._started:
            self._started.add(key)
            if any(bound and parameter in bound.free for bound in (definition.first, definition.last)):
                raise NotLinearError
            self.slopes[key] = replace(
                definition,
                key=key,
                name=f"{definition.name}_per_{parameter.stem}",
                parameters=tuple(other for other in definition.parameters if other is not parameter),
                body=self.split(definition.body, parameter)[1],
            )
        return key


def _cases(conditions: tuple[Node, ...], values: tuple[Node, ...]) -> Node:
    return (
        ZERO if all(value is ZERO for value in values) else build.cases(conditions, values[:-1], values[-1])
    )


def _sum(original: Over, index: Var, term: Node) -> Node:
    return ZERO if term is ZERO else Over("sum", original.first, original.last, abstract(index, term))


def _present_value(original: PresentValue, year: Var, amount: Node) -> Node:
    return ZERO if amount is ZERO else original.paying(abstract(year, amount))


def _in_state(original: InState, running: tuple[Var, Var], amount: Node) -> Node:
    year, duration = running
    return ZERO if amount is ZERO else original.paying(abstract(year, abstract(duration, amount)))
