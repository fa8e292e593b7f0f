"""NumPy, C, Java and the interpreter agree on bundled tariffs and on random ones.

TARIFFDSL_EXAMPLES asks for more of those, and for the tariffs that differ from another only in their costs.
"""

import os
import random

import pytest
from agreement import Case, java_answers
from downstream import needs_cc, needs_javac
from random_families import OUTER_HEADERS, FamilyWriter
from random_tariffs import TABLE, TariffWriter
from support import BUNDLED, ROOT

from tariffdsl import TariffError

SEEDS = range(int(os.environ.get("TARIFFDSL_EXAMPLES", "4")))
# Each group is one test, so that its models are built once and javac starts once.
GROUPS = {**{f"bundled-{at}": BUNDLED[at::2] for at in range(2)}, "random": SEEDS}


def random_case(seed, folder):
    """One in four has several files."""
    source = random.Random(seed)
    folder.mkdir()
    (folder / "rates.csv").write_text(TABLE, encoding="utf-8")
    while True:
        if seed % 4 == 3:
            writer = FamilyWriter(source)
            path = writer.family(source.choice(list(OUTER_HEADERS))).write(folder)
        else:
            writer, path = TariffWriter(source), folder / "random.tariff"
            path.write_text(writer.tariff(), encoding="utf-8")
        try:
            return Case(path, [writer.contract() for _ in range(12)])
        except TariffError:
            continue


@pytest.fixture(scope="module", params=GROUPS)
def cases(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tariffs")
    if request.param == "random":
        return [random_case(seed, folder / str(seed)) for seed in SEEDS]
    return [Case(ROOT / "tariffs" / f"{name}.tariff") for name in GROUPS[request.param]]


@needs_cc
@needs_javac
def test_all_four_agree(cases, tmp_path):
    for number, (case, answers) in enumerate(zip(cases, java_answers(cases, tmp_path / "java"), strict=True)):
        print(case.stem, number)
        case.assert_agree(answers)
        case.assert_c_agrees(tmp_path / str(number))
        case.assert_interpreter_agrees(contracts=1)
