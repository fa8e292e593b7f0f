"""The page as Chromium lays it out."""

import pytest
from report_browser import CHROMIUM, measure
from report_reading import unchecked_html

from tariffdsl.base.files import TARIFFS

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

LONG = "a_very_long_name_" * 6
OVERSIZED = f"""
tariff {LONG} "{"Donaudampfschifffahrt" * 8}"
contract
  term as n : years in 1..9 = 3
  {LONG} : money = 1_000_000_000_000 "{"Versicherungssumme" * 8}"
total[m] = {" + ".join(f"{k}.5 * m * {LONG}" for k in range(8))}
scale = lookup(n, {", ".join(f"{k}: {k}.25%" for k in range(60))})
nested = if n > 1 then (if n > 2 then ({" + ".join(["n * 1234.5"] * 30)}) / (1 + n / (2 + n)) else 1) else 2
power = 2^({" - ".join(["0.001 * n"] * 30)}) + sqrt({" + ".join(["n"] * 60)})
changed = total[{" + ".join(["0 * n"] * 30)}] with ({LONG} = 2 * {LONG})
""" + "".join(f"column{k}[m] = {k} * {LONG}\n" for k in range(9))
LAYOUTS = [
    *(("many_forms", medium) for medium in ("screen", "phone", "paper")),
    ("oversized", "paper"),
    ("endowment", "paper"),
]


@pytest.fixture(scope="module")
def measured(many_forms_page, tmp_path_factory):
    folder = tmp_path_factory.mktemp("browser")
    (folder / "oversized.tariff").write_text(OVERSIZED, "utf-8")
    sources = {
        "many_forms": many_forms_page("de"),
        "oversized": unchecked_html(folder / "oversized.tariff"),
        "endowment": unchecked_html(TARIFFS / "endowment.tariff", "term=30", language="de"),
    }
    pages = {(name, medium): sources[name] for name, medium in LAYOUTS}
    faults = '<img src="picture.png"><table style="width: 200%"><tr><td>wide</td></tr></table>'
    pages["faulty", "paper"] = sources["oversized"].replace("<main>", f"<main>{faults}")
    return measure(pages, folder)


def test_in_the_browser(measured):
    """One test, so that parallel workers do not each start a browser."""
    faulty = measured["faulty", "paper"]
    assert faulty["blocked"] and faulty["overflowing"] and faulty["pageOverflow"] > 0

    for name, medium in LAYOUTS:
        page = measured[name, medium]
        assert (page["blocked"], page["handlers"], page["deadLinks"]) == ([], [], []), (name, medium)
        assert page["pageOverflow"] == 0, (name, medium)
        # On a phone, a wide table or formula scrolls by itself.
        assert medium == "phone" or page["overflowing"] == [], (name, medium)
        assert min(page["fractions"]) > 0 and min(page["indices"]) > 0, (name, medium)
        assert min(page["charts"]) > 150, (name, medium)

    page = measured["many_forms", "screen"]
    assert min(page["angles"]) > 0
    assert page["title"].startswith("Tarifbeschreibung: <script>document.title = 'hacked'</script>")
    assert not {"script", "img", "iframe", "b", "i", "u", "s"} & set(page["tags"])
    for text in ('<img src="picture.png"', "</table><b>bold</b>", "</math><svg onload", "§ 1 <s>X</s>"):
        assert text in page["text"]
