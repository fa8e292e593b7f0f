"""How a library adapts to a tariff: defaults, defined(), selected flows and companions."""

import pytest

from tariffdsl.base.diagnostics import TariffError
from tariffdsl.compiler.cache import compiled_source
from tariffdsl.compiler.execution import tariff_of
from tariffdsl.model.variant import NewInput, Own, Purpose, Variant

HOUSE = """
library house
expect fee : money = 5 € "State the fee."
expect share[m] = 10% * m "State the share."
charge = fee + share[2] * 100 €
is_stated = if defined(fee) then 1 else 0
"""


@pytest.mark.parametrize(
    ("lines", "charge", "is_stated"),
    [("", 25, 0), ("fee = 1 €", 21, 1), ("override fee = 1 €", 21, 1), ("share[m] = 0%", 5, 0)],
)
def test_an_expected_name_has_a_default(write, small, agree, lines, charge, is_stated):
    write(HOUSE, "house.tariff")
    agree(small(f"use house\n{lines}\n"), {"charge": charge, "is_stated": is_stated})


def test_defined_asks_for_names_members_and_years(small, agree):
    lines = """
        late[m in 2..n] = 10 * m
        a = if defined(missing) then missing else 1
        b = if defined(pricing.lapse) then pricing.lapse[1] else 2
        c = if defined(costs.admin) then pv(costs.admin, on pricing) else 3
        d = if defined(term) then term else missing
        padded[m] = if defined(late[m + 1]) then late[m + 1] else 0
    """
    agree(small(lines), {"a": 1, "b": 2, "c": 3, "d": 3, "padded": [0, 20, 30, 0]})


def test_an_ordinary_branch_is_still_read(small):
    with pytest.raises(TariffError, match="unknown name 'missing'"):
        small("a = if 1 = 2 then missing else 1")


def test_flows_are_selected_and_gone_through(small, agree):
    lines = """
        benefits
          pension    1 €    in year 2 in advance
          certain    10 €   at 1 regardless of death
          firm       100 €  at 1 regardless of lapse
        worth(flows) = pv(flows, on pricing)
        on_cause(cause) = worth(paid_on(cause, benefits))
        ahead    = worth(paid_in_advance(benefits))
        lasting  = worth(paid_regardless(benefits))
        bereaved = worth(paid_regardless(death, benefits))
        living   = on_cause("survival")
        capped   = sum(flow in benefits: min(worth(flow), 5 €))
        large    = if any(flow in benefits: worth(flow) > 70 €) then 1 else 0
    """
    expected = {"ahead": 0.72, "lasting": 8 + 72, "bereaved": 8, "living": 80.72, "capped": 10.72, "large": 1}
    agree(small(lines), expected)


def test_a_companion_comes_only_for_its_purpose(write):
    write("library extra\noverride fee = 9 €\n", "extra.tariff")
    path = write("tariff main\nuse extra for audit\nfee = 1 €\n")

    def fee(*purposes):
        source = compiled_source(path, None, [], Variant(purposes=purposes)).source
        return tariff_of(source).calculate("fee", None, {})["fee"]

    assert (fee(), fee(Purpose("other")), fee(Purpose("audit"))) == (1, 1, 9)


def test_a_member_of_another_tariff_becomes_an_input(write, small_text):
    write(small_text("worth = pv(100 € at 1, on pricing)"), "small.tariff")
    path = write("tariff outer\nuse small as inner\nworth = inner.worth\n")
    variant = Variant(members=((Own("inner.pricing.interest"), NewInput("the rate", "rate")),))
    tariff = tariff_of(compiled_source(path, None, [], variant).source)
    assert tariff.calculate("worth", None, {"the rate": 0.5})["worth"] == pytest.approx(60)


def test_a_recursion_through_with_is_read_under_another_with(small, agree):
    lines = """
        f = 1
        r = 1
        grown = f * r
        c[0] = 0.5
        c[m] = grown with (r = c[m - 1])
        d = c[n] with (f = 2)
    """
    agree(small(lines), {"d": 4})
