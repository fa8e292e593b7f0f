"""Adds what SymPy can say to a measured finding: a proof, or the residual of a refuted identity."""

from collections.abc import Sequence
from dataclasses import replace

from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.model.build import op
from tariffdsl.model.nodes import Node, Op
from tariffdsl.model.notation import Notation
from tariffdsl.model.tariff import Check, Claim, Model
from tariffdsl.model.walk import bottom_up
from tariffdsl.verify.checks.findings import Finding, Verdict
from tariffdsl.verify.proofs.inexact import unmarked
from tariffdsl.verify.proofs.prover import OutOfStepsError, Prover
from tariffdsl.verify.proofs.wording import proof_lines, uses_own_rates, without_basis, wrapped

_LONGEST_RESIDUAL = 500
_NO_PROOF, _OWN_RATES = "SymPy found no proof", "for the tariff's own rates only"


def is_about_proof(detail: str) -> bool:
    return detail.startswith((_NO_PROOF, _OWN_RATES))


class Proving:
    def __init__(self, solved: Model, show_proof: bool) -> None:
        self.model, self.show_proof = solved, show_proof
        self.prover, self.notation = Prover(solved), Notation(solved)

    def with_proof(self, finding: Finding, check: Check, unknowns: Sequence[str] = ()) -> Finding:
        if finding.verdict is not Verdict.HOLDS or not _is_identity(check, check.claims):
            return finding
        definitions = [self.model.definitions[key] for key in unknowns]
        lines = [
            f"solution: {item.symbol or item.name} = {self._closed_form(item.body)}" for item in definitions
        ]
        try:
            proofs = self.prover.prove(check)
        except OutOfStepsError:
            proofs = None
        if proofs is None:
            return replace(finding, details=(*finding.details, _NO_PROOF), proof=tuple(lines))
        if self.show_proof:
            (claim, *steps), *others = (list(proof_lines(x, self.prover, self.notation)) for x in proofs)
            lines = [claim, *lines, *without_basis(steps)]
            lines += [line for claim, *steps in others for line in (claim, *without_basis(steps))]
            lines = [part for line in lines for part in wrapped(line)]
        notes = [_OWN_RATES] if uses_own_rates(proofs) else []
        return replace(
            finding, verdict=Verdict.PROVED, details=(*finding.details, *notes), proof=tuple(lines)
        )

    def _closed_form(self, formula: Node) -> str:
        facts = self.prover.context.analysis.facts

        def settled(node: Node) -> Node:
            is_max = isinstance(node, Op) and node.operator == "max"
            return node.children[0] if is_max and facts.implies(op(">=", *node.children)) else node

        return self.notation(bottom_up(settled)(formula))

    def with_residual(self, finding: Finding, check: Check, claim: Claim | None) -> Finding:
        example = finding.counterexample
        if claim is None or example is None or not (_is_identity(check, [claim]) and claim.unit.is_numeric):
            return finding
        contract = Contract(self.model, example.inputs)
        try:
            residual = self.prover.residual(
                claim,
                lambda condition: bool(contract.evaluate(condition, example.m)),
                lambda symbol: self.notation.symbol(unmarked(symbol)),
            )
        except UndefinedError:
            return finding
        return replace(finding, residual=residual) if len(residual) <= _LONGEST_RESIDUAL else finding


def _is_identity(check: Check, claims: Sequence[Claim]) -> bool:
    """A check that accepts some contracts for another reason does not claim its equations in general."""
    return all(claim.operator == "=" for claim in claims) and not any(
        item.accepts for item in check.exemptions
    )
