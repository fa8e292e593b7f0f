"""Replaces each unknown by a formula for it."""

from dataclasses import replace
from fractions import Fraction
from functools import cache, reduce
from itertools import product

from tariffdsl.analysis.factoring import each_present_value, factored
from tariffdsl.analysis.formulas import Analysis
from tariffdsl.base.diagnostics import Diagnostic, TariffError, error
from tariffdsl.model import build
from tariffdsl.model.build import op
from tariffdsl.model.inequalities import linear_form
from tariffdsl.model.nodes import LARGEST_SOLUTION, ZERO, Node, Op, Ref, Root, Search, Solution, Var
from tariffdsl.model.simplify import in_dependency_order, only_needed, simplify
from tariffdsl.model.tariff import Definition, Model
from tariffdsl.model.walk import abstract, apply, fresh, substitute
from tariffdsl.solver.affine import NotLinearError, Splitter

_MOST_UNKNOWNS = 6
_MOST_NESTED_SEARCHES = 2
# Of a difference smaller than this share of its terms, fewer than six digits are right.
_NOISE = build.const(Fraction(1, 10**10))


def solve(model: Model) -> Model:
    analysis, definitions = Analysis(model), dict(model.definitions)
    factor = each_present_value(lambda value: factored(value, analysis))
    problems: list[Diagnostic] = []
    for key in (key for group in in_dependency_order(model) for key in group):
        definition = definitions[key]
        if isinstance(system := definition.body, Solution):
            try:
                unknowns = [fresh("trial", whole=False) for _ in system.searches]
                residuals = [factor(apply(residual, *unknowns)) for residual in system.residuals]
                values = _System(definition, definitions).solve(
                    residuals, dict(zip(unknowns, system.searches, strict=True))
                )
            except TariffError as problem:
                problems.extend(problem.diagnostics)
                continue
            body = values[unknowns[system.index]]
            for unknown, search in zip(unknowns, system.searches, strict=True):
                body = _within_range(body, values[unknown], search)
            definitions[key] = replace(definition, body=body)
    if problems:
        raise TariffError(problems)
    return only_needed(simplify(replace(model, definitions=definitions)))


class _System:
    def __init__(self, definition: Definition, definitions: dict[str, Definition]) -> None:
        self.span, self.definitions = definition.span, definitions
        self.searches_left = _MOST_NESTED_SEARCHES

    def solve(self, residuals: list[Node], searches: dict[Var, Search]) -> dict[Var, Node]:
        if len(searches) > _MOST_UNKNOWNS:
            raise error(
                f"more than {_MOST_UNKNOWNS} unknowns are solved together", "Split the system.", self.span
            )
        for unknown, search in searches.items():
            if all(unknown not in residual.free for residual in residuals):
                raise self._undetermined(search)
        if (values := self._linear(residuals, searches)) is not None:
            return values
        position, unknown, value = self._one_of(residuals, searches)
        rest = [
            substitute(residual, {unknown: value}) for at, residual in enumerate(residuals) if at != position
        ]
        others = self.solve(
            rest, {other: search for other, search in searches.items() if other is not unknown}
        )
        return {**others, unknown: substitute(value, others)}

    def _undetermined(self, search: Search) -> TariffError:
        remedy = "Check that it appears in the equation, or in a flow that the equation values."
        return error(f"the equation does not determine {search.subject.partition(' ')[0]}", remedy, self.span)

    def _linear(self, residuals: list[Node], searches: dict[Var, Search]) -> dict[Var, Node] | None:
        if not searches:
            return {}
        splitter = Splitter(self.definitions)
        slopes: list[list[Node]] = []
        intercepts = []
        try:
            for residual in residuals:
                slopes.append([])
                for unknown in searches:
                    residual, slope = splitter.split(residual, unknown)
                    slopes[-1].append(slope)
                intercepts.append(residual)
        except NotLinearError:
            return None
        if any(splitter.varies(slope, unknown) for row in slopes for slope in row for unknown in searches):
            return None
        slopes = [[substitute(slope, dict.fromkeys(searches, ZERO)) for slope in row] for row in slopes]
        self.definitions.update(splitter.slopes)
        numerators, denominator = _quotients(slopes, intercepts)
        if denominator is ZERO:
            raise self._undetermined(next(iter(searches.values())))
        values = {}
        for (unknown, search), numerator in zip(searches.items(), numerators, strict=True):
            quotient, message = op("/", numerator, denominator), _no_solution(search)
            # A premium from a denominator of noise is far beyond its upper limit, and needs no other test.
            is_plain = search.is_premium and len(searches) == 1
            exists = op("<>", denominator, ZERO) if is_plain else _is_more_than_noise(denominator)
            values[unknown] = build.require(quotient, exists, message)
        return values

    def _one_of(self, residuals: list[Node], searches: dict[Var, Search]) -> tuple[int, Var, Node]:
        """One unknown from one equation, in terms of the others: in closed form if any allows it."""
        pairs = [
            pair for pair in product(range(len(residuals)), searches) if pair[1] in residuals[pair[0]].free
        ]
        pairs.sort(key=lambda pair: len(residuals[pair[0]].free.intersection(searches)))
        for position, unknown in pairs if len(searches) > 1 else ():
            if values := self._linear([residuals[position]], {unknown: searches[unknown]}):
                return position, unknown, values[unknown]
        position, unknown = pairs[0]
        if len(searches) > 1 and len(residuals[position].free.intersection(searches)) > 1:
            self.searches_left -= 1
        if not self.searches_left:
            message = f"more than {_MOST_NESTED_SEARCHES} unknowns depend on each other non-linearly"
            raise error(message, "Solve some of them by an equation of their own.", self.span)
        return position, unknown, Root(abstract(unknown, residuals[position]), searches[unknown])


