"""One module serves several threads, whose contracts make its tables grow while the others read them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from regimes import module_in

from tariffdsl.base.files import locate_tariff
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.compiler.execution import execute
from tariffdsl.interpreter.contract import Contract


def endowments(random, count, youngest):
    term = random.integers(5, 20, count)
    return {
        "sex": random.choice(["male", "female"], count),
        "age": random.integers(youngest, youngest + 12, count, dtype=np.int8),
        "term": term,
        "premium_term": random.integers(1, term + 1),
        "sum_insured": random.uniform(5_000, 500_000, count),
    }


def annuities(random, count, youngest):
    columns = endowments(random, count, youngest)
    columns["deferral"], columns["annual_annuity"] = columns.pop("term"), columns.pop("sum_insured")
    born = random.integers(2000 - youngest, 2006 - youngest, count)
    return {**columns, "birth_year": born, "guarantee": random.choice([0, 10, 60], count)}


@pytest.mark.parametrize(
    ("tariff", "name", "contracts"),
    [("reference_calculator", "reserve", endowments), ("deferred_annuity", "contractual_reserve", annuities)],
)
def test_a_result_does_not_depend_on_other_calls(tariff, name, contracts):
    compilation, random = compile_tariff(locate_tariff(tariff)), np.random.default_rng(3)
    calls = []
    for count, youngest in zip([3000, 2, 40] * 3, [30, 0, 70, 65, 20, 45, 5, 55, 30], strict=True):
        columns = {key: column[::2] for key, column in contracts(random, 2 * count, youngest).items()}
        for column in columns.values():
            column.flags.writeable = False
        calls.append({**columns, "at": random.integers(0, 6, count)})

    shared, plain = execute(compilation.source, tariff), module_in(compilation.source, "no tables")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda call: shared.calculate([name], **call)[name], calls * 3))

    for position, call in enumerate(calls):
        expected = plain.calculate([name], **call)[name]
        np.testing.assert_array_equal(results[position :: len(calls)], [expected] * 3)
        first = {key: column[0].item() for key, column in call.items()}
        at = first.pop("at")
        assert expected[0] == pytest.approx(Contract(compilation.solved, first).value(name, at), rel=1e-9)
