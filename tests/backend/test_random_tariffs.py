"""Module and interpreter agree on random tariffs, and several files mean what flat ones do.

TARIFFDSL_EXAMPLES asks for more.
"""

import os
import random
from functools import partial

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, note, reject, settings
from hypothesis import strategies as st
from random_families import OUTER_HEADERS, FamilyWriter
from random_tariffs import TABLE, TariffWriter
from regimes import assert_same_in_every_regime

from tariffdsl import TariffError
from tariffdsl.base.files import Files
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.frontend.builder import build_model
from tariffdsl.interpreter.arithmetic import UndefinedError
from tariffdsl.interpreter.contract import Contract
from tariffdsl.solver.solve import solve

CONTRACTS = 5
# What a random formula may rightly be refused for.
REFUSALS = ("is read before", "is read after", "runs backwards", "before the contract", "division by zero")


def assert_rightly_refused(problem):
    errors = [item.message for item in problem.diagnostics if item.severity == "error"]
    assert all(any(reason in message for reason in REFUSALS) for message in errors), str(problem)


def interpreted(contract, name, at=None):
    try:
        return contract.value(name, at)
    except UndefinedError:
        return np.nan


def assert_agree(evaluation, name, expected, failing, unsolved):
    """For a contract whose equations have no solution, the module may also refuse what does not need one."""
    refused = np.isin(np.arange(len(expected)), list(evaluation.problems))
    assert list(refused) == list(failing | (refused & unsolved)), (name, evaluation.problems, expected)
    found = evaluation.values[name]
    np.testing.assert_allclose(found[~refused], expected[~refused], rtol=1e-9, atol=1e-9, err_msg=name)


def interpreted_years(definition, contracts, width):
    """The values by contract and year, and which of them are errors."""
    expected = np.full((len(contracts), width), np.nan)
    faulty = np.zeros(expected.shape, dtype=bool)
    for row, contract in enumerate(contracts):
        for m in range(int(contract.evaluate(definition.first)), int(contract.evaluate(definition.last)) + 1):
            expected[row, m] = interpreted(contract, definition.name, m)
            faulty[row, m] = np.isnan(expected[row, m])
    return expected, faulty


def compare(source, model, inputs):
    tariff, outputs = execute(source, "random").TARIFF, [model.definitions[key] for key in model.outputs]
    contracts, rows = [Contract(model, contract) for contract in inputs], np.arange(len(inputs))
    columns = {name: np.array([contract[name] for contract in inputs]) for name in inputs[0]}
    unknowns = [output.name for output in outputs if output.is_solved]
    unsolved = np.isnan([[interpreted(contract, name) for name in unknowns] for contract in contracts]).any(1)
    # Scalars, short columns and long ones take different paths through the runtime.
    many = np.repeat(rows, 250)
    at = np.arange(len(many)) % (columns["term"][many] + 1)
    for definition in outputs:
        name = definition.name
        found = tariff.evaluate([name], None, columns)
        if definition.is_yearly:
            expected, faulty = interpreted_years(definition, contracts, found.values[name].shape[1])
            assert_agree(found, name, expected, faulty.any(axis=1), unsolved)
            found = tariff.evaluate([name], columns["term"], columns)
            assert_agree(
                found, name, expected[rows, columns["term"]], faulty[rows, columns["term"]], unsolved
            )
            found = tariff.evaluate([name], at, {key: column[many] for key, column in columns.items()})
            assert_agree(found, name, expected[many, at], faulty[many, at], unsolved[many])
            expected, faulty = expected[:, 1], faulty[:, 1]
        else:
            expected = np.array([interpreted(contract, name) for contract in contracts])
            faulty = np.isnan(expected)
            assert_agree(found, name, expected, faulty, unsolved & (name != "B"))
        assert_agree(tariff.evaluate([name], 1, inputs[0]), name, expected[:1], faulty[:1], unsolved[:1])

    if "imbalance" not in model.outputs:
        return
    premiums = tariff.evaluate(["B"], None, columns).values["B"] / columns["sum_insured"]
    imbalance = tariff.evaluate(["imbalance"], None, columns).values["imbalance"]
    solved = ~np.isnan(premiums)
    assert (np.abs(imbalance) < 1e-9 * np.maximum(1, premiums))[solved].all()


