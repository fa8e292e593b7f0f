"""Damaged tariffs end in a diagnostic, never in another exception."""

import random
import re

import pytest

from tariffdsl import TariffError
from tariffdsl.base.diagnostics import Source
from tariffdsl.base.files import TARIFFS
from tariffdsl.base.recursion_limit import deep_recursion
from tariffdsl.syntax.parser import parse_file

TEXTS = [path.read_text(encoding="utf-8") for path in sorted(TARIFFS.rglob("*.tariff"))]
ODD = [
    *'()[]{}"„“\\#,.:;=<>^%‰€²\t\n\0\ufeff\u0301\u202e',
    *("..", "\n  ", "1e999", "9" * 5000, "2025-13-45", "31.02.2025", "1,5", "(" * 300, "-" * 300, "٣"),
]


def damaged(chance):
    """Some lines of a bundled file, with words left out, doubled or replaced."""
    lines = chance.choice(TEXTS).split("\n")
    start = chance.randrange(len(lines))
    words = re.findall(r"\w+|\s+|.", "\n".join(["tariff t", *lines[start : start + 12], ""]))
    for _ in range(chance.randint(1, 4)):
        at = chance.randrange(len(words))
        words[at] = chance.choice(["", words[at] * 2, chance.choice(words), chance.choice(ODD)])
    return "".join(words)


def diagnostics_of(text):
    found = []
    try:
        with deep_recursion():
            parse_file(Source("t.tariff", "t.tariff", text), found)
    except TariffError as problem:
        found += problem.diagnostics
    return found


def test_each_fault_is_reported_at_a_place_in_the_text():
    chance, refused = random.Random(19), 0
    for _ in range(400):
        text = damaged(chance)
        found = diagnostics_of(text)
        refused += bool(found)
        for diagnostic in found:
            assert diagnostic.remedy in str(diagnostic), text
            assert diagnostic.span is None or 0 <= diagnostic.span.start <= len(text), text
    assert 100 < refused < 400


@pytest.mark.parametrize("piece", ["(", "[", '"', "„", '\\"', "1.", "a.", "-", "if ", "1 ", "^2"])
def test_a_long_run_of_one_piece_is_refused(piece):
    assert diagnostics_of(f"tariff t\na = {piece * 5001}\n")
