"""Asks C, Java and the interpreter about contracts whose expected values are the module's."""

import csv
import io
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from downstream import answers_of_c, answers_of_java

from tariffdsl.backends.c.interface import c_name
from tariffdsl.base.files import Files
from tariffdsl.compiler.driver import executable, models_of
from tariffdsl.compiler.targets import Target, files_of
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.model.table import NOT_IN_TABLE
from tariffdsl.model.variant import UNVARIED
from tariffdsl.verify.acceptance import acceptance_contracts

_NOT_CALCULABLE = " cannot be calculated: "


@dataclass(frozen=True)
class Expectation:
    """`expected` is a number, NaN outside the value's years, or the message."""

    cells: tuple[str, ...]
    value: str
    m: int
    expected: float | str
    tolerance: float


class Case:
    """With `contracts`, all values of those are tested in all years, in place of the test contracts.

    With `has_single_faults`, no value of a contract fails for two reasons, so all messages are equal.
    """

    def __init__(self, path: Path, contracts=(), *, has_single_faults=False):
        self.stem, self._contracts, self._has_single_faults = path.stem, contracts, has_single_faults
        self.solved = models_of(path, Files(None), (), UNVARIED)[1]
        self.names = [self.solved.definitions[key].name for key in self.solved.outputs]

    @cached_property
    def expectations(self):
        return list(self._of_own_contracts()) if self._contracts else self._of_test_contracts()

    def _of_own_contracts(self):
        tariff = executable(self.solved)
        cells = [tuple(str(x.get(spec.name, "")) for spec in tariff.inputs) for x in self._contracts]
        for spec in tariff.outputs:
            rows = [
                (row, m)
                for row, contract in enumerate(self._contracts)
                for m in range(
                    contract.get("term", 0) * (12 if spec.is_monthly else 1) + 2 if spec.last else 1
                )
            ]
            names = {name for contract in self._contracts for name in contract}
            inputs = {name: np.array([self._contracts[row].get(name) for row, _ in rows]) for name in names}
            inputs |= {x.name: inputs[x.name][:, None] for x in tariff.inputs if x.series and x.name in names}
            at = np.array([m for _, m in rows])
            inputs |= {"at_month": at} if spec.is_monthly else {}
            found = tariff.evaluate([spec.name], None if spec.is_monthly else at, inputs)
            for position, ((row, m), value) in enumerate(zip(rows, found.values[spec.name], strict=True)):
                size = max(
                    1.0, abs(value), self._contracts[row].get("sum_insured", 0) * (spec.unit == "money")
                )
                yield Expectation(
                    cells[row], spec.name, m, found.problems.get(position, float(value)), 1e-10 * size
                )

    def _of_test_contracts(self):
        _, *rows = csv.reader(io.StringIO(acceptance_contracts(self.solved)))
        return [
            Expectation(
                tuple(cells),
                value,
                int(m or 0),
                remark.partition("Reason: ")[2] if expected == "refused" else float(expected or "nan"),
                float(tolerance or 0),
            )
            for _, *cells, value, m, expected, tolerance, remark in rows
        ]

    def written(self, folder, target):
        folder.mkdir(parents=True, exist_ok=True)
        files = files_of(self.solved, [], self.stem, target)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        return list(files)

    def numbers(self, cells):
        return [
            None if not cell else item.choices.index(cell) if item.choices
            else float(cell.replace("-", "") if item.kind == "date" else cell)
            for item, cell in zip(self.solved.inputs, cells, strict=True)
        ]  # fmt: skip

    def assert_c_agrees(self, folder):
        self.written(folder, Target("c"))
        questions = [(self.numbers(x.cells), self.names.index(x.value), x.m) for x in self.expectations]
        series = [bool(item.series) for item in self.solved.inputs]
        self.assert_agree(answers_of_c(folder, c_name(self.stem), series, questions))

    def assert_agree(self, answers):
        assert any(isinstance(x.expected, float) for x in self.expectations)
        for row, found in zip(self.expectations, answers, strict=True):
            if isinstance(row.expected, str):
                assert self._comparable(found) == self._comparable(row.expected), row
            elif math.isnan(row.expected):
                assert isinstance(found, float) and math.isnan(found), (row, found)
            else:
                assert isinstance(found, float) and abs(found - row.expected) <= row.tolerance, (row, found)

    def _comparable(self, message):
        if self._has_single_faults:
            return message
        # A requirement too may miss two tables at once.
        return re.sub(rf".* {NOT_IN_TABLE} .*", NOT_IN_TABLE, str(message).partition(_NOT_CALCULABLE)[0])

    def assert_interpreter_agrees(self, contracts):
        """On a few short ones, since it is slow."""
        by_contract = {}
        for row in self.expectations:
            if isinstance(row.expected, float) and not math.isnan(row.expected):
                by_contract.setdefault(row.cells, []).append(row)
        by_term = sorted(by_contract, key=lambda cells: max(row.m for row in by_contract[cells]))
        for cells in by_term[len(by_term) // 4 :][:contracts]:
            inputs = {
                item.name: cell if item.choices or item.kind == "date" else float(cell)
                for item, cell in zip(self.solved.inputs, cells, strict=True)
                if cell
            }
            contract = Contract(self.solved, inputs)
            for row in by_contract[cells]:
                try:
                    found = contract.value(row.value, row.m)
                except UndefinedError as problem:
                    raise AssertionError((row, problem)) from None
                assert abs(found - row.expected) <= row.tolerance, (row, found)


def java_answers(cases, folder):
    """For each case, from one run of javac and one of java."""
    questions = {}
    for number, case in enumerate(cases):
        (file,) = case.written(folder / f"p{number}", Target("java", package=f"p{number}"))
        own = [(case.numbers(x.cells), x.value, x.m) for x in case.expectations]
        questions[f"p{number}.{file.removesuffix('.java')}"] = own
    return list(answers_of_java(folder, questions).values())


def assert_java_agrees(cases, folder):
    for case, answers in zip(cases, java_answers(cases, folder), strict=True):
        case.assert_agree(answers)
