"""Tariffs that strain a target: every kind of fault, awkward names and texts, and oversized parts."""

import pytest
from agreement import Case, assert_java_agrees
from downstream import needs_cc, needs_javac
from support import thorough

FAULTS = """
tariff faults
contract
  term as n : years in 1..300
  x : number from -1000000
  limit : number in 0..1 / x = 0
  k : integer in 1 | 2 | 4 = 1
  start : date in 2000-01-01..2030-12-31 = 2020-02-29
  paid[m from 1] : money in 0..100
  require n <> 7 "seven is unlucky"
table q = table("gaps.csv", "q", at m)
basis pricing
  interest = 1%
  mortality = 1%
quotient = 1 / (x - 2)
root = sqrt(x)
logarithm = log(x)
growth = exp(x)
power = x ^ 0.5 + x ^ (0 - 1) + x ^ 1.5
overflow = x * 10^300 * 10^7
angle = arctan(sqrt(x))
rounded = round(sqrt(x), 2) + floor(sqrt(x)) + ceil(sqrt(x)) + abs(sqrt(x))
compared = if sqrt(x) > 1 or n = 2 then 1 else 0
guarded = if x >= 0 then sqrt(x) else 0
own = if x > 2 then error("x = {} is 100% too large", x) else 1
entry = q[n]
late[m in 2..3] = m
outside = late[n]
early = paid[n - 1]
none = max(j in 2..n: j)
wide = sum(j in 1..n * 5000: 1)
annuity = pv(1 € in years 1..n, on pricing)
chain[0] = 1
chain[m] = chain[m - 1] * 2 / (x - m)
solve number twice in -5..5: twice^2 = x
solve number jump in -5..5: floor(jump) + 0.5 = x
"""
FAULTY = [
    {"term": 2, "x": 1.0, "limit": 0.0, "k": 1, "start": "2020-01-01", "paid": 5.0} | change
    for change in (
        *({"x": x} for x in (2.0, 0.0, 1234.5678, 12345678.0, 1e-7, 1e22, -1000001.0, float("inf"))),
        *({"term": term} for term in (0, 1, 3, 4, 7, 201)),
        *({"limit": 1.5}, {"k": 3}, {"k": 1.5}, {"start": "1999-12-31"}, {"paid": 100.5}, {"paid": -1.0}),
    )
]

CENTS = """
tariff cents
contract
  sum_insured as S : money
tie = round(S * 1.5%, 2)
refund = round(0 € - S * 0.5%, 2)
whole = floor(S / 0.1 €) + ceil(S / 0.3 €)
hundreds = round(S, -2)
"""

MONTHS = """
tariff months
contract
  term as n : years from 1
  sum_insured as S : money
  yield[month from 1] : rate
basis pricing
  interest = 3%
  mortality = m * 1‰
  interest[month] = monthly_interest(interest)
  mortality[month] = constant_force(mortality)
premiums
  gross_premium as B in months 1..12 * n
benefits
  death S in months 1..12 * n
solve B on pricing: pv(premiums) = pv(benefits)
reserve[m] = pv(benefits - premiums, on pricing, at m)
running[month] = pv(benefits - premiums, on pricing, at month)
fund[0] = 0 €
fund[month] = (fund[month - 1] + B) * (1 + yield)
fund_value[m] = fund[12 * m]
"""

TEXT = r"*/ /* // \u000a \u002a\u002f \\u0022 ??/ %s %n @deprecated {@link x} <b> & ä € 😀 $1 \ "
AWKWARD = f"""
tariff awkward "{TEXT}"
contract
  class : int | Int | INT | null | NULL   "{TEXT}"
  string : ja | Größe                      "{TEXT}"
  String : eins | zwei = eins
  c : number                               "{TEXT}"
  C : number = 2
  hash_code : number = 3
  set : number = 4
  errno : number = 5
  term : years in 1..3
  größe as α : number = 6
  require c > 0 "{TEXT}"
static = c + C * 10 + hash_code * 100 + set + errno + α   "{TEXT}"
Static = static + (if class = Int then 1 else if class = INT then 2 else 3)
STATIC = if string = Größe and String = eins then Static else error("{TEXT} {{}}", c)   # {TEXT}
part = 7
part_2 = 11
due = 13
value = 17
rows = 19
Formulas = 23
FAULT_TOO_LARGE = 29
get_class = (c * c + 1) / (c * c + 1)^2 + (C * c + 3) / (C * c + 3)^3 + part + part_2
to_string = sum(first in 1..term: first * due * value * rows + Formulas + FAULT_TOO_LARGE)
fail[m in 1..term] = lower + m
lower = min(c, 3) + to_string
OK = 1
value_of = 3
values = 2
"""
AWKWARD_CONTRACTS = [
    {"class": kind, "string": word, "c": c, "term": 2}
    for kind, word, c in (
        ("Int", "Größe", 1.5),
        ("INT", "Größe", 2.0),
        ("NULL", "ja", 3.0),
        ("int", "ja", 0.0),
    )
]


