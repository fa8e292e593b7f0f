import pytest

# Without interest and deaths, the premium is S / n and the reserve grows by that each year.
SAVINGS = """
tariff savings
contract
  sex              : male | female = male   "Geschlecht"
  term        as n : years from 1           "Laufzeit"
  sum_insured as S : money                  "Versicherungssumme"
  instalments      : integer in 1 | 2 | 4 | 12 = 1
  concluded        : date = 2000-01-01
basis pricing
  interest  = 0%
  mortality = 0
premiums
  gross_premium as B   in years 1..n   "Bruttobeitrag"
benefits
  survival   S   in year n
solve B on pricing: pv(premiums) = pv(benefits)
reserve[m] as V = pv(benefits - premiums, on pricing, at m)   "Deckungskapital"
saved[m in 1..n] = B
share = 25%
show gross_premium, reserve
"""

PENSION = """
tariff pension
contract
  term    as n : years from 1
  annuity      : money
basis pricing
  interest  = 0%
  mortality = 0
benefits
  payment   annuity   in years 1..n in advance
provision[m] = pv(benefits, on pricing, at m)
"""


@pytest.fixture(scope="session")
def tariffs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tariffs")
    for name, text in {"savings": SAVINGS, "pension": PENSION, "unfinished": "tariff"}.items():
        (folder / f"{name}.tariff").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def savings(tariffs):
    return tariffs / "savings.tariff"
