"""The checks that libraries add with `use … for check`. None may make a tariff an error."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from tariffdsl.base.diagnostics import Source, TariffError
from tariffdsl.frontend.checks import read_check
from tariffdsl.frontend.loading import is_standard_library
from tariffdsl.frontend.reader import FormulaReader
from tariffdsl.frontend.scope import BROKEN, Scope
from tariffdsl.model import units
from tariffdsl.model.graph import reachable
from tariffdsl.model.nodes import ONE, ZERO, Invalid
from tariffdsl.model.size import TooLargeError
from tariffdsl.model.tariff import Check, Claim, Exemption, Model, nodes_of
from tariffdsl.model.walk import descendants, referenced_names
from tariffdsl.syntax import tree

UNREADABLE = "it cannot be stated for this tariff"


def read_added_check(check: tree.Check, scope: Scope, reader: FormulaReader, waiver: str) -> Check | None:
    """None if an `unless` holds whatever the contract, as the tariff lacks what the check is about."""
    assert check.name is not None
    logs: tuple[list[Any], ...] = (reader.diagnostics, reader.whole_numbers, reader.year_reads)
    marks, found = [len(log) for log in logs], None
    # A user's own companion is theirs to mend, so its errors stand.
    is_ours = is_standard_library(check.span.source)
    try:
        exemptions = (item for item in check.exemptions if not item.accepts)
        if not any(scope.on(check.basis).condition(item.condition) is ONE for item in exemptions):
            found = read_check(check, scope, reader.definitions, waiver)
        problems = [item.message for item in reader.diagnostics[marks[0] :] if item.severity == "error"]
    except (TariffError, TooLargeError) as problem:
        if not is_ours:
            raise
        known = problem.diagnostics if isinstance(problem, TariffError) else [problem.diagnostic]
        problems = [item.message for item in (*reader.diagnostics[marks[0] :], *known)] or [""]
    if not is_ours:
        return found
    for log, mark in zip(logs, marks, strict=True):
        del log[mark:]
    if not problems:
        return found
    stated = Check(check.name.text, check.title, check.span, (), only_warns=check.only_warns)
    return _unreadable(replace(stated, citation=check.citation, waiver=waiver), problems[0])


def with_unreadable_checks_marked(model: Model, sources: Collection[Source]) -> Model:
    """What a check lacks may show only once `with` and the constants are worked out."""

    def marked(check: Check) -> Check:
        if check.span.source not in sources or not is_standard_library(check.span.source):
            return check
        keys = reachable(referenced_names(*nodes_of(check)), model.names_read)
        parts = (check, *(model.definitions[key] for key in keys if key in model.definitions))
        for node in descendants(*nodes_of(parts)):
            if isinstance(node, Invalid) or node is BROKEN.node:
                return _unreadable(check, node.diagnostic.message if isinstance(node, Invalid) else "")
        return check

    return replace(model, checks=tuple(map(marked, model.checks)))


def _unreadable(check: Check, cause: str) -> Check:
    """A warning then does not apply. A check that could have failed must not seem to pass, so it warns."""
    reason = f"{UNREADABLE}: {cause}" if cause else UNREADABLE
    return replace(
        check,
        claims=(Claim(check.span, ONE, "=", ZERO, ONE, units.CONDITION),),
        first=None,
        last=None,
        only_warns=True,
        advice=reason,
        exemptions=(Exemption(ONE, reason, False),) if check.only_warns else (),
    )