def oversized(write):
    """Each part is beyond what one Java method, text or class holds."""
    write("year,q\n" + "".join(f"{age},{(age + 1) / 10007:.15f}\n" for age in range(10_000)), "long.csv")

    def terms(of, count, offset=0):
        parts = [f"{offset + k}.25 * {of}" for k in range(count)]
        return " + ".join(f"({' + '.join(parts[at : at + 20])})" for at in range(0, count, 20))

    pairs = ", ".join(f"{k}: {k}.5 * x" for k in range(999))
    lines = [
        "tariff oversized\ncontract\n  term as n : years in 1..3\n  x : number\n  key : integer",
        f'  require x + {terms("x", 400)} > 0 "{"ä" * 40_000}"',
        'table q = table("long.csv", "q", at m)\nentry = q[key * 10]',
        f"looked_up = lookup(key, {pairs})",
        f"_long(y) = {terms('y', 150)}",
        "wide = " + " + ".join(f"_long(x + {k}.5)" for k in range(12)),
        f"summed = sum(k in 1..n: if k > 1 and {terms('k', 300)} > x"
        f" then {terms('k * x', 300)} else 1 / (x - 2))",
        f"chain[0] = x\nchain[m] = ({terms('chain[m - 1]', 300)}) / 10000",
        *(f"v{k} = x * {k}.75 + {terms('n', 6, 10 * k)}" for k in range(450)),
    ]
    contracts = [
        {"term": 3, "x": x, "key": key} for x, key in ((1.5, 998), (2.0, 41), (3.0, 1000), (-1.0, 0))
    ]
    return Case(write("\n".join(lines), "oversized.tariff"), contracts, has_single_faults=True)


@pytest.fixture
def cases(write):
    write("year,q\n1,0.1\n2,0.2\n4,0.4\n", "gaps.csv")
    sums = [{"sum_insured": cents / 100} for cents in (*range(100, 30_000, 200), 30, 90, 15_000, 25_000)]
    months = [{"term": term, "sum_insured": 1000.0, "yield": 0.01} for term in (1, 20)]
    texts = {"faults": (FAULTS, FAULTY), "cents": (CENTS, sums), "driver": (MONTHS, months)}
    texts |= {"math": (AWKWARD, AWKWARD_CONTRACTS), "last": ("tariff last\nyear = 1", [])}
    return [
        Case(write(text, f"{stem}.tariff"), contracts, has_single_faults=True)
        for stem, (text, contracts) in texts.items()
    ]


@needs_cc
def test_c_gives_the_same_figures_and_messages(cases, tmp_path):
    for case in cases:
        case.assert_c_agrees(tmp_path / case.stem)


@needs_javac
@thorough
def test_java_gives_the_same_figures_and_messages(cases, write, tmp_path):
    assert_java_agrees([*cases, oversized(write)], tmp_path / "java")
    source = next((tmp_path / "java").rglob("Oversized.java")).read_text(encoding="ascii")
    assert all(name in source for name in ("Formulas2", "ValueList2", "looked_up_part"))


def test_the_faults_are_all_met(cases):
    messages = " ".join(x.expected for x in cases[0].expectations if isinstance(x.expected, str))
    for words in (
        "division by zero",
        "is not in the table",
        "no solution",
        "empty range",
        "at most",
        "unlucky",
    ):
        assert words in messages
