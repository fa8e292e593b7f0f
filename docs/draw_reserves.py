"""Draws reserves.svg, the chart in the README: python docs/draw_reserves.py"""

from pathlib import Path

from tariffdsl.files import locate_tariff
from tariffdsl.report.charts import Charts
from tariffdsl.report.drawing import draw
from tariffdsl.report.page import Description
from tariffdsl.report.subject import Subject

# Legible on white and on near-black.
GREY = "#7d8590"

description = Description(Subject(locate_tariff("commission_front_loaded")))
svg = draw(Charts(description.contract).reserves(), description.language, size=(6.4, 2.3), ink=GREY)
Path(__file__).with_name("reserves.svg").write_text(svg, encoding="utf-8", newline="\n")
