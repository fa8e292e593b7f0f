import pytest

# The discount factor is 0.8 and nine in ten survive a year. B = (80 + 57.6 + 518.4) / 1.72.
TOY = """tariff toy
contract
  term        as n : years in 1..3 = 2
  sum_insured as S : money = 1000
  loading          : rate = 0%
basis pricing
  interest  = 25%
  mortality = 10%
premiums
  gross_premium as B   in years 1..n
benefits
  death      S   in years 1..n
  survival   S   in year n
solve B on pricing: pv(premiums) = pv(benefits)
reserve[m] as V = pv(benefits - premiums, on pricing, at m)   "Deckungskapital"
loaded = B * (1 + loading)
show gross_premium, reserve
"""


@pytest.fixture(scope="session")
def toy(tmp_path_factory):
    path = tmp_path_factory.mktemp("toy") / "toy.tariff"
    path.write_text(TOY, encoding="utf-8")
    return path


@pytest.fixture
def variant(toy, write):
    return lambda text: write(f'tariff variant extends "{toy.as_posix()}"\n{text}\n', "variant.tariff")
