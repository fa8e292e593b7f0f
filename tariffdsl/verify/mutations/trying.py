"""Tries each small change of a tariff on the sample, and says which check or example notices it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.frontend.builder import read_tariff
from tariffdsl.model.tariff import Model, nodes_of
from tariffdsl.model.variant import CHECKED
from tariffdsl.verify.checks.checker import Examination
from tariffdsl.verify.checks.findings import Finding, Mutation, Verdict
from tariffdsl.verify.checks.sampling import usualness
from tariffdsl.verify.mutations.changes import changes_of

_CONTRACTS_COMPARED = 50
_VISIBLE_SHARE = 1e-9


def mutations_of(
    path: Path, tables: Path | None, settings: Sequence[str], assignments: Sequence[str]
) -> Iterator[Mutation]:
    """A change that leaves the formulas as they are, such as that of an overridden rate, is passed over."""
    files = Files(tables)
    with deep_recursion():
        reading = read_tariff(path, files, settings, CHECKED)
        original = Examination(reading.model, assignments)
        known = set(_refuted([*original.examples(), *original.sampled()]))
    for change in changes_of(reading):
        with deep_recursion():
            try:
                model = read_tariff(path, files, settings, CHECKED, parsed=[change.changed_file]).model
                if _formulas(model) == _formulas(reading.model):
                    continue
                changed = Examination(model, assignments)
            except TariffError:
                noticed_by, effect = "the compiler", ""
            else:
                rounds = (changed.examples, changed.sampled)
                noticed_by = next(
                    (x for findings in rounds for x in _refuted(findings()) if x not in known), ""
                )
                effect = "" if noticed_by else _effect(original, changed)
        yield Mutation(change.old.span, change.kind, change.description, noticed_by, effect)


def _refuted(findings: Sequence[Finding]) -> Iterator[str]:
    return (finding.name for finding in findings if finding.verdict is Verdict.REFUTED and not finding.waiver)


def _formulas(model: Model) -> list[object]:
    return [*nodes_of(model), *nodes_of(tuple(model.definitions.values()))]


def _effect(original: Examination, changed: Examination) -> str:
    """A value that moves, and a contract for which it does: what a further example should give."""
    contracts = original.sample.contracts[original.sample.priced]
    if not contracts.size:
        return "no contract can be priced"
    contracts = contracts[np.argsort(-usualness(original.ranges, contracts), kind="stable")]
    contracts = contracts[np.unique(np.geomspace(1, contracts.size, _CONTRACTS_COMPARED).astype(int)) - 1]
    model = original.model
    names = [model.definitions[key].name for key in dict.fromkeys([*model.shown, *model.outputs])]
    before, after = (x.tariff.evaluate(names, None, contracts.inputs()).values for x in (original, changed))
    for name in (name for name in names if before[name].shape == after[name].shape):
        moves = np.abs(before[name] - after[name]) > _VISIBLE_SHARE * (1000 + np.abs(before[name]))
        if moves.any():
            row, *year = np.argwhere(moves)[0]
            inputs = " ".join(f"{key}={value}" for key, value in contracts.contract(row).items())
            return f"it moves {name}{''.join(f'[{m}]' for m in year)}{inputs and f' for {inputs}'}"
    return "it moves no value of the contracts compared"
