"""`check --mutate` lists the small changes that nothing notices."""

import json

import pytest
from support import command

pytestmark = pytest.mark.usefixtures("without_general_checks")

TARIFF = """
    tariff short
    contract
      sex : male | female
      age : years in 40..40
      term as n : years in 1..3
      S : money in 1000..1000
    basis pricing
      interest  = 2%
      mortality = DAV1994T
    premiums
      B in years 1..n
    benefits
      survival S in year n
    costs
      admin 1% * S in years 2..n
    solve B on pricing: pv(premiums) = pv(benefits + costs)
    check "the sum is paid at the end": due(benefits, on pricing, at n) = S
"""
# The table has q = 0.002569 at 40, so B = 1000 * 0.997431 / 1.02.
ONE_YEAR = "    example sex = male, age = 40, n = 1, S = 1000\n      B = 977.87\n"


def unnoticed(path):
    (report,) = json.loads(command("check", path, "--mutate", "--quick", "--format", "json").stdout)[
        "tariffs"
    ]
    return [
        (x["kind"], x["line"], x["effect"].partition(" for ")[0])
        for x in report["mutations"]
        if not x["noticed_by"]
    ]


def test_an_example_leaves_unnoticed_only_what_it_does_not_reach(write):
    costs = [(kind, 15, "it moves B") for kind in ("base", "rate", "window", "window")]
    others = [("rate", 8), ("table", 9)]

    assert sorted(unnoticed(write(TARIFF + ONE_YEAR))) == costs
    assert sorted(unnoticed(write(TARIFF))) == sorted([*costs, *((*x, "it moves B") for x in others)])


def test_a_rate_that_a_variant_overrides_is_not_tried(write):
    write("tariff parent\nfee = 10 €\nshare = 5%\ntotal = fee * share", "parent.tariff")
    outcome = command("check", write("tariff child extends parent\noverride fee = 20 €"), "--mutate")

    assert outcome.status == 0
    assert "2 small changes tried" in outcome.stdout
    assert "parent.tariff:3: 5% is a tenth higher" in outcome.stdout
    assert "10 €" not in outcome.stdout
