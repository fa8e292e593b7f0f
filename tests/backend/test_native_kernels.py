"""The native engine gives the module's values and refusals, and the same digits in any company.

TARIFFDSL_EXAMPLES asks for more random tariffs.
"""

import os
import random

import numpy as np
import pytest
from random_tariffs import TABLE, TariffWriter
from support import needs_compiler

from tariffdsl import TariffError
from tariffdsl.backends.native import building
from tariffdsl.backends.native.calling import on_kernel
from tariffdsl.backends.native.kernel import kernel_source
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute

pytestmark = needs_compiler

CONTRACTS = 300


def random_compilation(seed, folder):
    source = random.Random(seed)
    (folder / "rates.csv").write_text(TABLE, encoding="utf-8")
    while True:
        writer = TariffWriter(source)
        (folder / "random.tariff").write_text(writer.tariff(), encoding="utf-8")
        try:
            return compile_tariff(folder / "random.tariff"), [writer.contract() for _ in range(CONTRACTS)]
        except TariffError:
            continue


def refusals(evaluation):
    """Without the reason, since of two faults in one sum the processor keeps either."""
    return {row: text.partition(" cannot be calculated: ")[0] for row, text in evaluation.problems.items()}


@pytest.mark.parametrize("seed", range(int(os.environ.get("TARIFFDSL_EXAMPLES", "6"))))
@pytest.mark.sampled(2)
def test_random_tariff(seed, tmp_path, monkeypatch):
    if seed % 3:  # Optimising takes most of the time.
        monkeypatch.setattr(building, "_FLAGS", (*building._FLAGS, "-O0"))
    compilation, contracts = random_compilation(seed, tmp_path)
    module = execute(compilation.source, "random").TARIFF
    with deep_recursion():
        native = on_kernel(module, kernel_source(compilation.solved))
    columns = {name: np.array([contract[name] for contract in contracts]) for name in contracts[0]}
    years = np.arange(CONTRACTS) % (columns["term"] + 2)
    for spec in module.outputs:
        for at in (None, years) if spec.last else (None,):
            expected, found = (engine.evaluate([spec.name], at, columns) for engine in (module, native))
            assert refusals(found) == refusals(expected)
            values = found.values[spec.name]
            np.testing.assert_allclose(values, expected.values[spec.name], rtol=1e-10, atol=1e-9)
        few = {name: column[::-37] for name, column in columns.items()}
        alone = native.evaluate([spec.name], at if at is None else at[::-37], few)
        np.testing.assert_array_equal(alone.values[spec.name], values[::-37])
