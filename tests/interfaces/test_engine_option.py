"""--engine and engine=: which engine calculates, and what happens without a C compiler."""

import json
import pickle
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
from support import command, needs_compiler

import tariffdsl
from tariffdsl.backends.native import building, calling
from tariffdsl.compiler import cache, engines, execution

SAMPLE = """
    tariff sample
    contract
      term   : years in 1..50
      amount : money
    charge = 1% * amount
    balance[m in 0..term] = amount * 1.5^m
    """
BOOK = pl.DataFrame({"id": ["A", "B"], "term": [2, 1], "amount": [1000, 200]})
EXPECTED = [("A", 1, 10, 1500), ("B", 1, 2, 300)]


@pytest.fixture(autouse=True)
def _folder(write, tmp_path, monkeypatch):
    write(SAMPLE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TARIFFDSL_CACHE", str(tmp_path / "cache"))
    execution._native_tariff.cache_clear()


@pytest.fixture
def native_calls():
    with mock.patch.object(calling, "_Call", wraps=calling._Call) as calls:
        yield calls


@pytest.fixture
def all_is_large(monkeypatch):
    for name, least in {"_LEAST_CONTRACTS": 2, "_WORTH_BUILDING": 0}.items():
        monkeypatch.setattr(engines, name, least)


def engine_of_a_run(**options):
    tariffdsl.run("sample", BOOK, values="charge,balance", at=1, output="o.csv", manifest="m.json", **options)
    assert pl.read_csv("o.csv").rows() == EXPECTED
    return json.loads(Path("m.json").read_text())["engine"]


@needs_compiler
def test_each_command_uses_the_engine_that_is_asked_for(native_calls):
    assert (engine_of_a_run(), engine_of_a_run(engine="numpy"), native_calls.called) == (
        "numpy",
        "numpy",
        False,
    )
    assert (engine_of_a_run(engine="native"), native_calls.called) == ("native", True)
    Path("extract.csv").write_text("term,amount,charge\n1,700,7\n")
    for words, text in {
        "run sample term=1 amount=700": "7.00",
        "grid sample term=1..2 amount=700": "7.00",
        "reconcile sample --contracts extract.csv": "all 1 contracts agree",
    }.items():
        native_calls.reset_mock()
        assert text in command(*words.split(), "--engine", "native").stdout
        assert native_calls.called


@needs_compiler
@pytest.mark.filterwarnings("ignore::tariffdsl.TariffWarning")
def test_a_projection_is_the_same_on_both_engines(native_calls):
    options = {"basis": "pricing", "at": "2025-12-31"}
    numpy, native = (
        tariffdsl.project("term_level", "examples/portfolio.csv", engine=engine, **options).to_numpy()
        for engine in ("numpy", "native")
    )
    assert native_calls.called
    assert numpy[0, 1:].sum() > 0
    np.testing.assert_allclose(native, numpy, rtol=1e-10)


@needs_compiler
def test_auto_builds_for_much_work_whatever_the_cache_holds(all_is_large, monkeypatch, native_calls):
    assert tariffdsl.run("sample", term=1, amount=700, values="charge").rows() == [("1", 7)]
    monkeypatch.setattr(engines, "_WORTH_BUILDING", float("inf"))
    assert (engine_of_a_run(), native_calls.called) == ("numpy", False)
    monkeypatch.setattr(engines, "_WORTH_BUILDING", 0)
    assert engine_of_a_run() == "native"
    monkeypatch.setattr(engines, "_WORTH_BUILDING", float("inf"))
    assert engine_of_a_run() == "numpy"


def test_without_a_compiler_only_native_is_refused(all_is_large, monkeypatch):
    monkeypatch.setattr(building, "compiler", lambda: None)
    assert engine_of_a_run() == "numpy"
    assert tariffdsl.load("sample", engine="auto").charge(BOOK).tolist() == [10, 2]
    with pytest.raises(tariffdsl.TariffError, match="needs a C compiler"):
        engine_of_a_run(engine="native")


def test_a_failed_build_is_a_note_under_auto(all_is_large, monkeypatch):
    monkeypatch.setattr(building, "compiler", lambda: [sys.executable, "-c", "raise SystemExit('broken')"])
    with pytest.warns(tariffdsl.TariffWarning, match="NumPy calculates in place of .* broken"):
        assert engine_of_a_run() == "numpy"


@pytest.mark.parametrize("engine", ["auto", "native"])
def test_a_worker_without_a_compiler_falls_back_only_under_auto(all_is_large, monkeypatch, engine):
    def on_a_worker(function, partitions, _scheduler):
        monkeypatch.setattr(building, "compiler", lambda: None)
        return ((kept, function(pickle.loads(pickle.dumps(work)))) for kept, work in partitions)

    monkeypatch.setattr(building, "compiler", lambda: ["not to be called here"])
    monkeypatch.setattr("tariffdsl.workflows.valuation.partitions.in_order", on_a_worker)
    if engine == "auto":
        assert tariffdsl.run("sample", BOOK, values="charge,balance", at=1, scheduler="-").rows() == EXPECTED
    else:
        with pytest.raises(tariffdsl.TariffError, match="needs a C compiler"):
            tariffdsl.run("sample", BOOK, scheduler="-", engine=engine)


@needs_compiler
def test_a_loaded_tariff_keeps_its_engine_when_pickled(all_is_large, native_calls):
    waiting, native = (
        pickle.loads(pickle.dumps(tariffdsl.load("sample", engine=x))) for x in ("auto", "native")
    )
    assert (waiting.charge(term=1, amount=700), native_calls.call_count) == (7, 0)
    assert (waiting.charge(BOOK).tolist(), native_calls.call_count) == ([10, 2], 1)
    assert (native.charge(term=1, amount=700), native_calls.call_count) == (7, 2)
    with pytest.raises(tariffdsl.ContractError, match="term = 99"):
        native.charge(term=99, amount=1)


def test_the_native_engine_is_never_built_from_another_text(all_is_large, write, monkeypatch):
    monkeypatch.setattr(building, "compiler", lambda: ["not to be called"])
    loaded = tariffdsl.load("sample", engine="auto")
    cache._lately_solved.clear()  # As if the module had come from the cache.
    write(SAMPLE.replace("1%", "2%"))
    with pytest.warns(tariffdsl.TariffWarning, match="has changed since it was read"):
        assert loaded.charge(BOOK).tolist() == [10, 2]


def test_the_class_of_a_released_pickle_is_found():
    assert pickle.loads(b"ctariffdsl.api\nTariff\n.") is tariffdsl.Tariff
