"""What the report, explain and diff say about a tariff with states."""

import re

from support import command

SMALL = """
    tariff small
    contract
      term as n : years in 1..3 = 2
    states active, disabled "<b>krank"
      active   -> disabled   by 20%
      disabled -> active     by if duration = 0 then 50% else 25%
    basis pricing
      interest  = 25%
      mortality = 10%
    premiums
      gross_premium as B   while active in years 1..n
    benefits
      annuity   1000 €   while disabled in years 1..n
      onset     500 €    on active -> disabled in year 1
    solve B on pricing: pv(premiums) = pv(benefits)
    claim[m] on pricing = pv(benefits - premiums, at m, in disabled for 1)
"""


def test_the_report_draws_the_states_and_values_the_flows_in_them(write, tmp_path):
    assert command("report", write(SMALL), "--output", tmp_path / "page.html").status == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8").replace("\xa0", " ")
    (diagram,) = re.findall(r'<svg class="states".*?</svg>', page)

    assert re.findall(r"<text[^>]*>(.*?)</text>", diagram) == ["active", "disabled (&lt;b&gt;krank)", "death"]
    assert (diagram.count('class="moving"'), diagram.count('class="leaving"')) == (2, 2)
    assert "in the state active, " in page
    assert "on entering disabled in year" in page
    assert "at the duration" in page
    assert "144.00" in page  # The annuity: 1000 · 90% · 20% · 0.8


def test_explain_lists_each_year_with_its_chance(write):
    text = command("explain", write(SMALL), "claim", "--at", "0").stdout

    assert "pv(1000 while disabled in years 1..n, on pricing, at 0, in disabled for 1) = 1,540" in text
    assert re.search(r"2 +1,000 +0\.675 +0\.8 +540", text)


def test_diff_names_the_transition_that_changed(write):
    old, new = write(SMALL), write(SMALL.replace("by 20%", "by 30%"), "new.tariff")

    assert "changed transition active -> disabled" in command("diff", old, new).stdout
