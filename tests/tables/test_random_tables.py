"""Random tables in random layouts are read back, and damaged ones never crash the reader."""

import random

import pytest
from table_samples import by_key, read
from test_published_layouts import EIOPA, EUROSTAT, GENESIS_FLAT, HMD, LONG, REPORT, SOA, STACKED, TWO_PERIODS

from tariffdsl import TariffError
from tariffdsl.io.tables.xtbml import read_xtbml

XTBML = """<XTbML><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef>
<AxisDef><AxisName>Duration</AxisName><MinScaleValue>1</MinScaleValue></AxisDef></MetaData><Values>
<Axis t="40"><Axis><Y t="1">0.1</Y><Y t="2">0.2</Y></Axis></Axis>
</Values></Table><Table><MetaData><AxisDef><AxisName>Age</AxisName></AxisDef></MetaData><Values>
<Axis><Y t="42">0.3</Y></Axis>
</Values></Table></XTbML>"""
PIECES = [
    *',;\t\n\n"%+-0 m',
    "1,2,3",
    "Alter",
    "Year",
    "1e999",
    "9" * 30,
    "2020",
    "Table # ",
    "5-9",
    "²",
    "=",
    "٣",
]


def random_file(draw):
    """The text, the labels of the men's rates, and those rates."""
    first, count = draw.randrange(60), draw.randint(2, 8)
    ages = list(range(first, first + count))
    rates = {sex: {age: draw.randint(1, 9999) / 10_000 for age in ages} for sex in "mf"}
    delimiter, mark = draw.choice([(",", "."), (";", ","), ("\t", ","), (";", ".")])
    age_heading, spelled = (
        draw.choice(["age", "Alter", "x", "Age (ANB)"]),
        draw.choice(["{}", "{} Jahre", "{}.0"]),
    )
    men, women = draw.choice([("m", "f"), ("M", "W"), ("Männer", "Frauen"), ("male", "female")])
    flag, is_open = draw.choice([[], ["e"]]), draw.random() < 0.3

    def key(age):
        return f"{age}+" if is_open and age == ages[-1] else spelled.format(age).replace(".", mark)

    def rate(sex, age):
        return [f"{rates[sex][age]:.4f}".replace(".", mark), *flag]

    blank, sexes = [""] * len(flag), draw.sample([("m", men), ("f", women)], 2)
    match draw.choice(["wide", "long", "stacked"]):
        case "wide":
            rows = [[age_heading, *(cell for _, label in sexes for cell in [label, *blank])]]
            rows += [[key(age), *(cell for sex, _ in sexes for cell in rate(sex, age))] for age in ages]
        case "long":
            body = [[key(age), label, *rate(sex, age)] for sex, label in sexes for age in ages]
            rows = [[age_heading, "sex", "qx", *blank], *draw.sample(body, len(body))]
        case _:
            rows = []
            for sex, label in sexes:
                rows += [[label], [age_heading, "qx", *blank], *([key(age), *rate(sex, age)] for age in ages)]
    titles = draw.sample([["Tafel 2008"], ["Stand", "2020"], [""], ["Zins:", "4%"]], draw.randrange(3))
    footnotes = draw.sample([["Quelle: eigene"], ["1) vorläufig"], [""]], draw.randrange(3))
    margin = [""] * draw.randrange(2)
    return "\n".join(delimiter.join(margin + row) for row in [*titles, *rows, *footnotes]), men, rates["m"]


def test_a_random_table_is_read_back(tmp_path):
    for seed in range(400):
        text, label, rates = random_file(random.Random(seed))
        figures = read(tmp_path, text, label)
        assert (by_key(figures), figures.warnings) == (rates, ()), text


def damaged(text, draw):
    for _ in range(draw.randint(1, 4)):
        at = draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(["", *PIECES]) + text[at + draw.choice([0, 0, 1, 3, 40]) :]
    return text


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (TWO_PERIODS, ["2021/23", "männlich", "q(x)"]),
        (GENESIS_FLAT, ["value", "männlich", "q(x)"]),
        (REPORT, ["qx"]),
        (HMD, ["qx", "2020"]),
        (EIOPA, ["Euro"]),
        (EUROSTAT, ["OBS_VALUE", "sex=F"]),
        (SOA, []),
        (SOA, ["1"]),
        (LONG, ["m"]),
        (STACKED, ["Frauen"]),
    ],
    ids=range(10),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, text, labels):
    draw, outcomes = random.Random(len(text)), set()
    for _ in range(100):
        keys = draw.choice([(), (), ("year",), ("age", "duration")])
        try:
            read(tmp_path, damaged(text, draw), *labels, keys=keys)
            outcomes.add("read")
        except TariffError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_damaged_xtbml_is_read_or_refused():
    draw, outcomes = random.Random(1), set()
    for _ in range(1000):
        try:
            read_xtbml(damaged(XTBML, draw).encode(), "q.xml").table(draw.choice([None, 1, 2]))
            outcomes.add("read")
        except TariffError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
