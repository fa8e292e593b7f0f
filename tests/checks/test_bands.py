"""A band must enclose every value in its box, and must not hide an error. All else rests on this."""

import random

import numpy as np
import pytest

from tariffdsl.analysis.formulas import Analysis
from tariffdsl.compiler.driver import compile_tariff
from tariffdsl.model.nodes import Ref
from tariffdsl.verify.checks.probes import Probes, each_alone
from tariffdsl.verify.coverage.enclosing import Enclosing, lower_end
from tariffdsl.verify.coverage.steadiness import Steadiness
from tariffdsl.verify.coverage.tasks import with_lower_ends

HEAD = """
tariff bends
contract
  term as n : years in 3..3
  S : money in 1..100
  i : rate in -50%..50%
basis pricing
  interest  = i
  mortality = 10% + i / 10
s = S / 10 €
saved[0] = 0
saved[m] = max(0, saved[m - 1] * (1 + i) + s - 3 * m)
up(x) = if x < 0 then floor(x) else ceil(x)
nearer(x, y) = max(0, min(x, y)) + min(0, max(x, y))
moved[0] = 3
moved[m] = up(moved[m - 1] + nearer(up(s - moved[m - 1]) / 2, i * moved[m - 1]))
grown[m] = s * m - 4
is_large = s * s > 20
"""
LEAVES = [
    "(1 / (s - 3) * i * (s - 3))",
    "s",
    "s",
    "i",
    "(s - 5)",
    "2",
    "0.3",
    "saved[2]",
    "grown[3]",
    "(1 / s)",
    "(grown[1] with (S = S + 9 €))",
]
FORMS = [
    *["({} + {})", "({} - {})", "({} * {})", "({} / {})", "max({}, {})", "min({}, {})", "abs({})", "(-{})"],
    *["round({}, 1)", "floor({})", "ceil({})", "sqrt({})", "log({})", "arctan({})", "exp({} / 50)"],
    *[
        "({})^2",
        "(2 + abs({}))^arctan({})",
        "(if {} < {} + i then {} else {})",
        "(if is_large then {} else {})",
    ],
    *["(if {} >= s or not {} > i + 1 then 1 else {})", "(if all(k in 1..n: grown[k] > {}) then {} else 0)"],
    *['(if any(k in 1..n: grown[k] < {}) then 2 else error("no"))', "sum(k in 1..n: grown[k] * {})"],
    *["product(k in 1..n: {} - k / 2)", "min(k in 1..n: grown[k] * {})", "max(k in 1..n: k * {})"],
    *["pv({} in years 1..n, on pricing)", "pv(({} - m / 2) on death in years 1..n, on pricing)"],
]
BOXES, POINTS = 150, 12


def formula(chance, depth, form=None):
    if not depth:
        return chance.choice(LEAVES)
    form = form or chance.choice(FORMS)
    return form.format(*(formula(chance, chance.randrange(depth)) for _ in range(form.count("{}"))))


CHANCE = random.Random(7)
FORMULAS = [formula(CHANCE, depth, form) for form in FORMS for depth in (1, 2)] + ["moved[3]"]


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """For each formula: its band's ends in each box, and its values at points of that box."""
    path = tmp_path_factory.mktemp("bands") / "bends.tariff"
    path.write_text(HEAD + "".join(f"f{at} = {text}\n" for at, text in enumerate(FORMULAS)), encoding="utf-8")
    model = compile_tariff(path).solved
    enclosing = Enclosing(Steadiness(Analysis(model), ["S", "i"], "S"))
    values = [Ref(f"f{at}", ()) for at in range(len(FORMULAS))]
    bands = list(map(enclosing.band, values))
    probes = Probes(with_lower_ends(model, ["S", "i"], enclosing.definitions))
    names = [
        [probes.add(x, model.span) for x in (value, band.low, band.high)]
        for value, band in zip(values, bands, strict=True)
    ]
    tariff, chance = probes.compile(), np.random.default_rng(7)
    boxes, points = {"term": np.full(BOXES, 3)}, {"term": np.full(BOXES * POINTS, 3)}
    for key, least, most in (("S", 1, 100), ("i", -0.5, 0.5)):
        high = chance.uniform(least, most, BOXES)
        low = high - (high - least) * chance.choice([0, 0.003, 0.05, 1], BOXES)
        shares = chance.uniform(-0.3, 1.3, (BOXES, POINTS)).clip(0, 1)
        inside = np.clip(low[:, None] + shares * (high - low)[:, None], least, most).ravel()
        boxes |= {key: high, lower_end(key): low}
        points |= {key: inside, lower_end(key): inside}
    ends = each_alone(tariff, [name for _, *pair in names for name in pair], boxes)
    found = each_alone(tariff, [name for name, *_ in names], points)
    return [
        (ends[low][0], ends[high][0], found[value][0].reshape(BOXES, POINTS)) for value, low, high in names
    ]


@pytest.mark.parametrize("number", range(len(FORMULAS)))
def test_a_band_encloses_its_formula(measured, number):
    low, high, values = measured[number]
    has_band = np.isfinite(low) & np.isfinite(high)
    low, high, values = low[has_band, None], high[has_band, None], values[has_band]

    slack = 1e-11 * (1 + np.abs(low) + np.abs(high))
    assert ((low - slack <= values) & (values <= high + slack)).all(), FORMULAS[number]


def test_bands_exist_and_are_narrow_in_most_small_boxes(measured):
    low, high, values = (np.concatenate(parts) for parts in zip(*measured, strict=True))
    is_calculable = np.isfinite(values).all(axis=1)
    is_tight = high - low <= 2 * np.ptp(values, axis=1) + 1e-9

    assert is_tight[is_calculable].mean() > 0.7
