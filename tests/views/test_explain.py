import json

import pytest
from support import command


def explained(*arguments):
    outcome = command("explain", *arguments, "--format", "json")
    assert outcome.status == 0, outcome.stderr
    assert "warning" not in outcome.stderr
    return json.loads(outcome.stdout)["explanation"]


def test_the_text_has_the_source_line_and_the_numbers(toy):
    lines = [line.lstrip("│├└─ ") for line in command("explain", toy, "V[1]").stdout.splitlines()]
    assert lines[2] == "reserve[1] as V = 418.60   Deckungskapital"
    assert lines[3] == "toy.tariff:15: reserve[m] as V = pv(benefits - premiums, on pricing, at m)"
    assert lines[5] == "= 80 + 720 - 381.39535"


def test_a_present_value_lists_its_years(toy):
    death = explained(toy, "reserve", "--at", "0")["parts"][0]
    years = [list(year.values()) for year in death["years"]]
    assert years == [pytest.approx([1, 1000, 0.1, 0.8, 80]), pytest.approx([2, 1000, 0.09, 0.64, 57.6])]


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_depth(toy, depth):
    def levels(step):
        return max((1 + levels(part) for part in step.get("parts", [])), default=0)

    assert levels(explained(toy, "loaded", "--depth", depth)) == depth


def test_only_the_branch_taken_is_calculated(variant):
    step = explained(variant("share = if n > 2 then S / (n - 2) else -S"), "share")
    assert step["numbers"] == "if 2 > 2 then … else -1,000.00"


def test_sums_roots_and_what_ifs(variant):
    tariff = variant(
        "solve number r in 0..9: r^2 = S / 250 €\ntotal = sum(k in 1..n: k * r) * (B with (n = 1))"
    )
    step = explained(tariff, "total", "--depth", "4")
    assert step["value"] == pytest.approx(6 * 800)
    assert [term["value"] for term in step["parts"][0]["terms"]] == pytest.approx([2, 4])
    assert "variant" in step["parts"][1]["name"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["reserve"], "--at 7"),
        (["resrve[1]"], "Did you mean 'reserve'?"),
        (["V[3]"], "cannot be calculated"),
        (["V[1]", "--at", "2"], "two years"),
        (["B", "n=4"], "must be at most 3"),
    ],
)
def test_refusals(toy, arguments, message):
    outcome = command("explain", toy, *arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_timings_read_as_a_tariff_writes_them(variant):
    tariff = variant("flows two\n  a S at issue\n  b S on survival in year n\nonce = pv(two, on pricing)")
    lines = command("explain", tariff, "once").stdout.splitlines()
    assert lines[4] == "│ = pv(S at issue, on pricing) + pv(S on survival in year n, on pricing)"
