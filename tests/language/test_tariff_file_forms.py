import codecs
import unicodedata

import pytest

import tariffdsl
from tariffdsl.base.diagnostics import TariffError

TEXT = """\
tariff sample „Gebühren für Verträge“
# Stückkosten
contract
  größe : money = 1_000 €   "Größe"
basis pricing
  µ = 25‰
gebühr on pricing = µ[1] * größe
  + 24 €   # fest
"""
FORMS = {
    "UTF-8": TEXT.encode(),
    "UTF-8 with BOM": TEXT.encode("utf-8-sig"),
    "UTF-16": TEXT.encode("utf-16"),
    "UTF-16 BE": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "UTF-16 without BOM": TEXT.encode("utf-16-le"),
    "Windows-1252": TEXT.replace("\n", "\r\n").encode("cp1252"),
    "CR": TEXT.replace("\n", "\r").encode(),
    "tabs": TEXT.replace("  ", "\t").encode(),
    "non-breaking spaces": TEXT.replace(" ", "\u00a0").encode(),
    "narrow space before ‰": TEXT.replace("‰", "\u202f‰").encode(),
    "micro sign and mu": TEXT.replace("\u00b5", "\u03bc", 1).encode(),
    "decomposed umlauts": unicodedata.normalize("NFD", TEXT).encode(),
    "ASCII beside umlauts": TEXT.replace("µ[1] * größe", "mu[1] * groesse")
    .replace("‰", " permille")
    .encode(),
    "no last line end": TEXT.rstrip().encode(),
    "blank lines and trailing spaces": TEXT.replace("\n", " \n \n").encode(),
    "all indented": "".join(f"    {line}\n" for line in TEXT.splitlines()).encode(),
    "zero-width marks": TEXT.replace("\nbasis", "\n\ufeffbasis")
    .replace("\ngebühr", "\n\u200bgebühr")
    .encode(),
    "Unicode line separators": TEXT.replace("\n", "\u2028").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_tariff(tmp_path, agree, form):
    path = tmp_path / "sample.tariff"
    path.write_bytes(FORMS[form])
    agree(tariffdsl.load(path), {"gebühr": 49})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_columns_count_characters(tmp_path, encoding):
    path = tmp_path / "sample.tariff"
    path.write_bytes(TEXT.replace("* größe", "* grösse2").replace("\n", "\r\n").encode(encoding))
    with pytest.raises(TariffError, match=r"sample\.tariff:7:28: error: unknown name 'grösse2'"):
        tariffdsl.load(path)


def test_a_binary_file_is_refused(tmp_path):
    path = tmp_path / "sample.tariff"
    path.write_bytes(b"PK\x03\x04\x00\x00\x81\x8d" * 10)
    with pytest.raises(TariffError, match="not a text file"):
        tariffdsl.load(path)


def test_keywords_and_python_names_are_ordinary_names(load, agree):
    tariff = load("""
        tariff sample
        contract
          year : integer = 2
          np   : number = 3
        lambda = year * np
        table  = lambda + 1
        check  = table + 1
        years  = check * year
    """)
    agree(tariff, {"lambda": 6, "years": 16})


@pytest.mark.parametrize("margin", ["", "    "])
def test_long_statements_continue_on_indented_lines(tmp_path, agree, margin):
    text = """\
tariff sample
first = 1 +
  2
  * 3
second = max(
  1,
  first
)
third =
  if first > 9 then 1
  else second + 1
check "is positive"
  for m in 0..1: third > m
  advise "Raise it."
"""
    path = tmp_path / "sample.tariff"
    path.write_text("".join(margin + line for line in text.splitlines(keepends=True)), encoding="utf-8")
    agree(tariffdsl.load(path), {"first": 7, "second": 7, "third": 8})