@settings(
    max_examples=int(os.environ.get("TARIFFDSL_EXAMPLES", "6")),
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.too_slow],
)
# Drawing each choice from Hypothesis would favour the first option, and so give very plain tariffs.
@given(seed=st.integers(0, 2**32))
def test_module_and_interpreter_agree(tmp_path_factory, seed):
    writer = TariffWriter(random.Random(seed))
    folder, text = tmp_path_factory.mktemp("random"), writer.tariff()
    note(text)
    (folder / "rates.csv").write_text(TABLE, encoding="utf-8")
    (folder / "random.tariff").write_text(text, encoding="utf-8")
    try:
        compilation = compile_tariff(folder / "random.tariff")
    except TariffError as problem:
        assert_rightly_refused(problem)
        reject()
    compare(compilation.source, compilation.solved, [writer.contract() for _ in range(CONTRACTS)])
    if seed % 5 == 0 or "TARIFFDSL_EXAMPLES" in os.environ:
        contracts = [writer.contract() for _ in range(200)] * 3
        columns = {name: np.array([contract[name] for contract in contracts]) for name in contracts[0]}
        columns["start"] = columns["start"].astype("datetime64[D]")
        assert_same_in_every_regime(compilation.source, np.arange(600) % (columns["term"] + 1), columns)


def solved_model(path):
    with deep_recursion():
        return solve(build_model(path, Files(None), ()))


def assert_same_values(name, is_yearly, contract, term, expected_at):
    """The interpreter's value in each year, and errors in the same years."""
    for m in range(term + 1) if is_yearly else [None]:
        try:
            expected = expected_at(m)
        except UndefinedError:
            expected = np.nan
        found = interpreted(contract, name, m)
        np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9, err_msg=f"{name} at {m}")


def assert_means_the_same(spread, flat, inputs):
    assert sorted(spread.outputs) == sorted(flat.outputs)
    for contract in inputs:
        ours, theirs = Contract(spread, contract), Contract(flat, contract)
        for output in (flat.definitions[key] for key in flat.outputs):
            expected_at = partial(theirs.value, output.name)
            assert_same_values(output.name, output.is_yearly, ours, contract["term"], expected_at)


def assert_probes_hold(outer, flat_models, probes, inputs):
    def run(file, replaced, name, at):
        return Contract(flat_models[file], replaced).value(name, at)

    for contract in inputs:
        ours = Contract(outer, contract)
        for probe in probes:
            is_yearly = outer.definitions[probe.name].is_yearly
            expected_at = partial(probe.expected, run, contract)
            assert_same_values(probe.name, is_yearly, ours, contract["term"], expected_at)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TARIFFDSL_EXAMPLES", "8"))))
@pytest.mark.sampled(2)
def test_several_files_mean_what_flat_ones_do(tmp_path, seed):
    writer = FamilyWriter(random.Random(seed))
    while True:
        family = writer.family(list(OUTER_HEADERS)[seed % len(OUTER_HEADERS)])
        path = family.write(tmp_path)
        try:
            flat_models = {name: solved_model(tmp_path / f"{name}.tariff") for name in ("flat", "edited")}
            break
        except TariffError as problem:
            assert_rightly_refused(problem)
    print(family)
    inputs = [writer.contract() for _ in range(CONTRACTS)]
    assert_means_the_same(solved_model(tmp_path / "variant.tariff"), flat_models["flat"], inputs)
    compilation = compile_tariff(path)
    assert_probes_hold(compilation.solved, flat_models, family.probes, inputs)
    compare(compilation.source, compilation.solved, inputs)
