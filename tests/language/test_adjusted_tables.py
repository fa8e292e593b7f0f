import pytest

BY_SEX = """
    contract
      sex : male | female = female
    table both = by_sex(own, table("own.csv", "female"))
"""
RATES = {
    "both": [0.05, 0.1, 0.4],
    "scaled(own, 300%)": [0.3, 0.6, 1],
    "mixed(own, both, 20%)": [0.06, 0.12, 0.42],
    "unisex(both, 60%)": [0.08, 0.16, 0.46],
    "closed(own)": [0.1, 0.2, 1],
    "closed_at(own, 62)": [0.1, 0.2, 1],
    "closed(scaled(unisex(both, 50%), 200%))": [0.15, 0.3, 1],
    'table("own.csv", "male", at 63 - m)': [0.5, 0.2, 0.1],
}


@pytest.mark.parametrize("formula", RATES)
def test_rates_of_years_1_to_3(small, agree, formula):
    agree(small(BY_SEX + f"    rates[m] = if m = 0 then 0 else {formula}"), {"rates": [0, *RATES[formula]]})


def test_shifting_moves_the_age_of_that_table_alone(small, agree):
    tariff = small("older = (shifted(own, 1) + own / 100)[1]\nyounger = shifted(shifted(own, -2), 1)[1]")
    agree(tariff, {"older": 0.502, "younger": 0.1}, x=61)


def test_a_lifelong_annuity_ends_with_the_closed_table(small):
    tariff = small("""
        basis lifelong from pricing
          mortality = closed(own)
        annuity on lifelong = pv(1 in years 1..lifetime(mortality))
    """)
    assert tariff.annuity(x=[60, 61, 62]).tolist() == pytest.approx([2.1808, 1.64, 1], rel=1e-12)


def test_a_lifelong_contract_refuses_an_open_table(small):
    with pytest.raises(ValueError, match=r"closed\(TABLE\)"):
        small("duration = lifetime(own)").duration()


def test_a_multiple_above_1_is_not_capped_silently(small):
    tariff = small(
        "value = pv(1 on death in years 1..n, on pricing)", settings={"pricing.mortality": "3 * own"}
    )
    with pytest.raises(ValueError, match=r"mortality is 1\.5"):
        tariff.value()


def test_a_third_sex_is_not_taken_for_female(small):
    tariff = small("""
        contract
          sex : male | female | diverse
        table both = by_sex(own, table("own.csv", "female"))
        rate = both[1]
        mean = unisex(both, 50%)[1]
    """)
    assert tariff.rate(sex=["male", "female"]).tolist() == [0.1, 0.05]
    assert tariff.mean(sex="diverse").item() == pytest.approx(0.075, rel=1e-12)
    with pytest.raises(ValueError, match="sex"):
        tariff.rate(sex="diverse")


def test_a_tariff_for_one_sex_states_it_as_a_value(small, agree):
    agree(small('sex = female\nrate = by_sex(own, table("own.csv", "female"))[1]'), {"rate": 0.05})
