"""Reads XTbML, the Society of Actuaries' format for rate tables."""

import re
from decimal import Decimal, InvalidOperation
from xml.etree import ElementTree

from tariffdsl.base.decoding import decode
from tariffdsl.base.diagnostics import error
from tariffdsl.io.tables.publications import Publication, PublishedPart

_LARGEST_EXPONENT = 300


def read_xtbml(content: bytes, name: str) -> Publication:
    root = _parse(content, name)
    if not (tables := root.findall("{*}Table")):
        raise error(f"{name} holds no XTbML table", "Check that the file has a <Table> element.")
    heading, identity, kind = (
        _text(root, f"{{*}}ContentClassification/{{*}}{tag}")
        for tag in ("TableName", "TableIdentity", "ContentType")
    )
    return Publication(name, heading, identity, kind, [_part(table, name) for table in tables])


def _text(element: ElementTree.Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _part(table: ElementTree.Element, name: str) -> PublishedPart:
    definitions = table.findall("{*}MetaData/{*}AxisDef")
    axes = [_text(axis, "{*}AxisName") for axis in definitions]
    values: dict[tuple[int, ...], Decimal] = {}
    rows = [row for row in table.iterfind("{*}Values/{*}Axis") if row.get("t") is not None]
    if len(axes) == 2 and rows:
        for row in rows:
            key = row.get("t", "").strip()
            found = (
                {(int(key), at): value for at, value in _rows(row, name).items()} if _is_key(key) else None
            )
            if found is None or not values.keys().isdisjoint(found):
                raise error(f"{name} has no single row for '{key}'", "Give each key one <Axis t=…>.")
            values.update(found.items())
    elif len(axes) == 2:
        # An axis with a single key has no elements of its own.
        ends = [[_text(axis, f"{{*}}{end}ScaleValue") for end in ("Min", "Max")] for axis in definitions]
        single = next((at for at in (1, 0) if ends[at][0] == ends[at][1] and _is_key(ends[at][0])), None)
        if single is None:
            raise error(f"{name} has two axes and values along one", "Give each row an <Axis t=…>.")
        only = int(ends[single][0])
        values = {(at, only) if single else (only, at): value for at, value in _rows(table, name).items()}
    elif len(axes) == 1:
        values = {(at,): value for at, value in _rows(table, name).items()}
    description, scaling = (
        _text(table, f"{{*}}MetaData/{{*}}{tag}") for tag in ("TableDescription", "ScalingFactor")
    )
    return PublishedPart(description, axes, values, scaling)


def _is_key(text: str) -> bool:
    return text.isdecimal() and len(text) < 10


def _parse(content: bytes, name: str) -> ElementTree.Element:
    text = decode(content, name)
    if "<!ENTITY" in text:
        raise error(f"{name} declares XML entities", "XTbML needs none. Remove the DOCTYPE.")
    try:
        # The text is decoded already, whatever its declaration says.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ElementTree.ParseError as problem:
        raise error(f"{name} is not well-formed XML: {problem}", "Export the file again.") from None


def _rows(table: ElementTree.Element, title: str) -> dict[int, Decimal]:
    rows: dict[int, Decimal] = {}
    for cell in table.iterfind(".//{*}Y"):
        text = (cell.text or "").strip()
        if not text:
            continue
        try:
            key, value = int(cell.get("t", "")), Decimal(text)
        except (ValueError, InvalidOperation):
            key, value = 0, Decimal("NaN")
        if not value.is_finite() or abs(value.adjusted()) > _LARGEST_EXPONENT:
            raise error(
                f'{title}: cannot read <Y t="{cell.get("t")}">{text}</Y>',
                "XTbML has whole numbers in t, and values with a decimal point.",
            )
        if key in rows:
            raise error(f"{title} has two values for {key}", "Remove one of them.")
        rows[key] = value
    return rows
