"""Tests that each event conserves value, by itself and after each event, on a sample of contracts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from tariffdsl.base.files import Files
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.execution import Code
from tariffdsl.frontend.file_order import FileOrder
from tariffdsl.frontend.loading import Loader, is_standard_library
from tariffdsl.io.events import Reading, reading_of
from tariffdsl.model.history import HORIZON, Event, History, Parameter
from tariffdsl.model.variant import UNVARIED, with_history
from tariffdsl.syntax import event_tree
from tariffdsl.verify.checks.findings import Counterexample, Finding, Verdict
from tariffdsl.verify.checks.ranges import Contracts
from tariffdsl.workflows.history.acting import NOT_CONSERVED
from tariffdsl.workflows.history.replay import IMPOSSIBLE, Happenings, Replay
from tariffdsl.workflows.valuation.results import Column, evaluate

_CONTRACTS, _SEED = 60, 1994
_TRIED = {"rate": (0.02, 0.05, 0.25, 0.6), "integer": (-2, 1, 2, 5), "number": (0.25, 0.5, 2)}
_SHARES_OF_THE_AMOUNT = (0.1, 0.7, 0.9, 1.2)


def states_events(path: Path) -> bool:
    """Whether the tariff uses the library of events, or says something about one itself."""
    loader = Loader(Files(), [])
    files = FileOrder(loader.load(path), loader, UNVARIED).files
    own = (line for file in files if not is_standard_library(file.source) for line in file.statements)
    return loader.library("events") in files or any(isinstance(line, event_tree.Event) for line in own)


def event_findings(
    path: Path, tables: Path | None, settings: Sequence[str], sample: Contracts
) -> list[Finding]:
    compiled = compiled_source(path, tables, settings, with_history(UNVARIED))
    assert compiled.history
    loader = Loader(Files(), [])
    files = FileOrder(loader.load(path), loader, with_history(UNVARIED)).files
    sections = (x for file in files for x in file.statements if isinstance(x, event_tree.Event))
    by_rank = sorted(
        (x for x in sections if not x.is_extension), key=lambda x: not is_standard_library(x.span.source)
    )
    spans = {section.name.key: section.span for section in by_rank}
    trials = _Trials(Code(compiled.source), compiled.history, sample)
    findings = (
        Finding(name, f"the event {name} conserves value, also after any other", spans[name], Verdict.HOLDS)
        for name in trials.tested
    )
    return [trials.judged(finding) for finding in findings]


class _Trials:
    """A trial is a contract with one or two events. The last one is that on trial."""

    def __init__(self, code: Code, history: History, sample: Contracts) -> None:
        self._random, self._names = np.random.default_rng(_SEED), list(history.events)
        self.tested = [name for name, event in history.events.items() if event.effect != "opens"]
        chosen = np.sort(self._random.permutation(sample.size)[:_CONTRACTS])
        pairs = np.array(
            list(product(chosen, range(-1, len(self._names)), map(self._names.index, self.tested)))
        )
        self._contracts, self._earlier, self._later = sample[pairs[:, 0]], pairs[:, 1], pairs[:, 2]
        count, inputs = len(pairs), self._contracts.inputs()
        horizon = np.nan_to_num(
            np.broadcast_to(evaluate(code, [HORIZON], None, inputs).values[HORIZON], count)
        )
        # Most events need premiums that are still to come, so the early years are tried more often.
        self._times = np.sort(np.round(self._random.random((count, 2)) ** 2 * horizon[:, None]).astype(int))
        self._is_listed = np.stack([self._earlier >= 0, np.ones(count, bool)], axis=1)
        self._events = history.events
        self._parameters = dict(self._drawn(list(history.events.values())))
        replay = Replay(code, history, inputs, self._happenings(), [], self._times[:, 1])
        replay.slices(np.arange(count), with_ended=False)
        self._problems, self._has_acted = (
            replay.problems,
            replay.has_acted[np.cumsum(self._is_listed.sum(1)) - 1],
        )

    def _drawn(self, events: Sequence[Event]) -> Iterator[tuple[Reading, Column]]:
        shape, columns = self._times.shape, self._contracts.columns
        amounts = [columns[x.name] for x in self._contracts.specs if x.kind == "money" and not x.series]
        amount = np.maximum.reduce(amounts)[:, None] if amounts else 1000
        for reading, parameter in {reading_of(x): x for event in events for x in event.parameters}.items():
            figures = self._random.choice(_trial_figures(parameter), shape).astype(float)
            figures = figures * amount if parameter.kind == "money" else figures
            is_required = any(reading_of(x) == reading and not x.flag for y in events for x in y.parameters)
            yield (
                reading,
                figures if is_required else np.where(self._random.random(shape) < 0.5, np.nan, figures),
            )

    def _happenings(self) -> Happenings:
        contract, position = np.nonzero(self._is_listed)
        return Happenings(
            contract=contract,
            anniversary=self._times[contract, position],
            name=np.where(position, self._later[contract], self._earlier[contract]),
            line=position + 1,
            parameters={key: x[contract, position] for key, x in self._parameters.items()},
            names=tuple(self._names),
            place="",
            start=np.full(len(self._later), "NaT", "M8[D]"),
            is_further_row=np.zeros(len(self._later), bool),
        )

    def judged(self, finding: Finding) -> Finding:
        own = np.flatnonzero(self._later == self._names.index(finding.name)).tolist()
        passed = [row for row in own if self._has_acted[row] and row not in self._problems]
        refusals = {
            row: self._problems[row].partition(IMPOSSIBLE)[2]
            for row in own
            if self._problems.get(row, "").partition(IMPOSSIBLE)[0].endswith("line 2)")
        }
        if broken := [row for row, reason in refusals.items() if reason.startswith(NOT_CONSERVED)]:
            row = min(broken, key=lambda row: self._earlier[row] >= 0)
            explanation = f"{' and then '.join(self._described(row))}: {refusals[row]}"
            example = Counterexample(self._contracts.contract(row), int(self._times[row, 1]), explanation)
            return replace(
                finding, verdict=Verdict.REFUTED, contracts=len(passed) + len(broken), counterexample=example
            )
        if not passed:
            reasons = list(refusals.values()) or ["it finds no slice to act on"]
            detail = f"it is impossible for every contract tried: {max(reasons, key=reasons.count)}"
            return replace(finding, verdict=Verdict.NOT_APPLICABLE, details=(detail,))
        return replace(finding, contracts=len(passed))

    def _described(self, row: int) -> Iterator[str]:
        for position in np.flatnonzero(self._is_listed[row]):
            name = self._names[(self._later if position else self._earlier)[row]]
            figures = {
                x.name: self._parameters[reading_of(x)][row, position] for x in self._events[name].parameters
            }
            given = ", ".join(f"{key} = {x:.10g}" for key, x in figures.items() if not np.isnan(x))
            yield f"{name}{f'({given})' * bool(given)} at m = {self._times[row, position]}"


def _trial_figures(parameter: Parameter) -> Sequence[float]:
    if parameter.choices:
        return range(len(parameter.choices))
    known = {**_TRIED, "money": _SHARES_OF_THE_AMOUNT, "date": (20_200_101, 20_260_701)}
    return known.get(parameter.kind, (1, 2, 3, 10))
