import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from interface_samples import ECHO

import tariffdsl

ONE = {"sex": "male", "age": 40, "term": 2, "sum_insured": 1000}
TWO = {"id": ["A", "B"], "sex": ["male", "female"], "age": [40, 30], "term": [2, 3], "S": [1000, 50]}
either_frame = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pl.LazyFrame])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("echo") / "echo.tariff"
    path.write_text(ECHO, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def echo(path):
    return tariffdsl.load(path)


def test_one_function_per_value(echo):
    assert echo.discounted(**ONE) == 800
    assert echo.left(**ONE).tolist() == [2000, 1000, 0]
    assert echo.left(1, **ONE) == echo.left(at=1, **ONE) == echo.L(1, **ONE) == 1000
    assert {"calculate", "amount", "left"} <= set(dir(echo))


def test_calculate_takes_arrays(echo):
    result = echo.calculate(["is_male", "left"], at=[0, 1], sex=[1, 0], x=40, n=2, S=np.array([1, 10]))
    assert {name: values.tolist() for name, values in result.items()} == {"is_male": [0, 1], "left": [2, 10]}


def test_a_bundled_tariff_by_name():
    premium = tariffdsl.load("reference_calculator").gross_premium(sex="male", x=40, n=30, t=20, S=100_000)
    assert round(premium, 2) == 4226.00


def test_a_loaded_tariff_can_be_sent_to_another_process(echo):
    assert pickle.loads(pickle.dumps(echo)).discounted(**ONE) == 800


@either_frame
def test_a_frame_of_contracts(echo, frame):
    assert echo.amount(frame(TWO)).tolist() == [1000, 50]
    assert echo.left(frame(TWO), at=1).tolist() == [1000, 100]
    assert echo.calculate(["L"], frame({**TWO, "now": [2, 0]}), at="now")["L"].tolist() == [0, 150]
    assert echo.paying(frame(TWO), t=1).tolist() == [1, 1]
    assert echo.amount(frame({"id": ["A", "B"]}), **ONE).tolist() == [1000, 1000]
    np.testing.assert_equal(echo.left(frame(TWO)), [[2000, 1000, 0, np.nan], [150, 100, 50, 0]])


@either_frame
def test_an_empty_cell_takes_the_default(echo, frame):
    contracts = frame({**TWO, "t": [1, None], "concluded": [None, datetime.date(2020, 1, 1)]})
    assert echo.paying(contracts).tolist() == [1, 3]
    assert echo.is_new(contracts).tolist() == [0, 1]


@either_frame
def test_texts_are_read_as_in_a_file(echo, frame):
    texts = {"sex": ["W", "männlich"], "S": ["100.000", "2,50 €"], "bonus (%)": ["1,25", None]}
    contracts = frame({**TWO, **texts, "concluded": ["01/02/2015", "31/01/2015"]})
    result = echo.calculate(["is_male", "amount", "share", "is_new"], contracts)
    assert [values.tolist() for values in result.values()] == [[0, 1], [100_000, 2.5], [0.0125, 0], [1, 0]]


@either_frame
def test_single_precision_keeps_its_digits(echo, frame):
    assert echo.share(frame({**TWO, "bonus": np.float32([0.0275, 0.1])})).tolist() == [0.0275, 0.1]


@either_frame
def test_an_empty_frame(echo, frame):
    assert echo.amount(frame({name: [] for name in TWO})).shape == (0,)


@pytest.mark.parametrize(
    "contracts",
    [
        pd.DataFrame({**TWO, "t": [1, None], "concluded": ["2020-01-01", None]}).convert_dtypes(),
        pd.DataFrame(
            {**TWO, "t": [1, pd.NA], "concluded": pd.to_datetime(["2020-01-01", None])}, index=[9, 4]
        ).astype({"sex": "category"}),
        pl.DataFrame(
            {**TWO, "t": [Decimal(1), None], "concluded": [datetime.datetime(2020, 1, 1), None]}
        ).cast({"sex": pl.Enum(["female", "male"]), "age": pl.UInt8}),
    ],
    ids=["nullable", "categorical", "enum"],
)
def test_column_types_keep_their_meaning(echo, contracts):
    result = echo.calculate(["is_male", "paying", "is_new"], contracts)
    assert [values.tolist() for values in result.values()] == [[1, 0], [1, 3], [1, 0]]


@either_frame
@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"t": [1, 4]}, "contract B: premium_term = 4 must be at most 3"),
        ({"sex": ["male", None]}, "contract B: sex is empty"),
        ({"premium_trem": [1, 1]}, "did you mean 'premium_term'"),
        ({"S": ["1", "100.000"]}, "contract B: column S: '100.000' can be read two ways; write [^,]*$"),
        ({"bonus (%)": [1, 2]}, "is in %"),
    ],
)
def test_an_unusable_frame_is_refused(echo, frame, columns, message):
    with pytest.raises(tariffdsl.ContractError, match=message):
        echo.amount(frame({**TWO, **columns}))


def test_an_unused_column_beside_a_default_warns(echo):
    with pytest.warns(UserWarning, match="not used: BZD"):
        echo.amount(pl.DataFrame({**TWO, "BZD": [1, 1]}))


def test_errors_hold_the_reason_for_each_contract(echo):
    with pytest.raises(tariffdsl.ContractError) as caught:
        echo.amount(**{**ONE, "age": [1, -1]})
    assert caught.value.problems == {1: "age = -1 must be at least 0"}


def test_a_misspelt_value_lists_the_others(echo):
    with pytest.raises(AttributeError, match="no value 'amont'; it has: amount"):
        echo.amont(**ONE)


@pytest.mark.parametrize(
    ("interest", "expected"), [("100%", 500), (0.125, 1000 / 1.125), (-1e-05, 1000 / 0.99999), (0, 1000)]
)
def test_settings(path, interest, expected):
    tariff = tariffdsl.load(path, settings={"pricing.interest": interest})
    assert tariff.discounted(**ONE) == pytest.approx(expected, rel=1e-15)


def test_a_setting_with_three_decimals_is_not_read_as_thousands(load):
    text = "tariff sample\ncontract\n  S : money\nbasis pricing\n  factor = 1\namount = S * pricing.factor\n"
    assert load(text, settings={"pricing.factor": 1.125}).amount(S=8) == 9


def test_a_missing_folder_of_tables_is_refused(path, tmp_path):
    with pytest.raises(tariffdsl.TariffError, match="does not exist"):
        tariffdsl.load(path, tables=tmp_path / "absent")
