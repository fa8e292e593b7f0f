import codecs
import io
import os
import random
import re
import sys
from pathlib import Path

import pytest
from support import ROOT, command

from tariffdsl.syntax.formatting import formatter
from tariffdsl.syntax.formatting.formatter import format_text

BUNDLED = sorted((ROOT / "tariffs").rglob("*.tariff"))
UNTIDY = 'tariff  t "Prämie"\nbasis pricing\n\tinterest=1 %   # 25‰\n'
TIDY = 'tariff t "Prämie"\nbasis pricing\n  interest = 1%   # 25‰\n'

STYLE = """\
# The head  stays as it is
tariff style "Ein  Tarif" extends toy
use de.law, "../own.tariff" as own

contract
  sex              : male | female          "Geschlecht"
  age         as x : years in 0..80 = 30    "Alter # kein Kommentar"
  # between entries
  sum_insured as S : money from 1_000 EUR   "Summe"
  require x + 1 <= 85   "too old"

basis pricing "Erste Ordnung"
  interest = 1.250%   # as written
  α        = 25 permille
  # closes the section

premiums
  gross_premium as B   in years 1..n   "Beitrag"

benefits
  death               (S + 1 €) * 2   in years 1..n - 1
  override survival   -S              in year n regardless of death from -1

sign[m] on pricing = -(x - -1)^-2 * +3**2   "Vorzeichen"

ä(years, v[m]) = years - 1 + v[m - 1] · pv((1 in years 1..years), at -0)
table costs_2  = table("a.csv", "male")[0]

choice =
  if not (x < 1) then
    if x ≥ 2 then 1
    else 2
  else steps(x,
    0: 1,   # low
    # high
    else: 22)
  "Wahl"

closed = max(
  1
  # last
)

check ends "it ends" on pricing for m in 0..n:
  (V with (x = 1))
    >= 0
  unless x = 1 "young"

example "one" x = 1,
    S = 2
  B    = 1.50 within 0.1
  V[1] = 2
"""

PIECE = re.compile(
    r'#.*|"(?:\\.|[^"\\])*"|„[^“]*“|\d{4}-\d\d-\d\d|\d[\d_]*(?:\.\d+)?(?:e-?\d+)?|\w+|\.\.|->|[<>!*][=>*]|\S'
)


def respaced(text, seed):
    """The same words and line breaks, with random blanks between them."""
    choose = random.Random(seed).choice
    lines = []
    for line in text.splitlines():
        out = choose([" ", "\t", "      ", "\xa0 "]) if line[:1].isspace() else ""
        for piece in PIECE.findall(line):
            may_touch = not re.match(r"[\w-]{2}|,\d|[<>*.]{2}|[<>]=", out[-1:] + piece[0])
            out += (choose([" ", "   ", "\t", ""][: 3 + may_touch]) if out.strip() else "") + piece
        lines += [out + choose(["", " "])] if out else choose([[""], ["", " "]])
    return "\n".join(lines)


def formatted(text):
    return format_text(text, Path("sample.tariff"))


def test_the_style():
    assert formatted(STYLE) == STYLE


@pytest.mark.parametrize("seed", range(5))
def test_any_spacing_comes_to_the_style(seed):
    assert respaced(STYLE, seed) != STYLE
    assert formatted(respaced(STYLE, seed)) == STYLE


@pytest.mark.parametrize("path", BUNDLED, ids=lambda path: path.stem)
def test_a_bundled_file_is_formatted_and_any_spacing_comes_back_to_it(path):
    text = path.read_text(encoding="utf-8")
    assert formatted(text) == text, "Run: tariffdsl fmt tariffs"
    assert formatted(respaced(text, path.name)) == text


def test_an_indented_copy_returns_to_the_margin():
    assert formatted("\n\n" + "".join(f"    {line}\n" for line in STYLE.splitlines())) == STYLE


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (b"", "cp1252"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (codecs.BOM_UTF32_BE, "utf-32-be"),
    ],
)
def test_a_file_keeps_its_encoding_and_line_ends(tmp_path, mark, encoding, ending):
    path = tmp_path / "a.tariff"
    path.write_bytes(mark + UNTIDY.replace("\n", ending).encode(encoding))
    assert command("fmt", path).status == 0
    assert path.read_bytes() == mark + TIDY.replace("\n", ending).encode(encoding)
    assert command("fmt", "--check", path).status == 0


def test_windows_text_is_not_turned_into_other_letters(tmp_path):
    path = tmp_path / "a.tariff"
    path.write_bytes('tariff\xa0t "Ä€"\n'.encode("cp1252"))
    command("fmt", path)
    assert path.read_text(encoding="utf-8") == 'tariff t "Ä€"\n'


def test_check_names_the_files_and_writes_nothing(write, tmp_path):
    untidy = write(UNTIDY, "sub/untidy.tariff")
    write(TIDY, "tidy.tariff")
    write(UNTIDY, ".hidden/other.tariff")
    outcome = command("fmt", tmp_path, "--check")
    assert (outcome.status, outcome.stdout) == (1, f"{untidy} would be reformatted\n")
    assert untidy.read_text(encoding="utf-8") == UNTIDY


def test_a_file_with_errors_is_left_alone_and_stops_no_other(write, tmp_path):
    text = "tariff  t\na=1,25%\nb = (\n"
    bad, good = write(text, "a.tariff"), write(UNTIDY, "b.tariff")
    outcome = command("fmt", tmp_path, tmp_path / "absent.tariff")
    assert outcome.status == 2
    assert all(part in outcome.stderr for part in ("a.tariff:2:3", "a.tariff:3:5", "cannot read"))
    assert (bad.read_text(encoding="utf-8"), good.read_text(encoding="utf-8")) == (text, TIDY)


@pytest.mark.parametrize(
    ("text", "options", "status", "printed"),
    [(UNTIDY, [], 0, TIDY), (TIDY, [], 0, TIDY), (TIDY, ["--check"], 0, ""), ("tariff t\na =", [], 2, "")],
)
def test_stdin(monkeypatch, text, options, status, printed):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    outcome = command("fmt", "-", *options)
    assert (outcome.status, outcome.stdout) == (status, printed)


@pytest.mark.parametrize("fault", [("1%", "1.0%"), ("  interest", "interest"), ("=", "")])
def test_a_fault_that_would_change_the_meaning_writes_nothing(write, monkeypatch, fault):
    monkeypatch.setattr(formatter, "_laid_out", lambda _file: TIDY.replace(*fault))
    path = write(UNTIDY)
    outcome = command("fmt", path)
    assert outcome.status == 2
    assert "would change the meaning" in outcome.stderr
    assert path.read_text(encoding="utf-8") == UNTIDY


def test_a_read_only_file_is_not_replaced(write):
    path = write(UNTIDY)
    path.chmod(0o444)
    if os.access(path, os.W_OK):
        pytest.skip("this user may write every file")
    assert "read-only" in command("fmt", path).stderr
    assert path.read_text(encoding="utf-8") == UNTIDY
