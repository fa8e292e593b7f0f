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
from tariffdsl.verify.proofs.prover import SECONDS_PER_CHECK, OutOfTimeError, Prover
from tariffdsl.verify.proofs.wording import proof_lines, uses_own_rates

_LONGEST_RESIDUAL = 500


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
            proofs, why = self.prover.prove(check), "SymPy found no proof"
        except OutOfTimeError:
            proofs, why = None, f"SymPy found no proof within {SECONDS_PER_CHECK:g} s"
        if proofs is None:
            return replace(finding, details=(*finding.details, why), proof=tuple(lines))
        if self.show_proof:
            steps = [line for proof in proofs for line in proof_lines(proof, self.prover, self.notation)]
            lines = [steps[0], *lines, *steps[1:]]
        notes = ["for the tariff's own rates only"] if uses_own_rates(proofs) else []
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
                claim, lambda condition: bool(contract.evaluate(condition, example.m)), self.notation.symbol
            )
        except UndefinedError:
            return finding
        return replace(finding, residual=residual) if len(residual) <= _LONGEST_RESIDUAL else finding


def _is_identity(check: Check, claims: Sequence[Claim]) -> bool:
    """A check that accepts some contracts for another reason does not claim its equations in general."""
    return all(claim.operator == "=" for claim in claims) and not any(
        item.accepts for item in check.exemptions
    )
