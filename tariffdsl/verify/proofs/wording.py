"""A proof as lines of text."""

from collections.abc import Iterable, Iterator
from textwrap import shorten

from tariffdsl.model.build import op
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.notation import Notation
from tariffdsl.verify.proofs.normalising import Depth
from tariffdsl.verify.proofs.prover import Case, Proof, Prover, condition_of
from tariffdsl.verify.proofs.stretch import Bound, Stretch

_FILLED_IN = {
    Depth.CLOSED_FORMS: "with the closed form filled in, ",
    Depth.RATES: "with the tariff's own rates filled in, ",
}
_LONGEST_STEP = 400


def uses_own_rates(proofs: Iterable[Proof]) -> bool:
    return any(case.depth is Depth.RATES for proof in proofs for case in (*proof.start_cases, *proof.cases))


def proof_lines(proof: Proof, prover: Prover, notation: Notation) -> Iterator[str]:
    yield f"claim: {' '.join(proof.claim.span.text.split())}"
    outcome = "left minus right reduces to 0"
    if proof.start:
        direction = "forward" if proof.forward else "backward"
        yield f"by induction over m, {direction} from m = {notation(proof.start)}"
        yield "at the start:"
        yield from _case_lines(proof.start_cases, outcome, prover, notation)
        later, earlier = ("m + 1", "m") if proof.forward else ("m", "m + 1")
        yield f"from {earlier} to {later}:"
        outcome = f"left minus right at {later} is a multiple of that at {earlier}, which is 0"
    yield from _case_lines(proof.cases, outcome, prover, notation)


def _case_lines(cases: Iterable[Case], outcome: str, prover: Prover, notation: Notation) -> Iterator[str]:
    for case in cases:
        conditions = _joined([condition_of(cut) for cut in _without_implied(case.cuts, prover.valid_inputs)])
        yield f"  {'for ' + ', '.join(map(notation, conditions)) if conditions else 'for every contract'}:"
        for symbol, step in case.steps.items():
            yield f"    {notation(symbol)} = {shorten(notation(step), _LONGEST_STEP, placeholder=' …')}"
        yield f"    {_FILLED_IN.get(case.depth, '')}{outcome}"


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
