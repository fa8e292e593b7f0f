"""Draws reserves.svg for the tariff in the README: python docs/draw_reserves.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from tariffdsl.views.report.charts import Charts
from tariffdsl.views.report.drawing import draw
from tariffdsl.views.report.page import Description
from tariffdsl.views.report.subject import Subject

DOCS = Path(__file__).parent
# Legible on white and on near-black.
GREY = "#7d8590"

readme = (DOCS.parent / "README.md").read_text(encoding="utf-8")
with TemporaryDirectory() as folder:
    tariff = Path(folder, "savings.tariff")
    tariff.write_text(readme.split("```tariff savings.tariff\n")[1].split("```")[0], encoding="utf-8")
    description = Description(Subject(tariff))
    svg = draw(Charts(description.contract).reserves(), description.language, size=(6.4, 2.3), ink=GREY)
(DOCS / "reserves.svg").write_text(svg, encoding="utf-8", newline="\n")
