"""A proof as lines of text."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from textwrap import wrap

from tariffdsl.model.build import add, op, sub
from tariffdsl.model.nodes import ONE, M, Node, Op, PresentValue, Var
from tariffdsl.model.notation import Notation
from tariffdsl.model.walk import rebuilt
from tariffdsl.verify.proofs.inexact import unmarked
from tariffdsl.verify.proofs.normalising import Depth
from tariffdsl.verify.proofs.prover import Case, Proof, Prover, condition_of
from tariffdsl.verify.proofs.quotients import Quotients, TooHardError
from tariffdsl.verify.proofs.stepping import is_arithmetic, with_steps
from tariffdsl.verify.proofs.stretch import Bound, Stretch

_FILLED_IN = {
    Depth.CLOSED_FORMS: ", with the closed form filled in",
    Depth.RATES: ", with the tariff's own rates filled in",
}
_BASIS = re.compile(r"\b([^\W\d]\w*)\.(?=[^\W\d])")
_WIDTH = 96
_LONGEST_UNNAMED, _LONGEST_RESULT = 24, 300
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def uses_own_rates(proofs: Iterable[Proof]) -> bool:
    return any(case.depth is Depth.RATES for proof in proofs for case in (*proof.start_cases, *proof.cases))


def without_basis(lines: Sequence[str]) -> list[str]:
    """If the lines know only one basis, they name it once."""
    bases = {name for line in lines for name in _BASIS.findall(line)}
    if len(bases) != 1:
        return list(lines)
    return [f"on the basis {bases.pop()}:", *(_BASIS.sub("", line) for line in lines)]


def wrapped(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    return wrap(line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False)


def proof_lines(proof: Proof, prover: Prover, notation: Notation) -> Iterator[str]:
    """Not yet wrapped. The first is the claim."""
    yield f"claim: {' '.join(proof.claim.span.text.split())}"
    parts: list[tuple[str, Sequence[Case], list[Node]]] = [("", proof.cases, [M])]
    if proof.start:
        direction = "forward" if proof.forward else "backward"
        yield f"by induction over m, {direction} from m = {notation(proof.start)}"
        years = [add(M, ONE), M] if proof.forward else [M, add(M, ONE)]
        step = f"from {notation(years[1])} to {notation(years[0])}:"
        parts = [("at the start:", proof.start_cases, [proof.start]), (step, proof.cases, years)]
    for heading, cases, years in parts:
        yield from filter(None, [heading])
        for case in cases:
            conditions = _joined(
                [unmarked(condition_of(x)) for x in _without_implied(case.cuts, prover.valid_inputs)]
            )
            stretch = ", ".join(map(notation, conditions)) or "every contract"
            yield f"  for {stretch}{_FILLED_IN.get(case.depth, '')}:"
            sides = [prover.sides(proof.claim, case, year) for year in years]
            yield from (f"    {line}" for line in _case_lines(case, years, sides, notation))


def _case_lines(
    case: Case, years: list[Node], sides: list[list[Node] | None], notation: Notation
) -> Iterator[str]:
    """`sides` has those to be shown equal, and in an induction those of the year before."""
    goal, known = sides[0], sides[1] if len(sides) > 1 else None
    if goal is None:
        yield "nothing is claimed here"
        return
    text = _Abbreviating([*goal, *(known or ()), *case.steps, *case.steps.values()], notation)
    for year, pair in zip(years, sides, strict=True):
        when = f" at {notation(year)}" if known else ""
        for side, formula in zip(("left", "right"), pair or (), strict=False):
            yield f"{side + when:{5 + len(when)}} = {text(formula)}"
    for symbol, step in case.steps.items():
        yield f"step: {text(symbol)} = {text(step)}"
    left, right = (with_steps(side, case.steps) for side in goal)
    if known:
        factor = _simplified(op("/", sub(left, right), with_steps(sub(*known), case.steps)), text)
        times = f"{factor} times" if factor else "a multiple of"
        yield f"so left - right at {notation(years[0])} is {times} that at {notation(years[1])}, which is 0"
    elif left is not right or case.steps:
        yield f"so both sides come to {_simplified(left, text) or 'the same quotient of polynomials'}"
    for at, line in enumerate(text.legend):
        yield f"{'' if at else 'where':5} {line}"


def _simplified(formula: Node, text: "_Abbreviating") -> str:
    with suppress(TooHardError):
        result = Quotients([formula], lambda _: None).simplified(formula, text.symbol)
        return result if len(result) <= _LONGEST_RESULT else ""
    return ""


class _Abbreviating:
    """Prints formulas with short names for their present values, and for long parts that come up again."""

    def __init__(self, formulas: Sequence[Node], notation: Notation) -> None:
        self._notation, self._short = notation, dict[Node, Node]()
        self._uses, pending = Counter[Node](), list(formulas)
        while pending:
            self._uses[node := pending.pop()] += 1
            pending += node.children if self._uses[node] == 1 and is_arithmetic(node) else ()
        self._counts = Counter[str]()
        self.legend: list[str] = []

    def __call__(self, formula: Node) -> str:
        return self._notation(self._shortened(formula))

    def symbol(self, formula: Node) -> str:
        return self._notation.symbol(self._shortened(formula))

    def _shortened(self, node: Node) -> Node:
        if node not in self._short:
            short = rebuilt(node, self._shortened) if is_arithmetic(node) else unmarked(node)
            text, letter = self._notation(short), "P" if isinstance(node, PresentValue) else "X"
            if letter == "P" or (len(text) > _LONGEST_UNNAMED and self._uses[node] > 1):
                self._counts[letter] += 1
                short = Var(letter + str(self._counts[letter]).translate(_SUBSCRIPTS), False)
                self.legend.append(f"{short.name} = {text}")
            self._short[node] = short
        return self._short[node]


def _without_implied(cuts: tuple[Bound | Node, ...], known: Stretch) -> list[Bound | Node]:
    kept = list(cuts)
    for cut in cuts:
        others = known
        for other in kept:
            others = others.given(other) if isinstance(other, Bound) and other is not cut else others
        if isinstance(cut, Bound) and others.decide(cut):
            kept.remove(cut)
    return kept


def _joined(conditions: list[Node]) -> list[Node]:
    """m <= t and m >= t as m = t."""
    joined = []
    for condition in conditions:
        if isinstance(condition, Op) and all(
            op(sign, *condition.operands) in conditions
            for sign in ("<=", ">=")
            if len(condition.operands) == 2
        ):
            condition = op("=", *condition.operands) if condition.operator in ("<=", ">=") else condition
        joined.append(condition)
    return list(dict.fromkeys(joined))
