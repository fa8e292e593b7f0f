"""Each NAME.tariff here must be refused with the message in NAME.expected. parts/ holds the files they use.

To write them anew: PYTHONPATH=tests python tests/bad/test_bad_tariffs.py. Read the difference afterwards.
"""

import contextlib
import re
from pathlib import Path

import pytest
from support import command

FOLDER = Path(__file__).resolve().parent
TARIFFS = sorted(FOLDER.glob("*.tariff"))


def refusal(path):
    with contextlib.chdir(FOLDER):
        outcome = command("run", path.name)
    # A place in the standard library moves with every edit there.
    message = re.sub(r"(lib/\S+):\d+:\d+(: .*\n).*\n.*\n", r"\1\2", outcome.stderr.replace("\\", "/"))
    return outcome.status, outcome.stdout, message


@pytest.mark.parametrize("path", TARIFFS, ids=lambda path: path.stem)
def test_a_bad_tariff_is_refused_with_its_message(path):
    expected = path.with_suffix(".expected").read_text(encoding="utf-8")
    assert refusal(path) == (2, "", expected)
    for error in expected.split("\n\n"):
        assert re.match(r"\S+\.tariff:\d+:\d+: error: .+\n +\d+ \|.*\n +\| +\^+\n", error)
        assert re.search(r"\n  [A-Z].+$", error), "the remedy is missing"


def test_every_message_has_its_tariff():
    assert sorted(path.with_suffix(".tariff") for path in FOLDER.glob("*.expected")) == TARIFFS


if __name__ == "__main__":
    for tariff in TARIFFS:
        tariff.with_suffix(".expected").write_text(refusal(tariff)[2], encoding="utf-8", newline="\n")
