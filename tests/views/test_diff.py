import json

import pytest
from support import command


def compared(*arguments):
    outcome = command("diff", *arguments, "--format", "json")
    assert outcome.status in (0, 1), outcome.stderr
    return json.loads(outcome.stdout)


def subjects(*arguments):
    return {f"{change['kind']} {change['subject']}" for change in compared(*arguments)["changes"]}


def test_spelling_is_no_change(toy, write):
    text = (
        toy.read_text(encoding="utf-8").replace("25%", "250‰  # as before").replace("Deckungskapital", "DK")
    )
    text = text.replace("B * (1 + loading)", "(loading + 1)*gross_premium").replace(
        "death      S", "death sum_insured"
    )
    outcome = command("diff", toy, write(text))
    assert outcome.status == 0
    assert outcome.stdout.startswith("The two tariffs mean the same.")


def test_a_variant_shows_what_it_states(toy, variant):
    new = variant(
        "basis pricing\n  interest = 0%\nremove benefits.death\noverride loaded = B\nextra = 1\n"
        'contract\n  require S > 1 "too small"'
    )
    assert subjects(toy, new) == {
        *("changed basis pricing.interest", "removed flow benefits.death", "changed value loaded"),
        *("added value extra", "added requirement"),
    }


def test_other_figures_in_the_same_table_file(toy, write):
    text = toy.read_text(encoding="utf-8").replace("10%", 'table("q.csv")') + "age = 0\n"
    for folder, rate in (("old", 0.1), ("new", 0.2)):
        write(f"age,q\n0,0.1\n1,{rate}\n2,0.1\n", f"{folder}/q.csv")
    (change,) = compared(write(text, "old/t.tariff"), write(text, "new/t.tariff"))["changes"]
    assert change["detail"] == "1 of its rows, first age 1: 0.1 → 0.2"


def test_a_change_in_a_tariff_used_under_a_name(toy, write):
    write(toy.read_text(encoding="utf-8"), "old/toy.tariff")
    write(toy.read_text(encoding="utf-8").replace("25%", "0%"), "new/toy.tariff")
    text = "tariff rider\nuse toy as main\npremium = main.B\n"
    assert subjects(write(text, "old/r.tariff"), write(text, "new/r.tariff")) == {
        "changed basis main.pricing.interest"
    }


def test_the_effect_on_a_grid(toy, variant):
    result = compared(toy, variant("basis pricing\n  interest = 0%"), "n=1,2")
    premium, reserve = result["values"]
    assert (premium["old"], premium["new"]) == pytest.approx((800 + 656 / 1.72, 1000 + 1000 / 1.9))
    assert (premium["largest"], premium["largest_at"], premium["changed"]) == (
        pytest.approx(200),
        "term=1",
        2,
    )
    assert reserve["largest"] == pytest.approx(1000 - 1000 / 1.9 - (800 - 656 / 1.72))
    assert (reserve["old"], reserve["largest_at"], reserve["changed"]) == (None, "term=2, m = 1", 1)


def test_the_effect_on_a_portfolio(toy, variant, write):
    new = variant("basis pricing\n  interest = 0%\ncontract\n  override term : years in 1..2 = 2")
    arguments = (toy, new, "--contracts", write("id,n,S\nA,1,100\nB,3,100\n", "c.csv"), "--values", "B")
    result = compared(*arguments)
    assert (result["contracts"], result["values"][0]["new"]) == (1, pytest.approx(100))
    assert "contract B: term = 3 must be at most 2" in result["refused"]["new"]["first"]

    outcome = command("diff", *arguments, "--format", "csv")
    header, first, second = (line.split(",") for line in outcome.stdout.splitlines())
    assert (outcome.status, header) == (1, ["id", "B_old", "B_new", "B_change"])
    assert ([float(cell) for cell in first[1:]], second[2:]) == (pytest.approx([80, 100, 20]), ["", ""])
