"""The look of the cells."""

from functools import cache
from typing import Any

from tariffdsl.backends.excel.blocks import Block, Role
from tariffdsl.model import units

_DARK, _LIGHT, _GREY, _YELLOW = "#1F3864", "#DDE5F2", "#666666", "#FFF7D6"
_STYLES: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 15, "font_color": _DARK},
    "section": {"bold": True, "font_color": "#FFFFFF", "bg_color": _DARK},
    "head": {"bold": True, "bg_color": _LIGHT, "bottom": 1},
    "column": {"bold": True, "bg_color": _LIGHT, "bottom": 1, "align": "right"},
    "about": {"font_size": 8, "bg_color": _LIGHT, "align": "right", "valign": "bottom", "text_wrap": True},
    "index": {"bold": True, "bg_color": _LIGHT},
    "strong": {"bold": True},
    "note": {"font_color": _GREY},
    "entry": {"font_color": "#0000C0", "bg_color": _YELLOW, "border": 1, "border_color": "#BFBFBF"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "alarm": {"bold": True, "font_color": "#C00000"},
}
_NUMBER_FORMATS = {"money": "#,##0.00", "rate": "0.0000%", "years": "0", "months": "0", "date": "0000-00-00"}


class Styles:
    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._format = cache(self._new_format)

    def __call__(self, style: str, number_format: str = "", align: str = "") -> Any:
        return self._format(style, number_format, align)

    def _new_format(self, style: str, number_format: str, align: str) -> Any:
        extra = {key: value for key, value in (("num_format", number_format), ("align", align)) if value}
        return self._workbook.add_format({**_STYLES[style], **extra})


def number_format(block: Block) -> str:
    if block.role is Role.RULE:
        return '"ok";;[Red]"not met"'
    if block.role is Role.PRESENT_VALUE:
        return '#,##0.000000;-#,##0.000000;"–"'
    if block.role is Role.INPUT and block.unit == units.DATE:
        return "yyyy-mm-dd"
    if block.is_yearly and block.unit in (units.NUMBER, units.PLAIN, units.UNKNOWN):
        return "#,##0.000000"
    return _NUMBER_FORMATS.get(block.unit.kind, "General")
