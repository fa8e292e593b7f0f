import pytest

from tariffdsl.base.diagnostics import TariffError

PARENT = """
    costs
      acquisition   100      at issue
      admin         1% * S   in years 1..n
    share = 50%
    _secret = 1
    V[0] = 0 €
    V[m] = V[m - 1] + share * S
    value = _secret * share * pv(costs, on pricing)
"""
FEES = """
    library fees
    expect sum_insured "Declare it."
    _rate = 1%
    least = 5 €
    fee = max(least, _rate * sum_insured)
"""


@pytest.fixture
def variant(small_text, write, load):
    write(small_text(PARENT), "small.tariff")
    return lambda lines, **options: load(f"tariff variant extends small\n{lines}", **options)


@pytest.mark.parametrize(
    ("lines", "value"),
    [
        ("", 60.904),
        ("override share = 100%", 121.808),
        ("basis pricing\n  interest = 0%", 63.1),
        ("basis pricing\n  override interest = 0%", 63.1),
        ("remove costs.admin", 50),
        ("costs\n  override admin 2% * S in year 1", 60),
        ("costs\n  extra 10 at issue", 65.904),
        ("override term = 1", 55),
        ("contract\n  override sum_insured : money = 2000", 71.808),
        ("override value = small.value with (small.share = 100%)", 121.808),
        ("_secret = 2", 60.904),
        ("override value = 2 * small.value\noverride share = 0%", 121.808),
    ],
)
def test_a_variant_states_only_what_differs(variant, agree, lines, value):
    agree(variant(lines), {"value": value})


def test_one_year_of_a_sequence_is_overridden(variant, agree):
    agree(variant("override V[0] = 7 €"), {"V": [7, 507, 1007, 1507]})


@pytest.mark.parametrize("order", [1, -1])
def test_a_setting_reaches_the_parent_whatever_the_order(variant, agree, order):
    settings = dict([("own_basis.mortality", "0"), ("pricing.interest", "0%")][::order])
    tariff = variant(
        "basis own_basis from small.pricing\nannuity = pv(1 in years 1..n, on own_basis)", settings=settings
    )
    agree(tariff, {"annuity": 3, "value": 63.1})


def test_a_setting_for_the_parent_leaves_the_variant_alone(variant, agree):
    settings = {"pricing.mortality": "0", "small.pricing.interest": "0%"}
    agree(variant("before = small.value", settings=settings), {"before": 65, "value": 62.2})


def test_a_library_reads_the_tariff_and_can_be_overridden(write, small, agree):
    write(FEES, "lib/fees.tariff")
    agree(small("use lib.fees\n_rate = 50%"), {"fee": 10})
    agree(small('use "lib/fees.tariff"\noverride least = 24 €'), {"fee": 24})


def test_a_library_reached_twice_is_read_once(write, small, agree):
    write(FEES, "fees.tariff")
    write("library more\nuse fees\ntwice = 2 * fee", "more.tariff")
    agree(small("use more, fees"), {"twice": 20})


def test_a_tariff_used_under_a_name_takes_the_inputs_and_keeps_its_values(small_text, write, load, agree):
    write(small_text(PARENT), "small.tariff")
    tariff = load("""
        tariff rider
        use small as main
        contract
          term : years
        share = 10%
        value = share * main.value
        doubled = main.value with (main.S = 2000)
    """)
    agree(tariff, {"value": 5.86, "doubled": 67.2}, term=2)


def test_a_used_tariff_refuses_an_alternative_that_it_does_not_know(write, load):
    write("tariff main\ncontract\n  sex : male | female\nvalue = if sex = male then 1 else 2", "main.tariff")
    with pytest.raises(TariffError, match="diverse"):
        load("tariff rider\nuse main as main\ncontract\n  sex : male | female | diverse\nvalue = main.value")


def test_private_values_are_no_results(variant):
    assert [name for name in dir(variant("")) if "secret" in name] == []


def test_a_tariff_may_reuse_a_name_of_the_prelude(small, agree):
    tariff = small("""
        mixed = 7
        table_age = 99
        contract
          sex : male | female = male
        rate = unisex(by_sex(own, 0), 50%)[1]
    """)
    agree(tariff, {"mixed": 7, "table_age": 99, "rate": 0.05})


def test_overriding_a_name_of_the_prelude_changes_it_there(small, agree):
    agree(small("override table_age[m from 1] = age + m\nrate = own[1]"), {"rate": 0.2})


def test_two_libraries_that_override_one_name_are_pointed_out(write, load, recwarn):
    write("library base\nfee = 1", "base.tariff")
    write("library two\nuse base\noverride fee = 2", "two.tariff")
    write("library three\nuse base\noverride fee = 3", "three.tariff")
    write("library four\nuse two\noverride fee = 4", "four.tariff")

    assert load("tariff layered\nuse two, four").fee() == 4
    assert load("tariff settled\nuse two, three\noverride fee = 5").fee() == 5
    assert not recwarn
    with pytest.warns(UserWarning, match="two libraries override 'fee'"):
        assert load("tariff torn\nuse two, three").fee() == 3
