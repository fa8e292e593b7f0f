"""Reads XTbML, the Society of Actuaries' format for rate tables."""

import re
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

from tariffdsl.diagnostics import error
from tariffdsl.tables.table import Table, table_from
from tariffdsl.text.decoding import decode


def read_xtbml(content: bytes, name: str, part: int | None = None) -> Table:
    """The file's one-dimensional table; `part` counts from 1 and picks one where it holds several."""
    root = _parse(content, name)
    parts = root.findall("{*}Table")
    heading = " ".join((root.findtext("{*}ContentClassification/{*}TableName") or "").split())
    title = f"{name} ({heading})" if heading else name
    if not parts:
        raise error(f"{name} holds no XTbML table", "Check that the file has a <Table> element.")
    if (part is None and len(parts) > 1) or (part is not None and not 1 <= part <= len(parts)):
        listing = "; ".join(f"{number}: {_describe(table)}" for number, table in enumerate(parts, 1))
        raise error(f"{title} holds {len(parts)} table(s)", f"Give the number of the one you mean. {listing}")
    table = parts[(part or 1) - 1]
    axes = _axes(table)
    if len(axes) != 1:
        raise error(
            f"{title} runs by {' and '.join(axes) or 'no axis'}",
            "Only tables with one axis can be read. Save the column that you need as CSV.",
        )
    if (table.findtext("{*}MetaData/{*}ScalingFactor") or "0").strip() not in ("", "0"):
        raise error(f"{title} has a scaling factor", "Store the rates unscaled, with a ScalingFactor of 0.")
    return table_from(_rows(table, title), f"{name} {part}" if part else name, title, axes[0])


def _parse(content: bytes, name: str) -> ElementTree.Element:
    text = decode(content, name)
    if "<!ENTITY" in text:
        raise error(f"{name} declares XML entities", "XTbML needs none. Remove the DOCTYPE.")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as problem:
        raise error(f"{name} is not well-formed XML: {problem}", "Export the file again.") from None


def _axes(table: ElementTree.Element) -> list[str]:
    definitions = table.findall("{*}MetaData/{*}AxisDef")
    return [(axis.findtext("{*}AxisName") or "key").strip().lower() for axis in definitions]


def _describe(table: ElementTree.Element) -> str:
    # The parts of a file differ at the end of their descriptions.
    last_words = (table.findtext("{*}MetaData/{*}TableDescription") or "").split()[-8:]
    return f"by {' and '.join(_axes(table))} (… {' '.join(last_words)})"


def _rows(table: ElementTree.Element, title: str) -> dict[int, Decimal]:
    rows: dict[int, Decimal] = {}
    for cell in table.iterfind("{*}Values//{*}Y"):
        text = (cell.text or "").strip()
        if not text:
            continue
        try:
            key, value = int(cell.get("t", "")), Decimal(text)
        except (ValueError, InvalidOperation):
            key, value = 0, Decimal("NaN")
        if not value.is_finite():
            raise error(
                f'{title}: cannot read <Y t="{cell.get("t")}">{text}</Y>',
                "XTbML has whole numbers in t, and values with a decimal point.",
            )
        if key in rows:
            raise error(f"{title} has two values for {key}", "Remove one of them.")
        rows[key] = value
    return rows
