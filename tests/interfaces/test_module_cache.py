import os
import shutil
from unittest import mock

import pytest
from support import ROOT, python

import tariffdsl
from tariffdsl.compiler import driver as compiler

TARIFF = """
    tariff sample
    use fees
    contract
      age : years
    basis pricing
      interest = 1%
    total = 1000 + fee + table("q.csv", at age) + pricing.interest
    """


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TARIFFDSL_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def path(write):
    write("library fees\nfee = 100\n", "fees.tariff")
    write("age,q\n0,10\n1,11\n", "q.csv")
    return write(TARIFF)


def total(path, **options):
    return round(tariffdsl.load(path, **options).total(age=0), 9)


def test_a_second_load_does_not_compile(path):
    with mock.patch.object(compiler, "models_of", wraps=compiler.models_of) as models_of:
        assert [total(path), total(path)] == [1110.01, 1110.01]
    assert models_of.call_count == 1


def test_a_warm_run_imports_no_part_of_the_compiler(path):
    total(path)
    outcome = python("-X", "importtime", "-m", "tariffdsl", "run", path, "age=0")
    imported = {line.rpartition("|")[2].strip() for line in outcome.stderr.splitlines()}
    assert "1,110.01" in outcome.stdout
    assert "numpy" in imported
    assert not imported & {"sympy", "lark", "jinja2", "pandas", "polars"}


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("sample.tariff", "1000", "2000", 2110.01),
        ("fees.tariff", "100", "200", 1210.01),
        ("q.csv", "10", "20", 1120.01),
    ],
)
def test_an_edit_is_noticed_even_at_the_same_size_and_date(path, name, old, new, expected):
    total(path)
    edited = path.with_name(name)
    before = edited.stat()
    edited.write_text(edited.read_text().replace(old, new))
    os.utime(edited, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert total(path) == expected


def test_a_deleted_import_is_noticed(path):
    total(path)
    path.with_name("fees.tariff").unlink()
    with pytest.raises(tariffdsl.TariffError, match="no library or tariff fees"):
        total(path)


def test_settings_are_told_apart(path):
    totals = [total(path, settings=settings) for settings in ({}, {"pricing.interest": "2%"}, {})]
    assert totals == [1110.01, 1110.02, 1110.01]


def test_a_table_that_appears_in_the_tables_folder_is_noticed(path, write):
    folder = write("", "tables/other.csv").parent
    assert total(path, tables=folder) == 1110.01
    write("age,q\n0,30\n1,31\n", "tables/q.csv")
    assert [total(path, tables=folder), total(path)] == [1130.01, 1110.01]


def test_a_library_that_comes_to_shadow_a_bundled_one_is_noticed(write):
    path = write("tariff sample\nuse tables\ncontract\n  age : years\ntotal = 1\n")
    total(path)
    write("library tables\nextra = 7\n", "tables.tariff")
    assert tariffdsl.load(path).extra(age=0) == 7


def test_a_link_that_leads_elsewhere_is_noticed(path, write):
    link = path.with_name("fees.tariff")
    totals = []
    for fee in (200, 300):
        write(f"library amounts\nfee = {fee}\n", f"{fee}/amounts.tariff")
        link.unlink()
        link.symlink_to(write("library fees\nuse amounts\n", f"{fee}/fees.tariff"))
        totals.append(total(path))
    assert totals == [1210.01, 1310.01]


def test_a_change_to_the_compiler_is_noticed(path, tmp_path):
    copy = tmp_path / "copy"
    for folder in ("tariffdsl", "grammars", "tariffs"):
        shutil.copytree(ROOT / folder, copy / folder)
    script = f"import tariffdsl; print(tariffdsl.load({str(path)!r})._module.__dict__.get('MARK'))"
    before = python("-c", script, cwd=copy).stdout
    with (copy / "tariffdsl/backends/numpy/templates/module.py.jinja").open("a") as template:
        template.write("\nMARK = 1\n")
    assert (before, python("-c", script, cwd=copy).stdout) == ("None\n", "1\n")


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: b"\xff\x00" * 99,
        lambda content: content.replace(b"100", b"900"),
    ],
    ids=["empty", "cut", "binary", "altered"],
)
def test_a_damaged_entry_is_compiled_again(path, cache, damage):
    total(path)
    (entry,) = (cache / "modules").iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(damage(whole))
    assert total(path) == 1110.01
    assert entry.read_bytes() == whole


def test_an_unwritable_cache_is_harmless(path, cache):
    cache.write_text("a file where the folder should be")
    assert total(path) == 1110.01


def test_old_entries_are_dropped(path, cache, monkeypatch):
    monkeypatch.setattr("tariffdsl.compiler.cache._MOST_ENTRIES", 2)
    for percent in range(3):
        total(path, settings={"pricing.interest": f"{percent}%"})
    assert len(list((cache / "modules").iterdir())) == 2
