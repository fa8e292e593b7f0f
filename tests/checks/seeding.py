"""Puts a fault into a sound tariff, and asks one check about it."""

import re
from pathlib import Path

from support import ROOT

SOUND = Path(__file__).parent / "sound"
# Fixing some inputs keeps each case quick; one of the terms still varies.
CONTRACTS = {
    "endowment": ("sex=male", "age=40", "term=12", "sum_insured=100000"),
    "commission_none": ("capital=100000",),
    "reference_calculator": ("sex=female", "age=40", "term=12", "sum_insured=100000", "frequency=1"),
    "klv": ("sex=male", "age=40", "term=20", "sum_insured=100000", "concluded=2025-07-01"),
    "risiko": ("sex=male", "age=25", "sum_insured=500000", "concluded=2025-07-01"),
    "rente": ("sex=male", "age=40", "deferral=27", "annual_annuity=12000", "concluded=2025-07-01"),
    "sofort": ("sex=male", "age=65", "annual_annuity=12000", "concluded=2025-07-01"),
    "privatrente": ("sex=male", "age=40", "premium_term=27", "jahresrente=12000"),
    "sterbegeld": ("sex=male", "age=60", "sum_insured=15000", "concluded=2023-01-01"),
    "ausbildung": ("sex=male", "age=35", "sum_insured=50000", "concluded=2020-01-01"),
    "restschuld": ("sex=male", "age=35", "second_sex=female", "second_age=33", "sum_insured=200000"),
    "krankheit": ("sex=male", "age=35", "summe=100000"),
    "unit_linked_annuity": ("age=37", "term=10", "monthly_premium=100", "fund_yield=3%"),
    "widows_pension": (
        "sex=male",
        "birth_year=1960",
        "age=65",
        "second_sex=female",
        "second_age=62",
        "deferral=0",
        "annual_annuity=12000",
        "widows_share=60%",
    ),
    "etappen": ("sex=male", "age=35", "summe=100000"),
}


def added(text):
    return "", text


def faulty(tariff, old="", new=""):
    """Without examples and `show`. `old` and `new` may be tuples, and an empty `old` appends."""
    path = SOUND / f"{tariff}.tariff"
    text = (path if path.exists() else ROOT / "tariffs" / path.name).read_text(encoding="utf-8")
    text = re.sub(r"^(example|show ).*(\n .*)*", "", text, flags=re.MULTILINE)
    for before, after in zip(*(([x] if isinstance(x, str) else x) for x in (old, new)), strict=True):
        assert before in text
        text = text.replace(before, after, 1) if before else f"{text}\n{after}\n"
    return text