def _quotients(slopes: list[list[Node]], intercepts: list[Node]) -> tuple[list[Node], Node]:
    """The numerators of the unknowns in slopes · x + intercepts = 0, and their common denominator."""
    if len(slopes) > 1:
        from tariffdsl.solver.algebra import (
            solve_linear,
        )  # SymPy takes longer to load than a tariff to compile.

        return solve_linear(slopes, intercepts)
    numerator, denominator = _combined(op("neg", intercepts[0])), _combined(slopes[0][0])
    if all(weight < 0 for weight in linear_form(numerator).values()):
        numerator, denominator = _combined(op("neg", numerator)), _combined(op("neg", denominator))
    return [_common_factor_first(numerator)], denominator


def _common_factor_first(total: Node) -> Node:
    """S * a + S * b as S * (a + b), as an actuary would write it."""
    terms = [(_factors(term), weight) for term, weight in linear_form(total).items()]
    common = [x for x in terms[0][0] if all(x in factors for factors, _ in terms)] if len(terms) > 1 else []
    if (factor := next((x for x in common if isinstance(x, Ref) and not x.arguments), None)) is None:
        return total
    for factors, _ in terms:
        factors.remove(factor)
    rests = (reduce(build.mul, [build.const(weight), *factors]) for factors, weight in terms)
    return build.mul(factor, _combined(build.total(rests)))


def _factors(term: Node) -> list[Node]:
    is_product = isinstance(term, Op) and term.operator == "*"
    return [x for part in term.children for x in _factors(part)] if is_product else [term]


def _combined(total: Node) -> Node:
    """Each term once, so that those which cancel leave no rounding noise."""
    terms = sorted(linear_form(total).items(), key=lambda term: term[1] < 0)
    sizes = ((weight, op("*", build.const(abs(weight)), term)) for term, weight in terms)
    return build.total(size if weight > 0 else op("neg", size) for weight, size in sizes)


def _is_more_than_noise(value: Node) -> Node:
    """Terms that cancel out exactly, as in 1 - 70% - 30%, may leave a trace in floating point."""

    @cache
    def size(node: Node) -> Node:
        match node:
            case Op("+" | "-" | "*" as operator, (left, right)):
                return op("*" if operator == "*" else "+", size(left), size(right))
            case Op("neg", (operand,)):
                return size(operand)
        return op("abs", node)

    if size(value) is op("abs", value):
        return op("<>", value, ZERO)
    return op(">", op("abs", value), op("*", _NOISE, size(value)))


def _no_solution(search: Search) -> str:
    return f"{search.subject} has no solution: it cancels out of its equation; check the costs charged on it"


def _within_range(body: Node, value: Node, search: Search) -> Node:
    outside = (
        f"{search.subject} has no solution in its range: its equation gives {{}}; check it and the inputs"
    )
    if search.is_premium:
        positive = (
            f"{search.subject} comes out as {{}}, but a premium must be positive; "
            "check that there are benefits, and that the costs charged on it do not exceed it"
        )
        bounded = build.require(body, op("<=", value, LARGEST_SOLUTION), _no_solution(search), value)
        return build.require(bounded, op(">", value, ZERO), positive, value)
    return (
        body
        if isinstance(value, Root)
        else build.require(body, build.between(value, search.low, search.high), outside, value)
    )
